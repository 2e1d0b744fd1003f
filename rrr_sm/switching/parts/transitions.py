"""Transition matrices, and where a Markov chain settles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import connected_components

from rrr_sm.core.types import Array
from rrr_sm.switching import kernels

if TYPE_CHECKING:
    from rrr_sm.switching.parameters import Parameters


class FixedTransitions:
    """One matrix for all rows."""

    def matrices(self, parameters: Parameters) -> Array:
        """From x to x time, where one time may stand for all."""
        return parameters.transition[:, :, None].copy()

    def derivatives(self, matrices: Array, score: Array) -> dict[str, Array]:
        """From the log-likelihood's derivatives in ``matrices``, those in the parameters."""
        return {"transition": score[:, :, 0]}


def long_run_shares(transition: Array, start: Array | None = None) -> Array:
    """The solution of P' pi = pi that the chain reaches from ``start`` (by default, uniform)."""
    limit, square = np.ones((2, *transition.shape))
    if len(transition) > 1:
        kernels.settle(transition.copy(), limit, square)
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
