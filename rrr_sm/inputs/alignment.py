"""The rows of one table for the labels of another, on the same calendar or a different one."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates, zones


def align(table: pd.DataFrame, index: pd.Index, name: str, *, level: bool = False) -> pd.DataFrame:
    """The rows of ``table`` for the labels ``index``, with NaN where it has none.

    Rows match by label or, on different calendars of one frequency, by period. A ``level``
    (a ratio or a price, not a flow) may also be more frequent than ``index``.
    """
    if table.index.equals(index):
        return table.set_axis(index)
    rows = _matching_rows(zones.in_zone_of(table.index, index), index, name, level)
    if (rows < 0).all():
        raise InputError(
            f"{name} runs from {_span(table.index)} and shares no row label with the data, which "
            f"run from {_span(index)}. Labelled inputs are matched by label: give both the same "
            "kind of index."
        )
    values = np.where(rows[:, None] >= 0, table.to_numpy()[rows], np.nan)
    return pd.DataFrame(values, index=index, columns=table.columns)


def _span(index: pd.Index) -> str:
    return f"{dates.show(index[0])} to {dates.show(index[-1])}"


def _matching_rows(source: pd.Index, target: pd.Index, name: str, level: bool) -> Array:
    def positions(have: Any, want: Any) -> Array:
        return np.asarray(pd.Index(have, dtype=have.dtype).get_indexer(want))

    both = (source, target)
    have, want = (dates.infer_periods_per_year(index) for index in both)
    if not all(map(dates.is_dated, both)):
        years = all(dates.is_dated(index) or dates.looks_like_years(index) for index in both)
        if not (years and 1 in (have, want) and any(map(dates.is_dated, both))):
            return positions(source.astype(object), target.astype(object))
        have, want = have or 1, want or 1
    else:
        exact = positions(dates.day_numbers(source), dates.day_numbers(target))
        matches = (exact >= 0).sum()
        if matches == len(source) and (have == want or level or matches < 4):
            return exact
        if matches == len(target) and (have == want or matches < 4):
            return exact
        for index, whose in ((source, name), (target, "the data")):
            zones.warn_if_day_early(index, whose)
    frequency = have or want
    if frequency is None:
        return exact
    if have and want and have != want and min(have, want) < 252 and not (level and have > want):
        raise InputError(
            f"{name} has a row every {dates.PERIOD_NAMES[have]}, and the data have one every "
            f"{dates.PERIOD_NAMES[want]}. Resample it to their frequency first."
        )
    if level and frequency >= 52:
        days, wanted = dates.day_numbers(source), dates.day_numbers(target)
        latest = np.searchsorted(days, wanted, side="right") - 1
        return np.where(wanted - days[latest] <= dates.LONGEST_HOLIDAY, latest, -1)
    # A live quote at the end of a download belongs to no whole period, and matches nothing.
    whole = [index[:-1] if dates.has_live_row(index) else index for index in both]
    keys = [dates.period_keys(index, frequency) for index in whole]
    if keys[0] is None or keys[1] is None:
        raise InputError(
            f"{name} and the data are on different calendars, and two dates fall in one "
            f"{dates.PERIOD_NAMES[frequency]}. Give both the same dates."
        )
    return np.pad(positions(*keys), (0, len(target) - len(whole[1])), constant_values=-1)
