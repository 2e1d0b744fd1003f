"""``rrr-sm value``."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import pandas as pd

from rrr_sm.cli import files
from rrr_sm.cli.options import given
from rrr_sm.cli.outcome import Outcome, for_each, together
from rrr_sm.core.errors import InputError, collect_warnings, warn
from rrr_sm.io.readers import MarketData, read_table
from rrr_sm.private.multiples import PrivateCompanyValuation, peer_multiples
from rrr_sm.reporting.document import Document
from rrr_sm.reporting.merging import merged

_MULTIPLES = ("price_to_book", "price_to_earnings", "price_to_sales")
#: Up to this many companies, a report has tables and a figure for each.
_IN_DETAIL = 6


def value(options: Namespace, data: MarketData) -> Outcome:
    """The value of the file's companies."""
    companies = files.companies_of(data)
    keywords, notes = _evidence(options, companies)
    if data.prices is not None:
        notes.append(f"The prices in {os.path.basename(options.file)} play no part in the value.")

    def valued(some: Sequence[Any]) -> Document:
        model = PrivateCompanyValuation(files.only(data, some), **keywords)
        document = model.fit()._document(options.alpha)
        if options.report:  # now, so that the progress bar counts this work too
            list(document.details.tables)
        return document

    if len(companies) <= _IN_DETAIL:
        document, errors = together(companies, valued)
    else:
        documents, errors = for_each(companies, lambda company: valued([company]))
        if not documents:
            raise next(iter(errors.values()))
        document = merged(documents)
        hint = "For one company's figures and all of its working, add --company NAME."
        document = document.with_notes([hint])
    return Outcome(document, notes, errors=errors)


def _evidence(options: Namespace, companies: list[Any]) -> tuple[dict[str, Any], list[str]]:
    """The model's keywords, and notes on the files that they come from."""
    keywords, notes = given(options, "anchor_sd", "discount"), []
    if options.known:
        if len(companies) > 1:
            raise InputError(f"--known is for one company of {options.file}. Add --company NAME.")
        days, values = zip(*options.known, strict=True)
        if len(set(days)) < len(days):
            raise InputError("--known has two values for one date. Keep one of them.")
        keywords["known_values"] = pd.Series(values, pd.to_datetime(days))
    if multiples := given(options, *_MULTIPLES):
        if options.peers:
            raise InputError("Give either --peers or multiples such as --price-to-earnings.")
        keywords["multiples"] = multiples
    if options.peers:
        keywords["multiples"], note = _read_peers(options.peers, options)
        notes.append(f"For the peers' multiples, {note}")
    if options.index:
        index = files.read_index(options, "index")
        keywords["index"] = index.prices
        notes.append(f"For the peers' index, {index.notes[0]}")
    return keywords, notes


def _read_peers(file: str, options: Namespace) -> tuple[pd.DataFrame, str]:
    """The multiples in a file, or else those of the listed companies in it; and what was read."""
    with collect_warnings() as caught:
        table = read_table(file, **given(options, *files.SPELLING))
    table = table.rename(columns=lambda name: "_".join(str(name).lower().replace("-", " ").split()))
    if found := [name for name in _MULTIPLES if name in table.columns.get_level_values(0)]:
        if table.columns.nlevels > 1:
            raise InputError(f"{file} has several sets of multiples. Keep the rows of only one.")
        for warning in caught:
            warn(str(warning), type(warning))
        return table[found], f"{os.path.basename(file)}: the columns {', '.join(found)}."
    peers = files.read_levels(file, options)
    return peer_multiples(peers), peers.notes[0]
