"""A company's statements, at any dates, as yearly figures that use nothing dated later."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array
from rrr_sm.private.multiples.data.calendar import (
    MONTH,
    NOTHING,
    SLACK,
    YEAR,
    Calendar,
    Dated,
    as_of,
)
from rrr_sm.private.multiples.data.periods import by_year, period_lengths, sums_by_statement
from rrr_sm.private.multiples.data.tables import FIGURES

#: How many years of earnings and revenue an appraisal looks back on.
YEARS = 8
#: A book value, a year's earnings or a year's revenue says nothing of a date further on.
SHELF_LIFE = 15.5 * MONTH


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


@dataclass(frozen=True)
class Figures:
    """What an appraisal needs, with a row for each statement. What is unknown is NaN."""

    days: Array
    book: Array
    #: Statements × ``YEARS``, newest first, and the share of each of those years that is covered.
    earnings: Array
    covered: Array
    revenue: Array
    #: Statements × (``YEARS`` - 1), newest first: each year's log growth of revenue.
    yearly_growth: Array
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
    full_years = np.where((sales_covered > 0.7) & (sales > 0), sales, np.nan)
    return Figures(
        days,
        as_of(*book, days, SHELF_LIFE),
        profits,
        covered,
        sales[np.arange(len(days)), (sales_covered > 0).argmax(axis=1)],
        -np.diff(np.log(full_years)),
        *_growth(full_years),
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
