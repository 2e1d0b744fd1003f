"""The state-space likelihood, smoother and EM, against independent oracles."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import rrr_sm
from rrr_sm.core.errors import collect_warnings
from rrr_sm.private.statespace.engine import kalman
from rrr_sm.private.statespace.engine.em import Smoothing
from rrr_sm.private.statespace.engine.uncertainty import difference_steps
from tests.private.simulate import PLAIN, RICH, moving_ratio, rates, side_by_side, state_space
from tests.private.statespace.gaussian import Joint

ONE = moving_ratio(25, 1, RICH, every=6, jumps=0.1)
TWO = side_by_side(A=ONE, B=moving_ratio(25, 2, every=4))
MIXED = side_by_side(A=ONE, B=moving_ratio(25, 3, every=5, payout=0))
GAP = ONE.assign(book=ONE["book"].mask(np.arange(25) == 9))
EXTRAS = {"exog": ONE["x"], "economic": ONE["inflation"]}
LEVEL = {"dynamics": "estimate", "form": "level"}
CASES = {
    "known": (ONE, {"dynamics": PLAIN}),
    "special items and profit": (ONE, {"dynamics": RICH, "benchmark": ONE["peers"]}),
    "known, everything": (MIXED, {"dynamics": RICH, "order": 2, **EXTRAS}),
    "a gap": (GAP, {"dynamics": RICH}),
    "estimated": (ONE, {"dynamics": "estimate", "benchmark": ONE["peers"]}),
    "estimated, everything": (MIXED, {"dynamics": "estimate", "state_order": 2, **EXTRAS}),
    "level": (ONE, LEVEL),
    "level, everything": (TWO, {"state_order": 2, **LEVEL, **EXTRAS}),
}


@pytest.fixture(params=CASES, scope="module")
def case(request):
    """Results at parameters of which none is zero, and their data and options."""
    data, options = CASES[request.param]
    with collect_warnings():
        model = state_space(data, **options)
    point = model.untransform_params(model.start_params)
    point += 0.1 * np.random.default_rng(0).standard_normal(len(point))
    return model.smooth(model.transform_params(point)), data, options


def test_likelihood_and_smoothed_states_are_those_of_one_joint_gaussian(case):
    result, data, options = case
    llf, mean, sd = Joint(data, options, result.params, result.model.endog).solve()
    n = mean.shape[1]
    peers = np.log(options["benchmark"].to_numpy())[:, None] if "benchmark" in options else 0
    assert_allclose([result.llf, result.model.loglike(result.params)], llf, rtol=1e-8)
    assert_allclose(result.smoothed_state[:n].T + peers, mean, atol=1e-7)
    assert_allclose(np.sqrt(np.diagonal(result.smoothed_state_cov)[:, :n]), sd, rtol=1e-5)


def test_the_score_is_the_slope_of_the_likelihood(case):
    model, params = case[0].model, case[0].params
    assert_allclose(model.score(params), model.score_obs(params).sum(axis=0), rtol=1e-5, atol=1e-5)
    point = model.untransform_params(params)
    slope = approx_fprime(point, lambda at: model.loglike(at, transformed=False), centered=True)
    assert_allclose(model.score(point, transformed=False), slope, rtol=1e-4, atol=1e-4)


def expected_loglike(state, moments, params):
    """E ln p(observations, states), from statsmodels' matrices and its lag-one covariances."""
    new, sample = kalman.system(state.equations, params), state.equations.spec
    (mean, cov, lag_one), k = moments, sample.k_states
    total, m, n = 0.0, sample.k_measured, sample.n

    def term(error, error_cov, variance):
        spread = np.outer(error, error) + error_cov
        return -(np.linalg.slogdet(variance)[1] + np.trace(np.linalg.solve(variance, spread))) / 2

    move = np.hstack([np.eye(n, k), -new.matrices["transition"][:n, :, 0]])
    for t in range(1, len(mean)):
        both = np.block([[cov[t], lag_one[t - 1]], [lag_one[t - 1].T, cov[t - 1]]])
        shock = move @ np.r_[mean[t], mean[t - 1]] - new.matrices["state_intercept"][:n, t - 1]
        total += term(shock, move @ both @ move.T, new.matrices["state_cov"][:n, :n, 0])
        if sample.observed[t]:
            design = new.matrices["design"][:m, :, t]
            error = new.endog[t, :m] - design @ mean[t] - new.matrices["obs_intercept"][:m, t]
            total += term(error, design @ cov[t] @ design.T, new.matrices["obs_cov"][:m, :m, t])
    if sample.dynamics is None:
        total += term(mean[0] - new.initial_mean, cov[0], new.initial_cov)
    return total


def test_each_em_update_maximises_the_expected_log_likelihood(case):
    result = case[0]
    state = Smoothing(result.model._equations, result.params.to_numpy())
    parts = result.smoothed_state_cov, result.smoothed_state_autocov
    moments = result.smoothed_state.T, *(part.transpose(2, 0, 1) for part in parts)
    updated, k = state.maximize(), result.model._spec.k_coefs
    # The coefficients are best at the old covariances, and the covariances at the new coefficients.
    for i in range(len(updated)):
        at = np.r_[updated[:k], state.params[k:]] if i < k else updated
        step = np.eye(len(at))[i] * 10 * difference_steps(state.equations, at)[i]
        down, top, up = (expected_loglike(state, moments, at + s * step) for s in (-1, 0, 1))
        assert top > max(down, up), result.params.index[i]
        assert abs(up - down) < 0.02 * (2 * top - up - down), result.params.index[i]


@pytest.mark.parametrize("name", [name for name in CASES if name != "a gap"])
def test_em_never_falls_for_a_fixed_growth_measure(name):
    data, options = CASES[name]
    with collect_warnings():
        model = state_space(data, **options)
        rounds = model.fit(maxiter=40).mle_retvals["llf_by_round"]
    assert all((np.diff(each) >= 0).all() for each in rounds)
    assert rounds[0][-1] > rounds[0][0]
    plain = [Smoothing(model._equations, model.start_params)]
    for _ in range(10):
        plain.append(Smoothing(model._equations, plain[-1].maximize()))
    assert (np.diff([each.llf for each in plain]) > -1e-12).all()


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({}, "lbfgs"),
        ({}, "nm"),
        ({}, "powell"),
        ({"dynamics": "estimate"}, "lbfgs"),
        (LEVEL, "bfgs"),
    ],
)
def test_em_and_statsmodels_optimisers_reach_one_maximum(options, method):
    data = moving_ratio(60, 4, every=3)
    em, other = (state_space(data, **options).fit(method=each) for each in ("em", method))
    assert em.mle_retvals["converged"]
    assert_allclose(em.llf, other.llf, atol=1e-3)
    assert_allclose(em.params, other.params, rtol=2e-3, atol=1e-5)


def test_the_growth_measure_holds_the_smoothed_ratio():
    result, (growth, payout) = state_space(ONE).fit(), rates(ONE)
    ratio = result.price_to_book()["estimate"].iloc[1:]
    assert_allclose(result.model.endog[1:, 0], np.log(1 + growth + payout / ratio), atol=1e-7)


def test_the_growth_measure_is_the_return_less_the_change_in_the_log_ratio():
    price = ONE["book"] * ONE["ratio"]
    result = state_space(ONE, price_to_book=ONE["ratio"], anchor_sd=0).fit()
    expected = rrr_sm.log_returns(price, ONE["dividend"]) - np.log(ONE["ratio"]).diff().iloc[1:]
    assert_allclose(result.model.endog[1:, 0], expected, atol=1e-7)
    assert_allclose(result.value()["estimate"], price)


def test_bands_include_the_uncertainty_of_the_rate():
    """With a flat prior on the rate, by quadrature over it."""
    data, options = moving_ratio(14, 5, payout=0, every=20), {"dynamics": PLAIN}
    result = state_space(data, **options).fit()
    grid = result.params["const"] + np.linspace(-0.2, 0.2, 21)
    at = [result.params.mask(result.params.index == "const", rate) for rate in grid]
    llf, mean, sd = map(
        np.array,
        zip(*(Joint(data, options, p, result.model.endog).solve() for p in at), strict=True),
    )
    weights = np.exp(llf - llf.max())
    spread = np.average(sd**2 + (mean - mean[10]) ** 2, axis=0, weights=weights)[:, 0] ** 0.5
    band = np.log(result.price_to_book(alpha=0.1))
    assert_allclose(band["upper"] - band["estimate"], stats.norm.ppf(0.95) * spread, rtol=1e-3)
    assert spread[-1] > 1.02 * sd[10, -1, 0]


def test_known_dynamics_recover_the_rate_and_cover_the_truth():
    covered, held, variances = [], [], []
    for seed in range(40):
        data = moving_ratio(61, seed, every=20)
        result = state_space(data, dynamics=PLAIN).fit()
        band, rate = result.price_to_book(0.1), result.required_return("log", False, alpha=0.1)
        covered.append(data["ratio"].between(band["lower"], band["upper"]).mean())
        held.append(rate["lower"].item() < 0.02 < rate["upper"].item())
        variances.append(result.params["sigma2"])
    assert 0.86 < np.mean(covered) < 0.94
    assert np.mean(held) >= 0.8
    assert_allclose(np.mean(variances), 0.03**2, rtol=0.15)


def assert_recovered(result, *truth):
    """Each within three standard errors, and those small enough to mean something."""
    names = ["const", "ratio.ar.L1", "ratio.const", "ratio.sigma2", "sigma2"]
    for name, value in zip(names, truth, strict=True):
        assert abs(result.params[name] - value) < 3 * result.bse[name] < value / 2, name


def test_estimated_log_dynamics_are_recovered():
    dynamics = rrr_sm.PriceToBookDynamics(0.8, 0.1, 0.0, 1.0, 0.0)
    result = state_space(
        moving_ratio(600, 6, dynamics, noise=0.05, every=4), dynamics="estimate"
    ).fit()
    assert_recovered(result, 0.02, 0.8, 0.2, 0.01, 0.0025)


def test_the_level_form_is_recovered():
    rng, rows = np.random.default_rng(7), 1500
    ratio = np.full(rows, 2.0)
    for t in range(1, rows):
        ratio[t] = 0.6 + 0.7 * ratio[t - 1] + 0.1 * rng.standard_normal()
    growth = 0.005 + 0.005 * rng.standard_normal(rows - 1)
    payout = 1.03 * ratio[:-1] - (1 + growth) * ratio[1:] + 0.04 * rng.standard_normal(rows - 1)
    book = np.cumprod(np.r_[1, 1 + growth])
    anchors = np.where(np.arange(rows) % 3, np.nan, ratio * (1 + 0.02 * rng.standard_normal(rows)))
    result = rrr_sm.PrivateCompanyStateSpace(
        book, np.r_[0, payout * book[:-1]], price_to_book=anchors, anchor_sd=0.02, **LEVEL
    ).fit()
    assert_recovered(result, 0.03, 0.7, 0.6, 0.01, 0.0016)
    mean, cov = result.return_moments()
    assert_allclose(
        cov.iloc[0, 0], result.params["sigma2"] / result.price_to_book()["estimate"].mean() ** 2
    )
    assert_allclose(result.required_return("arithmetic", False)["estimate"], mean)


def test_the_level_of_the_ratio_cancels_without_anchors():
    model = state_space(moving_ratio(30, 8, payout=0), price_to_book=None, dynamics="estimate")
    params = pd.Series(model.start_params, model.param_names)
    with pytest.warns(rrr_sm.IdentificationWarning, match="price_to_book="):
        low = model.smooth(params)
    params["ratio.const"] += 1 - params["ratio.ar.L1"]  # every ratio times e
    assert abs(model.loglike(params) - low.llf) < 0.2


def test_a_write_off_raises_the_ratio_and_does_not_all_leave_the_value():
    data = moving_ratio(30, 9, noise=0.01, every=40)
    hit = data.copy()
    hit.loc[hit.index[20:], ["book", "dividend"]] *= 0.5
    before, after = (
        state_space(each).fit().value()["estimate"].iloc[19:21] for each in (data, hit)
    )
    kept = (after.iloc[1] / after.iloc[0]) / (before.iloc[1] / before.iloc[0])
    assert 0.55 < kept < 0.75


def test_standard_errors_are_those_of_the_numerical_hessian():
    result = state_space(moving_ratio(80, 10, every=3), dynamics="estimate").fit()
    model, scale = result.model, result.bse.to_numpy()
    slopes = optimize.approx_fprime(
        np.zeros(len(scale)), lambda u: model.score_obs(result.params + u * scale).sum(axis=0), 1e-4
    )
    assert_allclose(np.sqrt(np.diag(np.linalg.inv(-slopes / scale))), scale, rtol=1e-2)
    outer = np.linalg.inv(model.opg_information_matrix(result.params) * model.nobs)
    assert_allclose(np.diag(result.cov_params_opg), np.diag(outer), rtol=1e-3)


def test_estimating_the_first_states_variance_would_collapse_it():
    result = state_space(ONE, dynamics="estimate").fit()
    system, variances = kalman.system(result.model._equations, result.params.to_numpy()), []
    for _ in range(30):
        output = kalman.smooth(system)
        mean, cov = output.smoothed_state[:, 0], output.smoothed_state_cov[:, :, 0]
        system = replace(system, initial_mean=mean, initial_cov=cov)
        variances.append(cov[0, 0])
    assert_allclose(variances, variances[0] / np.arange(1, 31), rtol=0.01)


def test_forecasts_carry_the_uncertainty_of_future_economic_variables():
    data = moving_ratio(30, 11, payout=0)
    model = state_space(data, dynamics=PLAIN, economic=data["inflation"])
    params, variances = pd.Series(model.start_params, model.param_names), []
    for effect in (0, 0.1):
        params["ratio.L1.inflation"] = effect
        forecast = model.smooth(params).get_forecast(2)
        relative = forecast.se_mean["book"] / (1 + forecast.predicted_mean["book"])
        variances.append(np.log1p(relative**2))  # of the lognormal's logarithm
    added = 0.1**2 * params["cov.inflation.inflation"]
    assert_allclose(variances[1] - variances[0], [0, added], atol=1e-12)


def test_too_few_iterations_are_reported():
    with pytest.warns(ConvergenceWarning, match="maxiter"):
        result = state_space(ONE).fit(maxiter=2)
    assert not result.mle_retvals["converged"]
    assert "NO" in result.summary().as_text()
    with pytest.warns(ConvergenceWarning):
        assert state_space(ONE).fit(maxiter=30, tol=0).mle_retvals["iterations"] == 30


@pytest.mark.parametrize("name", ["special items and profit", "estimated", "level"])
def test_earlier_calls_change_no_number(name):
    data, options = CASES[name]
    used = state_space(data, **options)
    params = used.start_params
    calls = [
        lambda model: model.loglike(params),
        lambda model: model.loglikeobs(params),
        lambda model: model.score(params),
        lambda model: model.hessian(params),
        lambda model: model.observed_information_matrix(params),
        lambda model: model.smooth(params).smoothed_state,
        lambda model: model.fit().params,
    ]
    with collect_warnings():
        for call in calls:
            result = used.fit()
            assert_allclose(used.loglike(result.params), result.llf, atol=1e-5)
            used.loglike(1.2 * params)
            assert_allclose(call(used), call(state_space(data, **options)), rtol=1e-12)
        assert_allclose(used.loglike(params), used.smooth(params).llf, rtol=1e-12)


def test_a_ratio_that_nothing_holds_gives_forecasts_with_their_cause():
    model = state_space(ONE, price_to_book=None, dynamics="estimate")
    params = pd.Series(model.start_params, model.param_names)
    params["ratio.const"], params["ratio.ar.L1"] = -900, 0
    with collect_warnings():
        result = model.smooth(params)
    with pytest.warns(rrr_sm.IdentificationWarning, match="forecasts may be far off"):
        forecast = result.get_forecast(2)
    assert np.isfinite(forecast.quantile(0.1)).all()
