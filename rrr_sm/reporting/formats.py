"""How a number is shown, as text and in a workbook."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Format:
    """One way to show numbers. Called on a number, it gives the text."""

    spell: Callable[[float], str]
    #: The same as a spreadsheet's number format.
    workbook: str

    def __call__(self, value: float) -> str:
        return "n/a" if value != value else self.spell(value)


def decimals(places: int, *, grouped: bool = False) -> Format:
    """A fixed number of decimals, with commas between thousands if ``grouped``."""
    text, whole = ("{:,", "#,##0") if grouped else ("{:", "0")
    return Format(f"{text}.{places}f}}".format, f"{whole}.{'0' * places}".rstrip("."))


def _number(value: float) -> str:
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e7 else f"{value:.3e}"


def _percent(value: float) -> str:
    return f"{value:.2%}" if abs(value) < 1e4 else f"{100 * value:.2e}%"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.4g}".rstrip(".")


#: Four decimals, or an exponent where those would hide the value.
NUMBER = Format(_number, "0.0000")
PERCENT = Format(_percent, "0.00%")
#: Money in an unknown unit: four digits, or whole units from a thousand up.
AMOUNT = Format(_amount, "[>=1000]#,##0;[<=-1000]-#,##0;0.00")
#: As few digits as the number needs, for counts and settings.
PLAIN = Format(lambda value: f"{value:.0f}" if value % 1 == 0 else f"{value:g}", "General")


def workbook_code(value: float, style: Format) -> str:
    """The spreadsheet's number format, with more digits where the usual ones would hide a value."""
    if 0 < abs(value) < 1e-3 and "e-" in style(value):
        return "0.000E+00"
    return "0.0000" if style is AMOUNT and 0 < abs(value) < 0.1 else style.workbook
