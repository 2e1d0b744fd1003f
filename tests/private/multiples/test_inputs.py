"""Statements as owners have them, and the mistakes that they make."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm import DataWarning, InputError
from tests.private.multiples.oracle import BOOK, DATES, DIVIDENDS, EARNINGS, REVENUE, fit, today

FIGURES = (BOOK, EARNINGS, REVENUE)
KNOWN = {"2022-12-31": 60.0}


@pytest.mark.parametrize(
    "labels",
    [
        DATES.year,
        DATES.to_period("Y"),
        DATES.strftime("%Y-%m-%d"),
        DATES.tz_localize("Asia/Tokyo"),
        pd.RangeIndex(8),
    ],
    ids=["years", "periods", "text", "zoned", "rows"],
)
def test_any_labels_give_the_same_values_and_come_back(labels):
    figures = [each.set_axis(labels) for each in FIGURES]
    value = fit(*figures, known_values={labels[5]: 60.0}).value()
    assert_allclose(value, fit(known_values=KNOWN).value(), rtol=1e-3)
    assert list(value.index.astype(str)) == list(labels.astype(str))


def test_lists_dicts_and_reversed_rows_are_read_alike():
    assert today(*map(list, FIGURES)) == pytest.approx(today(), rel=1e-3)
    assert today(*(each.to_dict() for each in FIGURES)) == today()
    assert today(BOOK[::-1], list(EARNINGS[::-1]), REVENUE) == today()


def test_a_year_names_the_statement_in_it_and_a_date_stands_among_years():
    june = [each.shift(-6, "ME") for each in FIGURES]
    assert today(*june, known_values={2022: 60}) == today(*june, known_values={"2022-06-30": 60})
    by_year = fit(*(e.set_axis(DATES.year) for e in FIGURES), known_values={"2022-05-01": 60})
    assert list(by_year.value().index) == list(DATES.insert(5, "2022-05-01"))


def test_keys_of_a_dict_may_be_of_several_kinds():
    mixed = {2019: 40, "2021-03": 45, pd.Timestamp("2022-05-01"): 60}
    days = {"2019-12-31": 40, "2021-03-31": 45, "2022-05-01": 60}
    assert today(known_values=mixed) == today(known_values=days)
    assert_allclose(fit().value(at=list(mixed)), fit().value(at=list(days)))


def test_a_lone_statement_without_a_date_takes_the_latest_multiples():
    by_date = pd.DataFrame({"price_to_earnings": np.arange(8.0, 16)}, DATES)
    latest = today(10, 2, 20, multiples={"price_to_earnings": 15})
    assert today(10, 2, 20, multiples=by_date, dividends=0) == latest


def steady(ends, months):
    """A company that earns 3 and sells 48 a year, with statements of these lengths."""
    share = pd.Series(months, pd.to_datetime(ends)) / 12
    return 0 * share + 10, 3 * share, 48 * share


@pytest.mark.parametrize(
    ("ends", "months"),
    [
        (pd.date_range("2021", periods=9, freq="QE"), 3),
        (pd.date_range("2021", periods=12, freq="QE").delete([1, 6]), 3),
        (pd.date_range("2021", periods=30, freq="ME"), 1),
        (["2019-12-31", "2020-12-31", "2023-12-31"], 12),
        (["2019-12-31", "2020-12-31", "2021-03-31", "2022-03-31"], [12, 12, 3, 12]),
        (["2019-12-31", "2020-12-31", "2022-06-30", "2023-06-30"], [12, 12, 18, 12]),
        (["2020-12-31", "2021-12-31", "2022-06-30", "2024-12-31"], [12, 12, 6, 12]),
        (["2023-12-31", "2024-06-30"], [12, 6]),
        (["2023-12-31", "2024-03-31", "2024-06-30", "2024-09-30"], [12, 3, 6, 9]),
        (["2022-12-31", "2023-12-31", "2024-06-30", "2024-12-31"], [12, 12, 6, 12]),
        (["2020-01-04", "2021-01-02", "2022-01-01", "2022-12-31"], 12),
    ],
    ids=[
        "quarters",
        "gaps",
        "months",
        "skip",
        "stub",
        "long",
        "stub-skip",
        "interim",
        "to-date",
        "overlap",
        "weeks",
    ],
)
def test_flows_are_those_of_their_periods(ends, months):
    appraisals = fit(
        *steady(ends, months), multiples={"price_to_earnings": 10, "price_to_sales": 1}
    ).appraisals
    assert_allclose(appraisals[["price_to_earnings", "price_to_sales"]] / [30, 48], 1, rtol=0.01)


def test_without_revenue_the_dates_settle_the_periods():
    book, earnings, _ = steady(
        ["2021-12-31", "2022-12-31", "2023-06-30", "2024-06-30"], [12, 12, 6, 12]
    )
    result = fit(book, earnings, None, multiples={"price_to_earnings": 10})
    assert_allclose(result.appraisals["price_to_earnings"], 30, rtol=0.01)
    assert "12, 12, 6, 12 months" in " ".join(str(result.summary()).split())


def test_seasons_cancel_over_a_year():
    ends = pd.date_range("2021", periods=12, freq="QE")
    revenue = pd.Series([5, 8, 9, 26.0] * 3, ends)
    result = fit(0 * revenue + 10, revenue / 2 - 4, revenue, multiples={"price_to_sales": 1})
    assert_allclose(result.appraisals["price_to_sales"][3:], 48)


def test_blank_cells_are_passed_over():
    gaps = [each.mask(DATES.year == 2019 + i) for i, each in enumerate(FIGURES)]
    assert today(*gaps) == pytest.approx(today(), rel=0.03)
    assert today(BOOK, EARNINGS, REVENUE * np.nan) == today(BOOK, EARNINGS, None)


def test_one_anchor_sd_for_each_follows_the_order_given():
    known = {"2023-06-30": 90.0, "2019-06-30": 40.0}
    by_date = today(known_values=known, anchor_sd={"2019-06-30": 0.01, "2023-06-30": 0.5})
    assert today(known_values=known, anchor_sd=[0.5, 0.01]) == by_date
    assert today(known_values=known, anchor_sd=[0.01, 0.5]) > 1.1 * by_date


def test_a_statement_takes_the_multiples_of_its_own_period():
    quarters = pd.period_range("2017Q1", "2025Q1", freq="Q")
    multiples = pd.DataFrame({"price_to_book": np.where(quarters.quarter == 4, 2.0, 9)}, quarters)
    for shift in (-3, 0, 3):
        result = fit(*(each.shift(shift, "D") for each in FIGURES), multiples=multiples)
        assert_allclose(result.appraisals["price_to_book"], 2 * BOOK)


def test_market_data_supplies_every_figure(tmp_path):
    raised = pd.Series([0, 0, 3, 0, 0, 0, 0, -4.0], DATES)
    names = ["Equity", "Net income", "Revenue", "Dividends", "capital_raised"]
    table = pd.concat([*FIGURES, DIVIDENDS, raised], axis=1, keys=names).rename_axis("Date")
    table.to_csv(tmp_path / "acme.csv")
    data = rrr_sm.read_market_data(tmp_path / "acme.csv")
    assert today(data, None, None) == today(dividends=DIVIDENDS, capital_raised=raised)
    assert today(data, 2 * EARNINGS, None) == today(BOOK, 2 * EARNINGS, capital_raised=raised)
    fit(data, None, None).report(tmp_path / "acme.html")
    assert "acme.csv" in (tmp_path / "acme.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"book_value": None, "earnings": None, "revenue": None}, "nothing to value. Give book"),
        ({"book_value": -1, "earnings": -1, "revenue": 0}, "Give its revenue, or a funding round"),
        ({"discount": 20}, "0.2 for 20%"),
        ({"discount": -0.1}, "discount must be"),
        ({"revenue": -REVENUE}, "revenue.*is negative"),
        ({"known_values": 60}, "needs dates"),
        ({"known_values": {"2022-12-31": 0}}, "not above zero"),
        ({"known_values": {"last year": 60}}, "cannot be placed in time"),
        ({"known_values": {"2022-12-31 09:00": 60, "2022-12-31 17:00": 61}}, "two known values"),
        ({"known_values": KNOWN, "anchor_sd": {"2021-12-31": 0.1}}, "needs an anchor_sd"),
        ({"known_values": KNOWN, "anchor_sd": -1}, "anchor_sd must be"),
        ({"multiples": {"ev_to_ebitda": 8}}, "Name any of"),
        ({"multiples": {"price_to_earnings": -8}}, "above zero"),
        ({"multiples": 12}, "must be a dict"),
        ({"index": BOOK.diff()}, "a level and not a return"),
        ({"index": 1.1}, "one Series by date"),
        ({"dynamics": "estimate"}, "listed"),
        ({"book_value": pd.DataFrame({"book_value": BOOK, "earnings": EARNINGS})}, "own argument"),
        ({"book_value": pd.DataFrame({"a": BOOK, "b": BOOK})}, "a column for each"),
        ({"book_value": BOOK.asfreq("D").ffill()}, "one row for each"),
        (
            {"book_value": 1, "earnings": 1, "revenue": 1, "known_values": KNOWN},
            "every input dates",
        ),
    ],
)
def test_bad_input_is_refused_with_its_remedy(options, message):
    with pytest.raises(InputError, match=message):
        fit(**options)


@pytest.mark.parametrize("at", ["soon", 3, [], "2500-01-01", [None]])
def test_bad_dates_to_value_at_are_refused(at):
    with pytest.raises(InputError, match="at "):
        fit().value(at=at)


QUARTERS = pd.date_range("2023", periods=8, freq="QE")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"known_values": {"2022-12-31": 60e6}}, "too high for its accounts"),
        ({"known_values": {"2022-12-31": 2.1}}, "too low for its accounts"),
        ({"revenue": 1000 * REVENUE}, "as much by its revenue"),
        ({"earnings": EARNINGS / 1000}, "as by its earnings"),
        ({"capital_raised": {"2024-12-31": -9000}}, "out of proportion"),
        ({"capital_raised": {"2022-12-31": 5e6}}, "out of proportion"),
        ({"dividends": -DIVIDENDS}, "pass -dividends"),
        ({"multiples": {"price_to_earnings": 0.07}}, "seldom outside"),
        ({"index": BOOK[:3]}, "Give it up to that date"),
        ({"book_value": 25 - BOOK, "earnings": -BOOK, "revenue": None}, "is skipped"),
        (
            dict(
                zip(
                    ["book_value", "earnings", "revenue"],
                    steady(QUARTERS, [3, 6, 9, 12] * 2),
                    strict=True,
                )
            ),
            "year to date",
        ),
    ],
)
def test_doubtful_input_is_warned_of_and_the_summary_keeps_the_warning(options, message):
    with pytest.warns(DataWarning, match=message):
        result = fit(**options)
    assert message in " ".join(str(result.summary()).split())
