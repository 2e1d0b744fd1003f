"""Saved results: a zip archive of ``result.json`` and the raw bytes of its arrays."""

from __future__ import annotations

import json
import os
import secrets
import shutil
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rrr_sm.core.errors import InputError, collect_warnings
from rrr_sm.core.limits import check_file_size
from rrr_sm.inputs.formula import Formula, is_plain
from rrr_sm.io.saving.encoding import decode, encode, public_class, public_name

FORMAT = 1
_MANIFEST = "result.json"


@dataclass(frozen=True)
class Saved:
    """What a file holds. ``load`` hands it to the class method ``_rebuild`` of ``owner``."""

    #: A public class: the model, or the results' own class where there is no model.
    owner: type
    arguments: dict[str, Any]
    state: dict[str, Any]
    formula: Formula | None = None


def save(saved: Saved, path: str | os.PathLike[str]) -> None:
    """Write to a temporary file, then rename it to ``path``."""
    formula = saved.formula
    contents: dict[str, Any] = {"arguments": saved.arguments, "state": saved.state, "formula": None}
    if formula is not None:
        design = formula.transform(formula.data)
        contents["formula"] = {"text": formula.text, "data": formula.data, "design": design}
    blobs: list[bytes] = []
    manifest = json.dumps(
        {"format": FORMAT, "model": public_name(saved.owner), "contents": encode(contents, blobs)}
    )
    check_file_size(len(manifest) + sum(map(len, blobs)), "The result")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(_MANIFEST, manifest)
                for number, blob in enumerate(blobs):
                    archive.writestr(f"arrays/{number}", blob)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except FileNotFoundError as error:
        raise FileNotFoundError(f"The folder of {path} does not exist. Create it first.") from error
    finally:
        temporary.unlink(missing_ok=True)


def load(path: str | os.PathLike[str], namespace: Mapping[str, Any] | None = None) -> Any:
    """Open results that ``save`` wrote, without fitting again.

    Parameters
    ----------
    path : str or path
        The saved file.
    namespace : mapping, optional
        The functions and values that a saved formula uses. A formula is code: without this
        argument it is run only if it holds nothing but column names, literals, arithmetic,
        patsy's transforms and NumPy's ufuncs. By passing it, even empty, you vouch for the file.

    Raises
    ------
    InputError
        If the file is damaged, too large, not a saved result, or from a newer format.
    """
    with open(os.path.expanduser(path), "rb") as file, collect_warnings():
        check_file_size(os.fstat(file.fileno()).st_size, str(path))
        try:
            with zipfile.ZipFile(file) as archive:
                return _rebuild(archive, str(path), namespace)
        except InputError:
            raise
        except Exception as error:  # a damaged archive can fail in any of a dozen ways
            raise InputError(
                f"{path} is not a result saved by rrr_sm, or it is truncated or damaged "
                f"({type(error).__name__}: {error}). Save the results again."
            ) from error


def _rebuild(archive: zipfile.ZipFile, path: str, namespace: Mapping[str, Any] | None) -> Any:
    unread = {member.filename: member for member in archive.infolist()}
    check_file_size(sum(member.file_size for member in unread.values()), f"{path}, unpacked,")

    def read(name: str) -> bytes:
        # Each member once, and no further than its stated size, so that the limit holds.
        member = unread.pop(name)
        with archive.open(member) as stream:
            return stream.read(member.file_size)

    manifest = json.loads(read(_MANIFEST))
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{path} has format {manifest['format']}, which is newer than the format {FORMAT} "
            "that this version reads. Upgrade rrr_sm."
        )
    cls = public_class(manifest["model"])
    if not hasattr(cls, "_rebuild"):
        raise ValueError(f"{cls.__name__} is not a model")
    contents = decode(manifest["contents"], lambda number: read(f"arrays/{number}"))
    formula = contents["formula"] and _rebuild_formula(path, namespace, **contents["formula"])
    return cls._rebuild(Saved(cls, contents["arguments"], contents["state"], formula))


def _rebuild_formula(
    path: str, namespace: Mapping[str, Any] | None, text: str, data: Any, design: Any
) -> Formula:
    advice = "If you trust the file, pass namespace= with the functions and values that it uses."
    if namespace is None and not is_plain(text, list(data.columns)):
        raise InputError(f"The formula {text!r} in {path} would run other code. {advice}")
    formula = Formula(text, data, namespace or {})
    again = formula.transform(data)
    if again is not None and not (
        again.shape == design.shape
        and np.allclose(again, design, 1e-9, 1e-9 * design.abs().max().to_numpy(), equal_nan=True)
    ):
        raise InputError(f"The formula {text!r} no longer gives the values in {path}. {advice}")
    return formula
