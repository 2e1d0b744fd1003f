"""The layouts of well-known sources, with invented numbers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rrr_sm
from rrr_sm import DataWarning, InputError
from tests.io.readers.samples import cells, file, first, market, table, workbook

FRENCH = """\
This file was created using the 202312 database.
It contains value- and equal-weighted returns for 2 portfolios, 1926-1927.

Missing data are indicated by -99.99 or -999.


  Average Value Weighted Returns -- Monthly
,<= 0,Lo 30
192611,   1.25, -99.99
192612,  -0.50,   2.00
192701,   0.75,   3.10


  Average Equal Weighted Returns -- Monthly
,<= 0,Lo 30
192611,   2.25, -99.99
192612,  -1.50,   4.00
192701,   1.75,   5.10

 Annual Factors: January-December
,<= 0,Lo 30
  1927,  30.25,  -999
  1928,  35.50,  12.00
  1929, -19.50,  -8.00
  1930, -31.25,  -9.00

Copyright 2023 by its author
"""
SHILLER = """\
Stock market data
,,,,,,,,,,Cyclically
,,,,,,,,,,Adjusted
,,,,Consumer,,,,Real,,Price
,S&P,,,Price,,,,Total,,Earnings
,Comp.,Dividend,Earnings,Index,Date  ,Real,Real,Return,Real,Ratio
Date,P,D,E,CPI,Fraction,Price,Dividend,Price,Earnings,CAPE
1871.08,4.5,0.25,0.4,12.5,1871.625,100.5,6.5,101.5,9.5,NA
1871.09,4.6,0.25,0.4,12.6,1871.71,101.5,6.5,102.5,9.5,NA
1871.1,4.7,0.25,0.4,12.7,1871.79,102.5,6.5,103.5,9.5,NA
1871.11,4.8,0.25,0.4,12.8,1871.875,103.5,6.5,104.5,9.5,18.5
1871.12,4.9,,,12.9,1871.96,104.5,,105.5,,18.75
,Dec price is Dec 1st close,,,Dec CPI estimated
"""
MORNINGSTAR = """\
Growth Profitability and Financial Ratios for Oak Mills
Financials
,2020-09,2021-09,2022-09,TTM
Revenue USD Mil,"1,200","1,500","1,800","1,900"
Gross Margin %,,,,
Net Income USD Mil,100,150,200,210
Earnings Per Share USD,1.00,1.50,2.00,2.10
Dividends USD,0.20,0.25,0.30,0.31
Shares Mil,100,100,100,100
Book Value Per Share * USD,5.00,6.00,7.50,7.75

Key Ratios -> Profitability
Margins % of Sales,2020-09,2021-09,2022-09,TTM
Revenue,100.00,100.00,100.00,100.00

Key Ratios -> Growth
,2020-09,2021-09,2022-09,Latest Qtr
Revenue %
Year over Year,5.50,25.00,20.00,4.00
EPS %
Year over Year,6.50,50.00,33.33,3.00

Key Ratios -> Financial Health
Balance Sheet Items (in %),2020-09,2021-09,2022-09,Latest Qtr
Total Stockholders' Equity,60.00,55.00,52.00,51.00
"""
BRITISH = """\
Oak Mills Limited
Profit and loss account for the year ended 31 March 2023
,Notes,2023,2022
,,£'000,£'000
Turnover,2,"5,400","4,900"
(Loss)/profit for the financial year,,310,(45)

Balance sheet as at 31 March 2023
,Notes,2023,2022
,,£'000,£'000
Capital and reserves
Called up share capital,9,200,100
Profit and loss account,,"1,300",990
{},,"1,500","1,090"
Issue of shares,9,100,-
"""
BOOKKEEPING = """\
Oak Mills LLC
Balance Sheet
"As of December 31, 2023"
,,,"Dec 31, 22",,"Dec 31, 23"
LIABILITIES & EQUITY
,Equity
,,Owner's Equity,"1,000.00",,"1,000.00"
,,Retained Earnings,200.00,,500.00
,,Net Income,300.00,,450.00
,Total Equity,,"$1,500.00",,"$1,950.00"
TOTAL LIABILITIES & EQUITY,,,"$3,000.00",,"$3,300.00"

"Monday, Jan 15, 2024 10:15:00 AM GMT-8 - Accrual Basis"
"""


def test_several_tables_in_one_file():
    with pytest.warns(DataWarning, match="several tables.*Average Equal Weighted"):
        found = table(FRENCH)
    assert list(found.index.astype(str)) == ["1926-11", "1926-12", "1927-01"]
    assert_array_equal(found, [[1.25, np.nan], [-0.5, 2], [0.75, 3.1]])
    assert_array_equal(table(FRENCH, table=0), found)
    assert_array_equal(table(FRENCH, table=1)["Lo 30"], [np.nan, 4, 5.1])
    assert_array_equal(table(FRENCH, table=2)["Lo 30"].loc["1927":"1928"], [np.nan, 12])
    for position, cause in (3, "has 3 table"), (-1, "table"), ("a", "table"):
        with pytest.raises(InputError, match=cause):
            table(FRENCH, table=position)


def test_a_header_that_comes_again_over_further_rows_is_the_same_table():
    assert len(table("Year,x\n2001,1\n2002,2\n\nPage 2\nYear,x\n2003,3\n")) == 3
    assert len(table("Year,x\n2001,1\n2002,2\n\nYear,x\n2002,2\n2003,3\n")) == 3
    assert table("Year,Ticker,x\n2001,A,1\n\nYear,Ticker,x\n2001,B,2\n").shape == (1, 2)


def test_statements_under_other_years_are_another_table():
    text = "Item,2021,2022\nBook value,5,6\n\nItem,2022,2021\nEarnings,2,1\n"
    with pytest.warns(DataWarning, match="several tables"):
        assert list(table(text)) == ["Book value"]
    assert table(text, table=1)["Earnings"].tolist() == [1, 2]


def test_codes_for_no_value():
    rows = "Year,x\n2001,-999\n2002,-9.5\n2003,-999\n"
    assert table(rows + "Note: -999 means not available.\n")["x"].sum() == -9.5
    with pytest.warns(DataWarning, match="-999 several times"):
        table(rows)


@pytest.mark.parametrize("as_workbook", [False, True])
def test_shillers_layout(as_workbook):
    def source():
        book = workbook(Disclaimer=[["No warranty."]], Data=cells(SHILLER))
        return book if as_workbook else file(SHILLER)

    found = rrr_sm.read_table(source())
    assert found.index.equals(pd.period_range("1871-08", "1871-12", freq="M"))
    assert found["P"].tolist() == [4.5, 4.6, 4.7, 4.8, 4.9]
    assert found[["Real Price", "Real Total Return Price"]].iloc[0].tolist() == [100.5, 101.5]
    with pytest.raises(InputError, match="columns="):
        rrr_sm.read_market_data(source())
    data = rrr_sm.read_market_data(source(), columns={"price": "P"}, adjusted=True)
    assert first(data.prices)[0] == 4.5


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("yyyyq", ["18713", "18714", "18721"]),
        ("yyyyqq", ["187103", "187104", "187201"]),
        ("Date", ["1871.3", "1871.4", "1872.1"]),
    ],
)
def test_numbered_quarters(header, labels):
    found = table(f"{header},x\n" + "".join(f"{label},1.5\n" for label in labels))
    assert list(found.index.astype(str)) == ["1871Q3", "1871Q4", "1872Q1"]


@pytest.mark.parametrize("labels", [["18713", "18714"], ["2019.1", "2020.1"]])
def test_numbers_that_may_be_quarters_are_asked_about(labels):
    with pytest.raises(InputError, match="may be a quarter"):
        table("Date,x\n" + "".join(f"{label},1.5\n" for label in labels))


@pytest.mark.parametrize(
    "form",
    [
        "Jan - Dec 20{}",
        "Jan - Dec {}",
        "January-December, 20{}",
        "Jan 1 - Dec 31, 20{}",
        "1 Jan 20{0} to 31 Dec 20{0}",
        "Year ended 31 December 20{}",
        "12 Months Ended Dec. 31, 20{}",
        "As at 31/12/20{}",
        "31 Dec 20{} (restated)",
    ],
)
def test_headings_of_statements(form):
    found = table(f'Oak\nAs of May 5, 2024\n,"{form.format(21)}","{form.format(22)}"\nx,1,2\n')
    assert list(found.index.astype(str)) == ["2021-12-31", "2022-12-31"]


def test_spans_that_start_together_are_totals_to_date():
    data = market(",Jan - Mar 2021,Jan - Jun 2021,Jan - Sep 2021\nRevenue,10,25,45\n")
    assert first(data.revenue) == [10, 15, 20]
    assert first(market(",Apr 2020 - Mar 2021,Apr 2021 - Mar 2022\nSales,9,10\n").revenue) == [
        9,
        10,
    ]


def test_morningstars_key_ratios():
    data = market(MORNINGSTAR)
    tables = data.book_values, data.dividends, data.earnings, data.revenue
    expected = [[5, 6, 7.5], [0.2, 0.25, 0.3], [1, 1.5, 2], [12, 15, 18]]
    assert_allclose([first(each) for each in tables], expected)
    assert "'TTM'" in repr(data)
    with pytest.warns(DataWarning, match="TTM"):
        assert table(MORNINGSTAR)["EPS %: Year over Year"].tolist() == [6.5, 50, 33.33]


@pytest.mark.parametrize(
    "equity", ["Total shareholders' funds", "Capital and reserves", "Members’ equity", "Net assets"]
)
def test_british_accounts(equity):
    data = market(BRITISH.format(equity))
    tables = data.book_values, data.earnings, data.revenue, data.capital_raised
    assert [first(each) for each in tables] == [[1090, 1500], [-45, 310], [4900, 5400], [0, 100]]


@pytest.mark.parametrize("years", [",2023,,2022,", ",,2023,,2022"])
def test_two_columns_for_each_year(years):
    text = f"{years}\nStocks,300,,250,\nCash,150,,100,\nNet assets,,450,,350\n"
    assert first(market(text).book_values) == [350, 450]


def test_a_bookkeeping_export():
    data = market(BOOKKEEPING)
    assert (first(data.book_values), first(data.earnings)) == ([1500, 1950], [300, 450])


def test_items_that_take_their_meaning_from_a_heading():
    text = (
        '"(In millions, except per share amounts)"\n,2022,2023\nNet income,90,120\n'
        "Earnings per share:\nBasic,0.95,1.25\nDiluted,0.9,1.2\nBook value per share,8,9\n"
    )
    assert first(market(text).earnings) == [0.9, 1.2]


@pytest.mark.parametrize("date", ["2023", "31/12/2023", "FY23"])
def test_one_statement_is_enough(date):
    data = market(f"Item,{date}\nRevenue,5400\nNet income,310\nTotal equity,1850\n")
    assert (data.revenue.index[0].year, first(data.book_values)) == (2023, [1850])


def test_a_short_table_of_years_before_one_of_months():
    years, months = (
        range(1990, 2000),
        pd.period_range("1990", periods=30, freq="M").strftime("%Y%m"),
    )
    blocks = (
        f"Table {k}\n,Mills,Mines\n" + "".join(f"{label},{k}.5,2.5\n" for label in labels)
        for k, labels in enumerate([years, years, months])
    )
    text = "\n".join(blocks)
    found = [table(text, table=k)["Mills"] for k in range(3)]
    assert [(len(each), each.mean()) for each in found] == [(10, 0.5), (10, 1.5), (30, 2.5)]
