"""The rows under the header: split by pandas, and parted into dated rows and remarks."""

from __future__ import annotations

import io
import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.io.readers.spelling import headers
from rrr_sm.io.readers.spelling.numerals import parse_numeral
from rrr_sm.io.readers.spelling.stamps import parse_stamp
from rrr_sm.io.readers.spelling.text import clean
from rrr_sm.io.readers.table.head import records
from rrr_sm.io.readers.table.layout import Placement, too_many_fields

_TOTALS = re.compile(r"(ttm|ltm|ytd|trailing|latest|current|total)\b", re.IGNORECASE)
# From 3.1 on, pandas reads numbers back exactly without being asked.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
# Only for speed: a column with other words for no value is read cell by cell.
_COMMON_BLANKS = ["", "null", "NULL", "NaN", "nan", "NA", "N/A", "n/a", "#N/A", "."]


def read_cells(
    layout: Placement, name: str, text: Collection[int], mark: str | None, exact: bool = False
) -> pd.DataFrame:
    """The body, with rows numbered as in the file.

    Given the decimal ``mark``, pandas converts the columns of plain numbers. The columns
    ``text``, and all columns without a mark, stay as they were written. ``exact`` reads numbers
    back to their last bit, which takes longer.
    """
    lines = layout.data.count(b"\n", layout.offset) + (not layout.data.endswith(b"\n"))

    typed = mark == "." or (mark == "," and layout.separator != ",")

    def split(width: int, rows: int) -> list[pd.DataFrame]:
        check_memory(3 * lines * width, f"Reading {name}", "Keep only the columns that you need.")
        file = io.BytesIO(layout.data)
        file.seek(layout.offset)
        with pd.read_csv(
            file,
            sep=layout.separator,
            header=None,
            names=range(width),
            index_col=False,
            dtype=dict.fromkeys(text, object) if typed else object,
            decimal=mark if typed else ".",
            na_values={j: _COMMON_BLANKS for j in range(width) if j not in text},
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            chunksize=rows,
            **(_EXACT if exact else {}),
        ) as blocks:
            return list(blocks)

    def whole() -> pd.DataFrame:
        # Blocks that fit the processor's cache are much faster, but pandas checks no length in a
        # block's first row, and types each block by itself. So they serve regular files only.
        marks = layout.data.count(layout.separator.encode(), layout.offset)
        with suppress(pd.errors.ParserError):
            if marks == lines * (layout.width - 1):
                blocks = split(layout.width, max(2**18 // layout.width, 2000))
                kinds = {tuple(dtype.kind in "fiu" for dtype in block.dtypes) for block in blocks}
                if len(kinds) == 1:
                    return pd.concat(blocks)
            return split(layout.width, lines)[0]
        # A row further down is longer than the first ones, as a footnote may be.
        width = max(len(row) for row, _ in records(layout.data, layout.separator, layout.offset))
        return split(width, lines)[0]

    try:
        cells = whole()
    except OverflowError:  # a whole number of hundreds of digits
        return read_cells(layout, name, text, None)
    except pd.errors.ParserError as error:
        raise InputError(
            f"{name} cannot be split into cells ({str(error).strip()}). Look for a quotation mark "
            "that is never closed."
        ) from error
    cells.index += layout.first_row
    if len(cells) < lines:
        _refuse_swallowed_rows(cells, layout.separator, name)
    return cells


def _refuse_swallowed_rows(cells: pd.DataFrame, separator: str, name: str) -> None:
    for _, column in cells.select_dtypes(exclude="number").items():
        for row, cell in column.dropna().items():
            lines = str(cell).split("\n")
            rows = (line for line in lines if separator in line)
            if len(lines) > 1 and any(
                any(map(parse_numeral, line.split(separator))) for line in rows
            ):
                raise InputError(
                    f"{name}: a quotation mark in row {row} runs on into the rows below it. "
                    "Close it, or remove it."
                )


def date_parts(layout: Placement) -> dict[int, str]:
    """The columns of quarters, months or days that complete a column of years.

    Each comes with the text that joins it to what stands before it, as in 2019 Q1.
    """
    if not all(re.fullmatch(r"\d{4}", row[layout.date_column]) for row in layout.sample):
        return {}
    found = {}
    for j, header in enumerate(layout.levels[layout.main]):
        cells = [row[j] for row in layout.sample if j < len(row) and row[j]]
        part = headers.date_part(header)
        if not cells or j == layout.date_column:
            continue
        if all(cell.isdecimal() for cell in cells):
            if part:
                found[part] = j, " Q" if part == "quarter" else "-"
        elif not any(map(parse_numeral, cells)) and all(parse_stamp(f"2000 {c}") for c in cells):
            found["month"] = j, " "  # Q1, or January
    order = ("month", "day") if "month" in found else ("quarter",)
    return dict(found[part] for part in order if part in found)


def holds_numbers(cells: pd.DataFrame) -> Array:
    """For each row, whether any of its cells is a number."""
    found = np.zeros(len(cells), dtype=bool)
    for _, column in cells.items():
        if column.dtype.kind in "fiu":
            found |= column.notna().to_numpy()
        else:
            codes, distinct = pd.factorize(column.to_numpy(dtype=object))
            found |= np.array([*(bool(parse_numeral(str(c))) for c in distinct), False])[codes]
    return found


def check_undated(cells: pd.DataFrame, dated: Array, layout: Placement, name: str) -> str | None:
    """Remarks may stand anywhere, but numbers without a date only before or after the table.

    Totals that overlap the periods, such as TTM, are no fault. A sentence on them is returned.
    """
    noun = "column" if layout.turned else "row"
    undated = cells[~dated]
    labels = undated[layout.date_column]
    distinct = labels.unique()
    numbers = holds_numbers(undated.drop(columns=layout.date_column))
    numbers |= labels.isin([label for label in distinct if _looks_like_a_row(label)]).to_numpy()
    first, last = cells.index[dated][[0, -1]]
    inside = np.asarray((undated.index > first) & (undated.index < last))
    overlapping = [label for label in distinct if layout.turned and _TOTALS.match(label)]
    totals = labels.isin(overlapping).to_numpy()
    inside = inside & ~totals
    if (numbers & inside).any():
        row = undated.index[numbers & inside][0]
        raise InputError(
            f"{name}: {noun} {row} holds numbers, but {labels[row][:60]!r} is not a date like the "
            f"others. Correct the date, or delete the {noun}."
        )
    repeats = labels.isin([label for label in distinct if headers.role(label) == "date"])
    known = {tuple(filter(None, map(str.lower, level))) for level in layout.levels}
    for row, *names in undated[inside & repeats].fillna("").itertuples():
        if tuple(filter(None, (clean(str(each)).lower() for each in names))) not in known:
            raise InputError(
                f"{name}: another table begins in {noun} {row}. Give each a file of its own."
            )
    if not numbers.any():
        return None
    row = undated.index[numbers][0]
    told = (
        f"{name}: {numbers.sum()} {noun}(s) with numbers but no date were left out, first "
        f"{noun} {row} ({labels[row][:60]!r}). If they are data, give them dates."
    )
    if totals[numbers].all():
        return told
    warn(told)
    return None


def check_lengths(cells: pd.DataFrame, layout: Placement, name: str) -> None:
    """A dated row that is too long has its cells under the wrong headers; a short one is cut."""
    beyond = cells.iloc[:, layout.header_width :]
    for _, column in beyond.items():
        filled = column.dropna().astype(str).str.strip() != ""
        if filled.any():
            raise too_many_fields(name, f"row {filled.idxmax()}")
    if not layout.data.endswith(b"\n"):
        line = layout.data[layout.data.rfind(b"\n") + 1 :]
        last, _ = next(records(line, layout.separator), ([], 0))
        label = cells[layout.date_column].iloc[-1]
        if label in last and len(last) < min(map(len, layout.sample[:-1]), default=0):
            warn(
                f"{name} ends in the middle of the row for {label}, so its last number may be "
                "cut short. Download it again, or delete that row."
            )


def _looks_like_a_row(cell: str) -> bool:
    """Whether one cell holds a whole row of data, as after a stray quote or another separator."""
    pieces = [piece for piece in re.split(r"[\t;|,\n]|\s+", cell[:1000]) if piece]
    stamps = [stamp for piece in pieces if (stamp := parse_stamp(piece))]
    return bool(stamps) and 2 * sum(bool(parse_numeral(piece)) for piece in pieces) >= max(
        len(pieces) - 1, 2 + 2 * stamps[0].is_bare
    )
