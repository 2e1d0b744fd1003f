"""Where the tables are in a text, and what parts their cells."""

from __future__ import annotations

import csv
import re
from itertools import islice

from rrr_sm.core.errors import InputError
from rrr_sm.io.readers.spelling import headers
from rrr_sm.io.readers.spelling.numerals import parse_numeral
from rrr_sm.io.readers.spelling.stamps import parse_stamp
from rrr_sm.io.readers.spelling.text import clean, fold
from rrr_sm.io.readers.table import turning
from rrr_sm.io.readers.table.head import HEAD_BYTES, Head, records
from rrr_sm.io.readers.table.layout import (
    Dates,
    Placement,
    date_columns,
    describe,
    refuse_rival_dates,
)

# In order of preference: a file with semicolons often has commas too, but seldom the reverse.
_SEPARATORS = "\t;|,"
#: More columns than a spreadsheet has can only be dates across the top.
_WIDEST = 2**14
#: An empty row, or else a title and a header.
_GAP = re.compile(rb'\n(?:[ \t,;|"]*\n|(?=[^\d\n]{1,200}\n[^\d\n]+\n))')
_MOST_GAPS = 2000


class NoTable(InputError):
    """A text has no dates with numbers beside them."""


def find_table(
    data: bytes, name: str, date_header: str | None, separators: str = ""
) -> tuple[Placement, int | None]:
    """The first table, and the byte at which another one begins, if one does.

    ``date_header`` is the user's name for the dates.
    """
    _refuse_emptiness(data, name)
    head, found = _locate(data, name, date_header, separators)
    if isinstance(found, int):
        return turning.turn(head, found, name)
    layout = describe(head, found[0])
    following = _next_table(layout)
    if following is not None:
        return find_table(data[:following], name, date_header, head.separator)[0], following
    refuse_rival_dates(head, found, name)
    return layout, None


def _refuse_emptiness(data: bytes, name: str) -> None:
    """Every line costs memory, and a spreadsheet pads a file with about a million at most."""
    lines = data.count(b"\n")
    if lines > 2**21:
        step = 2**20
        filler = bytes(set(range(256)) - set(b"0123456789"))
        digits = 0
        for start in range(0, len(data), step):
            digits += len(data[start : start + step].translate(None, filler))
            if digits > 4 * lines:
                return
        raise InputError(f"{name} has {lines:,} lines, and most are empty. Delete those.")


def _locate(
    data: bytes, name: str, date_header: str | None, separators: str
) -> tuple[Head, list[Dates] | int]:
    """The first rows, with their columns of dates or else the number of their row of dates."""
    start = data[:HEAD_BYTES]
    best: tuple[int, Head, list[Dates] | int] | None = None
    heads = []
    for separator in separators or _SEPARATORS:
        if separator.encode() not in start:
            continue
        if max(line.count(separator.encode()) for line in start.split(b"\n", 20)[:20]) > _WIDEST:
            turning.check_size(data, separator, name)
        try:
            head = Head(data, separator)
        except csv.Error:
            continue
        heads.append(head)
        columns = date_columns(head, date_header)
        row = None if columns and columns[0].rank < 20 else turning.date_row(head)
        if row is not None and (best is None or len(head.stamps[row]) > best[0]):
            best = len(head.stamps[row]), head, row
        elif row is None and columns and (best is None or len(columns[0].rows) > best[0]):
            best = len(columns[0].rows), head, columns
    if best is None:
        for head in heads:
            if (row := turning.date_row(head, lone=True)) is not None:
                return head, row
        wanted = f"column {date_header!r} of dates" if date_header else "dates"
        line = start.lstrip().partition(b"\n")[0][:80].decode(errors="replace")
        raise NoTable(
            f"{name} has no {wanted} with numbers beside them; it begins {line!r}. It needs dates "
            "such as 2020-03-31, 2020Q1 or 2020 down a column or across the top, and commas, "
            "semicolons or tabs between the cells."
        )
    return best[1:]


def _next_table(layout: Placement) -> int | None:
    """Where, after an empty row, a header stands over rows that do not continue the table."""
    data, end = layout.data, layout.offset
    for gap in islice(_GAP.finditer(data, layout.offset), _MOST_GAPS):
        earlier = data[layout.offset : min(gap.end(), layout.offset + 2**16)]
        if gap.start() < end - 1 or not re.search(rb"\d", earlier):
            continue
        above: list[list[str]] = []
        for cells, end in islice(records(data, layout.separator, gap.end()), 15):
            row = list(map(clean, cells))
            places = (layout.date_column, *range(min(len(row), 5)))
            j = next((k for k in places if k < len(row) and parse_stamp(row[k])), None)
            numbers = {k for k, cell in enumerate(row[:50]) if k != j and parse_numeral(cell)}
            if j is None or not numbers:
                above.append(row)
                continue
            headed = numbers <= {k for each in above for k, cell in enumerate(each) if cell}
            # A row that is there already is that of two downloads which overlap.
            line = data[data.rfind(b"\n", 0, end - 1) + 1 : end]
            if headed and not _continues(
                layout, above, row[j], b"" if line in earlier else earlier
            ):
                return gap.start() + 1
            break
    return None


def _continues(layout: Placement, above: list[list[str]], date: str, earlier: bytes) -> bool:
    """Whether the table's own header comes again, over a date that is like its own but new."""
    names = {fold(label) for level in layout.levels for label in level}
    header = next(row for row in reversed(above) if any(row))
    kinds = {
        getattr(parse_stamp(d), "kind", "") for d in (date, layout.sample[0][layout.date_column])
    }
    by_company = any(headers.role(label) == "company" for label in layout.levels[layout.main])
    seen = re.search(rb"(?<![\w.])%b(?![\w.])" % re.escape(date.encode()), earlier)
    return {*map(fold, header)} - {""} <= names and len(kinds) == 1 and (by_company or not seen)
