"""Saved results: a zip archive of ``result.json`` and the raw bytes of its arrays."""

from __future__ import annotations

import hashlib
import io
import json
import os
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from rrr_sm.core.errors import InputError, collect_warnings, record_warnings
from rrr_sm.core.files import replacing
from rrr_sm.core.limits import check_file_size
from rrr_sm.core.types import FilePath
from rrr_sm.inputs.formula import Formula
from rrr_sm.io.saving import format1, formulas
from rrr_sm.io.saving.encoding import decode, encode, public_class, public_name
from rrr_sm.reporting.content import Origin

FORMAT = 2
_MANIFEST = "result.json"
#: From the smallest file to the one that is least out of proportion to what it unpacks to.
_COMPRESSIONS = (zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED)


@dataclass(frozen=True)
class Saved:
    """What a file holds. ``load`` hands it to the class method ``_rebuild`` of ``owner``."""

    #: A public class: the model, or the results' own class where there is no model.
    owner: type
    arguments: dict[str, Any]
    state: dict[str, Any]
    formula: Formula | None = None
    #: The files that a model's data were read from.
    origin: Origin = field(default_factory=Origin)


def save(saved: Saved, path: FilePath) -> None:
    """Write a file that ``load`` accepts, or leave ``path`` as it is."""
    formula = saved.formula and formulas.describe(saved.formula)
    contents = {"arguments": saved.arguments, "state": saved.state, "formula": formula}
    contents["origin"] = asdict(saved.origin)
    blobs: list[bytes] = []
    with record_warnings():
        manifest = {"model": public_name(saved.owner), "contents": encode(contents, blobs)}
    manifest |= {"format": FORMAT, "checksum": _checksum(manifest, blobs)}
    text = json.dumps(manifest).encode()
    unpacked = len(text) + sum(map(len, blobs))
    check_file_size(unpacked, "The result")
    for compression in _COMPRESSIONS:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", compression) as archive:
            archive.writestr(_MANIFEST, text)
            for number, blob in enumerate(blobs):
                archive.writestr(f"arrays/{number}", blob)
        size = packed.tell()
        if _unpacks_in_proportion(size, len(text), unpacked) and _parses_in_proportion(size, text):
            with replacing(path) as file:
                file.write(packed.getbuffer())
            return
    raise InputError("The result has too many nested labels to save. Use numbers, text or dates.")


def _checksum(manifest: Mapping[str, Any], blobs: Iterable[bytes]) -> str:
    digest = hashlib.sha256(json.dumps([manifest["model"], manifest["contents"]]).encode())
    for blob in blobs:
        digest.update(blob)
    return digest.hexdigest()


def _unpacks_in_proportion(size: int, manifest: int, unpacked: int) -> bool:
    """Whether a file of ``size`` bytes may hold so many. Returns hardly compress; dummies do."""
    return manifest <= 10**6 + 30 * size and unpacked <= 16 * 10**6 + 100 * size


def _parses_in_proportion(size: int, text: bytes) -> bool:
    """Python takes up to 200 bytes for a JSON list or object, and 60 for any other value."""
    containers = text.count(b"[") + text.count(b"{")
    return containers <= 20_000 + size / 16 and text.count(b",") <= 100_000 + 2 * size


def load(path: FilePath, namespace: Mapping[str, Any] | None = None) -> Any:
    """Open results that ``save`` wrote, without fitting again.

    A file from this or any earlier version opens, and gives the figures that it gave then.

    Parameters
    ----------
    path : str or path
        The saved file.
    namespace : mapping, optional
        The functions and values that a saved formula uses. A formula is code: without this
        argument it is run only if it holds nothing but column names, literals, arithmetic,
        patsy's transforms and NumPy's ufuncs. By passing it, even empty, you vouch for the file.

    Returns
    -------
    results
        Of the class that was saved.

    Raises
    ------
    InputError
        If the file is damaged, altered, too large, not a saved result, or from a newer format.

    Examples
    --------
    >>> import rrr_sm
    >>> prices = rrr_sm.datasets.three_companies()["PEP"]
    >>> results = rrr_sm.DDMMarkovSwitchingVAR.from_prices(prices, k_regimes=1).fit()
    >>> results.save("pep.rrr")
    >>> rrr_sm.load("pep.rrr").params.equals(results.params)
    True
    """
    with open(os.path.expanduser(path), "rb") as file, collect_warnings():
        size = os.fstat(file.fileno()).st_size
        check_file_size(size, str(path))
        try:
            with zipfile.ZipFile(file) as archive:
                return _rebuild(*_unpack(archive, size, str(path)), str(path), namespace)
        except InputError:
            raise
        except Exception as error:  # a damaged archive can fail in any of a dozen ways
            raise InputError(
                f"{path} is not a result saved by rrr_sm, or it is truncated or damaged "
                f"({type(error).__name__}: {error}). Save the results again."
            ) from error


def _unpack(
    archive: zipfile.ZipFile, size: int, path: str
) -> tuple[dict[str, Any], dict[int, bytes], int]:
    """The manifest, the arrays' bytes by number, and the size of them all."""

    def read(name: str) -> bytes:
        member = archive.getinfo(name)
        if member.compress_type not in _COMPRESSIONS:  # the others unpack without a bound
            raise ValueError(f"{name} is compressed by an unknown method")
        with archive.open(member) as stream:
            return stream.read(member.file_size)

    unpacked = sum(member.file_size for member in archive.infolist())
    check_file_size(unpacked, f"{path}, unpacked,")
    if not (
        _unpacks_in_proportion(size, archive.getinfo(_MANIFEST).file_size, unpacked)
        and _parses_in_proportion(size, text := read(_MANIFEST))
    ):
        raise ValueError("it would take memory out of all proportion to its size")
    manifest = json.loads(text)
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{path} has format {manifest['format']}, which is newer than the format {FORMAT} "
            "that this version reads. Upgrade rrr_sm."
        )
    count = sum(name.startswith("arrays/") and name != "arrays/" for name in archive.namelist())
    return manifest, {number: read(f"arrays/{number}") for number in range(count)}, unpacked


def _rebuild(
    manifest: dict[str, Any],
    blobs: dict[int, bytes],
    unpacked: int,
    path: str,
    namespace: Mapping[str, Any] | None,
) -> Any:
    cls = public_class(manifest["model"])
    if not hasattr(cls, "_rebuild"):
        raise ValueError(f"{cls.__name__} is not a model")
    unchecked = manifest["format"] == 1 and "checksum" not in manifest
    intact = unchecked or manifest["checksum"] == _checksum(manifest, blobs.values())
    contents = decode(manifest["contents"], blobs, unpacked)
    formula = contents["formula"]
    if formula and namespace is None:
        formulas.refuse_unless_plain(path, formula["text"], formula["data"])
    if not intact:
        raise ValueError("its contents were altered after it was saved")
    if manifest["format"] == 1:
        format1.migrate(contents)
    formula = formula and formulas.rebuild(path, namespace or {}, **contents["formula"])
    origin = Origin(**{k: tuple(map(str, v)) for k, v in contents.get("origin", {}).items()})
    return cls._rebuild(Saved(cls, contents["arguments"], contents["state"], formula, origin))
