"""Student errors as a part of EM (Liu and Rubin, 1995).

A regime's cells are the coefficients, the scale matrix, and then 1 / df, in which the likelihood
stays smooth all the way to normal errors.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from rrr_sm.core.types import Array
from rrr_sm.switching.kernels.compiler import dot, helper, long_loops, short_loops
from rrr_sm.switching.kernels.emissions import Gaussian, less_half_squares, regress, whiten
from rrr_sm.switching.kernels.filtering import Trellis


class Student(NamedTuple):
    """The weighted regression of normal errors, with weights that fall with a row's distance."""

    regression: Gaussian
    least: float  # the bounds of 1 / df
    most: float
    counts: Array  # by regime
    halves: Array  # regimes x time: minus half of the squared distance
    logs: Array  # regimes x time: ln(1 + squared distance / df), and then the regression's weights

    def log_densities(self, point: Array, trellis: Trellis) -> bool:
        """Fill the trellis's log densities. False if a scale matrix is not positive definite."""
        short_loops()
        e, halves, logs, out = self.regression, self.halves, self.logs, trellis.log_densities
        n, d = e.products.shape
        for j in range(len(point)):
            tail = point[j, n * d]
            constant = whiten(point, j, e.factor, e.whiteners[j]) + _log_constant(tail, n)
            if constant != constant:
                return False
            less_half_squares(0.0, e.weight, e.whiteners[j], e.data, trellis.scratch, halves[j])
            power = 0.5 * (1.0 / tail + n)
            for t in range(len(e.weight)):
                logs[j, t] = math.log(1.0 - 2.0 * tail * halves[j, t])
                out[j, t] = (constant - power * logs[j, t]) * e.weight[t]
        return True

    def update(self, point: Array, trellis: Trellis, out: Array) -> bool:
        """First the degrees of freedom, then the regression with the weights that they give.

        The scale is divided by the sum of those weights and not by the number of rows, which has
        the same maximum and gets there sooner (Kent, Tyler and Vardi, 1994).
        """
        short_loops()
        e, shares, k = self.regression, trellis.smoothed, len(point)
        n, d = e.products.shape
        group = 1 if e.switching_variance else k
        for first in range(0, k, group):
            sums = _sums(self, point[first, n * d], shares, first, first + group)
            tail = _next_tail(point[first, n * d], n, sums, self.least, self.most)
            for j in range(first, first + group):
                out[j, n * d] = tail
                self.counts[j] = dot(shares[j], e.weight, e.weight, 0, len(e.weight))
                _pull(tail, n, self.halves[j], shares[j], self.logs[j])
        return regress(e, point, self.logs, out)

    def count_rows(self, out: Array) -> None:
        short_loops()
        for j in range(len(out)):
            out[j] = self.counts[j]

    def mend(self, near: Array, point: Array) -> None:
        """Bring an extrapolated point's degrees of freedom back inside their bounds."""
        short_loops()
        n, d = self.regression.products.shape
        for j in range(len(point)):
            point[j, n * d] = _between(point[j, n * d], self.least, self.most)


@helper
def _pull(tail: float, n: int, halves: Array, shares: Array, out: Array) -> None:
    """The rows' shares, times (df + n) / (df + squared distance)."""
    long_loops()
    for t in range(len(out)):
        out[t] = shares[t] * (1.0 + n * tail) / (1.0 - 2.0 * tail * halves[t])


@helper
def _between(value: float, least: float, most: float) -> float:
    return least if value < least else (most if value > most else value)


@helper
def _log_constant(tail: float, n: int) -> float:
    half = 0.5 / tail
    return math.lgamma(half + 0.5 * n) - math.lgamma(half) + 0.5 * n * math.log(tail / math.pi)


@helper
def _sums(s: Student, tail: float, shares: Array, first: int, last: int) -> tuple[float, ...]:
    """Over some regimes: the rows' count, and the Taylor series in ``tail`` of their ``logs``."""
    short_loops()
    count, level, slope, bend, twist = 0.0, 0.0, 0.0, 0.0, 0.0
    for j in range(first, last):
        for t in range(shares.shape[1]):
            share, r = shares[j, t] * s.regression.weight[t], -2.0 * s.halves[j, t]
            r /= 1.0 + tail * r
            count, level, slope = count + share, level + share * s.logs[j, t], slope + share * r
            bend, twist = bend + share * r * r, twist + share * r * r * r
    return count, level, slope, -bend / 2, twist / 3


@helper
def _floor(tail: float, step: float, n: int, sums: tuple[float, ...]) -> float:
    """A lower bound on the expected log-likelihood at tail * exp(step), exact to third order.

    It holds because ln(1 + x) never exceeds x - x**2 / 2 + x**3 / 3.
    """
    count, level, slope, bend, twist = sums
    new = tail * math.exp(step)
    change = new - tail
    logs = level + change * (slope + change * (bend + change * twist))
    return count * _log_constant(new, n) - 0.5 * (1.0 / new + n) * logs


@helper
def _next_tail(tail: float, n: int, sums: tuple[float, ...], least: float, most: float) -> float:
    """One Newton step in ln(1 / df), halved until the lower bound rises."""
    short_loops()
    here, width = _floor(tail, 0.0, n, sums), 1e-3
    down, up = _floor(tail, -width, n, sums), _floor(tail, width, n, sums)
    curvature = (2 * here - up - down) / (width * width)
    step = (up - down) / (2 * width) / (curvature if curvature > 1e-12 else 1e-12)
    step = math.log(_between(tail * math.exp(_between(step, -1.0, 1.0)), least, most) / tail)
    for _ in range(6):
        if _floor(tail, step, n, sums) >= here:
            return tail * math.exp(step)
        step /= 2
    return tail
