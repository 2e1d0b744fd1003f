"""Real statements get sound rates and no false alarms. The tests need RRR_SM_DATA."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from tests.benchmarks.discount import firms
from tests.discount import oracle


@pytest.fixture(scope="module")
def tidy(data_dir):
    return firms.tidy_firms()


def test_151_firms_get_the_formulas_rates_and_no_warning(tidy):
    result = rrr_sm.cost_of_equity(**firms.wide(tidy), riskless=0.03)
    compared = 0
    for row, (_, own) in enumerate(tidy.groupby("firm")):
        recent = own.tail(21)
        paid = recent["dividend"].tail(8)
        if recent["earnings"].notna().all() and (paid > 0).nunique() == 1:
            figures = oracle.figures({item: recent[item] for item in firms.ITEMS.values()}, 4)
            assert_allclose(oracle.found(result, row), oracle.rates(figures, 0.03), rtol=1e-9)
            compared += 1
    assert compared > 120


def test_their_annual_statements_give_nearly_the_same_rates(tidy):
    quarterly, annual = (
        rrr_sm.cost_of_equity(**firms.wide(panel), riskless=0.03).methods["forward"]
        for panel in (tidy, firms.annual(tidy))
    )
    assert_allclose(annual, quarterly, atol=0.005)


def test_every_uncleaned_firm_gets_a_rate_above_the_yield(data_dir):
    result = firms.results(firms.all_firms())
    rates = result.by_date
    assert result.required_return()["estimate"].count() == 606
    assert rates.sub(firms.long_yield().asof(rates.index), axis=0).min().min() > 0


def test_a_daily_download_beside_annual_accounts(data_dir):
    accounts, path = rrr_sm.datasets.three_companies_accounts(), "exports/yahoo_prices_JNJ.csv"
    own = {
        item: getattr(accounts, item)["JNJ"] for item in ("dividends", "book_values", "earnings")
    }
    daily = rrr_sm.cost_of_equity(rrr_sm.read_market_data(data_dir / path), **own, riskless=0.015)
    close = pd.read_csv(data_dir / path, index_col="Date")["Close"]["2021-12-31"]
    expected = oracle.rates((close, 28.2, 4.19, 5.006, 22.85), 0.015)
    assert_allclose(daily.by_date["2021-12-31"], expected[3])
