"""A column's unit, span and basis are used wherever columns meet."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rrr_sm import DataWarning, InputError
from tests.io.readers.samples import file, first, market

QUARTERS = pd.date_range("2021-03-31", periods=7, freq="QE").date


def rows(header, *columns, days=QUARTERS):
    lines = (",".join(map(str, row)) for row in zip(days, *columns, strict=False))
    return "\n".join([f"Date,{header}", *lines, ""])


@pytest.mark.parametrize(
    ("prices", "paid", "amount"),
    [
        (rows("Close (GBp)", [600, 600]), rows("Dividend (GBP)", [0, 0.15]), 15),
        (rows("Close (£)", [6, 6]), rows("Dividend (pence)", [0, 15]), 0.15),
        (rows("Close", ["£6", "£6"]), rows("Amount", ["0p", "15p"]), 0.15),
        (rows("Close USD", [6, 6]), rows("Dividend in cents", [0, 15]), 0.15),
        (rows("Close GBX", [600, 600]), rows("Amount,Currency", [0, 0.15], ["GBP"] * 2), 15),
        ("Currency in GBp\n" + rows("Close", [600, 600]), rows("Dividend £", [0, 0.15]), 15),
        (rows("Close (CAD)", [6, 6]), rows("Amount", ["$0", "$0.15"]), 0.15),
    ],
)
def test_scales_are_converted_across_files(prices, paid, amount):
    data = market(prices, dividends=file(paid))
    assert first(data.dividends)[1] == pytest.approx(amount)
    assert_allclose(first(data.log_returns()), [np.log(1.025)])


@pytest.mark.parametrize(
    ("price", "dividend"),
    [("Close (GBp)", "Dividend"), ("Close (GBp)", "Dividend (USD)"), ("Close", "Dividends ($m)")],
)
def test_units_that_cannot_be_matched_are_named(price, dividend):
    with pytest.warns(DataWarning, match="different units"):
        market(rows(price, [600, 600]), dividends=file(rows(dividend, [0, 1])))


def test_thousands_beside_millions():
    balance = "Balance sheet (in thousands)\n,2021,2022\nTotal equity,5000,6000\n"
    data = market(balance, accounts=file(",2021,2022\nNet income (USD m),0.5,0.75\n"))
    assert first(data.earnings) == [500, 750]


def test_a_total_beside_a_share_price_is_named():
    with pytest.warns(DataWarning, match="per share or all in total"):
        market(rows("Adj Close,Total equity", [5, 6], [900, 950]))
    data = market(
        rows("Cap,Total equity", [5, 6], [9, 10]).replace("Cap", "Market cap"),
        columns={"price": "Market cap"},
        adjusted=True,
    )
    assert first(data.book_values) == [9, 10]


@pytest.mark.parametrize("header", ["Equity (%)", "Equity in %", "Total equity (% of assets)"])
def test_equity_in_percent_is_never_a_book_value(header):
    assert first(market(rows(f"{header},BVPS", [60, 55], [5, 6])).book_values) == [5, 6]
    with pytest.raises(InputError, match="in percent"):
        market(rows(header, [60, 55]))


@pytest.mark.parametrize("header", ["Dividend TTM", "Dividends (LTM)", "Trailing 12m dividend"])
def test_a_trailing_year_is_used_only_where_the_rows_are_years(header):
    prices, paid = [50, 50, 50], [2, 2, 2]
    with pytest.raises(InputError, match="trailing"):
        market(rows("Close", prices), dividends=file(rows(header, paid)))
    with pytest.warns(DataWarning, match="may lack dividends") as caught:
        assert market(rows(f"Close,{header}", prices, paid)).dividends is None
    assert "trailing" in str(caught[0].message)
    yearly = rows(f"Close,{header}", prices, paid, days=[2020, 2021, 2022])
    assert first(market(yearly).dividends) == paid


def test_totals_for_the_year_to_date():
    def read(totals):
        return first(market(rows("Close,Dividend YTD", [50] * 7, totals)).dividends)

    assert read([1, 2, 3, 5, 2, 4, 6]) == [1, 1, 1, 2, 2, 2, 2]
    # A fiscal year that ends in June: the first total covers three quarters.
    assert_allclose(read([3, 4, 1, 2, 3, 5, 2]), [np.nan, 1, 1, 1, 1, 2, 2])
    with pytest.raises(InputError, match="year to date"):
        read([1, 2, 1, 2, 1, 2, 3])


@pytest.mark.parametrize("special", [0.5, 3])
def test_dividends_of_one_date_are_added(special):
    days = QUARTERS[[1, 1]]
    paid = rows("Type,Amount", ["Regular", "Special"], [0.5, special], days=days)
    data = market(rows("Close", [50, 50]), dividends=file(paid))
    assert first(data.dividends) == [0.5 + special]


def test_a_dividend_that_is_listed_twice():
    def read(amounts):
        paid = rows("Amount", amounts, days=QUARTERS[[1, 1]])
        return first(market(rows("Close", [50, 50]), dividends=file(paid)).dividends)

    assert read([0.5, 3]) == [3.5]
    with pytest.warns(DataWarning, match="twice at 2021-06-30"):
        assert read([0.5, 0.5]) == [1]
    with pytest.raises(InputError, match="differs"):
        read([0.5, 0.5001])


def test_capital_that_is_not_read_is_told():
    with pytest.warns(DataWarning, match="'Equity injection' was not read"):
        market(rows("Book value,Equity injection", [5, 6], [0, 1]))
