"""The log-likelihood and its analytic score, in standard units."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp

from rrr_sm.core.types import Array
from rrr_sm.switching.chain import steady_state_score
from rrr_sm.switching.filtering import Regimes, filter_and_smooth
from rrr_sm.switching.garch import Garch
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.problem import Problem
from rrr_sm.switching.steps import Expectation, as_points, gaussian_densities, weighted_moments


class Likelihood:
    """Evaluates one problem. ``regimes`` and ``garch`` describe the last parameters given."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.regimes = Regimes.empty(problem.k, len(problem.weight))
        self._expectation = Expectation.of(problem)
        self.garch: Garch | None = None
        if problem.structure.arch:
            self.garch = Garch(problem.data, problem.weight, problem.layout.slots)
        for probabilities in self.regimes[1:5] if problem.k == 1 else ():
            probabilities.fill(1.0)  # and stay so: one regime needs no filter

    def value(self, parameters: Parameters) -> float:
        """The log-likelihood; -inf where a covariance is not positive definite."""
        if self.garch is not None:
            self.garch.log_densities(parameters, self.regimes.log_densities)
        elif not gaussian_densities(as_points(parameters), self._expectation, self.regimes):
            return -np.inf
        if self.problem.k == 1:
            llf = float(self.regimes.log_densities.sum())
        else:
            llf = filter_and_smooth(parameters.transition, parameters.initial, self.regimes)
        return llf if llf > -np.inf else -np.inf

    def by_row(self, parameters: Parameters) -> Array:
        """Each row's log density, given the rows before it."""
        self.value(parameters)
        with np.errstate(divide="ignore"):
            joint = self.regimes.log_densities + np.log(self.regimes.predicted)
        return np.asarray(logsumexp(joint, axis=0) * self.problem.weight)

    def with_derivatives(self, parameters: Parameters) -> tuple[float, Parameters]:
        """The log-likelihood, and its derivative in every entry of the parameters.

        By Fisher's identity that is the derivative of the expected complete log-likelihood.
        """
        llf, regimes = self.value(parameters), self.regimes
        if llf == -np.inf:
            return llf, Parameters(*(np.full(block.shape, np.nan) for block in parameters))
        if self.garch is None:
            blocks = [*self._gaussian_derivatives(parameters), parameters.alpha, parameters.beta]
        else:
            blocks = self.garch.derivatives(parameters, regimes.smoothed)
        transition = regimes.transition_score.copy()
        initial = regimes.smoothed[:, 0] / (regimes.predicted[:, 0] + 1e-300)
        if self.problem.structure.steady_state:
            transition += steady_state_score(parameters.transition, parameters.initial, initial)
        return llf, Parameters._make([*blocks, transition, initial])

    def _gaussian_derivatives(self, parameters: Parameters) -> tuple[Array, Array]:
        e, m = self._expectation, self.problem.m
        weighted_moments(e, self.regimes)
        root = e.whiteners[:, :, m:].swapaxes(1, 2)  # root @ root' is the precision
        products = e.whiteners @ e.moments
        excess = products @ e.whiteners.swapaxes(1, 2)
        excess -= e.counts[:, None, None] * np.eye(self.problem.n)
        return root @ products[:, :, :m], root @ excess @ root.swapaxes(1, 2) / 2
