"""Text in the plain forms in which it is compared."""

from __future__ import annotations

import re
import unicodedata

_TYPOGRAPHY = str.maketrans("−–—‒’‘\t\n", "----''  ", "\u200b\u200e\u200f\ufeff")


def tidy(cell: str) -> str:
    """Lower case, with plain digits, dashes and spaces."""
    if not cell.isascii():
        # NFKC would turn a footnote's raised digit into a digit of the number.
        cell = unicodedata.normalize("NFKC", re.sub("[¹²³⁰-₉①-⑳]", "*", cell))
    return cell.translate(_TYPOGRAPHY).strip().lower()


def clean(label: str) -> str:
    """A name with composed accents and single plain spaces."""
    return " ".join(unicodedata.normalize("NFC", label).replace("\ufeff", "").split())


def fold(text: str) -> str:
    """Lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(text: str) -> list[str]:
    """The folded words of a header, whether spaces, signs or capitals part them."""
    return re.findall(
        r"[^\W_]+|%", fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|TTM|LTM|YTD)", " ", text))
    )
