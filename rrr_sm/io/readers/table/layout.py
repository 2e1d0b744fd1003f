"""Where the table is in a text: its separator, its header and the column of its dates."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from rrr_sm.core.errors import InputError
from rrr_sm.core.limits import check_memory
from rrr_sm.io.readers.spelling import headers
from rrr_sm.io.readers.spelling.date_labels import Stamp, parse_stamp
from rrr_sm.io.readers.spelling.numerals import parse_numeral
from rrr_sm.io.readers.spelling.text import clean, words
from rrr_sm.io.readers.spelling.units import is_unit

# In order of preference: a file with semicolons often has commas too, but seldom the reverse.
_SEPARATORS = "\t;|,"
_HEAD_BYTES, _HEAD_ROWS, _HEAD_CELLS = 2**22, 150, 10_000


@dataclass(frozen=True)
class Placement:
    """A table with its dates down one column."""

    data: bytes
    separator: str
    date_column: int
    #: The rows of the header, and which of them names the columns.
    levels: list[list[str]]
    main: int
    #: How many fields the header has, and how many the longest of the first rows has.
    header_width: int
    width: int
    #: The body's first byte and row, its first dated rows, and the text above the header.
    offset: int
    first_row: int
    sample: list[list[str]]
    title: str
    #: Whether the file has its dates across the top, and ``data`` is its transpose.
    turned: bool = False


def records(data: bytes, separator: str) -> Iterator[list[str]]:
    """The rows of a text, split as pandas splits them."""
    lines = (line.decode(errors="replace") for line in io.BytesIO(data))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


class _Head:
    """The first rows of a text under one separator, with what each cell could be."""

    def __init__(self, data: bytes, separator: str) -> None:
        self.data, self.separator = data, separator
        self.rows: list[list[str]] = []
        self.ends: list[int] = []
        self.row_numbers: list[int] = []
        file = io.BytesIO(data[:_HEAD_BYTES])
        lines = (line.decode(errors="replace") for line in file)
        cells = 0
        for number, row in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True)):
            if any(row := [clean(cell) for cell in row]):
                self.rows.append(row)
                self.ends.append(file.tell())
                self.row_numbers.append(number)
                cells += len(row)
            enough = cells > _HEAD_CELLS and sum(len(r) == len(row) for r in self.rows) >= 12
            if enough or len(self.rows) >= _HEAD_ROWS or cells > 30 * _HEAD_CELLS:
                break
        self.stamps = [
            {j: stamp for j, cell in enumerate(row) if (stamp := parse_stamp(cell))}
            for row in self.rows
        ]
        self.numbers = [
            {j for j, cell in enumerate(row) if parse_numeral(cell)} for row in self.rows
        ]

    def cell(self, i: int, j: int) -> str:
        return self.rows[i][j] if j < len(self.rows[i]) else ""

    def holds_numbers(self, i: int, j: int) -> bool:
        """Whether row ``i`` has a number outside column ``j``."""
        return len(self.numbers[i]) > (j in self.numbers[i])

    def spelled_dates(self, i: int) -> int:
        """How many cells of the row can only be dates."""
        return sum(not stamp.is_bare for stamp in self.stamps[i].values())


@dataclass(frozen=True)
class _Dates:
    """A column that may hold the rows' dates."""

    column: int
    rows: list[int]
    header: int | None
    rank: int


def find_layout(data: bytes, name: str, date_header: str | None, separators: str = "") -> Placement:
    """Find the table. ``date_header`` is the user's name for its dates."""
    start = data[:_HEAD_BYTES]
    best: tuple[int, _Head, list[_Dates] | int] | None = None
    for separator in separators or _SEPARATORS:
        if separator.encode() not in start:
            continue
        try:
            head = _Head(data, separator)
        except csv.Error:
            continue
        columns = _date_columns(head, date_header)
        row = None if columns and columns[0].rank < 20 else _date_row(head)
        if row is not None and (best is None or len(head.stamps[row]) > best[0]):
            best = len(head.stamps[row]), head, row
        elif row is None and columns and (best is None or len(columns[0].rows) > best[0]):
            best = len(columns[0].rows), head, columns
    if best is None:
        wanted = f"column {date_header!r} of dates" if date_header else "dates"
        line = start.lstrip().partition(b"\n")[0][:80].decode(errors="replace")
        raise InputError(
            f"{name} has no {wanted} with numbers beside them; it begins {line!r}. It needs dates "
            "such as 2020-03-31, 2020Q1 or 2020 down a column or across the top, and commas, "
            "semicolons or tabs between the cells."
        )
    _, head, found = best
    if isinstance(found, int):
        return _turn(head, found, name)
    _refuse_rival_dates(head, found, name)
    return _describe(head, found[0])


def _date_columns(head: _Head, wanted: str | None) -> list[_Dates]:
    """The columns of dates, the likeliest first."""
    dated: dict[int, list[int]] = {}
    for i, stamps in enumerate(head.stamps):
        for j in stamps:
            dated.setdefault(j, []).append(i)
    found = [dates for j, rows in dated.items() if (dates := _judge(head, j, rows, wanted))]
    return sorted(found, key=lambda dates: (dates.rank, dates.column))


def _judge(head: _Head, j: int, rows: list[int], wanted: str | None) -> _Dates | None:
    def rank(i: int) -> int | None:
        if wanted is None:
            return headers.date_rank(head.cell(i, j))
        return 0 if words(head.cell(i, j)) == words(wanted) else None

    first = next((i for i in rows if head.holds_numbers(i, j)), rows[-1])
    # "Date, 2024-05-01" is a detail of the export, and not a header.
    above = (i for i in reversed(range(first)) if not head.spelled_dates(i))
    header = next((i for i in above if rank(i) is not None and len(head.rows[i]) > 1), None)
    if header is not None:
        rows = [i for i in rows if i > header]
    else:
        while first - 1 in rows and len(head.rows[first - 1]) == len(head.rows[first]):
            first -= 1
        rows = [i for i in rows if i >= first]
    bare = 2 * sum(head.stamps[i][j].is_bare for i in rows) > len(rows)
    rows = [i for i in rows if head.stamps[i][j].is_bare == bare]
    numbered = {i for i in range(rows[0], len(head.rows)) if head.holds_numbers(i, j)}
    with_date = len(numbered.intersection(rows))
    if 2 * with_date < len(numbered) or (header is None and (wanted or not with_date)):
        return None
    stamps = [head.stamps[i][j] for i in rows]
    if header is not None:
        # A column of full dates says more than one of years, whatever their headers.
        coarse = stamps[0].kind.endswith("Y")
        return _Dates(j, rows, header, 15 if coarse and not wanted else rank(header) or 0)
    if not bare:
        return _Dates(j, rows, None, 10)
    leftmost = not any(k < j for i in rows for k in head.numbers[i])
    named = rows[0] > 0 and headers.role(head.cell(rows[0] - 1, j)) not in (None, "date")
    return _Dates(j, rows, None, 20) if leftmost and not named and _steady(stamps) else None


def _steady(stamps: list[Stamp]) -> bool:
    """Whether bare numbers move as dates do, mostly in equal steps, and not as amounts do."""
    if stamps[0].kind in ("bare D", "bare M") and len(stamps) > 2:
        return True
    days = [372 * stamp.year + 31 * stamp.month + stamp.day for stamp in stamps]
    steps = [later - earlier for earlier, later in pairwise(dict.fromkeys(days))]
    one_way = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    return bool(steps) and one_way and sorted(map(abs, steps))[(len(steps) - 1) // 2] <= 375


def _date_row(head: _Head) -> int | None:
    """The row of dates in a table that has them across the top."""
    for i, stamps in enumerate(head.stamps[:-1]):
        filled = [j for j, cell in enumerate(head.rows[i]) if cell and j >= min(stamps, default=0)]
        if len(stamps) < 2 or 2 * len(stamps) < len(filled):
            continue
        labelled = (
            head.numbers[k] & stamps.keys()
            and any(head.cell(k, j) and j not in head.numbers[k] for j in _label_columns(head, i))
            for k in range(i + 1, len(head.rows))
        )
        if (head.spelled_dates(i) or _steady(list(stamps.values()))) and any(labelled):
            return i
    return None


def _label_columns(head: _Head, top: int) -> range:
    """The columns that name the rows under the dates in row ``top``: left of them, else right."""
    dated = head.stamps[top]
    return range(min(dated)) if min(dated) else range(max(dated) + 1, max(dated) + 2)


def _refuse_rival_dates(head: _Head, found: list[_Dates], name: str) -> None:
    """Refuse series that lie side by side, each with dates of its own."""
    best = found[0]
    for other in found[1:]:
        low, high = sorted((best.column, other.column))
        between = any(low < j < high for i in best.rows for j in head.numbers[i])
        beyond = any(j > high for i in best.rows for j in head.numbers[i])
        rivals = other.rank == best.rank and (best.rank < 10 or (between and beyond))
        if rivals and any(head.cell(i, low) != head.cell(i, high) for i in best.rows):
            raise InputError(
                f"{name} has different dates in columns {low + 1} and {high + 1}. Keep one column "
                "of dates, or give each series a file of its own."
            )


def _header_rows(head: _Head, dates: _Dates) -> list[int]:
    """The rows of names above the data: of groups, of companies, of columns and of units."""
    j, first = dates.column, dates.rows[0]

    def is_names(i: int) -> bool:
        if headers.role(head.cell(i, j)) == "company":
            return True
        beside = any(cell for k, cell in enumerate(head.rows[i]) if k != j)
        return beside and not head.holds_numbers(i, j) and not head.spelled_dates(i)

    anchor = dates.header
    if anchor is None:
        anchor = next((i for i in reversed(range(first)) if is_names(i)), None)
    if anchor is None:
        # Companies may go by numbers, as in Tokyo.
        return [first - 1] if first and len(head.rows[first - 1]) > 1 else []
    top = bottom = anchor
    while top and is_names(top - 1) and head.row_numbers[top] == head.row_numbers[top - 1] + 1:
        top -= 1
    while bottom + 1 < first and is_names(bottom + 1):
        bottom += 1
    return list(range(top, bottom + 1))


def _describe(head: _Head, dates: _Dates) -> Placement:
    j, rows = dates.column, _header_rows(head, dates)
    sample = [head.rows[i] for i in dates.rows]
    used = {k for row in sample for k, cell in enumerate(row) if cell and k != j}
    width = max(map(len, head.rows[rows[0] if rows else dates.rows[0] :]))
    levels = [head.rows[i] + [""] * (width - len(head.rows[i])) for i in rows] or [[""] * width]

    def fitness(level: int) -> tuple[int, ...]:
        names = [levels[level][k] for k in used if levels[level][k]]
        return (
            len(names),
            bool(rows) and rows[level] == dates.header,
            any(map(headers.meaning, names)),
            not all(map(is_unit, names)),
            len(set(names)),
            level,
        )

    main = max(range(len(levels)), key=fitness)
    for level in levels[:main]:
        # A group's name stands over its first column only.
        for k in range(j + 2, width):
            level[k] = level[k] or level[k - 1]
    header_width = len(head.rows[rows[main]] if rows else sample[0])
    if head.separator == "," and any(levels[main]):
        # Under a last, empty header, the halves of an unquoted 10,5 would pass for two columns.
        header_width = (
            max(j, *(k for level in levels for k, label in enumerate(level) if label)) + 1
        )
    before = rows[-1] if rows else dates.rows[0] - 1
    return Placement(
        head.data,
        head.separator,
        j,
        levels,
        main,
        header_width=header_width,
        width=width,
        offset=head.ends[before] if before >= 0 else 0,
        first_row=head.row_numbers[before] + 2 if before >= 0 else 1,
        sample=sample,
        title="\n".join(" ".join(row) for row in head.rows[: rows[0] if rows else before + 1]),
    )


def _turn(head: _Head, top: int, name: str) -> Placement:
    """The layout of the transpose of a table whose dates are in row ``top``."""
    names, header = _label_columns(head, top), head.rows[top]
    rows = []
    for number, row in enumerate(records(head.data, head.separator)):
        values = row[: names.start] + row[names.stop :]
        if number >= head.row_numbers[top] and any(cell.strip() for cell in values):
            if head.separator == "," and any(map(parse_numeral, row[len(header) :])):
                raise too_many_fields(name, f"row {number + 1}")
            rows.append(row[names.start : names.stop] + values)
    check_memory(3 * len(rows) * max(map(len, rows)), f"Reading {name}", "Split it.")
    text = io.StringIO()
    writer = csv.writer(text, delimiter=head.separator, lineterminator="\n")
    writer.writerows(zip_longest(*rows, fillvalue=""))
    turned = _Head(text.getvalue().encode(), head.separator)
    dated = [i for i, stamps in enumerate(turned.stamps) if 0 in stamps]
    if not dated:
        raise InputError(f"{name} is too large to have its dates across the top. Transpose it.")
    layout = _describe(turned, _Dates(0, dated, None, 0))
    title = "\n".join(map(" ".join, head.rows[:top]))
    return replace(layout, turned=True, title=title, header_width=layout.width)


def too_many_fields(name: str, place: str) -> InputError:
    """The error for a row that is longer than the header."""
    return InputError(
        f"{name}: {place} has more cells than the header. Put quotes around numbers and names "
        "that contain the separator, or give every column a header."
    )


def looks_like_a_row(cell: str) -> bool:
    """Whether one cell holds a whole row of data, as after a stray quote or another separator."""
    pieces = [piece for piece in re.split(r"[\t;|,\n]|\s+", cell[:1000]) if piece]
    stamps = [stamp for piece in pieces if (stamp := parse_stamp(piece))]
    return bool(stamps) and 2 * sum(bool(parse_numeral(piece)) for piece in pieces) >= max(
        len(pieces) - 1, 2 + 2 * stamps[0].is_bare
    )
