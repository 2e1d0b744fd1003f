"""Numbers as people and spreadsheets spell them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from rrr_sm.io.readers.spelling.text import tidy

_CODES = (
    "usd eur gbp gbx chf jpy cny rmb hkd cad aud nzd sek nok dkk pln czk huf ron rub inr krw brl "
    "mxn zar sgd twd ils mnt try thb idr myr php vnd sar aed kwd qar egp ngn pkr ars clp isk uah"
)
CURRENCY_CODES = _CODES.split()
#: What stands for no value, in lower case. A spreadsheet's errors, such as #DIV/0!, do not.
_NO_VALUE = "- -- --- . .. ... : null none nil nan na n/a n.a. n.a <na> #n/a #na #nv nd n/d n.d."
_BLANKS = {"", "#n/a n/a", "k.a.", *_NO_VALUE.split()}
_POWERS = {0: [""], -2: ["%"], 3: ["k", "tsd"], 6: ["m", "mm", "mn", "mio", "mln"]}
_POWERS |= {9: ["b", "bn", "mrd"], 12: ["t"]}
_SCALES = {word: power for power, words in _POWERS.items() for word in words}
_CURRENCY = rf"(?:us|ca?|au?|hk|nz|r|s)?\$|[€£¥₹₩₽₺₮]|zł|kč|kr\.?|{'|'.join(CURRENCY_CODES)}"
_CURRENCY_AT_AN_END = re.compile(rf"^([-+(]?) ?({_CURRENCY}) ?| ?({_CURRENCY}|p|c|¢)(\)?)$")
_PARTS = re.compile(
    r"(?P<open>\()? ?(?P<sign>[-+])? ?(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)"
    rf"(?:e(?P<power>[-+]?[0-9]{{1,4}}))? ?(?P<scale>{'|'.join(_SCALES)})"
    r"(?P<after>-)? ?(?(open)\))(?P<percent>%)?"
)
_GRAMMARS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{group}' ])(?:[0-9]{{2,3}}\2)*[0-9]{{3}})"
        rf"(?:[{mark}]([0-9]*))?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"-?[0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?")
#: Stands between the number in a workbook's cell and the unit that its format shows.
SHOWN_AS = " shown as "
_FROM_A_CELL = re.compile(
    rf"(-?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?)({SHOWN_AS}.{{1,3}})|-?[0-9]+\.[0-9]+e0"
)
_MISSING = re.compile(
    r"missing|(not |un)available|no.?data|fehlend|manquant|perdido|faltante|mancant"
    r"|\bn/?a (is|are|=)|= n/?a\b"
)
# A number that looks like a code, or any other that the sentence points to.
_CODE = re.compile(
    r"(?<![\w.])(-(\d)\2+(?:\.(?:\2+|0+))?|-9|999+(?:\.9+)?"
    r"|(?:(?<=as )|(?<=by )|(?<== ))(?:-\d+|0))"
    r"(?!\.?\d|%)"
)
_PLAIN_OR_GROUPED = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


class Numeral(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; NaN if it cannot be."""

    point: float
    comma: float
    unit: str = ""  # a currency, "%", or one of them after SHOWN_AS

    @property
    def mark(self) -> str | None:
        """The decimal mark that this spelling proves, if any."""
        return "." if math.isnan(self.comma) else "," if math.isnan(self.point) else None


def is_blank(cell: str) -> bool:
    """Whether the cell is empty, or holds a word for no value."""
    return tidy(cell).strip("$€£ ") in _BLANKS


def is_dash(cell: str) -> bool:
    """Whether the cell is what accounts write for an amount of nothing."""
    return tidy(cell).strip("$€£ ") in ("-", "--", "nil")


def parse_numeral(cell: str) -> Numeral | None:
    """Read a number with its sign, brackets, currency and scale, or give None for other text."""
    if _PLAIN.fullmatch(cell):
        value = float(cell)
        return Numeral(value, math.nan if "." in cell else value)
    if _PLAIN_OR_GROUPED.fullmatch(cell):
        return Numeral(float(cell), float(cell.replace(".", "")))
    if exact := _FROM_A_CELL.fullmatch(cell):
        value = float(exact[1] or cell)
        return Numeral(value, value, exact[2] or "")
    text, unit = tidy(cell.replace("GBp", "GBX")), ""
    if len(text) > 100:
        return None
    if text.lstrip("+-") in ("inf", "infinity", "∞"):
        return Numeral(math.inf, math.inf)
    if currency := _CURRENCY_AT_AN_END.search(text):
        unit = currency[2] or currency[3]
        text = _CURRENCY_AT_AN_END.sub(r"\1\4", text, count=1)
    parts = _PARTS.fullmatch(text)
    if not parts or (parts["scale"] and parts["percent"]):
        return None
    signs = [sign for sign in parts.group("open", "sign", "after") if sign]
    if len(signs) > 1:
        return None
    scale = parts["scale"] or parts["percent"] or ""
    power = int(parts["power"] or 0) + _SCALES[scale]
    sign = "-" if signs and signs != ["+"] else ""
    values = []
    for grammar in _GRAMMARS.values():
        digits = grammar.fullmatch(parts["digits"])
        if digits and not (digits[2] and parts["power"]):
            whole = digits[1].replace(digits[2] or " ", "")
            values.append(float(f"{sign}0{whole}.{digits[3] or 0}e{power}"))
        else:
            values.append(math.nan)
    point, comma = values
    if parts["power"] and math.isnan(comma):
        comma = point  # programs write 1.5e3 whatever the language of the cells around it
    if math.isnan(point) and math.isnan(comma):
        return None
    return Numeral(point, comma, "%" if scale == "%" else unit)


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some of ``cells`` cannot be read without."""
    numerals = filter(None, map(parse_numeral, cells))
    return {mark for numeral in numerals if (mark := numeral.mark)}


def declared_missing(remarks: str) -> list[float]:
    """The numbers, such as -99.99, that a file's remarks say stand for no value."""
    # A sentence may run on into a line that begins in lower case.
    lines = map(tidy, re.sub(r"\n(?=[a-z]+ )", " ", remarks).splitlines())
    return [
        float(code) for line in filter(_MISSING.search, lines) for code, _ in _CODE.findall(line)
    ]
