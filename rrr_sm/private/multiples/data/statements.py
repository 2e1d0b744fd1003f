"""A company's statements, at any dates, as yearly figures that use nothing dated later."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.private.multiples.data.calendar import MONTH, SLACK, YEAR, Calendar, as_of
from rrr_sm.private.multiples.data.tables import FIGURES

#: How many years of earnings and revenue an appraisal looks back on.
YEARS = 8
#: A longer time between two statements means that one is missing.
_LONGEST_PERIOD = 18.5 * MONTH
#: A book value, a year's earnings or a year's revenue says nothing of a date further on.
SHELF_LIFE = 15.5 * MONTH


class Dated(NamedTuple):
    """Amounts on rising days."""

    days: Array
    values: Array

    def until(self, day: float) -> Dated:
        count = np.searchsorted(self.days, day, side="right")
        return Dated(self.days[:count], self.values[:count])


NOTHING = Dated(np.empty(0), np.empty(0))


def columns_by_day(
    tables: Mapping[str, pd.DataFrame], company: Any
) -> tuple[Calendar, dict[str, Dated]]:
    """One company's calendar, and its column of each table without the blanks."""
    columns = {}
    for name, table in tables.items():
        values = table.to_numpy()[:, table.columns.get_loc(company)]
        filled = ~np.isnan(values)
        if filled.any():
            columns[name] = (table.index if filled.all() else table.index[filled], values[filled])
    statements = [name for name in columns if name in FIGURES]
    exact = [name for name in statements if isinstance(columns[name][0], pd.DatetimeIndex)]
    main = next(iter([*exact, *statements, *columns]), None)
    calendar = Calendar(pd.RangeIndex(1) if main is None else columns[main][0], main or "")
    found = {}
    for name, (index, values) in columns.items():
        days = calendar.days(index, name)
        order = np.argsort(days, kind="stable")
        found[name] = Dated(days[order], values[order])
    return calendar, found


def period_lengths(days: Array, revenue: Array) -> Array:
    """How many days each statement's flows cover, given its revenue or NaN.

    That is the time since the statement before, unless one is missing in between. Where the dates
    allow two lengths, the one that keeps the rate of revenue steadier is taken.
    """
    if len(days) < 2:
        return np.full(len(days), YEAR)
    gaps = np.diff(days)
    with np.errstate(divide="ignore", invalid="ignore"):
        change = np.diff(np.log(revenue))

    def steadier(likely: float, other: float, length_ratios: Array, step: int) -> float:
        misfits = np.abs(change[step] - np.log(length_ratios))
        return other if misfits[1] + 0.2 < misfits[0] else likely

    first = gaps[0] if gaps[0] < YEAR - SLACK else YEAR
    lengths = [steadier(first, YEAR, first / np.array([first, YEAR]), 0)]
    if len(gaps) > 1 and gaps[0] > 1.4 * gaps[1] and gaps[0] < YEAR - SLACK:
        lengths[0] = gaps[1] if gaps[0] > 1.6 * gaps[1] else lengths[0]
    for step, gap in enumerate(gaps):
        before = lengths[-1]
        if gap > _LONGEST_PERIOD:
            lengths.append(min(before, YEAR))
        elif gap < 1.4 * before:
            lengths.append(gap)
        else:
            skips = before < YEAR - SLACK and gap > 1.6 * before and gap < YEAR - SLACK
            options = (before, gap) if skips else (gap, before)
            lengths.append(steadier(*options, np.array(options) / before, step))
    return np.array(lengths)


def by_year(flow: Dated, lengths: Array, days: Array, years: int) -> tuple[Array, Array]:
    """The flow at a yearly rate in each year back from each day, and the share of it covered.

    Both are days × years, newest first. A year that no statement covers has NaN.
    """
    check_memory(3 * len(days) * years * len(lengths), "This many statements", "Give fewer.")
    ends = days[:, None, None] - YEAR * np.arange(years)[:, None]
    overlap = np.minimum(ends, flow.days) - np.maximum(ends - YEAR, flow.days - lengths)
    share = np.where(overlap > lengths - SLACK, 1, np.where(overlap < SLACK, 0, overlap / lengths))
    share *= flow.days <= days[:, None, None]
    covered = np.rint(share @ lengths / MONTH) / 12
    return share @ flow.values / np.where(covered > 0, covered, np.nan), covered


@dataclass(frozen=True)
class Figures:
    """What an appraisal needs, with a row for each statement. What is unknown is NaN."""

    days: Array
    book: Array
    #: Statements × ``YEARS``, newest first, and the share of each of those years that is covered.
    earnings: Array
    covered: Array
    revenue: Array
    #: Yearly log growth of revenue: the latest, and the mean over ``growth_years``.
    latest_growth: Array
    mean_growth: Array
    growth_years: Array
    #: Whether the earnings are changes in book value, for want of reported ones.
    derived: Array
    #: The length of the statement's own period, in months.
    months: Array

    def __getitem__(self, rows: Any) -> Figures:
        return Figures(*(values[rows] for values in vars(self).values()))

    @property
    def has_earnings(self) -> Array:
        return np.asarray(self.covered.any(axis=1))

    @property
    def n_missing(self) -> Array:
        """How many of the two main figures, earnings and book value, are not reported."""
        return np.asarray(1 * (self.derived | ~self.has_earnings) + np.isnan(self.book))


def statement_days(columns: Mapping[str, Dated], calendar: Calendar) -> Array:
    """The days with a book value, earnings or revenue. Of days close together, the last."""
    own = {name: columns.get(name, NOTHING).days for name in FIGURES}
    for name, days in own.items():
        close = np.diff(days) <= 2 * SLACK
        if close.any():
            first = calendar.show(days[close.argmax()])
            raise InputError(
                f"{name} has two rows within three weeks, from {first}. "
                "Give one row for each annual, quarterly or monthly statement."
            )
    days = np.unique(np.concatenate(list(own.values())))
    return np.asarray(days[np.diff(days, append=np.inf) > SLACK])


def sums_by_statement(flow: Dated, days: Array) -> Array:
    """Payments summed from one statement to the next. The first statement has a year's."""
    rows = np.searchsorted(days, flow.days)
    inside = flow.days > (days[0] - YEAR + SLACK if len(days) else 0)
    return np.bincount(rows[inside], flow.values[inside], len(days) + 1)[:-1].astype(float)


def read_figures(columns: Mapping[str, Dated], calendar: Calendar) -> Figures:
    """The figures of each statement."""
    days = statement_days(columns, calendar)
    book, earnings, revenue = (columns.get(name, NOTHING) for name in FIGURES)

    def lengths(flow: Dated) -> Array:
        return period_lengths(flow.days, as_of(*revenue, flow.days + SLACK, 2 * SLACK))

    def yearly(flow: Dated, lengths: Array) -> tuple[Array, Array]:
        rates, covered = by_year(flow, lengths, days, YEARS)
        fresh = ~np.isnan(as_of(*flow, days, YEAR + SHELF_LIFE))[:, None]
        return np.where(fresh, rates, np.nan), covered * fresh

    own = lengths(earnings)
    profits, covered = yearly(earnings, own)
    derived = ~covered.any(axis=1) & (len(book.days) > 1)
    if derived.any():
        paid, raised = (
            sums_by_statement(columns.get(name, NOTHING), book.days)
            for name in ("dividends", "capital_raised")
        )
        kept = Dated(book.days[1:], np.diff(book.values) + (paid - raised)[1:])
        profits[derived], covered[derived] = (a[derived] for a in yearly(kept, np.diff(book.days)))
    sales_lengths = own if np.array_equal(revenue.days, earnings.days) else lengths(revenue)
    sales, sales_covered = yearly(revenue, sales_lengths)
    months = np.fmax(
        as_of(earnings.days, own, days, SLACK), as_of(revenue.days, sales_lengths, days, SLACK)
    )
    return Figures(
        days,
        as_of(*book, days, SHELF_LIFE),
        profits,
        covered,
        sales[np.arange(len(days)), (sales_covered > 0).argmax(axis=1)],
        *_growth(np.where((sales_covered > 0.7) & (sales > 0), sales, np.nan)),
        derived & covered.any(axis=1),
        np.rint(months / MONTH),
    )


def _growth(sales: Array) -> tuple[Array, Array, Array]:
    """Growth since the nearest and since the oldest year known, and the years since the oldest."""
    logs, rows = np.log(sales), np.arange(len(sales))
    newest = np.isfinite(logs).argmax(axis=1)
    years = np.arange(YEARS) - newest[:, None]
    rates = (logs[rows, newest][:, None] - logs) / np.where(years > 0, years, np.nan)
    known = np.isfinite(rates)
    nearest, oldest = known.argmax(axis=1), YEARS - 1 - known[:, ::-1].argmax(axis=1)
    return rates[rows, nearest], rates[rows, oldest], years[rows, oldest] * known.any(axis=1)
