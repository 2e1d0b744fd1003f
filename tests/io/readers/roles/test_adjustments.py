"""Stated splits are applied, and columns that state the same fact are compared."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rrr_sm import DataWarning
from rrr_sm.io.readers import provenance
from tests.io.readers.samples import file, first, market

DAYS = pd.bdate_range("2020", periods=120, name="Date")
ROW = np.arange(120)
CLOSE = 50 * np.exp(np.random.default_rng(0).normal(0, 0.01, 120).cumsum())
PAID = np.where(ROW % 40 == 20, 0.5, 0)
RETURNS = np.log((CLOSE + PAID)[1:] / CLOSE[:-1])


def text(**columns):
    return pd.DataFrame(columns, DAYS).to_csv()


def adjusted(close, paid):
    """The close as vendors adjust it: earlier prices fall by each dividend's share of the price."""
    factors = np.append(1 - paid[1:] / close[:-1], 1)
    return close * np.cumprod(factors[::-1])[::-1]


def before(ratio):
    return np.where(ROW < 50, ratio, 1)


@pytest.mark.parametrize("ratio", [1.05, 1.25, 4, 0.1])
@pytest.mark.parametrize("header", ["splitFactor", "split_coefficient", "CFACPR", "FACPR"])
def test_stated_splits_are_applied_to_prices_and_dividends(header, ratio):
    event = np.where(ROW == 50, ratio, 1)
    stated = {"CFACPR": 3 * before(ratio), "FACPR": event - 1}.get(header, event)
    data = market(
        text(close=CLOSE * before(ratio), divCash=PAID * before(ratio), **{header: stated})
    )
    assert_allclose(first(data.log_returns()), RETURNS, atol=1e-12)
    assert_allclose(first(data.traded_prices), CLOSE)


@pytest.mark.parametrize("stated", [True, False])
def test_the_traded_close_beside_an_adjusted_one_allows_for_splits(stated):
    splits = {"splitFactor": np.where(ROW == 50, 2, 1)} if stated else {}
    columns = {"close": CLOSE * before(2), "adjClose": adjusted(CLOSE, PAID), **splits}
    data = market(text(**columns, divCash=PAID * before(2)))
    assert_allclose(first(data.prices), adjusted(CLOSE, PAID))
    assert_allclose([first(data.traded_prices), first(provenance(data).paid)], [CLOSE, PAID])
    for paid in PAID, PAID * before(2):
        listed = pd.Series(paid, DAYS, name="Amount")[paid > 0]
        data = market(text(**columns), dividends=file(listed.to_csv()))
        assert_allclose(first(data.log_returns()), RETURNS, atol=1e-12)


@pytest.mark.parametrize(("header", "value"), [("Stock Splits", 2), ("Split", 2), ("Split", "2:1")])
def test_a_split_that_the_prices_allow_for_is_not_applied_again(header, value):
    splits = {header: [value if row == 50 else None for row in ROW]}
    data = market(text(Close=CLOSE, Dividends=PAID, **splits), adjusted=False)
    assert_allclose(first(data.log_returns()), RETURNS, atol=1e-12)


def test_a_split_that_the_vendor_has_missed():
    splits = {"Stock Splits": np.where(ROW == 50, 2, 0)}
    with pytest.warns(DataWarning, match="split is stated for 2020-03-11"):
        data = market(text(Close=CLOSE * before(2), Dividends=0, **splits))
    assert_allclose(first(data.prices), CLOSE)


def test_a_crash_needs_no_warning_where_the_file_states_no_split():
    crashed = {"close": CLOSE * before(2), "divCash": 0}
    assert market(text(**crashed, splitFactor=1)).log_returns().min().item() < -0.6
    with pytest.warns(DataWarning, match="split"):
        market(text(**crashed)).log_returns()


@pytest.mark.parametrize("share", [0, 2, 30])
def test_an_adjusted_close_that_disagrees_with_the_dividends(share):
    faulty = adjusted(CLOSE, np.where(ROW == 60, share, 1) * PAID)
    source = text(Close=CLOSE, AdjClose=faulty, Dividends=PAID)
    with pytest.warns(DataWarning, match="on 1 date.* At 2020-03-25"):
        market(source)
    assert_allclose(first(market(source, adjusted=False).log_returns()), RETURNS, atol=1e-12)


def test_rounding_and_a_day_of_delay_are_no_disagreement():
    cheap = adjusted(CLOSE, np.roll(PAID, 1)) / 100
    market(text(Close=CLOSE.round(2), AdjClose=cheap.round(2), Dividends=PAID))


def test_dividends_that_lack_one_which_the_adjusted_close_shows():
    listed = pd.Series(PAID, DAYS, name="Amount")[ROW == 20]
    with pytest.warns(DataWarning, match=r"on 2 date\(s\)\. At 2020-03-25"):
        market(text(Close=CLOSE, AdjClose=adjusted(CLOSE, PAID)), dividends=file(listed.to_csv()))


@pytest.mark.parametrize("with_close", [True, False])
def test_capital_gains_that_are_counted_twice(with_close):
    gains = np.where(ROW == 60, 4, 0)
    close = CLOSE * np.where(ROW < 60, 1, 1 - 4.5 / CLOSE[59])

    def read(listed, allowed):
        prices = {"Close": close, "AdjClose": adjusted(close, allowed)}
        prices = prices if with_close else {"Close": prices["AdjClose"], "Stock Splits": 0}
        return market(text(**prices, Dividends=listed, CapitalGains=gains))

    read(PAID, PAID + gains)
    read(PAID + gains, PAID + gains)
    with pytest.warns(DataWarning, match="2020-03-25.* twice"):
        read(PAID + gains, PAID + 2 * gains)


def test_an_adjusted_close_that_shows_no_dividend_for_years():
    source = "Year,Close,Adj Close\n2018,50,50\n2019,55,55\n2020,53,53\n"
    with pytest.warns(DataWarning, match="shows no dividend"):
        market(source)
    market(source, adjusted=True)
    market(source.replace("Close\n", "Close,Dividends\n").replace("0\n", "0,0\n"))


def test_a_close_that_was_adjusted_without_a_word():
    close = CLOSE.round(2)
    with pytest.warns(DataWarning, match="seems to be adjusted"):
        market(text(Close=adjusted(close, PAID), Dividends=PAID))
    market(text(Close=close, Dividends=PAID))


CRSP = """\
PERMNO,date,TICKER,DISTCD,DIVAMT,FACPR,PRC,RET
10001,20200131,OAK,,,,100,C
10001,20200228,OAK,1232,1,0,-51,0.03
10001,20200228,OAK,5523,0,1,-51,0.03
10001,20200331,,1232,0.5,0,52,0.04
10001,20200331,,1272,0.5,0,52,0.04
10001,20200430,,,,,0,
20002,20200228,OAK,,,,7,C
20002,20200331,OAK,,,,8,0.14
30003,20200228,ASH,,,,20,C
30003,20200331,ELM,,,,21,0.05
"""


def test_crsp():
    data = market(CRSP, adjusted=False)
    assert list(data.prices) == ["OAK (10001)", "OAK (20002)", "ELM"]
    assert first(data.prices) == [50, 51, 52]
    assert data.dividends.iloc[-1, 0] == 1
    assert data.prices["ELM"].count() == 2
