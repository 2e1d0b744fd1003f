"""A call that worked in a release still works: the names and arguments of `released.txt`."""

import inspect
from operator import attrgetter
from pathlib import Path

import pytest

import rrr_sm


def released():
    """The signature, or None, of each name and of each "Class.member"."""
    found = {}
    for line in Path(__file__).with_name("released.txt").read_text("utf-8").splitlines():
        if line.startswith("#"):
            continue
        names, bracket, arguments = line.partition("(")
        if not line.startswith(" "):
            owner = ""
        for name in names.split():
            found[owner + name] = signature(bracket + arguments) if bracket else None
        owner = owner or f"{names}."
    return found


def signature(text):
    return inspect.signature(eval(f"lambda {text[1:-1]}: None"))


def breaks(old, new):
    """The arguments of `old` that a caller can no longer pass, or leave out, as before."""
    now, faults = list(new.parameters.values()), []
    kinds = {p.kind for p in now}
    for place, was in enumerate(old.parameters.values()):
        same = new.parameters.get(was.name)
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            # Arguments that were passed on may since have been spelled out.
            kept = was.kind in kinds or any(p.name not in old.parameters for p in now)
        elif same is None or was.default not in (was.empty, same.default):
            kept = False
        else:
            in_place = same.kind == was.kind and now.index(same) == place
            kept = in_place or was.kind == was.KEYWORD_ONLY
        faults += [] if kept else [was.name]
    needed = (p for p in now if p.default is p.empty and "VAR" not in p.kind.name)
    return faults + [p.name for p in needed if p.name not in old.parameters]


@pytest.fixture(scope="module")
def instances():
    """An object of each class, since some members exist only on objects."""
    returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
    firm = rrr_sm.datasets.private_company()
    accounts = firm["book_value"], firm["dividend"]
    models = [
        rrr_sm.DDMMarkovSwitchingVAR(returns["PEP"], 1),
        rrr_sm.ConjugateBVAR(returns),
        rrr_sm.PrivateCompanyBVAR(*accounts),
        rrr_sm.PrivateCompanyMarkovSwitching(*accounts, price_to_book=2),
        rrr_sm.PrivateCompanyStateSpace(*accounts),
    ]
    fits = [model.fit() for model in models]
    others = [
        fits[0].get_forecast(),
        fits[1].irf(2),
        rrr_sm.fit_each(returns, len, n_jobs=1),
        rrr_sm.optimal_portfolio(*fits[1].return_moments(), 3, 0.01),
    ]
    return {type(each).__name__: each for each in (*models, *fits, *others)}


RELEASED = released()


@pytest.mark.parametrize("top", dict.fromkeys(name.split(".")[0] for name in RELEASED))
def test_released_names_and_arguments_stay(top, instances):
    assert top in rrr_sm.__all__
    for name, old in RELEASED.items():
        owner, _, member = name.partition(".")
        if owner != top:
            continue
        instance = instances.get(owner) if member else None
        if old is None and instance is not None:
            assert member in dir(instance), name
        elif old is not None:
            call = attrgetter(name)(rrr_sm) if instance is None else getattr(instance, member)
            new = inspect.signature(call)
            new = new.replace(parameters=[p for p in new.parameters.values() if p.name != "self"])
            assert breaks(old, new) == [], name


@pytest.mark.parametrize(
    ("new", "faults"),
    [
        ("(a, b=1, d=0, *, e=0, c=2)", []),
        ("(a, *, c=2)", ["b"]),
        ("(a, d=0, b=1, *, c=2)", ["b"]),
        ("(a, *, b=1, c=2)", ["b"]),
        ("(a, b=1, *, c=3)", ["c"]),
        ("(a, b, *, c=2)", ["b"]),
        ("(a, b=1, *, c=2, d)", ["d"]),
    ],
)
def test_the_check_tells_a_break_from_an_addition(new, faults):
    assert breaks(signature("(a, b=1, *, c=2)"), signature(new)) == faults
