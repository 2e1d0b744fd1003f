import contextlib
import json
import os
import pickle
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm import DDMMarkovSwitchingVAR, InputError
from rrr_sm.io.saving.archive import Saved, save

SAVED = Path(__file__).parents[2] / "saved" / "format1"
FUTURE = pd.DataFrame({"x": [2.0], "g": ["b"]})


def halve(values):
    return values / 2


@pytest.fixture
def saved(panel, tmp_path):
    results = DDMMarkovSwitchingVAR.from_formula("PEP ~ center(x) + C(g)", panel, k_regimes=1).fit()
    results.save(tmp_path / "fit.rrr")
    return results, tmp_path / "fit.rrr"


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["result.json"] = change(members["result.json"].decode())
    with zipfile.ZipFile(path, "w") as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)


@pytest.mark.parametrize(
    "relabel",
    [
        lambda y: y,
        lambda y: y.to_period("Q"),
        lambda y: y.tz_localize("Europe/Berlin"),
        lambda y: y.set_axis(pd.period_range("1895", periods=len(y), freq="Y")),
        lambda y: y.set_axis([f"row {i}" for i in range(len(y))]).set_axis([7, 8, 9], axis=1),
        lambda y: y["JPM"].to_numpy(),
    ],
)
def test_results_come_back_whole(returns, tmp_path, relabel, monkeypatch):
    model = DDMMarkovSwitchingVAR(relabel(returns), switching_variance=True, periods_per_year=4)
    results = model.fit(cov_type="robust")
    results.save(tmp_path / "fit")
    monkeypatch.setattr(DDMMarkovSwitchingVAR, "fit", None)
    for copy in (rrr_sm.load(tmp_path / "fit"), pickle.loads(pickle.dumps(results))):
        assert copy.summary().as_text() == results.summary().as_text()
        for name in ("params", "optima", "resid", "smoothed_marginal_probabilities"):
            assert getattr(copy, name).equals(getattr(results, name))
        assert copy.forecast(2).equals(results.forecast(2))
        assert_allclose(copy.mle_retvals["llf_history"], results.mle_retvals["llf_history"])


def test_a_formula_forecasts_the_same_in_a_new_process(saved):
    results, path = saved
    path.with_suffix(".pkl").write_bytes(pickle.dumps(results))
    code = (
        "import pickle, sys, rrr_sm\n"
        "for r in rrr_sm.load(sys.argv[1]), pickle.load(open(sys.argv[2], 'rb')):\n"
        "    print(r.forecast(1, {'x': 2.0, 'g': 'b'}).item())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, path, path.with_suffix(".pkl")])
    assert_allclose(list(map(float, printed.split())), results.forecast(1, FUTURE).item())
    with pytest.raises(InputError, match="'z'"):
        rrr_sm.load(path).forecast(1, FUTURE.assign(g="z"))


def test_a_formula_with_the_users_code_needs_a_namespace(panel, tmp_path):
    panel["g"] = panel["g"].astype("category")
    results = DDMMarkovSwitchingVAR.from_formula("PEP ~ halve(x) + g", panel, k_regimes=1).fit()
    results.save(tmp_path / "fit")
    with pytest.raises(InputError, match="namespace="):
        rrr_sm.load(tmp_path / "fit")
    with pytest.raises(InputError, match="no longer gives"):
        rrr_sm.load(tmp_path / "fit", {"halve": np.sqrt})
    for copy in (rrr_sm.load(tmp_path / "fit", globals()), pickle.loads(pickle.dumps(results))):
        assert copy.forecast(1, FUTURE).equals(results.forecast(1, FUTURE))


@pytest.mark.parametrize(
    "term",
    [
        "open('marker', 'w')", "__import__('os')", "x.to_csv('marker')", "np.save('marker', x)",
        "np.log.__class__", "I([c for c in x])", "I(lambda: 1)", "I(x[0])", "Q('open')('marker')",
        "I(x + 9**9**9)", "I([0] * 10000000000)",
    ],
)  # fmt: skip
def test_other_code_in_a_saved_formula_is_not_run(saved, term, monkeypatch):
    _, path = saved
    monkeypatch.chdir(path.parent)
    rewrite(path, lambda text: text.replace("PEP ~ center(x)", f"PEP ~ {term}"))
    with pytest.raises(InputError, match="would run other code"):
        rrr_sm.load(path)
    assert os.listdir() == ["fit.rrr"]


@pytest.mark.parametrize(
    "right", ["np.log(x):C(g, Sum)", "bs(x, df=4)", "I(-x**2 / 3 > -2) + Q('x')"]
)
def test_plain_formulas_load_without_a_namespace(panel, tmp_path, right):
    results = DDMMarkovSwitchingVAR.from_formula(f"PEP ~ {right}", panel, k_regimes=1).fit()
    results.save(tmp_path / "fit")
    assert rrr_sm.load(tmp_path / "fit").forecast(1, FUTURE).equals(results.forecast(1, FUTURE))


def test_a_failed_save_leaves_the_earlier_file_whole(saved, monkeypatch):
    results, path = saved
    before = path.read_bytes()

    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        results.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_newer_format_and_a_foreign_class_are_refused(saved):
    _, path = saved
    rewrite(path, lambda text: json.dumps(json.loads(text) | {"model": "InputError"}))
    with pytest.raises(InputError, match="not a model"):
        rrr_sm.load(path)
    rewrite(path, lambda text: json.dumps(json.loads(text) | {"format": 3}))
    with pytest.raises(InputError, match=r"newer.*Upgrade"):
        rrr_sm.load(path)


@pytest.mark.parametrize(
    "contents",
    [
        {
            "series": [
                [1.0],
                {"periods": [{"array": [0, "<i8", {"tuple": []}]}, "Q-DEC", None]},
                "A",
            ]
        },
        {"series": [1.0, {"range": [0, 10**10, 1, None]}, "A"]},
    ],
)
def test_a_scalar_in_place_of_a_column_is_damage(tmp_path, contents):
    manifest = {"format": 1, "model": "ConjugateBVAR", "contents": contents}
    with zipfile.ZipFile(tmp_path / "fit", "w") as archive:
        archive.writestr("result.json", json.dumps(manifest))
        archive.writestr("arrays/0", bytes(8))
    with pytest.raises(InputError, match="one dimension"):
        rrr_sm.load(tmp_path / "fit")


def test_a_file_past_the_limit_is_refused_before_it_is_read(saved):
    _, path = saved
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("arrays/99", b"")
        archive.getinfo("arrays/99").file_size = 501 * 10**6
    with pytest.raises(InputError, match="unpacked, is over the limit of 500 MB"):
        rrr_sm.load(path)
    os.truncate(path, 501 * 10**6)
    with pytest.raises(InputError, match="over the limit of 500 MB"):
        rrr_sm.load(path)


def test_damaged_bytes_load_the_same_or_raise_an_input_error(saved):
    results, path = saved
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for damaged in (
        b"",
        whole[:-1],
        whole[: len(whole) // 2],
        pickle.dumps(results),
        rng.bytes(99),
    ):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="truncated or damaged"):
            rrr_sm.load(path)
    for _ in range(200):
        damaged = bytearray(whole)
        damaged[rng.integers(len(whole))] = rng.integers(256)
        path.write_bytes(damaged)
        with contextlib.suppress(InputError):
            assert rrr_sm.load(path).params.equals(results.params)


@pytest.mark.parametrize(
    ("name", "llf", "forecast"),
    [
        ("switching", 141.7058463, 0.02277690481),
        ("switching_garch_formula", 195.8687149, 0.01459162654),
    ],
)
def test_files_of_format_1_still_open(name, llf, forecast):
    results = rrr_sm.load(SAVED / f"{name}.rrr")
    exog = FUTURE if "formula" in name else None
    assert_allclose([results.llf, np.ravel(results.forecast(1, exog))[0]], [llf, forecast], 1e-8)
    assert results.mle_retvals["converged"]
    assert results.optima["llf"][0] == pytest.approx(llf)


@pytest.mark.parametrize(
    ("name", "llf", "rows", "rate"),
    [
        ("weekdays", 520.168687, 199, -0.199439511),
        ("blank_weekends", 526.154884, 280, 0.0490553006),
        ("six_days_with_gap", 596.928312, 253, 0.467105327),
        ("spline", 111.070446, 97, 0.0925744578),
    ],
)
def test_format_1_keeps_its_own_reading_of_calendars_and_splines(name, llf, rows, rate):
    """The figures are those that release 0.1.0 gave when it wrote these files."""
    results = rrr_sm.load(SAVED.with_name("format1_inputs") / f"{name}.rrr")
    assert len(results.resid) == rows
    assert_allclose([results.llf, results.required_return().iloc[0, 0]], [llf, rate], 1e-8)


@pytest.mark.parametrize("key", ["optima", "converged", "llf_history"])
def test_a_damaged_record_of_format_1_is_refused_at_once(tmp_path, key):
    path = tmp_path / "fit"
    path.write_bytes((SAVED / "switching.rrr").read_bytes())
    rewrite(path, lambda text: text.replace(f'"{key}"', '"other"'))
    with pytest.raises(InputError, match="damaged"):
        rrr_sm.load(path)


def test_altered_contents_are_refused(saved):
    _, path = saved
    rewrite(path, lambda text: json.dumps(json.loads(text), indent=1))
    rrr_sm.load(path)
    rewrite(path, lambda text: text.replace('"approx"', '"robust"'))
    with pytest.raises(InputError, match="altered after it was saved"):
        rrr_sm.load(path)


@pytest.mark.parametrize(
    ("filling", "compression"),
    [
        ("[],", zipfile.ZIP_STORED),
        ("{},", zipfile.ZIP_STORED),
        ("[],", zipfile.ZIP_DEFLATED),
        ("0,", zipfile.ZIP_DEFLATED),
        (" " * 8, zipfile.ZIP_DEFLATED),
        (" ", zipfile.ZIP_BZIP2),
    ],
)
def test_a_padded_manifest_is_refused_before_it_is_parsed(saved, filling, compression):
    _, path = saved
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    padding = ('{"padding": [' + filling * 300_000 + "0], ").encode()
    members["result.json"] = padding + members["result.json"][1:]
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    tracemalloc.start()
    with pytest.raises(InputError, match=r"proportion|unknown method"):
        rrr_sm.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * len(padding)


def test_a_result_that_compresses_too_well_is_stored_as_it_is(saved):
    results, path = saved
    plain = results._saved()
    arguments = plain.arguments | {"exog": None, "endog": np.tile([0.01, 0.03], 1_100_000)}
    state = {"params": np.array([0.02, 1e-4]), "cov_type": "none"}
    save(Saved(plain.owner, arguments, state), path)
    assert rrr_sm.load(path).nobs == 2_200_000


@pytest.mark.parametrize(
    "term",
    [
        "I(x + 9**999999999)",
        "I(g * 999999999)",
        "np.multiply(g, 999999999)",
        "I(g == 'a' * 9999999999)",
        "I(g == '%9999999999d' % 1)",
        "bs(x, df=99999999)",
        "cr(x, 99999 * 999)",
    ],
)
def test_a_saved_formula_cannot_ask_for_a_huge_value(saved, term):
    _, path = saved
    rewrite(path, lambda text: text.replace("PEP ~ center(x)", f"PEP ~ {term}"))
    with pytest.raises(InputError, match="would run other code"):
        rrr_sm.load(path)
