"""What the Minnesota settings stand for, the choice of tightness, and priors that are wrong."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tsa.ar_model import AutoReg

from rrr_sm import ConjugateBVAR, DataWarning, InputError, MinnesotaPrior, NormalInverseWishartPrior
from tests.bayes import oracles


def assert_prior_is(result, prior, data, order):
    x, y = oracles.regression(data, order)
    for ours, theirs in zip(
        oracles.parts(result.posterior), oracles.update(prior, x, y), strict=True
    ):
        assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)
    chain = oracles.chain_of_predictions(prior, x, y)
    assert result.log_marginal_likelihood == pytest.approx(chain, abs=1e-5)


def hyperprior():
    """The Gamma distribution with mode 0.2 and standard deviation 0.4."""
    shape = optimize.brentq(lambda a: (a - 1) / np.sqrt(a) - 0.2 / 0.4, 1, 5)
    return stats.gamma(shape, scale=0.4 / np.sqrt(shape))


@pytest.fixture
def levels():
    return 5 + oracles.persistent(40).cumsum()


def test_each_variance_belongs_to_the_lagged_variable_and_comes_from_its_autoregression():
    data = oracles.persistent(40)
    result = ConjugateBVAR(data, 2, prior=MinnesotaPrior(0.3, lag_decay=1, unit_root="b")).fit()
    variances = [AutoReg(data[name].to_numpy(), 2).fit().sigma2 * 38 / 35 for name in data]
    assert_allclose(result.prior.variances, variances)
    assert result.prior.df == 5
    assert_prior_is(
        result, oracles.minnesota(variances, 2, 0.3, decay=1, own_lag=[0, 1, 0]), data, 2
    )


def test_stated_variances_are_matched_by_name_and_are_the_prior_mean_of_sigma(returns):
    prior = MinnesotaPrior(variances={"JPM": 3.0, "JNJ": 1.0, "PEP": 2.0}, df=1e9)
    assert_allclose(
        np.diag(ConjugateBVAR(returns, prior=prior).fit().covariances[0]), [1, 2, 3], 1e-6
    )


def test_exog_variance_is_divided_by_the_columns_mean_square(returns):
    y, x = returns["JNJ"].to_numpy(), 50 + np.arange(127.0)
    result = ConjugateBVAR(y, 0, "n", x, prior=MinnesotaPrior(exog_variance=0.01)).fit()
    assert result.params.iloc[0] == pytest.approx(x @ y / (x @ x + np.mean(x**2) / 0.01))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"expected_return": 0.05},
        {"unit_root": True, "sum_of_coefficients": 1, "single_unit_root": 2},
    ],
)
def test_the_tightness_is_the_mode_of_its_posterior(settings, levels):
    data = levels if "unit_root" in settings else oracles.persistent()
    chosen, gamma = ConjugateBVAR(data, 2, prior=MinnesotaPrior(**settings)).fit(), hyperprior()

    def objective(tightness):
        fit = ConjugateBVAR(data, 2, prior=MinnesotaPrior(tightness, **settings)).fit()
        return fit.log_marginal_likelihood + gamma.logpdf(tightness)

    best = chosen.prior.tightness
    others = [best * 0.9999, best * 1.0001, *np.geomspace(1e-3, 5, 8)]
    assert objective(best) > max(map(objective, others))
    assert_allclose(ConjugateBVAR(data, 2, prior=chosen.prior).fit().params, chosen.params)


def test_with_many_variables_and_few_rows_the_tightness_does_not_fit_noise():
    data, gamma = oracles.noise(240, 40), hyperprior()
    history, (x, y) = data.iloc[:40], oracles.regression(data.iloc[:40], 1)
    chosen = ConjugateBVAR(history).fit()
    loose = ConjugateBVAR(history, prior=MinnesotaPrior(0.7)).fit()
    joint = [
        fit.log_marginal_likelihood + gamma.logpdf(fit.prior.tightness) for fit in (chosen, loose)
    ]
    errors = [
        fit.append(data.iloc[40:]).resid.iloc[39:].to_numpy().std() for fit in (chosen, loose)
    ]
    assert joint[1] > joint[0]  # the joint marginal likelihood prefers the worse forecasts
    assert errors[0] < 1.05 * 0.08 < 1.4 * 0.08 < errors[1]

    def by_equation(tightness):
        variances = chosen.prior.variances
        shape = np.eye(39) + x @ oracles.minnesota(variances, 1, tightness)[1] @ x.T
        student = stats.multivariate_t(shape=shape / 3, df=3)
        return student.logpdf((y / np.sqrt(variances.to_numpy())).T).sum() + gamma.logpdf(tightness)

    best = chosen.prior.tightness
    assert by_equation(best) > max(by_equation(best * 0.98), by_equation(best * 1.02))


@pytest.mark.parametrize(
    ("unit_root", "covered"), [(True, [0, 1, 2]), (False, [0, 1, 2]), (["c"], [2])]
)
def test_the_dummy_observations(levels, unit_root, covered):
    settings = MinnesotaPrior(
        0.2, exog_variance=100, unit_root=unit_root, sum_of_coefficients=0.5, single_unit_root=2
    )
    result = ConjugateBVAR(levels, 2, prior=settings).fit()
    initial = levels.iloc[:2].mean().to_numpy()
    y = np.vstack([np.diag(initial)[covered] / 0.5, initial / 2])
    x = np.column_stack([[0] * len(covered) + [1 / 2], y, y])
    own_lag = np.isin(range(3), covered) * bool(unit_root)
    plain = oracles.minnesota(result.prior.variances, 2, 0.2, 100, own_lag=own_lag)
    assert_prior_is(result, oracles.update(plain, x, y), levels, 2)


def test_a_tight_sum_of_coefficients_makes_the_lags_sum_to_the_identity(levels):
    coefs = ConjugateBVAR(levels, 2, prior=MinnesotaPrior(sum_of_coefficients=1e-5)).fit().coefs[0]
    assert_allclose(coefs[:, 1:4] + coefs[:, 4:], np.eye(3), atol=1e-6)


def test_a_belief_is_one_weighted_observation_that_leaves_df_and_scale_alone():
    data = oracles.persistent()
    beliefs = pd.Series({"b": 0.12, "unused": 0.5, "a": 0.06})
    settings = MinnesotaPrior(0.2, expected_return=beliefs, expected_return_years=20)
    result = ConjugateBVAR(data[["a", "b"]], 2, economic=data["c"], prior=settings).fit()
    state = np.array([np.log(1.06) / 4, np.log(1.12) / 4, data["c"].mean()])
    plain = oracles.minnesota(result.prior.variances, 2, 0.2)
    moved = oracles.update(
        plain, np.sqrt(80) * np.r_[1, state, state][None], np.sqrt(80) * state[None]
    )
    assert_prior_is(result, (*moved[:2], *plain[2:]), data, 2)


def test_without_lags_the_blend_is_weighted_by_years(returns):
    result = ConjugateBVAR(returns, 0, prior=MinnesotaPrior(expected_return=0.09)).fit()
    blend = (50 * np.log(1.09) + returns.sum()) / (50 + 127 / 4)
    assert_allclose(result.required_return("log")["estimate"], blend, rtol=1e-7)
    row = next(line for line in str(result.summary().tables[2]).splitlines() if "JNJ" in line)
    assert row.split() == ["JNJ", "9.00%", "13.05%", f"{np.expm1(blend['JNJ']):.2%}"]


def test_a_firm_belief_is_the_answer_with_lags_and_exog_too(returns):
    prior = MinnesotaPrior(expected_return=[0.07, 0.11], expected_return_years=1e9)
    result = ConjugateBVAR(returns[["JNJ", "PEP"]], 2, exog=returns["JPM"], prior=prior).fit(
        draws=200
    )
    assert_allclose(result.required_return()["estimate"], [0.07, 0.11], atol=1e-5)


def test_a_categorys_indicators_serve_as_the_constant_for_a_belief(returns):
    data = returns.assign(half=np.arange(127) % 2)
    prior = MinnesotaPrior(expected_return=0.07, expected_return_years=1e9)
    result = ConjugateBVAR.from_formula("JNJ ~ 0 + C(half)", data, order=0, prior=prior).fit()
    assert result.required_return().loc["JNJ", "estimate"] == pytest.approx(0.07)


def test_blending_beats_the_historical_mean_on_real_stocks(data_dir):
    simple = pd.read_csv(data_dir / "monthly_returns.csv", index_col=0).iloc[:, :125]
    returns, ratios = np.log1p(simple), []
    for end in (120, 240):
        history, later = returns.iloc[:end], 12 * returns.iloc[end : end + 120].mean()
        result = ConjugateBVAR(history, 0, prior=MinnesotaPrior(expected_return=0.09)).fit()
        blended = result.required_return("log")["estimate"]
        ratios.append(np.linalg.norm(blended - later) / np.linalg.norm(12 * history.mean() - later))
    assert np.mean(ratios) < 0.85


GOOD = {"mean": np.zeros((3, 4)), "covariance": np.eye(4), "df": 5, "scale": np.eye(3)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mean": np.zeros((4, 3))}, r"mean has shape \(4, 3\)"),
        ({"mean": np.zeros((3, 7)), "covariance": np.eye(7)}, r"mean .* must have shape \(3, 4\)"),
        ({"mean": np.zeros((1, 3, 4))}, "mean must be a matrix"),
        ({"mean": "zero"}, "mean must be a matrix of numbers"),
        ({"mean": np.full((3, 4), np.nan)}, "mean holds NaN"),
        ({"covariance": np.eye(3)}, "covariance has shape"),
        ({"covariance": np.ones((4, 4))}, "covariance is not positive definite"),
        ({"covariance": np.eye(4) + np.eye(4, k=1) / 2}, "covariance must be symmetric"),
        ({"scale": np.eye(2)}, "scale has shape"),
        ({"scale": -np.eye(3)}, "scale is not positive definite"),
        ({"scale": pd.DataFrame(np.eye(3), list("abc"), list("abc"))}, "scale is labelled"),
        ({"df": 2}, "df=2 is too few"),
        ({"df": None}, "df must be"),
    ],
)
def test_a_wrong_conjugate_prior_names_its_argument(returns, change, message):
    with pytest.raises(InputError, match=message):
        ConjugateBVAR(returns, prior=NormalInverseWishartPrior(**GOOD | change))


def test_a_labelled_conjugate_prior_is_matched_by_label(returns):
    plain = replace(ConjugateBVAR(returns.iloc[:20]).fit().posterior)
    names, regressors = list(returns), ["const", "L1.JNJ", "L1.PEP", "L1.JPM"]
    labelled = NormalInverseWishartPrior(
        pd.DataFrame(plain.mean, names, regressors).iloc[::-1, ::-1],
        pd.DataFrame(plain.covariance, regressors, regressors).iloc[::-1],
        plain.df,
        pd.DataFrame(plain.scale, names, names).iloc[:, ::-1],
    )
    assert ConjugateBVAR(returns, prior=labelled).fit().prior == plain
    assert plain != replace(plain, df=30)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tightness": 0}, "tightness"),
        ({"tightness": "auto"}, "tightness"),
        ({"tightness": 1e-300}, "tightness"),
        ({"exog_variance": np.inf}, "exog_variance"),
        ({"lag_decay": -1}, "lag_decay"),
        ({"unit_root": ["IBM"]}, r"unit_root names \['IBM'\]"),
        ({"unit_root": [True, False, True]}, "unit_root must be"),
        ({"variances": [1, 2]}, "variances has 2 values"),
        ({"variances": [1, 0, 2]}, "variances must be finite and above 0"),
        ({"variances": np.eye(3)}, "variances .* not a table"),
        ({"df": 2}, "df=2 is too few"),
        ({"sum_of_coefficients": -1}, "sum_of_coefficients"),
        ({"single_unit_root": 0}, "single_unit_root"),
        ({"expected_return": -1}, "expected_return must be finite and above -1"),
        ({"expected_return": np.nan}, "expected_return"),
        ({"expected_return": "9%"}, "expected_return must be one number"),
        (
            {"expected_return": {"JNJ": 0.1, "PEP": 0.1}},
            r"expected_return has no value for \['JPM'",
        ),
        ({"expected_return_years": 0}, "expected_return_years"),
    ],
)
def test_a_wrong_minnesota_setting_names_its_argument(returns, settings, message):
    with pytest.raises(InputError, match=message):
        ConjugateBVAR(returns, prior=MinnesotaPrior(**settings)).fit()


def test_priors_that_do_not_suit_the_model(returns):
    belief = MinnesotaPrior(expected_return=0.09)
    with pytest.raises(InputError, match="prior must be a MinnesotaPrior"):
        ConjugateBVAR(returns, prior="minnesota")
    with pytest.raises(InputError, match="needs periods_per_year"):
        ConjugateBVAR(returns.to_numpy(), prior=belief).fit()
    with pytest.raises(InputError, match="needs a constant"):
        ConjugateBVAR(returns, trend="n", prior=belief).fit()
    with pytest.raises(InputError, match="single_unit_root is about lags"):
        ConjugateBVAR(returns, 0, prior=MinnesotaPrior(single_unit_root=1)).fit()
    with pytest.raises(InputError, match="Raise df to 5"):
        ConjugateBVAR(returns.iloc[:2], prior=NormalInverseWishartPrior(**GOOD | {"df": 2.5})).fit()
    with pytest.raises(InputError, match="'clock' leaves no residual"):
        ConjugateBVAR(
            returns, economic=pd.Series(np.arange(127.0), returns.index, name="clock")
        ).fit()


def test_variances_from_a_handful_of_rows_warn(returns):
    with pytest.warns(DataWarning, match="only 3 rows"):
        ConjugateBVAR(returns.iloc[:4]).fit()


def test_a_belief_in_percent_and_a_constant_beyond_the_prior_warn(returns):
    with pytest.warns(DataWarning, match="900% a year"):
        ConjugateBVAR(returns, prior=MinnesotaPrior(expected_return=9)).fit()
    pegged = (7.8 + returns["JPM"] / 1000).rename("peg")
    with pytest.warns(DataWarning, match="mean of 'peg'"):
        ConjugateBVAR(returns["JNJ"], economic=pegged).fit()


def test_degrees_of_freedom_that_swallow_the_rows_are_noticed(returns):
    with pytest.warns(DataWarning, match="rounding spoils"):
        ConjugateBVAR(returns, prior=MinnesotaPrior(0.2, df=1e20)).fit()
