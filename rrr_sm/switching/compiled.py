"""How kernels are compiled, and the few primitives that they share.

Kernels allocate nothing and use plain loops: array expressions multiply numba's compile time.
Time is the last, contiguous axis of every long array, so that loops over it vectorise.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from rrr_sm.core.limits import MAX_REGIMES
from rrr_sm.core.types import Array
from rrr_sm.switching.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: it lets the compiler order sums differently in fresh and in cached code, and the
# same call would then differ between processes. Without the runtime (_nrt), passing an array
# costs no atomic reference count, which on short series would dominate.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_LANES = 8


def kernel(function: F) -> F:
    """Compile on first call, and keep the machine code on disk where a folder is writable."""
    compiled = numba.njit(**_OPTIONS)(function)
    compiled._cache = KernelCache(function.__name__)
    return cast(F, compiled)


def helper(function: F) -> F:
    """A kernel that only other kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def _per_regime(_: Any) -> Any:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(numba.float64), MAX_REGIMES)

    return numba.types.CPointer(numba.float64)(), generate


def _short_loops(_: Any) -> Any:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return numba.void(), generate


def _float_from_bits(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(numba.float64))

    return numba.float64(numba.int64), generate


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        signature = ir.FunctionType(double, [double] * 3)
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [double], signature), arguments
        )

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


def _sum_in_lanes(_: Any, a: Any, b: Any, c: Any, blocks: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), _LANES)
        starts = [
            builder.bitcast(context.make_array(kind)(context, builder, x).data, vector.as_pointer())
            for kind, x in zip(signature.args[:3], arguments, strict=False)
        ]
        sums = cgutils.alloca_once_value(builder, ir.Constant(vector, [0.0] * _LANES))
        with cgutils.for_range(builder, arguments[3]) as loop:
            x, y, z = (builder.load(builder.gep(at, [loop.index]), align=8) for at in starts)
            builder.store(
                builder.fadd(builder.load(sums), builder.fmul(builder.fmul(x, y), z)), sums
            )
        lanes = (
            builder.extract_element(builder.load(sums), ir.IntType(32)(i)) for i in range(_LANES)
        )
        return functools.reduce(builder.fadd, lanes)

    contiguous = all(x.layout == "C" and x.dtype == numba.float64 for x in (a, b, c))
    return (numba.float64(a, b, c, numba.intp), generate) if contiguous else None


#: A number per regime on the stack, which the compiler can keep in registers.
per_regime = intrinsic(_per_regime)
float_from_bits = intrinsic(_float_from_bits)
#: Tells the compiler not to vectorise or unroll the calling function. Over a handful of regimes
#: or variables that gains nothing, and costs seconds of compilation.
short_loops = intrinsic(_short_loops)
#: a * b + c, in one instruction where the processor has it.
multiply_add = intrinsic(_multiply_add)
sum_in_lanes = intrinsic(_sum_in_lanes)
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@helper
def exp_nonpositive(x: float) -> float:
    """exp(x) for x <= 0, and 0 below -600. Unlike the C library's, it vectorises."""
    clipped = x if x > -600.0 else -600.0
    power = np.int32(clipped * 1.4426950408889634 - 0.5)
    rest = clipped - power * 0.6931471805599453
    value = 0.0
    for coefficient in _TAYLOR:
        value = multiply_add(value, rest, coefficient)
    return value * float_from_bits((power + 1023) << 52) if x > -600.0 else 0.0


@helper
def dot(a: Array, b: Array, c: Array) -> float:
    """sum(a * b * c) over the length of ``a``, in vector registers and in a fixed order."""
    total: float = sum_in_lanes(a, b, c, len(a) // _LANES)
    for t in range(len(a) - len(a) % _LANES, len(a)):
        total += a[t] * b[t] * c[t]
    return total


@helper
def cholesky(matrix: Array, size: int) -> bool:
    """Factor the leading block in place, in its lower triangle. False if not positive definite."""
    short_loops()
    for a in range(size):
        for b in range(a + 1):
            value = matrix[a, b]
            for c in range(b):
                value -= matrix[a, c] * matrix[b, c]
            if b < a:
                matrix[a, b] = value / matrix[b, b]
            elif value > 0.0:
                matrix[a, a] = math.sqrt(value)
            else:
                return False
    return True


@helper
def solve_lower(factor: Array, size: int, right: Array) -> None:
    """Replace each column of ``right`` by inverse(factor) @ column."""
    short_loops()
    for a in range(size):
        for column in range(right.shape[1]):
            value = right[a, column]
            for b in range(a):
                value -= factor[a, b] * right[b, column]
            right[a, column] = value / factor[a, a]
