"""The periods that statements cover, and their flows year by year."""

from __future__ import annotations

import math
import statistics

import numpy as np

from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.private.multiples.data.calendar import MONTH, SLACK, YEAR, Dated

#: A longer time between two statements means that one is missing.
_LONGEST = 18.5 * MONTH
_UNDER_A_YEAR = YEAR - SLACK


def period_lengths(days: Array, revenue: Array) -> Array:
    """How many days each statement's flows cover, given its revenue or NaN.

    That is the time since the statement before, unless one is missing in between. Where the dates
    allow another length, and the size of the revenue leaves no doubt of it, that one is taken.
    """
    gaps = np.diff(days).tolist()
    if not gaps:
        return np.full(len(days), YEAR)
    sales = np.where(revenue > 0, revenue, np.nan).tolist()
    first = min(gaps[:2]) if max(gaps[:2]) < _UNDER_A_YEAR and min(gaps[:2]) < 7 * MONTH else YEAR
    second = min(gaps[0], first)
    lengths = [_chosen([first, YEAR, min(gaps[0], YEAR)], sales[0] / sales[1] * second)]
    for row, gap in enumerate(gaps, 1):
        usual, compared = min(statistics.median_high(lengths[-5:]), YEAR), row - 1
        if gap > _LONGEST:
            options = [usual, YEAR]
        elif gap > 1.6 * usual and gap < _UNDER_A_YEAR:
            options = [usual, gap]
        elif gap > 1.4 * usual:
            options = [gap, usual]
        else:
            options = [gap]
            # An interim statement may cover the year to date, or the last twelve months.
            for earlier in range(max(row - 4, 0), row):
                since = days[row] - days[earlier]
                if lengths[earlier] > _UNDER_A_YEAR and since < YEAR + SLACK:
                    options, compared = [gap, since, YEAR], earlier
        lengths.append(_chosen(options, sales[row] / sales[compared] * lengths[compared]))
    return np.array(lengths)


def _chosen(options: list[float], implied: float) -> float:
    """The first length, unless the one that revenue implies is far from it and near another."""
    misfits = [abs(math.log(implied / length)) for length in options]
    best = min(range(len(options)), key=misfits.__getitem__)
    return options[best if misfits[best] < 0.25 and misfits[0] > 0.45 else 0]


def by_year(flow: Dated, lengths: Array, days: Array, years: int) -> tuple[Array, Array]:
    """The flow at a yearly rate in each year back from each day, and the share of it covered.

    Both are days × years, newest first. A year that no statement covers has NaN.
    """
    check_memory(4 * len(days) * years * len(lengths), "This many statements", "Give fewer.")
    ends = days[:, None, None] - YEAR * np.arange(years)[:, None]
    overlap = np.minimum(ends, flow.days) - np.maximum(ends - YEAR, flow.days - lengths)
    share = np.where(overlap > lengths - SLACK, 1, np.where(overlap < SLACK, 0, overlap / lengths))
    share *= flow.days <= days[:, None, None]
    # In whole months, so that leap years and years of 52 or 53 weeks are plain years.
    covered = np.rint(share @ lengths / MONTH) / 12
    return share @ flow.values / np.where(covered > 0, covered, np.nan), np.minimum(covered, 1)


def sums_by_statement(flow: Dated, days: Array) -> Array:
    """Payments summed from one statement to the next. The first statement has a year's."""
    inside = flow.days > (days[0] - _UNDER_A_YEAR if len(days) else 0)
    rows = np.searchsorted(days, flow.days[inside])
    return np.bincount(rows, flow.values[inside], len(days) + 1)[:-1].astype(float)
