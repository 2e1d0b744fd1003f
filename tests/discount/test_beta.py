import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rrr_sm
from rrr_sm import DataWarning, InputError, market_beta, relever_beta

MARKET = rrr_sm.log_returns(rrr_sm.datasets.market_index())


def slope(returns, market, riskless=0):
    return stats.linregress(np.expm1(market) - riskless, np.expm1(returns) - riskless)


def test_the_three_companies(returns):
    table = market_beta(returns, MARKET)
    assert list(table) == ["estimate", "std_err", "lower", "upper", "raw", "nobs"]
    assert_allclose(table["raw"], [0.4578, 0.6957, 1.8187], atol=5e-5)
    for name in returns:
        fit = slope(returns[name], MARKET)
        precision = 1 / 0.25 + 1 / fit.stderr**2
        mean, sd = (1 / 0.25 + fit.slope / fit.stderr**2) / precision, precision**-0.5
        expected = [mean, sd, *stats.norm.interval(0.95, mean, sd), fit.slope, 127]
        assert_allclose(table.loc[name], expected)
    assert_allclose(market_beta(returns.to_numpy(), MARKET.to_numpy(), 0.04), table)


def test_a_moving_yield_is_taken_off_both_sides(returns):
    yields = pd.Series(np.linspace(0.08, 0.01, 127), returns.index)
    expected = slope(returns["PEP"], MARKET, (1 + yields) ** 0.25 - 1).slope
    assert_allclose(market_beta(returns["PEP"], MARKET, yields)["raw"], expected)


def test_years_counts_back_from_each_companys_own_end(returns):
    returns.loc["2016":, "PEP"] = np.nan
    table = market_beta(returns, MARKET[::-1], years=5)
    assert list(table["nobs"]) == [20, 20, 20]
    for name, span in {"JNJ": slice("2017", None), "PEP": slice("2011", "2015")}.items():
        assert_allclose(table["raw"][name], slope(returns[name][span], MARKET[span]).slope)


def test_daily_returns_are_added_up_over_the_other_sides_months():
    rng = np.random.default_rng(0)
    days = pd.bdate_range("2018-01-01", "2021-12-31")
    market = pd.Series(rng.normal(0, 0.01, len(days)), days)
    share = 1.3 * market + rng.normal(0, 0.01, len(days))
    monthly_share, monthly_market = (each.resample("ME").sum() for each in (share, market))
    expected = slope(monthly_share[1:], monthly_market[1:]).slope
    assert_allclose(market_beta(share, monthly_market)["raw"], expected)
    assert_allclose(market_beta(monthly_share, market)["raw"], expected)


def test_a_company_with_too_few_returns_has_no_beta(returns):
    returns.iloc[2:, 1] = np.nan
    with pytest.warns(DataWarning, match="no beta for 'PEP'"):
        assert list(market_beta(returns, MARKET)["estimate"].isna()) == [False, True, False]


def test_mistakes_are_named(returns):
    wrong = {
        "returns of .* looks like prices": (rrr_sm.datasets.three_companies(), MARKET),
        "market of .* in percent": (returns, 100 * MARKET),
        "Give only one": (returns, returns),
        "must vary": (returns, 0 * MARKET),
        "not a percentage": (returns, MARKET, 4),
    }
    for message, arguments in wrong.items():
        with pytest.raises(InputError, match=message):
            market_beta(*arguments)
    with pytest.warns(DataWarning, match="cover different days"):
        market_beta(returns, MARKET.set_axis(MARKET.index + pd.offsets.MonthEnd()))
    with pytest.warns(DataWarning, match="about 24 days"):
        market_beta(returns.to_period("Q"), MARKET)
    market_beta(returns.to_period("Q"), MARKET.to_period("Q").to_timestamp(how="end"))


def test_relevering_keeps_the_beta_of_the_business():
    # The business is worth the equity plus the debt less its tax shield, and only equity has risk.
    business = 1.2 * 100 / (100 + 50 - 0.3 * 50)
    assert_allclose(relever_beta(1.2, 50 / 100, tax_rate=0.3), business)
    other = relever_beta(1.2, 50 / 100, 80 / 40, 0.3)
    assert_allclose(other * 40 / (40 + 80 - 0.3 * 80), business)


def test_relevering_takes_the_table_and_matches_peers_by_name(returns):
    table = market_beta(returns, MARKET)
    betas = relever_beta(table, {"JPM": 1, "JNJ": 0, "PEP": 0.25})
    assert_allclose(betas[table.index], table["estimate"] / [1, 1.25, 2])


def test_relevering_checks_its_ratios():
    with pytest.raises(InputError, match="debt_to_equity"):
        relever_beta(1, -0.5)
    with pytest.raises(InputError, match="is 21%"):
        relever_beta(1, 0.5, tax_rate=21)
    with pytest.warns(DataWarning, match="divide by 100"):
        relever_beta(1, 50)
