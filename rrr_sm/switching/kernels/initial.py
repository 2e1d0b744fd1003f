"""The first regime's probabilities as parts of EM. They are the last cell of a point's rows."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from rrr_sm.core.types import Array
from rrr_sm.switching.kernels.compiler import helper, kernel, method, short_loops

fill_matrices = method("fill_matrices")
fill_probabilities = method("fill_probabilities")


class FreeStart(NamedTuple):
    """Probabilities that are parameters."""

    probabilities: Array

    def fill_probabilities(self, chain: Any, point: Array) -> None:
        """Set ``probabilities`` from the point, for which ``chain`` has its matrices."""
        short_loops()
        for j in range(len(point)):
            self.probabilities[j] = point[j, point.shape[1] - 1]

    def update(self, chain: Any, gain: float, point: Array, smoothed: Array, out: Array) -> None:
        """The M-step, after that of ``chain``, which gained at least ``gain``."""
        short_loops()
        last = point.shape[1] - 1
        total = 0.0  # over a long series, the smoother's sum drifts from 1
        for j in range(len(point)):
            total += smoothed[j, 0]
        for j in range(len(point)):
            out[j, last] = smoothed[j, 0] / total


class SteadyStart(NamedTuple):
    """The long-run probabilities of the first row's transition matrix."""

    probabilities: Array
    work: Array  # 3 x regimes x regimes

    def fill_probabilities(self, chain: Any, point: Array) -> None:
        short_loops()
        k, work = len(point), self.work
        for i in range(k):
            for j in range(k):
                work[0, i, j] = chain.matrices[i, j, 0]
        _settle(work[0], work[1], work[2])
        for j in range(k):
            self.probabilities[j] = 0.0
            for i in range(k):
                self.probabilities[j] += work[1, i, j] / k

    def update(self, chain: Any, gain: float, point: Array, smoothed: Array, out: Array) -> None:
        """Shorten the chain's step, which ignored the first regime, until the whole step gains.

        The chain's part is concave, so half of its step has at least half of its gain.
        """
        short_loops()
        last = point.shape[1] - 1
        for j in range(len(point)):
            out[j, last] = self.probabilities[j]
        for attempt in range(5):
            fill_matrices(chain, out, 1)
            fill_probabilities(self, chain, out)
            whole = gain * 0.5**attempt
            for j in range(len(point)):
                if smoothed[j, 0] > 0.0:
                    whole += smoothed[j, 0] * math.log(self.probabilities[j] / out[j, last])
            if whole >= 0.0:
                return
            share = 0.5 if attempt < 4 else 0.0
            for j in range(len(point)):
                for cell in range(chain.first, last):
                    out[j, cell] = point[j, cell] + share * (out[j, cell] - point[j, cell])


@helper
def _settle(transition: Array, limit: Array, square: Array) -> None:
    """It squares (I + P) / 2 until nothing changes.

    That chain has the shares of P and no period, and the products subtract nothing, so reducible
    and nearly reducible chains are safe.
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


@kernel
def settle(transition: Array, limit: Array, square: Array) -> None:
    """Fill row i of ``limit`` with the long-run share of each regime, starting from regime i."""
    _settle(transition, limit, square)
