"""Compressed files, which count against the size limit as unpacked."""

from __future__ import annotations

import gzip
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from rrr_sm.core.errors import InputError
from rrr_sm.core.limits import check_file_size

_PIECE = 2**20


@contextmanager
def refuse_damage(name: str) -> Iterator[None]:
    """Turn the many ways in which zipfile, zlib and the readers of workbooks fail into one."""
    try:
        yield
    except (InputError, MemoryError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # calamine's panics are not Exceptions
        raise InputError(
            f"{name} is damaged, or protected by a password ({str(error)[:200]}). Download it "
            "again, or save it as .xlsx or CSV."
        ) from error


def gunzip(raw: bytes, name: str) -> bytes:
    """The contents of a .gz file. They are measured before they are kept."""
    with refuse_damage(name), gzip.open(io.BytesIO(raw)) as file:
        size = 0
        while piece := file.read(_PIECE):
            size += len(piece)
            check_file_size(size, f"{name}, unpacked,")
        file.seek(0)
        return file.read(size)


def open_zip(raw: bytes, name: str) -> zipfile.ZipFile:
    """An archive whose members are within the limit together."""
    with refuse_damage(name):
        archive = zipfile.ZipFile(io.BytesIO(raw))
    check_file_size(sum(member.file_size for member in archive.infolist()), f"{name}, unpacked,")
    # Of the other methods, zipfile may unpack more than the size that a member declares.
    methods = {member.compress_type for member in archive.infolist()}
    if not methods <= {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError(f"{name} is compressed in an unusual way. Unpack it first.")
    return archive


def pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """A member's contents, a piece at a time."""
    with archive.open(member) as file:
        while piece := file.read(_PIECE):
            yield piece


def unpack(archive: zipfile.ZipFile, member: str) -> bytes:
    """A member's contents."""
    return b"".join(pieces(archive, member))
