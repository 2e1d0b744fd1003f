"""A report as one HTML file with nothing to fetch, and its tables for a notebook."""

from __future__ import annotations

import base64
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple, get_args

import jinja2

from rrr_sm.reporting import images
from rrr_sm.reporting.content import Answer, Chart, Report, Section, Table
from rrr_sm.reporting.document import Document

#: Up to this many companies, each answer stands alone in large type.
_MAX_CARDS = 6
#: On a screen, a table with more rows than this scrolls in a box of its own.
_LONG = 30
#: A longer cell holds sentences, which may wrap. A longer label or word of a heading may break.
_PROSE, _WORD = 24, 11


class _Room(NamedTuple):
    """In digits: a table's width, the space between two columns, and the least for long texts."""

    width: float
    gap: float
    wrapped: float


_PAPER, _PHONE = _Room(104, 2, _PROSE), _Room(43, 1, _WORD)


@dataclass(frozen=True)
class _Grid:
    """A table, or some of its columns, as the text that the template shows."""

    title: str | None
    header: list[str] | None
    rows: list[list[str]]
    #: For each column, whether it holds sentences, which may wrap.
    prose: list[bool]
    total: bool

    @property
    def long(self) -> bool:
        return len(self.rows) > _LONG


def _layouts(table: Table) -> dict[str, list[_Grid]]:
    """The table's parts by their class in the style sheet: a phone may need narrower ones."""
    desk, phone = _grids(table, _PAPER), _grids(table, _PHONE)
    return {"": desk} if desk == phone else {"desk": desk, "phone": phone}


def _grids(table: Table, room: _Room = _PAPER) -> list[_Grid]:
    """The table, cut between columns into parts that each fit the room."""
    texts = table.texts()
    header, rows = (texts[0], texts[1:]) if table.has_header else (None, texts)
    if not rows:
        return []
    longest = [max(column, key=len) for column in zip(*rows, strict=True)]
    return [
        _Grid(
            "Continued" if number else table.title,
            header and [header[j] for j in part],
            [[row[j] for j in part] for row in rows if _belongs(row, part)],
            [j > 0 and len(longest[j]) > _PROSE for j in part],
            table.total,
        )
        for number, part in enumerate(_parts(header or [""] * len(longest), longest, room))
    ]


def _parts(header: list[str], longest: list[str], room: _Room) -> list[list[int]]:
    """The columns of each part, from each column's heading and its longest text."""
    widths = [
        room.gap + _column_width(heading, text, _PROSE if j else _WORD, room)
        for j, (heading, text) in enumerate(zip(header, longest, strict=True))
    ]
    # A heading that recurs, such as "weight", has its meaning from the column before it.
    groups: list[list[int]] = []
    recurring = {heading for heading, count in Counter(header[1:]).items() if count > 1}
    for j in (j for j in range(1, len(header)) if longest[j]):  # empty columns are left out
        if groups and header[j] in recurring and header[j - 1] not in recurring:
            groups[-1].append(j)
        else:
            groups.append([j])
    parts = [[0]]
    for group in groups:
        if len(parts[-1]) > 1 and sum(widths[j] for j in parts[-1] + group) > room.width:
            parts.append([0])
        parts[-1] += group
    return parts


def _column_width(heading: str, text: str, unbroken: int, room: _Room) -> float:
    """In digits. A percent sign and a heading's bold letters are wider, and points narrower."""
    width = len(text) + (text.count("%") - sum(map(text.count, ",.-"))) / 2
    word = 1.15 * max(map(len, heading.split()), default=0)
    return max(width if len(text) <= unbroken else room.wrapped, min(word, 1.15 * room.wrapped))


def _belongs(row: list[str], part: list[int]) -> bool:
    """Whether a row has a value in this part, or in none."""
    return any(row[j] for j in part[1:]) or not any(row[1:])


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
    environment.filters |= {"grids": _grids, "layouts": _layouts}
    environment.tests["long"] = lambda text: len(text) > _WORD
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
