"""Worksheets that are filled from the top down, with headings, sentences, tables and images."""

from __future__ import annotations

import datetime
import io
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import xlsxwriter

from rrr_sm.core.errors import InputError
from rrr_sm.reporting.content import Table
from rrr_sm.reporting.formats import PLAIN, Format, workbook_code

#: Stands in a workbook's properties, and tells an earlier report from a user's own workbook.
SIGNATURE = "A report by rrr_sm"

_ACCENT, _QUIET = "#0B4F7C", "#5A6572"
_RULED = {"valign": "vcenter", "bottom": 1, "bottom_color": "#D9DEE4"}
_ALERT = {"bg_color": "#FFF6E5", "font_color": "#7A4100"}
_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": _ACCENT},
    "heading": {"bold": True, "font_size": 12, "font_color": _ACCENT},
    "text": {"text_wrap": True, "valign": "top"},
    "quiet": {"text_wrap": True, "valign": "top", "font_color": _QUIET},
    "alert": {"text_wrap": True, "valign": "top", **_ALERT},
    "header": {"bold": True, "text_wrap": True, "bottom": 1, "font_color": _QUIET},
    "cell": {"text_wrap": True, **_RULED},
    "remark": {"text_wrap": True, "font_color": _QUIET, **_RULED},
    "result": {"text_wrap": True, "bold": True, "bg_color": "#EAF1F7", **_RULED},
    # Blue for what a user may type over, as is usual in financial models.
    "input": {"font_color": "#0000FF", "bg_color": "#FFFDF0", **_RULED},
}
#: Pixels in a character of a column's width, and points in a line of text.
_CHARACTER, _LINE = 7, 15.75
#: The height of an image that fits on a printed page, in inches.
_TALLEST = 8.5
_MAX_ROWS, _MAX_COLUMNS, _HIGHEST_ROW = 2**20, 2**14, 409
_DATE = re.compile(r"(19|2\d)\d\d-\d\d-\d\d")


@dataclass(frozen=True)
class Formula:
    """A cell's formula, with the value that viewers show if they do not recalculate."""

    text: str
    value: float | str

    def __str__(self) -> str:
        return self.value if isinstance(self.value, str) else PLAIN(self.value)


@dataclass(frozen=True)
class Live:
    """What sheets of formulas give to the rest of a workbook."""

    #: For columns of the answer, a formula for each company.
    answer: Mapping[str, Sequence[Formula]]
    #: Sentences that say whether the answer can be trusted, and whether it has changed.
    stale: Formula
    changed: Formula


class Book:
    """A workbook in memory."""

    def __init__(self, title: str) -> None:
        self._bytes = io.BytesIO()
        # Every system has Arial or a twin. Where a font is missing, images are stretched.
        font = {"font_name": "Arial", "font_size": 10}
        options = {"in_memory": True, "default_format_properties": font}
        self.raw = xlsxwriter.Workbook(self._bytes, options)
        self.raw.set_properties({"title": _as_text(title), "comments": SIGNATURE})
        self._formats: dict[tuple[str, ...], Any] = {}

    def format(self, look: str, number: str = "General", align: str = "left") -> Any:
        """XlsxWriter's format for one of the looks above."""
        key = (look, number, align)
        if key not in self._formats:
            # The prefix keeps text such as "=1+1" text, even when a user edits its cell.
            kind = {"quote_prefix": True} if number == "@" else {"num_format": number}
            side = {"align": "left", "indent": 1} if align == "indented" else {"align": align}
            self._formats[key] = self.raw.add_format({**_LOOKS[look], **kind, **side})
        return self._formats[key]

    def contents(self) -> bytes:
        """Finish the workbook, and give the contents of its file."""
        self.raw.close()
        return self._bytes.getvalue()


class Sheet:
    """A worksheet with columns of given widths, in characters. ``row`` is the next free row."""

    def __init__(self, book: Book, name: str, widths: Sequence[float]) -> None:
        self.book, self.name, self.row = book, name, 0
        # Sentences run across the first columns, as far as a line is easy to read.
        self._widths = list(widths)
        while sum(self._widths) < 90:
            self._widths.append(13)
        self._span = next(n for n in range(2, 99) if sum([*self._widths, 0][:n]) >= 90)
        self._breaks: list[int] = []
        self.raw = book.raw.add_worksheet(name)
        for column, width in enumerate(self._widths):
            self.raw.set_column(column, column, width)
        self.raw.set_default_row(_LINE)
        self.raw.hide_gridlines(2)
        self.raw.set_paper(9)  # A4
        self.raw.set_margins(0.6, 0.6, 0.7, 0.8)
        self.raw.set_footer("&L&A&R&P of &N")
        if sum(self._widths) > 150:
            self.raw.set_landscape()
        self.raw.fit_to_pages(math.ceil(sum(self._widths) / 220), 0)

    def put(
        self, column: int, value: object, look: str = "cell", style: Format = PLAIN, align: str = ""
    ) -> None:
        """Write one cell of the current row. Text never becomes a formula, a link or a number."""
        if self.row >= _MAX_ROWS or column >= _MAX_COLUMNS:
            raise InputError(
                "The report is larger than a workbook can be. Write it as an .html page, or for "
                "fewer companies at a time."
            )
        at, shown = (self.row, column), value.value if isinstance(value, Formula) else value
        code = workbook_code(shown, style) if isinstance(shown, float) else style.workbook
        numeric = self.book.format(look, code, align or "right")
        if isinstance(value, Formula):
            stored = value.value if value.value == value.value else "n/a"
            self.raw.write_formula(*at, value.text, numeric, stored)
        elif value is None or value == "":
            self.raw.write_blank(*at, None, numeric)
        elif isinstance(value, float | Real) and math.isfinite(value):
            self.raw.write_number(*at, float(value), numeric)
        elif isinstance(value, float | Real):
            self.raw.write_string(*at, "n/a" if value != value else str(value), numeric)
        elif day := _as_date(str(value)):
            self.raw.write_datetime(*at, day, self.book.format(look, "yyyy-mm-dd", align or "left"))
        else:
            text = _as_text(str(value))
            self.raw.write_string(*at, text, self.book.format(look, "@", align or "left"))

    def put_across(self, first: int, last: int, value: str | Formula, look: str) -> None:
        """Write text across some columns of the current row."""
        self.raw.merge_range(self.row, first, self.row, last, "", self.book.format(look))
        self.put(first, value, look, align="left")

    def end_row(self, texts: Sequence[str] = ()) -> None:
        """Go to the next row, and make this one high enough for the texts in its first cells."""
        lines = max(map(_lines, texts, self._widths), default=1)
        self.raw.set_row(self.row, min(_LINE * lines, _HIGHEST_ROW))
        self.row += 1

    def heading(self, text: str, look: str = "heading") -> None:
        """A heading, after an empty row unless it is the first."""
        self.row += self.row > 0
        self.put(0, text, look)
        self.raw.set_row(self.row, 1.6 * _LOOKS[look]["font_size"])
        self.row += 1

    def new_page(self) -> None:
        """In print, begin a page at the current row."""
        self._breaks.append(self.row)
        self.raw.set_h_pagebreaks(self._breaks)

    def sentence(self, text: str, look: str = "text") -> None:
        """Text that wraps across the sheet."""
        self.put_across(0, self._span - 1, text, look)
        lines = _lines(text, sum(self._widths[: self._span]))
        self.raw.set_row(self.row, min(_LINE * lines + 4, _HIGHEST_ROW))
        self.row += 1

    def notice(self, formula: Formula) -> None:
        """A quiet line, which stands out once its formula says something else."""
        self.put_across(0, self._span - 1, formula, "quiet")
        self.highlight(0, 0, f'=$A${self.row + 1}<>"{formula.value}"')
        self.row += 1

    def highlight(self, first: int, last: int, condition: str) -> None:
        """Colour some cells of the current row while a formula is true."""
        look = self.book.raw.add_format({"bold": True, **_ALERT})
        rule = {"type": "formula", "criteria": condition, "format": look}
        self.raw.conditional_format(self.row, first, self.row, last, rule)

    def dim(self, top: int, last: int, condition: str) -> None:
        """Grey the rows from ``top`` on, up to the column ``last``, while a formula is true."""
        look = self.book.raw.add_format({"font_color": "#8A939E"})
        rule = {"type": "formula", "criteria": condition, "format": look}
        self.raw.conditional_format(top, 0, self.row - 1, last, rule)

    def header(self, texts: Sequence[str], aligns: Sequence[str]) -> None:
        """The headings of a table's columns."""
        for column, (text, align) in enumerate(zip(texts, aligns, strict=True)):
            self.put(column, text, "header", align=align)
        self.end_row(texts)

    def table(self, table: Table, strong: int | None = None) -> None:
        """A table under its title. The column at the position ``strong`` stands out."""
        if table.title and table.title != self.name:
            self.heading(table.title)
        else:
            self.row += 1
        texts = table.texts()
        body = texts[table.has_header :]
        lengths = [max(map(len, column)) for column in zip(*texts, strict=True)]
        aligns = ["left", *("left" if length > 40 else "right" for length in lengths[1:])]
        if table.has_header:
            self.header(texts[0], aligns)
        for row, cells in zip(body, table.cells(), strict=True):
            usual = "result" if table.total and row is body[-1] else "cell"
            self.put(0, row[0], usual)
            for position, (value, style) in enumerate(cells):
                look = "result" if position == strong else usual
                self.put(position + 1, value, look, style, aligns[position + 1])
            self.end_row(row)

    def image(self, png: bytes, inches: Sequence[float], caption: str) -> None:
        """An image as wide as the sentences, under its caption."""
        self.sentence(caption, "quiet")
        width = _CHARACTER * sum(self._widths[: self._span]) / 96
        scale = min(width / inches[0], _TALLEST / inches[1])
        options = {"image_data": io.BytesIO(png), "description": _as_text(caption)}
        size = {"x_scale": scale, "y_scale": scale, "object_position": 2}
        self.raw.insert_image(self.row, 0, "figure.png", options | size)
        for _ in range(math.ceil(72 * inches[1] * scale / _LINE) + 1):
            self.end_row()


def column_widths(tables: Sequence[Table]) -> list[float]:
    """Widths at which the tables' values fit on one line, and long texts wrap."""
    widths: dict[int, float] = {0: 16, 1: 14}
    for table in tables:
        for column, texts in enumerate(zip(*table.texts(), strict=True)):
            words = texts[0].split() if table.has_header else []
            longest = max(map(len, [*words, *texts[table.has_header :]]), default=0)
            widths[column] = max(widths.get(column, 14), min(longest + 3, 48))
    return list(widths.values())


def _lines(text: str, width: float) -> int:
    return 1 if len(text) < width else len(textwrap.wrap(text, int(width)))


def _as_date(text: str) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(text) if _DATE.fullmatch(text) else None
    except ValueError:
        return None


def _as_text(text: str) -> str:
    # XlsxWriter takes text between these tags for its own markup, unless something follows.
    return text.encode("utf-8", "replace").decode() + " " * text.endswith("</r>")
