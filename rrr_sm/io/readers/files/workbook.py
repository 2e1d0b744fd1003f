"""One sheet of an .xlsx workbook as tab-separated text, so that one reader serves both formats."""

from __future__ import annotations

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from rrr_sm.core.errors import InputError, import_extra
from rrr_sm.core.limits import check_file_size

_MOST_ROWS = 2**20  # Excel's own limit
_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


def sheet_as_text(raw: bytes, name: str, sheet: int | str) -> tuple[bytes, list[str]]:
    """The cells of ``sheet`` in UTF-8, and the names of the other sheets."""
    openpyxl = import_extra("openpyxl", "excel")

    def book(values: bool) -> Any:
        options = {"read_only": True, "data_only": values, "keep_links": False}
        return closing(openpyxl.load_workbook(io.BytesIO(raw), **options))

    try:
        uncalculated = _inspect(raw, name)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            with book(True) as values, book(False) if uncalculated else closing(values) as formulas:
                titles = [each.title for each in values.worksheets]
                position = _position(titles, sheet, name)
                cells = _rows(values, position, as_values=not uncalculated)
                if uncalculated:
                    cells = map(_value_or_formula, cells, _rows(formulas, position))
                return _as_text(cells, name), titles[:position] + titles[position + 1 :]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        raise InputError(
            f"{name} is damaged, or is not an .xlsx workbook ({str(error)[:200]}). Unpack it if "
            "it is an archive, or save it again as .xlsx or CSV."
        ) from error


def _inspect(raw: bytes, name: str) -> bool:
    """Check the unpacked size, and tell whether some formula was saved without its result."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        # zipfile never gives more of a member than its declared size.
        check_file_size(sum(part.file_size for part in archive.infolist()), f"{name}, unpacked,")
        for part in archive.namelist():
            if "worksheets/" in part:
                with archive.open(part) as file:
                    piece = b""
                    while more := file.read(2**20):
                        piece = piece[-20:] + more
                        if _UNCALCULATED.search(piece):
                            return True
    return False


def _position(titles: list[str], sheet: int | str, name: str) -> int:
    if isinstance(sheet, str) and sheet in titles:
        return titles.index(sheet)
    if isinstance(sheet, int) and 0 <= sheet < len(titles):
        return sheet
    raise InputError(f"{name} has no sheet {sheet!r}. Pass one of {titles} as sheet=.")


def _rows(book: Any, position: int, as_values: bool = True) -> Iterator[Any]:
    sheet = book.worksheets[position]
    sheet.reset_dimensions()  # many programs declare the wrong ones
    yield from sheet.iter_rows(values_only=as_values)


def _value_or_formula(cells: Any, formulas: Any) -> list[Any]:
    """A formula without a result stays as text, and so is refused where a number is needed."""
    return [
        formula if cell.value is None and cell.data_type == "n" else cell.value
        for cell, formula in zip(cells, formulas, strict=True)
    ]


def _as_text(rows: Iterator[Any], name: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    size = 0
    for count, row in enumerate(rows):
        if count >= _MOST_ROWS:
            raise ValueError("it has more rows than a sheet can hold")
        if row.count(None) < len(row):
            size += writer.writerow(map(_spell, row))
        else:
            size += len(row) + writer.writerow([])
        check_file_size(size, f"{name}, unpacked,")
    return text.getvalue().encode(errors="replace")


def _spell(value: Any) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        # With an exponent, the point of 1.234 cannot be taken for a mark of thousands.
        return repr(value) if "e" in repr(value) or value != value else f"{value!r}e0"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else str(value).replace("\r", " ")
