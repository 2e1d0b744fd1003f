"""What results have to say, as numbers and sentences that are not yet laid out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import pandas as pd

from rrr_sm.reporting.formats import NUMBER, PLAIN, Format

#: Text, a number to be shown plainly, or a number and its format.
Fact: TypeAlias = str | float | tuple[float, Format]


@dataclass(frozen=True)
class Table:
    """A titled DataFrame. A cell is a number, NaN (not available), text, or None (blank)."""

    title: str | None
    frame: pd.DataFrame
    #: One format for all numbers, a mapping by column (``NUMBER`` for the rest), or one per row.
    formats: Format | Mapping[str, Format] | Sequence[Format] = NUMBER
    #: False for a list of labelled values, whose one column needs no heading.
    has_header: bool = True
    #: Whether text output folds that list into two halves, side by side.
    folded: bool = False

    @classmethod
    def of_facts(cls, title: str | None, facts: Mapping[str, Fact], folded: bool = False) -> Table:
        """A list of labelled values."""
        pairs = [fact if isinstance(fact, tuple) else (fact, PLAIN) for fact in facts.values()]
        frame = pd.DataFrame([value for value, _ in pairs], list(facts), ["value"], dtype=object)
        return cls(title, frame, [style for _, style in pairs], False, folded)

    def cells(self) -> list[list[tuple[object, Format]]]:
        """Each row's values, with their formats."""
        formats, (height, width) = self.formats, self.frame.shape
        if isinstance(formats, Mapping):
            grid = [[formats.get(column, NUMBER) for column in self.frame.columns]] * height
        else:
            by_row = [formats] * height if isinstance(formats, Format) else formats
            grid = [[style] * width for style in by_row]
        rows = zip(self.frame.to_numpy(object).tolist(), grid, strict=True)
        return [list(zip(values, styles, strict=True)) for values, styles in rows]

    def texts(self) -> list[list[str]]:
        """The header, if there is one, and each row under its label, as they are to be read."""
        header = ["", *map(str, self.frame.columns)]
        rows = zip(self.frame.index, self.cells(), strict=True)
        body = [[str(label), *(_text(*cell) for cell in row)] for label, row in rows]
        return [header, *body] if self.has_header else body


def _text(value: object, style: Format) -> str:
    if isinstance(value, float | Real):
        return style(float(value))
    return "" if value is None else str(value)


@dataclass(frozen=True)
class Report:
    """Everything in a summary. The first table holds the answer."""

    title: str
    tables: Sequence[Table]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def interval_headers(alpha: float) -> list[str]:
    """The headings of an interval's ends, as statsmodels writes them."""
    return [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
