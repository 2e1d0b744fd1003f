"""A summary and its details, put in the order in which a page or a workbook shows them."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from rrr_sm import __version__
from rrr_sm.reporting.content import Details, Report, Section, Table, interval_headers


@dataclass(frozen=True)
class Document:
    """Everything in a full report."""

    report: Report
    details: Details
    #: The intervals' level is 1 - alpha.
    alpha: float

    @property
    def band(self) -> str:
        """Such as "95% band"."""
        return f"{100 * (1 - self.alpha):g}% band"

    @property
    def answer_headers(self) -> dict[str, str]:
        """The heading of each column that an answer may have."""
        ends = {"lower": f"{self.band} from", "upper": f"{self.band} to"}
        return {"estimate": "estimate", "std_err": "std err", **ends, "date": "date"}

    @property
    def answer_table(self) -> Table:
        """The answer as a table, with a row for each company."""
        answer, headers = self.details.answer, self.answer_headers
        if answer is None:
            return self._readable(self.report.tables[0])
        frame = answer.frame[[name for name in headers if name in answer.frame]]
        return Table(answer.label, frame.rename(columns=headers), answer.style)

    def tables(self, section: Section) -> list[Table]:
        """The tables of one section, those of the summary first."""
        tables = [*self.report.tables[1:], *self.details.tables]
        return [
            self._readable(table)
            for table in tables
            if table.section == section and len(table.frame)
        ]

    @property
    def meaning(self) -> str:
        """What the answer is, to stand beside it."""
        answer = self.details.answer
        return answer.meaning if answer else next(iter(self.report.notes), "")

    @property
    def notes(self) -> list[str]:
        """The summary's notes, without those that have a place of their own."""
        elsewhere = {*self.details.limits, self.meaning}
        return [note for note in self.report.notes if note not in elsewhere]

    @property
    def sources(self) -> str:
        """A sentence that names the files, without their folders, since reports are handed on."""
        names = [os.path.basename(file) for file in self.details.origin.files]
        if not names:
            return "The data were passed in from Python, so no file is on record."
        return f"The data were read from {', '.join(names)}."

    @property
    def warnings(self) -> Sequence[str]:
        """Each warning once, from reading the files to computing the report."""
        return list(dict.fromkeys([*self.details.origin.warnings, *self.report.warnings]))

    @property
    def alert(self) -> str:
        """A sentence to stand beside the answer if there were warnings."""
        count = len(self.warnings)
        if count > 1:
            return f"{count:,} warnings were raised. Read them before you rely on the answer."
        return "One warning was raised. Read it before you rely on the answer." if count else ""

    @property
    def credit(self) -> str:
        """What wrote the report, and when."""
        return f"Written on {datetime.date.today()} with rrr_sm {__version__}."

    def with_notes(self, more: Sequence[str]) -> Document:
        """The same document with further notes after the summary's own."""
        return replace(self, report=replace(self.report, notes=[*self.report.notes, *more]))

    def _readable(self, table: Table) -> Table:
        """With words over an interval's ends, for readers who do not know statsmodels."""
        lower, upper = interval_headers(self.alpha)
        ends = {lower: self.answer_headers["lower"], upper: self.answer_headers["upper"]}
        formats = table.formats
        if isinstance(formats, Mapping):
            formats = {ends.get(column, column): style for column, style in formats.items()}
        return replace(table, frame=table.frame.rename(columns=ends), formats=formats)
