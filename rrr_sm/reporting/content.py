"""What results have to say, as numbers and sentences that are not yet laid out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from typing import TYPE_CHECKING, Literal, TypeAlias

import pandas as pd

from rrr_sm.reporting.formats import NUMBER, PLAIN, Format

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rrr_sm.reporting.sheets import Book, Live

#: The parts of a page or a workbook that hold tables.
Section: TypeAlias = Literal["methods", "sensitivity", "inputs", "assumptions"]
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
    #: Where a page or a workbook puts the table. A summary keeps the order that it is given.
    section: Section = "methods"
    #: Whether the last row is the result of the others, and so stands out.
    total: bool = False

    @classmethod
    def of_facts(
        cls,
        title: str | None,
        facts: Mapping[str, Fact],
        folded: bool = False,
        section: Section = "methods",
    ) -> Table:
        """A list of labelled values."""
        pairs = [fact if isinstance(fact, tuple) else (fact, PLAIN) for fact in facts.values()]
        frame = pd.DataFrame([value for value, _ in pairs], list(facts), ["value"], dtype=object)
        return cls(title, frame, [style for _, style in pairs], False, folded, section)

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
    """Everything in a summary. The first table holds the answer, and the first note explains it."""

    title: str
    tables: Sequence[Table]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def with_warnings(self, more: Iterable[object]) -> Report:
        """The same report with further warnings, each once."""
        return replace(self, warnings=list(dict.fromkeys([*self.warnings, *map(str, more)])))


@dataclass(frozen=True)
class Answer:
    """The figure that a reader came for, which a page shows large and first."""

    #: Such as "Cost of equity".
    label: str
    #: Companies by ``estimate``, ``lower`` and ``upper``, and perhaps ``date``, as text.
    frame: pd.DataFrame
    style: Format
    #: A sentence or two on what the figure is, for a reader who does not know the method.
    meaning: str = ""


@dataclass(frozen=True)
class Chart:
    """A figure that is drawn only when a report is written."""

    draw: Callable[[], Figure]
    #: A sentence that says what it shows.
    caption: str


class Later:
    """Tables that take long, and so are made only when a report first asks for them."""

    def __init__(self, make: Callable[[], Iterable[Table]]) -> None:
        self._made = cache(lambda: list(make()))

    def __iter__(self) -> Iterator[Table]:
        return iter(self._made())


@dataclass(frozen=True)
class Origin:
    """Where data came from. ``asdict`` makes it plain data to save, and ``+`` joins two."""

    #: Absolute paths, or the names of open files. A report shows only their last part.
    files: Sequence[str] = ()
    #: What was taken from each file.
    notes: Sequence[str] = ()
    #: The warnings that reading them gave.
    warnings: Sequence[str] = ()

    def __add__(self, other: Origin) -> Origin:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Origin(*(tuple(dict.fromkeys([*mine, *theirs])) for mine, theirs in pairs))


@dataclass(frozen=True)
class Details:
    """What a page or a workbook holds beyond the summary."""

    #: Stands in for the summary's first table. Without it, that table comes first as it is.
    answer: Answer | None = None
    charts: Sequence[Chart] = ()
    #: Each follows the summary's tables of its section.
    tables: Sequence[Table] | Later = ()
    origin: Origin = Origin()
    #: What the method cannot do, a sentence or two each.
    limits: Sequence[str] = ()
    #: Adds the assumptions and sheets of live formulas to a workbook.
    live_sheets: Callable[[Book, float], Live] | None = None


def interval_headers(alpha: float) -> list[str]:
    """The headings of an interval's ends, as statsmodels writes them."""
    return [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
