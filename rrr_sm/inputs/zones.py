"""Dates that a change of time zone has moved to another day."""

from __future__ import annotations

import datetime

import numpy as np
import pandas as pd

from rrr_sm.core.errors import warn
from rrr_sm.inputs import dates


def in_zone_of(index: pd.Index, other: pd.Index) -> pd.Index:
    """``index`` in the zone of ``other``, if it holds the same moments or that zone's midnights."""
    zone, wanted = getattr(index, "tz", None), getattr(other, "tz", None)
    if zone is None or wanted is None or index.dtype == other.dtype:
        return index
    moved = index.tz_convert(wanted)
    shared = 2 * moved.isin(other).sum() > min(len(index), len(other))
    return moved if shared or dates.timestamps(moved).is_normalized else index


def warn_if_day_early(index: pd.Index, name: str) -> None:
    """Warn of times in UTC that look like the next day's midnight at an exchange to the east."""
    zone = getattr(index, "tz", None)
    if zone is None or zone.utcoffset(None) != datetime.timedelta(0):
        return
    index = index.dropna()
    days, seconds = np.divmod(np.rint(dates.day_numbers(index) * 86400), 86400)
    # Midnight, in zones 1 to 14 hours ahead, falls on a quarter of an hour from 10:00 to 23:00.
    midnights = (seconds >= 10 * 3600).all() and not (seconds % 900).any()
    if not midnights or len(index) >= 2 * len(np.unique(days)):
        return
    rows = np.bincount(dates.weekdays(days), minlength=7)
    sunday_to_thursday = rows[6] > 1 and not rows[4:6].any()
    monday_to_friday = rows[:5].all() and not rows[5:].any()
    before_the_first = len(index) > 2 and index[:-1].is_month_end.all() and rows[5:].any()
    in_europe = (seconds >= 22 * 3600).all() and not monday_to_friday
    if sunday_to_thursday or before_the_first or in_europe:
        warn(
            f"The times in {name} are in UTC, and seem to fall on the day before the exchange's "
            "own. Give the dates in the exchange's time zone, as tz_convert does."
        )
