"""One daily table for markets that open on different days of the week."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.types import Array
from rrr_sm.inputs import dates

#: The returns that ``diff`` leaves blank in a share's column of a seven-day table.
_SATURDAY_TO_MONDAY = [0, 5, 6]


def closed_days(table: pd.DataFrame) -> Array:
    """Which blanks are days on which a company's market was closed, and so are not gaps.

    A company that has no values on some days of the table's week follows its own calendar.
    Its other short runs of blanks are then its holidays.
    """
    blank = np.isnan(table.to_numpy())
    closed: Array = np.zeros_like(blank)
    if not blank.any() or dates.infer_periods_per_year(table.index) not in (252, 365):
        return closed
    days = dates.day_numbers(table.index)
    weekday = dates.weekdays(days)
    for column in np.flatnonzero(blank.any(axis=0) & ~blank.all(axis=0)):
        filled = np.flatnonzero(~blank[:, column])
        listed = np.bincount(weekday[filled[0] : filled[-1] + 1], minlength=7)
        shut = (listed > 1) & (np.bincount(weekday[filled], minlength=7) <= 0.1 * listed)
        if 0 < shut.sum() <= 3 and np.flatnonzero(shut).tolist() != _SATURDAY_TO_MONDAY:
            # For each row, the days from the value before it to the value after it.
            pause = np.diff(days[filled], prepend=-np.inf, append=np.inf)
            holiday = pause[np.searchsorted(filled, np.arange(len(days)))] <= dates.LONGEST_HOLIDAY
            closed[:, column] = blank[:, column] & (shut[weekday] | holiday)
    return closed


def carried_forward(flows: Array, kept: Array) -> Array:
    """The ``kept`` rows of ``flows``, each with those added that were dropped just before it."""
    rows = np.flatnonzero(kept)
    return np.asarray(np.add.reduceat(flows[: rows[-1] + 1], np.r_[0, rows[:-1] + 1]))


def on_shared_days(returns: pd.DataFrame) -> pd.DataFrame:
    """Log returns between the days on which every company's market was open."""
    closed = closed_days(returns)
    shared = ~closed.any(axis=1)
    if shared.all() or not shared.any():
        return returns
    values = carried_forward(np.where(closed, 0.0, returns.to_numpy()), shared)
    return pd.DataFrame(values, returns.index[shared], returns.columns)
