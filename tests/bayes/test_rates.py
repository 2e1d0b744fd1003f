"""The required return: exact where it can be, and from stable posterior draws elsewhere."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rrr_sm import (
    ConjugateBVAR,
    EstimationError,
    IdentificationWarning,
    MinnesotaPrior,
    NormalInverseWishartPrior,
)
from rrr_sm.bayes import dynamics
from rrr_sm.bayes.posterior import Draws
from tests.bayes import oracles

ENDS = ["lower", "estimate", "upper"]


def log_rates(result, kind, **options):
    table = result.required_return(kind, annualize=False, **options)
    return np.log1p(table[ENDS].to_numpy().T)


def assert_are_quantiles(ends, draws, tolerance):
    shares = (draws[:, None] < ends).mean(axis=0)
    assert_allclose(shares.T, [[0.05, 0.5, 0.95]] * ends.shape[1], atol=tolerance)


def test_without_lags_the_rate_is_students_t(returns):
    result = ConjugateBVAR(returns, 0).fit()
    for horizon in (None, 5):
        table = result.required_return("log", annualize=False, horizon=horizon)
        assert_allclose(table[["lower", "upper"]], result.conf_int()[:3])
        assert_allclose(table["std_err"], result.bse[:3])
    assert_allclose(result.required_return()["estimate"], np.expm1(4 * returns.mean()))


@pytest.mark.parametrize("order", [0, 1])
def test_the_arithmetic_rate_one_period_ahead(returns, order):
    result = ConjugateBVAR(returns.iloc[:12], order).fit(draws=40_000)
    coefs, sigmas = oracles.scipy_draws(result.posterior, 40_000)
    x = np.r_[1, returns.iloc[11]][: coefs.shape[2]]
    draws = coefs @ x + np.diagonal(sigmas, axis1=1, axis2=2) / 2
    assert_are_quantiles(log_rates(result, "arithmetic", horizon=1, alpha=0.1), draws, 0.012)
    assert_allclose(log_rates(result, "geometric", horizon=1)[1], result.forecast().iloc[0])


def test_at_fixed_parameters_the_rates_are_the_processs_moments():
    data = oracles.persistent()
    result = oracles.at_fixed_parameters(data, draws=100)
    mean, covariance = oracles.joint_future(data, 5)
    path, variances = mean.reshape(5, 3), np.diag(covariance).reshape(5, 3)
    ahead = path.mean(axis=0), variances.mean(axis=0) + path.var(axis=0)
    moments = {None: oracles.stationary_moments(oracles.COEFS, oracles.SIGMA), 5: ahead}
    for horizon, (mean, variance) in moments.items():
        assert_allclose(log_rates(result, "geometric", horizon=horizon), [mean] * 3, rtol=1e-6)
        arithmetic = log_rates(result, "arithmetic", horizon=horizon)
        assert_allclose(arithmetic, [mean + variance / 2] * 3, rtol=1e-6)


def test_unstable_draws_are_left_out_and_counted():
    data = oracles.persistent(25)
    result = ConjugateBVAR(data, 2, prior=MinnesotaPrior(1.0)).fit()
    coefs, sigmas = oracles.scipy_draws(result.posterior, 4000)
    stable = np.abs(np.linalg.eigvals([*map(oracles.companion, coefs)])).max(axis=1) < 1
    means, variances = np.stack(
        [*map(oracles.stationary_moments, coefs[stable], sigmas[stable])], 1
    )
    with pytest.warns(IdentificationWarning, match="of 10,000 posterior draws are not stable"):
        table, geometric, arithmetic, summary = (
            result.required_return(),
            log_rates(result, "geometric", alpha=0.1),
            log_rates(result, "arithmetic", alpha=0.1),
            result.summary(),
        )
    left_out = table.attrs["unstable_draws"]
    assert stats.fisher_exact([[left_out, 10_000 - left_out], np.bincount(stable)]).pvalue > 0.001
    assert f"{left_out:,} of 10,000" in str(summary)
    assert_are_quantiles(geometric, means, 0.03)
    assert_are_quantiles(arithmetic, means + variances / 2, 0.03)
    assert result.required_return(horizon=4).attrs["unstable_draws"] == 0


def test_stability_agrees_with_eigenvalues_in_any_units_and_close_to_the_circle():
    rng, layout = np.random.default_rng(0), dynamics.LagLayout(3, 1, 2)
    coefs = rng.normal(0, 0.4, (400, 3, 7))
    radii = np.abs(np.linalg.eigvals([*map(oracles.companion, coefs)])).max(axis=1)
    wanted = rng.choice([0.1, 0.9, 1 - 1e-7, 1 + 1e-7, 1.1, 30], 400)
    coefs *= (wanted / radii)[:, None, None] ** np.repeat([0, 1, 2], [1, 3, 3])
    units = np.array([1e-6, 1, 1e6])
    coefs *= units[:, None] / np.r_[1, units, units]
    assert np.array_equal(dynamics.is_stable(layout, coefs, units), wanted < 1)
    walk = np.hstack([np.zeros((3, 1)), np.eye(3), np.zeros((3, 3))])
    assert not dynamics.is_stable(layout, walk[None], np.ones(3))[0]


def test_lags_of_the_later_variables_alone_equal_zeros_on_the_others():
    """The layout of a private company's model, whose own growth is not among the regressors."""
    full, units = oracles.COEFS * [1, 0, 1, 1, 0, 1, 1], np.array([1.0, 2.0, 3.0])
    layout, coefs = dynamics.LagLayout(3, 1, 2, first_lagged=1), full[None][:, :, [0, 2, 3, 5, 6]]
    mean, variance = oracles.stationary_moments(full, oracles.SIGMA)
    draws = Draws(coefs, np.linalg.cholesky(oracles.SIGMA)[None])
    assert_allclose(dynamics.long_run_effects(layout, coefs)[0, :, 0], mean)
    assert_allclose(dynamics.long_run_variances(layout, draws, units)[0], variance, rtol=1e-5)
    y, inputs = oracles.persistent().to_numpy(), np.tile(full[:, 0], (1, 1, 4, 1))
    path = dynamics.run(layout, coefs, np.r_[y[-1, 1:], y[-2, 1:]], inputs)
    assert_allclose(path.ravel(), oracles.joint_future(y, 4, full)[0])


def test_an_explosive_economic_variable_leaves_no_long_run(returns):
    growing = 1.03 ** np.arange(127) + oracles.noise(127, 1)[0].to_numpy()
    result = ConjugateBVAR(returns["JNJ"], economic=growing).fit(draws=200)
    with pytest.raises(EstimationError, match=r"no long run.*horizon"):
        result.required_return()
    assert "no long run" in " ".join(str(result.summary()).split())
    assert np.isfinite(result.required_return("arithmetic", horizon=8)).all(axis=None)


def test_two_random_walks_fit_and_mostly_unstable_draws_are_refused(returns):
    walks = 4 + (oracles.noise(127, 2) - 0.02).cumsum().to_numpy()
    prior = MinnesotaPrior(1e-3, unit_root=["economic1", "economic2"])
    result = ConjugateBVAR(returns["JNJ"], economic=walks, prior=prior).fit(draws=1000)
    with pytest.raises(EstimationError, match="posterior draws are not stable, so"):
        result.required_return()
    assert list(result.required_return(horizon=4).index) == ["JNJ"]


@pytest.mark.filterwarnings("ignore:The long-run yearly rate")  # exog=1 is far outside the data
def test_exog_moves_the_long_run_by_its_multiplier(returns):
    result = ConjugateBVAR(returns["PEP"], exog=returns["JPM"]).fit()
    low, high = (log_rates(result, "geometric", exog=[value])[1, 0] for value in (0.0, 1.0))
    assert high - low == pytest.approx(result.params["JPM"] / (1 - result.params["ar.L1"]), 0.02)


def test_the_seed_of_fit_settles_the_rate_and_barely_matters(returns):
    model = ConjugateBVAR(returns)
    first, again, other = (model.fit(rng=seed).required_return() for seed in (0, 0, 1))
    assert first.equals(again)
    assert not first.equals(other)
    assert ((first - other)["estimate"].abs() < 0.02 * first["std_err"]).all()


def test_over_a_path_of_exog_the_arithmetic_rate_averages_the_expected_simple_returns(returns):
    prior = NormalInverseWishartPrior([0.01, 0.5], 1e-20 * np.eye(2), 1e14, 1e14 * 0.01)
    result = ConjugateBVAR(returns["PEP"], 0, exog=returns["JPM"], prior=prior).fit(draws=100)
    path = np.array([-0.2, 0.2, 0.0])
    rate = result.required_return("arithmetic", False, 3, exog=path).loc["PEP", "estimate"]
    assert rate == pytest.approx(np.expm1(0.01 + 0.5 * path + 0.01 / 2).mean(), abs=1e-5)
