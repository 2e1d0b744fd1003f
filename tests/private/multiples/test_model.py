"""The valuation against an independent Gaussian, simulation and common sense."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from tests.private.multiples import oracle
from tests.private.multiples.oracle import (
    BOOK,
    DATES,
    DIVIDENDS,
    DYNAMICS,
    EARNINGS,
    REVENUE,
    fit,
    today,
)

PEERS = pd.DataFrame(
    np.outer([2.4, 2.0, 2.6, 2.9, 3.3, 2.5, 2.8, 3.0], [1, 6, 0.5])
    * np.linspace(1, 1.2, 24).reshape(8, 3),
    DATES,
    ["price_to_book", "price_to_earnings", "price_to_sales"],
)
ROUNDS = {"2016-03-15": 30.0, "2020-12-31": 41.0, "2022-08-09": 70.0, "2025-05-20": 95.0}


def last_changed(series, by):
    return series + by * (series.index == series.index[-1])


@pytest.mark.parametrize("with_index", [False, True])
@pytest.mark.parametrize("count", [0, 1, 4])
def test_means_and_bands_equal_those_of_a_joint_gaussian(count, with_index):
    known = pd.Series(ROUNDS).iloc[:count].rename(pd.Timestamp)
    sd = pd.Series([0.3, 0.0, 0.05, 0.1][:count], known.index, float)
    at = DATES.union(pd.to_datetime([*ROUNDS, "2015-01-01", "2019-06-30", "2028-02-29"]))
    index = pd.Series(np.exp(np.sin(np.arange(len(at)))), at) if with_index else None
    result = fit(
        known_values=known,
        anchor_sd=sd if count else 0.05,
        multiples=PEERS,
        index=index[:"2025"] if with_index else None,
        discount=0.25,
        dynamics=DYNAMICS,
    )
    figures = [each.to_numpy() for each in (BOOK, EARNINGS, REVENUE)]
    logs, risks = np.transpose(
        [oracle.appraisal(*(f[: i + 1] for f in figures), 0.75 * PEERS.iloc[i]) for i in range(8)]
    )
    times = oracle.years(at)
    trend = np.log(PEERS["price_to_book"].reindex(at).ffill().bfill().to_numpy()) + 0.07 * times
    if with_index:
        trend = np.log(index.to_numpy())
        trend[-1] = trend[-2] + 0.07 * (times[-1] - times[-2])
    observed = (each.reindex(at).to_numpy() for each in (pd.Series(logs, DATES), np.log(known), sd))
    expected = oracle.band(times, trend, *observed, risks[-1], 0.1)
    assert_allclose(result.value(0.1, at=at), expected, rtol=1e-6)
    own = at.isin(DATES.union(known.index))
    assert result.value().index.equals(at[own])
    assert_allclose(result.value(0.1), expected[own], rtol=1e-6)
    assert_allclose(result.appraisals["combined"], np.exp(logs))
    assert_allclose(result.appraisals["price_to_sales"], 0.75 * PEERS["price_to_sales"] * REVENUE)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("count", [1, 3])
def test_losses_widen_the_band_as_the_formula_says(count, sign):
    figures = [each[-count:] for each in (sign * BOOK, -EARNINGS, REVENUE)]
    logs, risks = np.transpose(
        [
            oracle.appraisal(*(f.to_numpy()[: i + 1] for f in figures), [2.5, 16, 1.4])
            for i in range(count)
        ]
    )
    times, none = oracle.years(DATES[-count:]), np.full(count, np.nan)
    expected = oracle.band(times, 0.07 * times, logs, none, none, risks[-1], 0.05)
    assert_allclose(fit(*figures, dynamics=DYNAMICS).value(), expected, rtol=1e-6)


@pytest.mark.parametrize("known_years", [[], [2002]])
def test_simulated_bands_cover(known_years):
    rng = np.random.default_rng(1)
    dynamics = replace(DYNAMICS, earnings_decay=0, **oracle.SAME_RISK)
    values, appraisals = oracle.simulate(rng, 500, 6)
    known = values.loc[known_years]
    result = fit(
        0 * values,
        appraisals / (dynamics.earnings_weight * dynamics.price_to_earnings),
        None,
        known_values=known * np.exp(rng.normal(0, 0.05, known.shape)),
        dynamics=dynamics,
    )
    band, truth = result.value(0.2), values.unstack().to_numpy()
    covered = ((band["lower"] < truth) & (truth < band["upper"])).groupby(level=1).mean()
    assert_allclose(covered, 0.8, atol=3 * np.sqrt(0.8 * 0.2 / 500))


def test_filtered_rows_use_nothing_later():
    data = {
        "book_value": BOOK,
        "earnings": EARNINGS,
        "revenue": REVENUE,
        "dividends": DIVIDENDS.mask(DATES.year == 2021, 8),
        "capital_raised": pd.Series([0, 2, 0, 0, 0, 5, 0, -3.0], DATES),
        "known_values": pd.Series(ROUNDS).rename(pd.Timestamp),
        "multiples": PEERS,
        "index": pd.Series(np.linspace(80, 200, 40), pd.date_range("2016", periods=40, freq="QE")),
    }
    filtered = fit(**data).value(filtered=True)
    for date in filtered.index[1:]:
        then = fit(**{name: table[:date] for name, table in data.items()})
        assert_allclose(filtered.loc[date], then.value().loc[date], rtol=1e-8)
    assert filtered["estimate"].iloc[0] == pytest.approx(30)
    assert fit(**data).value(filtered=True, at="2015-12-31").isna().all(axis=None)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_units_change_nothing(unit):
    def value(unit):
        return fit(
            unit * BOOK,
            unit * EARNINGS,
            unit * REVENUE,
            dividends=unit * last_changed(DIVIDENDS, 9),
            capital_raised={"2022-12-31": unit * 5},
            known_values=unit * pd.Series(ROUNDS),
        ).value()

    assert_allclose(value(unit) / unit, value(1), rtol=1e-8)


@pytest.mark.parametrize("statements", [1, 2, 8])
@pytest.mark.parametrize("book", [BOOK, -BOOK], ids=["positive", "negative"])
def test_more_profit_in_the_latest_year_raises_the_value(statements, book):
    book, earnings, revenue = (each.iloc[-statements:] for each in (book, EARNINGS, REVENUE))
    profits = [-5, 0.1, 0.5, 2, 4, 12]
    values = [today(book, last_changed(earnings, each - 3.9), revenue) for each in profits]
    assert (np.diff(values) > 0).all()


def test_a_company_that_earns_forty_percent_is_worth_several_that_earn_one():
    assert today(BOOK, 0.4 * BOOK, None) > 3 * today(BOOK, 0.01 * BOOK, None)


@pytest.mark.parametrize("known", [None, {"2021-12-31": 55.0}, {"2023-12-31": 100.0}])
@pytest.mark.parametrize("raised", [-35, -9, 9, 200])
def test_fair_capital_moves_the_value_by_its_amount(raised, known):
    before = today(known_values=known)
    book, capital = last_changed(BOOK, raised), {"2024-12-31": raised}
    assert today(book, capital_raised=capital, known_values=known) == pytest.approx(before + raised)


def test_a_payout_leaves_the_error_as_large_an_amount_until_a_value_is_known():
    def error(*figures, **options):
        estimate, _, upper = fit(*figures, **options).value().iloc[-1]
        return estimate * np.log(upper / estimate)

    paid = {"capital_raised": {"2024-12-31": -30}}
    assert error(last_changed(BOOK, -30), **paid) == pytest.approx(error())
    known = {"known_values": {"2024-12-31": 40.0}}
    assert error(last_changed(BOOK, -30), **paid, **known) == pytest.approx(40 * 1.96 * 0.05, 0.02)


def test_capital_counts_with_one_statement_and_after_the_last():
    assert today(19, 2, 20, capital_raised=9) == pytest.approx(today(10, 2, 20) + 9)
    later = fit(capital_raised={"2025-04-01": 20}).value()
    assert later["estimate"]["2025-04-01"] == pytest.approx(
        fit().value(at="2025-04-01").iloc[0, 0] + 20
    )


def test_capital_before_a_known_value_is_taken_off_the_earlier_values():
    known = {"2024-12-31": 100.0}
    options = {"known_values": known, "anchor_sd": 0, "capital_raised": {"2024-12-31": 60}}
    values = fit(last_changed(BOOK, 60), **options).value(at=["2024-12-30", "2024-12-31"])
    assert_allclose(values["estimate"], [40, 100], rtol=0.01)


def test_a_round_is_after_the_money_that_its_year_reports():
    rounds = {"2024-11-30": 100.0}
    result = fit(last_changed(BOOK, 30), capital_raised={"2024-12-31": 30}, known_values=rounds)
    values = result.value(at=["2024-11-29", "2024-11-30", "2024-12-31"])["estimate"]
    assert_allclose(values, [70, 100, 100], rtol=0.03)
    assert "2024-11-30 is taken to include the capital" in str(result.summary())


def test_only_a_dividend_far_above_the_usual_is_capital():
    assert today(dividends=DIVIDENDS) == today(dividends=6 * DIVIDENDS.mean() + 0 * BOOK) == today()
    result = fit(last_changed(BOOK, -9), dividends=last_changed(DIVIDENDS, 9))
    assert result.value()["estimate"].iloc[-1] == pytest.approx(today() - 9, abs=0.3)
    assert "counts as a buyback" in " ".join(str(result.summary()).split())
    assert today(dividends={"2024-12-31": -4}) == today(capital_raised={"2024-12-31": 4})


def test_the_discount_lowers_the_multiples_and_leaves_known_values_alone():
    assert today(discount=0.3) == pytest.approx(0.7 * today())
    known = {"known_values": {"2024-12-31": 80.0}, "anchor_sd": 0}
    assert today(discount=0.3, **known) == pytest.approx(80)


def test_absent_multiples_keep_their_proportions():
    half = {"price_to_earnings": DYNAMICS.price_to_earnings / 2, "price_to_book": None}
    assert today(multiples=half, dynamics=DYNAMICS) == pytest.approx(today(dynamics=DYNAMICS) / 2)


@pytest.mark.parametrize(("position", "multiple"), list(enumerate(PEERS.columns)))
def test_one_figure_alone_is_worth_about_its_multiple(position, multiple):
    figures = [10 if i == position else None for i in range(3)]
    band = fit(*figures, multiples={multiple: 3}).value().iloc[0]
    assert band["estimate"] == pytest.approx(30, rel=0.1)
    complete = fit(10, 2, 20).value().iloc[0]
    assert band["upper"] / band["lower"] > 1.5 * complete["upper"] / complete["lower"]


def test_derived_earnings_stand_in_and_the_summary_says_so():
    raised = pd.Series([0, 0, 0, 0, 0, 1.0, 0, 0], DATES)
    derived = (BOOK.diff() + DIVIDENDS - raised).dropna()
    result = fit(BOOK, None, dividends=DIVIDENDS, capital_raised=raised)
    assert_allclose(result.appraisals[1:], fit(BOOK, derived).appraisals[1:])
    assert "stands in for them" in " ".join(str(result.summary()).split())


def test_losses_and_negative_book_value_leave_the_revenue_to_value():
    result = fit(-BOOK, -EARNINGS.abs(), dynamics=DYNAMICS)
    assert result.appraisals.iloc[0, -1] == pytest.approx(0.15 * 1.4 * 30)
    assert result.appraisals.iloc[:, :2].isna().all(axis=None)
    assert result.price_to_book().isna().all(axis=None)
    assert "too wide to act on" in str(result.summary())
    troubled, sound = (each.value().iloc[-1] for each in (result, fit(dynamics=DYNAMICS)))
    assert troubled["upper"] / troubled["estimate"] > 2 * sound["upper"] / sound["estimate"]


def test_price_to_book_adds_the_capital_raised_since_the_statement():
    result = fit(known_values={"2025-03-31": 100.0}, capital_raised={"2025-03-31": 20})
    assert_allclose(result.value() / result.price_to_book(), np.tile([*BOOK, 51.5], (3, 1)).T)


def test_several_companies_are_each_valued_as_if_alone():
    june = {"book_value": BOOK, "earnings": 2 * EARNINGS, "revenue": REVENUE}
    june = {name: each[2:].shift(-6, "ME") for name, each in june.items()}
    tables = (
        pd.concat({"Acme": own, "June": other}, axis=1, sort=True)
        for own, other in zip((BOOK, EARNINGS, REVENUE), june.values(), strict=True)
    )
    known, multiples = {"2021-02-03": 60.0}, {"price_to_earnings": 11}
    both = fit(
        *tables,
        known_values={"June": known},
        anchor_sd={"June": 0.2},
        multiples={"Acme": PEERS, "June": multiples},
    )
    alone = fit(**june, known_values=known, anchor_sd=0.2, multiples=multiples)
    assert both.value().index.names == ["company", "date"]
    assert_allclose(both.value().loc["June"], alone.value())
    assert_allclose(both.appraisals.loc["Acme"], fit(multiples=PEERS).appraisals)
    assert "2024-06-30" in str(both.summary().tables[0])


def test_known_values_alone_are_carried_at_the_drift():
    model = rrr_sm.PrivateCompanyValuation(known_values={2020: 10.0}, dynamics=DYNAMICS)
    assert model.fit().value(at=2024).loc[2024, "estimate"] == pytest.approx(10 * np.exp(0.28))
