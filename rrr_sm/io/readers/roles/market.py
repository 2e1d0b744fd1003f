"""Prices, dividends and book values from the files that analysts download or type."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_choice, check_flag
from rrr_sm.inputs.returns import log_returns
from rrr_sm.io.readers.files.sources import Source, file_name
from rrr_sm.io.readers.roles.choice import VALUE_ROLES, Choice, choose_columns, choose_dividends
from rrr_sm.io.readers.roles.joining import (
    calendars_differ,
    join_companies,
    returns_on_own_dates,
    warn_of_short_history,
    without_blank_rows,
)
from rrr_sm.io.readers.table.sheet import Options, Sheet


@dataclass(frozen=True, eq=False, repr=False)
class MarketData:
    """What ``read_market_data`` found. Print it to see which columns were taken.

    A model's ``from_prices`` takes it in place of prices.

    Parameters
    ----------
    prices, dividends, book_values : DataFrame or None
        Dates by companies, or None if the files have none. Dividends that the prices already
        allow for are not in ``dividends``, so that they cannot be counted twice.
    notes : tuple of str
        Which columns were taken from each file, and how dividends were treated.
    """

    prices: pd.DataFrame | None = None
    dividends: pd.DataFrame | None = None
    book_values: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()

    def log_returns(self, freq: str | None = None) -> pd.DataFrame:
        """Log total returns, ln((P[t] + d[t]) / P[t-1]).

        Parameters
        ----------
        freq : {"W", "M", "Q", "Y"}, optional
            Use each period's last price and summed dividends, as ``rrr_sm.log_returns`` does.

        Returns
        -------
        DataFrame
            Dates by companies. Where calendars differ, as fiscal quarters do, each return is
            taken between the company's own dates, and the rows are calendar periods.
        """
        if self.prices is None:
            raise InputError(
                "These data have no prices, so they give no returns. Read a file of prices, with "
                'a file of dividends as dividends=, or name its price with columns={"price": ...}.'
            )
        if calendars_differ(self.prices):
            return returns_on_own_dates(self.prices, self.dividends, freq)
        return log_returns(self.prices, self.dividends, freq=freq)

    def __repr__(self) -> str:
        lines = ["MarketData"]
        for name in "prices", "dividends", "book_values":
            table = getattr(self, name)
            if table is not None and len(table):
                span = " to ".join(map(dates.show, table.index[[0, -1]]))
                lines.append(f"  {name}: {_few(table.columns)}; {len(table):,} dates, {span}")
        notes = [*self.notes[:10], "..."] if len(self.notes) > 11 else self.notes
        return "\n".join([*lines, *(f"  - {note}" for note in notes)])


@dataclass
class _Found:
    """What has been read so far: for each role, a table from each file."""

    tables: dict[str, list[pd.DataFrame]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    adjusted: list[Any] = field(default_factory=list)
    #: Whether a company was named after its file, for want of a better name.
    unnamed: bool = False

    def companies(self, *roles: str) -> list[Any]:
        tables = [table for role in roles for table in self.tables.get(role, [])]
        return list(dict.fromkeys(company for table in tables for company in table.columns))


def read_market_data(
    source: Source | Mapping[Any, Source],
    *,
    dividends: Source | Mapping[Any, Source] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    dayfirst: bool | None = None,
    sheet: int | str = 0,
    adjusted: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> MarketData:
    """Read prices, dividends and book values from CSV or .xlsx files.

    A file may hold one company, a column per company, a row per company and date, or accounts
    with the years across the top. An adjusted price is taken where there is one, and dividends
    are then not added to it.

    Parameters
    ----------
    source : path, open file, or dict of them by company
        The files, of at most 500 MB each.
    dividends : path, open file, or dict of them by company, optional
        Separate files of dividends per share. The unadjusted price is then taken.
    columns : dict, optional
        Headers for the roles "date", "price", "dividend", "book_value" and "company", where
        they are not recognised. A list of headers gives one company for each.
    dayfirst : bool, optional
        Whether 01/02/2020 is 1 February. Needed only if no date in a file settles it.
    sheet : int or str, default 0
        The position or name of the sheet, in the workbooks of ``source``.
    adjusted : bool, optional
        Whether the prices already allow for dividends. By default the headers tell.
    decimal : {".", ","}, optional
        The decimal mark. Needed only if no number in a file settles it.
    encoding : str, optional
        The encoding of text files, such as "cp1250".

    Returns
    -------
    MarketData
        The tables that were found, with notes on the columns taken.

    Raises
    ------
    InputError
        If a file is ambiguous, has two values for one date, or has a price or book value that is
        not a number above zero.

    Warns
    -----
    DataWarning
        If prices come without dividends and without a sign that they allow for them.

    Examples
    --------
    >>> import io
    >>> import rrr_sm
    >>> file = io.StringIO("Year,Ticker,Price,Dividend\\n2022,OAK,50,2\\n2023,OAK,53,2")
    >>> rrr_sm.read_market_data(file).log_returns()["OAK"].round(4).tolist()
    [0.0953]
    """
    named = _check_columns(columns)
    if adjusted is not None:
        adjusted = check_flag(adjusted, "adjusted")
    date, company = (named.get(role, [None])[0] for role in ("date", "company"))
    options = Options(dayfirst, sheet, decimal, encoding, date, company)
    separate = dividends is not None
    own = {role: names for role, names in named.items() if not (separate and role == "dividend")}
    found = _Found()
    for key, each in _by_company(source, "source").items():
        file = Sheet(each, _title(each, key), options)
        apart = separate and (key is None or not isinstance(dividends, Mapping) or key in dividends)
        choices = choose_columns(file, own, adjusted=adjusted, separate_dividends=apart)
        _take(found, file, choices, key, each)
    if dividends is not None:
        _add_dividends(found, dividends, named, options)
    return _assemble(found, adjusted)


def _check_columns(columns: Any) -> dict[str, list[str]]:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise InputError('columns must map roles to headers, such as {"price": "Close"}.')
    named = {}
    for role, given in columns.items():
        check_choice(role, "Each key of columns", ("date", *VALUE_ROLES, "company"))
        named[role] = list(map(str, given if isinstance(given, list | tuple) else [given]))
        if not named[role]:
            raise InputError(f"columns[{role!r}] is empty. Give a header, or leave the role out.")
    return named


def _by_company(source: Any, argument: str) -> Mapping[Any, Source]:
    if not isinstance(source, Mapping):
        return {None: source}
    if not source:
        raise InputError(f"{argument} is an empty dict. Give a file for each company.")
    return source


def _title(source: Source, company: Any) -> str:
    name = file_name(source)
    if company is None:
        return name or "The file"
    return f"{name} ({company})" if name else f"The file of {company}"


def _few(names: Sequence[Any]) -> str:
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(map(str, names[:5])) + more


def _take(found: _Found, file: Sheet, choices: list[Choice], key: Any, source: Source) -> None:
    """Add the chosen columns of a file, under the user's name for its company if there is one."""
    if len(file.companies) > 1 and len(choices) > 1:
        raise InputError(
            f"{file.name} names companies both in a column and in its header. Keep one of the "
            "two, or choose the columns with columns=."
        )
    several = len(file.companies) > 1 or len(choices) > 1
    if several and key is not None:
        raise InputError(
            f"{file.name} holds several companies or prices. Pass it alone and not in a dict, or "
            'choose one with columns={"price": ...}.'
        )
    values: dict[str, list[Any]] = {}
    owners: dict[str, list[Any]] = {}
    treatments: dict[str, list[Any]] = {}
    for choice in choices:
        names: list[Any] = [key] if key is not None else [*file.companies] or [choice.company]
        if names == [None]:
            names, found.unnamed = [Path(file_name(source) or "company").stem], True
        for role, column in choice.columns.items():
            paid = role == "dividend"
            numbers = file.table(column.position, positive=not paid, dash_is_zero=paid)
            values.setdefault(role, []).append(numbers)
            owners.setdefault(role, []).extend(names)
        if choice.adjusted:
            found.adjusted.extend(names)
        treatments.setdefault(_describe(choice), []).extend(names)
    if key is None and not found.unnamed:
        file.check_names([name for names in owners.values() for name in names])
    tables = {
        role: pd.DataFrame(np.concatenate(values[role], axis=1), file.index, owners[role])
        for role in values
    }
    for role, table in without_blank_rows(tables).items():
        found.tables.setdefault(role, []).append(table)
    company = file.company_column
    rows = f"dates from {file.date_header!r}, " if file.date_header else ""
    rows += "" if company is None else f"companies from {file.header(company)!r}, "
    for treatment, names in treatments.items():
        found.notes.append(
            f"{file.name}{f' ({_few(names)})' if several else ''}: {rows}{treatment}"
        )


def _describe(choice: Choice) -> str:
    def origin(header: str) -> str:
        return "the company's column" if header == choice.company else repr(header)

    taken = (
        f"{role.replace('_', ' ')}s from {origin(c.header)}" for role, c in choice.columns.items()
    )
    note = ", ".join(taken) + "."
    if choice.adjusted:
        unused = f"{choice.unused.header!r} is not" if choice.unused else "none are"
        return f"{note} The price allows for dividends ({choice.adjusted}), so {unused} added."
    return note


def _add_dividends(
    found: _Found, sources: Any, named: dict[str, list[str]], options: Options
) -> None:
    """Read separate files of dividends, and match their companies with those already found."""
    paid = _Found()
    wanted = {role: names for role, names in named.items() if role == "dividend"}
    for key, source in _by_company(sources, "dividends").items():
        lenient = replace(options, sheet=0, headers_may_be_absent=True)
        file = Sheet(source, _title(source, key), lenient)
        _take(paid, file, choose_dividends(file, wanted), key, source)
    companies, payers = found.companies("price", "book_value"), paid.companies("dividend")
    if not companies:
        raise InputError("source has no prices or book values for the dividends to go with.")
    by_name = {str(company).casefold(): company for company in companies}
    match = {payer: by_name.get(str(payer).casefold()) for payer in payers}
    if len(companies) == len(payers) == 1 and (found.unnamed or paid.unnamed):
        match = {payers[0]: companies[0]}
    strangers = [payer for payer, company in match.items() if company is None]
    if strangers and (isinstance(sources, Mapping) or len(strangers) == len(payers)):
        raise InputError(
            f"The dividends are for {_few(strangers)}, and the other data for {_few(companies)}. "
            "Pass dividends as a dict of files with the companies as its keys."
        )
    if twice := [company for company in match.values() if company in found.adjusted]:
        warn(
            f"The prices of {_few(twice)} already allow for dividends, so those in the separate "
            "file were not added. If the prices are unadjusted, pass adjusted=False."
        )
    found.notes += paid.notes
    for table in paid.tables["dividend"]:
        kept = [payer for payer in table.columns if match[payer] not in (None, *twice)]
        if kept:
            table = table[kept].rename(columns=match).fillna(0.0)
            found.tables.setdefault("dividend", []).append(table)
            for prices in found.tables.get("price", []):
                warn_of_short_history(table, prices)


def _assemble(found: _Found, adjusted: bool | None) -> MarketData:
    prices = join_companies(found.tables.get("price", []))
    book_values = join_companies(found.tables.get("book_value", []))
    dividends = join_companies(found.tables.get("dividend", []), fill=0.0)
    if any(table is not None and calendars_differ(table) for table in (prices, book_values)):
        found.notes.append(
            "The companies have different dates, so each column has blanks at the others' dates."
        )
    payers = set()
    if dividends is not None:
        payers = set(dividends.columns[dividends.notna().any()])
        for company in dividends.columns[(dividends < 0).any() & ~(dividends > 0).any()]:
            warn(
                f"Every dividend of {company} is negative, which counts as capital raised. If "
                "they carry the sign of a cash-flow statement, change it: use -data.dividends."
            )
        companies = found.companies("price", "book_value", "dividend")
        dividends = dividends.reindex(columns=companies, fill_value=0.0)
    covered = {*payers, *found.adjusted}
    if added := [company for company in found.companies("price") if company in payers]:
        found.notes.append(f"Dividends are added to the price changes of {_few(added)}.")
    if bare := [company for company in found.companies("price") if company not in covered]:
        found.notes.append(f"No dividends were found for {_few(bare)}, so none are added.")
        if adjusted is None:
            warn(
                f"The prices of {_few(bare)} come without dividends and without a sign of being "
                "adjusted for them, so the returns may lack dividends and be too low. Pass "
                "dividends= with a file of them, or adjusted=True if the prices allow for them."
            )
    return MarketData(prices, dividends, book_values, tuple(found.notes))
