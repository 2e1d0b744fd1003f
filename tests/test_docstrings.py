"""Every public call describes its arguments and its result, and its examples run."""

import doctest
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from numpydoc.docscrape import NumpyDocString

from tests.public import public_calls, public_objects

CALLS = public_calls()
WITH_ARGUMENTS = [
    name
    for name, call in CALLS.items()
    if callable(call) and not (inspect.isclass(call) and issubclass(call, Exception))
]
#: Objects that calls return. Users never build them, so their constructors are not public.
RETURNED = re.compile(
    r"\w*Results|CostOfEquity|Forecast|ImpulseResponses|Portfolio|RegimeTest|Universe"
    "|VarianceDecomposition"
)
MAIN = [
    name
    for name, call in public_objects().items()
    if name in WITH_ARGUMENTS and not RETURNED.fullmatch(name) and name != "MarketData"
]


def sections(name):
    return NumpyDocString(inspect.getdoc(CALLS[name]) or "")


@pytest.mark.parametrize("name", CALLS)
def test_it_has_a_summary(name):
    assert "".join(sections(name)["Summary"]).strip()


@pytest.mark.parametrize("name", [n for n in WITH_ARGUMENTS if not RETURNED.fullmatch(n)])
def test_arguments_and_result_are_described_and_typed(name):
    signature, doc = inspect.signature(CALLS[name]), sections(name)
    if signature.return_annotation == "NoReturn":  # it only says why it does not apply
        assert re.search("not apply", " ".join(doc["Summary"]))
        return
    arguments = [p for p in signature.parameters.values() if p.name != "self" and p.name[0] != "_"]
    described = [
        word.strip(" *\\")
        for entry in doc["Parameters"] + doc["Other Parameters"]
        if entry.desc
        for word in entry.name.split(",")
    ]
    assert sorted(described) == sorted(p.name for p in arguments)
    if not inspect.isclass(CALLS[name]) and signature.return_annotation != "None":
        assert doc["Returns"]
    types = {
        p.name: p.annotation for p in arguments if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    }
    if not name.endswith("load"):  # a file may hold results of any class
        types["return"] = signature.return_annotation
    assert [key for key, kind in types.items() if kind in ("Any", "Data")] == []


@pytest.mark.parametrize("name", MAIN)
def test_main_calls_have_an_example(name):
    assert any(">>>" in line for line in sections(name)["Examples"])


EXAMPLES = {doc: name for name, call in CALLS.items() if ">>>" in (doc := call.__doc__ or "")}


@pytest.mark.parametrize("text", EXAMPLES, ids=EXAMPLES.get)
def test_the_example_prints_what_it_shows(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, EXAMPLES[text], None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    plt.close("all")
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_the_reference_lists_every_public_name():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
    assert sorted(re.findall(r"^   ([\w.]+)$", page, re.MULTILINE)) == sorted(public_objects())
