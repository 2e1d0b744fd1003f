"""The primitives of the kernels in documented numba, for when ``internals.py`` does not work."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload, register_jitable

from rrr_sm.core.limits import MAX_REGIMES
from rrr_sm.core.types import Array

OPTIONS = {"nogil": True, "error_model": "numpy"}


def register(name: Callable[..., Any], choose: Callable[..., Callable[..., Any]]) -> None:
    """Let kernels call ``name``. ``choose`` gives its code, from the types of its arguments."""
    overload(name, jit_options=OPTIONS, strict=False)(choose)


@register_jitable  # type: ignore[untyped-decorator]
def per_regime() -> Array:
    """Room for a number per regime; at best on the stack, so that it can stay in registers."""
    return np.empty(MAX_REGIMES)


@register_jitable  # type: ignore[untyped-decorator]
def short_loops() -> None:
    """A hint not to vectorise or unroll the caller, which for a few regimes only costs time."""


@register_jitable  # type: ignore[untyped-decorator]
def long_loops() -> None:
    """A hint to keep the caller apart, so that ``short_loops`` above it leaves it vectorised."""


@register_jitable  # type: ignore[untyped-decorator]
def always_inline() -> None:
    """A hint to compile the caller anew wherever it is used, for the constants given there."""


@register_jitable  # type: ignore[untyped-decorator]
def power_of_two(power: int) -> float:
    """For a whole power from -1022 to 1023."""
    return 2.0**power


@register_jitable  # type: ignore[untyped-decorator]
def multiply_add(a: float, b: float, c: float) -> float:
    """At best in one instruction."""
    return a * b + c


@register_jitable  # type: ignore[untyped-decorator]
def larger(a: float, b: float) -> float:
    """At best without a branch. It is ``b`` if ``a`` is NaN."""
    return a if a > b else b


@register_jitable  # type: ignore[untyped-decorator]
def dot(a: Array, b: Array, c: Array, first: int, count: int) -> float:
    """The sum of a * b * c over ``count`` rows, a multiple of 8, in a fixed order."""
    total = 0.0
    for t in range(first, first + count):
        total += a[t] * b[t] * c[t]
    return total
