"""A file as dated rows, whose columns are turned into numbers when they are asked for."""

from __future__ import annotations

import csv
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_choice, check_flag
from rrr_sm.io.readers.files.sources import Source, Text, file_name, load_text
from rrr_sm.io.readers.spelling import headers
from rrr_sm.io.readers.spelling.date_labels import parse_dates
from rrr_sm.io.readers.spelling.numerals import is_blank, is_dash, parse_numeral, proven_marks
from rrr_sm.io.readers.spelling.text import clean, words
from rrr_sm.io.readers.spelling.units import Unit, is_unit, unit_of, unit_of_heading
from rrr_sm.io.readers.table import body
from rrr_sm.io.readers.table.layout import Placement, find_layout

_ASK_FOR_MARK = 'Pass decimal="." or decimal=",".'


@dataclass(frozen=True)
class Options:
    """What the user has said about a file."""

    dayfirst: bool | None = None
    sheet: int | str = 0
    decimal: str | None = None
    encoding: str | None = None
    date: str | None = None
    company: str | None = None
    #: In a file of dividends, ``date`` and ``company`` may name headers of the file of prices.
    headers_may_be_absent: bool = False

    def __post_init__(self) -> None:
        if self.dayfirst is not None:
            check_flag(self.dayfirst, "dayfirst")
        if self.decimal is not None:
            check_choice(self.decimal, "decimal", (".", ","))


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


class Sheet:
    """The dated rows of one file. Columns go by their position in it."""

    def __init__(self, source: Source, options: Options, company: Any = None) -> None:
        self.file_name, self._options = file_name(source), options
        self.stem = Path(self.file_name or "company").stem
        name = self.file_name or "The file"
        if company is not None:
            name = f"{name} ({company})" if self.file_name else f"The file of {company}"
        self.name = name
        text = load_text(source, name, options.sheet, options.encoding)
        self._guessed_encoding = text.guessed_encoding
        self._is_workbook = text.other_sheets is not None
        self._spelled: dict[int, _Spelled] = {}
        self._mark_doubted = False
        try:
            self._read(text)
        except csv.Error as error:
            raise InputError(
                f"{name} cannot be split into cells ({error}). Look for a quotation mark that is "
                "never closed."
            ) from error

    def _read(self, text: Text) -> None:
        layout = self._find_table(text)
        self.levels, self.main, self.title = layout.levels, layout.main, layout.title
        self.turned = layout.turned
        self.date_column, self._separator = layout.date_column, layout.separator
        corner = [level[self.date_column] for level in self.levels]
        dating = (label for label in corner if headers.date_rank(label) is not None)
        self.date_header = "" if layout.turned else next(dating, corner[self.main])
        self.company_column = self._named_company_column()
        self._mark = self._options.decimal or self._evident_mark(layout)
        parts = body.date_parts(layout)
        labels = {j for j in (self.date_column, self.company_column, *parts) if j is not None}
        # Python reads a workbook's numbers back to the last bit, which pandas does not.
        cells = body.read_cells(
            layout, self.name, labels, None if self._is_workbook else self._mark
        )
        for j, joint in parts.items():
            part = cells[j].str.strip()
            cells[self.date_column] += (joint + part).where(part != "", "")
        written = cells[self.date_column].to_numpy(dtype=object)
        if self.company_column is None and len(set(written[:1000])) == len(written[:1000]):
            codes = np.arange(len(written))  # looking for repeats would cost more than it saves
        else:
            codes, written = pd.factorize(written)
        parsed = parse_dates(written, self._options.dayfirst, self.name)
        dated = np.asarray(parsed.notna())[codes]
        if not dated.any():
            raise InputError(f"{self.name} has no row with a date. Check its quotation marks.")
        if not dated.all():
            body.check_undated(cells, dated, layout, self.name)
            cells, codes = cells[dated], codes[dated]
        if not self._is_workbook:
            body.check_lengths(cells, layout, self.name)
        self._cells = [column.to_numpy() for _, column in cells.items()]
        if parsed.is_monotonic_increasing and (np.diff(parsed.asi8) > 0).all():
            self._date_codes, index = codes, parsed
        else:
            places, index = parsed.factorize(sort=True)
            self._date_codes = places[codes]
        self.index = index.rename("date")
        # pandas and R write row numbers under an empty header, left of the dates.
        self.columns = [
            j
            for j, header in enumerate(self.levels[self.main])
            if j not in labels and (header or j > self.date_column)
        ]
        self._find_companies()

    def _find_table(self, text: Text) -> Placement:
        separators = "\t" if self._is_workbook else ""
        if self._options.headers_may_be_absent:
            with suppress(InputError):
                return find_layout(text.data, self.name, self._options.date, separators)
            self._options = replace(self._options, date=None)
        try:
            return find_layout(text.data, self.name, self._options.date, separators)
        except InputError as error:
            if not text.other_sheets:
                raise
            raise InputError(f"{error} Or pass one of {text.other_sheets} as sheet=.") from None

    def _evident_mark(self, layout: Placement) -> str | None:
        cells = (c for row in layout.sample for j, c in enumerate(row) if j != self.date_column)
        marks = proven_marks(cells)
        if not marks and layout.separator == "," and b'"' not in layout.data:
            return "."
        return marks.pop() if len(marks) == 1 else None

    def header(self, j: int) -> str:
        """The name of a column."""
        return self.levels[self.main][j] or f"column {j + 1}"

    def find(self, header: str) -> list[int]:
        """The columns with this header: as it is spelled or, failing that, in any case."""
        for spell in clean, lambda text: "".join(words(text)):
            found = {
                j
                for level in self.levels
                for j, label in enumerate(level)
                if label and spell(label) == spell(header) and j != self.date_column
            }
            if found:
                return sorted(found)
        names = [label for label in self.levels[self.main] if label]
        raise InputError(f"{self.name} has no column {header!r}. Its headers are {names[:30]}.")

    def _named_company_column(self) -> int | None:
        if self._options.company is not None:
            try:
                return self.find(self._options.company)[0]
            except InputError:
                if not self._options.headers_may_be_absent:
                    raise
        meanings = enumerate(map(headers.meaning, self.levels[self.main]))
        named = [(m.rank, j) for j, m in meanings if m and m.role == "company"]
        return min((each for each in named if each[1] != self.date_column), default=(0, None))[1]

    def _find_companies(self) -> None:
        """Set ``companies`` to the names in a table with a row per company and date."""
        self.companies: list[str] = []
        self.company_is_guessed = False
        self._company_codes = np.zeros(len(self._date_codes), dtype=np.intp)
        j = self.company_column
        if j is None and len(self._date_codes) >= 1.5 * len(self.index):
            texts = [k for k in self.columns if self.kind(k) == "text"]
            varied = [k for k in texts if len(set(self._cells[k])) > 1]
            j = varied[0] if len(varied) == 1 and len(self.index) > 2 else None
        if j is None:
            return
        codes, distinct = pd.factorize(self._cells[j])
        distinct = [*distinct, ""] if codes.min() < 0 else distinct
        spelled = np.array([clean(str(name)) for name in distinct], dtype=object)
        merged, _ = pd.factorize(np.array([name.casefold() for name in spelled], dtype=object))
        names = spelled[np.unique(merged, return_index=True)[1]]
        one_row_each = len(names) == len(self._date_codes) == len(self.index) > 2
        if self._options.company is None and one_row_each and self.kind(j) == "numbers":
            self.columns = sorted({*self.columns, j})  # a column of amounts, headed "Stock"
            self.company_column = None
            return
        self.company_is_guessed = self.company_column is None
        self.company_column, self.columns = j, [k for k in self.columns if k != j]
        if len(set(names) - {""}) <= 1:
            self.companies = [name for name in names if name]
            return
        if "" in names:
            row = int(np.argmax(names[merged[codes]] == ""))
            raise InputError(
                f"{self.name}: the row for {self._date(row)} has no {self.header(j)!r}. Name the "
                "company in every row."
            )
        self.companies, self._company_codes = list(names), merged[codes]
        size = 2 * len(self.index) * len(names)
        check_memory(size, f"A table of the dates and companies in {self.name}", "Split it.")

    def check_names(self, names: list[Any]) -> None:
        """Warn if names that the user will see may be garbled."""
        doubtful = [name for name in map(str, names) if not name.isascii()]
        if self._guessed_encoding and doubtful:
            warn(
                f"{self.name} is not in UTF-8, and was read as {self._guessed_encoding}. If the "
                f"name {doubtful[0]!r} looks wrong, pass encoding=."
            )

    def _text(self, j: int) -> _Spelled | None:
        if self._cells[j].dtype.kind in "fiu":
            return None
        if j not in self._spelled:
            self._spelled[j] = _Spelled(self._cells[j])
        return self._spelled[j]

    def kind(self, j: int) -> str:
        """Whether a column is "empty", or holds mostly "numbers" or mostly "text"."""
        column = self._text(j)
        if column is None:
            return "empty" if np.isnan(self._cells[j]).all() else "numbers"
        numbers, texts = (cells[column.codes].sum() for cells in (column.is_number, column.is_text))
        return "text" if texts > numbers else "numbers" if numbers else "empty"

    def unit(self, j: int, label: str) -> Unit:
        """What a column's label, the units around it and the file's title say of its numbers."""
        around = (level[j] for level in self.levels)
        return unit_of(" ".join([label, *filter(is_unit, around)])).under(
            unit_of_heading(self.title)
        )

    def is_percent(self, j: int) -> bool:
        """Whether a column's numbers are written with a percent sign."""
        column = self._text(j)
        return column is not None and "%" in column.units

    def warn_if_lost(self, j: int) -> None:
        """Tell of a column of text that is left out, if it may have been meant as numbers."""
        column = self._text(j)
        for cell in column.cells if column else ():
            if re.match(r"=|\W*\d", cell) and not re.search(r"\d[-/:]\d", cell):
                warn(
                    f"{self.name}: column {self.header(j)!r} was left out, because it is mostly "
                    f"text, such as {cell[:60]!r}. If it is data, write plain numbers in it."
                )
                return

    def table(self, j: int, *, positive: bool = False, dash_is_zero: bool = False) -> Array:
        """A column's numbers, as an array of dates by companies."""
        values = self._numbers(j)
        if dash_is_zero and (column := self._text(j)):
            values[np.array([is_dash(cell) for cell in column.cells])[column.codes]] = 0.0
        self._refuse(j, np.isinf(values), "is not finite. Correct it, or leave the cell empty")
        if positive:
            self._refuse(j, values <= 0, "is not above zero. Correct it, or leave the cell empty")
        width = max(len(self.companies), 1)
        places = self._date_codes * width + self._company_codes
        known = ~np.isnan(values)
        table = np.full(len(self.index) * width, np.nan)
        table[places[known]] = values[known]
        differs = known & (table[places] != values)
        if differs.any():
            self._refuse(
                j,
                differs,
                f"differs from {table[places][differs][0]:.12g} in another row with that date. "
                "Keep one row per date, or head the column that tells them apart 'company'",
            )
        return table.reshape(-1, width)

    def no_numbers(self) -> InputError:
        """The error for a file without a column of numbers, unless one cell is to blame."""
        for j in self.columns:
            self._numbers(j)
        return InputError(f"{self.name} has dates, but no column of numbers. Export it again.")

    def _date(self, row: int) -> str:
        return dates.show(self.index[self._date_codes[row]])

    def _refuse(self, j: int, bad: Array, problem: str) -> None:
        if not bad.any():
            return
        row = int(bad.argmax())
        cell = self._cells[j][row]
        if isinstance(cell, str):
            shown = repr(cell[:60].removesuffix("e0"))
            if cell.startswith("="):
                problem = "is a formula without a saved result. Open the file in Excel and save it"
        else:
            shown = str(cell)
        labels = " ".join(filter(None, (level[j] for level in self.levels))) or self.header(j)
        owner = f" for {self.companies[self._company_codes[row]]}" if self.companies else ""
        raise InputError(
            f"{self.name}: {shown} under {labels!r}{owner} at {self._date(row)} {problem}."
        )

    def _numbers(self, j: int) -> Array:
        column = self._text(j)
        if column is None:
            return np.asarray(self._cells[j], dtype=float)
        codes = column.codes
        self._refuse(j, column.is_text[codes], "is not a number. Correct it, or leave it empty")
        mark = self._decimal_mark(j, column)
        values = column.point if mark == "." else column.comma
        problem = f"does not fit the decimal mark {mark!r}. Write the column's numbers one way"
        self._refuse(j, (column.is_number & np.isnan(values))[codes], problem)
        # A currency is often written in the first row only; a percent sign changes the value.
        marked = column.units != ""
        if "%" in column.units:
            marked = column.is_number & (values != 0)
        if len(self.companies) < 2 or "%" in column.units:
            other = marked & (column.units != column.units[marked.argmax()])
            self._refuse(j, other[codes], "has another unit than the rows above it. Use one unit")
        return np.asarray(values[codes])

    def _decimal_mark(self, j: int, column: _Spelled) -> str:
        """The user's mark, else the one that the column proves, else the rest of the file's."""
        if self._options.decimal:
            return self._options.decimal
        if column.marks:
            usual = self._mark or "."
            return usual if usual in column.marks else min(column.marks)
        doubtful = column.is_number & (column.point != column.comma)
        if self._mark or not doubtful.any():
            return self._mark or "."
        if len(self._marks_anywhere) == 1:
            return min(self._marks_anywhere)
        if self._separator != "," or self._marks_anywhere:
            problem = f"has a mark that may part decimals or thousands. {_ASK_FOR_MARK}"
            self._refuse(j, doubtful[column.codes], problem[:-1])
        example = column.cells[int(doubtful.argmax())]
        if "," in example and not self._mark_doubted and not self._has_whole_amounts():
            self._mark_doubted = True
            warn(
                f"{self.name}: the comma in {example!r} was taken to part thousands, but may be "
                f"a decimal mark. {_ASK_FOR_MARK}"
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

    def distinct_names(self, columns: list[int]) -> list[Any]:
        """Headers that tell ``columns`` apart: one row of the header, or tuples of several."""
        names = [self.header(j) for j in columns]
        if len(set(names)) == len(names):
            return list(names)
        varied = [level for level in self.levels if len({level[j] for j in columns}) > 1]
        labels = [tuple(level[j] for level in varied) for j in columns]
        if len(set(labels)) < len(labels):
            twice = pd.Index(names)[pd.Index(names).duplicated()][0]
            raise InputError(f"{self.name} has two columns named {twice!r}. Rename or drop one.")
        return [label[0] for label in labels] if len(varied) == 1 else list(labels)
