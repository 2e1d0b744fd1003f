"""What a header says of its numbers: their unit, their basis and the span that they cover."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

from rrr_sm.io.readers.spelling.numerals import CURRENCY_CODES
from rrr_sm.io.readers.spelling.text import words

TRAILING, TO_DATE = "a trailing year's total", "a total for the year to date"
FORECAST = "a forecast"
_SCALES = {
    0.01: "cent cents ct cts c cps usc pence p gbx zac ila agorot centimes centimos centavos "
    "centesimi rappen rp ore sen paise",
    1e3: "thousand thousands k 000 000s tsd tausend milliers miles migliaia tys тыс",
    1e5: "lakh lakhs",
    1e6: "million millions m mm mn mil mln mio millionen millones milioni млн",
    1e7: "crore crores cr",
    1e9: "billion billions b bn bil mrd mld млрд",
}
_SCALE_OF = {word: scale for scale, said in _SCALES.items() for word in said.split()}
_CURRENCY_OF = {
    **{code: code for code in [*CURRENCY_CODES, "dollars", "kr", "yen"]},
    **dict.fromkeys(["gbx", "pence", "p", "pounds", "sterling"], "gbp"),
    **dict.fromkeys(["euro", "euros"], "eur"),
    **dict.fromkeys(["zac", "rand"], "zar"),
    **dict.fromkeys(["ila", "agorot"], "ils"),
    **dict.fromkeys(["kronor", "kroner"], "kr"),
    **{"dollar": "dollars", "yuan": "cny"},
    **{"rmb": "cny", "usc": "usd", "zł": "pln", "kc": "czk", "rs": "inr", "rm": "myr"},
}
#: A sign that several currencies share, with those currencies.
_SHARED_SIGNS = {
    "dollars": {"usd", "cad", "aud", "nzd", "hkd", "sgd", "twd", "mxn", "brl", "ars", "clp"},
    "kr": {"sek", "nok", "dkk", "isk"},
    "yen": {"jpy", "cny"},
}
_SIGNS = str.maketrans(
    {"$": " dollars ", "€": " eur ", "£": " gbp ", "¢": " cents ", "¥": " yen ", "₹": " inr "}
)
_MONEY = "|".join([*CURRENCY_CODES, "kr", "[$€£]"])
# Units that are written as one word, such as TEUR, EURm and US$, and what parts them.
_RESPELLINGS = {
    "GBp": "gbx",
    rf"(?i)\bt({_MONEY})(?![a-z])": r"k \1",
    rf"(?i)\b([km])({_MONEY})(?![a-z])": r"\1 \2",
    rf"(?i)\b({_MONEY})(k|m|mn|bn)\b": r"\1 \2",
    r"(?i)\b(us|ca|au|nz|hk)(?: ?\$| (?=cents))": r" \1d ",
    r"\bC\$": " cad ",
    r"\bA\$": " aud ",
    r"(?i)/ ?(share|sh)\b": " per share",
    r"(?i)\bjahres(?=divid)": "annual ",
}
_UNIT_WORDS = {*_CURRENCY_OF, *_SCALE_OF, "in", "en", "us"}
# These are tickers too. As lone letters do, they count only in brackets or beside a currency.
_NEED_A_MARK = {"cps", "rp", "ore", "sen", "cr", "kr", "kc", "rs", "rm", "rand", "sterling", "try"}
_PER_SHARE = (
    r"per (common |ordinary )?(share|unit)|(je|pro) aktie|par action|por accion|per azione"
    r"|por acao|per aandeel|per aktie|na akcje"
)
_PERCENT = r"%|per ?cent(age)?|pct|prozent|pour ?cent(age)?|por ?ciento|procent|bps|basis points"
_A_YEAR = (
    r"((12|twelve) ?(months?|m|mo|monate|mois|meses|mesi)( glissants)?|(4|four) ?(quarters?|q)"
    r"|52 ?(weeks?|w|wk)|1 ?(year|yr?))"
)
_SPANS = {
    TRAILING: rf"ttm|ltm|[tld](12m?|4q)|((trailing|rolling|last|past|letzte|ultimos) )?{_A_YEAR}"
    r"( sum)?|(trailing|rolling)( year| annual)?|(past|per) (year|annum)|p a|yearly|jahrlich"
    r"|ann?u[ae]l(le|e|i[sz]ed)?|indicated",
    TO_DATE: r"f?ytd|year to date|cum|cumul(ative|ated|e)?|accumulated|kumuliert|acumulad[oa]s?"
    r"|running total",
    FORECAST: r"forward|fwd|ntm|forecast|est|estimated?|expected|consensus|budget",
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
    rf"|\bin (?:GBp|{'|'.join(CURRENCY_CODES).upper()})\b|\b[TMk](?:EUR|SEK|NOK|DKK|CHF|USD|€)"
)
_SCALE_OF_SHARES = re.compile(
    r"(?i)\bshares,? (?:which )?(?:are )?(?:\w+ed )?in (thousands|millions)"
)
_HEADING_OF_A_SPAN = re.compile(
    r"(?im)^(?!.*(?:yield|return|\d{4}))[^\d\n]*\b([tl]tm|ytd|year.to.date|trailing \w+ months)\W*$"
)
_HEADING_OF_RATIOS = re.compile(
    r"(?im)common.size|^growth\W*(yoy\W*)?$|^(?!.*(margin|yield|rate|return))[^\d\n]*%\W*$"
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
        one, two = (_SHARED_SIGNS.get(u.currency or "", {u.currency}) for u in (self, other))
        return bool(self.currency and other.currency) and one.isdisjoint(two)

    def __str__(self) -> str:
        scale = {0.01: "hundredths", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
        scale |= {1e5: "lakhs", 1e7: "crores"}
        basis = {True: "per share", False: "in total", None: None}[self.per_share]
        currency = self.currency and self.currency.upper().replace("DOLLARS", "$")
        return " ".join(filter(None, [currency, scale.get(self.scale or 1), basis])) or "not stated"


@lru_cache(maxsize=2**12)
def _words(text: str) -> tuple[list[str], set[str]]:
    """All the words, and those that are units."""
    for old, new in _RESPELLINGS.items():
        text = re.sub(old, new, text)
    said = words(text.translate(_SIGNS))
    found = set(said) & _UNIT_WORDS
    sure = {word for word in found - _NEED_A_MARK if len(word) > 1}
    return said, found if sure & _CURRENCY_OF.keys() or re.search(r"[(\[]", text) else sure


def without_units(header: str) -> list[str]:
    """The words of a header, less those that give its unit, its basis or its span."""
    said, units = _words(header)
    # The "in" of "Shares in issue" leads to no unit.
    leads = any(a == "in" and (b in units or _QUALIFIERS.match(b)) for a, b in pairwise(said))
    units = units if leads else units - {"in"}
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
        min(currencies, key=_SHARED_SIGNS.__contains__, default=None),
        True if says(_ONE_SHARE) or scale == 0.01 else False if total else None,
        next((span for span, pattern in _SPANS.items() if says(pattern)), None),
        says(_PERCENT),
    )


@lru_cache(maxsize=2**8)
def unit_of_heading(text: str, *, of_accounts: bool, of_shares: bool) -> Unit:
    """What a title, or the heading of a section, states of the columns below it."""
    text = text[:5000]
    if (shares := _SCALE_OF_SHARES.search(text)) and of_shares:
        return Unit(_SCALE_OF[shares[1].lower()])
    if of_shares and re.search(r"(?i)except (for )?(the )?(number of )?shares?\b", text):
        return Unit(1.0)
    each = re.search(r"(?i)^.{0,40}per (common )?share", text) and "except" not in text.lower()
    unit = unit_of(" ".join(_HEADING.findall(_SCALE_OF_SHARES.sub("", text))))
    percent = unit.percent or (of_accounts and bool(_HEADING_OF_RATIOS.search(text)))
    span = unit_of(" ".join(_HEADING_OF_A_SPAN.findall(text))).span
    return replace(unit, per_share=bool(each) or None, span=span, percent=percent)
