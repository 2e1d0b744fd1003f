"""Many companies' reports as one, with a table of answers in front."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from rrr_sm.reporting.content import Details, Later, Report, Table
from rrr_sm.reporting.document import Document

#: A longer table would make the page too large to send.
_MOST_ROWS = 5000


def merged(documents: Mapping[Any, Document]) -> Document:
    """One document from each company's own. What they all say alike stands once."""
    first, every = next(iter(documents.values())), documents.values()
    answers = [each.details.answer for each in every if each.details.answer]
    answer = replace(answers[0], frame=pd.concat([each.frame for each in answers]))
    shared = [
        note for note in first.report.notes if all(note in each.report.notes for each in every)
    ]
    tables = Later(lambda: [*map(_unless_long, _stacked(documents)), _remarks(documents, shared)])
    details = Details(answer, (), tables, first.details.origin, first.details.limits)
    lead = replace(first, details=details).answer_table
    return Document(Report(first.report.title, [lead], shared), details, first.alpha)


def _remarks(documents: Mapping[Any, Document], shared: list[str]) -> Table:
    """What is said of some companies only."""
    own = {
        company: " ".join(note for note in document.notes if note not in shared)
        for company, document in documents.items()
    }
    frame = pd.DataFrame({"note": {company: text for company, text in own.items() if text}})
    return Table("Notes on single companies", frame)


def _unless_long(table: Table) -> Table:
    if len(table.frame) <= _MOST_ROWS:
        return table
    facts = {"Rows left out, since there are so many": len(table.frame)}
    return Table.of_facts(table.title, facts, section=table.section)


def _stacked(documents: Mapping[Any, Document]) -> Iterator[Table]:
    """The tables of one title below one another, with the company before each row's label."""
    by_title: dict[str | None, dict[Any, Table]] = {}
    for company, document in documents.items():
        for table in [*document.report.tables[1:], *document.details.tables]:
            by_title.setdefault(table.title, {})[company] = table
    for tables in by_title.values():
        first, every = next(iter(tables.values())), tables.values()
        if len(tables) == len(documents) and all(each.frame.equals(first.frame) for each in every):
            yield first
            continue
        frame = pd.concat([each.frame.add_prefix(f"{name}: ", 0) for name, each in tables.items()])
        formats = first.formats
        if isinstance(formats, Mapping):
            formats = {
                column: style
                for each in every
                if isinstance(each.formats, Mapping)
                for column, style in each.formats.items()
            }
        elif not callable(formats):
            formats = [row[0][1] for each in every for row in each.cells()]
        yield replace(first, frame=frame, formats=formats, total=False)
