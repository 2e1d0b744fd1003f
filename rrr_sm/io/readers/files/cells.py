"""Rows of cells as tab-separated text, so that one reader serves every format.

Run as a program, this module reads a workbook from standard input. It does so for the formats
that cannot be checked beforehand, on which calamine may end its process or take all memory.
So it imports nothing from this package.
"""

from __future__ import annotations

import csv
import datetime
import io
import json
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

#: A merged range: its first and its last cell, each as a row and a column from zero.
Merged = tuple[tuple[int, int], tuple[int, int]]
_DECIMALS_OR_THOUSANDS = re.compile(r"\s*[-+]?\d{1,3}\.\d{3}\s*")


def as_text(rows: Iterable[Sequence[Any]]) -> str:
    """The rows, with numbers and dates spelled so that they read back exactly."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(map(_spell, row) for row in rows)
    return text.getvalue()


def _spell(value: Any) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        # With an exponent, the point of 1.234 cannot be taken for a mark of thousands.
        text = str(value)
        return text if "e" in text or "n" in text else f"{text}e0"
    if isinstance(value, str):
        # A hard space keeps pandas from deciding what a typed 1.234 means.
        typed = "." in value and _DECIMALS_OR_THOUSANDS.fullmatch(value)
        return f"{value}\xa0" if typed else value.replace("\r", " ").replace("\0", " ")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else str(value)


def fill_merged(rows: list[list[Any]], ranges: Iterable[Merged]) -> list[list[Any]]:
    """Repeat a label in each row that it is merged over. An amount still stands once."""
    first_used = min((j for row in rows[:200] for j, cell in enumerate(row) if cell), default=0)
    room = sum(map(len, rows))  # only ranges that overlap, in a damaged file, can use it up
    for (top, left), (bottom, _) in ranges:
        label = rows[top][left] if top < len(rows) and left < len(rows[top]) else None
        if room > 0 and (left == first_used or not isinstance(label, int | float)):
            for row in rows[top + 1 : bottom + 1]:
                row[left : left + 1] = [label] if left < len(row) else []
                room -= 1
    return rows


def _main(folder: str, most_bytes: str, most_seconds: str) -> None:
    """Write the name, the visibility and the text of every sheet, as JSON."""
    with suppress(ImportError, ValueError, OSError):  # no such limits, or lower ones already
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        for limit, most in (resource.RLIMIT_CPU, most_seconds), (resource.RLIMIT_AS, most_bytes):
            with suppress(ValueError):
                resource.setrlimit(limit, (int(most), int(most)))
    sys.path.append(folder)
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            rows = sheet.to_python(skip_empty_area=False)
            text = as_text(fill_merged(rows, sheet.merged_cell_ranges or ()))
            sheets.append([about.name, about.visible != SheetVisibleEnum.Visible, text])
    json.dump(sheets, sys.stdout)


if __name__ == "__main__":
    _main(*sys.argv[1:])
