"""Forecasts and required returns against simulations and closed forms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

from rrr_sm import DDMMarkovSwitchingVAR, EstimationError, IdentificationWarning
from tests.switching import oracles

# The random cases are not at a maximum, and are far larger than returns.
pytestmark = [
    pytest.mark.filterwarnings("ignore:.*look like prices:rrr_sm.DataWarning"),
]
DRAWS = 100_000
CASES = [
    {"k": 3, "n": 2, "switching_variance": True},
    {"k": 1, "n": 2, "order": 2},
    {"k": 2, "n": 2, "order": 2, "n_exog": 1, "switching_variance": True},
    {"k": 1, "arch": 1, "garch": 1},
    {"k": 2, "n": 2, "order": 1, "arch": 2, "garch": 2, "switching_variance": True},
]


def simulated(options, steps, draws=DRAWS, scale=1.0):
    model, params, case = oracles.random_case(1, 40, **options)
    results = model.smooth(params, cov_type="none")
    exog = np.full((steps, 1), scale) if "n_exog" in options else None
    last = results.filtered_marginal_probabilities.iloc[-1].to_numpy()
    paths = oracles.continue_sample(case, last, steps, draws, np.random.default_rng(2), exog)
    return results, exog, paths


def assert_mean(draws, expected):
    """Within 4.5 standard errors of the mean of the draws."""
    error = np.abs(draws.mean(axis=0) - np.asarray(expected).reshape(draws.shape[1:]))
    assert (error < 4.5 * draws.std(axis=0) / np.sqrt(len(draws))).all()


@pytest.mark.parametrize("options", CASES, ids=str)
def test_forecasts_and_paths_match_a_simulation(options):
    results, exog, paths = simulated(options, 5)
    forecast = results.get_forecast(5, exog)
    ours = results.simulate(5, exog=exog, repetitions=DRAWS, rng=3)
    ours = np.moveaxis(ours.to_numpy().reshape(5, -1, DRAWS), -1, 0)
    assert_allclose(results.forecast(5, exog), forecast.predicted_mean)
    for draws in (paths, ours):
        assert_mean(draws, forecast.predicted_mean)
        assert_mean((draws - draws.mean(axis=0)) ** 2, forecast.se_mean**2)
        for q in (0.02, 0.5, 0.9):
            share = (draws < forecast.quantile(q).to_numpy()).mean(axis=0)
            assert np.abs(share - q).max() < 5.5 * np.sqrt(q * (1 - q) / DRAWS)
    last = results.filtered_marginal_probabilities.iloc[-1]
    five = np.linalg.matrix_power(results.transition_matrix, 5)
    assert_allclose(forecast.regime_probabilities.iloc[-1], last @ five)


@pytest.mark.parametrize("options", CASES, ids=str)
def test_return_moments_match_a_simulation(options):
    results, exog, paths = simulated(options, 1, 400_000)
    simple = np.expm1(paths[:, 0])
    mean, covariance = results.return_moments(exog)
    assert_mean(simple, mean)
    centred = simple - mean.to_numpy()
    assert_mean(centred[:, :, None] * centred[:, None], covariance)
    assert_allclose(results.forecast(1, exog, simple=True).iloc[0], mean)


@pytest.mark.parametrize("options", CASES[1:], ids=str)
def test_long_run_and_horizon_match_a_simulation(options):
    results, exog, paths = simulated(options, 50, 20_000, scale=3.0)
    held = None if exog is None else exog[:1]

    def rate(kind, horizon=None):
        return results.required_return(kind, False, horizon, exog=held)["estimate"].to_numpy()

    assert_mean(paths[:, 30:].mean(axis=1), rate("log"))
    assert_mean(paths[:, :3].mean(axis=1), rate("log", 3))
    variance = 2 * (np.log1p(rate("arithmetic")) - rate("log"))
    assert_mean(((paths[:, 30:] - rate("log")) ** 2).mean(axis=1), variance)
    forecast = results.get_forecast(3, None if exog is None else exog[:3])
    gross = np.exp(forecast.predicted_mean + forecast.se_mean**2 / 2)
    assert_allclose(rate("arithmetic", 3), gross.mean() - 1)


def test_the_long_run_is_not_the_average_of_the_regimes_means(returns):
    model = DDMMarkovSwitchingVAR(returns["PEP"], 2, 1)
    coefs = np.array([[0.05, 0.8], [-0.05, -0.5]])
    results = model.smooth(model.make_params(coefs, 0.01, np.full((2, 2), 0.5)), "none")
    assert_allclose(results.regime_means, coefs[:, 0] / (1 - coefs[:, 1]))
    # Independent regimes: the mean is E const / (1 - E slope).
    assert_allclose(results.required_return("log")["estimate"], 0, atol=1e-12)


def test_arithmetic_rate_of_a_mixture(returns):
    results = DDMMarkovSwitchingVAR(returns["JPM"], switching_variance=True).fit()
    gross = [
        stats.lognorm(np.sqrt(variance), scale=np.exp(mean)).mean()
        for mean, variance in zip(results.coefs.ravel(), results.covariances.ravel(), strict=True)
    ]
    table = results.required_return("arithmetic", alpha=0.1)
    assert_allclose(table["estimate"], (results.ergodic_probabilities @ gross) ** 4 - 1)
    assert table.attrs == {"kind": "arithmetic", "level": 0.9, "period": "year", "horizon": None}
    next_period = results.required_return("arithmetic", False, horizon=1)
    assert_allclose(next_period["estimate"], results.return_moments()[0])
    assert next_period.attrs["period"] == "quarter"


@pytest.mark.parametrize("kind", ["log", "arithmetic"])
@pytest.mark.parametrize("horizon", [None, 3])
def test_delta_method_against_refitted_differences(returns, kind, horizon):
    model = DDMMarkovSwitchingVAR(
        returns["JPM"], 2, 1, switching_variance=True, initialization="steady-state"
    )
    results = model.fit()

    def rate(params):
        return model.smooth(params, "none").required_return(kind, True, horizon)["estimate"].item()

    slope = approx_fprime(results.params.to_numpy(), rate, centered=True).ravel()
    table = results.required_return(kind, True, horizon)
    assert_allclose(table["std_err"], np.sqrt(slope @ results.cov_params() @ slope), rtol=1e-5)
    ends = table[["lower", "estimate", "upper"]].to_numpy()[0]
    widths = np.diff(ends if kind == "log" else np.log1p(ends))
    assert_allclose(widths[0], widths[1])


def test_an_unstable_process_has_no_long_run(returns):
    model = DDMMarkovSwitchingVAR(returns["PEP"], 1, 1)
    results = model.smooth(model.make_params([0.01, 1.02], 0.01, 1), "none")
    with pytest.raises(EstimationError, match="horizon"):
        results.required_return()
    expected = 0.01 + 1.02 * returns["PEP"].iloc[-1]
    assert_allclose(results.required_return("log", False, 1)["estimate"], expected)
    assert results.regime_means.isna().all()
    assert "not stable" in results.summary().as_text()


def test_garch_variance_exists_only_below_one(returns):
    model = DDMMarkovSwitchingVAR(returns["JPM"], 1, arch=1, garch=1)

    def arithmetic(beta):
        results = model.smooth(model.make_params(0.02, 1e-3, 1, alpha=0.2, beta=beta), "none")
        return results.required_return("arithmetic", False)["estimate"].item()

    assert_allclose(arithmetic(0.79), np.expm1(0.02 + 1e-3 / 0.01 / 2))
    with pytest.warns(IdentificationWarning, match="no finite long-run variance"):
        assert np.isnan(arithmetic(0.81))


def test_a_reducible_chain_settles_from_the_last_probabilities(returns):
    model = DDMMarkovSwitchingVAR(returns["PEP"].iloc[:20], 2)
    results = model.smooth(model.make_params([0.05, 0.02], 0.01, np.eye(2)), "none")
    last = results.filtered_marginal_probabilities.iloc[-1]
    with pytest.warns(IdentificationWarning, match="reducible"):
        rate = results.required_return("log", False)
    assert_allclose(rate["estimate"], last @ pd.Series([0.05, 0.02]))
