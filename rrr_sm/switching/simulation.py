"""Random continuations of the sample."""

from __future__ import annotations

from typing import Any

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching import kernels
from rrr_sm.switching.moments import Process


def simulate(
    process: Process,
    stack: Array,
    volatility: Array,
    first: Array,
    transitions: Array,
    psi: Array,
    repetitions: int,
    rng: np.random.Generator,
) -> Array:
    """Paths after a known stack and volatility: repetitions by steps by variables.

    ``first`` holds the regimes' probabilities in the first step. ``transitions`` holds the matrix
    of the move into each step, or one for all.
    """
    p, n, k = process.parameters, process.n, len(first)
    paths = rng.standard_normal((repetitions, len(psi), n))
    uniforms, regimes = rng.random(paths.shape[:2]), np.zeros(paths.shape[:2], dtype=np.int8)
    if k > 1:
        later = np.ascontiguousarray(transitions.cumsum(axis=2))
        kernels.draw_regimes(first.cumsum(), later, uniforms, regimes)
    p.distribution.from_normal(paths, regimes, rng)
    if k == 1 and not p.has_garch:
        return _one_regime(process, stack, psi, paths)
    model = [process.intercepts(psi), process.lags, p.covariances, p.loadings]
    state = [stack, volatility, stack, volatility]
    arguments: list[Any] = [*(block.copy() for block in model), p.alpha.shape[2], regimes]
    arguments += [block.copy() for block in state]
    arguments += [*map(np.empty, [(k, n), (k, n, n), (n, n)]), paths]
    kernels.continue_paths(*arguments)
    return paths


def _one_regime(process: Process, stack: Array, psi: Array, errors: Array) -> Array:
    """A plain VAR, for which nothing is compiled."""
    order, n = process.order, process.n
    paths = np.empty((len(errors), order + len(psi), n))
    paths[:, :order] = stack[: order * n].reshape(order, n)[::-1]
    np.matmul(errors, np.linalg.cholesky(process.parameters.covariances[0]).T, paths[:, order:])
    paths[:, order:] += process.intercepts(psi)[:, 0]
    oldest_first = process.lags[0].reshape(n, order, n)[:, ::-1].reshape(n, order * n).T
    for t in range(len(psi) if order else 0):
        paths[:, t + order] += paths[:, t : t + order].reshape(len(paths), -1) @ oldest_first
    return paths[:, order:]
