"""Stated splits are applied, and columns that state the same fact are compared."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rrr_sm import DataWarning, log_returns, read_market_data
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


@pytest.mark.parametrize(
    ("header", "stated"),
    [
        ("Stock Split Ratio", np.where(ROW == 50, 1.25, 1)),
        ("Aktiensplit", np.where(ROW == 50, "4:5", "")),
        ("Split Factor", before(1.25)),
        ("Split Factor", before(0.8)),
        ("adj_factor", 108 / before(1.25)),
    ],
)
def test_splits_that_are_cumulative_or_upside_down(header, stated):
    raw = text(Close=CLOSE * before(1.25), Dividend=PAID * before(1.25), **{header: stated})
    assert_allclose(first(market(raw).log_returns()), RETURNS, atol=1e-12)


def test_splits_in_the_file_of_dividends():
    actions = pd.DataFrame({"Amount": PAID * before(2), "Split": np.where(ROW == 50, 2, 0)}, DAYS)
    data = market(text(Close=CLOSE * before(2)), dividends=actions[actions.any(axis=1)])
    assert_allclose(first(data.log_returns()), RETURNS, atol=1e-12)


def test_a_download_in_memory_has_its_splits_applied():
    columns = {"PRC": -CLOSE * before(2), "DIVAMT": PAID * before(2), "CFACPR": before(2)}
    assert_allclose(first(log_returns(pd.DataFrame(columns, DAYS))), RETURNS, atol=1e-12)


@pytest.mark.parametrize("earlier", [20, 10])
def test_accounts_are_restated_for_a_split_just_once(earlier):
    prices = text(close=CLOSE * before(2), divCash=PAID * before(2), CFACPR=before(2))
    accounts = f"Date,BVPS,EPS\n2019-12-31,{earlier},{earlier / 10}\n2020-12-31,11,1.5\n"
    data = market(prices, accounts=file(accounts))
    assert (first(data.book_values), first(data.earnings)) == ([10, 11], [1, 1.5])


@pytest.mark.parametrize("factor", [0.01, 0.5, 1.5, 4])
@pytest.mark.parametrize("separate", [False, True])
def test_dividends_of_another_size_than_the_adjusted_close_shows(factor, separate):
    closes = {"Close": CLOSE, "AdjClose": adjusted(CLOSE, PAID)}
    listed = {} if separate else {"Dividends": PAID * factor}
    apart = pd.Series(PAID * factor, DAYS, name="Amount")[PAID > 0] if separate else None
    with pytest.warns(DataWarning, match=r"3 date\(s\)\. At 2020-01-29"):
        market(text(**closes, **listed), dividends=apart)


def test_dividends_by_their_day_of_payment_agree_with_the_adjusted_close():
    paid = pd.Series(PAID, DAYS, name="Amount")[PAID > 0].shift(30, freq="D")
    data = market(text(Close=CLOSE, AdjClose=adjusted(CLOSE, PAID)), dividends=paid)
    assert first(data.dividends) == [0.5] * 3


def test_an_adjusted_close_that_jumps_alone():
    with pytest.warns(DataWarning, match="At 2020-03-11"):
        market(text(Close=CLOSE, AdjClose=CLOSE * before(0.6)))


def test_capital_gains_beside_a_traded_close():
    gains = np.where(ROW == 60, 2, 0)
    data = market(text(Close=CLOSE, Dividends=PAID, CapitalGains=gains))
    assert_allclose(first(data.dividends), PAID + gains)
    with pytest.warns(DataWarning, match="may hold it already"):
        market(text(Close=CLOSE, Dividends=PAID + gains, CapitalGains=gains))


def test_adjusted_prices_say_so_when_they_are_passed_on_alone():
    both = text(Close=CLOSE, AdjClose=adjusted(CLOSE, PAID))
    data = market(both)
    assert (data.prices.attrs, data.traded_prices.attrs) == ({"adjusted": True}, {})
    mixed = read_market_data({"A": file(both), "B": file(text(Close=CLOSE, Dividend=PAID))})
    assert mixed.prices.attrs == {"adjusted": ("A",)}
