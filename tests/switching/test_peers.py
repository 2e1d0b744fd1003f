"""Special cases against statsmodels, hmmlearn and Stata."""

import warnings

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR, MarkovRegression

from rrr_sm import DDMMarkovSwitchingVAR

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # of its pytest marks
    from statsmodels.tsa.regime_switching.tests import test_markov_regression as stata

STEADY = {"initialization": "steady-state"}


@pytest.mark.parametrize("trend", ["c", "n", "ct"])
def test_one_regime_is_the_var(returns, trend):
    y = returns.to_numpy()
    ours, theirs = DDMMarkovSwitchingVAR(y, 1, 2, trend).fit(), VAR(y).fit(2, trend=trend)
    assert_allclose(ours.coefs[0], theirs.params.T, atol=1e-10)
    assert_allclose(ours.covariances[0], theirs.sigma_u_mle, rtol=1e-9)
    assert_allclose(ours.llf, theirs.llf, rtol=1e-11)
    assert_allclose(ours.resid, theirs.resid, atol=1e-10)
    assert_allclose(ours.forecast(5), theirs.forecast(y[-2:], 5), atol=1e-10)
    to_ml = theirs.df_resid / theirs.nobs
    assert_allclose(ours.bse[: theirs.params.size], theirs.stderr.ravel() * to_ml**0.5, rtol=1e-6)
    variances = np.diagonal(theirs.mse(5), axis1=1, axis2=2) * to_ml
    assert_allclose(ours.get_forecast(5).se_mean, np.sqrt(variances), rtol=1e-9)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("switching_variance", [True, False])
def test_no_lags_takes_hmmlearns_em_steps(returns, switching_variance):
    y = returns.to_numpy()
    means, transition = np.array([[0.05] * 3, [-0.05] * 3]), np.array([[0.8, 0.2], [0.3, 0.7]])
    kind = "full" if switching_variance else "tied"
    peer = GaussianHMM(
        2, kind, n_iter=7, tol=-np.inf, init_params="", covars_prior=0, covars_weight=0
    )
    peer.n_features, peer.startprob_, peer.transmat_, peer.means_ = 3, [0.5, 0.5], transition, means
    peer.covars_ = [np.cov(y.T)] * 2 if switching_variance else np.cov(y.T)
    peer.covars_weight = 0 if switching_variance else 3  # its tied update adds (weight - 3)+ rows
    peer.fit(y)
    model = DDMMarkovSwitchingVAR(y, switching_variance=switching_variance)
    start = model.make_params(means, np.cov(y.T), transition)
    ours = model.fit(start, maxiter=7, tol=0, search_reps=0)
    assert_allclose(ours.llf, peer.score(y), rtol=1e-9)
    assert_allclose(ours.regime_means, peer.means_, atol=1e-9)
    assert_allclose(ours.covariances, peer.covars_, atol=1e-9)
    assert_allclose(ours.transition_matrix, peer.transmat_, atol=1e-8)
    assert_allclose(ours.smoothed_marginal_probabilities, peer.predict_proba(y), atol=1e-7)
    assert_array_equal(ours.most_likely_regimes, peer.predict(y))


@pytest.mark.parametrize("cov_type", ["approx", "opg", "robust"])
def test_one_series_is_markov_regression(cov_type):
    y = np.array(stata.fedfunds)
    ours = DDMMarkovSwitchingVAR(y, 2, 1, **STEADY).fit(cov_type=cov_type)
    peer = MarkovRegression(y[1:], 2, exog=y[:-1])
    theirs = peer.smooth(ours.params.to_numpy(), cov_type=cov_type)
    assert_allclose(ours.llf, theirs.llf, rtol=1e-11)
    assert_allclose(
        ours.smoothed_marginal_probabilities, theirs.smoothed_marginal_probabilities, atol=1e-9
    )
    assert_allclose(ours.regime_transition, theirs.regime_transition)
    assert_allclose(ours.expected_durations, theirs.expected_durations)
    assert_allclose(ours.fittedvalues, theirs.predict(probabilities="predicted"))
    assert_allclose(ours.predicted_marginal_probabilities, theirs.predicted_marginal_probabilities)
    assert_allclose([ours.aic, ours.bic, ours.hqic], [theirs.aic, theirs.bic, theirs.hqic])
    assert_allclose(ours.bse, theirs.bse, rtol=1e-4)


def test_statas_switching_constant():
    results = DDMMarkovSwitchingVAR(stata.fedfunds, **STEADY).fit()
    assert_allclose(results.llf, -508.63592, atol=1e-5)
    assert_allclose(results.regime_means, [9.556793, 3.70877], atol=1e-4)
    assert_allclose(results.params["sigma2"] ** 0.5, 2.107562, atol=1e-5)


@pytest.mark.parametrize(
    ("y", "options", "llf"),
    [
        (stata.fedfunds, {}, -264.71069),
        # Inflation starts a row late, in a row that serves only as a lag.
        (stata.fedfunds[3:], {"exog": np.nan_to_num(np.c_[stata.ogap, stata.inf][3:])}, -229.25614),
        (stata.areturns, {"switching_variance": True}, -745.7977),
    ],
)
def test_statas_models_with_a_lag(y, options, llf):
    results = DDMMarkovSwitchingVAR(y, 2, 1, **STEADY, **options).fit()
    assert results.mle_retvals["converged"]
    assert_allclose(results.llf, llf, atol=1e-4)


def test_quasi_newton_reaches_the_maximum_of_em(returns):
    model = DDMMarkovSwitchingVAR(returns["JPM"], switching_variance=True)
    assert_allclose(model.fit(method="bfgs", search_reps=0).params, model.fit().params, atol=1e-4)
