"""A table whose dates run across the top, as in accounts, turned so that they run down."""

from __future__ import annotations

import csv
import io
from dataclasses import replace
from itertools import islice, pairwise, zip_longest

from rrr_sm.core.errors import InputError
from rrr_sm.core.limits import check_memory
from rrr_sm.io.readers.spelling import headers
from rrr_sm.io.readers.spelling.numerals import parse_numeral
from rrr_sm.io.readers.spelling.stamps import Stamp, parse_stamp
from rrr_sm.io.readers.spelling.text import clean, words
from rrr_sm.io.readers.spelling.units import is_unit
from rrr_sm.io.readers.table.head import Head, records, steady
from rrr_sm.io.readers.table.layout import Dates, Placement, describe, too_many_fields

_NOTES = {"note", "notes", "note no", "anhang", "nota", "notas", "noot"}
#: What a cell takes while it is turned, counted in floats.
_FLOATS_PER_CELL = 40


def check_size(data: bytes, separator: str, name: str) -> None:
    """Refuse a table that is too large to be turned."""
    cells = 0
    for start in range(0, len(data), 2**24):
        cells += sum(data.count(mark, start, start + 2**24) for mark in (separator.encode(), b"\n"))
        check_memory(
            _FLOATS_PER_CELL * cells, f"Reading {name}", "Give it a row per date, or split it."
        )


def date_row(head: Head, *, lone: bool = False) -> int | None:
    """The row of dates. A ``lone`` date needs an item of the accounts below it."""
    for i, stamps in enumerate(head.stamps[:-1]):
        filled = sum(map(bool, head.rows[i][min(stamps, default=0) :]))
        if len(stamps) < (1 if lone else 2) or 2 * len(stamps) < filled:
            continue
        labels = (
            head.cell(k, j)
            for k in range(i + 1, len(head.rows))
            if head.numbers[k] & stamps.keys()
            for j in _label_columns(head, i)
            if j not in head.numbers[k]
        )
        if lone:
            dated = head.spelled_dates(i) or stamps[min(stamps)].kind == "bare Y"
            items = ("book_value", "earnings", "revenue", "turnover")
            own = any(headers.role(cell) in items for cell in head.rows[i])
            if dated and not own and any(headers.role(label) in items for label in labels):
                return i
        elif (head.spelled_dates(i) or steady(list(stamps.values()))) and any(labels):
            return i
    return None


def _label_columns(head: Head, top: int) -> range:
    """The columns that name the rows under the dates in row ``top``: left of them, else right."""
    dated = head.stamps[top]
    return range(min(dated)) if min(dated) else range(max(dated) + 1, max(dated) + 2)


def turn(head: Head, top: int, name: str) -> tuple[Placement, int | None]:
    """The transpose of the table under the dates in row ``top``, and where another one begins."""
    check_size(head.data, head.separator, name)
    names, header = _label_columns(head, top), head.rows[top]
    title = [*map(" ".join, head.rows[:top]), " ".join(header)]
    rows, sections, end, following = [header], [("", "")], head.ends[top], None
    corner = clean(" ".join(header[names.start : names.stop]))
    heading, block, seen_numbers, after_gap = "", corner, False, False
    notes = {j for row in head.rows[max(top - 1, 0) : top + 2] for j in _note_columns(row) if j}
    below = records(head.data, head.separator, end)
    for number, (row, row_end) in enumerate(below, head.row_numbers[top] + 2):
        if head.separator == "," and any(map(parse_numeral, row[len(header) :])):
            raise too_many_fields(name, f"row {number}")
        row = [*map(str.strip, row), *[""] * (len(header) - len(row))]
        label = clean(" ".join(row[j] for j in names if j < len(row) and j not in notes))
        values = [cell for j, cell in enumerate(row) if cell and j not in names and j not in notes]
        apart = after_gap or label in ("", corner)
        after_gap = not values
        if not values:
            heading = label
        elif all(map(is_unit, values)) and not headers.is_amount(label):
            title.append(" ".join(row))
        elif seen_numbers and (stamps := _as_dates(row, label, head.stamps[top], apart)):
            if any(stamps.get(j, ())[1:4] != stamp[1:4] for j, stamp in head.stamps[top].items()):
                following = end
                break
            heading, block = "", f"{label}\n{heading}"
        else:
            rows.append(row)
            sections.append((heading, block))
            seen_numbers, end = seen_numbers or any(map(parse_numeral, values)), row_end
    columns = dict(enumerate(map(list, zip_longest(*rows, fillvalue=""))))
    for j in notes - head.stamps[top].keys():
        columns.pop(j, None)
    _join_inner_columns(columns, list(head.stamps[top]))
    labels = _joined_if_indented([columns.pop(j) for j in names if j in columns])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=head.separator, lineterminator="\n")
    writer.writerows([*labels, *columns.values()])
    turned = Head(text.getvalue().encode(), head.separator)
    dated = [i for i, stamps in enumerate(turned.stamps) if 0 in stamps]
    if not dated:
        raise InputError(f"{name} is too large to have its dates across the top. Transpose it.")
    layout = describe(turned, Dates(0, dated, None, 0))
    layout = replace(layout, title="\n".join(title), header_width=layout.width)
    return replace(layout, turned=True, sections=sections), following


def _note_columns(row: list[str]) -> list[int]:
    """Where a row heads the column of references to the notes."""
    return [j for j, cell in enumerate(row[:9]) if " ".join(words(cell)) in _NOTES]


def _as_dates(row: list[str], label: str, first: dict[int, Stamp], apart: bool) -> dict[int, Stamp]:
    """The dates of a row that heads a further statement, and none for a row of amounts."""
    if headers.is_amount(label) or not any(parse_stamp(row[j]) for j in islice(first, 3)):
        return {}
    stamps = {j: stamp for j, cell in enumerate(row) if (stamp := parse_stamp(cell))}
    if all(stamps.get(j) == stamp for j, stamp in first.items()):
        return stamps
    years = [stamp.year for stamp in stamps.values() if stamp.kind == "bare Y"]
    in_turn = len(years) > 1 and {b - a for a, b in pairwise(years)} in ({1}, {-1})
    spelled = sum(not stamp.is_bare for stamp in stamps.values()) > 1
    # A row such as "Filing date" has dates too, but is one of the statement's own.
    return stamps if (in_turn or spelled) and apart else {}


def _join_inner_columns(columns: dict[int, list[str]], dated: list[int]) -> None:
    """Accounts may give each year two columns, one for items and one for totals."""
    if any(later - earlier < 2 for earlier, later in pairwise(dated)):
        return
    side = 1 if any(map(parse_numeral, columns.get(dated[-1] + 1, []))) else -1
    for j in dated:
        inner = columns.get(j + side, [])
        pairs = list(zip(columns[j], inner, strict=False))
        if j + side and any(map(parse_numeral, inner)) and not any(map(all, pairs)):
            columns[j] = [one or other for one, other in pairs]
            del columns[j + side]


def _joined_if_indented(labels: list[list[str]]) -> list[list[str]]:
    """Bookkeeping programs indent an item by moving its name to the next column."""
    texts = [column for column in labels if not any(map(parse_numeral, column))]
    rows = list(zip(*texts, strict=True))
    if len(texts) < 2 or any(sum(map(bool, row)) > 1 for row in rows[1:]):
        return labels
    return [list(map("".join, rows)), *(column for column in labels if column not in texts)]
