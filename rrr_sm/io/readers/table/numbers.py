"""Columns of cells as numbers, with one decimal mark and one unit each."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from rrr_sm.core.errors import warn
from rrr_sm.core.types import Array
from rrr_sm.io.readers.spelling.numerals import SHOWN_AS, is_blank, is_dash, parse_numeral

_ASK_FOR_MARK = 'Pass decimal="." or decimal=","'
_RATIO = re.compile(r"\s*(\d+(?:\.\d+)?)[ -]?(?:[:/]|for)[ -]?([1-9]\d*(?:\.\d+)?)\s*")


class _Spelled:
    """A column that pandas left as text. Each distinct cell is read once."""

    def __init__(self, column: Array) -> None:
        self.codes, distinct = pd.factorize(column)
        self.cells = [*map(str, distinct), ""]  # the last serves the code -1, of no value
        numerals = list(map(parse_numeral, self.cells))
        self.point, self.comma = np.array([n[:2] if n else (np.nan,) * 2 for n in numerals]).T
        self.is_number = ~np.isnan(self.point) | ~np.isnan(self.comma)
        self.is_text = np.array(
            [not (n or is_blank(cell)) for n, cell in zip(numerals, self.cells, strict=True)]
        )
        self.units = np.array([n.unit if n else "" for n in numerals])
        self.marks = {n.mark for n in numerals if n and n.mark}
        # A format does not change a cell's value, so it may differ from row to row.
        self.formatted = np.char.startswith(self.units, SHOWN_AS)
        self.formats = np.where(self.formatted, self.units, "")
        self.units[self.formatted] = ""


@dataclass
class Numbers:
    """The columns of a table's dated rows. Columns go by their position."""

    cells: list[Array]
    #: The columns that are not labels.
    columns: list[int]
    name: str
    separator: str
    #: The decimal mark that the user has given, and the one that the first rows show.
    decimal: str | None
    mark: str | None
    #: The codes that the file declares for no value.
    missing: Sequence[float]
    #: Raises the error for the first of some rows of a column, if there are any.
    refuse: Callable[[int, Array, str], None]
    _spelled: dict[int, _Spelled] = field(default_factory=dict)
    _mark_doubted: bool = False

    def _text(self, j: int) -> _Spelled | None:
        if self.cells[j].dtype.kind in "fiu":
            return None
        if j not in self._spelled:
            self._spelled[j] = _Spelled(self.cells[j])
        return self._spelled[j]

    def kind(self, j: int) -> str:
        """Whether a column is "empty", or holds mostly "numbers" or mostly "text"."""
        column = self._text(j)
        if column is None:
            return "empty" if np.isnan(self.cells[j]).all() else "numbers"
        numbers, texts = (cells[column.codes].sum() for cells in (column.is_number, column.is_text))
        return "text" if texts > numbers else "numbers" if numbers else "empty"

    def sign(self, j: int) -> str:
        """The currency, or the percent sign, that a column's numbers are written with."""
        column = self._text(j)
        if column is None:
            return ""
        for shown in set(column.formats) - {""}:
            if (
                2 * (column.formats == shown)[column.codes].sum()
                > column.is_number[column.codes].sum()
            ):
                return str(shown).removeprefix(SHOWN_AS)
        signs = set(column.units) - {""}
        return "%" if "%" in signs else str(signs.pop()) if len(signs) == 1 else ""

    def unreadable(self, j: int) -> str | None:
        """A cell of a column of text that may have been meant as a number."""
        column = self._text(j)
        likely = (cell for cell in (column.cells if column else ()) if re.match(r"=|\W*\d", cell))
        return next((cell for cell in likely if not re.search(r"\d[-/:]\d", cell)), None)

    def leniently(self, j: int) -> Array:
        """A column's numbers for a first look, with NaN for any cell that cannot be read."""
        column = self._text(j)
        if column is None:
            return np.asarray(self.cells[j], dtype=float)
        return np.asarray(np.fmin(column.point, column.comma)[column.codes])

    def ratios(self, j: int) -> Array:
        """A column whose numbers may be written as 3:2."""
        column = self._text(j)
        found = list(map(_RATIO.fullmatch, column.cells if column else ()))
        if column is None or not any(found):
            return self.values(j)
        ratios = [float(each[1]) / float(each[2]) if each else np.nan for each in found]
        self.refuse(j, (column.is_text & np.isnan(ratios))[column.codes], "is not a ratio")
        return np.asarray(np.where(column.is_text, ratios, column.point)[column.codes])

    def values(self, j: int, *, dash_is_zero: bool = False, one_currency: bool = True) -> Array:
        """A column's numbers, row by row."""
        column = self._text(j)
        if column is None:
            values = np.asarray(self.cells[j], dtype=float)
        else:
            values = self._parsed(j, column, one_currency)
            if dash_is_zero:
                values = np.where([is_dash(cell) for cell in column.cells], 0.0, values)
            values = values[column.codes]
        self.refuse(j, np.isinf(values), "is not finite. Correct it, or leave the cell empty")
        return np.where(np.isin(values, self.missing), np.nan, values) if self.missing else values

    def _parsed(self, j: int, column: _Spelled, one_currency: bool) -> Array:
        codes = column.codes
        self.refuse(j, column.is_text[codes], "is not a number. Correct it, or leave it empty")
        mark = self._decimal_mark(j, column)
        values = column.point if mark == "." else column.comma
        problem = f"does not fit the decimal mark {mark!r}. Write the column's numbers one way"
        self.refuse(j, (column.is_number & np.isnan(values))[codes], problem)
        # A currency is often written in the first row only; a percent sign changes the value.
        marked = column.units != ""
        if "%" in column.units:
            marked = column.is_number & (values != 0) & ~column.formatted
        if one_currency or "%" in column.units:
            other = marked & (column.units != column.units[marked.argmax()])
            self.refuse(j, other[codes], "has another unit than the rows above it. Use one unit")
        return np.asarray(values)

    def _decimal_mark(self, j: int, column: _Spelled) -> str:
        """The user's mark, else the one that the column proves, else the rest of the file's."""
        if self.decimal:
            return self.decimal
        if column.marks:
            usual = self.mark or "."
            return usual if usual in column.marks else min(column.marks)
        doubtful = column.is_number & (column.point != column.comma)
        if self.mark or not doubtful.any():
            return self.mark or "."
        if len(self._marks_anywhere) == 1:
            return min(self._marks_anywhere)
        if self.separator != "," or self._marks_anywhere:
            problem = f"has a mark that may part decimals or thousands. {_ASK_FOR_MARK}"
            self.refuse(j, doubtful[column.codes], problem)
        example = column.cells[int(doubtful.argmax())]
        if "," in example and not self._mark_doubted and not self._has_whole_amounts():
            self._mark_doubted = True
            warn(
                f"{self.name}: the comma in {example!r} was taken to part thousands, but may be "
                f"a decimal mark. {_ASK_FOR_MARK}."
            )
        return "."

    @cached_property
    def _marks_anywhere(self) -> set[str]:
        return {mark for j in self.columns if (column := self._text(j)) for mark in column.marks}

    def _has_whole_amounts(self) -> bool:
        """Whether the file has amounts such as 950, $1,200 or (1,200), as English accounts do."""
        columns = filter(None, map(self._text, self.columns))
        amount = re.compile(r"-?[1-9]\d\d?|\([\d,]+\)|.*[$£].*")
        return any(amount.fullmatch(cell.strip()) for column in columns for cell in column.cells)
