"""A table whose dates run down a column: that column, and the rows of its header."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from rrr_sm.core.errors import InputError
from rrr_sm.io.readers.spelling import headers
from rrr_sm.io.readers.spelling.text import words
from rrr_sm.io.readers.spelling.units import is_unit
from rrr_sm.io.readers.table.head import Head, steady


@dataclass(frozen=True)
class Placement:
    """A table with its dates down one column."""

    data: bytes
    separator: str
    date_column: int
    #: The rows of the header, and which of them names the columns.
    levels: list[list[str]]
    main: int
    #: Each column's labels from the top down, without those of groups that begin further left.
    stacked: list[str]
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
    #: For each column of such a table, the headings that stood above it, the nearest first.
    sections: Sequence[tuple[str, ...]] = ()


@dataclass(frozen=True)
class Dates:
    """A column that may hold the rows' dates."""

    column: int
    rows: list[int]
    header: int | None
    rank: float


def date_columns(head: Head, wanted: str | None) -> list[Dates]:
    """The columns of dates, the likeliest first."""
    dated: dict[int, list[int]] = {}
    for i, stamps in enumerate(head.stamps):
        for j in stamps:
            dated.setdefault(j, []).append(i)
    found = [dates for j, rows in dated.items() if (dates := _judge(head, j, rows, wanted))]
    return sorted(found, key=lambda dates: (dates.rank, dates.column))


def _judge(head: Head, j: int, rows: list[int], wanted: str | None) -> Dates | None:
    def rank(i: int) -> float | None:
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
        return Dates(j, rows, header, 15 if coarse and not wanted else rank(header) or 0)
    if not bare:
        return Dates(j, rows, None, 10)
    leftmost = not any(k < j for i in rows for k in head.numbers[i])
    named = rows[0] > 0 and headers.role(head.cell(rows[0] - 1, j)) not in (None, "date")
    # The first rows may reach into a further table, whose dates begin again.
    run = next((k for k, i in enumerate(rows) if k > 2 and i != rows[k - 1] + 1), len(rows))
    return Dates(j, rows, None, 20) if leftmost and not named and steady(stamps[:run]) else None


def refuse_rival_dates(head: Head, found: list[Dates], name: str) -> None:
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


def _header_rows(head: Head, dates: Dates) -> list[int]:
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


def describe(head: Head, dates: Dates) -> Placement:
    """The table around a column of dates."""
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
    stacked = [" ".join(filter(None, labels)) for labels in zip(*levels, strict=True)]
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
        stacked,
        header_width=header_width,
        width=width,
        offset=head.ends[before] if before >= 0 else 0,
        first_row=head.row_numbers[before] + 2 if before >= 0 else 1,
        sample=sample,
        title="\n".join(" ".join(row) for row in head.rows[: rows[0] if rows else before + 1]),
    )


def too_many_fields(name: str, place: str) -> InputError:
    """The error for a row that is longer than the header."""
    return InputError(
        f"{name}: {place} has more cells than the header. Put quotes around numbers and names "
        "that contain the separator, or give every column a header."
    )
