"""Text in any encoding as UTF-8."""

from __future__ import annotations

import codecs
import re

from rrr_sm.core.errors import InputError
from rrr_sm.io.readers.spelling.headers import meaning

# UTF-32's marks come first, because one of them begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿ€£¥\xa0–—‘’“”…°µ´®©²šžœŠŽŒ]|[À-ÿ]{3}")
# Where a byte is another letter in Central Europe, the places in which Western words have it.
_WESTERN_USE = re.compile(
    r"[àå]|(?<![aeiouyáíéúý])(è(?=[^\Waeiouy]+e|s\b)|[èìòù]\b|[øæ](?=[^\Waeiouyáíéúý]))"
    r"|(?<=[aeiou])ñ(?=[aeiouáéíóú])|ã(?=[oes])|õ(?=e)|ê(?=[tnml][ers]|s\b)|û(?=[lrt])|œ(?=[iu])"
    r"|[£¥](?![^\W\d]{3})|[^\w£¥]",
    re.IGNORECASE,
)


def as_utf8(raw: bytes, name: str, encoding: str | None) -> tuple[bytes, str | None]:
    """The text in UTF-8, and the name of its encoding if that is only a guess."""
    encoding = encoding or _marked_encoding(raw)
    if encoding:
        try:
            return raw.decode(encoding).encode(), None
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"{name} cannot be read as {encoding} ({error}). Pass the right encoding=, or "
                "save the file again as UTF-8."
            ) from error
    if raw.isascii():
        return raw, None
    try:
        raw.decode()
    except UnicodeDecodeError:
        text, guessed = _decode_legacy(raw)
        return text.encode(), guessed
    return raw, None


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:2000]
    for start, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[start::2].count(0) > len(head) / 4 and head[1 - start :: 2].count(0) < 5:
            return encoding
    return None


def _decode_legacy(raw: bytes) -> tuple[str, str | None]:
    # Digits are the same in every code page, so only the lines with other bytes tell.
    sample = b"\n".join([line for line in raw[: 2**20].splitlines() if not line.isascii()][:200])
    sample = sample[:20_000]
    as_utf8 = sample.decode(errors="replace")
    if 2 * as_utf8.count("\ufffd") < len(re.findall(r"[^\x00-\x7f]", as_utf8)):
        text = raw.decode(errors="surrogateescape")  # UTF-8 with a few bytes pasted in
        strays = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return text.translate(strays), None
    western, central = sample.decode("cp1252", "replace"), sample.decode("cp1250", "replace")
    for encoding in "cp1252", "cp1250", "cp1251", "cp1253":
        cells = re.split(r"[,;\t|\n]", sample.decode(encoding, "replace"))[:200]
        # A known header tells, unless it is the same in Western and in Central Europe.
        telling = (cell for cell in cells if cell not in western or cell not in central)
        if any(re.search(r"[^\W\x00-\x7f]", cell) and meaning(cell) for cell in telling):
            return raw.decode(encoding, "replace"), None
    if not _NOT_WESTERN.search(western):
        rest = _WESTERN_USE.sub("", western).encode("cp1252")
        if rest.decode("cp1250", "replace") == rest.decode("cp1252"):
            return raw.decode("cp1252", "replace"), None
        # Two words are too few to tell by, but these bytes are rare in Western names.
        encoding = "cp1250" if re.search("[ÈìÌùòØø]", rest.decode("cp1252")) else "cp1252"
        return raw.decode(encoding, "replace"), encoding
    from charset_normalizer import from_bytes

    pages = "cp1250 cp1251 cp1252 cp1253 cp1254 cp850 mac_roman cp932 cp949 gb18030 big5"
    best = from_bytes(sample, cp_isolation=pages.split()).best()
    encoding = best.encoding if best else "cp1252"
    return raw.decode(encoding, "replace"), encoding
