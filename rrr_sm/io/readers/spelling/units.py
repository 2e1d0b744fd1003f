"""What a header says of its numbers: their unit, their basis and the span that they cover."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from rrr_sm.io.readers.spelling.numerals import CURRENCY_CODES
from rrr_sm.io.readers.spelling.text import words

TRAILING, TO_DATE = "a trailing year's total", "a total for the year to date"
_SCALES = {
    0.01: "cent cents ct cts pence p gbx zac",
    1e3: "thousand thousands k 000 000s tsd teur tausend milliers miles",
    1e6: "million millions m mm mn mil mln mio meur millionen millones milioni",
    1e9: "billion billions bn bil mrd",
}
_SCALE_OF = {word: scale for scale, said in _SCALES.items() for word in said.split()}
_CURRENCY_OF = {
    **{code: code for code in CURRENCY_CODES},
    **dict.fromkeys(["gbx", "pence", "p", "pounds"], "gbp"),
    **dict.fromkeys(["euro", "euros", "teur", "meur"], "eur"),
    "dollars": "dollars",
    "zac": "zar",
}
_DOLLARS = {"dollars", "usd", "cad", "aud", "nzd", "hkd", "sgd", "twd", "mxn", "brl"}
_SIGNS = str.maketrans({"$": " dollars ", "€": " eur ", "£": " gbp ", "¢": " cents "})
_UNIT_WORDS = {*_CURRENCY_OF, *_SCALE_OF, "in", "en", "us"}
_PER_SHARE = (
    r"per (common |ordinary )?share|(je|pro) aktie|par action|por accion|per azione|por acao"
    r"|per aandeel|per aktie|na akcje"
)
_PERCENT = r"%|percent|percentage|pct"
_SPANS = {
    TRAILING: r"ttm|ltm|(trailing|rolling|last) (12|twelve) ?(months?|m)|trailing( year| annual)?"
    r"|12 ?m(onths?)?|annual(i[sz]ed)?|indicated",
    TO_DATE: r"f?ytd|year to date|cumulative",
}
_QUALIFIERS = re.compile(
    rf"(?<!\S)({'|'.join([_PER_SHARE, _PERCENT, *_SPANS.values()])})(?!\S)",
)
_ONE_SHARE = rf"{_PER_SHARE}|dps|bvps|eps(\w\wq)?|bkvlps|close|prc|(share|stock) price"
_ALL_SHARES = (
    r"total(?! (dividend|return)\b)|equity|funds|reserves|eigenkapital|propres|profit|turnover"
    r"|net (income|assets|sales|loss)|market (cap\w*|value)"
)
# A title is prose, in which only a set phrase counts.
_HEADING = re.compile(
    r"(?i:(?:[$€£]|\b[a-z]{3} )?\bin (?:[$€£] ?|[a-z]{3} )?(?:thousands|millions|billions|pence"
    r"|cents)\b|[$€£] ?(?:['’]?000s?|m|k|bn)\b|\bcurrency(?: in|:)? [a-z]{3}\b|\bin (?:%|percent)"
    r"|(?<!\d )(?<!\d)(?:%|percent|percentage) of\b)"
    r"|\bin GB[pX]\b|\bT(?:EUR|€)"
)


@dataclass(frozen=True)
class Unit:
    """What is stated of a column's numbers. None is what nothing states."""

    #: 0.01 for cents and 1000 for thousands. A currency without a scale has None.
    scale: float | None = None
    currency: str | None = None
    per_share: bool | None = None
    #: ``TRAILING`` or ``TO_DATE``, for an amount that is not that of the row's own period.
    span: str | None = None
    percent: bool = False

    def under(self, heading: Unit) -> Unit:
        """This unit, completed by that of a heading above the column."""
        # Accounts "in thousands" give amounts per share in the currency itself.
        per_share = heading.per_share or None if self.per_share is None else self.per_share
        applies = heading.scale and per_share is not (heading.scale > 1)
        return Unit(
            self.scale or (heading.scale if applies else None),
            self.currency or heading.currency,
            per_share,
            self.span or heading.span,
            self.percent or (heading.percent and not (self.currency or self.per_share)),
        )

    def other_currency(self, other: Unit) -> bool:
        """Whether the two are known to differ in currency. The sign $ fits any dollar."""
        both = {self.currency, other.currency}
        return len(both - {None}) == 2 and not ("dollars" in both and both <= _DOLLARS)

    def __str__(self) -> str:
        scale = {0.01: "hundredths", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
        basis = {True: "per share", False: "in total", None: None}[self.per_share]
        currency = self.currency and self.currency.upper().replace("DOLLARS", "$")
        return " ".join(filter(None, [currency, scale.get(self.scale or 1), basis])) or "not stated"


def _words(text: str) -> tuple[list[str], set[str]]:
    """All the words, and those that are units. So is a lone letter, in brackets or by money."""
    said = words(text.replace("GBp", "gbx").replace("ZAc", "zac").translate(_SIGNS))
    found = set(said) & _UNIT_WORDS
    marked = found & _CURRENCY_OF.keys() - {"p"} or re.search(r"[(\[]", text)
    return said, {word for word in found if marked or len(word) > 1}


def without_units(header: str) -> list[str]:
    """The words of a header, less those that give its unit, its basis or its span."""
    said, units = _words(header)
    return [word for word in _QUALIFIERS.sub(" ", " ".join(said)).split() if word not in units]


def is_unit(label: str) -> bool:
    """Whether a label such as "(USD m)" only gives a unit."""
    return set(without_units(label)) <= _UNIT_WORDS


@lru_cache(maxsize=2**12)
def unit_of(header: str) -> Unit:
    """What a header states."""
    said, units = _words(header[:300])

    def says(pattern: str) -> bool:
        return bool(re.search(rf"(?<!\S)({pattern})(?!\S)", " ".join(said)))

    scale = next((_SCALE_OF[word] for word in said if word in units and word in _SCALE_OF), None)
    currencies = [_CURRENCY_OF[word] for word in said if word in units and word in _CURRENCY_OF]
    total = says(_ALL_SHARES) or (scale or 1) > 1
    return Unit(
        scale,
        min(currencies, key="dollars".__eq__, default=None),
        True if says(_ONE_SHARE) or scale == 0.01 else False if total else None,
        next((span for span, pattern in _SPANS.items() if says(pattern)), None),
        says(_PERCENT),
    )


@lru_cache(maxsize=2**8)
def unit_of_heading(text: str) -> Unit:
    """What a title, or the heading of a section, states of the columns below it."""
    each = re.search(r"(?i)^.{0,40}per (common )?share", text) and "except" not in text.lower()
    unit = unit_of(" ".join(_HEADING.findall(text[:5000])))
    return replace(unit, per_share=bool(each) or None, span=None)
