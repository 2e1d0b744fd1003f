"""Random continuations of the sample."""

from __future__ import annotations

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching.compiled import cholesky, kernel, short_loops
from rrr_sm.switching.garch import outer_roots
from rrr_sm.switching.moments import Process


@kernel
def _continue_paths(
    intercepts: Array, lags: Array, covariances: Array, loadings: Array, arch: int,
    cumulative: Array, first_stack: Array, first_volatility: Array, uniforms: Array,
    stack: Array, volatility: Array, means: Array, h: Array, factor: Array, paths: Array,
) -> None:  # fmt: skip
    """Turn the standard normals in ``paths`` (repetitions x steps x variables) into values.

    The last row of ``cumulative`` is for the first step. Arrays are as in ``moments.Squares``.
    """
    short_loops()
    k, n, width = lags.shape
    memory = loadings.shape[3]
    for path in range(len(paths)):
        regime = k
        for a in range(width):
            stack[a] = first_stack[a]
        for cell in range(volatility.size):
            volatility.flat[cell] = first_volatility.flat[cell]
        for t in range(paths.shape[1]):
            y, before, regime = paths[path, t], regime, 0
            while regime < k - 1 and uniforms[path, t] >= cumulative[before, regime]:
                regime += 1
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
            cholesky(factor, n)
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


def simulate(
    process: Process, stack: Array, volatility: Array, probabilities: Array, psi: Array,
    repetitions: int, rng: np.random.Generator,
) -> Array:  # fmt: skip
    """Paths after a known stack and volatility: repetitions by steps by variables."""
    p, n = process.parameters, process.n
    k = len(probabilities)
    paths = rng.standard_normal((repetitions, len(psi), n))
    loadings = np.concatenate([outer_roots(p.alpha), outer_roots(p.beta)], axis=-1).copy()
    _continue_paths(
        np.ascontiguousarray(process.intercepts(psi)), process.lags.copy(), p.covariances,
        loadings, p.alpha.shape[2],
        np.vstack([p.transition, probabilities @ p.transition]).cumsum(axis=1),
        stack, volatility.copy(), rng.random(paths.shape[:2]), stack.copy(), volatility.copy(),
        np.empty((k, n)), np.empty((k, n, n)), np.empty((n, n)), paths,
    )  # fmt: skip
    return paths
