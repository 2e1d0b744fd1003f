"""What the user knows of the price-to-book ratio: a number, dated anchors, or a benchmark."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_positive
from rrr_sm.inputs.tables import (
    align,
    as_table,
    is_labelled,
    label_like,
    refuse,
    refuse_unless_positive,
    select_columns,
)
from rrr_sm.private.accounts import Accounts

#: A ratio above this is more likely a value, or a percentage.
_IMPLAUSIBLE_RATIO = 200


def read_numbers(value: Any, name: str, companies: list[Any], *, optional: bool = False) -> Array:
    """One number above zero for each company. If ``optional``, one left out is NaN."""
    if isinstance(value, pd.Series | Mapping):
        value = dict(value)
        if not set(value) <= set(companies) or not (optional or len(value) == len(companies)):
            raise InputError(
                f"{name} must be a number, or one for each of {companies}. For ratios by date, "
                "use PrivateCompanyStateSpace."
            )
        value = [value.get(company) for company in companies]
    values = [value] * len(companies) if np.ndim(value) == 0 else list(value)
    if np.ndim(value) > 1 or len(values) != len(companies):
        raise InputError(
            f"{name} must be a number, or one for each of {companies}; it has shape "
            f"{np.shape(value)}. For ratios by date, use PrivateCompanyStateSpace."
        )
    return np.array(
        [np.nan if optional and pd.isna(v) else check_positive(v, name) for v in values]
    )


def warn_of_huge(ratios: Array, name: str) -> None:
    if (ratios > _IMPLAUSIBLE_RATIO).any():
        warn(
            f"{name} reaches {np.nanmax(ratios):g}, which is more like a value than a ratio. Give "
            "the value of equity divided by its book value."
        )


def read_anchors(data: Data, given: Data, accounts: Accounts) -> pd.DataFrame:
    """Known ratios on the statements' rows, among NaN. ``given`` is the user's ``book_value``."""
    name, companies, index = "price_to_book", accounts.companies, accounts.index
    anchors = np.full((len(index), len(companies)), np.nan)
    if isinstance(data, Mapping):
        nested = any(isinstance(each, Mapping | pd.Series) for each in data.values())
        data = pd.DataFrame(data) if nested else pd.Series(data, dtype=object)
    if data is None or (is_labelled(data) and data.empty):
        return pd.DataFrame(anchors, index, companies)
    if np.ndim(data) == 0:
        raise InputError(
            f"{name} needs dates here: pass a Series such as pd.Series({{date: {data!r}}}). To "
            "hold the ratio at one number, use PrivateCompanyMarkovSwitching."
        )
    table = as_table(data, name) if is_labelled(data) else label_like(data, name, given)
    refuse_unless_positive(table, name)
    warn_of_huge(table.to_numpy(), name)
    if len(companies) > 1 and is_labelled(data) and set(table.columns) <= set(companies):
        table = table.reindex(columns=companies)
    named = len(companies) > 1 and isinstance(data, pd.DataFrame) and is_labelled(given)
    table = select_columns(table, companies, name, named).dropna(how="all")
    if len(table):
        rows = _nearest_rows(table.index, index)
        span = f"{dates.show(index[0])} to {dates.show(index[-1])}"
        problem = f"lies outside the complete statements, {span}. Drop it, or add statements"
        refuse(table, table.notna().to_numpy() & (rows < 0)[:, None], name, problem)
        anchors[rows] = table.to_numpy()
        if len(set(rows)) < len(rows):
            groups = np.log(table).groupby(rows)
            anchors[np.unique(rows)] = np.exp(groups.mean().to_numpy())
            for row in groups.count().max(axis=1).loc[lambda count: count > 1].index:
                warn(
                    f"Several anchors are nearest to the statement of {dates.show(index[row])}, "
                    "and count as one, at their geometric mean. Keep the one that you trust."
                )
    return pd.DataFrame(anchors, index, companies)


def _as_dates(index: pd.Index) -> pd.Index:
    return pd.PeriodIndex(index.astype(str), freq="Y") if dates.looks_like_years(index) else index


def _nearest_rows(labels: pd.Index, statements: pd.Index) -> Array:
    """The statement nearest to each label, or -1 outside them."""
    if dates.is_dated(labels) or dates.is_dated(statements):
        labels, statements = _as_dates(labels), _as_dates(statements)
    if dates.is_dated(labels) != dates.is_dated(statements):
        raise InputError(
            "price_to_book and book_value are matched by label, and only one of them has dates. "
            "Give both the same kind of index."
        )
    if not dates.is_dated(labels):
        return np.asarray(statements.get_indexer(labels))
    days, when = np.floor(dates.day_numbers(statements)), np.floor(dates.day_numbers(labels))
    earliest = days[0]
    if isinstance(statements, pd.PeriodIndex):
        earliest = dates.day_numbers(statements[:1].to_timestamp())[0]
    elif isinstance(labels, pd.PeriodIndex):
        # A period that holds exactly one statement names it, whatever the fiscal calendar.
        low = np.searchsorted(days, dates.day_numbers(labels.to_timestamp()))
        one = np.searchsorted(days, when, side="right") - low == 1
        when = np.where(one, days[np.minimum(low, len(days) - 1)], when)
    rows = np.searchsorted((days[1:] + days[:-1]) / 2, when, side="right")
    return np.where((when < earliest) | (when > days[-1]), -1, rows)


def read_benchmark(data: Data, given: Data, book: pd.DataFrame) -> pd.DataFrame:
    """The peers' ratio on the rows of ``book``: one column, or one for each company."""
    table = label_like(data, "benchmark", given, "benchmark")
    refuse_unless_positive(table, "benchmark")
    warn_of_huge(table.to_numpy(), "benchmark")
    if table.shape[1] > 1:
        named = isinstance(data, pd.DataFrame) and is_labelled(given)
        table = select_columns(table, list(book.columns), "benchmark", named)
    return align(table, book.index, "benchmark", level=True)


def complete_benchmark(table: pd.DataFrame, missing: str) -> Array:
    """The log benchmark, drawn straight across its gaps and held level past its ends."""
    absent = table.isna().to_numpy()
    if not absent.any():
        return np.asarray(np.log(table.to_numpy()))
    if missing == "raise" or absent.all(axis=0).any():
        refuse(table, absent, "benchmark", "is missing. Give a value for every statement")
    warn(
        f"benchmark has no value for {absent.any(axis=1).sum()} statement(s), first "
        f"{dates.show(table.index[absent.any(axis=1)][0])}. It is drawn straight across gaps and "
        "held level past its ends, so the bands there are too narrow. Fill it in."
    )
    return np.asarray(np.log(table).interpolate(limit_direction="both").to_numpy())
