"""A file's texts: the one of a plain file, the sheets of a workbook, the members of an archive."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Text:
    """UTF-8 text with plain line ends."""

    data: bytes
    guessed_encoding: str | None = None
    #: Whether it was made from typed cells, so that it has tabs and exact numbers.
    from_cells: bool = False
    #: Whether a workbook counts its days from 1904, as Excel for the Mac did.
    from_1904: bool = False


@dataclass(frozen=True)
class Part:
    """A text that is only read if it is needed."""

    read: Callable[[], Text]
    name: str = ""
    hidden: bool = False
    #: What a message calls it.
    noun: str = "sheet"
