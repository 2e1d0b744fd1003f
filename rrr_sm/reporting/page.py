"""A report as one HTML file with nothing to fetch, and its tables for a notebook."""

from __future__ import annotations

import base64
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, get_args

import jinja2

from rrr_sm.reporting import images
from rrr_sm.reporting.content import Answer, Chart, Report, Section, Table
from rrr_sm.reporting.document import Document

#: How many characters of a table fit across a sheet of paper, and across a phone.
_PAPER, _PHONE = 104, 43
#: The space between two columns, in characters.
_GAP = 2
#: Up to this many companies, each answer stands alone in large type.
_MAX_CARDS = 6
#: On a screen, a table with more rows than this scrolls in a box of its own.
_LONG = 30


@dataclass(frozen=True)
class _Grid:
    """A table, or some of its columns, as the text that the template shows."""

    title: str | None
    header: list[str] | None
    rows: list[list[str]]
    #: For each column, whether it holds sentences, which may wrap.
    prose: list[bool]
    #: Too wide for a phone, which then shows each row as a block of labelled values.
    wide: bool

    @property
    def long(self) -> bool:
        return len(self.rows) > _LONG


def _grids(table: Table) -> list[_Grid]:
    """The table, cut between columns into parts that each fit on paper."""
    texts = table.texts()
    header, rows = (texts[0], texts[1:]) if table.has_header else (None, texts)
    if not rows:
        return []
    lengths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    prose = [False, *(length > 24 for length in lengths[1:])]
    headings = [max(map(len, text.split()), default=0) for text in header or [""] * len(lengths)]
    widths = [_GAP + max(min(n, 24), word) for n, word in zip(lengths, headings, strict=True)]
    parts = [[0]]
    for column in (j for j in range(1, len(widths)) if lengths[j]):  # empty ones are left out
        if len(parts[-1]) > 1 and sum(widths[j] for j in [*parts[-1], column]) > _PAPER:
            parts.append([0])
        parts[-1].append(column)
    return [
        _Grid(
            f"{table.title}, continued" if number and table.title else table.title,
            header and [header[j] for j in part],
            [[row[j] for j in part] for row in rows if not number or any(row[j] for j in part[1:])],
            [prose[j] for j in part],
            # On a phone the labels wrap too, and so take about twelve characters.
            wide=bool(header) and min(widths[0], 12) + sum(widths[j] for j in part[1:]) > _PHONE,
        )
        for number, part in enumerate(parts)
    ]


def _cards(answer: Answer | None) -> list[dict[str, str]]:
    if answer is None or len(answer.frame) > _MAX_CARDS:
        return []
    numbers = [name for name in ("estimate", "std_err", "lower", "upper") if name in answer.frame]
    return [
        {name: answer.style(row[name]) for name in numbers if row[name] == row[name]}
        | {"name": str(company), "date": row["date"] if isinstance(row.get("date"), str) else ""}
        for company, row in answer.frame.iterrows()
    ]


def _picture(chart: Chart) -> dict[str, str]:
    with images.drawn(chart) as figure:
        wide = images.as_image(figure, "svg")
        images.make_narrow(figure)
        narrow = images.as_image(figure, "svg")
    return {
        "wide": base64.b64encode(wide).decode(),
        "narrow": base64.b64encode(narrow).decode(),
        "caption": chart.caption,
    }


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rrr_sm.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["grids"] = _grids
    return environment


def as_page(document: Document) -> bytes:
    """The whole report, as the contents of an .html file."""
    sections: dict[str, Any] = {name: document.tables(name) for name in get_args(Section)}
    page = _templates().get_template("page.html")
    text = page.render(
        document=document,
        cards=_cards(document.details.answer),
        pictures=[_picture(chart) for chart in document.details.charts],
        **sections,
    )
    return text.encode("utf-8", "replace")


def as_notebook_tables(report: Report) -> str:
    """The summary's tables, notes and warnings as a piece of HTML. Long tables are cut short."""
    tables = [_first_rows(table) for table in report.tables]
    return _templates().get_template("notebook.html").render(report=report, tables=tables)


def _first_rows(table: Table) -> Table:
    if len(table.frame) <= 2 * _LONG:
        return table
    title = f"{table.title or 'Table'}: the first {_LONG} of {len(table.frame):,} rows"
    formats = table.formats[:_LONG] if isinstance(table.formats, list | tuple) else table.formats
    return replace(table, title=title, frame=table.frame.head(_LONG), formats=formats)
