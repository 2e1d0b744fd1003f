"""The three companies of Gankhuu (2023). The maxima are the best ones known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rrr_sm import DDMMarkovSwitchingVAR

ALL = ["JNJ", "PEP", "JPM"]


@pytest.mark.filterwarnings("ignore::rrr_sm.IdentificationWarning")
@pytest.mark.parametrize(
    ("columns", "k", "switching_variance", "best"),
    [
        ("JNJ", 3, False, 147.5778),
        ("PEP", 3, False, 141.7058),
        ("JPM", 3, False, 61.7434),
        (ALL, 2, False, 331.171),
        (ALL, 2, True, 362.947),
    ],
)
def test_the_default_search_finds_the_best_maximum(returns, columns, k, switching_variance, best):
    model = DDMMarkovSwitchingVAR(returns[columns], k, switching_variance=switching_variance)
    assert_allclose(model.fit().llf, best, atol=1e-3)
    assert sum(abs(model.fit(rng=seed).llf - best) < 1e-3 for seed in range(20)) >= 18


@pytest.mark.parametrize(
    ("company", "means", "sd", "shares", "long_run"),
    [
        ("JNJ", [0.11259, 0.02898, -0.20558], 0.06306, [0.109, 0.850, 0.041], 0.02847),
        ("PEP", [0.20864, 0.03175, -0.21057], 0.06646, [0.040, 0.912, 0.048], 0.02725),
        ("JPM", [0.42214, 0.02765, -0.46299], 0.1246, [0.051, 0.915, 0.034], 0.03089),
    ],
)
def test_three_regimes(returns, company, means, sd, shares, long_run):
    for seed in range(5):
        results = DDMMarkovSwitchingVAR(returns[company], 3).fit(rng=seed)
        assert_allclose(results.regime_means, means, atol=1e-4)
    assert_allclose(results.params["sigma2"] ** 0.5, sd, atol=1e-4)
    assert_allclose(results.ergodic_probabilities, shares, atol=1e-3)
    assert_allclose(results.required_return("log", False)["estimate"], long_run, atol=2e-5)


def test_errors_are_finite_beside_probabilities_of_zero(returns):
    results = DDMMarkovSwitchingVAR(returns["PEP"], 3).fit()
    expected = [[0, 0.842, 0.158], [0, 0.963, 0.037], [0.838, 0, 0.162]]
    assert_allclose(results.transition_matrix, expected, atol=1e-3)
    fixed = ["p[0->0]", "p[1->0]", "p[2->1]", "initial[0]", "initial[1]"]
    assert list(results.bse.index[results.bse.isna()]) == fixed
    # The regimes are nearly known, so the binomial and the sample mean's errors nearly hold.
    assert_allclose(results.bse["p[1->1]"], np.sqrt(0.963 * 0.037 / 114), rtol=0.1)
    assert_allclose(results.bse["const[1]"], 0.06646 / np.sqrt(114), rtol=0.1)
    assert results.summary().as_text().count("  fixed") == len(fixed)


def test_the_papers_jnj_column_is_a_rival_maximum(returns):
    model = DDMMarkovSwitchingVAR(returns["JNJ"], 3)
    transition = [[0, 1, 0], [0.036, 0.937, 0.027], [0.756, 0, 0.244]]
    start = model.make_params([0.1488, 0.033, -0.2241], 0.064**2, transition)
    assert_allclose(model.fit(start, search_reps=0).llf, 147.4353, atol=1e-4)
    assert_allclose(model.fit().optima["llf"][:2], [147.5778, 147.4353], atol=1e-4)


def test_exact_intervals_of_one_regime(returns):
    results = DDMMarkovSwitchingVAR(returns, 1).fit()
    rate = results.required_return("log", annualize=False)
    student = stats.ttest_1samp(returns, 0).confidence_interval()
    assert_allclose(rate[["lower", "upper"]].T, [student.low, student.high])
    assert_allclose(rate.loc["JNJ", ["lower", "upper"]], [0.015823, 0.045485], atol=1e-6)
    variances = [[0.005654, 0.009282], [0.007024, 0.011531], [0.025249, 0.041454]]
    assert_allclose(results.variance_conf_int(), variances, atol=1e-6)
    predictions = [-0.137137, -0.158455, -0.323721, 0.198445, 0.215581, 0.385456]
    assert_allclose(results.get_forecast(1).conf_int().iloc[0], predictions, atol=1e-6)
    simple = results.get_forecast(1, simple=True).conf_int().iloc[0]
    assert_allclose(simple, np.expm1(predictions), atol=2e-6)
    assert_allclose(results.required_return()["estimate"], [0.13045, 0.12103, 0.13142], atol=1e-5)
    arithmetic = results.required_return("arithmetic")["estimate"]
    assert_allclose(arithmetic, [0.14656, 0.14092, 0.20524], atol=1e-5)


def test_the_variance_of_a_simple_return_includes_that_between_regimes(returns):
    model = DDMMarkovSwitchingVAR(returns["PEP"], 3)
    shares, means = np.array([0.042, 0.908, 0.05]), np.array([0.1944, 0.0337, -0.2086])
    _, covariance = model.smooth(model.make_params(means, 0.07**2, [shares] * 3)).return_moments()
    raw = [shares @ [stats.lognorm(0.07, scale=np.exp(m)).moment(i) for m in means] for i in (1, 2)]
    assert_allclose(covariance, raw[1] - raw[0] ** 2, rtol=1e-10)


def test_only_jpmorgan_has_arch(returns):
    assert list(DDMMarkovSwitchingVAR(returns, 1).fit().test_arch()["pvalue"] < 0.05) == [0, 0, 1]
    results = DDMMarkovSwitchingVAR(returns["JPM"], 1, arch=1).fit()
    assert_allclose(results.params, [0.022, 0.015, 0.616], rtol=0.07)
    assert results.test_arch()["pvalue"].item() > 0.05
