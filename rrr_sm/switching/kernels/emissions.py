"""Emissions without GARCH as parts of EM: their densities, and their closed-form M-step.

Their cells open each regime's row of a point: the coefficients, then the covariance matrix.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from rrr_sm.core.types import Array
from rrr_sm.switching.kernels.algebra import (
    STRETCH,
    cholesky,
    solve_positive,
    solve_triangle,
    stretch,
)
from rrr_sm.switching.kernels.compiler import dot, helper, long_loops, short_loops
from rrr_sm.switching.kernels.filtering import Trellis

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Gaussian(NamedTuple):
    """Normal errors: the data, and room for the weighted regression. One serves one thread."""

    data: Array  # regressors, then variables, by time
    weight: Array  # 1 for a row that is observed, and else 0
    #: Regimes x variables x regressors: each coefficient's row of ``normal``, or -1 if it is zero.
    rows: Array
    #: Whether the equations must be solved together, by GLS. If not, each is a column of ``right``.
    joint: bool
    switching_variance: bool
    normal: Array
    right: Array
    #: Regimes x variables x columns of the data: maps a row of data to its whitened residual.
    whiteners: Array
    #: Regimes x columns x columns: the data's weighted cross products.
    moments: Array
    totals: Array  # regimes: the sum of those weights
    factor: Array  # variables x variables
    products: Array  # variables x columns

    def log_densities(self, point: Array, trellis: Trellis) -> bool:
        """Fill the trellis's log densities. False if a covariance is not positive definite."""
        short_loops()
        for j in range(len(point)):
            whitener, out = self.whiteners[j], trellis.log_densities[j]
            constant = whiten(point, j, self.factor, whitener) - len(whitener) * _LOG_ROOT_TWO_PI
            if constant != constant:
                return False
            less_half_squares(constant, self.weight, whitener, self.data, trellis.scratch, out)
        return True

    def update(self, point: Array, trellis: Trellis, out: Array) -> bool:
        """The M-step from ``point`` into ``out``. False if it has no solution."""
        return regress(self, point, trellis.smoothed, out)

    def count_rows(self, out: Array) -> None:
        """Each regime's expected number of observed rows, in the last M-step."""
        short_loops()
        for j in range(len(out)):
            out[j] = self.totals[j]

    def mend(self, near: Array, point: Array) -> None:
        """Bring an extrapolated point back inside the bounds, of which these cells have none."""


@helper
def whiten(point: Array, j: int, factor: Array, whitener: Array) -> float:
    """Fill regime j's whitener. Returns the log of its determinant, or NaN if it has none."""
    short_loops()
    n, d = whitener.shape
    m, log_scale = d - n, 0.0
    for a in range(n):
        for b in range(d):
            whitener[a, b] = -point[j, a * m + b] if b < m else 1.0 * (a == b - m)
        for b in range(n):
            factor[a, b] = point[j, n * m + a * n + b]
    if not cholesky(factor):
        return math.nan
    solve_triangle(factor, whitener, False)
    for a in range(n):
        log_scale -= math.log(factor[a, a])
    return log_scale


@helper
def less_half_squares(
    constant: float, weight: Array, whitener: Array, data: Array, residual: Array, out: Array
) -> None:
    """Fill ``out`` with the constant less half of each row's squared distance; zero in gaps."""
    long_loops()
    n, d = whitener.shape
    for first in range(0, len(out), STRETCH):
        count = stretch(first, len(out))
        for a in range(n):
            own = d - n + a
            for b in range(own):
                loading = whitener[a, b]
                for t in range(count):
                    residual[t] = loading * data[b, first + t] + (residual[t] if b else 0.0)
            loading = whitener[a, own]
            for t in range(count):
                row = first + t
                value = loading * data[own, row] + (residual[t] if own else 0.0)
                out[row] = (out[row] if a else constant * weight[row]) - 0.5 * value * value


@helper
def _residual_products(point: Array, j: int, moments: Array, out: Array) -> None:
    """The weighted sums of regime j's residuals times each column of the data."""
    short_loops()
    n, d = out.shape
    m = d - n
    for a in range(n):
        for c in range(d):
            value = moments[j, m + a, c]
            for b in range(m):
                value -= point[j, a * m + b] * moments[j, b, c]
            out[a, c] = value


@helper
def _cross_products(weights: Array, weight: Array, data: Array, totals: Array, out: Array) -> None:
    short_loops()
    for first in range(0, len(weight), STRETCH):
        count = stretch(first, len(weight))
        for j in range(len(out)):
            own = weights[j]
            totals[j] = dot(own, weight, weight, first, count) + (totals[j] if first else 0.0)
            for a in range(len(data)):
                for b in range(a + 1):
                    value = dot(own, data[a], data[b], first, count)
                    out[j, a, b] = out[j, b, a] = value + (out[j, a, b] if first else 0.0)


@helper
def regress(e: Gaussian, point: Array, weights: Array, out: Array) -> bool:
    """Weighted least squares, generalised by the current covariances where they matter."""
    short_loops()
    data, weight, rows, joint, switching, normal, right, whiteners, moments, totals, _, products = e
    k, n, m = rows.shape
    for a in range(len(normal)):
        for b in range(len(normal)):
            # We solve for the change, so this leaves an empty regime's coefficients as they are.
            normal[a, b] = 1e-10 * (a == b)
        for b in range(right.shape[1]):
            right[a, b] = 0.0
    _cross_products(weights, weight, data, totals, moments)
    for j in range(k):
        _residual_products(point, j, moments, products)
        for a in range(n):
            for b in range(0 if joint else a, n if joint else a + 1):
                precision = 0.0 if joint else 1.0
                for c in range(n if joint else 0):
                    precision += whiteners[j, c, m + a] * whiteners[j, c, m + b]
                for c in range(m):
                    row = rows[j, a, c]
                    if row >= 0:
                        right[row, 0 if joint else a] += precision * products[b, c]
                        for other in range(m if joint or a == 0 else 0):
                            column = rows[j, b, other]
                            if column >= 0:
                                normal[row, column] += precision * moments[j, c, other]
    if not solve_positive(normal, right):
        return False
    for j in range(k):
        for a in range(n):
            for c in range(m):
                row = rows[j, a, c]
                change = right[row, 0 if joint else a] if row >= 0 else 0.0
                out[j, a * m + c] = point[j, a * m + c] + change
        _residual_products(out, j, moments, products)
        for a in range(n):
            for b in range(a + 1):
                value = products[a, m + b]
                for c in range(m):
                    value -= products[a, c] * out[j, b * m + c]
                out[j, n * m + a * n + b] = out[j, n * m + b * n + a] = value
    for cell in range(n * m, n * (m + n)):
        _divide(out, cell, totals, switching)
    return True


@helper
def _divide(out: Array, cell: int, totals: Array, switching: bool) -> None:
    """Turn the regimes' sums in ``cell`` into means: each one's own, or the pooled one."""
    short_loops()
    whole, count = 0.0, 0.0
    for j in range(len(out)):
        whole, count = whole + out[j, cell], count + totals[j]
    for j in range(len(out)):
        out[j, cell] = out[j, cell] / totals[j] if switching else whole / count
