import os
import threading
import time
import warnings
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

from rrr_sm import (
    ConjugateBVAR,
    DataWarning,
    DDMMarkovSwitchingVAR,
    EstimationError,
    IdentificationWarning,
    InputError,
    fit_each,
)
from rrr_sm import universe as engine


@pytest.fixture
def market(returns):
    late, gappy = returns["JPM"].copy(), returns["PEP"].copy()
    late.iloc[:40], gappy.iloc[50] = np.nan, np.nan
    return returns.assign(late=late, flat=0.01, gappy=gappy, unlisted=np.nan)


def outcome(market, **options):
    def fit(returns):
        return DDMMarkovSwitchingVAR(returns, switching_variance=True).fit()

    universe = fit_each(market, fit, **options)
    return (
        {name: result.params.tolist() for name, result in universe.results.items()},
        {name: (type(error), str(error)) for name, error in universe.errors.items()},
        {name: [repr(w) for w in caught] for name, caught in universe.warnings.items()},
    )


def test_failures_and_warnings_are_recorded_and_the_rest_go_on(market):
    universe = fit_each(market, lambda y: DDMMarkovSwitchingVAR(y, 1).fit(), n_jobs=1)
    assert list(universe.results) == ["JNJ", "PEP", "JPM", "late", "gappy"]
    assert {name: type(e) for name, e in universe.errors.items()} == dict.fromkeys(
        ["flat", "unlisted"], InputError
    )
    assert {n: [type(w) for w in ws] for n, ws in universe.warnings.items()} == {
        "gappy": [DataWarning]
    }
    table = universe.required_return("log", alpha=0.1)
    assert_allclose(table["estimate"], 4 * market[table.index].mean())
    assert table.attrs["level"] == 0.9


@pytest.mark.filterwarnings("ignore:This process.*use of fork")
@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_all_cores_give_the_same_as_one(market, backend):
    with joblib.parallel_config(backend=backend):
        assert outcome(market, n_jobs=2) == outcome(market, n_jobs=1)


def test_dask_gives_the_same(market):
    expected = outcome(market, n_jobs=1)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        assert outcome(market) == expected
        workers = {worker.pid for worker in cluster.workers.values()}
        assert set(fit_each(market, lambda _: os.getpid()).results.values()) <= workers


def test_threads_keep_their_warnings_apart():
    def fit(number):
        time.sleep(0.002)
        warnings.warn(f"from {number}", stacklevel=1)
        time.sleep(0.002)

    filters = list(warnings.filters)
    with joblib.parallel_config(backend="threading"):
        universe = fit_each({i: i for i in range(20)}, fit, n_jobs=4)
    assert {i: list(map(str, ws)) for i, ws in universe.warnings.items()} == {
        i: [f"from {i}"] for i in range(20)
    }
    assert warnings.filters == filters


def test_a_company_without_a_long_run_is_nan_with_a_warning(returns):
    def fit(slope):
        model = DDMMarkovSwitchingVAR(returns["PEP"], 1, 1)
        return model.smooth(model.make_params([0.01, slope], 0.01, 1), "none")

    universe = fit_each({"calm": 0.5, "wild": 1.1}, fit, n_jobs=1)
    with pytest.warns(IdentificationWarning, match="wild"):
        table = universe.required_return("log", annualize=False)
    assert_allclose(table["estimate"], [0.02, np.nan])
    assert "no long run" in str(universe.warnings["wild"][0])


def test_results_of_several_companies_keep_both_names(returns):
    data = {"early": returns.iloc[:60], "late": returns.iloc[60:]}
    table = fit_each(data, lambda y: DDMMarkovSwitchingVAR(y, 1).fit(), n_jobs=1).required_return(
        "log"
    )
    assert_allclose(table.loc["late", "estimate"], 4 * returns.iloc[60:].mean())


def test_progress(market, capsys):
    fit_each(market, len, n_jobs=1)
    assert capsys.readouterr().err == ""
    fit_each(market, len, n_jobs=1, progress=True)
    assert "7/7" in capsys.readouterr().err


def test_bad_arguments(market):
    with pytest.raises(InputError, match="fitted results"):
        fit_each(market, DDMMarkovSwitchingVAR)
    with pytest.raises(InputError, match="two columns"):
        fit_each(pd.concat([market, market], axis=1), len)
    with pytest.raises(InputError, match="DataFrame"):
        fit_each([1, 2], len)
    with pytest.raises(EstimationError, match="division by zero"):
        fit_each(market, lambda _: 1 / 0, n_jobs=1).required_return()


@pytest.fixture
def clock(monkeypatch):
    """Two cores without workers, and a clock that each fit moves on by its data, in seconds."""
    now = [0.0]
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    monkeypatch.setattr(engine, "_last_workers", {})
    ticking = SimpleNamespace(perf_counter=lambda: now[0], monotonic=lambda: now[0])
    monkeypatch.setattr(engine, "time", ticking)
    return now


def fitted_here(clock, seconds, extra=lambda: None, **options):
    def fit(duration):
        clock[0] += duration
        return os.getpid(), extra()

    results = fit_each(dict(enumerate(seconds)), fit, **options).results
    assert list(results) == list(range(len(seconds)))
    return [pid for pid, _ in results.values()].count(os.getpid())


def test_workers_start_only_for_work_that_repays_them(clock):
    assert fitted_here(clock, [0.02] * 150) == 150
    assert fitted_here(clock, [20] + [0.02] * 150) == 151  # the first fit compiles
    assert fitted_here(clock, [9, 3] + [0.02] * 150) == 152  # and the second, for its gaps
    assert fitted_here(clock, [1] * 50, threading.Lock) == 50  # its results cannot travel
    assert fitted_here(clock, [1] * 50) == 4
    assert fitted_here(clock, [0.02] * 150) == 4  # the workers are still there
    clock[0] += 600
    assert fitted_here(clock, [0.02] * 150) == 150
    assert fitted_here(clock, [600] * 5) == 1


def test_a_choice_of_workers_is_followed_whatever_the_work(clock):
    assert fitted_here(clock, [0] * 4, n_jobs=2) == 0
    with joblib.parallel_config(n_jobs=2):
        assert fitted_here(clock, [0] * 4) == 0
    with joblib.parallel_config(n_jobs=1):
        assert fitted_here(clock, [600] * 4) == 4


def test_rates_of_different_kinds_make_no_table(returns):
    result = ConjugateBVAR(returns["PEP"], 0).fit()

    def fit(kind):
        return SimpleNamespace(required_return=lambda: result.required_return(kind))

    with pytest.raises(InputError, match="geometric and log"):
        fit_each({"A": "log", "B": "geometric"}, fit).required_return()
