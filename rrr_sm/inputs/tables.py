"""Anything table-like in, a sorted table of finite numbers out."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.alignment import align as align


def is_labelled(data: Data) -> bool:
    """Whether the rows carry labels of their own."""
    return isinstance(data, pd.Series | pd.DataFrame)


def is_market_data(data: Data) -> bool:
    """Whether this is what ``read_market_data`` returns."""
    return hasattr(type(data), "log_returns")


def as_frame(data: Data, name: str, prefix: str = "y") -> pd.DataFrame:
    """A DataFrame with distinct column names, its rows and values untouched."""
    if isinstance(data, pd.Series):
        frame = data.to_frame(prefix if data.name is None else _plain_label(data.name))
    elif isinstance(data, pd.DataFrame):
        frame = data
    elif isinstance(data, str | os.PathLike):
        raise InputError(
            f"{name} must be a table, not {data!r}. Read a file with rrr_sm.read_market_data or "
            "rrr_sm.read_table; only from_formula takes column names."
        )
    elif is_market_data(data):
        raise InputError(
            f"{name} must be a table, not a MarketData. Pass it to from_prices, or pass its "
            "log_returns(), book_values or dividends."
        )
    else:
        try:
            if isinstance(data, np.ma.MaskedArray):
                data = np.where(data.mask, np.nan, data.data)
            frame = pd.DataFrame(data if isinstance(data, Mapping) else np.asarray(data))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{name} must be a Series, a DataFrame, or an array with one or two dimensions "
                f"and a row per period ({error})."
            ) from error
        if not isinstance(data, Mapping):
            single = frame.shape[1] == 1 and prefix == "y"
            frame.columns = [prefix if single else f"{prefix}{i + 1}" for i in frame.columns]
    if 0 in frame.shape:
        raise InputError(f"{name} is empty: it has shape {frame.shape}.")
    if not all(type(label) in (str, int) for label in frame.columns.tolist()):
        frame = frame.set_axis([_plain_label(label) for label in frame.columns], axis=1)
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{name} has two columns named {twice!r}. Rename or drop one.")
    return frame


def _plain_label(label: Any) -> str | int:
    if isinstance(label, int | np.integer):
        return int(label)
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def as_table(data: Data, name: str, prefix: str = "y") -> pd.DataFrame:
    """A float DataFrame in date order, with one row per label. NaN stays; infinity does not.

    ``name`` is what messages call the data; ``prefix`` names columns that have no name.
    """
    return in_order(as_numbers(data, name, prefix), name)


def as_numbers(data: Data, name: str, prefix: str = "y") -> pd.DataFrame:
    """As ``as_table``, but with the rows as they were given."""
    frame = as_frame(data, name, prefix)
    index = dates.parse_index(frame.index, name)
    table = pd.DataFrame(_numbers(frame, name), index=index, columns=frame.columns, copy=False)
    refuse(table, np.isinf(table.to_numpy()), name, "is not finite. Correct it, or make it NaN")
    return table


def on_own_calendar(table: pd.DataFrame) -> pd.DataFrame:
    """Without the blank rows that belong to a more frequent calendar than the values'.

    One company's column, taken from a table of companies with different fiscal quarters, has
    such rows. Left in, they would set the number of periods in a year.
    """
    filled = ~np.isnan(table.to_numpy()).all(axis=1)
    if filled.all() or filled.sum() < 4 or not dates.is_dated(table.index):
        return table
    own = dates.infer_periods_per_year(table.index[filled])
    same = own is None or own >= 252 or own == dates.infer_periods_per_year(table.index)
    return table if same else table[filled]


def _numbers(frame: pd.DataFrame, name: str) -> Array:
    kinds = [dtype.kind for dtype in frame.dtypes]
    if all(kind in "fiub" for kind in kinds):
        return np.array(frame.to_numpy(dtype=float, na_value=np.nan), order="C")
    for column, kind in zip(frame.columns, kinds, strict=True):
        if kind in "Mmc":
            raise InputError(
                f"{name}: column {column!r} holds {frame[column].dtype} values, not real numbers. "
                "Dates belong in the index: use set_index."
            )
    cells = frame.astype(object)
    numbers = cells.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    text = np.isnan(numbers) & cells.notna().to_numpy()
    refuse(cells, text, name, "is not a number. Correct it, or make it NaN")
    return np.array(numbers, order="C")


def refuse(table: pd.DataFrame, bad: Array, name: str, problem: str) -> None:
    """Raise an ``InputError`` that names the first cell where ``bad`` holds, if there is one."""
    if bad.any():
        row, column = np.argwhere(bad)[0]
        value = table.iat[row, column]
        shown = repr(value) if isinstance(value, str) else str(value)
        raise InputError(
            f"{name}: {shown} in column {table.columns[column]!r} at "
            f"{dates.show(table.index[row])} {problem}."
        )


def refuse_unless_positive(table: pd.DataFrame, name: str) -> None:
    """Refuse a price or a ratio of zero or less. NaN passes."""
    refuse(table, table.to_numpy() <= 0, name, "is not above zero. Correct it, or make it NaN")


def in_order(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Sort dated rows and merge identical ones. Undated rows keep the order given."""
    index = table.index = dates.parse_index(table.index, name)
    if index.hasnans:
        row = int(np.flatnonzero(index.isna())[0])
        raise InputError(f"{name}: row {row} has no date or label. Give it one, or drop it.")
    dated = dates.is_dated(index) or dates.looks_like_years(index)
    if dated and not index.is_monotonic_increasing:
        table = table.sort_index(kind="stable")
    for end in (table.index[0], table.index[-1]) if dates.is_dated(index) and len(index) else ():
        if not 1 <= end.year <= 9999:
            raise InputError(
                f"{name} has a date in the year {end.year}. Check the unit that the dates were "
                "converted from, such as seconds or milliseconds."
            )
    if table.index.is_unique:
        return table
    if not dated:
        raise InputError(
            f"{name} has the row label {index[index.duplicated()][0]} twice. Index the rows by "
            "date, or use reset_index(drop=True)."
        )
    repeated = table.index.duplicated()
    earlier = table.shift()
    same = ((table == earlier) | (table.isna() & earlier.isna())).to_numpy(bool, na_value=False)
    problem = "differs from another row with that date. Keep one of them"
    refuse(table, ~same & repeated[:, None], name, problem)
    return table[~repeated]


def in_fiscal_periods(data: Data, index: pd.Index) -> Data:
    """``data`` with labels in text, such as "2020Q1", read as the periods of ``index``."""
    periods = isinstance(index, pd.PeriodIndex)
    if not (periods and is_labelled(data) and data.index.inferred_type == "string"):
        return data
    parsed = dates.parse_index(data.index, "the data")
    same_length = type(getattr(parsed, "freq", None)) is type(index.freq)
    return (
        data.set_axis(pd.PeriodIndex(parsed.astype(str), freq=index.freq)) if same_length else data
    )


def label_like(data: Data, name: str, main: Data, prefix: str = "x") -> pd.DataFrame:
    """``data`` as a table. If it or ``main`` has no labels, rows pair up in the order given."""
    if is_labelled(data) and is_labelled(main):
        return as_table(in_fiscal_periods(data, main.index), name, prefix)
    frame, index = as_frame(data, name, prefix), as_frame(main, "the main data").index
    if len(frame) != len(index):
        raise InputError(
            f"{name} has {len(frame)} rows, and must have {len(index)}: without labels on both "
            "sides, rows are paired in order."
        )
    return as_table(frame.set_axis(index), name)


def select_columns(table: pd.DataFrame, wanted: list[Any], name: str, named: bool) -> pd.DataFrame:
    """The columns ``wanted``, in that order: by name if ``named``, otherwise by position."""
    if not named and table.shape[1] == len(wanted):
        return table.set_axis(wanted, axis=1)
    if not named or set(table.columns) != set(wanted):
        found = list(table.columns) if named else f"{table.shape[1]} columns"
        raise InputError(f"{name} must have the columns {wanted}, and has {found}.")
    return table[wanted]
