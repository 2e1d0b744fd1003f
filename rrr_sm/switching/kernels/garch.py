"""Diagonal BEKK errors with a recursion for each regime (Haas, Mittnik and Paolella, 2004).

H[t] = C + sum_i A[i] * outer(e[t-i]) + sum_j B[j] * H[t-j], element by element, with
A[i] = outer(sqrt(alpha[i])), B[j] = outer(sqrt(beta[j])) and e the regime's own residuals.
Before the sample, outer(e) and H are the sample mean of outer(e). In a gap, outer(e) is its
expectation H. Only lower triangles are stored.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from rrr_sm.core.types import Array
from rrr_sm.switching.kernels.compiler import helper, kernel


class Volatility(NamedTuple):
    """One regime's recursion. The first ``lags`` columns of two arrays are the presample."""

    residuals: Array  # variables x time
    shocks: Array  # variables x variables x (lags + time): outer(e)
    covariances: Array  # variables x variables x (lags + time): H
    inverse: Array  # variables x variables x time: the inverse of H's Cholesky factor
    whitened: Array  # variables x time


@helper
def _recursion(c: float, arch: Array, garch: Array, weight: Array, shock: Array, h: Array) -> None:
    lags = len(h) - len(weight)
    for t in range(lags, len(h)):
        value = c
        for i in range(len(arch)):
            value += arch[i] * shock[t - 1 - i]
        for i in range(len(garch)):
            value += garch[i] * h[t - 1 - i]
        h[t] = value
        if weight[t - lags] == 0.0:
            shock[t] = value


@kernel
def garch_distances(
    intercept: Array,
    arch: Array,
    garch: Array,
    weight: Array,
    v: Volatility,
    squares: Array,
    log_scales: Array,
) -> None:
    """From the residuals, fill ``v``, e' inverse(H) e and ln det(H) / -2; NaN if H is invalid."""
    n, rows = v.residuals.shape
    lags, inverse, nobs = v.shocks.shape[2] - rows, v.inverse, 0.0
    for t in range(rows):
        nobs, squares[t], log_scales[t] = nobs + weight[t], 0.0, 0.0
    for a in range(n):
        for b in range(a + 1):
            shock, h, total = v.shocks[a, b], v.covariances[a, b], 0.0
            for t in range(rows):
                shock[lags + t] = v.residuals[a, t] * v.residuals[b, t]
                total += shock[lags + t]
            for t in range(lags):
                shock[t] = h[t] = total / nobs
            _recursion(intercept[a, b], arch[a, b], garch[a, b], weight, shock, h)
        # Row a of every period's Cholesky factor L, held for now in column a, above the diagonal.
        for t in range(rows):
            inverse[a, a, t] = v.covariances[a, a, lags + t]
        for b in range(a):
            for t in range(rows):
                inverse[b, a, t] = 0.0
            for c in range(b + 1):
                for t in range(rows):
                    inverse[b, a, t] += inverse[b, c, t] * v.covariances[a, c, lags + t]
            for t in range(rows):
                inverse[a, a, t] -= inverse[b, a, t] * inverse[b, a, t]
        for t in range(rows):
            inverse[a, a, t] = 1.0 / math.sqrt(inverse[a, a, t])
            v.whitened[a, t] = inverse[a, a, t] * v.residuals[a, t]
        for b in range(a):
            for t in range(rows):
                inverse[a, b, t] = 0.0
            for c in range(b, a):
                for t in range(rows):
                    inverse[a, b, t] -= inverse[c, a, t] * inverse[c, b, t] * inverse[a, a, t]
            for t in range(rows):
                v.whitened[a, t] += inverse[a, b, t] * v.residuals[b, t]
        for t in range(rows):
            squares[t] += v.whitened[a, t] * v.whitened[a, t]
            log_scales[t] += math.log(inverse[a, a, t])


@helper
def _lagged_sum(adjoint: Array, values: Array, lags: int, lag: int) -> float:
    total, later, earlier = 0.0, adjoint[lags:], values[lags - lag :]
    for t in range(len(values) - lags):
        total += later[t] * earlier[t]
    return total


@kernel
def garch_adjoint(
    arch: Array,
    garch: Array,
    weight: Array,
    shares: Array,
    pulls: Array,
    v: Volatility,
    work: Array,
    d_residuals: Array,
    d_intercept: Array,
    d_arch: Array,
    d_garch: Array,
) -> None:
    """Derivatives of -sum(shares * ln det(H) + pulls * e' inverse(H) e) / 2, by a backward pass.

    ``work`` is zero and has n + 2 rows of time + 2 lags. The ``d_`` arrays come in as zeros.
    """
    n, rows = v.residuals.shape
    lags, nobs = v.shocks.shape[2] - rows, 0.0
    d_h, d_shock, solved = work[n], work[n + 1], work  # solved[:n] is inverse(H) @ e
    for t in range(rows):
        nobs += weight[t]
    for a in range(n):
        for c in range(a, n):
            for t in range(rows):
                solved[a, t] += v.inverse[c, a, t] * v.whitened[c, t]
        for t in range(rows):
            d_residuals[a, t] -= pulls[t] * solved[a, t]
        for b in range(a + 1):
            half = 0.5 if a == b else 1.0  # an entry off the diagonal stands for two
            for t in range(lags):
                d_h[t] = 0.0
            for t in range(rows):
                d_h[lags + t] = half * pulls[t] * solved[a, t] * solved[b, t]
            for c in range(a, n):
                for t in range(rows):
                    d_h[lags + t] -= half * shares[t] * v.inverse[c, a, t] * v.inverse[c, b, t]
            d_presample = 0.0
            for t in range(lags + rows - 1, -1, -1):
                from_shock, from_h = 0.0, 0.0
                for i in range(arch.shape[2]):
                    from_shock += arch[a, b, i] * d_h[t + 1 + i]
                for i in range(garch.shape[2]):
                    from_h += garch[a, b, i] * d_h[t + 1 + i]
                if t < lags:
                    d_presample += (from_shock + from_h) / nobs
                else:
                    d_shock[t] = from_shock
                    d_h[t] += from_h if weight[t - lags] > 0.0 else from_h + from_shock
                    d_intercept[a, b] += d_h[t]
            for i in range(arch.shape[2]):
                d_arch[a, b, i] = _lagged_sum(d_h, v.shocks[a, b], lags, i + 1)
            for i in range(garch.shape[2]):
                d_garch[a, b, i] = _lagged_sum(d_h, v.covariances[a, b], lags, i + 1)
            for t in range(rows):
                d_residuals[a, t] += (d_shock[lags + t] + d_presample) * v.residuals[b, t]
            for t in range(rows):
                d_residuals[b, t] += (d_shock[lags + t] + d_presample) * v.residuals[a, t]
