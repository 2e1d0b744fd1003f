"""The exponential, small linear systems and stretches of rows, for kernels."""

from __future__ import annotations

import math

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching.kernels.compiler import (
    always_inline,
    helper,
    larger,
    multiply_add,
    power_of_two,
    short_loops,
)

_EVEN, _ODD = (tuple(1 / math.factorial(power) for power in range(top, -1, -2)) for top in (12, 11))
#: Long series are worked through in stretches of this many rows, which stay in the nearest cache.
STRETCH = 512


@helper
def stretch(first: int, rows: int) -> int:
    """The length of the stretch that starts at row ``first``."""
    return STRETCH if first + STRETCH < rows else rows - first


@helper
def exp_nonpositive(x: float) -> float:
    """exp(x) for x <= 0, and 0 below -600. Unlike the C library's, it vectorises."""
    always_inline()
    clipped = larger(x, -600.0)
    power = np.int32(clipped * 1.4426950408889634 - 0.5)
    rest = clipped - power * 0.6931471805599453
    # Two short chains of products, so that neither waits long for its last result.
    square, even, odd = rest * rest, _EVEN[0], 0.0
    for term in range(6):
        even = multiply_add(even, square, _EVEN[term + 1])
        odd = multiply_add(odd, square, _ODD[term])
    return multiply_add(odd, rest, even) * power_of_two(power) if x > -600.0 else 0.0


@helper
def cholesky(matrix: Array) -> bool:
    """Factor in place, in the lower triangle. False if the matrix is not positive definite."""
    short_loops()
    for a in range(len(matrix)):
        for b in range(a + 1):
            value = matrix[a, b]
            for c in range(b):
                value -= matrix[a, c] * matrix[b, c]
            if b == a and not value > 0.0:
                return False
            matrix[a, b] = value / matrix[b, b] if b < a else math.sqrt(value)
    return True


@helper
def solve_triangle(factor: Array, right: Array, transposed: bool) -> None:
    """Replace ``right`` by inverse(L) @ right or inverse(L') @ right, for a lower factor L."""
    short_loops()
    size = len(factor)
    for step in range(size):
        a = size - 1 - step if transposed else step
        for column in range(right.shape[1]):
            value = right[a, column]
            for done in range(step):
                b = size - 1 - done if transposed else done
                value -= (factor[b, a] if transposed else factor[a, b]) * right[b, column]
            right[a, column] = value / factor[a, a]


@helper
def solve_positive(matrix: Array, right: Array) -> bool:
    """Replace ``right`` by inverse(matrix) @ right. False if it is not positive definite."""
    positive = cholesky(matrix)
    solve_triangle(matrix, right, False)
    solve_triangle(matrix, right, True)
    return positive
