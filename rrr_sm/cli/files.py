"""The files that the options name, read by the library."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from rrr_sm.cli.options import INDICES, given
from rrr_sm.cli.wording import with_options
from rrr_sm.core.errors import InputError, collect_warnings
from rrr_sm.inputs.broadcasting import listing
from rrr_sm.io.readers import MarketData, provenance, read_market_data, setting_aside
from rrr_sm.io.readers.market_data import TABLES

#: The reading options that hold for every file. The others describe FILE alone.
SPELLING = ("dayfirst", "decimal", "encoding")


def named_files(options: Namespace) -> list[str]:
    """Every input, as it was typed."""
    single = given(options, "file", "dividends", "market", "peers", "index").values()
    return [*single, *given(options, "accounts").get("accounts", [])]


def read_main(options: Namespace) -> tuple[MarketData, dict[Any, Exception]]:
    """The chosen companies' data, and the errors of those whose own figures cannot be read."""
    columns = {role: own for role, own in _headers(options).items() if role not in INDICES}
    keywords = given(options, "dividends", "accounts", "adjusted", "sheet", *SPELLING)
    source = options.file if options.name is None else {options.name: options.file}
    with setting_aside() as failed:
        data = read_market_data(source, columns=columns or None, **keywords)
    errors: dict[Any, Exception] = {**failed}
    for company in _without_figures(data):
        errors[company] = InputError(f"{options.file} has no figures for {company}.")
    known = {str(company): company for company in [*companies_of(data), *errors]}
    if unknown := [name for name in options.company or () if name not in known]:
        raise InputError(f"{options.file} has no {listing(unknown)}. Choose from {listing(known)}.")
    chosen = [known[name] for name in options.company or known]
    if not (sound := [company for company in chosen if company not in errors]):
        raise errors[chosen[0]]
    return only(data, sound), {company: errors[company] for company in chosen if company in errors}


def _headers(options: Namespace) -> dict[str, list[str]]:
    headers: dict[str, list[str]] = {}
    for role, header in options.column or ():
        headers.setdefault(role, []).append(header)
    return headers


def _without_figures(data: MarketData) -> list[Any]:
    """The companies that the file only names. Their dividends may have been filled with zeros."""
    tables = [table for name in TABLES if (table := getattr(data, name)) is not None]
    filled = {company for table in tables for company in table.columns[table.fillna(0).any()]}
    return [company for company in companies_of(data) if company not in filled]


def read_levels(file: str, options: Namespace, **more: Any) -> MarketData:
    """A file of an index or of peers, whose prices need no dividends beside them."""
    keywords = given(options, *SPELLING) | more
    with collect_warnings():
        data = read_market_data(file, **keywords)
    # Saying that plain prices are not adjusted spares the warning that dividends are missing.
    return read_market_data(file, adjusted=None if provenance(data).adjusted else False, **keywords)


def read_index(options: Namespace, option: str) -> MarketData:
    """The one index in the file of ``--market`` or ``--index``."""
    file, header = getattr(options, option), _headers(options).get(option)
    try:
        data = read_levels(file, options, columns=header and {"price": header})
    except InputError as error:  # its advice must not lead to FILE's own price
        message = with_options(str(error)).replace("--column price=", f"--column {option}=")
        raise InputError(message) from error
    if data.prices is None or data.prices.shape[1] != 1:
        raise InputError(
            f"{file} must hold the prices of one index. Give a file with only those, or name "
            f"their column with --column {option}=HEADER."
        )
    return data


def companies_of(data: MarketData) -> list[Any]:
    """Every company that has any figure, in the file's order."""
    tables = [getattr(data, name) for name in TABLES]
    return list(dict.fromkeys(name for table in tables if table is not None for name in table))


def only(data: MarketData, companies: Sequence[Any]) -> MarketData:
    """The same data for some of the companies."""
    if set(companies) == set(companies_of(data)):
        return data

    def cut(table: pd.DataFrame | None) -> Any:
        if table is not None:
            table = table.loc[:, table.columns.isin(companies)].dropna(how="all")
        return None if table is None or table.empty else table

    tables, known = {name: cut(getattr(data, name)) for name in TABLES}, provenance(data)
    known = replace(known, paid=cut(known.paid), added=tables["dividends"])
    return replace(data, **tables, _provenance=known)
