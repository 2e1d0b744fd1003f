"""The posterior, the marginal likelihood, single parameters' intervals, and draws."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tsa.api import VAR

from rrr_sm import ConjugateBVAR, MinnesotaPrior, NormalInverseWishartPrior
from rrr_sm.bayes.normals import standard_normal
from tests.bayes import oracles


@pytest.fixture
def short(returns):
    """So few rows that the posterior is far from normal."""
    return ConjugateBVAR(returns.iloc[:14], prior=MinnesotaPrior(0.3)).fit()


def test_the_papers_prior_on_the_three_companies(returns):
    prior = MinnesotaPrior(0.2, exog_variance=25, variances=returns.var(ddof=0))
    result = ConjugateBVAR(returns, prior=prior).fit()
    # From a separate implementation of the normal equations.
    coefs = [
        [0.030464, -0.005910, -0.045355, 0.019458],
        [0.029730, 0.121875, -0.208699, -0.032872],
        [0.029842, 0.123946, 0.094255, -0.195623],
    ]
    covariances = [0.006968, 0.003594, 0.002640, 0.007910, 0.005707, 0.030405]
    assert_allclose(result.coefs, [coefs], atol=5e-7)
    assert_allclose(result.covariances[0][np.triu_indices(3)], covariances, atol=5e-7)
    assert result.log_marginal_likelihood == pytest.approx(292.618919, abs=5e-7)
    table_2 = [  # Gankhuu (2023)
        [0.0311, -0.0034, -0.0436, 0.0175],
        [0.0294, 0.1246, -0.2111, -0.0320],
        [0.0299, 0.1205, 0.1007, -0.1968],
    ]
    assert_allclose(result.coefs[0], table_2, atol=0.007)


def test_a_full_prior_gives_the_normal_equations_and_the_chain_of_predictions():
    rng, data = np.random.default_rng(1), oracles.persistent(30)
    a, b = rng.normal(size=(7, 9)), rng.normal(size=(3, 5))
    prior = (rng.normal(0, 0.1, (3, 7)), a @ a.T, 4.5, b @ b.T / 100)
    result = ConjugateBVAR(data, 2, prior=NormalInverseWishartPrior(*prior)).fit()
    x, y = oracles.regression(data, 2)
    for ours, theirs in zip(
        oracles.parts(result.posterior), oracles.update(prior, x, y), strict=True
    ):
        assert_allclose(ours, theirs, rtol=1e-9)
    assert result.log_marginal_likelihood == pytest.approx(
        oracles.chain_of_predictions(prior, x, y), abs=1e-8
    )


def test_a_small_posterior_equals_quadrature_so_df_grows_by_the_rows_alone():
    y = np.array([0.05, -0.02, 0.11, 0.03, 0.08, -0.06, 0.02, 0.04])
    result = ConjugateBVAR(y, 0, prior=NormalInverseWishartPrior(0.01, 0.5, 6, 0.02)).fit()
    mean, log_variance = np.meshgrid(np.linspace(-1, 1, 801), np.linspace(-9, 1, 401))
    variance = np.exp(log_variance)
    density = stats.invgamma.pdf(variance, 3, scale=0.01) * variance
    density *= stats.norm.pdf(mean, 0.01, np.sqrt(0.5 * variance))
    density *= stats.norm.pdf(y[:, None, None], mean, np.sqrt(variance)).prod(axis=0)

    def integral(values):
        return integrate.trapezoid(
            integrate.trapezoid(values * density, mean[0]), log_variance[:, 0]
        )

    total = integral(1)
    means = np.array([integral(mean), integral(variance)]) / total
    squares = np.array([integral(mean**2), integral(variance**2)]) / total
    assert result.log_marginal_likelihood == pytest.approx(np.log(total), abs=1e-7)
    assert_allclose(result.params[["const", "sigma2"]], means, rtol=1e-7)
    assert_allclose(result.bse, np.sqrt(squares - means**2), rtol=1e-6)
    assert result.posterior.df == 6 + len(y)


def test_a_diffuse_prior_gives_least_squares(returns):
    result = ConjugateBVAR(returns, 2, prior=MinnesotaPrior(1e6, exog_variance=1e12)).fit()
    peer = VAR(returns.to_numpy()).fit(2)
    assert_allclose(result.coefs[0], peer.params.T, atol=1e-10)
    assert_allclose(result.resid, peer.resid, atol=1e-10)


def test_the_posterior_is_the_prior_for_later_rows_in_any_column_order(returns):
    first = ConjugateBVAR(returns.iloc[:60]).fit()
    whole = ConjugateBVAR(returns, prior=first.prior).fit()
    later = ConjugateBVAR(returns.iloc[59:], prior=first.posterior).fit()
    assert_allclose(later.params, whole.params, rtol=1e-9)
    assert first.log_marginal_likelihood + later.log_marginal_likelihood == pytest.approx(
        whole.log_marginal_likelihood
    )
    turned = ConjugateBVAR(returns.iloc[59:, ::-1], prior=first.posterior).fit()
    assert_allclose(turned.params[whole.params.index[:12]], whole.params[:12], rtol=1e-9)


def test_levels_keep_the_digits_that_the_papers_scale_formula_loses():
    y = 1e8 + np.random.default_rng(0).normal(size=80).cumsum()
    result = ConjugateBVAR(
        y, prior=NormalInverseWishartPrior([0, 1], np.diag([1e6, 1]), 3, 1)
    ).fit()
    exact = np.array([Fraction(value) for value in y])
    x, target = np.column_stack([exact[:-1] * 0 + 1, exact[:-1]]), exact[1:]
    (a, b), (_, d) = x.T @ x + np.diag([Fraction(1, 10**6), 1])
    right = x.T @ target + [0, 1]
    coefs = np.array([[d, -b], [-b, a]]) @ right / (a * d - b * b)
    scale = float(2 + target @ target - coefs @ right)
    assert result.posterior.scale[0, 0] == pytest.approx(scale, rel=1e-7)
    assert_allclose(result.coefs[0, 0], coefs.astype(float), rtol=1e-6)
    rounded = 2 + y[1:] @ y[1:] - coefs.astype(float) @ right.astype(float)
    assert abs(rounded / scale - 1) > 0.01


def test_more_coefficients_than_rows():
    data = oracles.noise(60, 20)
    result = ConjugateBVAR(data, 4).fit(draws=200)
    prior = oracles.minnesota(result.prior.variances, 4, result.prior.tightness)
    x, y = oracles.regression(data, 4)
    assert_allclose(result.coefs[0], oracles.update(prior, x, y)[0], atol=1e-10)
    assert result.log_marginal_likelihood == pytest.approx(
        oracles.chain_of_predictions(prior, x, y)
    )
    rates = result.required_return("log", annualize=False)
    assert_allclose(rates["estimate"], data.mean(), atol=0.01)
    assert np.isfinite(result.conf_int()).all(axis=None)


def test_parameter_names_and_order(returns):
    result = ConjugateBVAR(returns[["JNJ", "PEP"]]).fit()
    assert list(result.params.index) == [
        "JNJ.const", "PEP.const", "JNJ.L1.JNJ", "PEP.L1.JNJ", "JNJ.L1.PEP", "PEP.L1.PEP",
        "cov.JNJ.JNJ", "cov.JNJ.PEP", "cov.PEP.PEP",
    ]  # fmt: skip
    assert result.params["JNJ.L1.PEP"] == result.coefs[0, 0, 2]
    assert list(ConjugateBVAR(returns["JNJ"]).fit().params.index) == ["const", "ar.L1", "sigma2"]


def flat(coefs, covariances):
    rows, columns = np.triu_indices(coefs.shape[1])
    return np.hstack([coefs.swapaxes(1, 2).reshape(len(coefs), -1), covariances[:, rows, columns]])


@pytest.mark.parametrize("source", ["sample", "scipy"])
def test_draws_have_the_closed_form_moments_and_intervals(short, source):
    """SciPy's draws check the formulas, with Λ ⊗ Σ in that order; ours are checked by them."""
    count = 60_000
    draws = (
        short.sample(count, 0)
        if source == "sample"
        else oracles.scipy_draws(short.posterior, count)
    )
    values = flat(*draws)
    scores = (values - short.params.to_numpy()) / short.bse.to_numpy()
    assert np.abs(scores.mean(axis=0)).max() < 4 / np.sqrt(count)
    correlation = short.cov_params() / np.outer(short.bse, short.bse)
    second = scores.T @ scores / count
    errors = np.sqrt((scores.T**2 @ scores**2 / count - second**2) / count)
    assert np.abs((second - correlation) / errors).max(axis=None) < 4.5
    lower, upper = short.conf_int(0.1).to_numpy().T
    for tail in (values < lower, values > upper):
        assert_allclose(tail.mean(axis=0), 0.05, atol=4 * np.sqrt(0.05 * 0.95 / count))


def test_draws_are_independent_and_follow_the_seed(short):
    sample = short.sample(5001, rng=3)
    assert (sample.coefs.shape, sample.covariances.shape) == ((5001, 3, 4), (5001, 3, 3))
    assert len(np.unique(sample.covariances[:, 0, 0])) == 5001
    for series in flat(*sample).T:
        assert abs(np.corrcoef(series[1:], series[:-1])[0, 1]) < 4 / np.sqrt(5001)
    assert np.array_equal(sample.coefs, short.sample(5001, np.random.default_rng(3)).coefs)
    assert not np.array_equal(short.sample(2).coefs, short.sample(2).coefs)


def test_one_variables_draws_follow_the_inverse_gamma_and_students_t(returns):
    result = ConjugateBVAR(returns["JNJ"].iloc[:6], 0).fit()
    (coefs, variances), (mean, covariance, df, scale) = (
        result.sample(20_000, 0),
        oracles.parts(result.posterior),
    )
    gamma = stats.invgamma(df / 2, scale=scale.item() / 2)
    student = stats.t(df, mean.item(), np.sqrt(covariance * scale / df).item())
    assert stats.kstest(variances.ravel(), gamma.cdf).pvalue > 0.001
    assert stats.kstest(coefs.ravel(), student.cdf).pvalue > 0.001
    assert_allclose(result.conf_int(), [student.interval(0.95), gamma.interval(0.95)])


def test_the_normal_numbers_are_normal_and_independent():
    values = standard_normal(np.random.default_rng(0), 2, 200_000)
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.001
    assert (
        stats.binomtest(int((abs(values) > 3.5).sum()), values.size, 2 * stats.norm.sf(3.5)).pvalue
        > 0.001
    )
    # The two rows share their radii, so check their squares too.
    for pair in (values, values**2):
        assert abs(np.corrcoef(pair)[0, 1]) < 4 / np.sqrt(200_000)
    assert standard_normal(np.random.default_rng(0), 3, 1, 5).shape == (3, 1, 5)


@pytest.mark.parametrize("correlation", [-0.999, 0.0, 0.55, 0.95])
@pytest.mark.parametrize("rows", [3, 300])
def test_a_covariances_interval_equals_a_fine_quadrature(rows, correlation):
    scale = 1e4 * np.array([[1, correlation], [correlation, 1]])
    prior = NormalInverseWishartPrior(np.zeros((2, 1)), 1, 4, scale)
    result = ConjugateBVAR(oracles.noise(rows, 2), 0, prior=prior).fit()
    df, ((a, b), (_, d)) = result.posterior.df, result.posterior.scale
    # The covariance is the first variance times an independent regression slope.
    slope = stats.t(df, b / a, np.sqrt((d - b * b / a) / (a * df)))
    variances = stats.invgamma((df - 1) / 2, scale=a / 2).ppf((np.arange(20_000) + 0.5) / 20_000)
    ends = result.conf_int().loc["cov.0.1"]
    assert_allclose([slope.cdf(end / variances).mean() for end in ends], [0.025, 0.975], atol=1e-5)


def test_many_covariances_get_the_intervals_of_each_pair_alone():
    data = oracles.noise(40, 15).cumsum(axis=1)
    many = ConjugateBVAR(data, 0).fit().conf_int()
    for pair in ([0, 14], [13, 14]):
        alone = ConjugateBVAR(data[pair], 0).fit().conf_int().iloc[3]
        assert_allclose(many.loc[alone.name], alone, rtol=1e-6)


def test_a_variance_without_a_second_moment_has_an_infinite_error():
    result = ConjugateBVAR([0.01, 0.05], 0, prior=MinnesotaPrior(df=2, variances=0.01)).fit()
    assert result.bse["sigma2"] == np.inf
    assert np.isfinite(result.conf_int()).all(axis=None)


def test_likelihood_score_and_hessian(short, returns):
    model, params = short.model, short.params.to_numpy() * 1.1
    x, y = oracles.regression(returns.iloc[:14], 1)
    normal = stats.multivariate_normal(cov=short.covariances[0])
    assert short.llf == pytest.approx(normal.logpdf(y - x @ short.coefs[0].T).sum())
    assert model.loglike(short.params[::-1]) == pytest.approx(short.llf)
    assert short.aic == pytest.approx(-2 * short.llf + 2 * 18)
    for exact, function in ((model.score, model.loglike), (model.hessian, model.score)):
        numerical = approx_fprime(params, function, 1e-7, centered=True)
        assert_allclose(exact(params), numerical, rtol=1e-6, atol=1e-4)


def test_a_gap_takes_its_row_and_the_rows_that_lag_it_out_of_the_posterior(returns):
    holed = returns.copy()
    holed.iloc[40, 1] = np.nan
    with pytest.warns(UserWarning, match="incomplete or absent") as caught:
        result = ConjugateBVAR(holed, 2).fit()
    x, y = oracles.regression(holed, 2)
    kept = pd.DataFrame(np.hstack([x, y])).notna().all(axis=1)
    prior = oracles.minnesota(result.prior.variances, 2, result.prior.tightness)
    assert (len(caught), result.nobs, len(result.resid)) == (1, 122, 125)
    assert_allclose(result.coefs[0], oracles.update(prior, x[kept], y[kept])[0], atol=1e-12)
