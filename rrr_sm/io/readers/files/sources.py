"""A path, an open file or a DataFrame in, its texts out."""

from __future__ import annotations

import codecs
import io
import os
import re
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias, cast

import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.limits import check_file_size
from rrr_sm.io.readers.files import archives, workbook
from rrr_sm.io.readers.files.encodings import as_utf8
from rrr_sm.io.readers.files.frames import frame_as_text
from rrr_sm.io.readers.files.parts import Part, Text

Source: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame | pd.Series

_OTHER_FORMATS = {
    rb"\x1f\x8b|PK\x03\x04|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf": "compressed. Unpack it first",
    rb"%PDF|PAR1|\x89PNG|\xff\xd8\xff": "not a text file or a workbook. Export it as CSV",
    rb"(?i)\s*<(!doctype|html|\?xml|table)": "a web page or XML. Download or save it as CSV",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON. Download or save it as CSV",
}
_PLAIN_FILES = (io.BufferedReader, io.BufferedRandom, io.FileIO, io.BytesIO, io.StringIO)
_NOT_DATA = re.compile(r"(^|/)(\.|__MACOSX|read.?me|licen[cs]e)|/$|\.(pdf|docx?|html?|md)$", re.I)


def file_path(source: Any) -> str | None:
    """The whole path of a file, if it has one."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return None
    path = getattr(source, "name", None) if hasattr(source, "read") else source
    if not isinstance(path, str | os.PathLike):
        return None
    path = os.fsdecode(path)
    return os.path.abspath(path if "\0" in path else os.path.expanduser(path))


def file_name(source: Any) -> str | None:
    """The name of the file without its folder, if it has one."""
    path = file_path(source)
    return path and Path(path).name[-200:]


def load(source: Source, name: str, encoding: str | None) -> list[Part]:
    """The parts of ``source``, whose format is told from its contents and not from its name."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return [Part(partial(frame_as_text, source))]
    raw = _contents(source, name)
    if isinstance(raw, bytes) and raw.startswith(b"\x1f\x8b"):
        raw = archives.gunzip(raw, name)
    return _parts(raw, name, encoding, may_hold_files=True)


def _parts(raw: bytes | str, name: str, encoding: str | None, may_hold_files: bool) -> list[Part]:
    if isinstance(raw, bytes) and raw.startswith(b"\xd0\xcf\x11\xe0"):
        return workbook.other_sheets(raw, name, len(raw))
    if isinstance(raw, bytes) and raw.startswith(b"PK\x03\x04"):
        archive = archives.open_zip(raw, name)
        members = {member.filename.lower(): member.file_size for member in archive.infolist()}
        if "xl/workbook.xml" in members:
            return workbook.Xlsx(archive, name).sheets()
        if members.keys() & {"xl/workbook.bin", "content.xml"}:
            return workbook.other_sheets(raw, name, sum(members.values()))
        if may_hold_files:
            return _members(archive, name, encoding)
    return [Part(partial(_text, raw, name, encoding))]


def _members(archive: zipfile.ZipFile, name: str, encoding: str | None) -> list[Part]:
    """The files in an archive or, if it holds just one, the parts of that."""

    def parts(member: str) -> list[Part]:
        with archives.refuse_damage(name):
            raw = archives.unpack(archive, member)
        return _parts(raw, name, encoding, may_hold_files=False)

    def first_text(member: str) -> Text:
        shown = [part for part in parts(member) if not part.hidden]
        return shown[0].read() if shown else Text(b"")

    members = [member for member in archive.namelist() if not _NOT_DATA.search(member)]
    if len(members) == 1:
        return parts(members[0])
    return [Part(partial(first_text, member), member, noun="file") for member in members]


def _text(raw: bytes | str, name: str, encoding: str | None) -> Text:
    guessed = None
    if isinstance(raw, str):
        data = raw.encode(errors="replace")
    else:
        for signature, problem in _OTHER_FORMATS.items():
            if re.match(signature, raw[:1000]):
                raise InputError(f"{name} is {problem}.")
        data, guessed = as_utf8(raw, name, encoding)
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
            f"A file must be given as a path, an open file or a DataFrame, and not as "
            f"{type(source).__name__}. "
            "Wrap bytes in io.BytesIO, and a table in pandas.DataFrame."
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
