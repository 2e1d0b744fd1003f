"""The workflow that all models share, as ConjugateBVAR has it, with hard inputs and limits."""

import inspect
import pickle
import subprocess
import sys
import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col

import rrr_sm
from rrr_sm import ConjugateBVAR, DataWarning, InputError, MinnesotaPrior
from tests.bayes import oracles


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture
def result(returns):
    return ConjugateBVAR(returns[["JNJ", "PEP"]], exog=returns["JPM"]).fit(draws=200)


def public(instance):
    return [name for name in dir(instance) if not name.startswith("_")]


def test_every_public_member_of_the_results_works_or_says_why_not(result, returns, tmp_path):
    path, exog = tmp_path / "result.rrr", [0.0, 0.1]
    later = pd.DataFrame({"JNJ": 0.01, "PEP": 0.02}, pd.to_datetime(["2022-03-06"]))
    result.save(path)
    arguments = {
        "append": (later, pd.Series(0.03, later.index, name="JPM")),
        "forecast": (2, exog), "get_forecast": (2, exog),
        "f_test": ("JNJ.JPM = 0",), "t_test": ("JNJ.JPM = 0",), "wald_test": ("JNJ.JPM = 0",),
        "initialize": (result.model, result.params), "load": (path,), "save": (path,),
        "return_moments": ([0.0],), "sample": (2,), "report": (tmp_path / "report.html",),
    }  # fmt: skip
    assert result.simulate(2, exog=exog).shape == (2, 2)
    for name in set(public(result)) - {"simulate"}:
        member = getattr(result, name)
        if name in ("remove_data", "t_test_pairwise"):
            with pytest.raises(NotImplementedError, match="does not apply, because"):
                member()
        elif inspect.ismethod(member):
            returned = member(*arguments.get(name, ()))
            assert (returned is None) == (name in ("initialize", "save", "report")), name
    assert result.t_test("JNJ.JPM = 0").sd.item() == pytest.approx(result.bse["JNJ.JPM"])
    assert (result.smoothed_marginal_probabilities.to_numpy() == np.ones((126, 1))).all()
    assert "PEP.L1.JNJ" in str(summary_col([result, ConjugateBVAR(returns).fit()]))


def test_every_public_method_of_the_model_works(result):
    model, params = result.model, result.params
    methods = {name for name in public(model) if inspect.ismethod(getattr(model, name))}
    assert methods == {
        "fit", "from_formula", "from_prices", "hessian", "information", "initialize", "loglike",
        "predict", "score", "smooth",
    }  # fmt: skip
    model.initialize()
    assert_allclose(model.information(params), -model.hessian(params))
    assert_allclose(model.predict(params), result.fittedvalues)
    moved = model.smooth(1.2 * params)
    assert_allclose(moved.params, 1.2 * params)
    assert moved.llf == pytest.approx(model.loglike(1.2 * params))
    with pytest.raises(InputError, match="positive definite"):
        model.loglike(-params)


def test_prices_formulas_arrays_and_row_order_give_one_fit(result, returns):
    prices = rrr_sm.datasets.three_companies()
    models = [
        ConjugateBVAR.from_prices(prices[["JNJ", "PEP"]], exog=returns["JPM"]),
        ConjugateBVAR.from_formula("JNJ + PEP ~ JPM", returns),
        ConjugateBVAR.from_formula("JNJ ~ JPM", returns, economic="PEP"),
        ConjugateBVAR(returns.to_numpy()[:, :2], exog=returns.to_numpy()[:, 2]),
        ConjugateBVAR(
            returns[["JNJ", "PEP"]].iloc[::-1], exog=returns["JPM"].sample(frac=1, random_state=0)
        ),
    ]
    for model in models:
        assert_allclose(model.fit().params, result.params)
    with pytest.raises(InputError, match="periods_per_year"):
        models[3].fit().required_return()
    assert "per period" in str(models[3].fit(draws=200).summary())


def test_a_time_trend_continues_and_one_series_gives_series(returns):
    result = ConjugateBVAR(returns["JNJ"], 0, "ct").fit()
    forecast, (const, slope, _) = result.forecast(2), result.params
    assert isinstance(forecast, pd.Series)
    assert_allclose(forecast, const + slope * np.array([128, 129]))
    assert list(forecast.index) == list(pd.to_datetime(["2022-03-06", "2022-06-06"]))


def test_without_a_constant_the_long_run_is_zero(returns):
    result = ConjugateBVAR(returns, trend="n").fit(draws=200)
    with pytest.warns(rrr_sm.IdentificationWarning, match="zero by assumption"):
        assert (result.required_return()["estimate"] == 0).all()
    with pytest.raises(InputError, match="no regressor"):
        ConjugateBVAR(returns, 0, "n")


def test_append_keeps_the_posterior_unless_it_refits(returns):
    early, whole = (ConjugateBVAR(y).fit(draws=200) for y in (returns.iloc[:-3], returns))
    kept = early.append(returns.iloc[-3:])
    assert kept.params.equals(early.params)
    assert kept.nobs == 126
    assert kept.llf == pytest.approx(whole.model.loglike(early.params))
    assert_allclose(kept.forecast(), whole.model.smooth(early.params).forecast())
    assert "rows up to 2021-03-06" in str(kept.summary())
    assert early.append(returns.iloc[-3:], refit=True).forecast(3).equals(whole.forecast(3))
    for rows, fault in ((returns.iloc[-2:], "gap"), (returns.iloc[-4:], "overlap")):
        with pytest.raises(InputError, match=fault):
            early.append(rows)


@pytest.mark.parametrize("kind", ["belief", "conjugate", "appended"])
def test_saved_and_pickled_results_are_the_same_without_a_fit(returns, tmp_path, monkeypatch, kind):
    prior = MinnesotaPrior(unit_root=["JPM"], expected_return=dict.fromkeys(returns, 0.09))
    prior = ConjugateBVAR(returns.iloc[:9, ::-1]).fit().posterior if kind == "conjugate" else prior
    result = ConjugateBVAR(returns.iloc[:-2], prior=prior).fit(
        draws=200, rng=np.random.default_rng()
    )
    result = result.append(returns.iloc[-2:]) if kind == "appended" else result
    summary = str(result.summary())
    result.save(tmp_path / "result.rrr")
    monkeypatch.setattr(ConjugateBVAR, "_fit", None)
    for again in (rrr_sm.load(tmp_path / "result.rrr"), pickle.loads(pickle.dumps(result))):
        assert again.prior == result.prior
        assert str(again.summary()) == summary
        assert_allclose(again.forecast(3), result.forecast(3), rtol=1e-12)


def test_a_formula_forecasts_raw_data_in_a_new_process(returns, tmp_path):
    data = returns.assign(g=np.resize(["u", "v", "w"], 127))
    result = ConjugateBVAR.from_formula("JNJ ~ center(JPM) + C(g)", data).fit()
    result.save(tmp_path / "result.rrr")
    code = (
        "import rrr_sm, sys; print(rrr_sm.load(sys.argv[1]).forecast(1, dict(g='v', JPM=1)).item())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "result.rrr"])
    x = [1, 1, 0, 1 - data["JPM"].mean(), data["JNJ"].iloc[-1]]
    assert float(printed) == pytest.approx(result.coefs[0, 0] @ x)
    with pytest.raises(InputError, match="unseen"):
        result.forecast(1, {"g": "unseen", "JPM": 1})


def test_future_exog_is_matched_by_name_and_checked(returns):
    result = ConjugateBVAR(returns["JNJ"], exog=returns[["PEP", "JPM"]]).fit(draws=200)
    future = pd.DataFrame({"PEP": [0.1, 0.2], "JPM": [0.0, -0.1]})
    assert result.forecast(2, future).equals(result.forecast(2, future[["JPM", "PEP"]]))
    for steps, exog in ((2, None), (3, future), (1, future)):
        with pytest.raises(InputError, match=rf"shape \({steps}, 2\)"):
            result.get_forecast(steps, exog)


def test_degenerate_data_are_refused_by_name(returns):
    cases = {
        "'flat' is constant": {"endog": returns.assign(flat=0.01)},
        "JNJ.*copy": {"endog": returns.assign(copy=returns["JNJ"])},
        "const.*one": {"exog": pd.Series(1.0, returns.index, name="one")},
        "'x1', 'x2'": {"exog": np.outer(np.sin(np.arange(127)), [1, 2])},
        "inf in column 'PEP'": {"endog": returns.assign(PEP=np.inf)},
        "1990-09-06 is missing": {"endog": returns.drop(returns.index[1]), "missing": "raise"},
        "order must be": {"order": -1},
        "too few for order": {"order": 127},
    }
    for message, arguments in cases.items():
        with pytest.raises(InputError, match=message):
            ConjugateBVAR(**{"endog": returns} | arguments)


def test_returns_in_percent_fit_and_warn(returns):
    result = ConjugateBVAR(100 * returns).fit(draws=200)
    for call in (result.required_return, result.summary):
        with pytest.warns(DataWarning, match="percent"):
            call()


def test_a_wild_value_and_a_missing_business_day_leave_everything_finite():
    values = np.random.default_rng(0).normal(size=200)
    values[[50, 120]] = 1000, np.nan
    with pytest.warns(DataWarning, match="incomplete"):
        result = ConjugateBVAR(pd.Series(values, pd.bdate_range("2024-01-01", periods=200))).fit()
    assert np.isfinite([result.llf, result.log_marginal_likelihood, *result.bse]).all()
    assert list(result.forecast(2).dropna().index) == list(pd.bdate_range("2024-10-07", periods=2))


def test_names_stay_text(returns):
    names = ["<b>A&B</b>", r"$\x$", "=1+1"]
    prior = MinnesotaPrior(expected_return=0.09)
    result = ConjugateBVAR(returns.set_axis(names, axis=1), prior=prior).fit(draws=200)
    summary = result.summary()
    assert "<b>" not in summary.as_html()
    assert r"$\x$" not in summary.as_latex()
    assert "\n=1+1" not in summary.as_csv()
    figure = result.irf(3).plot(impulse=names[1], response=names[::2])
    figure.canvas.draw()  # would fail on mathematics that does not parse
    assert [axis.get_title("left") for axis in figure.axes] == [
        rf"\$\x\$ → {n}" for n in names[::2]
    ]


def test_the_impulse_plot_draws_the_responses_that_were_named(result):
    responses = result.irf(5)
    (axis,) = responses.plot("JNJ", "PEP").axes
    assert_allclose(axis.lines[-1].get_ydata(), responses.irfs[:, 1, 0])
    assert len(responses.plot().axes) == 4
    with pytest.raises(InputError, match="impulse must name"):
        responses.plot("IBM")
    with pytest.raises(InputError, match="121 panels"):
        ConjugateBVAR(oracles.noise(60, 11)).fit(draws=4).irf(1).plot()


def test_errors_and_intervals_of_a_large_model_need_no_full_covariance():
    result = ConjugateBVAR(oracles.noise(60, 100), prior=MinnesotaPrior(0.02)).fit()
    lower, upper = result.conf_int().to_numpy().T
    assert ((lower < result.params) & (result.params < upper) & (result.bse > 0)).all()
    with pytest.raises(InputError, match=r"15,150 parameters.*4 GB.*bse"):
        result.cov_params()


def test_work_past_the_memory_limit_is_refused_before_it_starts(returns):
    result, wide = ConjugateBVAR(returns).fit(), oracles.noise(30, 600)
    requests = [
        lambda: result.sample(10**9),
        lambda: result.get_forecast(12, draws=10**9),
        lambda: result.get_forecast(10_000, draws=2, conditions={"JNJ": 0.0}),
        lambda: result.simulate(1000, repetitions=10**7),
        lambda: result.irf(10**6),
        lambda: result.required_return(horizon=10**9),
        lambda: result.model.fit(draws=10**10).required_return(),
        lambda: ConjugateBVAR(returns, 0).fit(draws=10**10).required_return("arithmetic"),
        lambda: ConjugateBVAR(wide, 20),
    ]
    tracemalloc.start()
    try:
        for request in requests:
            with pytest.raises(InputError, match="limit of 4 GB"):
                request()
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("draws", [0, -5, 2.5, True])
def test_draws_must_be_a_count(result, draws):
    calls = [result.sample, result.irf, result.model.fit]
    for call in [*calls, lambda draws: result.get_forecast(1, [0.0], draws=draws)]:
        with pytest.raises(InputError, match="draws must be a whole number"):
            call(draws=draws)
