from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.vector_ar.var_model import VAR, VARProcess

from rrr_sm import DDMMarkovSwitchingVAR, EstimationError, InputError
from tests.bayes.oracles import noise, persistent

#: Regimes by variables by the constant, first lags and second lags.
COEFS = np.array(
    [
        [[0.1, 0.6, 0.3, -0.2, 0.0], [0.0, 0.2, 0.5, 0.1, 0.1]],
        [[-0.2, -0.4, 0.1, 0.3, 0.2], [0.1, 0.7, -0.3, 0.0, -0.2]],
    ]
)
COVARIANCES = np.array([[[1.0, 0.3], [0.3, 0.5]], [[3.0, -1.5], [-1.5, 2.0]]])
TRANSITION = np.array([[0.7, 0.3], [0.45, 0.55]])
LAGS = COEFS[:, :, 1:]
ALPHA, BETA = np.array([[0.2, 0.05], [0.1, 0.3]]), np.array([[0.7, 0.5], [0.4, 0.6]])


def two_regimes(coefs=COEFS, garch=False):
    terms = {"arch": 1, "garch": 1} if garch else {}
    model = DDMMarkovSwitchingVAR(15 * noise(40, 2), 2, 2, switching_variance=True, **terms)
    loadings = {"alpha": ALPHA, "beta": BETA} if garch else {}
    return model.smooth(model.make_params(coefs, COVARIANCES, TRANSITION, **loadings), "none")


def latest(result):
    return result.filtered_marginal_probabilities.iloc[-1].to_numpy()


def draw_regimes(rng, first, steps, count):
    regimes = [(rng.random(count) < first[1]).astype(int)]
    while len(regimes) < steps:
        regimes.append((rng.random(count) < TRANSITION[regimes[-1], 1]).astype(int))
    return np.array(regimes)


def propagate(regimes, errors):
    """Steps by paths by variables: what these errors alone add to the variables."""
    y = np.zeros((len(errors) + 2, *errors.shape[1:]))
    for t, now in enumerate(regimes):
        y[t + 2] = np.einsum("pab,pb->pa", LAGS[now], np.hstack([y[t + 1], y[t]])) + errors[t]
    return y[2:]


@pytest.mark.parametrize("orth", [True, False])
def test_one_regime_gives_statsmodels_responses_and_bands(orth):
    data = persistent(300)
    theirs = VAR(data).fit(2)._results
    # statsmodels divides the squared residuals by the degrees of freedom, and we by the rows.
    theirs.sigma_u = theirs.sigma_u_mle
    peer, ours = theirs.irf(5), DDMMarkovSwitchingVAR(data, 1, 2).fit().irf(5, orth, alpha=0.1)
    assert_allclose(ours.irfs, peer.orth_irfs if orth else peer.irfs, atol=1e-9)
    margin = stats.norm.ppf(0.95) * peer.stderr(orth)
    assert_allclose([ours.upper - ours.irfs, ours.irfs - ours.lower], [margin, margin], atol=1e-6)


def test_one_regime_gives_statsmodels_shares():
    data = persistent(300)
    ours = DDMMarkovSwitchingVAR(data, 1, 2).fit().fevd(6)
    assert_allclose(ours.decomp, VAR(data).fit(2).fevd(6).decomp, atol=1e-9)


@pytest.mark.parametrize("regime", [0, 1])
def test_a_regime_that_lasts_is_a_var(regime):
    lags = LAGS[regime].reshape(2, 2, 2).swapaxes(0, 1)
    expected = VARProcess(lags, None, COVARIANCES[regime]).orth_ma_rep(5)
    responses = two_regimes().irf(5, regime=regime)
    assert_allclose(responses.irfs, expected, atol=1e-12)
    assert np.isnan(responses.lower).all()
    variances = np.square(expected).cumsum(axis=0).swapaxes(0, 1)
    shares = variances / variances.sum(axis=2, keepdims=True)
    assert_allclose(two_regimes().fevd(6, regime=regime).decomp, shares, atol=1e-12)


def test_responses_over_the_chain_are_the_mean_over_all_regime_paths():
    result, paths = two_regimes(), np.array(list(product([0, 1], repeat=6))).T
    chances = latest(result)[paths[0]] * TRANSITION[paths[:-1], paths[1:]].prod(axis=0)
    for shock in range(2):
        errors = np.zeros((*paths.shape, 2))
        errors[0] = np.linalg.cholesky(COVARIANCES)[paths[0], :, shock]
        expected = chances @ propagate(paths, errors)
        assert_allclose(result.irf(5).irfs[:, :, shock], expected, atol=1e-12)


def test_responses_and_shares_over_the_chain_match_a_simulation():
    result, rng, count = two_regimes(), np.random.default_rng(0), 100_000
    regimes = draw_regimes(rng, latest(result), 5, count)
    normals = rng.standard_normal((*regimes.shape, 1, 2))
    errors = np.linalg.cholesky(COVARIANCES)[regimes] * normals  # by variable and shock
    slopes = propagate(regimes, errors.sum(axis=3)).swapaxes(1, 2) @ normals[0, :, 0] / count
    assert_allclose(result.irf(4).irfs, slopes, atol=0.025)
    variances = np.dstack([propagate(regimes[1:], errors[1:, ..., m]).var(axis=1) for m in (0, 1)])
    shares = variances / variances.sum(axis=2, keepdims=True)
    assert_allclose(result.fevd(4).decomp, shares.swapaxes(0, 1), atol=0.005)


def garch_step(h, residuals):
    """Each regime's next covariance, over any leading axes."""
    arch, garch = (np.sqrt(terms[:, :, None] * terms[:, None]) for terms in (ALPHA, BETA))
    return COVARIANCES + arch * residuals[..., None] * residuals[..., None, :] + garch * h


def test_garch_shocks_have_the_size_expected_of_their_period():
    result, rng, count = two_regimes(garch=True), np.random.default_rng(0), 100_000
    y = result.model._sample.y
    residuals = y[2:, None] - np.inner(np.hstack([np.ones((38, 1)), y[1:-1], y[:-2]]), COEFS)
    h = COVARIANCES  # the start is forgotten within the sample
    for row in residuals:
        h = garch_step(h, row)
    assert_allclose(result.irf(0, regime=1).irfs[0], np.linalg.cholesky(h[1]), rtol=1e-5)

    regimes, rows = draw_regimes(rng, latest(result) @ TRANSITION, 4, count), np.arange(count)
    h, x = np.tile(h, (count, 1, 1, 1)), np.tile(np.r_[1, y[-1], y[-2]], (count, 1))
    errors = np.empty((*regimes.shape, 2, 2))
    for t, now in enumerate(regimes):
        normals, means = rng.standard_normal((count, 1, 2)), np.inner(x, COEFS)
        expected = np.array([h[now == j, j].mean(axis=0) for j in (0, 1)])
        errors[t] = np.linalg.cholesky(expected)[now] * normals
        values = means[rows, now] + (np.linalg.cholesky(h[rows, now]) * normals).sum(axis=2)
        h, x = garch_step(h, values[:, None] - means), np.hstack([x[:, :1], values, x[:, 1:3]])
    variances = np.dstack([propagate(regimes, errors[..., m]).var(axis=1) for m in (0, 1)])
    shares = variances / variances.sum(axis=2, keepdims=True)
    assert_allclose(result.fevd(4).decomp, shares.swapaxes(0, 1), atol=0.005)


def test_without_lags_a_shock_lasts_one_period(returns):
    result = DDMMarkovSwitchingVAR(returns["PEP"], switching_variance=True).fit()
    responses, sd = result.irf(2), np.sqrt(result.covariances.ravel())
    assert_allclose(responses.irfs.ravel(), [latest(result) @ sd, 0, 0])
    assert responses.lower[0] < responses.irfs[0] < responses.upper[0]
    assert_allclose(result.fevd(3).decomp, np.ones((1, 3, 1)))


@pytest.mark.parametrize("garch", [False, True])
def test_an_explosive_regime_overflows_aloud_and_spoils_no_other(garch):
    result = two_regimes(COEFS * np.array([1, 30])[:, None, None], garch)
    for call in result.irf, result.fevd:
        with pytest.raises(EstimationError, match="overflow"):
            call(400, regime=1)
    assert_allclose(result.irf(400, regime=0).irfs[-1], 0, atol=1e-9)
    assert_allclose(result.fevd(400, regime=0).decomp.sum(axis=2), 1)


def test_bad_arguments_are_named():
    result = two_regimes()
    for call in result.irf, result.fevd:
        with pytest.raises(InputError, match=r"has 2 regime\(s\), numbered from 0"):
            call(regime=2)
        with pytest.raises(InputError, match="over the limit"):
            call(10**9)


def test_an_unsure_last_regime_widens_the_band_no_further_than_the_regimes_own():
    rng = np.random.default_rng(0)
    y = rng.normal(0, np.where(np.arange(60) // 15 % 2, 0.01, 0.05))
    y[-1] = 0.028
    result = DDMMarkovSwitchingVAR(y, switching_variance=True).fit()
    assert 0.2 < latest(result)[0] < 0.8
    own, mixed = [result.irf(0, regime=j, alpha=1e-3) for j in (0, 1)], result.irf(0, alpha=1e-3)
    assert_allclose(mixed.lower, np.minimum(own[0].lower, own[1].lower))
    assert 0 < mixed.lower < mixed.irfs < mixed.upper <= np.maximum(own[0].upper, own[1].upper)
