"""What the header of a column says that it holds."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from rrr_sm.io.readers.spelling.text import fold, words
from rrr_sm.io.readers.spelling.units import without_units
from rrr_sm.io.readers.spelling.vocabulary import DATE_PARTS, HEADERS

_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_CHANGES_THE_MEANING = re.compile(r"yield|growth|ratio|change|return|margin|before|pre.?tax")
# As in "Profit/(loss) for the year" and "Net (liabilities)/assets".
_OR_ITS_OPPOSITE = re.compile(
    r"/ ?\(?(loss|deficit|liabilities)\)?|\(?\b(loss|deficit|liabilities)\)? ?/", re.IGNORECASE
)


class Meaning(NamedTuple):
    """A header's role, and its rank among the headers of that role: the lowest is preferred."""

    role: str
    rank: int = 0


_MEANINGS = {
    "".join(words(header)): Meaning(role, rank)
    for role, groups in HEADERS.items()
    for rank, group in enumerate(groups)
    for header in group.split(",")
}


@lru_cache(maxsize=2**15)
def meaning(header: str) -> Meaning | None:
    """The role of a header, whatever its case, accents, numbering, unit and span."""
    if len(header) > 100:
        return None
    header = _OR_ITS_OPPOSITE.sub(" ", re.sub(r"^\s*\d\d?\. ", "", header)).replace("&", " and ")
    for text in header, _BRACKETS.sub(" ", header):
        if found := _look_up(words(text)) or _look_up(without_units(text)):
            dropped = fold(" ".join(_BRACKETS.findall(header))) if text != header else ""
            if found.role in ("date", "company"):
                return Meaning("other") if "%" in text else found
            if _CHANGES_THE_MEANING.search(dropped):
                return Meaning("other")
            adjusted = found.role == "price" and says_adjusted(dropped)
            return Meaning("adjusted") if adjusted else found
    return None


def _look_up(said: list[str]) -> Meaning | None:
    # A last letter on its own is a ticker: "dividend_A" is not the Czech "dividenda".
    return None if len(said) > 1 and len(said[-1]) == 1 else _MEANINGS.get("".join(said))


def role(header: str) -> str | None:
    """The role alone."""
    found = meaning(header)
    return found.role if found else None


def is_amount(header: str) -> bool:
    """Whether a header is known to stand over numbers."""
    return role(header) not in (None, "date", "company", "kind", "currency")


def date_rank(header: str) -> int | None:
    """How surely a header names the rows' dates, lowest first; None if it does not."""
    found = meaning(header)
    if found:
        return found.rank if found.role == "date" else None
    return 9 if {"date", "datum", "fecha"} & set(words(header[:100])) else None


def date_part(header: str) -> str | None:
    """Whether a header is a word for "day", "month" or "quarter"."""
    names = DATE_PARTS.items()
    return next((part for part, known in names if fold(header) in fold(known).split(", ")), None)


def may_be_dividends(header: str, *, extra: bool) -> bool:
    """Whether an unknown header speaks of dividends paid or, if ``extra``, of special ones."""
    text = fold(header)
    if _CHANGES_THE_MEANING.search(text) or re.search(
        "%|ttm|annual|trailing|payable|received|income|cover|rendite", text
    ):
        return False
    special = re.search("special|extra|sonder|exception|interim|final", text)
    return bool(
        re.search(r"divid|\bdiv\b|dvd|payout|(owner|member|holder)\S* (draw|distrib)", text)
        and (special or not extra)
    )


def may_be_capital(header: str) -> bool:
    """Whether an unknown header speaks of money that the owners put in."""
    text = fold(header[:100])
    flow = re.search(r"\bissu(e|ance) of|proceeds|contribut|introduced|injection|raised", text)
    other = re.search("debt|loan|bond|note|cost|pension|margin|sale of|dispos|charit|option", text)
    return bool(flow and not other and re.search("share|stock|equity|capital|owner|member", text))


def says_adjusted(text: str) -> bool:
    """Whether a title or a remark says that prices allow for dividends."""
    claim = r"adjusted for [\w ,&]{0,30}dividend|dividends?[- ](adjusted|reinvested)"
    return any(
        re.search(claim, sentence) and not re.search(r"\b(not?|un-?adjusted|non)\b|n't", sentence)
        for sentence in re.split(r"[.\n]", text.lower())
    )


def split_company(header: str) -> tuple[str, str] | None:
    """The company and the rest of a header such as "JNJ Adj Close" or "dividend_JNJ"."""
    text = header[:100]
    cuts = list(re.finditer(r"[\s_.:,()\[\]'/-]+", text))
    pairs = [(text[: cut.start()], text[cut.end() :]) for cut in cuts]
    both_ways = [*pairs, *((right, left) for left, right in pairs)]
    # The fewest words for the company, so that "Adj" stays with "Close".
    for company, rest in sorted(both_ways, key=lambda pair: len(words(pair[0]))):
        if words(company) and is_amount(rest) and role(rest) != "amount":
            return company.strip(" ()[]',"), rest
    return None
