"""Where a Markov chain settles."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from rrr_sm.core.types import Array
from rrr_sm.switching.compiled import kernel, short_loops


@kernel
def settle(transition: Array, limit: Array, square: Array) -> None:
    """Fill row i of ``limit`` with the long-run share of each regime, starting from regime i.

    It squares (I + P) / 2 until nothing changes. That chain has the shares of P and no period,
    and the products subtract nothing, so reducible and nearly reducible chains are safe.
    """
    short_loops()
    k = len(transition)
    for i in range(k):
        for j in range(k):
            limit[i, j] = 0.5 * (transition[i, j] + (i == j))
    for _ in range(100):
        for i in range(k):
            for j in range(k):
                square[i, j] = 0.0
                for via in range(k):
                    square[i, j] += limit[i, via] * limit[via, j]
        settled = True
        for i in range(k):
            total = 0.0
            for j in range(k):
                total += square[i, j]
            for j in range(k):
                value = square[i, j] / total
                settled = settled and abs(value - limit[i, j]) <= 1e-14 * value
                limit[i, j] = value
        if settled:
            return


def long_run_shares(transition: Array, start: Array | None = None) -> Array:
    """The solution of P' pi = pi that the chain reaches from ``start`` (by default, uniform)."""
    limit, square = np.empty((2, *transition.shape))
    settle(transition, limit, square)
    return np.asarray(limit.mean(axis=0) if start is None else start @ limit)


def is_reducible(transition: Array) -> bool:
    """Whether some regime can never be reached from another."""
    return bool(
        not transition.all() and connected_components(transition > 0, connection="strong")[0] > 1
    )


def steady_state_score(transition: Array, shares: Array, share_score: Array) -> Array:
    """Carry a derivative in the long-run shares back to the transition matrix.

    d pi' = pi' dP Z, with the fundamental matrix Z = inverse(I - P + 1 pi').
    """
    fundamental = np.linalg.pinv(np.eye(len(shares)) - transition + shares)
    return np.outer(shares, fundamental @ share_score)
