"""The period that a date stands for: the one that it closes or, for a bar, that it opens."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.types import Array
from rrr_sm.inputs.dates.frequency import (
    infer_periods_per_year,
    steps_between,
)
from rrr_sm.inputs.dates.labels import (
    day_numbers,
    is_dated,
    weekdays,
)


def _on_the_first(days: Array) -> bool:
    dates = np.floor(days).astype(int).astype("datetime64[D]")
    day = (dates - dates.astype("datetime64[M]")).astype(int) + 1
    if day.max(initial=0) > 4:
        return False
    return bool((day == 1).all() or ((day == 1).any() and (weekdays(days) < 5).all()))


def marks_period_starts(index: pd.Index) -> bool:
    """Whether the dates are the first days of months, and so name the period that they open.

    A download may date its first and last rows by the days on which it starts and ends.
    """
    if not isinstance(index, pd.DatetimeIndex):
        return False
    days, rows = day_numbers(index), len(index)
    return _on_the_first(days[int(rows > 4) : rows - int(rows > 3)]) or _on_the_first(days)


def closing_days(index: pd.Index) -> Array:
    """The last day that each row of prices covers, as whole ``day_numbers``.

    A bar that is dated on the first of a month, or on a Monday, holds its period's last price.
    """
    days = np.floor(day_numbers(index))
    frequency = _bars_per_year(index)
    if frequency is None:
        return days
    if frequency == 52:
        return np.asarray(days - weekdays(days) + 6)
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(int)
    length = 12 // frequency
    opens_calendar_period = months[-2] % length == 0
    ends = months - months % length + length if opens_calendar_period else months + 1
    return np.asarray(ends.astype("datetime64[M]").astype("datetime64[D]").astype(float) - 1)


def _bars_per_year(index: pd.Index) -> int | None:
    """The frequency of rows that are dated on their periods' first days, or else None."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return None
    whole = len(index) - int(len(index) > 3)  # the last row may be a live quote
    if whole > 2 and not weekdays(day_numbers(index)[1:whole]).any():
        return 52 if infer_periods_per_year(index[:whole]) == 52 else None
    frequency = infer_periods_per_year(index[:whole]) if marks_period_starts(index) else None
    return frequency if frequency in (1, 2, 4, 12) else None


def has_live_row(index: pd.Index) -> bool:
    """Whether bars that are dated on their first days end with the day of the download."""
    frequency = _bars_per_year(index) if len(index) > 3 else None
    if frequency is None:
        return False
    if frequency == 52:
        return bool(index[-1].day_of_week != 0)
    return not _on_the_first(day_numbers(index)[1:]) or steps_between(index[-2:], index)[0] == 0


def period_keys(index: pd.Index, frequency: int) -> Array | None:
    """Number each label's calendar period, or give None if two labels share one.

    A date closes its period, which is named after the calendar period that holds its middle:
    a fiscal quarter that ends on 2 April is the first quarter, as is one that ends on 28 March.
    """
    if not is_dated(index):
        return np.asarray(index.to_numpy() - 1970)
    days = day_numbers(index).astype(int)
    half = {12: 14, 4: 45, 2: 90, 1: 180}.get(frequency, 0)
    for shift in (0,) if marks_period_starts(index) else (half, 0):
        if frequency > 52:
            keys = days
        elif frequency == 52:
            keys = (days + 3) // 7
        else:
            months = (days - shift).astype("datetime64[D]").astype("datetime64[M]").astype(int)
            keys = months // (12 // frequency)
        if (np.diff(keys) > 0).all():
            return np.asarray(keys)
    return None
