"""What the header of a column says that it holds."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from rrr_sm.io.readers.spelling.text import fold, words
from rrr_sm.io.readers.spelling.units import without_units
from rrr_sm.io.readers.spelling.vocabulary import DATE_PARTS, HEADERS, PERMANENT_NUMBERS

_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_CHANGES_THE_MEANING = re.compile(
    r"yield|growth|ratio|change|return|margin|before|pre.?tax|yoy|beginning|opening|(share|%) of"
)
# As in "Profit/(loss) for the year" and "Net (liabilities)/assets".
_OR_ITS_OPPOSITE = re.compile(
    r"/ ?[-(]?(loss|deficit|liabilities|fehlbetrag)\)?|(?<=income)loss|(?<=profit) or loss|"
    r"\(?\b(loss|deficit|liabilities)\)? ?/",
    re.IGNORECASE,
)


# Words that an item of the accounts may have or lack, and still be the same item.
_FILLERS = re.compile(
    r"\b(totale?|totaal|summ[ea]|sum|gesamt|group|consolidated|less|the|of|for|from|at|and|or|year"
    r"|period|end|closing|common|des?|du|del|la|l|d|financial(?= year| period)"
    r"|(ordinary|cash)(?= share| dividend| distribution)|proceeds(?=.* (issu|share|stock))"
    r"|payments?(?= of| for))\b"
)
_SYNONYMS = {
    **dict.fromkeys(["stockholder", "shareowner", "unitholder"], "shareholder"),
    **dict.fromkeys(["member", "partner", "proprietor"], "owner"),
    "stock": "share",
    "issuance": "issue",
    "taxation": "tax",
    "taxe": "tax",
}
# As in "Equity attributable to owners of Oak plc" and "Total equity at 31 December".
_OWNERS = re.compile(
    r"(?i)\b(attributable|available|paid) to "
    r"(?!.*(non|nci|minor|prefer|hybrid|other|particip|bond)).*"
)
_AT_THE_END = re.compile(r"(?i)\b(as )?at (3[01] \w+|\w+ 3[01])$")
_NAMED_FIRM = re.compile(r"(?i)(?<=^total )(?!.*liabilit).* (inc|corp\w*|co\w*|plc|ltd|llc)\b\.?")
_LOOSE_ROLES = (
    "book_value earnings loss revenue turnover dividend part capital_raised issues buybacks gains"
)
_SPLIT_WORDS = {"split", "share", "factor", "ratio", "coef", "coeff", "multiplier", "adjustment"}
_HARMLESS = (
    "gross net cash ordinary regular paid declared amount total adj adjusted unadjusted split "
    "splits for ex date note quarterly monthly interim final common share per brutto brut bruto "
    "and special including incl loss deficit restated audited unaudited netto neto nominal local "
    "currency actual raw as reported class of by on if any period quarter bereinigt ordinaire "
    "francs swiss canadian australian"
)


class Meaning(NamedTuple):
    """A header's role, and its rank among the headers of that role: the lowest is preferred."""

    role: str
    rank: float = 0


def _gist(said: list[str]) -> frozenset[str]:
    """The words that matter in the name of an item, whatever their order and number."""
    stems = (word.removesuffix("s") for word in _FILLERS.sub("", " ".join(said)).split())
    return frozenset(_SYNONYMS.get(stem, stem) for stem in stems if stem)


_KNOWN = [
    (words(header), Meaning(role, rank))
    for role, groups in HEADERS.items()
    for rank, group in enumerate(groups)
    for header in group.split(",")
]
_MEANINGS = {"".join(said): found for said, found in _KNOWN}
# These could be other items too, so they count only as they are listed.
_VAGUE = [{"income"}, {"share", "payment"}, {"share", "equity"}, {"share", "sale"}]
# A header in other words ranks just after the one that it resembles.
_GISTS = {
    _gist(said): found._replace(rank=found.rank + 0.5)
    for said, found in _KNOWN
    if found.role in _LOOSE_ROLES.split() and _gist(said) not in _VAGUE
}


@lru_cache(maxsize=2**15)
def meaning(header: str) -> Meaning | None:
    """The role of a header, whatever its case, accents, numbering, unit, span and wording."""
    if len(header) > 120:
        return None
    header = _OR_ITS_OPPOSITE.sub(" ", re.sub(r"^\s*(\d\d?|[A-H]|[IVX]+)\. ", "", header))
    header = header.replace("&", " and ")
    for text in header, _BRACKETS.sub(" ", header):
        if found := _look_up(words(text)) or _look_up(without_units(text)) or _resembled(text):
            dropped = fold(" ".join(_BRACKETS.findall(header))) if text != header else ""
            if found.role in ("date", "company"):
                return Meaning("other") if "%" in text else found
            if _CHANGES_THE_MEANING.search(dropped) and "%" not in dropped:
                return Meaning("other")
            adjusted = found.role == "price" and says_adjusted(dropped)
            return Meaning("adjusted") if adjusted else found
    return None


def _look_up(said: list[str]) -> Meaning | None:
    # A last letter on its own is a ticker: "dividend_A" is not the Czech "dividenda".
    return None if len(said) > 1 and len(said[-1]) == 1 else _MEANINGS.get("".join(said))


def _resembled(text: str) -> Meaning | None:
    """The meaning of a header that is not listed, but is worded like one that is."""
    text = _NAMED_FIRM.sub("", _AT_THE_END.sub("", _OWNERS.sub(r"\1 to shareholders", text)))
    said = without_units(text)
    if len(said) < 2 or len(said[-1]) == 1:
        return None
    gist = _gist(said)
    if "split" in gist and gist <= _SPLIT_WORDS:
        return Meaning("splits", 1)
    # A net book value is that of a machine or a building.
    return _GISTS.get(gist) or (None if "book" in gist else _GISTS.get(gist - {"net"}))


def unknown_remark(header: str) -> str:
    """The part of a header that may change its meaning, and is not understood."""
    for remark in _BRACKETS.findall(header):
        said = {word for word in without_units(remark) if len(word) > 1 and not word.isdecimal()}
        if said - {*_HARMLESS.split()} and not remark.isupper():  # capitals are a ticker
            return str(remark)
    return (
        "rate" if "dividend rate" in " ".join(words(header)) else ""
    )  # of one payment, or of a year


def role(header: str) -> str | None:
    """The role alone."""
    found = meaning(header)
    return found.role if found else None


def is_amount(header: str) -> bool:
    """Whether a header is known to stand over numbers."""
    return role(header) not in (None, "date", "company", "kind", "currency")


def is_permanent(header: str) -> bool:
    """Whether a header stands over numbers that stay with a company, unlike its ticker."""
    return " ".join(words(header[:100])) in PERMANENT_NUMBERS.split(", ")


def date_rank(header: str) -> float | None:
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
        re.search(
            r"divid|\bdiv\b|dvd|payout|^special$|(owner|member|holder)\S* (draw|distrib)", text
        )
        and (special or not extra)
    )


def may_be_capital(header: str, *, steady: bool) -> bool:
    """Whether an unknown header speaks of money that the owners put in.

    Beside ``steady`` amounts, "Shares issued" are all that there are, and not the period's.
    """
    text = fold(header[:100])
    flow = r"\bissu(e|ance) of|proceeds|contribut|introduced|injection|raised"
    either = "" if steady else r"|issu|\bnew\b|paid in|emis|ausgabe"
    other = "debt|loan|bond|note|cost|pension|margin|sale of|dispos|charit|option|addition"
    whose = "share|stock|equity|capital|owner|member|aktie|action|accion"
    return bool(
        re.search(flow + either, text) and re.search(whose, text) and not re.search(other, text)
    )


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
