"""What the user knows beside the accounts: a number for each company, or numbers by date."""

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
    as_table,
    is_labelled,
    label_like,
    refuse_unless_positive,
    select_columns,
)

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


def read_known(data: Data, name: str, given: Data, companies: list[Any]) -> pd.DataFrame:
    """Numbers above zero on their own dates, by company and among NaN. There may be no row.

    ``data`` is a sparse Series, a dict by date, a dict of those by company, or a table. Without
    labels its rows pair up with those of ``given``, the accounts as the user passed them.
    """
    if isinstance(data, Mapping):
        nested = any(isinstance(each, Mapping | pd.Series) for each in data.values())
        data = pd.DataFrame(data) if nested else pd.Series(data, dtype=object)
    if data is None or (is_labelled(data) and data.empty):
        return pd.DataFrame(columns=companies, dtype=float)
    if np.ndim(data) == 0:
        raise InputError(
            f"{name} needs dates here: pass a Series such as pd.Series({{date: {data!r}}})."
        )
    table = as_table(data, name) if is_labelled(data) else label_like(data, name, given)
    refuse_unless_positive(table, name)
    if len(companies) > 1 and is_labelled(data) and set(table.columns) <= set(companies):
        table = table.reindex(columns=companies)
    named = len(companies) > 1 and isinstance(data, pd.DataFrame) and is_labelled(given)
    return select_columns(table, companies, name, named).dropna(how="all")


def years_as_periods(index: pd.Index) -> pd.Index:
    """Labels such as 2019 as calendar years, and all others as they are."""
    return pd.PeriodIndex(index.astype(str), freq="Y") if dates.looks_like_years(index) else index


def day_numbers(labels: pd.Index, statements: pd.Index, name: str) -> tuple[Array, Array]:
    """The whole days of the known numbers' labels and of the statements, on one calendar.

    A period stands for its last day. But a label's period that holds exactly one statement names
    that statement, whatever the fiscal calendar.
    """
    labels, statements = years_as_periods(labels), years_as_periods(statements)
    if not (dates.is_dated(labels) and dates.is_dated(statements)):
        raise InputError(
            f"{name} and the accounts are matched by label, and only one of them has dates. Give "
            "both the same kind of index."
        )
    when, days = np.floor(dates.day_numbers(labels)), np.floor(dates.day_numbers(statements))
    if isinstance(labels, pd.PeriodIndex) and not isinstance(statements, pd.PeriodIndex):
        low = np.searchsorted(days, dates.day_numbers(labels.to_timestamp()))
        one = np.searchsorted(days, when, side="right") - low == 1
        when = np.where(one, days[np.minimum(low, len(days) - 1)], when)
    return when, days
