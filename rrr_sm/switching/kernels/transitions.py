"""Transitions as parts of EM. Their cells come just before the last one of a point's rows."""

from __future__ import annotations

from typing import NamedTuple

from rrr_sm.core.types import Array
from rrr_sm.switching.kernels.algebra import STRETCH, stretch
from rrr_sm.switching.kernels.compiler import dot, short_loops
from rrr_sm.switching.kernels.filtering import Trellis

#: EM never leaves a probability of exactly zero, so falling ones stop here.
_FLOOR = 1e-30


class FixedChain(NamedTuple):
    """One transition matrix for all rows. A regime's cells are its row of that matrix."""

    first: int  # the position of the first cell
    matrices: Array  # regimes x regimes x 1
    ones: Array  # by time

    def fill_matrices(self, point: Array, rows: int) -> None:
        """Set ``matrices`` from the point, for at least the first ``rows`` rows."""
        short_loops()
        for i in range(len(point)):
            for j in range(len(point)):
                self.matrices[i, j, 0] = point[i, self.first + j]

    def update(self, point: Array, trellis: Trellis, out: Array) -> float:
        """The M-step. Returns a lower bound on its gain in the expected log-likelihood."""
        short_loops()
        first, gain, ones = self.first, 0.0, self.ones
        for row in range(0, len(ones), STRETCH):
            count = stretch(row, len(ones))
            for i in range(len(point)):
                for j in range(len(point)):
                    score = dot(trellis.before[i], trellis.ratios[j], ones, row, count)
                    earlier = out[i, first + j] if row else 0.0
                    out[i, first + j] = earlier + point[i, first + j] * score
        for i in range(len(point)):
            total = 0.0
            for j in range(len(point)):
                total += out[i, first + j]
            for cell in range(first, first + len(point)):
                old = point[i, cell]
                new = out[i, cell] / total if total > 1e-200 else old
                out[i, cell] = _FLOOR if new < _FLOOR and old > 0.0 else new
                larger = (new if new > old else old) + _FLOOR
                gain += total * (new - old) * (new - old) / (2 * larger)
        return gain

    def mend(self, near: Array, point: Array) -> None:
        """Make an extrapolated point's rows probabilities again, not far below those ``near``."""
        short_loops()
        for i in range(len(point)):
            total = 0.0
            for cell in range(self.first, self.first + len(point)):
                value, least = point[i, cell], 0.1 * near[i, cell]
                point[i, cell] = value = least if value < least else value
                total += value
            for cell in range(self.first, self.first + len(point)):
                point[i, cell] /= total
