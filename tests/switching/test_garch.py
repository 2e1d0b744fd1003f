import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose

from rrr_sm import DDMMarkovSwitchingVAR, IdentificationWarning
from tests.switching import oracles

# Fiorentini, Calzolari and Panattoni (1996): mu, omega, alpha and beta.
ESTIMATES = [-0.00619041, 0.0107613, 0.153134, 0.805974]
ERRORS = {
    "approx": [0.00846212, 0.00285271, 0.0265228, 0.0335527],
    "opg": [0.00843359, 0.00132298, 0.0139737, 0.0165604],
    "robust": [0.00918935, 0.00649319, 0.0535317, 0.0724614],
}


@pytest.mark.parametrize("cov_type", ERRORS)
def test_the_published_benchmark(data_dir, cov_type):
    y = pd.read_csv(data_dir / "dem_gbp.csv")["return_pct"]
    results = DDMMarkovSwitchingVAR(y, 1, arch=1, garch=1).fit(cov_type=cov_type)
    assert_allclose(results.llf, -1106.607881, atol=1e-6)
    assert_allclose(results.params, ESTIMATES, rtol=5e-5)
    assert_allclose(results.bse, ERRORS[cov_type], rtol=5e-4)


def test_one_regime_is_the_arch_packages_garch(returns):
    y = 100 * returns["JPM"]
    ours = DDMMarkovSwitchingVAR(y, 1, arch=1, garch=1).fit()
    theirs = arch_model(y).fit(disp="off", backcast=float((ours.resid**2).mean()), tol=1e-12)
    assert_allclose(ours.llf, theirs.loglikelihood, atol=1e-3)
    assert_allclose(ours.garch_params.iloc[0], theirs.params[1:], rtol=5e-3, atol=1e-3)
    assert_allclose(ours.conditional_volatility, theirs.conditional_volatility, rtol=5e-3)
    expected = theirs.forecast(horizon=4).variance.iloc[-1]
    assert_allclose(ours.get_forecast(4).var_pred_mean, expected, rtol=5e-3)


@pytest.mark.parametrize("n", [1, 2])
def test_two_regime_garch_is_recovered(n):
    truth = {
        "coefs": np.repeat([0.4, -0.6], n).reshape(2, n, 1),
        "covariances": np.multiply.outer([0.05, 0.6], 0.6 * np.eye(n) + 0.4),
        "alpha": np.repeat([0.08, 0.2], n).reshape(2, n, 1),
        "beta": np.repeat([0.7, 0.6], n).reshape(2, n, 1),
        "transition_matrix": np.array([[0.98, 0.02], [0.04, 0.96]]),
    }
    rng = np.random.default_rng(n)
    case = truth | {"y": rng.normal(size=(5, n)), "x": np.ones((5, 1))}
    y = oracles.continue_sample(case, [1, 0], 4000, 1, rng)[0]
    model = DDMMarkovSwitchingVAR(
        y, arch=1, garch=1, switching_variance=True, initialization="steady-state"
    )
    results, params = model.fit(), model.make_params(**truth)
    assert results.mle_retvals["converged"]
    assert results.llf > model.loglike(params)
    assert (np.abs(results.params - params) < 3.5 * results.bse).all()
    assert (results.bse < 0.5 * params.abs()).all()
    assert results.garch_params.shape == (2 * n, 3)


@pytest.mark.parametrize(("beta", "horizon"), [(0.8995, None), (0.905, 1000)])
def test_a_rate_that_rests_on_a_variance_never_seen_is_flagged(beta, horizon):
    y = np.random.default_rng(1).normal(3e-4, 0.015, 2000)
    model = DDMMarkovSwitchingVAR(y, 1, arch=1, garch=1, periods_per_year=252)
    results = model.smooth([3e-4, 4e-6, 0.1, beta], cov_type="none")
    with pytest.warns(IdentificationWarning, match="times that of the data"):
        results.required_return("arithmetic", horizon=horizon)
    results.required_return("arithmetic", horizon=5)
    results.required_return("geometric", horizon=horizon)
    sound = model.smooth([3e-4, 0.015**2 / 20, 0.1, 0.85], cov_type="none")
    expected = np.expm1(252 * (3e-4 + 0.015**2 / 2))
    assert_allclose(sound.required_return("arithmetic")["estimate"], expected)
