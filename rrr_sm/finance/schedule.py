"""The order in time of a debt schedule's rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.broadcasting import listing
from rrr_sm.inputs.tables import is_labelled


def _time_level(index: pd.Index) -> tuple[int, pd.Index | None]:
    """The level of ``index`` that holds dates or years, and those; else the last, and None."""
    for level in reversed(range(index.nlevels)):
        labels = dates.parse_index(index.get_level_values(level), "the schedule")
        if dates.is_dated(labels) or dates.looks_like_years(labels):
            return level, labels
    return index.nlevels - 1, None


def holds_dates(labels: pd.Index) -> bool:
    """Whether the labels, or one of their levels, are dates or years."""
    try:
        return _time_level(labels)[1] is not None
    except InputError:
        # A label such as "notes due May 2030" is a name.
        return False


def timelines(schedule: Data) -> list[tuple[Array, Array]]:
    """For each company in the rows: its row numbers, oldest first, and the periods between."""
    index = schedule.index if is_labelled(schedule) else pd.RangeIndex(len(schedule))
    level, times = _time_level(index)
    if times is None and isinstance(schedule, pd.DataFrame) and holds_dates(schedule.columns):
        raise InputError("The schedule has its dates in the columns. Transpose it with `.T`.")
    if times is not None and times.hasnans:
        raise InputError("A row of the schedule has no date. Give it one, or drop the row.")
    if not index.is_unique:
        raise InputError(
            f"The schedule has {listing(index[index.duplicated()])} more than once. Keep one row "
            "for each date, with a column for each liability."
        )
    owners = index.droplevel(level).factorize()[0] if index.nlevels > 1 else np.zeros(len(index))
    groups = pd.Series(owners).groupby(owners).indices.values()
    if times is None:
        return [(rows, np.ones(len(rows) - 1, int)) for rows in groups]
    ordered = (rows[times[rows].argsort()] for rows in groups)
    return [(rows, dates.steps_between(times[rows])) for rows in ordered]
