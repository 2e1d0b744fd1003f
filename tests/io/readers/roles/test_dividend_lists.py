"""Lists of dividends with several kinds, and files in which one company is bad."""

import numpy as np
import pandas as pd
import pytest

import rrr_sm
from rrr_sm import DataWarning, InputError
from rrr_sm.io.readers import setting_aside
from tests.io.readers.samples import COMPANIES, WIDE, file, first, market

PRICES = "Date,Close\n2022-12-30,50\n2023-03-31,50\n2023-06-30,50\n"


def paid(header, *rows):
    """What each quarter's return counts as paid."""
    data = market(PRICES, dividends=file("\n".join([header, *rows, ""])))
    return first((50 * np.expm1(data.log_returns())).round(6))


@pytest.mark.parametrize(
    "header", ["Date,Regular dividend,Special dividend", "Date,Interim dividend,Final dividend"]
)
def test_parts_in_columns_of_their_own_are_added(header):
    assert paid(header, "2023-02-15,0.5,", "2023-05-15,0.5,3") == [0.5, 3.5]


def test_a_column_that_may_hold_the_special_dividend_is_not_given_it_again():
    with pytest.warns(DataWarning, match="'Special' was not read"):
        assert paid("Date,Dividend,Special", "2023-02-15,0.5,", "2023-05-15,3.5,3") == [0.5, 3.5]


def test_two_dividends_on_every_date():
    days = ["2023-01-15", "2023-02-15", "2023-04-15", "2023-05-15"]
    assert paid("Date,Amount", *(f"{day},{x}" for day in days for x in (0.25, 0.5))) == [1.5, 1.5]


def test_equal_dividends_that_are_paid_on_different_days():
    rows = "2023-05-15,2023-06-01,0.5", "2023-05-15,2023-06-20,0.5"
    assert paid("Ex-Date,Pay Date,Amount", *rows) == [0, 1]


@pytest.mark.parametrize("kind", ["Split", "Stock", "Cancelled", "Total"])
def test_rows_that_are_not_cash(kind):
    with pytest.warns(DataWarning, match=f"not cash dividends.*'{kind}' at 2023-05-15"):
        assert paid("Date,Type,Amount", "2023-05-15,Cash,0.5", f"2023-05-15,{kind},2") == [0, 0.5]


def test_a_dividend_without_an_amount_is_told():
    with pytest.warns(DataWarning, match="no amount on 1 date.*2023-02-15"):
        paid("Date,Amount", "2023-02-15,n/a", "2023-04-15,0.5", "2023-06-15,0.5")


@pytest.mark.parametrize("again", [["2023-05-22,0.5"], ["2023-05-16,0.4999", "2023-05-17,0.5"]])
def test_repeats_within_a_week(again):
    with pytest.warns(DataWarning, match="on 2023-05-15 and again"):
        paid("Date,Amount", "2023-02-15,0.5", "2023-05-15,0.5", *again)


@pytest.mark.parametrize("header", ["LPERMNO", "gvkey", "company_id"])
def test_a_ticker_that_passes_to_another_company(header):
    days = pd.date_range("2020", periods=4, freq="ME")
    rows = pd.DataFrame({header: [1, 1, 2, 2], "date": days, "ticker": "OAK", "price": 5.0})
    assert list(rrr_sm.read_market_data(rows, adjusted=True).prices) == ["OAK (1)", "OAK (2)"]
    classes = rows.assign(**{header: 1}, date=days[[0, 1, 0, 1]], ticker=["A", "A", "B", "B"])
    assert list(rrr_sm.read_market_data(classes, adjusted=True).prices) == ["A", "B"]


@pytest.mark.parametrize("text", [COMPANIES, WIDE])
@pytest.mark.parametrize("bad", ["0", "oops"])
def test_a_bad_company_can_be_set_aside(text, bad):
    with setting_aside() as failed:
        data = market(text.replace("17.8", bad), adjusted=True)
    assert data.prices.to_dict("list") == {"Brûlé SA": [1020.5, 998.75, 1044.1]}
    assert list(failed) == ["Oak Mills"]
    assert "2020-02-29" in str(failed["Oak Mills"])
    with setting_aside(), pytest.raises(InputError, match="2020-02-29"):
        market(text.replace("17.8", bad).replace("998.75", bad), adjusted=True)


def test_a_gap_is_told_with_its_company():
    days = pd.date_range("2020", periods=8, freq="QE")
    prices = {"OAK": pd.Series(5.0, days.delete(3)), "ELM": pd.Series(5.0, days.shift(1, "ME"))}
    with pytest.warns(DataWarning, match="OAK: prices lacks .* 2020-12-31"):
        rrr_sm.read_market_data(prices, adjusted=True).log_returns()
