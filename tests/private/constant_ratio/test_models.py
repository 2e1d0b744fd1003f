"""The two models with a constant ratio."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats

import rrr_sm
from rrr_sm import IdentificationWarning
from rrr_sm import PrivateCompanyBVAR as BVAR
from rrr_sm import PrivateCompanyMarkovSwitching as Switching
from rrr_sm.core.errors import collect_warnings
from tests.private.simulate import constant_ratio, rates, side_by_side

ONE = constant_ratio(60, 0)
MIXED = side_by_side(A=ONE, B=constant_ratio(60, 1, payout=0), C=constant_ratio(60, 2, ratio=1.2))
REGIMES = (np.arange(600) // 20 % 3 == 2).astype(int)


def test_with_a_known_ratio_the_required_return_is_the_mean_of_growth_plus_yield():
    (growth, payout), result = (
        rates(ONE),
        Switching(ONE["book"], ONE["dividend"], price_to_book=2.5).fit(),
    )
    returns = growth + payout / 2.5
    rate = result.required_return("arithmetic", annualize=False).iloc[0]
    assert_allclose(rate["estimate"], returns.mean())
    assert_allclose(
        rate[["lower", "upper"]], stats.ttest_1samp(returns, 0).confidence_interval(), 1e-6
    )
    spread = np.sqrt(np.log1p(returns.var(ddof=0) / (1 + returns.mean()) ** 2))
    lognormal = stats.lognorm(spread, scale=np.exp(result.required_return("log", False).iloc[0, 0]))
    assert_allclose(lognormal.mean(), 1 + returns.mean())
    assert_allclose(result.value().T, np.tile(2.5 * ONE["book"], (3, 1)))
    assert_allclose(result.resid, returns - returns.mean(), atol=1e-12)
    assert_allclose(result.forecast(2), growth.mean())


def test_an_estimated_ratio_is_least_squares_on_the_payout():
    (growth, payout), result = rates(ONE), Switching(ONE["book"], ONE["dividend"]).fit()
    ols = sm.OLS(growth, sm.add_constant(-payout)).fit()
    expected = [ols.params.iloc[1], ols.bse.iloc[1], *ols.conf_int().iloc[1]]
    assert_allclose(result.book_to_price.iloc[0], expected, rtol=1e-5)
    assert_allclose(result.price_to_book().iloc[0], 1 / np.array(expected)[[0, 3, 2]], rtol=1e-5)
    rate = result.required_return("arithmetic", False).iloc[0]
    assert_allclose(rate[["lower", "upper"]], ols.conf_int().iloc[0], rtol=1e-5)
    assert_allclose(result.llf, ols.llf)


def test_the_ratio_uses_the_residuals_of_non_payers_and_economic_variables():
    data = MIXED[[(column, name) for column in ("book", "dividend") for name in "AB"]].copy()
    shared = 1 + 0.02 * np.random.default_rng(3).standard_normal(60)
    data["book"] = data["book"].mul(shared.cumprod(), axis=0)
    data["dividend"] = data["dividend"].mul(pd.Series(shared.cumprod(), data.index).shift(), axis=0)
    result = Switching(data["book"], data["dividend"], economic=ONE["inflation"]).fit()
    (growth, payout), x = rates(data), ONE["inflation"].to_numpy()

    def log_determinant(p):
        errors = [
            growth["A"] - p[0] + p[1] * payout["A"],
            growth["B"] - p[2],
            x[1:] - p[3] - p[4] * x[:-1],
        ]
        return np.linalg.slogdet(np.inner(errors, errors))[1]

    best = optimize.minimize(log_determinant, [0.03, 0.5, 0.03, 1, 0.5], tol=1e-10).x
    alone = np.polyfit(-payout["A"], growth["A"], 1)[0]
    assert_allclose(result.book_to_price.loc["A", "estimate"], best[1], rtol=1e-4)
    assert abs(alone - best[1]) > 0.02
    assert result.nobs == 59


def test_regimes_and_the_ratio_are_recovered():
    data = constant_ratio(600, 4, rate=np.where(REGIMES, -0.01, 0.04))
    result = Switching(data["book"], data["dividend"], 2).fit()
    assert_allclose(result.regime_means, [0.04, -0.01], atol=0.003)
    assert_allclose(result.price_to_book()["estimate"], 2, rtol=0.1)
    assert (result.most_likely_regimes == REGIMES[1:]).mean() > 0.98
    long_run = result.required_return("arithmetic", False)["estimate"]
    assert_allclose(long_run, result.ergodic_probabilities @ result.regime_means)
    paths = (
        result.simulate(1, repetitions=40_000, rng=0)
        + result.book_to_price.iloc[0, 0] * rates(data)[1].mean()
    )
    mean, variance = result.return_moments()
    assert_allclose(
        [mean.item(), variance.iloc[0, 0]], [paths.iloc[0].mean(), paths.iloc[0].var()], rtol=0.05
    )


def test_a_switching_ratio_is_recovered_and_weighted():
    # The regime with the higher return has the lower growth.
    data = constant_ratio(600, 5, np.where(REGIMES, 4, 0.5), np.where(REGIMES, 0.03, 0.05), 0.003)
    result = Switching(data["book"], data["dividend"], 2, switching_ratio=True).fit()
    r = result.book_to_price["estimate"].to_numpy()
    assert_allclose(r, [2, 0.25], rtol=0.15)
    for filtered, kind in ((False, "smoothed"), (True, "filtered")):
        band, weights = (
            result.price_to_book(filtered=filtered),
            getattr(result, f"{kind}_marginal_probabilities"),
        )
        assert_allclose(band["estimate"].iloc[1:], weights @ (1 / r), rtol=1e-4)
        assert band["estimate"].between(band["lower"], band["upper"]).all()
    assert "revaluation" in result.summary().as_text()
    future = result.forecast_value(2, [1.0, 1.0])["estimate"]
    assert_allclose(future, result.get_forecast(2).regime_probabilities @ (1 / r))


@pytest.mark.parametrize("model", [Switching, BVAR])
def test_a_negative_ratio_is_reported_and_never_shown_as_a_value(model):
    data = constant_ratio(60, 6, ratio=-2)
    with collect_warnings():
        result = model(data["book"], data["dividend"]).fit()
    with pytest.warns(IdentificationWarning, match="price_to_book="):
        assert result.book_to_price["estimate"].item() < 0
    for table in (
        result.value,
        result.price_to_book,
        result.forecast_value,
        lambda: result.forecast_value(1, 5),
    ):
        with pytest.warns(IdentificationWarning, match="NaN"):
            assert table().isna().all(axis=None)
    with pytest.warns(IdentificationWarning):
        assert "n/a" in result.summary().tables[0].as_text()


def test_an_interval_that_reaches_zero_has_no_upper_value():
    data = constant_ratio(20, 7, noise=0.05)
    with pytest.warns(IdentificationWarning, match="reaches zero"):
        result = Switching(data["book"], data["dividend"]).fit()
    with pytest.warns(IdentificationWarning):
        assert list(result.value().iloc[-1].isna()) == [False, False, True]


def test_a_fixed_payout_share_identifies_neither_ratio_nor_return():
    dividends = 0.02 * ONE["book"].shift()
    with pytest.warns(IdentificationWarning, match="fixed share"):
        result = Switching(ONE["book"], dividends).fit()
    with pytest.warns(IdentificationWarning, match="price_to_book="):
        assert result.required_return().isna().all(axis=None)
    assert_allclose(
        BVAR(ONE["book"], dividends, price_to_book=2, price_to_book_sd=0.2)
        .fit()
        .price_to_book()["estimate"],
        2,
        1e-4,
    )


@pytest.mark.parametrize("model", [Switching, BVAR])
def test_a_non_payer_has_a_return_and_only_a_given_ratio(model):
    result = model(MIXED["book"], MIXED["dividend"]).fit()
    assert_allclose(result.required_return("arithmetic", False)["estimate"], 0.03, atol=0.006)
    with pytest.warns(IdentificationWarning, match="B paid no dividend"):
        shown = result.value()["estimate"].unstack(0).notna().all()
    assert shown.to_dict() == {"A": True, "B": False, "C": True}
    given = model(MIXED["book"], MIXED["dividend"], price_to_book={"B": 3}).fit()
    assert_allclose(given.value().loc["B", "estimate"], 3 * MIXED["book"]["B"])


def test_the_posterior_is_that_of_the_stated_prior():
    (growth, payout), result = (
        rates(ONE),
        BVAR(ONE["book"], ONE["dividend"], price_to_book=4, price_to_book_sd=0.3).fit(),
    )
    x, y, variance = np.c_[payout, np.ones(59)], growth.to_numpy(), growth.var()
    prior_mean, precision = np.array([-0.25, 0]), np.diag([variance / (0.25 * 0.3) ** 2, 1e-6])
    spread = np.linalg.inv(precision + x.T @ x)
    mean = spread @ (precision @ prior_mean + x.T @ y)
    scale = (
        variance
        + np.sum((y - x @ mean) ** 2)
        + (mean - prior_mean) @ precision @ (mean - prior_mean)
    )
    r, rate = (
        stats.t(62, m, np.sqrt(scale * s / 62))
        for m, s in zip(mean * [-1, 1], np.diag(spread), strict=True)
    )
    assert_allclose(result.book_to_price.iloc[0], [r.mean(), r.std(), *r.interval(0.95)])
    found = result.required_return("arithmetic", False).iloc[0]
    assert_allclose(
        found[["estimate", "lower", "upper"]], [rate.mean(), *rate.interval(0.95)], atol=1e-4
    )
    assert_allclose(result.return_moments()[0], rate.mean())


def test_the_filtered_posterior_learns_row_by_row():
    options = {"price_to_book_sd": 0.2, "prior": rrr_sm.MinnesotaPrior(variances=[1e-4])}
    whole, early = (BVAR(d["book"], d["dividend"], **options).fit() for d in (ONE, ONE[:20]))
    filtered = whole.price_to_book(filtered=True)
    assert_allclose(filtered.iloc[19], early.price_to_book().iloc[-1])
    assert_allclose(filtered.iloc[-1], whole.price_to_book().iloc[-1])
    assert_allclose(filtered.iloc[0, 0], 2.7)


@pytest.mark.parametrize("horizon", [None, 1, 4])
def test_the_bayesian_model_recovers_rates_and_ratios_among_other_variables(horizon):
    a, c = constant_ratio(1500, 8), constant_ratio(1500, 9, ratio=1.2, rate=0.02)
    data = side_by_side(A=a, C=c)
    result = BVAR(data["book"], data["dividend"], exog=a["x"], economic=a["inflation"]).fit(
        draws=2000
    )
    assert_allclose(
        result.price_to_book()["estimate"].groupby("company").last(), [2, 1.2], rtol=0.07
    )
    rate = result.required_return("arithmetic", False, horizon)
    assert_allclose(rate["estimate"], [0.03, 0.02], atol=0.0015)
    assert rate["std_err"].between(0.0003, 0.001).all()


def test_a_firm_belief_sets_the_geometric_rate():
    prior = rrr_sm.MinnesotaPrior(expected_return=0.09, expected_return_years=1e5)
    result = BVAR(ONE["book"], ONE["dividend"], prior=prior).fit()
    assert_allclose(result.required_return()["estimate"], 0.09, atol=1e-3)


def test_only_the_bayesian_model_takes_more_coefficients_than_rows():
    data = MIXED[:5]
    with pytest.raises(rrr_sm.InputError, match="PrivateCompanyBVAR"):
        Switching(data["book"], data["dividend"])
    with pytest.raises(rrr_sm.InputError, match="PrivateCompanyBVAR"):
        rrr_sm.PrivateCompanyStateSpace(data["book"], data["dividend"], dynamics="estimate")
    assert np.isfinite(BVAR(data["book"], data["dividend"]).fit().required_return()).all(axis=None)
