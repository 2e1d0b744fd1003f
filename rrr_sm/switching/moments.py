"""Exact means and variances of a switching VAR, step by step and in the long run.

Moments are carried jointly with the regime, as E[. 1(s = j)], which makes every recursion linear.
The stack is X[t] = (y[t], ..., y[t-p+1], 1), so that X[t] = companion[s[t]] @ X[t-1] + error.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.switching.parameters import Parameters


class Squares(NamedTuple):
    """Second moments, over any leading axes."""

    stack: Array  # regimes x width x width: E[X X' 1(s = j)]
    #: Regimes j x regimes i x lags x variables x variables: the same for regime i's recent
    #: outer(e), newest first, and then for its recent H.
    volatility: Array


@dataclass(frozen=True)
class Process:
    """Parameters, with the lags apart from psi."""

    parameters: Parameters
    order: int

    @property
    def n(self) -> int:
        return int(self.parameters.coefs.shape[1])

    @property
    def is_mixture(self) -> bool:
        """Whether every future value is a mixture of the regimes' fixed distributions."""
        return self.order == 0 and not self.parameters.has_garch

    def intercepts(self, psi: Array) -> Array:
        """Regimes by variables; for rows of psi, steps by regimes by variables."""
        return np.asarray(np.inner(psi, self.parameters.coefs[:, :, : psi.shape[-1]]))

    @property
    def lags(self) -> Array:
        coefs = self.parameters.coefs
        return coefs[:, :, coefs.shape[2] - self.n * self.order :]

    def companion(self, psi: Array) -> Array:
        """Regimes x width x width. Without lags the stack still holds y[t]."""
        n, size = self.n, self.n * max(self.order, 1)
        companion = np.zeros((len(self.lags), size + 1, size + 1))
        companion[:, :n, : n * self.order] = self.lags
        companion[:, :n, -1] = self.intercepts(psi)
        companion[:, n:size, : size - n] = np.eye(size - n)
        companion[:, -1, -1] = 1.0
        return companion

    def mean_path(self, stack: Array, probabilities: Array, psi: Array, moves: Array) -> Array:
        """Expected values, steps by variables, after a known stack.

        ``moves`` holds the transition matrix into each step.
        """
        means, path = np.outer(probabilities, stack), np.empty((len(psi), self.n))
        companion = self.companion(psi[0])
        for step, intercepts in enumerate(self.intercepts(psi)):
            companion[:, : self.n, -1] = intercepts
            means = np.einsum("jab,jb->ja", companion, moves[step].T @ means)
            path[step] = means[:, : self.n].sum(axis=0)
        return path

    def advance(self, squares: Squares, companion: Array, move: Array | None = None) -> Squares:
        """Second moments one period later, by the transition matrix ``move`` or else the usual."""
        p, n, arch = self.parameters, self.n, self.parameters.alpha.shape[2]
        move = p.transition if move is None else move
        stack = np.einsum("ij,...iab->...jab", move, squares.stack)
        volatility = np.einsum("ij,...iklab->...jklab", move, squares.volatility)
        # Regime i's H, jointly with being in regime j.
        covariances = stack[..., -1:, -1:, None] * p.covariances
        if arch:
            covariances = covariances + np.einsum("iabl,...jilab->...jiab", p.loadings, volatility)
        own = np.einsum("...jjab->...jab", covariances)
        if arch:
            # In regime j, regime i's residual is j's error plus the gap between their means.
            gaps = companion[:, None, :n] - companion[None, :, :n]
            shocks = gaps @ stack[..., None, :, :] @ gaps.swapaxes(-1, -2) + own[..., None, :, :]
            volatility = np.roll(volatility, 1, axis=-3)
            volatility[..., 0, :, :] = shocks
            volatility[..., arch : arch + 1, :, :] = covariances[..., None, :, :]
        stack = companion @ stack @ companion.swapaxes(1, 2)
        stack[..., :n, :n] += own
        return Squares(stack, volatility)

    def variance_path(self, squares: Squares, psi: Array, moves: Array) -> Array:
        """Variances, steps by variables."""
        path = np.empty((len(psi), self.n))
        for step, row in enumerate(psi):
            squares = self.advance(squares, self.companion(row), moves[step])
            path[step] = self.variances(squares)
        return path

    def variances(self, squares: Squares) -> Array:
        total = squares.stack.sum(axis=0)[: self.n]
        return np.asarray(np.diagonal(total) - total[:, -1] ** 2)

    def _mean_operator(self) -> Array:
        """Maps E[lags 1(s = i)] to the same a period later, for zero intercepts."""
        lags = self.companion(np.empty(0))[:, :-1, :-1]
        size = len(lags) * lags.shape[1]
        return np.reshape(np.einsum("ij,jab->jaib", self.parameters.transition, lags), (size, size))

    def is_stable(self) -> bool:
        """Whether the mean settles, wherever it starts."""
        return self.order == 0 or _dies_out(self._mean_operator())

    def long_run_stack(self, shares: Array, psi: Array) -> Array:
        """E[X 1(s = j)] in the long run: regimes by width."""
        forcing = self.companion(psi)[:, :-1, -1] * shares[:, None]
        if self.order:
            system = np.eye(forcing.size) - self._mean_operator()
            forcing = np.linalg.solve(system, forcing.ravel()).reshape(forcing.shape)
        return np.column_stack([forcing, shares])

    def regime_means(self, psi: Array) -> Array:
        """Where each regime would settle if it lasted for ever; NaN if it would not."""
        means = self.intercepts(psi)
        for j, companion in enumerate(self.companion(psi)[:, :-1, :-1] if self.order else ()):
            total = self.lags[j].reshape(self.n, self.order, self.n).sum(axis=1)
            stable = _dies_out(companion)
            means[j] = np.linalg.solve(np.eye(self.n) - total, means[j]) if stable else np.nan
        return means


def _dies_out(matrix: Array) -> bool:
    return bool(np.abs(np.linalg.eigvals(matrix)).max() < 1 - 1e-9)


def long_run_variances(
    process: Process, shares: Array, psi: Array
) -> Callable[[Process, Array], Array] | None:
    """A function of a process and its shares that gives its long-run variances; None if infinite.

    It is exact at ``process`` and to first order near it, which is what the delta method needs,
    and so the large linear system is factorised only once.
    """
    p, n = process.parameters, process.n
    k, size = len(shares), n * max(process.order, 1)
    shape = (k, k, p.alpha.shape[2] + p.beta.shape[2])
    (a, b), (c, d) = np.tril_indices(size), np.tril_indices(n)
    split = k * len(a)
    unknowns = split + int(np.prod(shape)) * len(c)
    check_memory(2 * unknowns**2, "The long-run variance", "Ask for the geometric rate.")

    def pack(squares: Squares) -> Array:
        lead = squares.stack.shape[:-3]
        parts = (squares.stack[..., a, b], squares.volatility[..., c, d])
        return np.concatenate([part.reshape(*lead, -1) for part in parts], axis=-1)

    def unpack(values: Array, means: Array | float) -> Squares:
        lead = values.shape[:-1]
        stack, volatility = (
            np.zeros((*lead, k, size + 1, size + 1)),
            np.zeros((*lead, *shape, n, n)),
        )
        stack[..., a, b] = stack[..., b, a] = values[..., :split].reshape(*lead, k, -1)
        stack[..., -1, :] = stack[..., :, -1] = means
        triangles = values[..., split:].reshape(*lead, *shape, len(c))
        volatility[..., c, d] = volatility[..., d, c] = triangles
        return Squares(stack, volatility)

    system, companion = np.eye(unknowns), process.companion(psi)
    for low in range(0, unknowns, 128):
        rows = system[low : low + 128]
        rows -= pack(process.advance(unpack(rows, 0.0), companion))
    factors, pivots, singular = linalg.lapack.dgetrf(system.T, overwrite_a=True)
    if singular:
        return None

    def solve(forcing: Array) -> Array:
        return np.asarray(linalg.lu_solve((factors, pivots), forcing, check_finite=False))

    # The recursion keeps matrices positive, so it is stable just if it accumulates identities
    # into positive definite matrices.
    identities = Squares(np.tile(np.eye(size + 1), (k, 1, 1)), np.tile(np.eye(n), (*shape, 1, 1)))
    total = unpack(solve(pack(identities)), 0.0)
    for block in (total.stack[:, :-1, :-1], total.volatility):
        if not (np.isfinite(block).all() and (np.linalg.eigvalsh(block) > 0.5).all()):
            return None

    def error(values: Array, nearby: Process, nearby_shares: Array) -> tuple[Squares, Array]:
        """The moments that ``values`` stand for, and how far one period moves them."""
        squares = unpack(values, nearby.long_run_stack(nearby_shares, psi))
        return squares, pack(nearby.advance(squares, nearby.companion(psi))) - values

    solution = solve(error(np.zeros(unknowns), process, shares)[1])
    # How each variable's mean square answers to an error, from the transposed system.
    picks = np.zeros((unknowns, n))
    picks[:split] = np.tile((a == b)[:, None] & (a[:, None] == np.arange(n)), (k, 1))
    responses = linalg.lu_solve((factors, pivots), picks, trans=1, check_finite=False)

    def variances(nearby: Process, nearby_shares: Array) -> Array:
        squares, moved = error(solution, nearby, nearby_shares)
        return np.asarray(nearby.variances(squares) + moved @ responses)

    return variances
