"""The statements and known values as the user gives them, checked and named by company."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_positive
from rrr_sm.inputs.tables import as_table, is_labelled, label_like, refuse, refuse_unless_positive
from rrr_sm.io.readers import MarketData, provenance
from rrr_sm.private.known import years_as_periods
from rrr_sm.private.multiples.data.calendar import has_dates

#: The arguments that a statement is appraised from, and all those that it may hold.
FIGURES = ("book_value", "earnings", "revenue")
STATEMENTS = (*FIGURES, "dividends", "capital_raised")
#: The name of a company whose data do not give it one.
UNNAMED = "company"
_ROLES = {*STATEMENTS, "book_values", "known_values"}


def labelled(data: Data, name: str) -> Data:
    """A dict by date as a Series, and a dict of those by company as a DataFrame. Empty is None."""
    if isinstance(data, Mapping):
        nested = any(isinstance(each, Mapping) or np.ndim(each) for each in data.values())
        try:
            data = pd.DataFrame(data) if nested else pd.Series(data, dtype=object)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{name} must map dates to numbers, or names to such dicts."
            ) from error
        data = data.set_axis(of_one_kind(data.index, name))
    return None if is_labelled(data) and data.empty else data


def of_one_kind(labels: pd.Index, name: str) -> pd.Index:
    """Dates of several kinds, such as 2019 and "2022-03-01", each as its last day."""
    if has_dates(dates.parse_index(labels, name)):
        return labels
    keys = [years_as_periods(dates.parse_index(pd.Index([key]), name)) for key in labels]
    if not all(map(dates.is_dated, keys)):
        return labels
    return pd.DatetimeIndex([dates.timestamps(key)[0] for key in keys])


def from_market_data(data: MarketData, given: Mapping[str, Data]) -> dict[str, Data]:
    """The ``given`` arguments, with the tables of ``data`` in place of those that are None."""
    tables = (
        data.book_values,
        data.earnings,
        data.revenue,
        provenance(data).paid,
        data.capital_raised,
    )
    own = {name: table for name, table in zip(STATEMENTS, tables, strict=True) if table is not None}
    companies = list(dict.fromkeys(c for name in FIGURES if name in own for c in own[name].columns))
    taken = {name: None for name, table in given.items() if table is None or table is data}
    found = {name: own[name].reindex(columns=companies or None) for name in own.keys() & taken}
    return {**given, **taken, **found}


def read_tables(
    given: Mapping[str, Data], companies: list[Any] | None = None
) -> dict[str, pd.DataFrame]:
    """Tables of dates by companies, each on its own dates.

    The first table names the companies, unless they are given. Rows without labels pair up with
    those of the first table.
    """
    if isinstance(given.get("known_values"), Real):
        raise InputError('known_values needs dates: pass a dict such as {"2024-06-30": 12.5e6}.')
    given = {name: _as_rows(data, name) for name, data in given.items()}
    given = {name: data for name, data in given.items() if data is not None}
    main = next(iter(given.values()), None)
    tables: dict[str, pd.DataFrame] = {}
    for name, data in given.items():
        first, named = next(iter(tables.values()), None), is_labelled(data) and is_labelled(main)
        if first is not None and named and _is_beside(data, first):
            table = pd.DataFrame(data.to_numpy(copy=True)[:, None], first.index, first.columns)
        else:
            own = named or (is_labelled(data) and name == "known_values")
            table = as_table(data, name) if own else label_like(data, name, main, "y")
            companies = companies or _companies(table, name)
            if "prices" in tables and named and len(table.columns) > 1:
                table = table.reindex(columns=companies)  # a peer without a price is left out
            table = _by_company(table, companies, name, named)
        tables[name] = table
        if name in ("prices", "known_values"):
            refuse_unless_positive(table, name)
        if name == "revenue":
            refuse(table, table.to_numpy() < 0, name, "is negative. Correct it, or make it NaN")
    return tables


def _as_rows(data: Data, name: str) -> Data:
    """A lone number is one statement's. A lone zero of payments means that there are none."""
    if isinstance(data, Real):
        return None if data == 0 and name not in FIGURES else [data]
    return labelled(data, name)


def _is_beside(data: Data, checked: pd.DataFrame) -> bool:
    """Whether this is one company's finite floats on rows already checked, as most input is."""
    alike = isinstance(data, pd.Series) and data.dtype == float and checked.shape[1] == 1
    return alike and data.index.identical(checked.index) and not np.isinf(data.to_numpy()).any()


def _companies(table: pd.DataFrame, name: str) -> list[Any]:
    companies = list(table.columns)
    roles = [each for each in companies if str(each).lower().replace(" ", "_") in _ROLES]
    if len(companies) == 1:
        return [UNNAMED] if roles or companies == ["y"] else companies
    if roles:
        raise InputError(
            f"Each column of {name} is a company, but one is called {roles[0]!r}. Pass each figure "
            "as its own argument, or pass rrr_sm.read_market_data(table)."
        )
    return companies


def _by_company(table: pd.DataFrame, companies: list[Any], name: str, named: bool) -> pd.DataFrame:
    columns = list(table.columns)
    if columns == companies:
        return table
    if len(columns) == len(companies) and (len(columns) == 1 or not named):
        return table.set_axis(companies, axis=1)
    if not set(columns) <= set(companies):
        raise InputError(
            f"{name} has the columns {columns}, and the companies are {companies}. Give it a "
            "column for each, under the company's name."
        )
    return table.reindex(columns=companies)


def read_anchor_sd(data: Data, given: Data, known: pd.DataFrame | None) -> float | pd.DataFrame:
    """One number, or a table like ``known``. ``given`` is the user's ``known_values``."""
    name, data, given = "anchor_sd", labelled(data, "anchor_sd"), labelled(given, "known_values")
    if np.ndim(data) == 0:
        return check_positive(data, name, or_zero=True)
    if known is None:
        raise InputError("anchor_sd has several numbers, but there are no known_values.")
    companies = list(known.columns)
    if isinstance(data, pd.Series) and set(data.index) <= set(companies):
        table = pd.DataFrame([data.to_dict()] * len(known), known.index)
    elif is_labelled(data):
        table = as_table(data, name)
    else:  # in the order of the known values as they were given, with or without their blanks
        rows = given if is_labelled(given) else known
        rows = rows if len(rows) == len(data) else rows.dropna(how="all")
        table = label_like(data, name, rows)
        if isinstance(rows, pd.DataFrame) and table.shape[1] == rows.shape[1]:
            table = table.set_axis(rows.columns, axis=1)
    if table.shape[1] == 1 and table.columns[0] not in companies:
        table = pd.DataFrame(dict.fromkeys(companies, table.iloc[:, 0]))
    table = _by_company(as_table(table, name), companies, name, True).reindex(known.index)
    problem = "needs an anchor_sd of zero or more. Give one number, or one for each known value"
    refuse(known, known.notna().to_numpy() & ~(table.to_numpy() >= 0), "known_values", problem)
    return table.where(known.notna())
