"""Keeps machine code between processes, outside the installed package.

numba's own cache writes beside the source, where pip leaves it behind. It also misses a change
to a kernel in another file, and fails on a damaged file.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from importlib import resources
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

import rrr_sm
from rrr_sm.core.limits import MAX_REGIMES
from rrr_sm.core.progress import progress_bar

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_NOTICE = "Compiling the regime model. This takes a few seconds, once for each kind of model."


def _fingerprint() -> str:
    """Changes with any kernel's file, and with the version of anything that compiles it."""
    versions = [module.__version__ for module in (rrr_sm, numba, llvmlite, np)]
    digest = hashlib.sha256(repr([sys.version, MAX_REGIMES, *versions]).encode())
    for file in sorted(resources.files(__package__).iterdir(), key=lambda file: file.name):
        if file.is_file():
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


#: That of the files as this process first saw them, before it read any kernel.
_first_fingerprint = functools.cache(_fingerprint)


@functools.cache
def _announce() -> None:
    """Once in a process, and only to a person who is waiting."""
    with progress_bar(1, "compiling", None) as bar:
        if not bar.disable:
            bar.write(_NOTICE, file=sys.stderr)


def folder() -> Path:
    """Under ``NUMBA_CACHE_DIR`` if that is set, and else under the user's cache folder."""
    if numba.config.CACHE_DIR:
        root = numba.config.CACHE_DIR
    elif sys.platform == "win32":
        root = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    elif sys.platform == "darwin":
        root = Path.home() / "Library" / "Caches"
    else:
        root = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(root) / "rrr_sm" / _first_fingerprint()


class KernelCache:
    """Stands in for the cache of one numba function. Whatever goes wrong, numba just compiles."""

    cache_path = None  # numba's statistics ask for it

    def __init__(self, name: str) -> None:
        self._name = name

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((signature, codegen.magic_tuple()))  # the second names the processor
        return folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None if no whole file holds it."""
        with contextlib.suppress(Exception):
            content = self._path(signature, context.codegen()).read_bytes()
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(code).digest():
                context.refresh()
                return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(code))
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write the file whole or not at all, since other processes may be reading it."""
        with contextlib.suppress(Exception):
            path = self._path(signature, compiled.codegen)
            if _fingerprint() != _first_fingerprint():
                return  # another version was installed meanwhile, so the code may mix the two
            code = numba.core.serialize.dumps(compiled._reduce())
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{uuid.uuid4().hex}")
            try:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
