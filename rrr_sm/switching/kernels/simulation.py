"""Paths of regimes and of values, from random numbers that NumPy has drawn."""

from __future__ import annotations

from rrr_sm.core.types import Array
from rrr_sm.switching.kernels.algebra import cholesky
from rrr_sm.switching.kernels.compiler import kernel, short_loops


@kernel
def draw_regimes(first: Array, later: Array, uniforms: Array, regimes: Array) -> None:
    """Fill ``regimes``, repetitions by steps, from cumulative probabilities.

    ``first`` is for the first step. ``later`` is steps x from x to, or has one matrix for all.
    """
    short_loops()
    for path in range(len(regimes)):
        for t in range(regimes.shape[1]):
            chances = later[t % len(later), regimes[path, t - 1]] if t else first
            regime = 0
            while regime < len(first) - 1 and uniforms[path, t] >= chances[regime]:
                regime += 1
            regimes[path, t] = regime


@kernel
def continue_paths(
    intercepts: Array,
    lags: Array,
    covariances: Array,
    loadings: Array,
    arch: int,
    regimes: Array,
    first_stack: Array,
    first_volatility: Array,
    stack: Array,
    volatility: Array,
    means: Array,
    h: Array,
    factor: Array,
    paths: Array,
) -> None:
    """Turn the standardised errors in ``paths`` (repetitions x steps x variables) into values.

    Arrays are as in ``moments.Squares``.
    """
    short_loops()
    k, n, width = lags.shape
    memory = loadings.shape[3]
    for path in range(len(paths)):
        for a in range(width):
            stack[a] = first_stack[a]
        for cell in range(volatility.size):
            volatility.flat[cell] = first_volatility.flat[cell]
        for t in range(paths.shape[1]):
            y, regime = paths[path, t], regimes[path, t]
            for j in range(k):
                for a in range(n):
                    means[j, a] = intercepts[t, j, a]
                    for b in range(width):
                        means[j, a] += lags[j, a, b] * stack[b]
                    for b in range(a + 1):
                        h[j, a, b] = covariances[j, a, b]
                        for lag in range(memory):
                            h[j, a, b] += loadings[j, a, b, lag] * volatility[j, lag, a, b]
                        if j == regime:
                            factor[a, b] = h[j, a, b]
            cholesky(factor)
            for a in range(n - 1, -1, -1):
                value = means[regime, a]
                for b in range(a + 1):
                    value += factor[a, b] * y[b]
                y[a] = value
            for a in range(width - 1, -1, -1):
                stack[a] = stack[a - n] if a >= n else y[a]
            for j in range(k if arch else 0):
                for a in range(n):
                    for b in range(a + 1):
                        for lag in range(memory - 1, 0, -1):
                            older = volatility[j, lag - 1, a, b]
                            volatility[j, lag, a, b] = h[j, a, b] if lag == arch else older
                        volatility[j, 0, a, b] = (y[a] - means[j, a]) * (y[b] - means[j, b])
