"""What the user has said about a file."""

from __future__ import annotations

from dataclasses import dataclass

from rrr_sm.inputs.arguments import check_choice, check_count, check_flag


class Unchosen(int):
    """The default 0 of ``sheet`` and ``table``, which differs from a 0 that the user has passed."""


FIRST = Unchosen(0)


@dataclass(frozen=True)
class Options:
    """The arguments that every file of a call is read with."""

    dayfirst: bool | None = None
    sheet: int | str = FIRST
    decimal: str | None = None
    encoding: str | None = None
    date: str | None = None
    company: str | None = None
    #: In a file of dividends, ``date`` and ``company`` may name headers of the file of prices.
    headers_may_be_absent: bool = False
    table: int = FIRST

    def __post_init__(self) -> None:
        if self.dayfirst is not None:
            check_flag(self.dayfirst, "dayfirst")
        if self.decimal is not None:
            check_choice(self.decimal, "decimal", (".", ","))
        check_count(self.table, "table", 0)
