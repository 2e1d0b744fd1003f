"""Trading weeks, fiscal periods, clock changes, far dates, and bars dated on their first day."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rrr_sm import ConjugateBVAR, DataWarning, InputError, log_returns

MONTHS = pd.date_range("2019-01-01", periods=30, freq="MS")


def growing(days, rate=0.1, seed=0):
    """A price that gains exactly `rate` a year between its first date and its last."""
    noise = np.random.default_rng(seed).normal(0, 1e-4, len(days))
    noise[[0, -1]] = 0
    return pd.Series((1 + rate) ** ((days - days[0]).days / 365.25) * np.exp(noise), days)


def noise(index, seed=0):
    return pd.Series(np.random.default_rng(seed).normal(0, 0.02, len(index)), index, name="A")


def fit(y, **options):
    return ConjugateBVAR(y, 0, **options).fit()


def trading_days(week, holidays_a_year=0):
    days = pd.bdate_range("2016-01-04", "2020-01-06", freq="C", weekmask=week)
    closed = np.linspace(5, len(days) - 5, 4 * holidays_a_year).astype(int)
    return pd.DatetimeIndex(days.delete(closed).to_numpy())


@pytest.mark.parametrize(
    ("week", "holidays", "rows"),
    [
        ("1111100", 9, 252),
        ("1111100", 11, 252),
        ("1111100", 18, 243),
        ("1111100", 0, 261),
        ("1111001", 16, 245),
        ("1111000", 0, 209),
        ("1101100", 5, 204),
        ("1111110", 12, 301),
        ("1010100", 0, 157),
        ("1111111", 0, 365),
    ],
)
def test_trading_days_are_counted(week, holidays, rows):
    results = ConjugateBVAR.from_prices(growing(trading_days(week, holidays)), order=0).fit()
    assert results.model.periods_per_year == pytest.approx(rows, abs=0 if rows == 252 else 1)
    assert results.required_return()["estimate"].item() == pytest.approx(0.1, abs=0.0011)
    assert all(week[day] == "1" for day in results.forecast(14).index.day_of_week)


def test_a_long_closure_is_left_out_of_the_count():
    days = trading_days("1111110")
    with pytest.warns(DataWarning, match="313 row"):
        results = fit(noise(days[days.year != 2018]))
    assert results.model.periods_per_year == 313


def test_blank_holidays_leave_252():
    y = noise(trading_days("1111100", 9)).reindex(trading_days("1111100"))
    with pytest.warns(DataWarning, match="36 row"):
        assert fit(y).model.periods_per_year == 252


def test_a_share_beside_an_asset_that_trades_every_day():
    open_days, all_days = trading_days("1111100", 9), trading_days("1111111")
    prices = pd.DataFrame({"share": growing(open_days), "coin": growing(all_days, 0.3, 1)})
    paid = pd.DataFrame({"share": [0.001], "coin": [0.0]}, pd.to_datetime(["2017-03-04"]))
    alone = log_returns(prices["share"].dropna(), paid["share"])
    pd.testing.assert_series_equal(log_returns(prices["share"], paid["share"]), alone)
    both = log_returns(prices, paid)
    assert_allclose(both["share"].dropna(), alone)
    assert_allclose(both["coin"], np.log(prices["coin"]).diff()[1:], atol=1e-12)
    shared = fit(log_returns(prices.dropna(), paid))
    assert_allclose(fit(both).required_return(), shared.required_return())
    assert_allclose(shared.required_return()["estimate"], [0.1, 0.3], atol=0.001)
    assert_allclose(fit(both["share"]).params, fit(alone).params)


def test_returns_that_lack_their_mondays_are_not_taken_for_a_four_day_week():
    price = growing(trading_days("1111100")).asfreq("D")
    with pytest.warns(DataWarning, match="incomplete or absent"):
        fit(np.log(price).diff())


@pytest.mark.parametrize(
    ("freq", "start", "end", "labels"),
    [
        ("Q-JAN", "2000Q1", "2000Q2", ["2000Q1", "2000Q2"]),
        ("Q-JUN", "2004Q4", "2005Q2", ["2004Q4", "2005Q1", "2005Q2"]),
        ("Y-MAR", "2030", "2031", ["2030", "2031"]),
        ("2Q", "2019Q2", "2020Q3", ["2019Q1", "2019Q3", "2020Q1", "2020Q3"]),
        ("3M", "2004-10", "2005-05", ["2004-10", "2005-01", "2005-04"]),
    ],
)
def test_a_period_s_label_means_the_index_s_own(freq, start, end, labels):
    index = pd.period_range(pd.Period("1990Q1" if "Q" in freq else "1990", freq), periods=60)
    assert list(map(str, fit(noise(index)).predict(start, end).index)) == labels


@pytest.mark.parametrize("freq", ["Q-JAN", "Y-MAR", "2Q"])
def test_other_inputs_may_give_fiscal_periods_as_text(freq):
    def text(series):
        return series.set_axis(series.index.astype(str))

    index = pd.period_range("1990", periods=42, freq=freq)
    y, x = noise(index), noise(index, 1).rename("x")
    results, expected = fit(y[:40], exog=text(x)), fit(y[:40], exog=x)
    assert results.forecast(2, text(x[40:])).equals(expected.forecast(2, x[40:]))
    assert results.append(text(y[40:]), text(x[40:])).resid.index.equals(index)
    assert log_returns(np.exp(y), text(x[5:9] ** 2)).equals(log_returns(np.exp(y), x[5:9] ** 2))


def test_periods_of_two_quarters():
    index = pd.period_range("1990Q1", periods=42, freq="2Q")
    with pytest.warns(DataWarning, match="2 row.*1995Q1"):
        results = fit(noise(index[:40].delete([10, 11])))
    assert results.model.periods_per_year == 2
    assert results.forecast(2).index.equals(index[40:])


@pytest.mark.parametrize(
    ("zone", "end"),
    [
        ("Africa/Cairo", "2023-04-20"),
        ("Africa/Cairo", "2023-04-28"),
        ("America/Sao_Paulo", "2018-11-01"),
        ("America/Havana", "2021-11-04"),
    ],
)
@pytest.mark.parametrize("freq", ["B", "D"])
def test_a_clock_change_at_midnight(zone, end, freq):
    days = pd.date_range(end=end, periods=50, freq=freq)
    zoned = days.tz_localize(zone, nonexistent="shift_forward", ambiguous=np.ones(50, bool))
    results = fit(noise(zoned) / 10)
    coming = results.forecast(10).index
    assert list(coming.date) == list(pd.date_range(end, periods=11, freq=freq)[1:].date)
    assert coming[-1].hour == 0
    assert end in results.summary().as_text()
    assert len(results.append(noise(coming)).resid) == 60


@pytest.mark.parametrize("labels", [pd.date_range, pd.period_range])
def test_a_date_hours_ahead(labels):
    results = fit(noise(labels("2020-01-01", periods=60, freq="min")))
    assert len(results.forecast(pd.Timestamp("2020-01-02 00:59"))) == 24 * 60
    assert len(results.append(noise(results.forecast(5).index)).resid) == 65


def test_far_dates(returns):
    results = fit(returns["PEP"])
    assert len(results.forecast(pd.Timestamp("2521-12-31"))) == 2000
    with pytest.raises(InputError, match="9900"):
        results.forecast("9900-01-01")
    days = pd.bdate_range("2020", periods=50, unit="s")
    mistyped = days[:-1].append(pd.DatetimeIndex(np.array(["2920-03-11"], "datetime64[s]")))
    with pytest.raises(InputError, match="between 2020-03-09 and 2920-03-11"):
        fit(noise(mistyped))
    with pytest.raises(InputError, match=r"year 5\d{4}.*milliseconds"):
        fit(noise(pd.DatetimeIndex((1000 * days.asi8).astype("datetime64[s]"))))
    old = fit(noise(pd.period_range("1500", periods=60, freq="Y")))
    assert str(old.forecast(1).index[0]) == "1560"


@pytest.mark.parametrize(
    ("first", "last"), [("MS", "ME"), ("QS", "QE"), ("YS", "YE"), ("W-MON", "W-FRI")]
)
def test_a_bar_dated_on_its_first_day_gets_its_own_dividends(first, last):
    ends = pd.date_range("2001-01-02", periods=8, freq=last)
    starts = pd.date_range("2001-01-01", periods=8, freq=first)
    prices = np.linspace(100, 107, 8)
    paid = pd.Series([0.1, 0.2], ends[[2, 7]] - pd.Timedelta(days=2))
    expected = np.log((prices[1:] + np.array([0, 0.1, 0, 0, 0, 0, 0.2])) / prices[:-1])
    assert_allclose(log_returns(pd.Series(prices, starts), paid), expected)
    assert_allclose(log_returns(pd.Series(prices, ends), paid), expected)


def test_weekly_bars_close_the_month_of_their_friday():
    prices = np.exp(noise(pd.date_range("2021-01-08", "2021-12-31", freq="W-FRI")).cumsum())
    bars = prices.set_axis(prices.index - pd.Timedelta(days=4))
    assert log_returns(bars, freq="M").equals(log_returns(prices, freq="M"))


@pytest.mark.parametrize("today", ["2021-06-03", "2021-06-24", "2021-07-20"])
def test_a_live_last_row_is_not_a_month(today):
    market = noise(pd.date_range("2018-06-30", periods=48, freq="ME"), 1).rename("m")
    bars = np.exp((noise(MONTHS) / 10 + market["2019-01":"2021-06"].to_numpy()).cumsum())
    live = pd.concat([bars, pd.Series([bars.iloc[-1]], [pd.Timestamp(today)], name="A")])
    expected = ConjugateBVAR.from_prices(bars, order=0, exog=market).fit().params
    assert expected["m"] == pytest.approx(1, abs=0.05)
    with pytest.warns(DataWarning, match=f"{today}.*live quote"):
        model = ConjugateBVAR.from_prices(live, order=0, exog=market)
    assert_allclose(model.fit().params, expected)
    assert_allclose(fit(np.log(live).diff(), exog=market).params, expected)
    with pytest.warns(DataWarning, match="live quote"):
        last = log_returns(live, freq="M").index[-1]
    assert str(last) == ("2021-06" if today > "2021-07" else "2021-05")
    with pytest.warns(DataWarning) as caught:
        fit(np.log(live).diff())
    assert today in str(caught[0].message)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo", "Asia/Kolkata"])
@pytest.mark.parametrize("freq", ["B", "MS"])
def test_local_midnights_in_utc(zone, freq):
    y = noise(pd.date_range("2020-01-01", periods=60, freq=freq, tz=zone))
    x = noise(y.index, 1).rename("x")
    with pytest.warns(DataWarning, match="prices are in UTC"):
        log_returns(np.exp(y).tz_convert("UTC"))
    with pytest.warns(DataWarning) as caught:
        ConjugateBVAR(y.tz_localize(None), exog=x.tz_convert("UTC"))
    assert "exog are in UTC" in str(caught[0].message)
    # With the exchange's zone on one side, the moments settle it.
    assert_allclose(fit(y, exog=x.tz_convert("UTC")).params, fit(y, exog=x).params)
    paid = pd.Series(0.01, y.index[[9, 40]])
    assert log_returns(np.exp(y), paid.tz_convert("UTC")).equals(log_returns(np.exp(y), paid))


def test_monthly_bars_in_utc_before_a_live_row():
    bars = MONTHS.append(pd.DatetimeIndex(["2021-06-17"])).tz_localize("Asia/Tokyo")
    with pytest.warns(DataWarning) as caught:
        log_returns(np.exp(noise(bars.tz_convert("UTC"))))
    assert "prices are in UTC" in str(caught[0].message)


@pytest.mark.parametrize(("time", "freq"), [("00:00", "B"), ("22:00", "B"), ("23:59:59", "D")])
def test_closing_times_in_utc_are_clean(time, freq):
    log_returns(np.exp(noise(pd.date_range(f"2020-01-01 {time}", periods=40, freq=freq, tz="UTC"))))


@pytest.mark.parametrize(("freq", "rows"), [("4W", 13), ("5D", 73), ("13W", 4), ("WOM-3FRI", 12)])
def test_a_step_near_a_week_or_a_month_is_counted(freq, rows):
    days = pd.date_range("2010", periods=41, freq=freq)
    results = ConjugateBVAR.from_prices(growing(days), order=0).fit()
    assert results.model.periods_per_year == rows
    assert results.required_return()["estimate"].item() == pytest.approx(0.1, abs=0.001)


@pytest.mark.parametrize(("start", "freq"), [("2020", "ms"), ("2020-01-31 23:59:59.999", "ME")])
def test_forecasts_keep_fractions_of_a_second(start, freq):
    times = pd.date_range(start, periods=23, freq=freq)
    assert list(ConjugateBVAR(noise(times[:20]), 0).fit().forecast(3).index) == list(times[20:])
