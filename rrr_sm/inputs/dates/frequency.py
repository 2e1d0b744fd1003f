"""How often rows come, and how many periods lie between them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.types import Array
from rrr_sm.inputs.dates.labels import (
    day_numbers,
    is_dated,
    looks_like_years,
    weekdays,
)

PERIOD_NAMES: dict[float | None, str] = {
    1: "year",
    2: "half-year",
    4: "quarter",
    12: "month",
    52: "week",
    **dict.fromkeys(range(190, 367), "day"),  # from four days a week to seven
}
#: The longest closure of an exchange, in days, that is taken for a holiday and not for a gap.
LONGEST_HOLIDAY = 11
YEAR = 365.25
MONDAY_TO_FRIDAY = (1, 1, 1, 1, 1, 0, 0)
SPACINGS = {52: (5, 9), 12: (26, 35), 4: (80, 100), 2: (170, 195), 1: (350, 380)}


def trading_week(days: Array) -> tuple[int, ...]:
    """Whether there are rows on each day of the week. Under four weeks cannot tell."""
    if len(days) < 8 or days[-1] - days[0] < 28:
        return MONDAY_TO_FRIDAY
    return tuple(int(n > 0.05 * len(days)) for n in np.bincount(weekdays(days), minlength=7))


def _weekdays_between(days: Array, calendar: Array) -> Array:
    """The days of the calendar's own week from each of ``days`` to the next."""
    dates = np.floor(days).astype(int).astype("datetime64[D]")
    return np.asarray(np.busday_count(dates[:-1], dates[1:], trading_week(calendar)))


def median_step(values: Array) -> float:
    # The lower median, so that one gap among three dates does not set the frequency.
    steps = np.sort(np.diff(values))
    return float(steps[(len(steps) - 1) // 2])


def infer_periods_per_year(index: pd.Index) -> int | None:
    """The kind of calendar, from the median spacing of sorted labels, or None if it is unknown.

    It is 1, 2, 4, 12, 52, 365, or 252 for any week of trading days. Annualise by ``rows_per_year``.
    """
    if not is_dated(index):
        named = str(index.name).lower() in ("year", "years", "fy", "fiscal_year", "fiscal year")
        return 1 if named and looks_like_years(index) else None
    if len(index) < 2:
        return None
    days = day_numbers(index)
    spacing = median_step(days)
    if 0.9 < spacing < 1.5:
        rows = np.bincount(weekdays(days), minlength=7)
        return 365 if rows[5:].min() > 0.05 * len(days) and rows[4] else 252
    return next((n for n, (low, high) in SPACINGS.items() if low <= spacing <= high), None)


def rows_per_year(index: pd.Index, filled: Array | None = None) -> int | None:
    """As ``infer_periods_per_year``, but rows are counted, with long gaps left out.

    The usual 252 stands where the count is within 1% or three rows of it. It also stands where
    it would be, were some of the rows that are not ``filled`` holidays.
    """
    kind = infer_periods_per_year(index)
    if kind in SPACINGS and is_dated(index):
        return _evenly_spaced_rows(day_numbers(index), kind)
    if kind not in (252, None) or not is_dated(index) or len(index) < 2:
        return kind
    days = day_numbers(index)
    week, usual = sum(trading_week(days)), np.diff(days) <= LONGEST_HOLIDAY
    # Time is measured in days of the market's week, so that a weekend at either end counts alike.
    rows, years = usual.sum(), _weekdays_between(days, days)[usual].sum() / (week * YEAR / 7)
    if kind is None:  # a short week, such as Monday, Wednesday and Friday, or no calendar at all
        regular = years > 0.1 and week < 5 and 45 < rows / years / week < 53
        return round(rows / years) if regular else None
    fewest = rows if filled is None or week != 5 else (usual & filled[1:]).sum()
    slack = max(2.52 * years, 3)
    usual_year = not years or fewest - slack <= 252 * years <= rows + slack
    return 252 if usual_year else round(rows / years)


def _evenly_spaced_rows(days: Array, kind: int) -> int:
    """Rows that come every four weeks look monthly, but a year has 13 of them."""
    spans = np.diff(days)
    spans = spans[np.rint(spans * kind / YEAR) == 1]
    # One short period at either end, as in a download, is no other calendar.
    differs = abs(spans.sum() * kind / YEAR - len(spans)) > max(1, 0.02 * len(spans))
    return round(YEAR / spans.mean()) if differs else kind


def steps_between(index: pd.Index, calendar: pd.Index | None = None) -> Array:
    """How many periods of ``calendar`` (by default, its own) lie between successive labels."""
    calendar = index if calendar is None else calendar
    if len(calendar) < 2 or not (is_dated(index) or looks_like_years(index)):
        return np.ones(max(len(index) - 1, 0), dtype=int)
    if not is_dated(index):
        return np.asarray(np.diff(index.to_numpy()) // int(median_step(calendar.to_numpy())))
    days, frequency = day_numbers(index), infer_periods_per_year(calendar)
    spans = np.diff(days)
    if frequency == 252:
        return np.where(spans > LONGEST_HOLIDAY, _weekdays_between(days, day_numbers(calendar)), 1)
    length = YEAR / frequency if frequency else median_step(day_numbers(calendar))
    if frequency is None and length < SPACINGS[52][0]:
        return np.ones(len(spans), dtype=int)  # nights and weekends are not gaps
    return np.asarray(np.rint(spans / length), dtype=int)
