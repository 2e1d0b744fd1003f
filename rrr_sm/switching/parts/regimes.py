"""The probabilities of the regimes, from any log densities and any transition matrices."""

from __future__ import annotations

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching import kernels


class Regimes:
    """Fill ``log_densities``, then call ``update``. Arrays are regimes by time.

    Transition matrices are from x to x time, or have one time for all. One regime needs no filter.
    """

    def __init__(self, k: int, rows: int) -> None:
        self.log_densities, self._before, self._ratios, self.smoothed = (
            np.ones((4, k, rows)) if k == 1 else np.empty((4, k, rows))
        )
        self._scratch = np.empty(rows)

    def update(self, matrices: Array, initial: Array) -> float:
        """Run the filter and the smoother, and return the log-likelihood."""
        self.matrices, self.initial = matrices, initial
        if len(initial) == 1:
            return float(self.log_densities.sum())
        arrays = self.log_densities, self._before, self._ratios, self.smoothed, self._scratch
        trellis = kernels.Trellis(len(self._scratch), *arrays)
        return kernels.filter_and_smooth(matrices, initial, trellis)

    @property
    def filtered(self) -> Array:
        """Given the data up to each row."""
        weights = np.column_stack([self._before[:, 1:], self.smoothed[:, -1]])
        return np.asarray(weights / weights.sum(axis=0))

    @property
    def predicted(self) -> Array:
        """Given the data before each row."""
        weights = np.einsum("i...,ij...->j...", self._before, self.matrices)
        weights[:, 0] = self.initial
        return np.asarray(weights / weights.sum(axis=0))

    @property
    def transition_score(self) -> Array:
        """The log-likelihood's derivative in each entry of the transition matrices."""
        if self.matrices.shape[2] == 1:
            return np.asarray((self._before @ self._ratios.T)[:, :, None])
        return np.asarray(self._before[:, None] * self._ratios)

    @property
    def initial_score(self) -> Array:
        """The log-likelihood's derivative in each initial probability."""
        return self._ratios[:, 0].copy()

    def most_likely_path(self) -> Array:
        """The sequence of regimes with the highest joint probability."""
        best, path = self.log_densities.copy(), np.zeros(len(self._scratch), dtype=np.int64)
        if len(best) > 1:
            with np.errstate(divide="ignore"):
                best[:, 0] += np.log(self.initial)
                kernels.viterbi(np.log(self.matrices), best, np.empty(best.shape, np.int8), path)
        return path
