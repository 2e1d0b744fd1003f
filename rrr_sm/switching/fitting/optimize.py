"""Quasi-Newton maximisation on the analytic score, where EM has no exact step."""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize

from rrr_sm.core.types import Array
from rrr_sm.switching.fitting.em import collapsed
from rrr_sm.switching.fitting.search import Maximum, on_boundary
from rrr_sm.switching.likelihood import Likelihood
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.parts.distributions import FEWEST_DF, MOST_DF


class _Coordinates:
    """Coordinates in which every point is valid and a boundary is a smooth maximum.

    Covariances are L L'; alpha and beta are squares; probabilities are squares over their sum;
    degrees of freedom are reciprocals.
    """

    def __init__(self, likelihood: Likelihood, start: Parameters) -> None:
        problem = likelihood.problem
        self._likelihood, self._nobs, self._start = likelihood, problem.nobs, start
        structure, k = problem.structure, problem.k
        slots, zero = problem.layout.slots, problem.layout.size
        lower = np.where(np.tri(problem.n, dtype=bool), slots.covariances, zero)
        chain = zero + 1 + np.arange(k * k + k)
        #: The probabilities that are parameters, by their names.
        self._chain = {}
        if k > 1 and not structure.drivers:
            self._chain["transition"] = chain[k:].reshape(k, k)
        if k > 1 and not structure.steady_state:
            self._chain["initial"] = chain[:k]
        self._slots = [slots.coefs, lower, slots.alpha, slots.beta, slots.df, slots.logits]
        self._slots += self._chain.values()
        self._positions = np.concatenate([block.ravel() for block in self._slots])
        self._free = np.setdiff1d(self._positions, [zero])
        self._values, units = np.zeros(chain[-1] + 1), np.ones(chain[-1] + 1)
        roots = [start.coefs, np.linalg.cholesky(start.covariances), *map(np.sqrt, start[2:4])]
        roots += [1 / start.df, start.logits, *(np.sqrt(getattr(start, x)) for x in self._chain)]
        for positions, root in zip(self._slots, roots, strict=True):
            self._values[positions] = root
        self._values[zero] = 0.0
        # Each equation's coefficients and factor move in units of its own standard deviation.
        fading = np.maximum(1 - start.alpha.sum(axis=2) - start.beta.sum(axis=2), 0.01)
        sd = np.sqrt(np.diagonal(start.covariances, axis1=1, axis2=2) / fading)
        units[slots.coefs] = units[lower] = sd[..., None]
        units[slots.logits] = 8.0  # changes of regime are rare, so a row says little of them
        self._units = units[self._free]
        self.start = self._values[self._free] / self._units
        least, most = np.full(len(units), -np.inf), np.full(len(units), np.inf)
        least[np.diagonal(lower, axis1=1, axis2=2)], most[slots.beta] = 1e-5, 1.0
        least[slots.df], most[slots.df] = 1 / MOST_DF, 1 / FEWEST_DF
        # For one series a root's sign has no effect. For several, a root of exactly zero would
        # hide its pull on the covariances.
        least[slots.alpha], least[slots.beta] = (
            (-np.inf, -1.0) if problem.n == 1 else (1e-50, 1e-50)
        )
        self.bounds = optimize.Bounds(*(end[self._free] / self._units for end in (least, most)))

    def decode(self, point: Array) -> tuple[Parameters, list[Array]]:
        """The parameters at ``point``, and their roots."""
        self._values[self._free] = point * self._units
        roots = [self._values[slots] for slots in self._slots]
        coefs, factors, a, b, tails, logits, *chain = roots
        shares = {"transition": self._start.transition, "initial": self._start.initial}
        for name, root in zip(self._chain, chain, strict=True):
            shares[name] = root**2 / (root**2).sum(axis=-1, keepdims=True)
        variances = factors @ factors.swapaxes(1, 2), a * a, b * b
        return Parameters(coefs, *variances, **shares, df=1 / tails, logits=logits), roots

    def objective(self, point: Array) -> tuple[float, Array]:
        """Minus the log-likelihood per observation, and its gradient."""
        parameters, (_, factors, a, b, _, _, *chain) = self.decode(point)
        llf, d = self._likelihood.with_derivatives(parameters)
        halves = [d.coefs / 2, d.covariances @ factors, d.alpha * a, d.beta * b]
        if d.df.size or d.logits.size:
            halves += [d.df * parameters.df**2 / -2, d.logits / 2]
        for name, root in zip(self._chain, chain, strict=True):
            shares, slope = getattr(parameters, name), getattr(d, name)
            net = slope - (slope * shares).sum(axis=-1, keepdims=True)
            halves.append(root * net / (root**2).sum(axis=-1, keepdims=True))
        gradient = np.bincount(self._positions, np.concatenate(halves, axis=None))
        if llf == -np.inf or math.isnan(gradient[0]):
            return 1e10, np.zeros(len(point))
        return -llf / self._nobs, gradient[self._free] * self._units * (-2 / self._nobs)


def maximize(likelihood: Likelihood, start: Maximum, maxiter: int, tol: float) -> Maximum | None:
    """Continue from ``start`` for at most ``maxiter`` steps. None if a regime collapses."""
    problem = likelihood.problem
    coordinates = _Coordinates(likelihood, start.parameters)
    history = start.history.tolist()
    # Near a maximum, the gain that is left is about nobs times the squared gradient.
    gtol = float(np.sqrt(max(tol, 1e-11) / problem.nobs))

    def record(intermediate_result: optimize.OptimizeResult) -> None:
        history.append(-intermediate_result.fun * problem.nobs)

    options = {"ftol": 0, "gtol": gtol / 4, "maxcor": 30}
    point, converged = coordinates.start, False
    for _ in range(4):  # a line search that stalls usually recovers with a fresh memory
        left = maxiter - (len(history) - len(start.history))
        if converged or left <= 0:
            break
        with np.errstate(all="ignore"):
            found = optimize.minimize(
                coordinates.objective,
                point,
                jac=True,
                method="L-BFGS-B",
                bounds=coordinates.bounds,
                callback=record,
                options=options | {"maxiter": left, "maxfun": 10 * left + 20},
            )
        point = found.x
        free_to_move = np.clip(point - found.jac, coordinates.bounds.lb, coordinates.bounds.ub)
        slack = 1 if found.nit >= left else 100  # what rounding can leave of a stalled search
        converged = found.fun < 1e10 and np.abs(free_to_move - point).max() <= slack * gtol
    parameters = coordinates.decode(point)[0]
    llf = likelihood.value(parameters)
    rounded = on_boundary(parameters, problem.nobs)._replace(
        alpha=np.where(parameters.alpha < 1e-9, 0.0, parameters.alpha),
        beta=np.where(parameters.beta < 1e-9, 0.0, parameters.beta),
    )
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
    scales = covariances * parameters.distribution.scale_share
    return bool(collapsed(problem, scales, counts, strict=False))
