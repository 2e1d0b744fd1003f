"""The log-likelihood and its analytic score, in standard units."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp

from rrr_sm.core.types import Array
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.parts.covariances import Constant, Covariances, Garch
from rrr_sm.switching.parts.regimes import Regimes
from rrr_sm.switching.parts.transitions import long_run_shares, steady_state_score
from rrr_sm.switching.problem import Problem


class Likelihood:
    """Evaluates one problem. ``regimes`` and ``garch`` describe the last parameters given.

    It joins four parts that know nothing of each other: the covariances and the distribution,
    which make the emissions; the transitions; and the filter.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.regimes = Regimes(problem.k, len(problem.weight))
        self.garch: Garch | None = None
        if problem.structure.arch:
            self.garch = Garch(problem.data, problem.weight, problem.layout.slots)
        self._covariances: Covariances = self.garch or Constant(problem.data)

    def value(self, parameters: Parameters) -> float:
        """The log-likelihood; -inf where a covariance is not positive definite."""
        problem, initial = self.problem, parameters.initial
        self._squares, log_scales = self._covariances.measure(parameters)
        log_densities = parameters.distribution.log_density(self._squares, problem.n)
        log_densities += log_scales
        np.multiply(log_densities, problem.weight, out=self.regimes.log_densities)
        matrices = problem.transitions.matrices(parameters)
        if problem.structure.steady_state:
            initial = long_run_shares(matrices[:, :, 0])
        llf = self.regimes.update(matrices, initial)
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
        llf, problem, regimes = self.value(parameters), self.problem, self.regimes
        if llf == -np.inf:
            return llf, Parameters(*(np.full(block.shape, np.nan) for block in parameters))
        shares = regimes.smoothed * problem.weight
        errors = parameters.distribution
        pulls = shares * errors.pull(self._squares, problem.n)
        blocks = self._covariances.derivatives(parameters, shares, pulls)
        blocks |= errors.derivatives(self._squares, problem.n, shares)
        if problem.k > 1:
            score, initial = regimes.transition_score, regimes.initial_score
            if problem.structure.steady_state:
                first = regimes.matrices[:, :, 0]
                score[:, :, 0] += steady_state_score(first, regimes.initial, initial)
            blocks |= problem.transitions.derivatives(regimes.matrices, score)
            blocks["initial"] = initial
        return llf, problem.layout.zeros._replace(**blocks)
