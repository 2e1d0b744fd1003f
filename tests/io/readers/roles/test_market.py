"""Which columns read_market_data takes, and how it treats dividends."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm import DataWarning, InputError
from tests.io.readers.samples import (
    ACCOUNTS,
    COMPANIES,
    DAILY,
    GROUPED,
    WIDE,
    WITH_DIVIDENDS,
    file,
    first,
    market,
)

PAID = "Date,Dividends\n2021-03-13 00:00:00-05:00,6.5\n2021-06-11 00:00:00-04:00,6.5\n"
HISTORY = "Date,Close,Dividends,Stock Splits\n2021-03-15,50,0,0\n2021-03-16,51,0.4,0\n"


def test_the_adjusted_price_is_taken_and_named(tmp_path):
    (tmp_path / "OAK.csv").write_text(DAILY)
    data = rrr_sm.read_market_data(tmp_path / "OAK.csv")
    assert data.log_returns()["OAK"].sum() == pytest.approx(np.log(1221.36 / 1190.12))
    assert data.dividends is data.book_values is None
    assert "prices from 'Adj Close'" in data.notes[0]
    assert data.notes[0] in repr(data)


def test_dividends_are_added_to_an_unadjusted_price():
    data = market(WITH_DIVIDENDS)
    assert_allclose(first(data.log_returns())[:2], np.log([42.06 / 48.2, 45.43 / 41.75]))
    assert "Dividends are added" in repr(data)


@pytest.mark.parametrize(
    "text",
    [
        HISTORY,
        "date,close,adjusted close,dividend amount\n2021-03-15,60,50,0\n2021-03-16,61,51,0.4\n",
        "Date,Price (dividend-adjusted),Dividend\n2021-03-15,50,0\n2021-03-16,51,0.4\n",
        "Adjusted for splits and dividends\nDate,Price,Div\n2021-03-15,50,0\n2021-03-16,51,0.4\n",
        ",,Adj,\nDate,Close,Close,Div\n2021-03-15,60,50,0\n2021-03-16,61,51,0.4\n",
        "Price,Close,Volume\nTicker,OAK,OAK\nDate,,\n2021-03-15,50,9\n2021-03-16,51,9\n",
    ],
)
def test_dividends_are_not_counted_twice(text):
    data = market(text)
    assert data.dividends is None
    assert_allclose(first(data.log_returns()), [np.log(51 / 50)])


def test_the_user_can_say_whether_prices_are_adjusted():
    assert_allclose(first(market(HISTORY, adjusted=False).log_returns()), [np.log(51.4 / 50)])
    assert market(WITH_DIVIDENDS, adjusted=True).dividends is None
    assert first(market(DAILY, adjusted=False).prices)[0] == 1215.4


def test_a_dividend_file_goes_with_the_unadjusted_price():
    returns = first(market(DAILY, dividends=file(PAID)).log_returns())
    assert_allclose(returns[1:3], np.log([1221.6 / 1238.15, (1229.85 + 6.5) / 1221.6]))
    with pytest.warns(DataWarning, match="already allow for dividends"):
        assert market(HISTORY, dividends=file(PAID)).dividends is None


def test_dividends_for_fewer_years_than_the_prices():
    prices = "Date,Close\n" + "".join(f"{year}-12-31,50\n" for year in range(2015, 2021))
    paid = "Date,Dividend\n" + "".join(f"2020-{month:02}-15,0.4\n" for month in (2, 5, 8, 11))
    with pytest.warns(DataWarning, match="run from 2020-02-15 .* prices from 2015-12-31"):
        market(prices, dividends=file(paid))
    assert len(market(prices, dividends=file(paid + "2016-01-01,0\n")).dividends) == 5


def test_one_company_picked_from_many_keeps_its_name():
    assert list(market(WIDE, columns={"price": "Oak Mills"}, adjusted=True).prices) == ["Oak Mills"]


def test_a_dividend_goes_by_its_ex_date():
    paid = "Payment Date,Ex/EFF Date,Type,Cash Amount\n04/20/2021,03/15/2021,Cash,$6.50\n"
    data = market(DAILY, dividends=file(paid), columns={"date": "Date"})
    assert data.dividends.iloc[:, 0].to_dict() == {pd.Timestamp("2021-03-15"): 6.5}


@pytest.mark.parametrize("title", ["", "Adjusted for splits\n", "Not adjusted for dividends\n"])
def test_prices_that_may_lack_dividends_warn_once(title):
    with pytest.warns(DataWarning, match="may lack dividends") as caught:
        data = market(title + WIDE)
    assert len(caught) == 1
    assert list(data.log_returns()) == ["Oak Mills", "Brûlé SA"]


def test_dividends_alone_give_no_returns():
    data = market(PAID)
    assert data.prices is None
    with pytest.raises(InputError, match="no prices"):
        data.log_returns()


def test_an_unknown_price_is_asked_for():
    rows = "".join(f"2020-{month:02}-01,{100 + month},4,7\n" for month in range(1, 13))
    text = f"Date,IDX,Dividend,Real Price\n{rows}2021-01-01,113,4,7\n"
    with pytest.raises(InputError, match="columns="):
        market(text)
    data = market(text, columns={"price": "idx"})
    assert first(data.prices)[0] == 101
    with pytest.warns(DataWarning, match="implausible"):
        data.log_returns()


def test_every_role_can_be_named():
    text = "w,who,p,d,b,Close\n2020Q1,A,2,0.1,1,9\n2020Q1,B,3,0.2,4,9\n"
    roles = {"date": "w", "company": "who", "price": "p", "dividend": "d", "book_value": "b"}
    data = market(text, columns=roles)
    assert [t.at["2020Q1", "B"] for t in (data.prices, data.dividends, data.book_values)] == [
        3,
        0.2,
        4,
    ]


def test_tickers_that_are_also_headers():
    assert list(market("Date,HD,LOW\n2020-01-31,1,2\n", adjusted=True).prices) == ["HD", "LOW"]
    text = "Date,KO,DPS\n2020-01-31,1,2\n"
    with pytest.raises(InputError, match="list of headers"):
        market(text)
    data = market(text, columns={"price": ["KO", "DPS"]}, adjusted=True)
    assert (list(data.prices), data.dividends) == (["KO", "DPS"], None)


@pytest.mark.parametrize(
    "text",
    [
        "Date,A Close,A Dividend,B Close,B Dividend\n2020-01-31,10,1,20,2\n",
        "Date,price_A,dividend_A,price_B,dividend_B\n2020-01-31,10,1,20,2\n",
        "Date,A,A dividend,B,B dividend\n2020-01-31,10,1,20,2\n",
        ",A,,B,\nDate,Close,Dividend,Close,Dividend\n2020-01-31,10,1,20,2\n",
        ",Prices,,Dividends,\nDate,A,B,A,B\n2020-01-31,10,20,1,2\n",
        "Ticker,A,A,B,B\nPrice,Close,Dividends,Close,Dividends\nDate,,,,\n2020-01-31,10,1,20,2\n",
        "Symbol,Name,Date,Close,Dividend\nA,Ash,2020-01-31,10,1\nB,Box,2020-01-31,20,2\n",
        "Firm,Item,2019,2020\nA,Price,9,10\nA,Dividend,1,1\nB,Price,19,20\nB,Dividend,2,2\n",
    ],
)
def test_layouts_of_several_companies(text):
    data = market(text)
    assert data.prices.iloc[-1].to_dict() == {"A": 10, "B": 20}
    assert data.dividends.iloc[-1].to_dict() == {"A": 1, "B": 2}


def test_company_names_stay_text():
    rows = "".join(f"2020-01-31,{name},5\n" for name in ("NA", "0700", "=1+1", "TRUE"))
    assert list(market("Date,Ticker,Adj Close\n" + rows).prices) == ["NA", "0700", "=1+1", "TRUE"]
    assert list(market(GROUPED).prices) == ["OAK", "LOW"]
    assert list(market(",7203,6758\n2020-01-31,1,2\n", adjusted=True).prices) == ["7203", "6758"]


def test_a_company_column_is_found_without_its_header():
    with pytest.warns(DataWarning, match="'Who' was taken to name companies"):
        assert list(market(COMPANIES.replace("Company", "Who")).prices) == ["Brûlé SA", "Oak Mills"]
    rows = "".join(f"{year},Book value,9\n{year},Dividends,1\n" for year in (2019, 2020, 2021))
    with pytest.raises(InputError, match="one to a row"):
        market("Year,Item,Value\n" + rows)


def test_a_companys_name_may_change_its_case():
    assert market(COMPANIES.replace("Oak Mills,17.8", "OAK MILLS,17.8")).prices.shape == (3, 2)


def test_a_dash_is_a_dividend_of_nothing():
    assert first(market(ACCOUNTS.replace("-60", "-")).dividends) == [95, 110.25, 0, 120]


@pytest.mark.parametrize("header", ["Dividends to owners,Staff", "Dividend,Special dividend"])
def test_a_column_that_may_be_dividends_is_not_passed_over_in_silence(header):
    with pytest.warns(DataWarning, match="was not read. If it is dividends"):
        market(f"Year,Book value,{header}\n2020,900,5,7\n")


def test_accounts():
    data = market(ACCOUNTS)
    assert data.prices is None
    assert first(data.book_values) == [1850, 1985.5, 2040, 2210]
    assert first(data.dividends) == [95, 110.25, -60, 120]
    typed = ',FY2019,FY2020\nTotal equity,"11,200","12,050"\nDividends paid,"(1,234)","(1,300)"\n'
    with pytest.warns(DataWarning, match="Every dividend .* negative"):
        assert first(market(typed).dividends) == [-1234, -1300]


def test_amounts_per_share_and_in_total_are_not_mixed():
    data = market("Year,Total equity,Dividends per share,Dividends paid\n2020,900,0.5,50\n")
    assert first(data.dividends) == [50]
    for header in "Total equity,DPS", "Price,Dividend (cents)", "Price (EUR),Dividend ($)":
        with pytest.warns(DataWarning, match="different units"):
            market(f"Year,{header}\n2020,900,5\n")


@pytest.mark.parametrize("header", ["Dividend (%)", "Dividend yield", "Dividend (TTM)"])
def test_a_yield_is_not_a_dividend(header):
    with pytest.warns(DataWarning, match="may lack dividends"):
        assert market(f"Year,Price,{header}\n2020,90,2.5\n").dividends is None


def test_a_dict_of_files():
    sources = {"adjusted": file(DAILY), "plain": file(DAILY)}
    returns = rrr_sm.read_market_data(sources, dividends={"plain": file(PAID)}).log_returns()
    assert_allclose(returns.iloc[2], np.log([1204.27 / 1196.19, (1229.85 + 6.5) / 1221.6]))


def test_one_dividend_file_for_several_companies():
    paid = "Date,Ticker,Amount\n2022-05-03,low,0.5\n2022-05-03,OAK,0.25\n2022-05-03,ELM,9\n"
    returns = market(GROUPED, dividends=file(paid)).log_returns()
    assert_allclose(returns.iloc[0], np.log([10.75 / 10.25, 20.75 / 20.5]))


def quotes(days, prices=(10, 11, 12, 13)):
    rows = (f"{day},{price},0.1\n" for day, price in zip(days, prices, strict=False))
    return file("Date,Price,Dividend\n" + "".join(rows))


def test_fiscal_calendars_are_joined_by_period():
    calendar = pd.date_range("2020-03-31", periods=4, freq="QE").date
    fiscal = ["2020-05-02", "2020-08-01", "2020-10-31", "2021-01-30"]
    data = rrr_sm.read_market_data({"A": quotes(calendar), "B": quotes(fiscal)})
    assert list(data.prices["B"].dropna().index.astype(str)) == fiscal
    returns = data.log_returns()
    assert list(returns.index.astype(str)) == ["2020Q2", "2020Q3", "2020Q4"]
    assert_allclose(returns.T, [np.log([11.1 / 10, 12.1 / 11, 13.1 / 12])] * 2)


def test_one_exchanges_holiday_loses_no_return():
    days = pd.bdate_range("2020-06-01", periods=4).date
    data = rrr_sm.read_market_data({"A": quotes(days), "B": quotes(days[[0, 1, 3]])})
    assert_allclose(data.log_returns()["B"], [np.log(11.1 / 10), np.nan, np.log(12.1 / 11)])


def test_files_of_different_frequencies_need_freq():
    months, quarters = (pd.date_range("2020-03-31", periods=7, freq=f).date for f in ("ME", "QE"))
    data = rrr_sm.read_market_data({"A": quotes(months, range(10, 17)), "B": quotes(quarters)})
    with pytest.raises(InputError, match="freq="):
        data.log_returns()
    assert_allclose(data.log_returns("Q").iloc[0], np.log([13.3 / 10, 11.1 / 10]))


def test_a_null_day_is_a_holiday_and_a_null_quarter_is_a_gap():
    daily = market(DAILY.replace("2021-03-15", "2021-03-13" + ",null" * 6 + "\n2021-03-15"))
    pd.testing.assert_frame_equal(daily.prices, market(DAILY).prices)
    returns = first(market(WITH_DIVIDENDS.replace("45.1,0.33", "null,null")).log_returns())
    assert np.isnan(returns).tolist() == [False, True, True, False]
    with pytest.warns(DataWarning, match="2020-06-30"):
        absent = first(market(WITH_DIVIDENDS.replace("2020-06-30,45.1,0.33\n", "")).log_returns())
    assert_allclose(absent, returns)


@pytest.mark.parametrize("header", ["Close", "Book value"])
@pytest.mark.parametrize("value", ["0.0", "-17.8", "inf", "tbc"])
def test_a_bad_value_is_named_with_its_company_and_date(header, value):
    with pytest.raises(InputError, match=f"{value}'? under '{header}' for Oak Mills at 2020-02-29"):
        market(COMPANIES.replace("Close", header).replace("17.8", value))


def test_one_date_twice():
    assert len(market(COMPANIES + "2020-03-31,Oak Mills,19.05,0.12\n").prices) == 3
    with pytest.raises(InputError, match=r"19\.05 .* Oak Mills at 2020-03-31 differs from 19\.5"):
        market(COMPANIES + "2020-03-31,Oak Mills,19.5,0.12\n")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (DAILY, {"columns": {"price": "Mid"}}, "no column 'Mid'.*'Adj Close'"),
        (DAILY, {"columns": {"date": "When"}}, "no column 'When'"),
        (DAILY, {"columns": {"prices": "Close"}}, "key of columns"),
        (DAILY, {"columns": ["Close"]}, "must map"),
        (DAILY, {"dayfirst": "yes"}, "dayfirst"),
        (DAILY, {"decimal": ";"}, "decimal"),
        (DAILY, {"dividends": {}}, "empty dict"),
        (GROUPED, {"dividends": file(PAID)}, "dict of files"),
        (GROUPED, {"dividends": {"ELM": file(PAID)}}, "for ELM"),
        (DAILY, {"dividends": file(DAILY)}, "is the dividend"),
        (COMPANIES.replace("Oak Mills,17.8", ",17.8"), {}, "2020-02-29 has no 'Company'"),
        ("Date,Close,Close\n2020-01-31,1,2\n", {}, "cannot tell"),
        ("Year,Opening book value,Dividends to owners\n2020,9,1\n", {}, "cannot tell"),
        ("Date,Mid,Volume\n2020-01-31,1,2\n", {}, "cannot tell"),
        ("Date,Close,Volume\n2020-01-31,,2\n", {}, "'Close' has no values"),
        ("Date,Close,Dividend\n2020-01-31,,2\n", {}, "'Close' has no values"),
        ("Date,Close,Dividend\n2020-01-31,50,2%\n", {}, "percentages"),
    ],
)
def test_mistakes(text, options, cause):
    with pytest.raises(InputError, match=cause):
        market(text, **options)
