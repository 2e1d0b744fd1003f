import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm import DataWarning, InputError, log_returns
from rrr_sm.inputs.returns import total_returns

QUARTERS = pd.to_datetime(["2020-03-31", "2020-06-30", "2020-09-30", "2020-12-31", "2021-03-31"])
PRICES = pd.Series([100.0, 104, 102, 108, 110], QUARTERS, name="A")
DIVIDENDS = pd.Series([np.nan, 1, 0, 2, 1], QUARTERS)
EXPECTED = np.log([105 / 100, 102 / 104, 110 / 102, 111 / 108])


def daily(end="2021-12-31", seed=0):
    days = pd.bdate_range("2020-01-01", end)
    steps = np.random.default_rng(seed).normal(0, 0.01, len(days))
    return pd.Series(100 * np.exp(steps.cumsum()), days, name="A")


def test_the_formula_for_series_frames_and_arrays():
    result = log_returns(PRICES, DIVIDENDS)
    assert result.name == "A"
    assert result.index.equals(QUARTERS[1:])
    assert_allclose(result, EXPECTED)
    assert_allclose(log_returns(PRICES.tolist(), DIVIDENDS.tolist()), EXPECTED)
    assert_allclose(log_returns(PRICES[::-1], DIVIDENDS.to_numpy()[::-1]), EXPECTED)
    both = log_returns(
        pd.DataFrame({"A": PRICES, "B": 2 * PRICES}),
        pd.DataFrame({"B": 2 * DIVIDENDS, "A": DIVIDENDS}).sample(frac=1, random_state=0),
    )
    assert_allclose(both, np.c_[EXPECTED, EXPECTED])


def test_dividends_go_to_the_period_that_they_fall_in():
    dates = ["2019-12-01", "2020-04-01", "2020-06-30", "2020-10-05", "2021-03-31", "2021-04-01"]
    dividends = pd.Series([9, 0.5, 0.5, 2, 1, 9], pd.to_datetime(dates).tz_localize("Asia/Tokyo"))
    assert_allclose(log_returns(PRICES, dividends), EXPECTED)
    assert_allclose(log_returns(PRICES.to_period("Q"), dividends), EXPECTED)
    assert_allclose(log_returns(PRICES, DIVIDENDS.to_period("Q")), EXPECTED)


def test_a_blank_dividend_is_unknown_among_filled_rows_and_none_among_blank_ones():
    assert np.isnan(log_returns(PRICES, DIVIDENDS.replace(0, np.nan)).iloc[1])
    sparse = log_returns(PRICES, DIVIDENDS.where(DIVIDENDS == 2))
    assert_allclose(sparse, np.log([1.04, 102 / 104, 110 / 102, 110 / 108]))


@pytest.mark.parametrize("freq", ["W", "M", "Q", "Y"])
def test_freq_takes_last_prices_and_summed_dividends(freq):
    prices = daily()
    dividends = pd.Series(0.3, prices.index[10::40])
    close = prices.groupby(prices.index.to_period(freq)).last()
    paid = dividends.groupby(dividends.index.to_period(freq)).sum().reindex(close.index).fillna(0)
    result = log_returns(prices, dividends, freq=freq)
    assert result.index.equals(close.index[1:])
    assert_allclose(result, np.log((close + paid) / close.shift())[1:])


@pytest.mark.parametrize(
    ("prices", "last"),
    [
        (daily("2021-11-15"), "2021Q3"),
        (daily("2024-03-28"), "2024Q1"),  # the 29th was Good Friday
        (daily("2021-11-30").groupby(pd.Grouper(freq=pd.offsets.MonthEnd())).last(), "2021Q3"),
        (daily().groupby(pd.Grouper(freq="MS")).last(), "2021Q4"),
    ],
)
def test_an_unfinished_last_period_is_dropped(prices, last):
    assert str(log_returns(prices, freq="Q").index[-1]) == last


def test_a_company_that_stops_mid_period_has_no_return_for_it():
    result = log_returns(pd.DataFrame({"A": daily(), "B": daily("2021-08-10")}), freq="Q")
    assert str(result["B"].last_valid_index()) == "2021Q2"


def test_an_absent_period_never_becomes_a_double_return():
    with pytest.warns(DataWarning, match="2020-09-30"):
        result = log_returns(PRICES.drop(QUARTERS[2]))
    assert_allclose(result, [np.log(1.04), np.nan, np.nan, np.log(110 / 108)])
    prices = daily()
    with pytest.warns(DataWarning, match="2020Q3"):
        result = log_returns(prices.drop(prices["2020-08":"2020-09"].index), freq="Q")
    assert list(map(str, result.index[result.isna()])) == ["2020Q3", "2020Q4"]


def test_from_prices_tells_of_a_gap_once():
    prices = rrr_sm.datasets.three_companies()["PEP"]
    with pytest.warns(DataWarning) as caught:
        model = rrr_sm.DDMMarkovSwitchingVAR.from_prices(prices.drop(prices.index[50]))
    assert (len(caught), model.nobs) == (1, 125)


@pytest.mark.parametrize("value", [0, -3.5, np.inf, "n.a."])
def test_a_bad_price_is_named(value):
    prices = PRICES.astype(object)
    prices.iloc[2] = value
    with pytest.raises(InputError, match=rf"{value}.* 'A' at 2020-09-30"):
        log_returns(prices)


def test_one_date_twice():
    assert_allclose(log_returns(pd.concat([PRICES, PRICES[1:2]]), DIVIDENDS), EXPECTED)
    with pytest.raises(InputError, match="2020-06-30 differs"):
        log_returns(pd.concat([PRICES, PRICES[1:2] + 1]))


@pytest.mark.parametrize("ratio", [0.5, 1 / 3, 2 / 3, 10])
def test_an_unadjusted_split_is_dated(ratio):
    prices = daily()
    prices["2021-03-15":] *= ratio
    with pytest.warns(DataWarning, match="2021-03-15.*split"):
        log_returns(prices, freq="M")


def test_suspect_dividends():
    with pytest.warns(DataWarning, match="Every dividend of A is negative"):
        log_returns(PRICES, -DIVIDENDS)
    with pytest.warns(DataWarning, match="implausible"):
        log_returns(daily(), pd.Series(4.0, daily().index[::21]))
    with pytest.warns(DataWarning, match="No dividend falls"):
        log_returns(PRICES, pd.Series([1.0], pd.to_datetime(["1999-01-01"])))
    with pytest.raises(InputError, match=r"none for \['B'\]"):
        log_returns(
            pd.DataFrame({"A": PRICES, "B": PRICES}), pd.DataFrame({"A": DIVIDENDS, "b": 0})
        )
    with pytest.raises(InputError, match="capital raised"):
        log_returns(PRICES, DIVIDENDS.replace(2, -200))


def test_bad_freq():
    with pytest.raises(InputError, match="every quarter"):
        log_returns(PRICES, freq="M")
    with pytest.raises(InputError, match="indexed by date"):
        log_returns([1, 1.1, 1.2], freq="M")


def test_real_prices_with_dividends(data_dir):
    table = pd.read_csv(data_dir / "price_dividend_quarterly.csv")
    wide = table.pivot(index="quarter", columns="ticker")
    means = log_returns(wide["price"], wide["dividend"]).mean()
    assert_allclose(means[["JNJ", "PEP", "JPM"]], [0.030636, 0.030512, 0.030090], atol=1e-6)


def dividends_on(*pairs):
    return pd.Series([amount for _, amount in pairs], pd.to_datetime([day for day, _ in pairs]))


def test_dividends_of_one_date_are_added():
    regular = [("2020-05-15", 1), ("2020-11-16", 1), ("2021-02-15", 1)]
    special = dividends_on(*regular, ("2020-11-16", 0.25), ("2020-11-16", 0.75))
    assert_allclose(log_returns(PRICES, special), EXPECTED)
    with pytest.warns(DataWarning, match="twice at 2020-11-16. Both are counted"):
        assert_allclose(log_returns(PRICES, dividends_on(*regular, regular[1])), EXPECTED)


def test_overlapping_downloads_count_each_dividend_once():
    twice = pd.concat([DIVIDENDS, DIVIDENDS[2:]])
    with pytest.warns(DataWarning, match="each counts once"):
        assert_allclose(log_returns(PRICES, twice), EXPECTED)
    assert_allclose(log_returns(pd.concat([PRICES, PRICES[2:]]), twice), EXPECTED)


def test_a_dividend_repeated_on_the_next_trading_day():
    paid = dividends_on(("2020-05-15", 1), ("2020-05-18", 1), ("2020-11-16", 1))
    with pytest.warns(DataWarning, match="2020-05-15 and again on 2020-05-18"):
        log_returns(PRICES, paid)
    log_returns(daily(), pd.Series(0.01, daily().index))  # a fund that pays every day


@pytest.mark.parametrize("amounts", [(1, 130, 1), (0.3, 30, 0.31)])
def test_one_dividend_in_another_unit(amounts):
    with pytest.warns(DataWarning, match=f"dividend of A at 2020-09-30 is {amounts[1]}"):
        log_returns(PRICES, pd.Series(amounts, QUARTERS[1:4]))


def test_a_special_dividend_that_the_price_bears_out_is_clean():
    log_returns(PRICES - [0, 0, 60, 60, 60], pd.Series([0.6, 60, 0.6], QUARTERS[1:4]))


def test_a_crash_on_a_day_without_a_split_is_clean():
    prices = daily()
    prices["2021-03-15":] /= 2
    stated = pd.DataFrame({"A": True}, prices.index)
    total_returns(prices, no_split=stated)
    with pytest.warns(DataWarning, match="2021-03-15.*split"):
        total_returns(prices, no_split=stated[:"2021-03-12"])


def history(adjusted):
    """As yfinance's Ticker.history gives it."""
    close = daily().round(2).tz_localize("America/New_York").astype("float32").astype(float)
    paid = pd.Series(0.5, close.index[30::63]).reindex(close.index, fill_value=0)
    factor = (1 - paid / close.shift()).shift(-1, fill_value=1)[::-1].cumprod()[::-1]
    close *= factor**adjusted
    table = {"Open": close, "Close": close, "Volume": 900, "Dividends": paid, "Stock Splits": 0.0}
    return pd.DataFrame(table)


def test_an_adjusted_series_is_not_given_dividends_in_silence():
    raw, adjusted = history(False), history(True)
    log_returns(raw["Close"], raw["Dividends"])
    for prices in (adjusted["Close"], adjusted["Close"].rename("Adj Close")):
        with pytest.warns(DataWarning, match="count twice"):
            log_returns(prices, adjusted["Dividends"])
    plain = adjusted.tz_localize(None)
    with pytest.warns(DataWarning, match="OAK seem to be adjusted"):
        log_returns(plain["Close"].rename("OAK"), plain["Dividends"])
    log_returns(raw["Close"].rename("OAK") / 3, raw["Dividends"] / 3)  # after a later split
