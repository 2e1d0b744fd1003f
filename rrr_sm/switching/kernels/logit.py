"""Transitions that move with observed variables, as a part of EM.

A regime's cells are the coefficients of its multinomial logit: for each regime that it may move
to, one for each variable. Those of the last regime are zero.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from rrr_sm.core.types import Array
from rrr_sm.switching.kernels.algebra import exp_nonpositive, solve_positive
from rrr_sm.switching.kernels.compiler import dot, helper, larger, long_loops, short_loops
from rrr_sm.switching.kernels.filtering import Trellis


class MovingChain(NamedTuple):
    """A transition matrix for each row, and room for Newton's method on one regime's logit."""

    first: int  # the position of the first cell
    matrices: Array  # regimes x regimes x time
    drivers: Array  # variables x time
    ones: Array  # by time
    work: Array  # (regimes + 1) x time
    normal: Array
    right: Array  # 2 x free coefficients x 1: the gradient, and Newton's step

    def fill_matrices(self, point: Array, rows: int) -> None:
        """Set ``matrices`` from the point, for the first ``rows`` rows."""
        long_loops()
        q, top, total = len(self.drivers), self.work[0], self.work[1]
        for i in range(len(point)):
            chances = self.matrices[i]
            for t in range(rows):
                top[t], total[t] = 0.0, 0.0
            for j in range(len(point)):
                _combine(point[i, self.first + j * q :], self.drivers, rows, chances[j])
                for t in range(rows):
                    top[t] = larger(chances[j, t], top[t])
            for j in range(len(point)):
                for t in range(rows):
                    chances[j, t] = exp_nonpositive(chances[j, t] - top[t])
                    total[t] += chances[j, t]
            for j in range(len(point)):
                for t in range(rows):
                    chances[j, t] /= total[t]

    def update(self, point: Array, trellis: Trellis, out: Array) -> float:
        """A Newton step for each regime. Returns a lower bound on the gain of all of them.

        A step that changes no log odds by more than 1 gains over a quarter of its slope, because
        the curvature then changes by less than a factor of e. Only longer steps are tried out.
        """
        short_loops()
        gain, size, first = 0.0, len(self.normal), self.first
        for i in range(len(point)):
            slope, reach = _newton(self, i, trellis)
            length = 500.0 / reach if reach > 500.0 else 1.0
            while length * reach > 1.0 and not _gain(self, i, trellis, length) > length * slope / 4:
                length /= 2
            gain += length * slope / 4
            for cell in range(size + len(self.drivers)):
                change = length * self.right[1, cell, 0] if cell < size and slope > 0.0 else 0.0
                out[i, first + cell] = point[i, first + cell] + change
        return gain

    def mend(self, near: Array, point: Array) -> None:
        """Any coefficients are valid."""


@helper
def _combine(coefficients: Array, drivers: Array, rows: int, out: Array) -> None:
    for a in range(len(drivers)):
        coefficient = coefficients[a]
        for t in range(rows):
            out[t] = coefficient * drivers[a, t] + (out[t] if a else 0.0)


@helper
def _newton(chain: MovingChain, i: int, trellis: Trellis) -> tuple[float, float]:
    """Regime i's step. Returns the slope along it, and its largest change of any log odds.

    ``work`` is left with the probability of being in i before each row, a row of scratch, and
    the step's change of each logit.
    """
    long_loops()
    _, matrices, drivers, ones, work, normal, right = chain
    k, q, width, chances = len(matrices), len(drivers), len(ones), matrices[i]
    origin, weight, before, ratios = work[0], work[1], trellis.before[i], trellis.ratios
    for j in range(k):
        for t in range(width):
            origin[t] = before[t] * chances[j, t] * ratios[j, t] + (origin[t] if j else 0.0)
    for j in range(k - 1):
        for t in range(width):
            weight[t] = chances[j, t] * (before[t] * ratios[j, t] - origin[t])
        for a in range(q):
            gradient = dot(weight, drivers[a], ones, 0, width)
            right[0, j * q + a, 0] = right[1, j * q + a, 0] = gradient
        for other in range(j + 1):
            for t in range(width):
                weight[t] = origin[t] * chances[j, t] * ((j == other) - chances[other, t])
            for a in range(q):
                for b in range(q):
                    ridge = 1e-11 * (j == other and a == b)  # for moves that never happen
                    curvature = dot(weight, drivers[a], drivers[b], 0, width)
                    normal[j * q + a, other * q + b] = curvature + ridge
    if not solve_positive(normal, right[1]):
        return 0.0, 0.0
    slope, reach = 0.0, 0.0
    for cell in range(len(normal)):
        slope += right[0, cell, 0] * right[1, cell, 0]
    for j in range(k - 1):
        for a in range(q):
            weight[a] = right[1, j * q + a, 0]
        _combine(weight, drivers, width, work[2 + j])
    for t in range(trellis.rows):
        low, high = 0.0, 0.0
        for j in range(k - 1):
            change = work[2 + j, t]
            low, high = (change if change < low else low), (change if change > high else high)
        reach = high - low if high - low > reach else reach
    return (slope, reach) if slope + reach < math.inf else (0.0, 0.0)


@helper
def _gain(chain: MovingChain, i: int, trellis: Trellis, length: float) -> float:
    """What a share of the step that ``_newton`` left adds to the expected log-likelihood."""
    short_loops()
    chances, work, gain = chain.matrices[i], chain.work, 0.0
    last = len(chances) - 1
    for t in range(trellis.rows):
        total = chances[last, t]
        for j in range(last):
            change = length * work[2 + j, t]
            total += chances[j, t] * math.exp(change)
            gain += trellis.before[i, t] * chances[j, t] * trellis.ratios[j, t] * change
        gain -= work[0, t] * math.log(total)
    return gain
