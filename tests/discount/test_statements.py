"""Statements, payments and prices on calendars of their own."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm import DataWarning, cost_of_equity
from tests.discount import oracle
from tests.discount.oracle import company, figures, found, words


def assert_starts_from(data, expected):
    result = cost_of_equity(**data, riskless=0.04)
    assert_allclose(found(result), oracle.rates(expected, 0.04), rtol=1e-10)
    return result


@pytest.mark.parametrize(("freq", "per_year"), [("YE", 1), ("QE", 4)])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo", "America/New_York"])
def test_daily_prices_meet_the_last_statement_before_them(freq, per_year, zone):
    data = company(freq=freq, years=8)
    days = pd.bdate_range("2020-01-01", "2022-03-15", tz=zone)
    prices = pd.Series(np.linspace(50, 70, len(days)), days)
    rates = cost_of_equity(**data | {"prices": prices}, riskless=0.04).by_date
    assert rates.index.equals(days)
    for day in "2020-12-30", "2020-12-31", "2021-07-01", "2022-03-15":
        known = figures({name: item[:day] for name, item in data.items()}, per_year)
        assert_allclose(rates[day], oracle.rates((prices[day], *known[1:]), 0.04)[3])


@pytest.mark.parametrize(
    "relabel",
    [
        lambda item: item.to_period("Y"),
        lambda item: item.set_axis(item.index.year),
        lambda item: item.set_axis(item.index.strftime("%Y-%m-%d")),
        lambda item: item.set_axis(item.index - pd.to_timedelta([3, 0, 5, 1, 6, 2, 4], "D")),
        lambda item: item[::-1],
    ],
    ids=["periods", "years", "text", "52 or 53 weeks", "newest first"],
)
def test_labels_of_any_kind(relabel):
    data = company()
    assert_starts_from({name: relabel(item) for name, item in data.items()}, figures(data))


@pytest.mark.parametrize("with_zeros", [False, True])
def test_payments_at_their_own_dates_leave_out_a_special_dividend(with_zeros):
    data = company()
    paid = pd.Series(0.4, pd.date_range("2018-02-01", periods=16, freq="3MS"))
    paid[pd.Timestamp("2021-06-15")] = 5
    if with_zeros:
        paid = paid.reindex(pd.date_range("2018", "2021-12-31"), fill_value=0)
    price, book, _, *rest = figures(data)
    assert_starts_from(data | {"dividends": paid}, (price, book, 1.6, *rest))


def test_an_interim_and_a_final_dividend_add_up_in_quarterly_statements():
    data = company(freq="QE")
    price, book, _, *rest = figures(data, 4)
    data["dividends"][:] = np.tile([0, 1.1, 0, 0.4], 7)
    assert_starts_from(data, (price, book, 1.5, *rest))


def test_dividends_that_stopped_count_as_none():
    data = company(freq="QE")
    price, book, _, *rest = figures(data, 4)
    paid = data["dividends"]
    zeros = assert_starts_from(
        data | {"dividends": paid.where(paid.index < "2020", 0)}, (price, book, 0, *rest)
    )
    ended = assert_starts_from(data | {"dividends": paid[:"2019"]}, (price, book, 0, *rest))
    assert "dividends end over a year before" in words(ended)
    assert "dividends end over a year before" not in words(zeros)


def test_a_missing_quarter_is_not_a_quarter_without_profit():
    data = company(freq="QE")
    data["earnings"][:] = 0.75
    expected = figures(data, 4)
    data["earnings"].iloc[-6] = np.nan
    result = cost_of_equity(**data, riskless=0.04)
    assert_allclose(result.methods["lasting"], oracle.rates(expected, 0.04)[1])


def test_years_and_then_quarters_are_each_counted_for_their_length():
    data = company(freq="QE")
    quarters = data["earnings"]
    mixed = pd.concat([quarters[:"2019"].resample("YE").sum(), quarters["2020":]])
    result = cost_of_equity(**data | {"earnings": mixed}, riskless=0.04)
    assert_allclose(result.methods["lasting"], oracle.rates(figures(data, 4), 0.04)[1])


def test_without_earnings_the_change_in_book_value_and_the_dividends_stand_in():
    data = company()
    derived = data["book_values"].diff() + data["dividends"]
    result = assert_starts_from(data | {"earnings": None}, figures(data | {"earnings": derived}))
    assert "change in book value plus dividends stands in" in words(result)


def test_without_book_values_the_lasting_rate_stands_alone():
    data = company()
    price, _, dividend, earnings, _ = figures(data)
    expected = price, np.nan, dividend, earnings, np.nan
    result = assert_starts_from(data | {"book_values": None}, expected)
    assert "no recent book value" in words(result)


@pytest.mark.parametrize(("freq", "per_year"), [(None, 1), ("Q", 4)])
def test_a_lone_statement_is_a_years_unless_its_label_is_a_quarter(freq, per_year):
    date = pd.DatetimeIndex(["2021-12-31"])
    index = date.to_period(freq) if freq else date
    values = {"prices": 60, "book_values": 20, "earnings": 3 / per_year}
    with pytest.warns(DataWarning, match="fewer than three years"):
        assert_starts_from({k: pd.Series(v, index) for k, v in values.items()}, (60, 20, 0, 3, 20))


def test_a_statement_after_the_price_is_left_out_and_the_summary_says_so():
    data = company()
    earlier = {name: item[:-1] for name, item in data.items()}
    result = assert_starts_from(data | {"prices": earlier["prices"]}, figures(earlier))
    assert "dated after the last price are not used" in words(result)


def download(data, **prices):
    table = pd.DataFrame({**prices, "Book value": data["book_values"], "EPS": data["earnings"]})
    text = table.rename(columns={"Book value": "Book value per share"}).to_csv(index_label="Date")
    return rrr_sm.read_market_data(io.StringIO(text))


def adjusted(data):
    """The close as a vendor adjusts it, so that its changes are total returns."""
    growth = (1 + data["dividends"] / data["prices"]).cumprod()
    return data["prices"] * growth / growth.iloc[-1]


def test_a_file_with_both_closes_gives_the_rates_of_the_traded_one():
    data = company()
    columns = {"Close": data["prices"], "Adj Close": adjusted(data), "Dividend": data["dividends"]}
    result = cost_of_equity(download(data, **columns), riskless=0.04)
    assert_allclose(result.by_date, cost_of_equity(**data, riskless=0.04).by_date)


def test_dividends_that_only_the_adjusted_close_shows_are_asked_for():
    data = company()
    read = download(data, **{"Close": data["prices"], "Adj Close": adjusted(data)})
    with pytest.warns(DataWarning, match="shows that dividends are paid"):
        cost_of_equity(read, riskless=0.04)
    result = cost_of_equity(read, data["dividends"], riskless=0.04)
    assert_allclose(found(result), oracle.rates(figures(data), 0.04))


@pytest.mark.parametrize("marked_by", ["file", "file's table", "name", "attrs", "attrs by company"])
def test_adjusted_prices_are_not_taken_for_past_traded_ones(marked_by):
    data = company()
    given = data | {"prices": adjusted(data).rename("Adj Close" if marked_by == "name" else "A")}
    read = download(data, **{"Adj Close": adjusted(data)})
    if marked_by == "file":
        given = {"prices": read, "dividends": data["dividends"]}
    elif marked_by == "file's table":
        given["prices"] = read.prices
    elif marked_by != "name":
        given["prices"].attrs["adjusted"] = True if marked_by == "attrs" else ("A", "B")
    with pytest.warns(DataWarning, match="adjusted for dividends"):
        result = cost_of_equity(**given, riskless=0.04)
    assert list(result.by_date.index) == [pd.Timestamp("2021-12-31")]
    assert_allclose(found(result), oracle.rates(figures(data), 0.04))


def test_one_adjusted_price_gets_the_warning_too():
    data = company()
    with pytest.warns(DataWarning, match="adjusted for dividends"):
        cost_of_equity(**data | {"prices": adjusted(data)[3:4].rename("Adj Close")}, riskless=0.04)
