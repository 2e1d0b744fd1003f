"""The checks and alignment that every model shares, through both models of listed companies."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rrr_sm import (
    ConjugateBVAR,
    DataWarning,
    DDMMarkovSwitchingVAR,
    InputError,
    log_returns,
    read_market_data,
)

MONTH_END, QUARTER_END = pd.offsets.MonthEnd(), pd.offsets.QuarterEnd()


@pytest.fixture(params=["switching", "bayes"])
def build(request):
    if request.param == "bayes":
        return ConjugateBVAR
    return lambda y, order=1, **options: DDMMarkovSwitchingVAR(y, 1, order, **options)


def series(index, seed=0, name="A"):
    return pd.Series(np.random.default_rng(seed).normal(0.001, 0.01, len(index)), index, name=name)


def fiscal_quarters(count):
    """Thirteen weeks each, so that they end on either side of the calendar's quarter ends."""
    return pd.DatetimeIndex(list(pd.date_range("2005-04-02", periods=count, freq="91D")))


@pytest.mark.parametrize(
    ("index", "per_year", "following"),
    [
        (pd.date_range("2020-01-01", periods=60), 365, "2020-03-01"),
        (pd.bdate_range("2020-01-06", periods=60).delete([10, 33]), 252, "2020-03-30"),
        (pd.date_range("2020-01-03", periods=60, freq="W-FRI", tz="US/Eastern"), 52, "2021-02-26"),
        (pd.date_range("2010-01-01", periods=60, freq="MS"), 12, "2015-01-01"),
        (pd.date_range("2010-01-01", periods=60, freq=pd.offsets.BMonthEnd()), 12, "2015-01-30"),
        (pd.period_range("2000Q1", periods=60, freq="Q"), 4, "2015Q1"),
        (pd.period_range("2000Q1", periods=60, freq="Q").astype(str), 4, "2015Q1"),
        (fiscal_quarters(20), 4, "2010-03-27"),
        (pd.period_range("2000Q2", periods=60, freq="Q")[::2], 2, "2015Q2"),
        (pd.Index(range(1990, 2020), name="year"), 1, "2020"),
        (pd.RangeIndex(30), None, "30"),
    ],
)
def test_calendars(build, index, per_year, following):
    results = build(series(index)).fit()
    assert results.model.periods_per_year == per_year
    assert str(results.forecast(2).index[0]).startswith(following)


def test_without_dates_only_annualising_needs_the_argument(build, returns):
    y = returns["PEP"].to_numpy()
    with pytest.raises(InputError, match="periods_per_year"):
        build(y).fit().required_return()
    assert "per period" in build(y).fit().summary().as_text()
    assert_allclose(
        build(y, periods_per_year=4).fit().required_return(),
        build(returns["PEP"]).fit().required_return(),
    )


def test_rows_in_any_order_give_the_same_fit(build, returns):
    y, x = returns[["JNJ", "PEP"]], returns["JPM"]
    expected = build(y, exog=x).fit().params
    shuffled = returns.sample(frac=1, random_state=0)
    for endog, exog in [
        (y[::-1], x.sample(frac=1, random_state=1)),
        (shuffled[["JNJ", "PEP"]], shuffled["JPM"].to_numpy()),
        (pd.concat([y, y[5:9]]), x),
        (y.set_axis(y.index.strftime("%Y-%m-%d"))[::-1], x.set_axis(x.index.date)),
    ]:
        assert_allclose(build(endog, exog=exog).fit().params, expected)


@pytest.mark.parametrize(
    "calendar",
    [
        pd.date_range("2004-01-01", periods=28, freq="QS"),
        pd.period_range("2004Q1", periods=28, freq="Q"),
        pd.date_range("2004-03-31", periods=28, freq=QUARTER_END, tz="UTC"),
    ],
)
def test_other_calendars_align_by_period(build, calendar):
    y, x = series(fiscal_quarters(20)), series(calendar, 1, "x")
    expected = build(y, exog=x.to_numpy()[4:24]).fit().params
    assert_allclose(build(y, exog=x).fit().params, expected)


def test_inputs_that_cannot_be_aligned_are_refused(build):
    y = series(pd.date_range("2000-03-31", periods=40, freq=QUARTER_END))
    monthly = series(pd.date_range("2000-01-31", periods=120, freq=MONTH_END), 1, "x")
    with pytest.raises(InputError, match=r"every month.*every quarter"):
        build(y, economic=monthly)
    with pytest.raises(InputError, match=r"every quarter.*every month"):
        build(monthly, exog=y)
    with pytest.raises(InputError, match="shares no row label"):
        build(y, exog=series(pd.RangeIndex(40), 1, "x"))
    with pytest.raises(InputError, match="39 rows, and must have 40"):
        build(y, exog=np.arange(39))
    with pytest.raises(InputError, match="read_table"):
        build(y.set_axis(y.index.strftime("%d/%m/%Y")))


def test_blank_rows_of_a_more_frequent_calendar_are_not_periods(build):
    y = series(pd.date_range("2000-03-31", periods=40, freq=QUARTER_END))
    padded = y.reindex(pd.date_range("2000-01-31", periods=120, freq=MONTH_END))
    expected = build(y).fit().required_return()
    assert_allclose(build(padded).fit().required_return(), expected)
    assert_allclose(log_returns(np.exp(padded.cumsum()), 0 * padded), y[1:])


def test_a_file_or_market_data_in_place_of_a_table(build):
    with pytest.raises(InputError, match="read_market_data"):
        build("prices.csv")
    text = "Date,Adj Close\n2020-01-31,10\n2020-02-29,11\n2020-03-31,12"
    market = read_market_data(io.StringIO(text))
    assert_allclose(log_returns(market).iloc[:, 0], np.log([1.1, 12 / 11]))
    with pytest.raises(InputError, match="from_prices"):
        build(market)


def test_incomplete_ends_are_trimmed(build, returns):
    x = returns["JPM"].iloc[3:-2]
    expected = build(returns["PEP"].iloc[3:-2], exog=x).fit().params
    assert_allclose(build(returns["PEP"], exog=x).fit().params, expected)


def test_a_gap_keeps_its_place_in_time(build, returns):
    y = returns["PEP"]
    blank, absent = y.mask(y.index == "2000-03-06"), y.drop(pd.Timestamp("2000-03-06"))
    fits = []
    for data in (blank, absent):
        with pytest.warns(DataWarning, match="2000-03-06") as caught:
            fits.append(build(data).fit())
        assert (len(caught), caught[0].filename, fits[-1].nobs) == (1, __file__, len(y) - 3)
        with pytest.raises(InputError, match="'PEP' at 2000-03-06 is missing"):
            build(data, missing="raise")
    assert_allclose(fits[0].params, fits[1].params)


def test_a_nan_in_business_days_keeps_the_forecasts_dates(build):
    y = series(pd.bdate_range("2021-01-04", "2021-12-31"))
    y.iloc[100] = np.nan
    with pytest.warns(DataWarning):
        results = build(y).fit()
    assert results.forecast(2).index.equals(pd.to_datetime(["2022-01-03", "2022-01-04"]))


def test_degenerate_columns_are_named(build, returns):
    y, x = returns["PEP"], returns[["JNJ", "JPM"]]
    for endog, options, cause in [
        (returns.assign(flat=0.02), {}, "'flat' is constant"),
        (returns.assign(twin=y), {}, r"\['PEP', 'twin'\] are collinear"),
        (y, {"exog": x.assign(both=x.sum(axis=1))}, r"\['JNJ', 'JPM', 'both'\] are collinear"),
        (y, {"exog": x.assign(one=1)}, r"\['const', 'one'\].*trend=\"n\""),
        (y, {"exog": x.assign(const=1)}, r"'const'.*trend=\"n\""),
        (y, {"economic": y}, "both named 'PEP'"),
        (y.replace(y.iloc[1], np.inf), {}, "inf in column 'PEP' at 1990-09-06"),
        (y.astype(object).replace(y.iloc[1], "5%"), {}, "'5%' in column 'PEP' at 1990-09-06"),
        (returns.reset_index(), {}, "set_index"),
        (returns.stack(), {}, "Unstack"),
        (y.iloc[:1], {}, "Too few rows"),
        (y, {"periods_per_year": 0}, "periods_per_year"),
        (y, {"trend": "ctt"}, "trend"),
    ]:
        with pytest.raises(InputError, match=cause):
            build(endog, **options)


@pytest.mark.parametrize("mistake", [lambda r: 100 * r, lambda r: 3 * np.exp(r.cumsum()), np.exp])
def test_prices_or_percentages_as_returns_fit_with_a_warning(build, returns, mistake):
    results = build(mistake(returns["PEP"]), order=0).fit()
    with pytest.warns(DataWarning, match="PEP look like prices"):
        results.required_return()
    with pytest.warns(DataWarning, match="PEP look like prices"):
        assert "look like prices" in results.summary().extra_txt


def test_the_users_data_are_neither_changed_nor_shared(build, returns):
    y = returns[::-1].copy()
    results = build(y).fit()
    assert y.equals(returns[::-1])
    before = results.resid.copy()
    y.iloc[:] = 0.0
    assert results.resid.equals(before)


@pytest.mark.parametrize("right", ["when", "text", "C(x):C(z)"])
def test_a_formula_with_a_column_for_every_value_is_refused_by_name(right):
    y = series(pd.bdate_range("1990", periods=8000))
    data = y.to_frame().assign(when=y.index, text=y.map("{:.9%}".format), x=y + 1, z=y**2)
    with pytest.raises(InputError, match=r"has up to 8,000 columns|has up to 64,000,000 columns"):
        ConjugateBVAR.from_formula(f"A ~ {right}", data)
