"""Diagonal BEKK errors with a recursion for each regime (Haas, Mittnik and Paolella, 2004).

H[t] = C + sum_i A[i] * outer(e[t-i]) + sum_j B[j] * H[t-j], element by element, with
A[i] = outer(sqrt(alpha[i])), B[j] = outer(sqrt(beta[j])) and e the regime's own residuals.
Before the sample, outer(e) and H are the sample mean of outer(e). In a gap, outer(e) is its
expectation H. Only lower triangles are stored.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching.compiled import helper, kernel
from rrr_sm.switching.parameters import Parameters


class Volatility(NamedTuple):
    """One regime's recursion. The first ``lags`` columns of two arrays are the presample."""

    residuals: Array  # variables x time
    shocks: Array  # variables x variables x (lags + time): outer(e)
    covariances: Array  # variables x variables x (lags + time): H
    inverse: Array  # variables x variables x time: the inverse of H's Cholesky factor
    whitened: Array  # variables x time

    @classmethod
    def empty(cls, n: int, rows: int, lags: int) -> Volatility:
        padded = (n, n, lags + rows)
        return cls(*map(np.zeros, [(n, rows), padded, padded, (n, n, rows), (n, rows)]))


def outer_roots(values: Array) -> Array:
    """A or B from alpha or beta: (..., variables, lags) to (..., variables, variables, lags)."""
    roots = np.sqrt(values)
    return np.asarray(roots[..., :, None, :] * roots[..., None, :, :])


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
def garch_densities(
    intercept: Array, arch: Array, garch: Array, weight: Array, v: Volatility, out: Array
) -> None:
    """Fill ``v`` from its residuals, and ``out`` with the log densities (NaN if H is invalid)."""
    n, rows = v.residuals.shape
    lags, inverse, nobs = v.shocks.shape[2] - rows, v.inverse, 0.0
    for t in range(rows):
        nobs, out[t] = nobs + weight[t], -0.5 * n * math.log(2 * math.pi)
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
            out[t] += math.log(inverse[a, a, t]) - 0.5 * v.whitened[a, t] * v.whitened[a, t]
    for t in range(rows):
        out[t] *= weight[t]


@helper
def _lagged_sum(adjoint: Array, values: Array, lags: int, lag: int) -> float:
    total, later, earlier = 0.0, adjoint[lags:], values[lags - lag :]
    for t in range(len(values) - lags):
        total += later[t] * earlier[t]
    return total


@kernel
def garch_adjoint(
    arch: Array, garch: Array, weight: Array, smoothed: Array, v: Volatility, work: Array,
    d_residuals: Array, d_intercept: Array, d_arch: Array, d_garch: Array,
) -> None:  # fmt: skip
    """Derivatives of sum(smoothed * log density), by running the recursion backwards.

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
            d_residuals[a, t] -= smoothed[t] * solved[a, t]
        for b in range(a + 1):
            half = 0.5 if a == b else 1.0  # an entry off the diagonal stands for two
            for t in range(lags):
                d_h[t] = 0.0
            for t in range(rows):
                d_h[lags + t] = solved[a, t] * solved[b, t]
            for c in range(a, n):
                for t in range(rows):
                    d_h[lags + t] -= v.inverse[c, a, t] * v.inverse[c, b, t]
            for t in range(rows):
                d_h[lags + t] *= half * smoothed[t] * weight[t]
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


class Garch:
    """The log densities of all regimes and their derivatives, in working memory of its own."""

    def __init__(self, data: Array, weight: Array, like: Parameters) -> None:
        k, n, m = like.coefs.shape
        self._x, self._y, self._weight = data[:m], data[m:], weight
        self.lags = max(like.alpha.shape[2], like.beta.shape[2])
        self.regimes = [Volatility.empty(n, len(weight), self.lags) for _ in range(k)]

    def log_densities(self, parameters: Parameters, out: Array) -> None:
        arch, garch = self._loadings = outer_roots(parameters.alpha), outer_roots(parameters.beta)
        for j, v in enumerate(self.regimes):
            np.subtract(self._y, np.dot(parameters.coefs[j], self._x), out=v.residuals)
            garch_densities(parameters.covariances[j], arch[j], garch[j], self._weight, v, out[j])

    def derivatives(self, parameters: Parameters, smoothed: Array) -> list[Array]:
        """In the coefficients, C, alpha and beta, at the parameters last given to the densities."""
        arch, garch = self._loadings
        d_coefs, d_intercept = np.empty(parameters.coefs.shape), np.zeros(arch.shape[:3])
        d_arch, d_garch = np.zeros(arch.shape), np.zeros(garch.shape)
        n, rows = self._y.shape
        for j, v in enumerate(self.regimes):
            work, d_residuals = np.zeros((n + 2, rows + 2 * self.lags)), np.zeros((n, rows))
            garch_adjoint(
                arch[j], garch[j], self._weight, smoothed[j], v, work, d_residuals,
                d_intercept[j], d_arch[j], d_garch[j],
            )  # fmt: skip
            d_coefs[j] = -np.dot(d_residuals, self._x.T)
        if n == 1:
            return [d_coefs, d_intercept, d_arch[:, 0], d_garch[:, 0]]
        d_intercept = (d_intercept + d_intercept.swapaxes(1, 2)) / 2
        by_root = [(d_arch, parameters.alpha), (d_garch, parameters.beta)]
        return [d_coefs, d_intercept, *(_through_roots(*pair) for pair in by_root)]

    def paths(self) -> tuple[Array, Array]:
        """outer(e) and H, presample first: regimes x time x variables x variables."""
        stacks = [[v.shocks for v in self.regimes], [v.covariances for v in self.regimes]]
        lower: Array = np.moveaxis(np.array(stacks), -1, 2)
        shocks, covariances = lower + np.tril(lower, -1).swapaxes(-1, -2)
        return shocks, covariances


def _through_roots(d_lower: Array, values: Array) -> Array:
    """From derivatives in the lower triangle of outer(sqrt(values)) to those in ``values``."""
    roots = np.sqrt(values)
    d_roots = np.einsum("jabl,jbl->jal", d_lower + d_lower.swapaxes(1, 2), roots)
    return np.asarray(np.divide(d_roots, 2 * roots, out=np.zeros(roots.shape), where=roots > 0))
