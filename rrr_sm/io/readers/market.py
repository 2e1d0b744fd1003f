"""Prices, dividends and accounts from the files that analysts download or type."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from rrr_sm.core.errors import InputError, record_warnings
from rrr_sm.inputs.arguments import check_choice, check_flag
from rrr_sm.io.readers.files.sources import Source, file_path
from rrr_sm.io.readers.market_data import TABLES, MarketData, Provenance
from rrr_sm.io.readers.roles.columns import VALUE_ROLES
from rrr_sm.io.readers.roles.gathering import Gathering
from rrr_sm.io.readers.table.options import FIRST, Options
from rrr_sm.reporting.content import Origin


def read_market_data(
    source: Source | Mapping[Any, Source],
    *,
    dividends: Source | Mapping[Any, Source] | None = None,
    accounts: Source | Sequence[Source] | Mapping[Any, Source | Sequence[Source]] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    dayfirst: bool | None = None,
    sheet: int | str = FIRST,
    adjusted: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> MarketData:
    """Read companies' prices, dividends and accounts from CSV files or workbooks.

    A file may hold one company, a column per company, a row per company and date, or accounts
    with the years across the top. An adjusted price is taken where there is one, and dividends
    are then not added to it. Splits that a file states are applied, and figures in different
    scales, such as pence and pounds, are brought to that of the price.

    Parameters
    ----------
    source : path, open file, DataFrame, or dict of them by company
        Text, workbooks (.xlsx, .xls, .xlsb or .ods), or .zip or .gz files of them. Each may
        unpack to at most 500 MB.
    dividends : path, open file, Series, DataFrame, or dict of them by company, optional
        Separate files of dividends per share. The unadjusted price is then taken.
    accounts : path, open file, DataFrame, list of them, or dict by company, optional
        Further files of statements, such as a balance sheet and an income statement. Beside a
        price, totals are divided by the number of shares if the files give it.
    columns : dict, optional
        Headers for the roles "date", "company", "price", "dividend", "book_value", "earnings",
        "revenue" and "capital_raised", where they are not recognised. A list of headers gives one
        company for each. A named column is taken even if its header says that it is unfit.
    dayfirst : bool, optional
        Whether 01/02/2020 is 1 February. Needed only if no date in a file settles it.
    sheet : int or str, optional
        The position or name of the sheet, in the workbooks of ``source``. By default, and in
        files of dividends, the first visible sheet that has a table is read. In files of
        accounts, every one is.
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
        If a file is ambiguous, has two values for one date, or has a price that is not a number
        above zero.

    Warns
    -----
    DataWarning
        If prices come without dividends and without a sign that they allow for them, if
        units cannot be matched, or if columns that state the same fact disagree.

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
    date, company = (named.pop(role, [None])[0] for role in ("date", "company"))
    sources = list(_by_company(source, "source").items())
    paid = [] if dividends is None else list(_by_company(dividends, "dividends").items())
    statements = [
        (key, each)
        for key, files in ({} if accounts is None else _by_company(accounts, "accounts")).items()
        for each in (files if isinstance(files, list | tuple) else [files])
    ]
    found = Gathering(Options(dayfirst, sheet, decimal, encoding, date, company), named, adjusted)
    with record_warnings() as caught:
        found.read(sources, paid, statements)
        tables = {name: found.table(role) for name, role in TABLES.items()}
        tables["dividends"] = found.added_dividends()
        paid_out = found.table("paid")
    allowing = tuple(name for name, company in found.companies.items() if company.adjusted)
    if allowing and (prices := tables["prices"]) is not None:
        # So that the table, passed on alone, is not taken for the prices that were traded.
        prices.attrs["adjusted"] = len(allowing) == prices.shape[1] or allowing
    known = Provenance(
        frozenset(allowing),
        paid_out,
        {name: found.unit(role) for name, role in TABLES.items()},
        {name: found.files(role) for name, role in TABLES.items()},
        tables["dividends"],
        frozenset(name for name, company in found.companies.items() if company.states_splits),
    )
    paths = filter(None, (file_path(each) for _, each in (*sources, *paid, *statements)))
    notes = tuple(dict.fromkeys(found.notes))
    origin = Origin(tuple(dict.fromkeys(paths)), notes, tuple(map(str, caught)))
    return MarketData(notes=notes, **tables, _provenance=known, _origin=origin)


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


def _by_company(source: Any, argument: str) -> Mapping[Any, Any]:
    if not isinstance(source, Mapping):
        return {None: source}
    if not source:
        raise InputError(f"{argument} is an empty dict. Give a file for each company.")
    return source
