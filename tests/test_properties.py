"""What holds for every model, whatever the data's calendar, types, names and unit."""

import datetime
import warnings
from functools import partial

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import rrr_sm

quick = settings(max_examples=12, derandomize=True, database=None, deadline=None)
ROWS = 48
Switching = rrr_sm.DDMMarkovSwitchingVAR
LISTED = {
    "one regime": partial(Switching, k_regimes=1, order=1),
    "two regimes": partial(Switching, switching_exog=False, switching_variance=True),
    "student": partial(Switching, k_regimes=1, distribution="t"),
    "bvar": rrr_sm.ConjugateBVAR,
}
PRIVATE = {
    "state space": rrr_sm.PrivateCompanyStateSpace,
    "constant ratio": rrr_sm.PrivateCompanyMarkovSwitching,
    "private bvar": rrr_sm.PrivateCompanyBVAR,
}
QUARTERS = pd.period_range("2001Q1", periods=ROWS, freq="Q")
NAMES = [
    *("const", "trend", "Intercept", "sigma2", "ar.L1", "omega", "cov", "payout", "p[0->0]"),
    *("exog", "y", "x1", "index", "estimate", "", 0),
]
ZONES = [
    *(None, "UTC", "Africa/Cairo", "America/Sao_Paulo", "Australia/Lord_Howe"),
    datetime.timezone(datetime.timedelta(hours=5, minutes=45)),
    dateutil.tz.tzoffset(None, -12600),
]
OFFSETS = [
    *("D", "B", "W-WED", "MS", "BME", "QE-JAN", "2QS", "YE-JUN", "91D", "h"),
    pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu", holidays=["2018-11-06"]),
    pd.offsets.FY5253Quarter(),
]
seeds = st.integers(0, 10**6)


@pytest.fixture(autouse=True)
def _short_samples_may_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


@st.composite
def timestamps(draw):
    start = draw(st.dates(datetime.date(2017, 1, 1), datetime.date(2023, 12, 31)))
    offset, zone = draw(st.sampled_from(OFFSETS)), draw(st.sampled_from(ZONES))
    index = pd.date_range(start, periods=ROWS, freq=offset, unit=draw(st.sampled_from(["s", "ns"])))
    if offset == "h":
        return index.tz_localize("UTC").tz_convert(zone)
    return index.tz_localize(zone, ambiguous=np.ones(ROWS, bool), nonexistent="shift_forward")


calendars = st.one_of(
    timestamps(),
    st.sampled_from(["M", "Q-JAN", "2Q", "Y-MAR", "W", "D"]).map(
        lambda freq: pd.period_range("1990", periods=ROWS, freq=freq)
    ),
    st.sampled_from(
        [
            pd.RangeIndex(ROWS),
            pd.Index(range(1970, 1970 + ROWS), "Int16", name="year"),
            pd.Index([f"row {i}" for i in range(ROWS)]),
            pd.Index(np.arange(ROWS) / 4),
            pd.to_timedelta(np.arange(ROWS), "D"),
            pd.Index(QUARTERS.to_timestamp().date),
            pd.interval_range(0, ROWS),
        ]
    ),
)


def build(kind, seed, index=QUARTERS, names=("A", "x"), unit=1.0, dtype=float, **options):
    """A model of one company and a regressor. `unit` is that of the money and of the regressor."""
    rng = np.random.default_rng(seed)
    exog = pd.Series(unit * rng.normal(0.3, 1, ROWS), index, dtype, names[1])
    growth = 0.015 + 0.02 * rng.standard_t(4, ROWS) * np.where(np.arange(ROWS) < 20, 2, 0.7)
    level = pd.Series(100 * unit * np.exp(growth.cumsum()), index, dtype, names[0])
    paid = level * rng.uniform(0.005, 0.02, ROWS)
    data = (level, paid) if kind in PRIVATE else (rrr_sm.log_returns(level, paid).astype(dtype),)
    return (LISTED | PRIVATE)[kind](*data, exog=exog, **options)


def reopened(results, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "results.rrr"
    results.save(path)
    return rrr_sm.load(path)


def numbers(results):
    rate = results.required_return("arithmetic", annualize=False, horizon=2)
    return np.r_[results.llf, rate.to_numpy().ravel(), results.fittedvalues]


@pytest.mark.parametrize("kind", LISTED | PRIVATE)
@settings(quick, max_examples=6)
@given(seed=seeds)
def test_smooth_and_loglike_take_what_a_fit_returns(kind, seed):
    results = build(kind, seed).fit()
    fresh = build(kind, seed)
    assert_allclose(fresh.loglike(results.params), results.llf, atol=1e-4)
    assert_allclose(fresh.smooth(results.params).llf, results.llf, atol=1e-4)


@quick
@given(seed=seeds, regimes=st.integers(2, 4), start=st.sampled_from(["estimated", "steady-state"]))
def test_a_fit_with_rare_regimes_takes_its_own_estimates(seed, regimes, start):
    y = 0.01 * np.random.default_rng(seed).standard_t(2, 300)
    model = Switching(y, regimes, initialization=start)
    results = model.fit(search_reps=2, maxiter=60, cov_type="none")
    assert_allclose([model.loglike(results.params), model.smooth(results.params).llf], results.llf)


@pytest.mark.parametrize("kind", ["one regime", "bvar", "constant ratio", "state space"])
@quick
@given(index=calendars, dtype=st.sampled_from([float, "float32", "Float64", object]))
def test_whatever_fits_comes_back_equal(tmp_path_factory, kind, index, dtype):
    results = build(kind, 0, index, dtype=dtype, periods_per_year=4).fit()
    again = reopened(results, tmp_path_factory)
    assert again.summary().as_text() == results.summary().as_text()
    pd.testing.assert_series_equal(again.resid, results.resid)
    pd.testing.assert_series_equal(again.forecast(30, [1] * 30), results.forecast(30, [1] * 30))


@settings(quick, max_examples=6)
@given(index=calendars, seed=seeds, distribution=st.sampled_from(["normal", "t"]))
def test_moving_transitions_take_their_estimates_and_come_back(
    tmp_path_factory, index, seed, distribution
):
    driver = pd.Series(np.random.default_rng(seed + 1).normal(size=ROWS), index, name="const")
    options = {"exog_tvtp": driver, "distribution": distribution, "periods_per_year": 4}
    model = build("two regimes", seed, index, **options)
    results = model.fit(search_reps=4)
    assert_allclose([model.loglike(results.params), model.smooth(results.params).llf], results.llf)
    again = reopened(results, tmp_path_factory)
    assert again.summary().as_text() == results.summary().as_text()
    ahead = {"exog": [1, 1], "exog_tvtp": [0, 2]}
    pd.testing.assert_series_equal(again.forecast(2, **ahead), results.forecast(2, **ahead))


def accounts(seed, index, unit=1.0, name="A", dtype=float):
    """Prices, dividends, book values and earnings."""
    rng = np.random.default_rng(seed)
    book = pd.Series(10 * unit * np.exp(rng.normal(0.01, 0.02, ROWS).cumsum()), index, name=name)
    shares = rng.uniform(2, 2.3, ROWS), 0.015, 1, rng.normal(0.03, 0.02, ROWS)
    return [(share * book).astype(dtype) for share in shares]


def rate(prices, dividends, book, earnings):
    return rrr_sm.cost_of_equity(
        prices, dividends, riskless=0.03, book_values=book, earnings=earnings
    )


def value(prices, dividends, book, earnings):
    known = {"dividends": dividends, "known_values": prices[5::20]}
    return rrr_sm.PrivateCompanyValuation(book, earnings, **known).fit()


statement_dates = st.one_of(
    st.sampled_from(["Q-JAN", "2Q", "Y-MAR"]).map(
        lambda freq: pd.period_range("1975", periods=ROWS, freq=freq)
    ),
    st.builds(
        lambda freq, zone: pd.date_range("1975", periods=ROWS, freq=freq).tz_localize(
            zone, ambiguous=np.ones(ROWS, bool), nonexistent="shift_forward"
        ),
        st.sampled_from(["QE-JAN", "BQE", "YE-JUN", "91D", pd.offsets.FY5253Quarter()]),
        st.sampled_from(ZONES),
    ),
)


@pytest.mark.parametrize("call", [rate, value])
@settings(quick, max_examples=8)
@given(index=statement_dates, dtype=st.sampled_from([float, "float32", "Float64", object]))
def test_results_from_accounts_come_back_equal(tmp_path_factory, call, index, dtype):
    results = call(*accounts(0, index, dtype=dtype))
    again = reopened(results, tmp_path_factory)
    assert again.summary().as_text() == results.summary().as_text()
    first, second = (
        pd.DataFrame(r.by_date if call is rate else r.value()) for r in (results, again)
    )
    pd.testing.assert_frame_equal(first, second)


@settings(quick, max_examples=8)
@given(seed=seeds, name=st.sampled_from(NAMES), power=st.floats(-4, 9))
def test_names_and_units_change_no_rate_and_no_multiple(seed, name, power):
    plain, other = accounts(seed, QUARTERS), accounts(seed, QUARTERS, 10**power, name)
    assert_allclose(rate(*other).required_return(), rate(*plain).required_return())
    assert_allclose(value(*other).value() / 10**power, value(*plain).value(), rtol=1e-6)


@pytest.mark.parametrize("kind", LISTED | PRIVATE)
@quick
@given(
    names=st.lists(st.sampled_from(NAMES), min_size=2, max_size=2, unique=True),
    trend=st.sampled_from(["c", "n", "ct"]),
)
@example(names=["A", "const"], trend="n")
@example(names=["const", "sigma2"], trend="c")
def test_names_change_no_number(kind, names, trend):
    results = build(kind, 1, names=names, trend=trend).fit()
    assert_allclose(numbers(results), numbers(build(kind, 1, trend=trend).fit()))
    assert_allclose(results.model.loglike(results.params), results.llf, atol=1e-4)


@pytest.mark.parametrize("kind", LISTED | PRIVATE)
@settings(quick, max_examples=4)
@given(unit=st.floats(-6, 9).map(lambda power: 10**power))
def test_units_change_no_number(kind, unit):
    expected = numbers(build(kind, 2).fit())
    assert_allclose(numbers(build(kind, 2, unit=unit).fit()), expected, rtol=1e-3, atol=1e-6)
