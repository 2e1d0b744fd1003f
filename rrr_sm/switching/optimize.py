"""Quasi-Newton maximisation on the analytic score, where EM has no exact step."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from rrr_sm.base.types import Array
from rrr_sm.switching.chain import long_run_shares
from rrr_sm.switching.em import collapsed
from rrr_sm.switching.likelihood import Likelihood
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.search import Maximum, on_boundary


class _Coordinates:
    """Coordinates in which every point is valid and a boundary is a smooth maximum.

    Covariances are L L'; alpha and beta are squares; probabilities are squares over their sum.
    """

    def __init__(self, likelihood: Likelihood, start: Parameters) -> None:
        problem = likelihood.problem
        self._likelihood, self._nobs = likelihood, problem.nobs
        self._steady_state, k = problem.structure.steady_state, problem.k
        slots, zero = problem.layout.slots, problem.layout.size
        lower = np.where(np.tri(problem.n, dtype=bool), slots.covariances, zero)
        chain = zero + 1 + np.arange(k * k + k)
        self._slots = slots._replace(
            covariances=lower, transition=chain[k:].reshape(k, k), initial=chain[:k]
        )
        self._positions = np.concatenate([block.ravel() for block in self._slots])
        self._size = int(chain[-1]) + 1
        used = np.concatenate(
            [b.ravel() for b in self._slots[: 4 if k == 1 else 6 - self._steady_state]]
        )
        self._free = np.setdiff1d(used, [zero])
        factors = np.linalg.cholesky(start.covariances)
        roots = Parameters(start.coefs, factors, *map(np.sqrt, start[2:]))
        self._values = self._spread(roots)
        self._values[zero] = 0.0
        # Each equation's coefficients and factor move in units of its own standard deviation.
        sd = np.sqrt(np.diagonal(start.covariances, axis1=1, axis2=2))[..., None]
        if start.has_garch:
            sd = (
                sd
                / np.sqrt(np.maximum(1 - start.alpha.sum(2) - start.beta.sum(2), 0.01))[..., None]
            )
        self._units = self._spread(Parameters(sd, sd, *[np.ones(1)] * 4))[self._free]
        self.start = self._values[self._free] / self._units
        least, most = np.full(self._size, -np.inf), np.full(self._size, np.inf)
        least[np.diagonal(lower, axis1=1, axis2=2)] = 1e-5
        if problem.n > 1:  # for one series a root's sign has no effect
            least[slots.alpha] = least[slots.beta] = 0.0
        least[slots.beta], most[slots.beta] = np.maximum(least[slots.beta], -1.0), 1.0
        self.bounds = optimize.Bounds(
            least[self._free] / self._units, most[self._free] / self._units
        )

    def _spread(self, blocks: Parameters) -> Array:
        values = np.zeros(self._size)
        for slots, block in zip(self._slots, blocks, strict=True):
            values[slots] = block
        return values

    def _roots(self, point: Array) -> Parameters:
        self._values[self._free] = point * self._units
        return Parameters._make([self._values[slots] for slots in self._slots])

    def _from_roots(self, roots: Parameters) -> Parameters:
        transition, initial = roots.transition**2, roots.initial**2
        transition /= transition.sum(axis=1, keepdims=True)
        initial = long_run_shares(transition) if self._steady_state else initial / initial.sum()
        covariances = roots.covariances @ roots.covariances.swapaxes(1, 2)
        return Parameters(
            roots.coefs, covariances, roots.alpha**2, roots.beta**2, transition, initial
        )

    def parameters(self, point: Array) -> Parameters:
        return self._from_roots(self._roots(point))

    def objective(self, point: Array) -> tuple[float, Array]:
        """Minus the log-likelihood per observation, and its gradient."""
        roots = self._roots(point)
        # A root of exactly zero would hide its pull on the other variables' covariances.
        roots = roots._replace(alpha=roots.alpha + 1e-100, beta=roots.beta + 1e-100)
        parameters = self._from_roots(roots)
        llf, d = self._likelihood.with_derivatives(parameters)
        if llf == -np.inf:
            return 1e10, np.zeros(len(point))
        blocks = [d.coefs, 2 * d.covariances @ roots.covariances]
        blocks += [2 * d.alpha * roots.alpha, 2 * d.beta * roots.beta]
        for root, shares, slope in zip(roots[4:], parameters[4:], d[4:], strict=True):
            if root.size > 1:
                net = slope - (slope * shares).sum(axis=-1, keepdims=True)
                root = 2 * root * net / (root**2).sum(axis=-1, keepdims=True)
            blocks.append(root)
        gradient = np.bincount(self._positions, np.concatenate([b.ravel() for b in blocks]))
        return -llf / self._nobs, gradient[self._free] * (self._units / -self._nobs)


def maximize(likelihood: Likelihood, start: Maximum, maxiter: int, tol: float) -> Maximum | None:
    """Continue from ``start`` for at most ``maxiter`` steps. None if a regime collapses."""
    problem = likelihood.problem
    coordinates = _Coordinates(likelihood, start.parameters)
    history = start.history.tolist()
    # Near a maximum, the gain that is left is about nobs times the squared gradient.
    gtol = float(np.sqrt(max(tol, 1e-11) / problem.nobs))

    def record(intermediate_result: optimize.OptimizeResult) -> None:
        history.append(-intermediate_result.fun * problem.nobs)

    point, converged = coordinates.start, False
    for _ in range(4):  # a line search that stalls usually recovers with a fresh memory
        left = maxiter - (len(history) - len(start.history))
        if converged or left <= 0:
            break
        with np.errstate(all="ignore"):
            found = optimize.minimize(
                coordinates.objective, point, jac=True, method="L-BFGS-B",
                bounds=coordinates.bounds, callback=record,
                options={"maxiter": left, "maxfun": 10 * left + 20, "ftol": 0, "gtol": gtol / 4, "maxcor": 30},
            )  # fmt: skip
        point = found.x
        free_to_move = np.clip(point - found.jac, coordinates.bounds.lb, coordinates.bounds.ub)
        slack = 1 if found.nit >= left else 100  # what rounding can leave of a stalled search
        converged = found.fun < 1e10 and np.abs(free_to_move - point).max() <= slack * gtol
    parameters = coordinates.parameters(point)
    llf = likelihood.value(parameters)
    rounded = on_boundary(parameters, problem.nobs)._replace(
        alpha=np.where(parameters.alpha < 1e-9, 0.0, parameters.alpha),
        beta=np.where(parameters.beta < 1e-9, 0.0, parameters.beta),
    )
    if problem.structure.steady_state:
        rounded = rounded._replace(initial=long_run_shares(rounded.transition))
    rounded_llf = likelihood.value(rounded)
    if rounded_llf > llf - 1e-7:
        parameters, llf = rounded, rounded_llf
    if llf == -np.inf or _has_collapsed(likelihood, parameters):
        return None
    return Maximum(parameters, np.array([*history[:-1], llf]), bool(converged), start.starts)


def _has_collapsed(likelihood: Likelihood, parameters: Parameters) -> bool:
    problem, covariances = likelihood.problem, parameters.covariances
    weights = likelihood.regimes.smoothed * problem.weight
    counts = weights.sum(axis=1)
    if likelihood.garch is not None:
        # One period's variance can collapse too, on a residual of zero.
        if max(np.diagonal(v.inverse).max() for v in likelihood.garch.regimes) ** -2 < 1e-7:
            return True
        paths = likelihood.garch.paths()[1][:, likelihood.garch.lags :]
        covariances = np.einsum("jt,jtab->jab", weights / (counts[:, None] + 1e-300), paths)
    return bool(collapsed(problem, covariances, counts, strict=False))
