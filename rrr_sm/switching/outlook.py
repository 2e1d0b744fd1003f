"""What parameters and the sample imply for the future: forecasts and required returns."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy import special

from rrr_sm.base.forecast import Predictive
from rrr_sm.base.rates import lognormal_marginals, lognormal_moments
from rrr_sm.core.errors import EstimationError, IdentificationWarning, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.switching.likelihood import Likelihood
from rrr_sm.switching.moments import Process, Squares, long_run_variances
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.parts.distributions import Distribution, Normal
from rrr_sm.switching.parts.transitions import logit_matrices, long_run_shares
from rrr_sm.switching.problem import Problem
from rrr_sm.switching.simulation import simulate

_DRAWS, _FEWEST_DRAWS, _MOST_DRAWN_VALUES = 200_000, 5_000, 2e7
_NORMAL = Normal()


def mixture_moments(weights: Array, means: Array, variances: Array) -> tuple[Array, Array]:
    """Mean and variance, of weights (steps x regimes) over steps x regimes x variables."""
    mean = (weights[..., None] * means).sum(axis=-2)
    spread = variances + (means - mean[..., None, :]) ** 2
    return mean, (weights[..., None] * spread).sum(axis=-2)


def mixture_quantile(
    q: float, weights: Array, means: Array, variances: Array, errors: Distribution = _NORMAL
) -> Array:
    """By bisection, between the regimes' own quantiles."""
    sd = np.sqrt(variances)
    own = means + sd * errors.quantile(q)
    low, high = own.min(axis=1), own.max(axis=1)
    for _ in range(60):
        middle = (low + high) / 2
        below = (weights[..., None] * errors.cdf((middle[:, None] - means) / sd)).sum(axis=1) < q
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray((low + high) / 2)


class Outlook:
    """The process at the end of the sample. ``recent`` holds its last values, newest first.

    ``drivers`` are future values of what moves the transitions: a row for each period, or one for
    ever. Without them the chain moves by the mean of the sample's matrices.
    """

    def __init__(
        self,
        problem: Problem,
        parameters: Parameters,
        order: int,
        recent: Array,
        drivers: Array | None = None,
    ) -> None:
        self._problem, self._recent, self._drivers = problem, recent, drivers
        if drivers is None:
            parameters = problem.transitions.with_mean(parameters)
            self._moves = parameters.transition[None]
        else:
            self._moves = np.moveaxis(logit_matrices(parameters.logits, drivers.T), 2, 0)
            parameters = parameters._replace(transition=self._moves.mean(axis=0))
        self.process = Process(parameters, order)
        self._stack = np.append(recent, 1.0)

    def at(self, parameters: Parameters) -> Outlook:
        return Outlook(self._problem, parameters, self.process.order, self._recent, self._drivers)

    def given(self, drivers: Array) -> Outlook:
        process = self.process
        return Outlook(self._problem, process.parameters, process.order, self._recent, drivers)

    def shifted(self, change: Array) -> Outlook:
        """With ``change`` added to the matrix by which the chain will move."""
        other, p = copy.copy(self), self.process.parameters
        other._moves = self._moves + change
        other.process = Process(p._replace(transition=p.transition + change), self.process.order)
        return other

    def _moves_into(self, steps: int) -> Array:
        return np.broadcast_to(self._moves[:steps], (steps, *self._moves.shape[1:]))

    @cached_property
    def _end(self) -> tuple[Array, Array]:
        """The last filtered probabilities, and each regime's recent outer(e) and H."""
        problem, parameters = self._problem, self.process.parameters
        likelihood = Likelihood(problem)
        likelihood.value(problem.to_standard(parameters))
        volatility = np.zeros((problem.k, 0, problem.n, problem.n))
        if likelihood.garch is not None:
            lags = (problem.structure.arch, problem.structure.garch)
            paths = zip(likelihood.garch.paths(), lags, strict=True)
            volatility = np.concatenate([path[:, ::-1][:, :count] for path, count in paths], axis=1)
        filtered = likelihood.regimes.filtered[:, -1].copy()
        return filtered, volatility * np.outer(problem.scale, problem.scale)

    @property
    def squares(self) -> Squares:
        """Second moments in the last period, jointly with its regime."""
        probabilities, volatility = self._end
        stack = np.outer(self._stack, self._stack)
        return Squares(*(np.multiply.outer(probabilities, part) for part in (stack, volatility)))

    def regime_path(self, steps: int) -> Array:
        path, now = np.empty((steps, self._problem.k)), self._end[0]
        for step, move in enumerate(self._moves_into(steps)):
            now = path[step] = now @ move
        return path

    def mean_path(self, psi: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.process.mean_path(
                self._stack, self._end[0], psi, self._moves_into(len(psi))
            )

    def variance_path(self, psi: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.process.variance_path(self.squares, psi, self._moves_into(len(psi)))

    def _components(self, psi: Array) -> tuple[Array, Array, Array]:
        """Weights, means and covariances of the mixture, for the steps that are one."""
        process, p = self.process, self.process.parameters
        psi = psi if process.is_mixture else psi[:1]
        means = process.intercepts(psi) + process.lags @ self._recent[: process.lags.shape[2]]
        covariances = p.covariances
        if p.has_garch:
            covariances = covariances + np.einsum("jabl,jlab->jab", p.loadings, self._end[1])
        return self.regime_path(len(psi)), means, covariances

    def return_moments(self, psi: Array) -> tuple[Array, Array]:
        """Of next period's simple returns: within regimes, plus between them."""
        weights, means, covariances = self._components(psi)
        if self.process.parameters.df.size:  # exp(y) has no mean, so the lognormal's stands in
            mean = weights[0] @ means[0]
            spreads = covariances + np.einsum("ja,jb->jab", means[0] - mean, means[0] - mean)
            return lognormal_moments(mean, np.tensordot(weights[0], spreads, 1))
        own_means, within = lognormal_moments(means[0], covariances)
        mean = weights[0] @ own_means
        between = np.einsum("j,ja,jb->ab", weights[0], own_means - mean, own_means - mean)
        return mean, np.tensordot(weights[0], within, 1) + between

    def paths(self, psi: Array, repetitions: int, rng: np.random.Generator) -> Array:
        """Repetitions by steps by variables."""
        state = self._stack, self._end[1], self.regime_path(1)[0]
        return simulate(self.process, *state, self._moves, psi, repetitions, rng)

    def predictive(self, psi: Array, rng: np.random.Generator) -> Predictive:
        weights, means, covariances = self._components(psi)
        p = self.process.parameters
        variances, exact = np.diagonal(covariances, axis1=1, axis2=2), len(weights)
        if exact == len(psi):
            mean, variance = mixture_moments(weights, means, variances)
        else:
            mean, variance = self.mean_path(psi), self.variance_path(psi)
        with np.errstate(over="ignore", invalid="ignore"):
            simple = lognormal_marginals(mean, variance)
            if not p.df.size:
                simple[0][:exact], simple[1][:exact] = mixture_moments(
                    weights, *lognormal_marginals(means, variances)
                )
        gaussian = self._problem.k == 1 and p.has_normal_errors
        seed = int(rng.integers(2**63))

        @cache
        def draws() -> Array:
            count = int(np.clip(_MOST_DRAWN_VALUES / mean.size, _FEWEST_DRAWS, _DRAWS))
            check_memory(3 * count * mean.size, "Simulating the quantiles", "Ask for fewer steps.")
            return self.paths(psi, count, np.random.default_rng(seed))[:, exact:]

        def quantile(q: float) -> Array:
            if gaussian:
                return np.asarray(mean + np.sqrt(variance) * special.ndtri(q))
            first = mixture_quantile(q, weights, means, variances, p.distribution)
            return (
                first if exact == len(psi) else np.vstack([first, np.quantile(draws(), q, axis=0)])
            )

        return Predictive(mean, variance, quantile, self.regime_path(len(psi)), simple)

    @property
    def _has_exact_gross(self) -> bool:
        """Whether E exp(k) is that of a mixture of normals, and not exp(mean + variance / 2)."""
        return self.process.order == 0 and self.process.parameters.has_normal_errors

    def average_rate(self, arithmetic: bool, psi: Array) -> Array:
        """E k, or ln E exp(k), on average over the coming periods."""
        if not arithmetic:
            return np.asarray(self.mean_path(psi).mean(axis=0))
        if self._has_exact_gross:
            weights, means, covariances = self._components(psi)
            return _log_expected_gross(weights / len(psi), means, covariances)
        logs = self.mean_path(psi) + self.variance_path(psi) / 2
        return np.asarray(special.logsumexp(logs, axis=0, b=1 / len(psi)))

    def shares(self) -> Array:
        """The regimes' long-run probabilities, reached from the last filtered ones."""
        transition = self.process.parameters.transition
        limits = long_run_shares(transition, np.eye(len(transition)))
        # The filter is run only if the chain has several places to settle.
        shares = self._end[0] @ limits if np.abs(limits - limits[0]).max() > 1e-12 else limits[0]
        return np.where(shares < 1e-14, 0.0, shares)

    def long_run_rate(self, arithmetic: bool, psi: Array) -> Callable[[Outlook], Array]:
        """The long-run rate as a function of this outlook, or of one at nearby parameters."""
        visited = np.flatnonzero(self.shares())

        def settled(outlook: Outlook) -> tuple[Process, Array]:
            if len(visited) == self._problem.k:
                return outlook.process, outlook.shares()
            parameters = outlook.process.parameters.reordered(visited)
            return Process(parameters, self.process.order), outlook.shares()[visited]

        def mean(outlook: Outlook) -> Array:
            process, shares = settled(outlook)
            if process.order == 0:
                return np.asarray(shares @ process.intercepts(psi))
            return np.asarray(process.long_run_stack(shares, psi)[:, : process.n].sum(axis=0))

        def mixture(outlook: Outlook) -> Array:
            process, shares = settled(outlook)
            means = process.intercepts(psi[None])
            return _log_expected_gross(shares[None], means, process.parameters.covariances)

        if not settled(self)[0].is_stable():
            raise EstimationError(
                "The fitted process is not stable, so it has no long run. Pass horizon= for the "
                "average over the coming periods, or difference the variables that trend."
            )
        if not arithmetic or self._has_exact_gross:
            return mixture if arithmetic else mean
        variances = long_run_variances(*settled(self), psi)
        if variances is None:
            warn(
                "The fitted process has no finite long-run variance, so the arithmetic rate does "
                "not exist and is NaN. Pass horizon=, or use the geometric rate.",
                IdentificationWarning,
            )
            return lambda _: np.full(self.process.n, np.nan)
        return lambda outlook: mean(outlook) + variances(*settled(outlook)) / 2


def _log_expected_gross(weights: Array, means: Array, covariances: Array) -> Array:
    logs = means + np.diagonal(covariances, axis1=1, axis2=2) / 2
    top = logs.max(axis=(0, 1))
    with np.errstate(divide="ignore"):
        return np.asarray(top + np.log(np.einsum("tj,tja->a", weights, np.exp(logs - top))))
