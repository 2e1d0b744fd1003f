"""Forecasts, conditional forecasts, simulated paths and impulse responses."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.vector_ar.var_model import VAR, VARProcess

from rrr_sm import (
    ConjugateBVAR,
    DataWarning,
    EstimationError,
    IdentificationWarning,
    InputError,
    MinnesotaPrior,
)
from tests.bayes import oracles

NAN = np.nan
KNOWN = np.array([[NAN, NAN, 0.1], [NAN, NAN, NAN], [-0.1, NAN, 0.05], [NAN, NAN, NAN]])


@pytest.fixture(scope="module")
def uncertain():
    """Twenty rows and a loose prior: much of the forecast's variance is the parameters'."""
    return ConjugateBVAR(oracles.persistent(20), 2, prior=MinnesotaPrior(1.0)).fit(draws=1000)


@pytest.fixture(scope="module")
def fixed():
    return oracles.at_fixed_parameters(oracles.persistent(), draws=1000)


def test_one_step_ahead_is_students_t(uncertain):
    y = oracles.persistent(20).to_numpy()
    student = oracles.one_step(oracles.parts(uncertain.posterior), np.r_[1, y[-1], y[-2]])
    margins = stats.t(student.df, student.loc, np.sqrt(np.diag(student.shape)))
    forecast = uncertain.get_forecast(3)
    assert_allclose(forecast.predicted_mean.iloc[0], margins.mean())
    assert_allclose(forecast.se_mean.iloc[0], margins.std())
    assert_allclose(forecast.quantile(0.01).iloc[0], margins.ppf(0.01))
    covariance = student.shape * student.df / (student.df - 2)
    gross = np.exp(student.loc + np.diag(covariance) / 2)
    moments = uncertain.return_moments()
    assert_allclose(moments[0], gross - 1)
    assert_allclose(moments[1], np.outer(gross, gross) * np.expm1(covariance))
    assert_allclose(uncertain.forecast(simple=True).iloc[0], gross - 1)


def test_without_lags_every_step_is_the_classical_prediction_interval(returns):
    y = returns["JPM"]
    diffuse = MinnesotaPrior(exog_variance=1e12, variances=1e-12, df=1e-9)
    forecast = ConjugateBVAR(y, 0, prior=diffuse).fit().get_forecast(3)
    ends = stats.t.interval(0.95, 127, y.mean(), y.std(ddof=0) * np.sqrt(1 + 1 / 127))
    assert_allclose(forecast.conf_int(), [ends] * 3)


def test_later_steps_and_simulate_agree_with_a_plain_simulation(uncertain):
    count, rng = 40_000, np.random.default_rng(1)
    coefs, sigmas = oracles.scipy_draws(uncertain.posterior, count)
    path = [np.tile(row, (count, 1)) for row in oracles.persistent(20).to_numpy()[-2:]]
    for _ in range(4):
        x = np.column_stack([np.ones(count), path[-1], path[-2]])[..., None]
        shocks = np.linalg.cholesky(sigmas) @ rng.standard_normal((count, 3, 1))
        path.append((coefs @ x + shocks)[..., 0])
    theirs = np.stack(path[2:], axis=1)
    sd = theirs.std(axis=0)
    forecast = uncertain.get_forecast(4, draws=count)
    ours = uncertain.simulate(4, repetitions=count, rng=2).to_numpy().reshape(4, 3, count)
    for mean, error in ((forecast.predicted_mean, forecast.se_mean), (ours.mean(2), ours.std(2))):
        assert_allclose((mean - theirs.mean(axis=0)) / sd, 0, atol=4 * np.sqrt(2 / count))
        assert_allclose(error, sd, rtol=0.03)
    below = (theirs < forecast.quantile(0.1).to_numpy()).mean(axis=0)
    assert_allclose(below, 0.1, atol=4 * np.sqrt(2 * 0.09 / count))
    plug_in = oracles.joint_future(
        oracles.persistent(20), 4, uncertain.coefs[0], uncertain.covariances[0]
    )
    assert (sd.ravel() > 1.05 * np.sqrt(np.diag(plug_in[1]))).all()


def test_forecasts_repeat_and_do_not_change_with_their_length(uncertain):
    longer = uncertain.get_forecast(6).predicted_mean
    assert_allclose(uncertain.forecast(3), longer.iloc[:3], rtol=1e-12)
    assert_allclose(uncertain.predict(end="1976Q2").iloc[-6:], longer, rtol=1e-12)
    assert not np.allclose(uncertain.get_forecast(6, rng=1).predicted_mean, longer)


@pytest.mark.parametrize("factors", [[1, 100, 1], [1e-4] * 3, [1e3] * 3, [1e6] * 3])
@pytest.mark.parametrize("settings", [{}, {"sum_of_coefficients": 1, "single_unit_root": 1}])
def test_units_change_nothing_but_the_units_of_the_answer(factors, settings):
    data, prior = oracles.persistent(), MinnesotaPrior(**settings)
    plain, scaled = (
        ConjugateBVAR(y, 2, prior=prior).fit(draws=200) for y in (data, data * factors)
    )
    assert_allclose(scaled.tvalues, plain.tvalues, rtol=1e-7)
    for known in (None, KNOWN):
        a = plain.get_forecast(4, conditions=known)
        b = scaled.get_forecast(4, conditions=None if known is None else known * factors)
        assert_allclose(b.summary_frame() / np.repeat(factors, 4), a.summary_frame(), atol=1e-9)


@pytest.mark.parametrize("known", [np.full((4, 3), NAN), KNOWN])
def test_at_fixed_parameters_a_forecast_is_the_conditional_normal(fixed, known):
    mean, covariance = oracles.conditional(*oracles.joint_future(oracles.persistent(), 4), known)
    sd, free = np.sqrt(np.abs(np.diag(covariance))).reshape(4, 3), np.isnan(known)
    forecast = fixed.get_forecast(4, conditions=known, draws=20_000)
    assert_allclose(forecast.predicted_mean, mean.reshape(4, 3), atol=1e-8)
    assert_allclose(forecast.se_mean, sd, rtol=4 / np.sqrt(40_000), atol=1e-8)
    scores = (forecast.quantile(0.9).to_numpy() - mean.reshape(4, 3))[free] / sd[free]
    assert_allclose(scores, stats.norm.ppf(0.9), atol=0.05)


def test_conditional_draws_hit_their_conditions(uncertain):
    forecast, given = uncertain.get_forecast(4, conditions=KNOWN), ~np.isnan(KNOWN)
    for table in (forecast.predicted_mean, forecast.quantile(1e-9), forecast.quantile(1 - 1e-9)):
        assert np.array_equal(table.to_numpy()[given], KNOWN[given])
    assert np.array_equal(forecast.se_mean == 0, given)
    simple = uncertain.get_forecast(4, conditions=np.expm1(KNOWN), simple=True)
    assert_allclose(simple.quantile(0.3), np.expm1(forecast.quantile(0.3)))


def test_a_condition_without_lags_moves_only_its_own_period(returns):
    result = ConjugateBVAR(returns, 0).fit()
    mean, sigma = result.coefs[0, :, 0], result.covariances[0]
    forecast = result.get_forecast(2, conditions={"JPM": [-0.3, NAN]})
    expected = [mean + sigma[2] / sigma[2, 2] * (-0.3 - mean[2]), mean]
    assert_allclose(forecast.predicted_mean, expected, atol=1e-3)


def test_every_way_to_write_conditions_means_the_same(fixed):
    frame = pd.DataFrame(KNOWN, pd.period_range("1985Q1", periods=4, freq="Q"), list("abc"))
    expected = fixed.get_forecast(4, conditions=KNOWN).predicted_mean
    forms = [
        frame,
        frame[["c", "a"]].dropna(how="all").iloc[::-1],
        frame.to_timestamp(),
        frame.reset_index(drop=True),
        {"c": frame["c"].dropna(), "a": [NAN, NAN, -0.1, None]},
        {"c": frame["c"], "a": {"1985Q3": -0.1}},
    ]
    for form in forms:
        assert fixed.get_forecast(4, conditions=form).predicted_mean.equals(expected)
    for form in ({"b": 0.02}, pd.Series(0.02, frame.index, name="b")):
        assert (fixed.get_forecast(4, conditions=form).predicted_mean["b"] == 0.02).all()
    row = fixed.get_forecast(1, conditions=frame.iloc[0]).predicted_mean
    assert row.equals(fixed.get_forecast(1, conditions=KNOWN[0]).predicted_mean)
    undated = oracles.at_fixed_parameters(oracles.persistent().reset_index(drop=True), draws=1000)
    by_label = frame.set_axis(range(60, 64)).dropna(how="all")
    assert_allclose(undated.get_forecast(4, conditions=by_label).predicted_mean, expected)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"z": [0, 0]}, "conditions names 'z'"),
        ({"a": [0, 0, 0]}, "conditions has 3 row"),
        ({"a": np.zeros((2, 2))}, "one column"),
        ({"a": [0, np.inf]}, "not finite"),
        ({"a": ["up", 0]}, "not a number"),
        (np.zeros((2, 2)), r"must have shape \(2, 3\)"),
        (pd.Series([0.0, 0.0]), r"must have shape \(2, 3\)"),
        (pd.DataFrame({"a": 0.0}, ["1985Q2", "1985Q3"]), "outside the forecast"),
        (pd.DataFrame({"a": 0.0}, ["1990Q2", "1990Q3"]), "shares no row label"),
    ],
)
def test_wrong_conditions(fixed, conditions, message):
    with pytest.raises(InputError, match=message):
        fixed.get_forecast(2, conditions=conditions)


def test_a_gap_in_the_last_lags_is_integrated_out():
    data = oracles.persistent()
    data.iloc[-2, :2] = NAN
    with pytest.warns(DataWarning, match="incomplete"):
        result = oracles.at_fixed_parameters(data)
    known = np.vstack([data.iloc[-2:], np.full((2, 3), NAN)])
    mean, covariance = oracles.conditional(*oracles.joint_future(data.iloc[:-2], 4), known)
    assert_allclose(result.forecast(2), mean[6:].reshape(2, 3), atol=1e-8)
    rate = result.required_return("log", annualize=False, horizon=1)
    assert_allclose(rate["estimate"], mean[6:9], atol=1e-8)
    simple_mean, simple_covariance = result.return_moments()
    logs = np.log1p(simple_covariance / np.outer(1 + simple_mean, 1 + simple_mean))
    assert_allclose(logs, covariance[6:9, 6:9], atol=1e-5)


def test_exog_that_is_missing_with_the_last_lags_is_announced(returns):
    holed = returns.drop(returns.index[-2])
    with pytest.warns(DataWarning, match="absent"):
        result = ConjugateBVAR(holed["JNJ"], 2, exog=holed["JPM"]).fit(draws=100)
    with pytest.warns(DataWarning, match="sample means stand in"):
        assert np.isfinite(result.forecast(2, [0.0, 0.1])).all()


def test_explosive_draws_are_announced_and_never_overflow_in_silence():
    walk = oracles.noise(12, 1)[0].cumsum()
    result = ConjugateBVAR(walk, prior=MinnesotaPrior(1.0, unit_root=True)).fit(draws=400)
    with pytest.warns(IdentificationWarning, match="explosive posterior draws"):
        result.forecast(100)
    for call in (result.forecast, result.irf):
        with pytest.raises(EstimationError, match="overflow"):
            call(4000)


@pytest.mark.parametrize("orth", [True, False])
def test_at_fixed_parameters_impulse_responses_are_statsmodels(fixed, orth):
    lags = oracles.COEFS[:, 1:].reshape(3, 2, 3).swapaxes(0, 1)
    process = VARProcess(lags, None, oracles.SIGMA)
    expected = process.orth_ma_rep(6) if orth else process.ma_rep(6)
    responses = fixed.irf(6, orth)
    for values in (responses.irfs, responses.lower, responses.upper):
        assert_allclose(values, expected, atol=1e-7)
    assert responses.summary_frame().loc[("c", "a", 2), "estimate"] == responses.irfs[2, 0, 2]


def test_impulse_bands_hold_their_share_of_the_posterior(uncertain):
    coefs, sigmas = oracles.scipy_draws(uncertain.posterior, 20_000)
    first, second = coefs[:, :, 1:4], coefs[:, :, 4:]
    theirs = (first @ first + second) @ np.linalg.cholesky(sigmas)
    responses = uncertain.irf(2, alpha=0.2, draws=20_000)
    for ends, share in ((responses.lower, 0.1), (responses.irfs, 0.5), (responses.upper, 0.9)):
        assert_allclose((theirs < ends[2]).mean(axis=0), share, atol=0.02)


def test_under_a_diffuse_prior_the_variance_shares_are_statsmodels():
    data = oracles.persistent(200)
    diffuse = MinnesotaPrior(1e6, exog_variance=1e12, variances=1e-12)
    shares = ConjugateBVAR(data, 2, prior=diffuse).fit().fevd(6)
    assert_allclose(shares.decomp, VAR(data).fit(2).fevd(6).decomp, atol=1e-6)
    assert shares.summary_frame().loc[("c", 3), "a"] == shares.decomp[2, 2, 0]
