"""The package's errors and warnings."""

from __future__ import annotations

import importlib
import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause and the remedy."""


class EstimationError(RuntimeError):
    """The data are valid, but the quantity asked for cannot be estimated from them."""


class DataWarning(UserWarning):
    """The data were used, but something in them may make the answer wrong."""


class IdentificationWarning(UserWarning):
    """The data say little or nothing about a part of the model."""


_collected: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Give a warning that points at the caller's own line, outside this package."""
    collected = _collected.get()
    if collected is not None:
        collected.append(category(message))
        return
    level, frame = 1, inspect.currentframe()
    inside = ("rrr_sm.", "functools", "contextlib")
    while frame and frame.f_globals.get("__name__", "").startswith(inside):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[Warning]]:
    """Gather this package's warnings in a list instead of showing them.

    Unlike ``warnings.catch_warnings``, this is safe when threads fit models side by side.
    """
    collected: list[Warning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def record_warnings() -> Iterator[list[Warning]]:
    """Gather this package's warnings in a list, and give each of them once at the end."""
    try:
        with collect_warnings() as caught:
            yield caught
    finally:
        caught[:] = {str(warning): warning for warning in caught}.values()
        for warning in caught:
            warn(str(warning), type(warning))


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"This needs {package}, which is not installed. Run `pip install {package}`, or "
            f'`pip install ".[{extra}]"` in the rrr_sm folder.'
        ) from error
