"""Going on without the companies whose figures are bad, as the command does."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from rrr_sm.core.errors import InputError

_failed: ContextVar[dict[Any, InputError] | None] = ContextVar("failed", default=None)


@contextmanager
def setting_aside() -> Iterator[dict[Any, InputError]]:
    """Leave out each company that has a bad cell in a file of several, and keep its first error."""
    failed: dict[Any, InputError] = {}
    token = _failed.set(failed)
    try:
        yield failed
    finally:
        _failed.reset(token)


def take_out(company: Any, error: InputError) -> bool:
    """Record a company's error, and say whether the reading may go on without it."""
    failed = _failed.get()
    if failed is not None:
        failed.setdefault(company, error)
    return failed is not None


def companies() -> dict[Any, InputError]:
    """The companies that have been set aside."""
    return _failed.get() or {}
