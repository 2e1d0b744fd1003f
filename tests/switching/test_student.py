"""Student errors against SciPy, arch and simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from rrr_sm import DDMMarkovSwitchingVAR, IdentificationWarning, InputError
from tests.switching import oracles
from tests.switching.test_outlook import assert_mean


def student(y, k_regimes=1, **options):
    return DDMMarkovSwitchingVAR(y, k_regimes, distribution="t", **options)


def test_one_series_equals_scipys_fit(returns):
    y = returns["JPM"]
    df, centre, scale = stats.t.fit(y)
    results = student(y).fit()
    assert 0 <= results.llf - stats.t.logpdf(y, df, centre, scale).sum() + 1e-8 < 1e-4
    assert_allclose(results.params, [centre, scale**2 * df / (df - 2), df], rtol=2e-3)
    assert list(results.params.index) == ["const", "sigma2", "nu"]


def test_several_series_reach_the_maximum_of_scipys_density(returns):
    y = returns[["JNJ", "JPM"]].to_numpy()

    def loss(x):
        root = np.array([[x[2], 0], [x[3], x[4]]])
        return -stats.multivariate_t.logpdf(y, x[:2], root @ root.T, np.exp(x[5])).sum()

    best = optimize.minimize(loss, [0.02, 0.02, 0.07, 0.03, 0.12, 2.0])
    results = student(y).fit()
    assert_allclose(results.llf, -best.fun, atol=1e-6)
    assert_allclose(results.degrees_of_freedom, np.exp(best.x[5]), rtol=1e-3)


def test_garch_equals_arch():
    arch = pytest.importorskip("arch")
    source = arch.univariate.ConstantMean(
        volatility=arch.univariate.GARCH(), distribution=arch.univariate.StudentsT(seed=1)
    )
    y = source.simulate([0.05, 0.05, 0.1, 0.85, 6.0], 3000)["data"]
    results = student(y, arch=1, garch=1).fit()
    presample = np.mean((y - results.params["const"]) ** 2)
    peer = arch.arch_model(y, dist="t").fit(disp="off", backcast=presample, cov_type="classic")
    assert_allclose(results.llf, peer.loglikelihood, atol=1e-4)
    assert_allclose(results.params, peer.params, rtol=2e-3)
    assert_allclose(results.bse, peer.std_err, rtol=0.02)


@pytest.mark.parametrize("switching_variance", [False, True])
def test_simulated_parameters_are_recovered(switching_variance):
    rng, rows = np.random.default_rng(0), 6000
    regimes = np.cumsum(rng.random(rows) < 0.04) % 2
    means, covariance = np.array([[2.0, 1.0], [-1.0, 0.0]]), np.array([[1.0, 0.4], [0.4, 2.0]])
    dfs, sizes = np.array([[5, 12], [1, 3]] if switching_variance else [[5, 5], [1, 1]])
    own = [
        stats.multivariate_t.rvs(mean, size * covariance * (df - 2) / df, df, rows, rng)
        for mean, size, df in zip(means, sizes, dfs, strict=True)
    ]
    y = np.array(own)[regimes, np.arange(rows)]
    model = student(y, 2, switching_variance=switching_variance)
    chain = [[0.96, 0.04], [0.04, 0.96]]
    truth = model.make_params(
        means, sizes[:, None, None] * covariance, chain, degrees_of_freedom=dfs
    )
    results = model.fit()
    errors = ((results.params - truth) / results.bse).drop("initial[0]")
    assert (errors.abs() < 3.5).all()
    assert_allclose(results.degrees_of_freedom, dfs, rtol=0.35)


def test_standard_errors_are_those_of_the_hessian(returns):
    model = student(returns["JPM"], order=1)
    results = model.fit()
    assert_allclose(results.cov_params(), np.linalg.inv(-model.hessian(results.params)), rtol=1e-4)


def test_thin_tails_end_on_the_bound_at_the_normal_fit():
    y = np.random.default_rng(0).uniform(-0.1, 0.1, 200)
    results, normal = student(y).fit(), DDMMarkovSwitchingVAR(y, 1).fit()
    assert_allclose(results.degrees_of_freedom, 1000)
    assert np.isnan(results.bse["nu"])
    assert_allclose(results.params[:2], normal.params, atol=1e-4)
    assert normal.degrees_of_freedom.tolist() == [np.inf]


def test_tails_without_a_variance_are_reported():
    y = oracles.quarterly(0.02 + 0.03 * np.random.default_rng(0).standard_t(1.5, 300).clip(-20, 20))
    with pytest.warns(IdentificationWarning, match="do not settle the variance"):
        results = student(y).fit()
    for horizon in (None, 1):
        with pytest.warns(IdentificationWarning, match="Do not rely on the arithmetic rate"):
            results.required_return("arithmetic", horizon=horizon)


@pytest.mark.filterwarnings("ignore:.*look like prices:rrr_sm.DataWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"k": 2, "n": 2, "switching_variance": True},
        {"k": 1, "n": 2, "order": 1},
        {"k": 2, "order": 1, "arch": 1, "garch": 1},
    ],
    ids=str,
)
def test_forecasts_and_paths_match_a_simulation(options):
    model, params, case = oracles.random_case(1, 40, distribution="t", **options)
    results, draws = model.smooth(params, "none"), 100_000
    last = results.filtered_marginal_probabilities.iloc[-1].to_numpy()
    theirs = oracles.continue_sample(case, last, 3, draws, np.random.default_rng(2))
    ours = results.simulate(3, repetitions=draws, rng=3).to_numpy().reshape(3, -1, draws)
    forecast = results.get_forecast(3)
    for paths in (theirs, np.moveaxis(ours, -1, 0)):
        assert_mean(paths, forecast.predicted_mean)
        assert_mean((paths - paths.mean(axis=0)) ** 2, forecast.se_mean**2)
        for q in (0.002, 0.2, 0.9):
            share = (paths < forecast.quantile(q).to_numpy()).mean(axis=0)
            assert np.abs(share - q).max() < 5.5 * np.sqrt(q * (1 - q) / draws)


def test_the_arithmetic_rate_is_that_of_a_lognormal_with_the_same_two_moments(returns):
    model = student(returns["PEP"], 2, switching_variance=True)
    means, variances, shares = np.array([0.05, -0.1]), np.array([0.003, 0.01]), [0.8, 0.2]
    params = model.make_params(means, variances, [shares, shares], degrees_of_freedom=[4, 9])
    results, mean = model.smooth(params, "none"), means @ shares
    variance = (variances + (means - mean) ** 2) @ shares
    gross = stats.lognorm(np.sqrt(variance), scale=np.exp(mean))
    for horizon in (None, 2):
        rate = results.required_return("arithmetic", False, horizon)["estimate"]
        assert_allclose(rate, gross.mean() - 1)
    assert_allclose(results.forecast(2, simple=True), gross.mean() - 1)
    expected, covariance = results.return_moments()
    assert_allclose([expected.item(), covariance.iloc[0, 0]], [gross.mean() - 1, gross.var()])


def test_residual_tests_see_the_normal_scores_of_student_errors():
    y = np.random.default_rng(0).standard_t(4, 2000)
    results = student(y).fit()
    centre, variance, df = results.params
    scores = stats.norm.ppf(stats.t.cdf(y, df, centre, np.sqrt(variance * (df - 2) / df)))
    assert_allclose(results.test_normality()["statistic"], stats.jarque_bera(scores).statistic)


def test_responses_are_to_a_standard_deviation_and_not_to_the_scale(returns):
    heavy, normal = student(returns, order=1), DDMMarkovSwitchingVAR(returns, 1, 1).fit()
    results = heavy.smooth(pd.concat([normal.params, pd.Series({"nu": 4.0})]), "none")
    assert_allclose(results.irf(3).irfs, normal.irf(3).irfs)
    assert_allclose(results.fevd(3).decomp, normal.fevd(3).decomp)


def test_the_summary_and_append_keep_the_distribution(returns):
    y = returns["JPM"]
    early = student(y[:100], 2, switching_variance=True).fit()
    longer = early.append(y[100:])
    assert_allclose(longer.llf, student(y, 2, switching_variance=True).loglike(early.params))
    text = longer.summary().as_text()
    assert all(words in text for words in ("Student's t", "degrees of freedom", "nu[1]"))


def test_what_does_not_apply_is_refused(returns):
    with pytest.raises(InputError, match="distribution"):
        DDMMarkovSwitchingVAR(returns, distribution="cauchy")
    model = student(returns["PEP"])
    with pytest.raises(InputError, match="above 2"):
        model.loglike([0.0, 0.01, 2.0])
    with pytest.raises(InputError, match="normal errors"):
        model.fit().variance_conf_int()
    with pytest.raises(InputError, match="no degrees_of_freedom"):
        DDMMarkovSwitchingVAR(returns["PEP"], 1).make_params(0, 1, 1, degrees_of_freedom=5)


def test_a_rate_that_leaves_out_the_crashes_is_reported():
    rng = np.random.default_rng(0)
    y = oracles.quarterly(rng.normal(0.03, 0.05, 600) - 0.15 * (rng.random(600) < 0.12))
    results, earned = student(y).fit(), f"{np.expm1(4 * y.mean()):.2%}"
    with pytest.warns(IdentificationWarning, match=f"returns compounded at {earned}"):
        results.required_return()
    with pytest.warns(IdentificationWarning):
        assert earned in results.summary().as_text()
