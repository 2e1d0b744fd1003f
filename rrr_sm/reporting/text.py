"""statsmodels summaries in which every name stays text, whatever the output format."""

from __future__ import annotations

import csv
import html
import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from rrr_sm.reporting.content import Report, Table

_WIDTH = 78
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
}
_SIGNED_NUMBER = re.compile(r"[-+][\d.,]+(e[-+]?\d+)?%?")


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text)


def _csv(rows: Iterable[Sequence[str]]) -> str:
    def as_text(cell: str) -> str:
        # A spreadsheet would run such a cell as a formula.
        formula = cell.lstrip().startswith(("=", "+", "-", "@"))
        return "'" + cell if formula and not _SIGNED_NUMBER.fullmatch(cell) else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([map(as_text, row) for row in rows])
    return out.getvalue()


class TextTable(SimpleTable):  # type: ignore[misc]
    """A ``SimpleTable`` of plain strings, escaped as each format needs."""

    def __init__(self, cells: list[list[str]], has_header: bool, title: str | None) -> None:
        super().__init__(cells[has_header:], headers=cells[0] if has_header else None, title=title)
        self._cells, self._has_header = cells, has_header

    def as_text(self, **_: Any) -> str:
        widths = [max(map(len, column)) for column in zip(*self._cells, strict=True)]
        gaps = max(len(widths) - 1, 1)
        gap = max(2, (_WIDTH - sum(widths)) // gaps)
        widths[0] += max(0, _WIDTH - sum(widths) - gap * (len(widths) - 1))
        lines = [
            (" " * gap).join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in self._cells
        ]
        width = len(lines[0])
        if self._has_header:
            lines.insert(1, "-" * width)
        title = [self.title.center(width).rstrip()] if self.title else []
        return "\n".join([*title, "=" * width, *map(str.rstrip, lines), "=" * width])

    def as_html(self, **_: Any) -> str:
        lines = ['<table class="simpletable">']
        if self.title:
            lines.append(f"<caption>{html.escape(self.title)}</caption>")
        for i, row in enumerate(self._cells):
            tags = ["th" if j == 0 or i < self._has_header else "td" for j in range(len(row))]
            cells = (f"<{t}>{html.escape(c)}</{t}>" for t, c in zip(tags, row, strict=True))
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        columns = len(self._cells[0])
        rows = [" & ".join(map(_latex, row)) + r" \\" for row in self._cells]
        if self._has_header:
            rows.insert(1, r"\midrule")
        title = [rf"\multicolumn{{{columns}}}{{c}}{{\textbf{{{_latex(self.title or '')}}}}} \\"]
        lines = [rf"\begin{{tabular}}{{l{'r' * (columns - 1)}}}", *(title if self.title else [])]
        lines += [r"\toprule", *rows, r"\bottomrule", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: Any) -> str:
        return _csv([[self.title], *self._cells] if self.title else self._cells)


class TextSummary(Summary):  # type: ignore[misc]
    """A ``Summary`` of ``TextTable`` objects, with a note on each line of ``extra_txt``."""

    def _notes(self) -> list[str]:
        return str(self.extra_txt or "").splitlines()

    def as_text(self) -> str:
        notes = [textwrap.fill(note, _WIDTH, subsequent_indent="  ") for note in self._notes()]
        return "\n\n".join([*(table.as_text() for table in self.tables), "\n".join(notes)])

    def as_html(self) -> str:
        notes = [f"<p>{html.escape(note)}</p>" for note in self._notes()]
        return "\n".join([*(table.as_html() for table in self.tables), *notes])

    def as_latex(self) -> str:
        tables = [table.as_latex_tabular() for table in self.tables]
        return "\n\n".join([*tables, *map(_latex, self._notes())])

    def as_csv(self) -> str:
        notes = _csv([note] for note in self._notes())
        return "\n".join([*(table.as_csv() for table in self.tables), notes])


def _text_table(table: Table) -> TextTable:
    cells = table.texts()
    if table.folded:
        pairs = [[f"{label}:", value] for label, value in cells] + [["", ""]]
        half = len(pairs) // 2
        cells = [left + right for left, right in zip(pairs[:half], pairs[half:], strict=False)]
    return TextTable(cells, table.has_header, table.title)


def as_summary(report: Report) -> Summary:
    """The report's tables, then its notes and its warnings."""
    summary = TextSummary()
    summary.tables = [_text_table(table) for table in report.tables]
    notes = [*report.notes, *(f"Warning: {warning}" for warning in report.warnings)]
    summary.add_extra_txt([" ".join(note.split()) for note in notes])
    return summary
