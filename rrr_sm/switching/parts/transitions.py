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

    #: Variables by time: what the probabilities move with.
    drivers: Array = np.empty((0, 1))
    #: Maps coefficients on those standardised variables to coefficients on the original ones.
    to_original: Array = np.empty((0, 0))

    def matrices(self, parameters: Parameters) -> Array:
        """From x to x time, where one time may stand for all."""
        return parameters.transition[:, :, None].copy()

    def derivatives(self, matrices: Array, score: Array) -> dict[str, Array]:
        """From the log-likelihood's derivatives in ``matrices``, those in the parameters."""
        return {"transition": score[:, :, 0]}

    def with_mean(self, original: Parameters) -> Parameters:
        """With ``transition`` as the mean of the rows' matrices, and the start that they imply."""
        return original

    def logits_of(self, transition: Array) -> Array:
        """Standardised coefficients that give every row this matrix, over any leading axes."""
        return np.empty((*transition.shape, 0))


class MovingTransitions:
    """A multinomial logit (Filardo, 1994), with the methods of ``FixedTransitions``.

    Row t of ``values`` governs the move into row t. Their columns must span a constant.
    """

    def __init__(self, values: Array, steady_state: bool) -> None:
        self.values, self._steady_state = values, steady_state
        sizes = np.abs(values).max(axis=0)
        axes, triangle = np.linalg.qr(values / sizes)
        signs = np.sign(np.diagonal(triangle)) * np.sqrt(len(values))
        # Orthonormal, so that neither units nor levels can change the fit.
        self.drivers = np.ascontiguousarray((axes * signs).T)
        self.to_original = (np.linalg.inv(triangle) * signs).T / sizes

    def matrices(self, parameters: Parameters) -> Array:
        return logit_matrices(parameters.logits, self.drivers)

    def derivatives(self, matrices: Array, score: Array) -> dict[str, Array]:
        moves = matrices * score
        return {"logits": (moves - matrices * moves.sum(axis=1, keepdims=True)) @ self.drivers.T}

    def with_mean(self, original: Parameters) -> Parameters:
        matrices = logit_matrices(original.logits, self.values.T)
        initial = long_run_shares(matrices[:, :, 0]) if self._steady_state else original.initial
        return original._replace(transition=matrices.mean(axis=2), initial=initial)

    def logits_of(self, transition: Array) -> Array:
        logs = np.log(transition)
        return np.asarray((logs - logs[..., -1:])[..., None] * self.drivers.mean(axis=1))


def logit_matrices(logits: Array, drivers: Array) -> Array:
    """From x to x time, for coefficients (from x to x variables) and variables by time."""
    odds = logits @ drivers
    odds = np.exp(odds - odds.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def logit_information(matrices: Array, origins: Array, drivers: Array) -> Array:
    """What known regimes would say of each regime's free coefficients: a matrix for each.

    ``origins`` holds the probability of being in each regime before each row.
    """
    k, chances = len(matrices), matrices[:, :-1]
    spread = chances[:, :, None] * (np.eye(k - 1)[..., None] - chances[:, None])
    weighted = (spread * origins[:, None, None])[:, :, None] * drivers[:, None]
    size = (k - 1) * len(drivers)
    return np.reshape(weighted @ drivers.T, (k, size, size))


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
    system = np.eye(len(shares)) - transition + shares
    return np.outer(shares, np.linalg.lstsq(system, share_score, rcond=1e-15)[0])
