"""The first rows of a text, with what each of their cells could be."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from itertools import islice, pairwise

from rrr_sm.io.readers.spelling.numerals import parse_numeral
from rrr_sm.io.readers.spelling.stamps import Stamp, parse_stamp
from rrr_sm.io.readers.spelling.text import clean

HEAD_BYTES, _HEAD_LINES, _HEAD_ROWS, _HEAD_CELLS = 2**22, 20_000, 150, 10_000


def records(data: bytes, separator: str, start: int = 0) -> Iterator[tuple[list[str], int]]:
    """The rows of a text from the byte ``start``, split as pandas splits them, with their ends."""
    file = io.BytesIO(data)
    file.seek(start)
    lines = (line.decode(errors="replace") for line in file)
    for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
        yield row, file.tell()


class Head:
    """The first rows of a text under one separator, with what each cell could be."""

    def __init__(self, data: bytes, separator: str) -> None:
        self.data, self.separator = data, separator
        self.rows: list[list[str]] = []
        self.ends: list[int] = []
        self.row_numbers: list[int] = []
        cells = 0
        first = islice(records(data[:HEAD_BYTES], separator), _HEAD_LINES)
        for number, (row, end) in enumerate(first):
            if any(row) and any(row := [clean(cell) for cell in row]):
                self.rows.append(row)
                self.ends.append(end)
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


def steady(stamps: list[Stamp]) -> bool:
    """Whether bare numbers move as dates do, mostly in equal steps, and not as amounts do."""
    if stamps[0].kind in ("bare D", "bare M") and len(stamps) > 2:
        return True
    days = [372 * stamp.year + 31 * stamp.month + stamp.day for stamp in stamps]
    steps = [later - earlier for earlier, later in pairwise(dict.fromkeys(days))]
    one_way = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    return bool(steps) and one_way and sorted(map(abs, steps))[(len(steps) - 1) // 2] <= 375
