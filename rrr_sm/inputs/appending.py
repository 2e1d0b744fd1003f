"""Later rows, joined to the tables that a model was built from."""

from __future__ import annotations

from typing import Any

import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Data
from rrr_sm.inputs import dates, zones
from rrr_sm.inputs.future import follows_at_once
from rrr_sm.inputs.tables import as_frame, is_labelled, select_columns


def continuation(old: pd.Index, new: pd.Index, data: Data, name: str) -> pd.Index:
    """The labels of appended rows, which must follow the sample without gap or overlap."""
    expected, new = dates.following(old, len(new)), zones.in_zone_of(new, old)
    if dates.is_dated(old) and dates.is_dated(new):
        follows = follows_at_once(old, new)
        overlaps = not follows and dates.day_numbers(new)[0] < dates.day_numbers(expected)[0]
    elif is_labelled(data) and dates.looks_like_years(old) and dates.looks_like_years(new):
        follows, overlaps = new[0] == expected[0], new[0] <= old[-1]
    else:
        return expected if pd.api.types.is_integer_dtype(old) or dates.is_dated(old) else new
    if not follows:
        fault = "overlap the sample. Drop the rows that it already has"
        fault = fault if overlaps else "leave a gap. Add the missing rows, as NaN if unknown"
        raise InputError(
            f"The sample ends at {dates.show(old[-1])}, so {name} must start at "
            f"{dates.show(expected[0])}. Its rows start at {dates.show(new[0])} and {fault}."
        )
    if type(new) is not type(old):
        return dates.following(old, int(dates.steps_between(new, old).sum()) + 1)
    if isinstance(new, pd.DatetimeIndex) and new.tz != old.tz:
        return dates.localize(new.tz_localize(None), old.tz)
    return new


def joined(before: Any, kept: pd.Index, later: pd.DataFrame, name: str, named: bool) -> Any:
    """The rows ``kept`` of a data argument, and then ``later``: by column name if ``named``."""
    if before is None:
        return later
    if not is_labelled(before):
        raise InputError(f"This model's {name} is not a dated table, so it takes no new rows.")
    table = as_frame(before, name)
    if kept[-1] in table.index:  # incomplete rows past the sample's end give way
        table = table.iloc[: table.index.get_loc(kept[-1]) + 1]
    later = select_columns(later, list(table.columns), name, named)
    longer = pd.concat([table, later]).rename_axis(table.index.name)
    return longer.iloc[:, 0] if isinstance(before, pd.Series) else longer
