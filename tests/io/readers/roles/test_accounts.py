"""Earnings, revenue, capital raised and traded prices, from one file or from several."""

from dataclasses import replace

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm import DataWarning, InputError
from rrr_sm.io.readers import provenance
from tests.io.readers.samples import DAILY, WITH_DIVIDENDS, file, first, market

BALANCE = "Item,2019,2020\nTotal assets,9000,9500\nTotal equity,4000,-500\nShares,100,125\n"
INCOME = "Item,2019,2020\nRevenue,8000,9000\nCost of sales,70,80\nNet income,600,-250\n"
CASH = "Item,2019,2020\nNet income,600,-250\nCash dividends paid,-200,-250\nBuybacks,-50,\n"


def test_the_released_constructor_keeps_its_order():
    prices, paid, book = (pd.DataFrame({"A": [value]}) for value in (1.0, 2.0, 3.0))
    data = rrr_sm.MarketData(prices, paid, book, ("a note",))
    assert (first(data.book_values), data.notes, data.earnings) == ([3], ("a note",), None)
    assert provenance(data).paid is paid


def test_losses_and_negative_book_values_are_read():
    data = market("Year,Equity,Profit/(loss) for the year,Turnover\n2020,-5,(8),90\n2021,0,5,95\n")
    assert [first(t) for t in (data.book_values, data.earnings, data.revenue)] == [
        [-5, 0],
        [-8, 5],
        [90, 95],
    ]
    assert first(market("Year,Revenue,Net loss\n2020,90,8\n").earnings) == [-8]


@pytest.mark.parametrize("buyback", ["30", "(30)"])
def test_capital_raised_is_issues_less_buybacks(buyback):
    rows = f"Book value,900,950,990\nIssue of shares,,100,\nPurchase of own shares,,{buyback},-\n"
    assert first(market(",2019,2020,2021\n" + rows).capital_raised) == [0, 70, 0]


def test_the_new_roles_can_be_named():
    roles = {"earnings": "e", "revenue": "r", "capital_raised": "c"}
    data = market("Year,e,r,c\n2020,1,2,3\n", columns=roles)
    assert [first(t) for t in (data.earnings, data.revenue, data.capital_raised)] == [[1], [2], [3]]


def test_the_turnover_of_a_days_trading_is_not_revenue():
    assert market("Date,Adj Close,Turnover\n2020-01-31,5,9000\n").revenue is None


def test_a_bad_column_of_earnings_does_not_cost_the_prices():
    with pytest.warns(DataWarning, match="'tbc' under 'EPS'.*left out"):
        data = market("Year,Adj Close,EPS\n2019,5,1\n2020,6,1\n2021,7,tbc\n")
    assert (first(data.prices), data.earnings) == ([5, 6, 7], None)


def test_the_traded_close_and_the_dividends_paid_are_kept_beside_an_adjusted_price():
    data = market("Date,Close,Adj Close,Dividend\n2021-03-15,50,49,0\n2021-03-16,49,49,1\n")
    assert (first(data.prices), first(data.traded_prices)) == ([49, 49], [50, 49])
    assert data.dividends is None
    assert (first(provenance(data).paid), provenance(data).adjusted) == ([0, 1], {"company"})
    assert market(WITH_DIVIDENDS, adjusted=True).traded_prices is None
    plain = market(WITH_DIVIDENDS)
    assert plain.traded_prices.equals(plain.prices)
    assert first(provenance(replace(plain, dividends=2 * plain.dividends)).paid)[0] == 0.62


def test_statements_in_several_files_make_one_company():
    data = market(BALANCE, accounts=[file(INCOME), file(CASH)])
    tables = data.book_values, data.earnings, data.revenue, data.dividends, data.capital_raised
    expected = [[4000, -500], [600, -250], [8000, 9000], [200, 250], [-50, 0]]
    assert [first(table) for table in tables] == expected


def test_totals_beside_a_price_are_divided_by_the_shares():
    data = market(DAILY, accounts=[file(INCOME), file(BALANCE), file(CASH)])
    assert_allclose([first(data.book_values), first(data.earnings)], [[40, -4], [6, -2]])
    assert_allclose([first(data.revenue), first(provenance(data).paid)], [[80, 72], [2, 2]])
    assert provenance(data).units["earnings"].per_share


def test_total_dividends_are_never_added_to_a_price():
    with pytest.warns(DataWarning, match="different units"):
        data = market(DAILY, accounts=file(CASH), adjusted=False)
    assert data.dividends is None


def test_reports_of_several_years_are_joined_and_compared():
    earlier = "Item,2018,2019\nRevenue,7000,{}\n"
    assert first(market(INCOME, accounts=file(earlier.format(8000))).revenue) == [7000, 8000, 9000]
    with pytest.warns(DataWarning, match="differ at 2019"):
        market(INCOME, accounts=file(earlier.format(7500)))


def test_accounts_find_their_companies():
    sources = {"A": file(DAILY), "B": file(DAILY)}
    eps = "Year,EPS,Margin\n2020,{},7\n".format
    data = rrr_sm.read_market_data(sources, accounts={"b": [file(eps(2))], "A": file(eps(1))})
    assert data.earnings.iloc[0].to_dict() == {"A": 1, "B": 2}
    with pytest.raises(InputError, match="accounts as a dict"):
        rrr_sm.read_market_data({"A": file(DAILY), "B": file(DAILY)}, accounts=file(eps(1)))


def test_a_named_header_may_be_in_any_file_but_must_be_in_one():
    data = market(DAILY, accounts=file("Year,x\n2020,4\n"), columns={"earnings": "x"})
    assert first(data.earnings) == [4]
    with pytest.raises(InputError, match="No file has the column 'y'"):
        market(DAILY, accounts=file("Year,EPS\n2020,4\n"), columns={"revenue": "y"})


def test_files_and_warnings_are_remembered(tmp_path):
    paths = tmp_path / "OAK.csv", tmp_path / "eps.csv"
    paths[0].write_text("Date,Close\n2021-03-15,50\n")
    paths[1].write_text("Year,EPS\n2020,4\n")
    with pytest.warns(DataWarning) as caught:
        data = rrr_sm.read_market_data(paths[0], accounts=paths[1])
    assert data._origin.files == tuple(map(str, paths))
    assert data._origin.warnings == (str(caught[0].message),)
    assert provenance(data).files["earnings"] == ("eps.csv",)
