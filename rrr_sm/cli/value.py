"""``rrr-sm value``."""

from __future__ import annotations

import os
from argparse import Namespace
from dataclasses import replace
from typing import Any

import pandas as pd

from rrr_sm.cli import files
from rrr_sm.cli.options import given
from rrr_sm.cli.outcome import Outcome, for_each
from rrr_sm.core.errors import InputError, collect_warnings, warn
from rrr_sm.io.readers import read_table
from rrr_sm.private.multiples import PrivateCompanyValuation, peer_multiples
from rrr_sm.reporting.content import Details, Fact, Origin, Report, Table
from rrr_sm.reporting.document import Document
from rrr_sm.reporting.formats import PERCENT

_MULTIPLES = ("price_to_book", "price_to_earnings", "price_to_sales")
#: Up to this many companies, a report shows the working of each.
_IN_DETAIL = 6


def value(options: Namespace) -> Outcome:
    """The value of the file's companies."""
    data = files.read_main(options)
    companies = files.companies_of(data)
    keywords, origin = _evidence(options, companies)

    def valued(*some: Any) -> Document:
        model = PrivateCompanyValuation(files.only(data, some), **keywords)
        return model.fit()._document(options.alpha)

    if len(companies) == 1:
        return Outcome(valued(*companies), origin)
    documents, errors = for_each(companies, valued)
    if not documents:
        raise next(iter(errors.values()))
    for company, error in errors.items():
        warn(f"{company} has no value. {error}")
    if len(documents) <= _IN_DETAIL:
        return Outcome(valued(*documents), origin, errors=errors)
    return Outcome(_one_table(list(documents.values()), keywords), origin, errors=errors)


def _evidence(options: Namespace, companies: list[Any]) -> tuple[dict[str, Any], Origin]:
    """The model's keywords, and notes on the files that they come from."""
    keywords, notes = given(options, "anchor_sd", "discount"), []
    if options.known:
        if len(companies) > 1:
            raise InputError(f"--known is for one company of {options.file}. Add --company NAME.")
        days, values = zip(*options.known, strict=True)
        keywords["known_values"] = pd.Series(values, pd.to_datetime(days))
    if multiples := given(options, *_MULTIPLES):
        if options.peers:
            raise InputError("Give either --peers or multiples such as --price-to-earnings.")
        keywords["multiples"] = multiples
    if options.peers:
        keywords["multiples"], note = _read_peers(options.peers, options)
        notes.append(f"For the peers' multiples, {note}")
    if options.index:
        index = files.read_index(options.index, options)
        keywords["index"] = index.prices
        notes.append(f"For the peers' index, {index.notes[0]}")
    return keywords, Origin(notes=notes)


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


def _one_table(documents: list[Document], keywords: dict[str, Any]) -> Document:
    """Many companies' answers, without the working of each."""
    first, answers = documents[0], [each.details.answer for each in documents]
    assert answers[0] is not None
    answer = replace(answers[0], frame=pd.concat([each.frame for each in answers if each]))
    details = Details(answer, origin=first.details.origin, limits=first.details.limits)
    multiples = keywords.get("multiples")
    facts: dict[str, Fact] = {"Discount": (keywords.get("discount", 0), PERCENT)}
    if isinstance(multiples, dict):
        facts |= {name.replace("_", " ").capitalize(): each for name, each in multiples.items()}
    else:
        facts["Multiples"] = "listed US companies'" if multiples is None else "the peers', by date"
    assumptions = Table.of_facts("Assumptions", facts, section="assumptions")
    tables = [replace(first, details=details).answer_table, assumptions]
    note = "For the working behind one company's value, add --company NAME."
    return Document(Report(first.report.title, tables, [note]), details, first.alpha)
