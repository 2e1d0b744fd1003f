"""A table as dated rows, whose columns are turned into numbers when they are asked for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.io.readers import aside
from rrr_sm.io.readers.files.parts import Text
from rrr_sm.io.readers.spelling import headers
from rrr_sm.io.readers.spelling.date_labels import parse_dates, span_of
from rrr_sm.io.readers.spelling.numerals import SHOWN_AS, proven_marks
from rrr_sm.io.readers.spelling.text import clean, words
from rrr_sm.io.readers.spelling.units import Unit, is_unit, unit_of, unit_of_heading
from rrr_sm.io.readers.table import body
from rrr_sm.io.readers.table.companies import name_by_number, name_rows
from rrr_sm.io.readers.table.layout import Placement
from rrr_sm.io.readers.table.numbers import Numbers
from rrr_sm.io.readers.table.options import Options


class Names(NamedTuple):
    """What a table is called in messages, its file's name, and that name without its ending."""

    shown: str
    file: str | None
    stem: str


class Sheet:
    """The dated rows of one table. Columns go by their position in it."""

    def __init__(
        self,
        layout: Placement,
        text: Text,
        names: Names,
        options: Options,
        missing: Sequence[float],
    ) -> None:
        self.names, self.name = names, names.shown
        self._options, self._guessed_encoding = options, text.guessed_encoding
        self.levels, self.main, self.title = layout.levels, layout.main, layout.title
        self.stacked, self.turned, self._sections = layout.stacked, layout.turned, layout.sections
        self.date_column = layout.date_column
        corner = [level[self.date_column] for level in self.levels]
        dating = (label for label in corner if headers.date_rank(label) is not None)
        self.date_header = "" if layout.turned else next(dating, corner[self.main])
        self._span = span_of([row[self.date_column] for row in layout.sample[:24]])
        self.company_column = self._named_company_column()
        main = enumerate(self.levels[self.main])
        self._number_column = next((j for j, label in main if headers.is_permanent(label)), None)
        #: Tells of totals such as TTM that stand among the dates, if there are any.
        self.totals_left_out: str | None = None
        mark = options.decimal or _evident_mark(layout)
        parts = body.date_parts(layout)
        named = self.date_column, self.company_column, self._number_column, *parts
        labels = {j for j in named if j is not None}
        cells = body.read_cells(
            layout, self.name, labels, "." if text.from_cells else mark, exact=text.from_cells
        )
        for j, joint in parts.items():
            part = cells[j].str.strip()
            cells[self.date_column] += (joint + part).where(part != "", "")
        cells = self._dated_rows(cells, layout, text.from_1904)
        if not text.from_cells:
            body.check_lengths(cells, layout, self.name)
        self.cells = [column.to_numpy() for _, column in cells.items()]
        # pandas and R write row numbers under an empty header, left of the dates.
        self.columns = [
            j
            for j, header in enumerate(self.levels[self.main])
            if j not in labels and (header or j > self.date_column)
        ]
        self.numbers = Numbers(
            self.cells,
            self.columns,
            self.name,
            layout.separator,
            options.decimal,
            mark,
            list(missing),
            self.refuse,
        )
        self._find_companies()

    def _dated_rows(self, cells: pd.DataFrame, layout: Placement, from_1904: bool) -> pd.DataFrame:
        """Set ``index`` to the distinct dates, and keep the rows that have one."""
        written = cells[self.date_column].to_numpy(dtype=object)
        if self.company_column is None and len(set(written[:1000])) == len(written[:1000]):
            codes = np.arange(len(written))  # looking for repeats would cost more than it saves
        else:
            codes, written = pd.factorize(written)
        header = " ".join(level[self.date_column] for level in self.levels)
        parsed = parse_dates(written, self._options.dayfirst, self.name, header, from_1904)
        dated = np.asarray(parsed.notna())[codes]
        if not dated.any():
            raise InputError(f"{self.name} has no row with a date. Check its quotation marks.")
        if not dated.all():
            self.totals_left_out = body.check_undated(cells, dated, layout, self.name)
            cells, codes = cells[dated], codes[dated]
        if parsed.is_monotonic_increasing and (np.diff(parsed.asi8) > 0).all():
            self._date_codes, index = codes, parsed
        else:
            places, index = parsed.factorize(sort=True)
            self._date_codes = places[codes]
        self.index = index.rename("date")
        return cells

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
            texts = [k for k in self.columns if self.kind(k) == "text" and not self.is_kind(k)]
            varied = [k for k in texts if len(set(self.cells[k])) > 1]
            j = varied[0] if len(varied) == 1 and len(self.index) > 2 else None
        if j is None:
            return
        if self._number_column in (None, j):
            names, codes = name_rows(self.cells[j])
        else:
            names, codes = name_by_number(
                self.cells[j], self.cells[self._number_column], self._date_codes
            )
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
            row = int(np.argmax(codes == names.index("")))
            raise InputError(
                f"{self.name}: the row for {self.date(row)} has no {self.header(j)!r}. Name the "
                "company in every row."
            )
        self.companies, self._company_codes = names, codes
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

    def kind(self, j: int) -> str:
        """Whether a column is "empty", or holds mostly "numbers" or mostly "text"."""
        return self.numbers.kind(j)

    def is_kind(self, j: int) -> bool:
        """Whether a column tells kinds of dividend apart, such as regular and special ones."""
        if headers.role(self.header(j)) == "kind":
            return True
        said = " ".join(map(str, self.cells[j][:200])) if self.cells[j].dtype.kind == "O" else ""
        return bool(re.search(r"(?i)\b(regular|special|extra|interim|sonder\w*)\b", said))

    def heading(self, j: int) -> str:
        """The heading right above an item of the accounts, or else that of its statement."""
        return next(
            filter(str.strip, self._sections[j] if j < len(self._sections) else ()), ""
        ).strip()

    def unit(self, j: int, label: str) -> Unit:
        """What a column's label, its cells, and the units and headings around it say of it."""
        around = (level[j] for level in self.levels)
        unit = unit_of(" ".join([label, *filter(is_unit, around)]))
        if money := self.numbers.sign(j).strip("%"):
            unit = unit.under(unit_of(f"({money})"))
        shares = headers.role(label) == "shares"
        above = self._sections[j] if j < len(self._sections) else ()
        # An item without values looks like a heading.
        for heading in *(each for each in above if not headers.is_amount(each)), self.title:
            unit = unit.under(unit_of_heading(heading, of_accounts=self.turned, of_shares=shares))
        return replace(unit, span=self._span or unit.span)

    @cached_property
    def currencies(self) -> dict[int, Unit]:
        """By the position of a company, the currency that a column of its own gives it."""
        named = (j for j in self.columns if headers.role(self.header(j)) == "currency")
        j = next((j for j in named if self.kind(j) == "text"), None)
        if j is None:
            return {}
        listed = pd.Series(self.cells[j], self._company_codes).dropna().astype(str).str.strip()
        found = {}
        for company, own in listed[listed != ""].groupby(level=0).unique().items():
            if len(own) == 1:
                found[company] = unit_of(f"({own[0]})")
            else:
                warn(
                    f"{self.name}: {self.header(j)!r} gives different units for different rows, "
                    f"{sorted(own)[:5]}. Convert the amounts to one."
                )
        return found

    def warn_if_lost(self, j: int) -> None:
        """Tell of a column of text that is left out, if it may have been meant as numbers."""
        if cell := self.numbers.unreadable(j):
            warn(
                f"{self.name}: column {self.header(j)!r} was left out, because it is mostly "
                f"text, such as {cell[:60]!r}. If it is data, write plain numbers in it."
            )

    def values(self, j: int, *, dash_is_zero: bool = False) -> Array:
        """A column's numbers, row by row."""
        alone = len(self.companies) < 2
        return self.numbers.values(j, dash_is_zero=dash_is_zero, one_currency=alone)

    @cached_property
    def places(self) -> Array:
        """For each row, a number that it shares with the rows of the same date and company."""
        return np.asarray(self._date_codes * max(len(self.companies), 1) + self._company_codes)

    def table(self, j: int, values: Array | None = None) -> Array:
        """A column's numbers, or ``values`` in their place, as an array of dates by companies."""
        values = self.values(j) if values is None else values
        width, known = max(len(self.companies), 1), ~np.isnan(values)
        table = np.full(len(self.index) * width, np.nan)
        table[self.places[known]] = values[known]
        differs = known & (table[self.places] != values)
        other = table[self.places[differs.argmax()]]
        self.refuse(
            j,
            differs,
            f"differs from {other:.12g} in another row with that date. Keep one row per date, or "
            "head the column that tells them apart 'company'",
        )
        return table.reshape(-1, width)

    def _stated(self, j: int) -> list[tuple[Array, Array]]:
        """For each company, the days and the numbers of the cells that are not blank or zero."""
        values, days = self.numbers.leniently(j), dates.day_numbers(self.index)[self._date_codes]
        rows = np.lexsort((days, self._company_codes))
        rows = rows[abs(values[rows]) > 0]
        groups = np.split(rows, np.flatnonzero(np.diff(self._company_codes[rows])) + 1)
        return [(days[own], values[own]) for own in groups]

    def is_yearly(self, j: int, lone: bool) -> bool:
        """Whether a column has about one amount a year; ``lone`` if it has just one in all."""
        gaps = np.concatenate([np.diff(days) for days, _ in self._stated(j)])
        if not len(gaps):
            return lone or dates.infer_periods_per_year(self.index) == 1
        return bool(np.median(gaps) > 300)

    def is_steady(self, j: int) -> bool:
        """Whether a column is full and seldom changes by a fifth, as a balance does."""
        stated = [abs(values) for _, values in self._stated(j)]
        steps = np.concatenate([abs(np.diff(np.log(values))) for values in stated])
        full = sum(map(len, stated)) >= 0.7 * len(self.places)
        return full and not (len(steps) and np.median(steps) > 0.18)

    def no_numbers(self) -> InputError:
        """The error for a file without a column of numbers, unless one cell is to blame."""
        for j in self.columns:
            self.values(j)
        return InputError(f"{self.name} has dates, but no column of numbers. Export it again.")

    def date(self, row: int) -> str:
        """The date of a row, as it reads in a message."""
        return dates.show(self.index[self._date_codes[row]])

    def refuse(self, j: int, bad: Array, problem: str) -> None:
        """Raise an error that names the first cell where ``bad`` holds, if there is one."""
        rows = np.flatnonzero(bad)
        for row in rows[np.sort(np.unique(self._company_codes[rows], return_index=True)[1])]:
            error, several = self._error(j, row, problem), len(self.companies) > 1
            if not (several and aside.take_out(self.companies[self._company_codes[row]], error)):
                raise error

    def _error(self, j: int, row: int, problem: str) -> InputError:
        cell = self.cells[j][row]
        if isinstance(cell, str):
            shown = repr(cell[:60].partition(SHOWN_AS)[0].removesuffix("e0").rstrip("\xa0"))
            if cell.startswith("="):
                problem = "is a formula without a saved result. Open the file in Excel and save it"
        else:
            shown = str(cell)
        labels = self.stacked[j] or self.header(j)
        owner = f" for {self.companies[self._company_codes[row]]}" if self.companies else ""
        return InputError(
            f"{self.name}: {shown} under {labels!r}{owner} at {self.date(row)} {problem}."
        )

    def distinct_names(self, columns: list[int]) -> list[Any]:
        """Headers that tell ``columns`` apart: one row of the header, or tuples of several."""
        names: list[Any] = [self.header(j) for j in columns]
        repeated = pd.Index(names).duplicated(keep=False)
        if not repeated.any():
            return names
        twice = names[repeated.argmax()]
        varied = [level for level in self.levels if len({level[j] for j in columns}) > 1]
        wrapped = len(varied) > 2 and 2 * len(set(names)) > len(names)
        if wrapped or (self.turned and len(varied) < 2):
            # Long headers that are broken over several rows, or items under several headings.
            # Under "Real", the word "Dividend" alone would mislead.
            for k in np.flatnonzero(repeated | [wrapped and headers.is_amount(n) for n in names]):
                heading = clean(self.heading(columns[k]))
                names[k] = f"{heading}: {names[k]}" if heading else self.stacked[columns[k]]
        else:
            labels = [tuple(level[j] for level in varied) for j in columns]
            names = [label[0] for label in labels] if len(varied) == 1 else labels
        if len(set(names)) < len(names):
            raise InputError(f"{self.name} has two columns named {twice!r}. Rename or drop one.")
        return names


def _evident_mark(layout: Placement) -> str | None:
    cells = (c for row in layout.sample for j, c in enumerate(row) if j != layout.date_column)
    marks = proven_marks(cells)
    if not marks and layout.separator == "," and b'"' not in layout.data:
        return "."
    return marks.pop() if len(marks) == 1 else None
