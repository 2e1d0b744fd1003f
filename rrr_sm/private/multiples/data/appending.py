"""A model's arguments, continued by further rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Data
from rrr_sm.inputs.tables import is_labelled, refuse
from rrr_sm.private.multiples.data.calendar import Calendar, has_dates
from rrr_sm.private.multiples.data.market import is_by_company, read_index, read_multiples
from rrr_sm.private.multiples.data.tables import FIGURES, STATEMENTS, read_anchor_sd, read_tables

_DEFAULT_SD = 0.05


def appended(
    old: Mapping[str, Any], new: Mapping[str, Data], companies: list[Any], calendar: Calendar
) -> dict[str, Any]:
    """The checked arguments ``old``, with the rows that the user gave as ``new``."""
    if all(data is None for data in new.values()):
        raise InputError(f"append needs further rows of any of {list(new)}.")
    given = {name: new[name] for name in (*STATEMENTS, "known_values") if new[name] is not None}
    tables = read_tables(given, companies)
    first = next(iter(given.values()), None)
    if tables and not (is_labelled(first) or isinstance(first, Mapping)):
        if calendar.is_dated:
            raise InputError('The new rows need dates: pass a dict such as {"2025-12-31": 39.8}.')
        after = calendar.statements[-1] + 1
        tables = {name: table.set_axis(table.index + after) for name, table in tables.items()}
    rows = {**tables, "index": read_index(new["index"])}
    arguments = {**old, **{k: _joined(old.get(k), table, k, calendar) for k, table in rows.items()}}

    known, old_sd = tables.get("known_values"), old["anchor_sd"]
    usual = old_sd if isinstance(old_sd, float) else _DEFAULT_SD
    sd = read_anchor_sd(
        usual if new["anchor_sd"] is None else new["anchor_sd"], new["known_values"], known
    )
    if known is not None and not (isinstance(sd, float) and sd is old_sd):
        before = 0 * old["known_values"] + old_sd if "known_values" in old else None
        arguments["anchor_sd"] = _joined(before, 0 * known + sd, "anchor_sd", calendar)

    dated = [tables[name].index[:1] for name in (*FIGURES, "known_values") if name in tables]
    start = min((calendar.days(labels, "append")[0] for labels in dated), default=None)
    arguments["multiples"] = _multiples(
        old["multiples"], read_multiples(new["multiples"], companies), start, calendar
    )
    return arguments


def _multiples(old: Any, new: Any, start: float | None, calendar: Calendar) -> Any:
    if old is None or new is None:
        return new if old is None else old
    if is_by_company(old) or is_by_company(new):
        names = old if is_by_company(old) else new
        before, after = (
            each if is_by_company(each) else dict.fromkeys(names, each) for each in (old, new)
        )
        return {name: _multiples(before[name], after[name], start, calendar) for name in names}
    if isinstance(new, dict):
        if start is None:
            raise InputError("New multiples need a date. Give a table by date, or a new statement.")
        new = pd.DataFrame([new], calendar.labels(np.array([start])))
    if isinstance(old, dict):
        old = pd.DataFrame([old], calendar.statements[:1])
    return _joined(old, new, "multiples", calendar)


def _joined(old: Any, new: Any, name: str, calendar: Calendar) -> Any:
    if old is None or new is None:
        return new if old is None else old
    if name == "index":
        new = new.set_axis(old.columns, axis=1)
    if old.index.dtype != new.index.dtype or has_dates(old.index) != has_dates(new.index):
        old, new = (
            t.set_axis(calendar.timestamps(calendar.days(t.index, name))) for t in (old, new)
        )
    before = old.reindex_like(new).to_numpy()
    problem = "differs from the model's own figure. To correct a figure, build the model again"
    refuse(new, np.abs(before - new.to_numpy()) > 0, name, problem)
    return old.combine_first(new)[list(dict.fromkeys([*old.columns, *new.columns]))]
