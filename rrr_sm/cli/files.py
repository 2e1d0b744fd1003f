"""The files that the options name, read by the library."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from rrr_sm.cli.options import given
from rrr_sm.core.errors import InputError, collect_warnings
from rrr_sm.inputs.broadcasting import listing
from rrr_sm.io.readers import MarketData, provenance, read_market_data
from rrr_sm.io.readers.market_data import TABLES

#: The reading options that hold for every file. The others describe FILE alone.
SPELLING = ("dayfirst", "decimal", "encoding")


def named_files(options: Namespace) -> list[str]:
    """Every input, as an absolute path."""
    single = given(options, "file", "dividends", "market", "peers", "index").values()
    files = [*single, *given(options, "accounts").get("accounts", [])]
    return [os.path.abspath(os.path.expanduser(file)) for file in files]


def read_main(options: Namespace) -> MarketData:
    """FILE with its dividends and accounts, cut down to the chosen companies."""
    columns: dict[str, list[str]] = {}
    for role, header in options.column or ():
        columns.setdefault(role, []).append(header)
    keywords = given(options, "dividends", "accounts", "adjusted", "sheet", *SPELLING)
    source = options.file if options.name is None else {options.name: options.file}
    data = read_market_data(source, columns=columns or None, **keywords)
    if not options.company:
        return data
    known = {str(company): company for company in companies_of(data)}
    if unknown := [name for name in options.company if name not in known]:
        raise InputError(f"{options.file} has no {listing(unknown)}. Choose from {listing(known)}.")
    return only(data, [known[name] for name in options.company])


def read_levels(file: str, options: Namespace) -> MarketData:
    """A file of an index or of peers, whose prices need no dividends beside them."""
    spelling = given(options, *SPELLING)
    with collect_warnings():
        data = read_market_data(file, **spelling)
    # Saying that plain prices are not adjusted spares the warning that dividends are missing.
    return read_market_data(file, adjusted=None if provenance(data).adjusted else False, **spelling)


def read_index(file: str, options: Namespace) -> MarketData:
    """A file of one index."""
    data = read_levels(file, options)
    if data.prices is None or data.prices.shape[1] != 1:
        raise InputError(f"{file} must hold the prices of one index. Give a file with only those.")
    return data


def companies_of(data: MarketData) -> list[Any]:
    """Every company that has any figure, in the file's order."""
    tables = [getattr(data, name) for name in TABLES]
    return list(dict.fromkeys(name for table in tables if table is not None for name in table))


def only(data: MarketData, companies: Sequence[Any]) -> MarketData:
    """The same data for some of the companies."""

    def cut(table: pd.DataFrame | None) -> Any:
        if table is not None:
            table = table.loc[:, table.columns.isin(companies)].dropna(how="all")
        return None if table is None or table.empty else table

    tables, known = {name: cut(getattr(data, name)) for name in TABLES}, provenance(data)
    known = replace(known, paid=cut(known.paid), added=tables["dividends"])
    return replace(data, **tables, _provenance=known)
