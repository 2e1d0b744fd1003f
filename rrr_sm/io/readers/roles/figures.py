"""A file's chosen columns as figures: one company's numbers each, with their unit and origin."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.io.readers import aside
from rrr_sm.io.readers.roles.amounts import amounts
from rrr_sm.io.readers.roles.choice import Choice
from rrr_sm.io.readers.roles.columns import ACCOUNT_ROLES, VALUE_ROLES, Column
from rrr_sm.io.readers.spelling.units import Unit
from rrr_sm.io.readers.table.sheet import Names, Sheet

_PRICES = ("price", "traded", "adjusted")


@dataclass(frozen=True, eq=False)
class Figure:
    """One company's values for one role."""

    index: pd.Index
    values: Array
    column: Column
    source: Names
    #: Whether it is a total that was divided by the number of shares.
    by_count: bool = False

    @property
    def unit(self) -> Unit:
        """What is known of the values' unit."""
        return self.column.unit

    def restated(self, values: Array, **unit: Any) -> Figure:
        """The figure with other values, and with the changes to its unit that they bring."""
        column = replace(self.column, unit=replace(self.unit, **unit)) if unit else self.column
        return Figure(self.index, values, column, self.source, self.by_count)

    def under(self, heading: Unit) -> Figure:
        """The figure with its unit completed by ``heading``."""
        return replace(self, column=replace(self.column, unit=self.unit.under(heading)))

    def known(self) -> tuple[Array, Array]:
        """The day numbers and the values of the rows that have a value."""
        rows = ~np.isnan(self.values)
        return dates.day_numbers(self.index[rows]), self.values[rows]

    def __str__(self) -> str:
        return f"{self.column.header!r} in {self.source.shown}"


@dataclass
class Company:
    """All that has been read of one company."""

    figures: dict[str, Figure] = field(default_factory=dict)
    #: Why its price is known to allow for dividends, if it is.
    adjusted: str | None = None
    #: Whether it was named after its file, for want of a better name.
    unnamed: bool = False
    #: Whether its file has a column of splits, so that any other jump of its price is a real one.
    states_splits: bool = False
    #: Whether its dividends are the sums in its statements, and so lack dates of their own.
    dividends_by_statement: bool = False


def show_day(day: float) -> str:
    """A day number as a date, for a message."""
    return str(np.datetime64(int(day), "D"))


def few(names: Sequence[Any]) -> str:
    """The first names of a list, for a message."""
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(map(str, names[:5])) + more


def take(
    sheet: Sheet, choices: list[Choice], key: Any, notes: list[str], *, alone: bool = False
) -> dict[Any, Company]:
    """The companies of a file, under the user's name ``key`` if there is one.

    ``alone`` says that no other file brings accounts. The columns taken go to ``notes``.
    """
    if len(sheet.companies) > 1 and len(choices) > 1:
        raise InputError(
            f"{sheet.name} names companies both in a column and in its header. Keep one of the "
            "two, or choose the columns with columns=."
        )
    several = len(sheet.companies) > 1 or len(choices) > 1
    if several and key is not None:
        raise InputError(
            f"{sheet.name} holds several companies or prices. Pass it alone and not in a dict, or "
            'choose one with columns={"price": ...}.'
        )
    read = [(choice, _read(sheet, choice, alone, notes)) for choice in choices]
    choices, tables = [c for c, own in read if own], [own for _, own in read if own]
    rows = _kept_rows(sheet.index, tables)
    indexes = {role: sheet.index[kept] for role, kept in rows.items()}
    companies: dict[Any, Company] = {}
    treatments: dict[str, list[Any]] = {}
    for choice, own in zip(choices, tables, strict=True):
        names: list[Any] = [key] if key is not None else [*sheet.companies] or [choice.company]
        columns = {"capital_raised": choice.columns.get("buybacks"), **choice.columns}
        kept = {role: table[rows[role]] for role, table in own.items()}
        for k, name in enumerate(names):
            if name in aside.companies():
                continue
            figures = {
                role: Figure(indexes[role], table[:, k], column, sheet.names)
                for role, table in kept.items()
                if (column := columns[role])
            }
            if money := sheet.currencies.get(k):
                figures = {role: figure.under(money) for role, figure in figures.items()}
            company = Company(figures, choice.adjusted, name is None, choice.states_splits)
            companies[sheet.names.stem if name is None else name] = company
        treatments.setdefault(_describe(choice, own, several), []).extend(names)
    if key is None:
        sheet.check_names([name for name, company in companies.items() if not company.unnamed])
    origin = f"dates from {sheet.date_header!r}, " if sheet.date_header else ""
    if sheet.company_column is not None:
        origin += f"companies from {sheet.header(sheet.company_column)!r}, "
    for treatment, names in treatments.items():
        notes.append(f"{sheet.name}{f' ({few(names)})' if several else ''}: {origin}{treatment}")
    notes += filter(None, [sheet.totals_left_out])
    return companies


def _read(sheet: Sheet, choice: Choice, alone: bool, notes: list[str]) -> dict[str, Array]:
    """Each role's numbers, as dates by companies."""
    columns = choice.columns
    needed = {"price", "book_value"} | (set() if choice.adjusted else {"dividend"})
    # With nothing else to measure a company by, its book value must be able to carry a value.
    lone = alone and not columns.keys() & {"price", "earnings", "revenue"}
    tables, errors = {}, []
    for role, column in columns.items():
        positive = role in _PRICES or (role == "book_value" and lone and column.rank >= 0)
        try:
            tables[role] = amounts(sheet, role, column, positive, notes)
        except InputError as error:
            if choice.company is not None and aside.take_out(choice.company, error):
                return {}
            if role in needed or column.rank < 0:
                raise
            if role not in ("shares", "adjusted"):
                errors.append(error)
    if errors and not tables:
        raise errors[0]
    for left_out in errors:
        warn(f"{left_out} The column was left out.")
    if "earnings" in tables and columns["earnings"].role == "loss":
        tables["earnings"] = _outflow(tables["earnings"])
    parts = [tables[role] for role in ("capital_raised",) if role in tables]
    parts += [_outflow(tables.pop("buybacks"))] if "buybacks" in tables else []
    if parts:
        stated = np.any([~np.isnan(table) for table in (*tables.values(), *parts)], axis=0)
        tables["capital_raised"] = np.where(stated, np.nansum(parts, axis=0), np.nan)
    return tables


def _outflow(table: Array) -> Array:
    """A loss or a buyback as a negative number, whether or not it was written with its sign."""
    return np.asarray(np.where((table < 0).any(axis=0), table, 0.0 - table))


def _kept_rows(index: pd.Index, tables: list[dict[str, Array]]) -> dict[str, Array]:
    """For each role, its rows: not those that a file lists without values, such as holidays.

    A blank row in an evenly spaced table of weeks or longer periods stays, to mark the gap.
    """
    filled: dict[str, Array] = {}
    paid = np.zeros(len(index), dtype=bool)
    for own in tables:
        for role, table in own.items():
            filled[role] = filled.get(role, False) | ~np.isnan(table).all(axis=1)
        if "dividend" in own:
            paid |= (abs(own["dividend"]) > 0).any(axis=1)
    rows = {}
    # Earnings for a further year add no row to the prices and book values.
    for levels in ("price", *ACCOUNT_ROLES), ("price", "book_value"):
        present = [filled[role] for role in levels if role in filled]
        used = np.any([*present, paid], axis=0) if present else np.ones(len(index), dtype=bool)
        span = np.maximum.accumulate(used) & np.maximum.accumulate(used[::-1])[::-1]
        even = not all(map(np.all, present)) and is_even(index[span])
        for role in filled:
            if "earnings" in levels or role in (*levels, "dividend", "traded", "adjusted"):
                own_rows = filled.get("price" if role in _PRICES else role, used)
                rows[role] = span if even else own_rows if role in (*levels, *_PRICES) else used
    return rows


def is_even(index: pd.Index) -> bool:
    """Whether the dates are a week or more apart, and none is absent."""
    frequency = dates.infer_periods_per_year(index) or 365
    return frequency <= 52 and bool((dates.steps_between(index) == 1).all())


def _describe(choice: Choice, tables: dict[str, Array], several: bool) -> str:
    taken = []
    for role, column in choice.columns.items():
        told = role in (*VALUE_ROLES, "buybacks") and not (role == "dividend" and choice.adjusted)
        if told and (role in tables or role == "buybacks"):
            name = re.sub("(price|value|dividend)$", r"\1s", role).replace("_", " ")
            own = column.header == choice.company and several
            taken.append(f"{name} from " + ("the company's column" if own else repr(column.header)))
    note = ", ".join(taken) + "."
    if choice.adjusted:
        dividend = choice.columns.get("dividend")
        unused = f"{dividend.header!r} is not" if dividend else "none are"
        return f"{note} The price allows for dividends ({choice.adjusted}), so {unused} added."
    return note
