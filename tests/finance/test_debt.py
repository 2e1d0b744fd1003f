import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

from rrr_sm import (
    DataWarning,
    InputError,
    debt_payments,
    log_returns,
    market_value_of_debt,
    weighted_rate,
)

QUARTERS = pd.period_range("2020Q1", periods=12, freq="Q")


@pytest.fixture
def schedule():
    """Principals and rates of three liabilities over twelve quarters."""
    rng = np.random.default_rng(0)
    columns = ["bond", "loan", "lease"]
    return (
        pd.DataFrame(rng.uniform(50, 150, (12, 3)), QUARTERS, columns),
        pd.DataFrame(rng.uniform(-0.005, 0.03, (12, 3)), QUARTERS, columns),
    )


def shuffled(frame):
    return frame.sample(frac=1, random_state=1).iloc[:, ::-1]


def test_worked_values():
    assert market_value_of_debt(100, 0.05, 0.08) == pytest.approx(97.2222, abs=5e-5)
    assert market_value_of_debt(100, 0.05, 0.08, 10) == pytest.approx(79.8698, abs=5e-5)
    assert type(market_value_of_debt(100, 0.05, 0.08)) is float


@pytest.mark.parametrize("market", [0.08, 0, 1e-15, -1e-9, -0.01])
@pytest.mark.parametrize("coupon", [0.05, 0, -0.002])
def test_value_is_the_sum_of_discounted_payments(coupon, market):
    maturities = [0, 1, 7, 120]
    expected = [
        sum(100 * coupon / (1 + market) ** t for t in range(1, n + 1)) + 100 / (1 + market) ** n
        for n in maturities
    ]
    assert_allclose(market_value_of_debt(100, coupon, market, maturities), expected, rtol=1e-12)


def test_debt_at_its_own_rate_is_worth_par():
    rates = np.array([-0.01, 0, 0.03, 0.5])[:, None]
    assert_allclose(market_value_of_debt(250, rates, rates, [1, 2.5, 30]), np.full((4, 3), 250))


def test_perpetuity():
    assert market_value_of_debt(100, 0.05, 0.08, np.inf) == pytest.approx(62.5)


def test_fractional_maturity_leaves_out_accrued_interest():
    with_accrued = 5 / 1.08**0.25 + 105 / 1.08**1.25
    accrued = 5 * (1.08**0.75 - 1) / 0.08
    assert market_value_of_debt(100, 0.05, 0.08, 1.25) == pytest.approx(with_accrued - accrued)


def test_value_matches_tables_and_series_by_label(schedule):
    principal, coupon = schedule
    market = pd.Series(np.linspace(0, 0.02, 12), QUARTERS)
    value = market_value_of_debt(
        principal, shuffled(coupon), market[::-1], {"lease": 3, "bond": 1, "loan": 2}
    )
    bare = market_value_of_debt(principal.values, coupon.values, market.values[:, None], [1, 2, 3])
    assert_frame_equal(value, pd.DataFrame(bare, QUARTERS, principal.columns))


def test_rates_by_date_serve_every_company(schedule):
    principal, rate = schedule
    panel = pd.concat({"A": principal, "B": 2 * principal}, names=["company", "date"])
    value = market_value_of_debt(panel, shuffled(rate), 0.01)
    assert_frame_equal(value.loc["B"], 2 * principal * (1 + rate) / 1.01, check_names=False)


def test_total_debt_has_the_one_period_value_of_its_weighted_rate(schedule):
    principal, rate = schedule
    total = market_value_of_debt(principal.sum(axis=1), weighted_rate(principal, rate), 0.02)
    assert_allclose(total, market_value_of_debt(principal, rate, 0.02).sum(axis=1))


def test_weighted_rate_is_an_average_over_the_last_axis():
    rng = np.random.default_rng(1)
    principal, rate = rng.uniform(1, 9, (4, 2, 3)), rng.uniform(-0.01, 0.1, (4, 2, 3))
    assert_allclose(weighted_rate(principal, rate), np.average(rate, -1, principal))
    assert weighted_rate({"a": 300, "b": 100}, {"b": 0.08, "a": 0.04}) == pytest.approx(0.05)
    assert weighted_rate(100, 0.03) == pytest.approx(0.03)


def test_weighted_rate_keeps_companies_apart(schedule):
    principal, rate = schedule
    wide = pd.concat({"B": principal, "A": principal**2}, axis=1)
    found = weighted_rate(wide, shuffled(rate))
    expected = {"B": weighted_rate(principal, rate), "A": weighted_rate(principal**2, rate)}
    assert_frame_equal(found, pd.DataFrame(expected))
    assert_allclose(weighted_rate(wide.iloc[0], rate.iloc[0]), found.iloc[0])


def test_a_liability_that_does_not_exist_needs_no_rate():
    assert weighted_rate([100, 0], [0.04, np.nan]) == pytest.approx(0.04)
    assert market_value_of_debt(0, np.nan, 0.03) == 0
    assert_allclose(debt_payments([0, 50, 50], [np.nan, 0.1, np.nan]), [np.nan, -50, 5])


def test_missing_values_give_nan_and_a_warning(schedule):
    principal, rate = schedule
    principal = principal.astype("Float64")
    principal.iloc[3, 1] = pd.NA
    for call, n_missing in (
        (lambda: weighted_rate(principal, rate), 1),
        (lambda: market_value_of_debt(principal, rate, 0.01), 1),
        (lambda: debt_payments(principal, rate).iloc[1:], 2),
    ):
        with pytest.warns(DataWarning, match=r"NaN at '2020Q4'.*principal is missing"):
            assert call().isna().to_numpy().sum() == n_missing


def test_a_date_without_debt_has_no_rate():
    with pytest.warns(DataWarning, match="sums to zero"):
        assert_allclose(weighted_rate([[0, 0], [1, 1]], [0.02, 0.04]), [np.nan, 0.03])


def test_payments_are_recovered_from_the_balances_that_they_leave(schedule):
    _, rate = schedule
    paid = np.random.default_rng(2).uniform(-5, 5, rate.shape)
    owed = np.full(rate.shape, 100.0)
    for t in range(1, len(owed)):
        owed[t] = (1 + rate.values[t - 1]) * owed[t - 1] - paid[t]
    paid[0] = np.nan
    assert_allclose(debt_payments(owed, rate.values), paid)
    assert_allclose(debt_payments(owed, rate), paid)


def test_total_payments_follow_the_weighted_rate(schedule):
    principal, rate = schedule
    total = debt_payments(principal.sum(axis=1), weighted_rate(principal, rate))
    assert_series_equal(total, debt_payments(principal, rate).sum(axis=1, skipna=False))


@pytest.mark.parametrize("market", [0.02, 0, -0.004])
def test_debt_earns_a_flat_market_rate_as_its_maturity_counts_down(market):
    principal = pd.Series(100.0, QUARTERS)
    values = market_value_of_debt(principal, 0.0125, market, np.arange(12, 0, -1))
    returns = log_returns(values, debt_payments(principal, 0.0125))
    assert_allclose(returns, np.full(11, np.log1p(market)), atol=1e-14)


def test_one_period_values_do_not_earn_the_market_rate():
    principal = pd.Series(100.0, QUARTERS)
    values = market_value_of_debt(principal, 0.0125, 0.02)
    returns = np.expm1(log_returns(values, debt_payments(principal, 0.0125)))
    assert_allclose(returns, np.full(11, 0.0125 * 1.02 / 1.0125))


@pytest.mark.parametrize(
    "index",
    [
        QUARTERS,
        QUARTERS.to_timestamp(),
        QUARTERS.astype(str),
        QUARTERS.strftime("%Y-%m-%d"),
        pd.Index(QUARTERS.to_timestamp().date),
        pd.bdate_range("2024-01-01", periods=12, tz="Europe/Paris"),
        pd.Index(range(2010, 2022)),
    ],
)
def test_dates_may_come_in_any_order(schedule, index):
    principal, rate = (frame.set_axis(index) for frame in schedule)
    found = debt_payments(principal[::-1], shuffled(rate))
    assert list(found.index) == list(index)
    assert_allclose(found, debt_payments(principal.values, rate.values))


def test_row_numbers_are_not_dates():
    assert_allclose(debt_payments(pd.Series([100, 60, 0], [2, 1, 0]), 0.1), [np.nan, 50, 66])


@pytest.mark.parametrize("date_first", [False, True])
def test_payments_do_not_run_from_one_company_into_the_next(schedule, date_first):
    principal, rate = schedule
    panel = pd.concat({"A": principal, "B": 2 * principal})
    found = debt_payments(shuffled(panel.swaplevel() if date_first else panel), rate)
    company = found.xs("B", level=int(date_first))[principal.columns]
    assert_allclose(company, 2 * debt_payments(principal, rate))


def test_an_absent_quarter_is_not_counted_as_one_period(schedule):
    principal, rate = (frame.drop(QUARTERS[4]) for frame in schedule)
    with pytest.warns(DataWarning, match="2021Q2"):
        found = debt_payments(principal, rate)
    assert found.loc["2021Q2"].isna().all()
    assert_frame_equal(found.dropna(), debt_payments(*schedule).drop(QUARTERS[[0, 4, 5]]))


@pytest.mark.parametrize(
    "call",
    [
        lambda: market_value_of_debt(100, 5, 0.08),
        lambda: market_value_of_debt(100, 0.05, 8),
        lambda: weighted_rate([1, 2], [0.05, 1]),
        lambda: debt_payments([100, 90], 8),
    ],
)
def test_percentages_are_noticed(call):
    with pytest.warns(DataWarning, match="looks like a percentage") as caught:
        call()
    assert caught[0].filename == __file__


def test_a_year_given_as_maturity_is_noticed():
    with pytest.warns(DataWarning, match="calendar year"):
        market_value_of_debt(100, 0.05, 0.08, 2031)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"bond": -1}, 0.05, 0.08), "principal is -1 at 'bond'"),
        ((100, 0.05, -1), "market_rate is -1"),
        ((100, np.inf, 0.08), "coupon_rate is inf"),
        ((100, np.nan, 0.08), "coupon_rate is missing"),
        ((100, 0.05, 0.08, -1), "maturity is -1"),
        ((100, 0.05, 0, np.inf), "no finite value"),
        ((100, 0.05, -0.01, np.inf), "no finite value"),
        ((100, "5%", 0.08), "coupon_rate must hold only numbers"),
        ((100, 0.05, 0.08, pd.Series(pd.to_datetime(["2030-01-01"]))), "maturity must hold only"),
        ((100, None, 0.08), "coupon_rate is None"),
        (([], 0.05, 0.08), "principal is empty"),
        (([1, 2], [0.1, 0.2, 0.3], 0.08), "shapes do not fit"),
        (({"a": 1, "b": 2}, [0.1, 0.2, 0.3], 0.08), "does not fit"),
        (({"a": 1, "b": 2}, {"a": 0.1, "c": 0.2}, 0.08), "only coupon_rate has 'c'.*has 'b'"),
        (({"a": 1, "b": 2}, {"a": 0.1}, 0.08), "only principal has 'b'"),
        ((pd.Series([1, 2], ["a", "a"]), {"a": 0.1}, 0.08), "'a' more than once"),
        ((100, 0.05, pd.DataFrame({"estimate": [0.1], "lower": 0, "upper": 0.2})), "estimate"),
    ],
)
def test_bad_terms_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        market_value_of_debt(*arguments)


@pytest.mark.parametrize(
    ("principal", "message"),
    [
        (100, "two dates"),
        ([100], "two dates"),
        ([np.nan, 100], "principal is missing"),
        (pd.Series(1, QUARTERS[[0, 1, 1]]), "'2020Q2' more than once"),
        (pd.Series(1, pd.to_datetime(["2020-01-01", None])), "no date"),
        (pd.Series(1, ["01/02/2021", "01/01/2021"]), "to_datetime"),
        (pd.DataFrame(1, ["bond", "loan"], QUARTERS), "Transpose"),
    ],
)
def test_bad_schedules_are_refused(principal, message):
    with pytest.raises(InputError, match=message):
        debt_payments(principal, 0.01)
