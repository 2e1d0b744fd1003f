"""A path or an open file in, UTF-8 text with plain line ends out."""

from __future__ import annotations

import codecs
import io
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias, cast

from rrr_sm.core.errors import InputError
from rrr_sm.core.limits import check_file_size
from rrr_sm.io.readers.files.workbook import sheet_as_text
from rrr_sm.io.readers.spelling.headers import meaning

Source: TypeAlias = str | os.PathLike[str] | IO[Any]

# UTF-32's marks come first, because one of them begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or CSV",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf": "compressed. Unpack it first",
    rb"%PDF|PAR1|\x89PNG|\xff\xd8\xff": "not a text file or a workbook. Export it as CSV",
    rb"(?i)\s*<(!doctype|html|\?xml|table)": "a web page or XML. Download or save it as CSV",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON. Download or save it as CSV",
}
_PLAIN_FILES = (io.BufferedReader, io.BufferedRandom, io.FileIO, io.BytesIO, io.StringIO)
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿ€£¥\xa0–—‘’“”…°µ´®©²šžœŠŽŒ]|[À-ÿ]{3}")


@dataclass(frozen=True)
class Text:
    """The contents of a file, or of one sheet of a workbook."""

    data: bytes
    guessed_encoding: str | None = None
    #: For a workbook, the names of its other sheets.
    other_sheets: list[str] | None = None


def file_path(source: Any) -> str | None:
    """The whole path of a file, if it has one."""
    path = getattr(source, "name", None) if hasattr(source, "read") else source
    if not isinstance(path, str | os.PathLike):
        return None
    path = os.fsdecode(path)
    return os.path.abspath(path if "\0" in path else os.path.expanduser(path))


def file_name(source: Any) -> str | None:
    """The name of the file without its folder, if it has one."""
    path = file_path(source)
    return path and Path(path).name[-200:]


def load_text(source: Source, name: str, sheet: int | str, encoding: str | None) -> Text:
    """Read ``source``, whose format is told from its contents and not from its name."""
    raw = _contents(source, name)
    guessed = None
    if isinstance(raw, str):
        data = raw.encode(errors="replace")
    elif raw.startswith(b"PK\x03\x04"):
        data, others = sheet_as_text(raw, name, sheet)
        return Text(data, other_sheets=others)
    else:
        for signature, problem in _OTHER_FORMATS.items():
            if re.match(signature, raw[:1000]):
                raise InputError(f"{name} is {problem}.")
        data, guessed = _as_utf8(raw, name, encoding)
    data = data.removeprefix(codecs.BOM_UTF8)
    # A space, unlike nothing, cannot join two runs of digits into another number.
    for old, new in (b"\r\n", b"\n"), (b"\r", b"\n"), (b"\0", b" "), (b"\x1a", b" "):
        if old[:1] in data:
            data = data.replace(old, new)
    if not data or data.isspace():
        raise InputError(f"{name} is empty. Export it again, or rewind it if it is an open file.")
    return Text(data.rstrip(b"\n") + b"\n" if data.endswith(b"\n\n") else data, guessed)


def _contents(source: Any, name: str) -> bytes | str:
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        raise InputError(
            f"A file must be given as a path or an open file, not as {type(source).__name__}. "
            "Wrap bytes in io.BytesIO; a DataFrame can go straight to log_returns or a model."
        )
    try:
        if hasattr(source, "read"):
            return _read_within_limit(source, name)
        with Path(source).expanduser().open("rb") as file:
            return _read_within_limit(file, name)
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(
            f"{name} is not in the encoding that it was opened with. Pass its path, or open it "
            'with mode "rb".'
        ) from error
    except (OSError, ValueError, EOFError, RuntimeError) as error:
        raise InputError(
            f"{name} cannot be read ({str(error)[:300]}). Give the path of a file on this "
            "computer, or an open file."
        ) from error


def _read_within_limit(file: IO[Any], name: str) -> bytes | str:
    if isinstance(getattr(file, "buffer", file), _PLAIN_FILES) and file.seekable():
        position = file.tell()
        size = file.seek(0, os.SEEK_END)
        file.seek(position)
        check_file_size(size, name)
        if size:  # a device may claim to be empty
            return cast("bytes | str", file.read())
    # A pipe or a decompressor does not know its size, so it is counted as it comes.
    pieces, size = [], 0
    while piece := file.read(2**24):
        size += len(piece)
        check_file_size(size, name)
        pieces.append(piece)
    return "".join(pieces) if pieces and isinstance(pieces[0], str) else b"".join(pieces)


def _as_utf8(raw: bytes, name: str, encoding: str | None) -> tuple[bytes, str | None]:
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
    for encoding in "cp1252", "cp1250", "cp1251", "cp1253":
        cells = re.split(r"[,;\t|\n]", sample.decode(encoding, "replace"))[:200]
        if any(re.search(r"[^\W\x00-\x7f]", cell) and meaning(cell) for cell in cells):
            return raw.decode(encoding, "replace"), None
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return raw.decode("cp1252", "replace"), None
    from charset_normalizer import from_bytes

    pages = "cp1250 cp1251 cp1252 cp1253 cp1254 cp850 mac_roman cp932 cp949 gb18030 big5"
    best = from_bytes(sample, cp_isolation=pages.split()).best()
    encoding = best.encoding if best else "cp1252"
    return raw.decode(encoding, "replace"), encoding
