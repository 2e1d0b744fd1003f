"""How kernels are compiled: through numba's internals if they pass a trial, and else plainly."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching.kernels import plain
from rrr_sm.switching.kernels.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])


def _compiled(function: F, tools: Any) -> F:
    compiled = numba.njit(**tools.OPTIONS)(function)
    compiled._cache = KernelCache(f"{tools.__name__.rpartition('.')[2]}.{function.__name__}")
    return cast(F, compiled)


class _Trial(NamedTuple):
    values: Array


def _passes_trial(tools: Any) -> bool:
    """Whether a small kernel that uses every primitive gives the right answer."""

    def inner(part: _Trial) -> Any:
        tools.always_inline()
        room, x = tools.per_regime(), part.values
        x[3] = 3.0
        room[1] = tools.larger(tools.dot(x, x, x, 0, 16), x[3])
        return tools.multiply_add(room[1], 2.0, tools.power_of_two(-2))

    def call(part: _Trial) -> Any:
        return inner(part)

    def trial(x: Array) -> Any:
        tools.short_loops()
        return call(_Trial(x))

    tools.register(call, lambda *_: inner)
    return bool(_compiled(trial, tools)(np.arange(16.0)) == 2 * 120**2 + 0.25)


def _best_tools() -> Any:
    with contextlib.suppress(Exception):
        internals = importlib.import_module("rrr_sm.switching.kernels.internals")
        if _passes_trial(internals):
            return internals
    return plain


TOOLS = _best_tools()
short_loops, long_loops, always_inline = TOOLS.short_loops, TOOLS.long_loops, TOOLS.always_inline
per_regime, larger = TOOLS.per_regime, TOOLS.larger
power_of_two, multiply_add, dot = TOOLS.power_of_two, TOOLS.multiply_add, TOOLS.dot


def kernel(function: F) -> F:
    """For Python to call. It is compiled on first use, and kept on disk where that is possible."""
    return _compiled(function, TOOLS)


def helper(function: F) -> F:
    """For kernels to call."""
    TOOLS.register(function, lambda *_: function)
    return function


def method(name: str) -> Callable[..., Any]:
    """For kernels to call the method ``name`` of their first argument, a NamedTuple."""

    def call(part: Any, *arguments: Any) -> Any:
        return getattr(part, name)(*arguments)

    TOOLS.register(call, lambda *kinds: getattr(kinds[0].instance_class, name))
    return call
