"""One regime with constant variance, which is least squares and needs nothing compiled."""

from __future__ import annotations

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching.fitting.em import collapsed
from rrr_sm.switching.fitting.search import Maximum
from rrr_sm.switching.likelihood import Likelihood
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.problem import Problem


def least_squares(problem: Problem, start: Parameters, maxiter: int, tol: float) -> list[Maximum]:
    """The maximum, if there is one. Equations with different regressors take several steps."""
    likelihood, parameters, converged = Likelihood(problem), start, False
    history, moments = [likelihood.value(start)], problem.data @ problem.data.T / problem.nobs
    while len(history) <= maxiter and not converged:
        coefs = _generalised(problem, moments, parameters.covariances[0])
        to_residuals = np.hstack([-coefs, np.eye(problem.n)])
        covariance = to_residuals @ moments @ to_residuals.T
        parameters = parameters._replace(coefs=coefs[None], covariances=covariance[None])
        history.append(likelihood.value(parameters))
        if history[-1] == -np.inf or collapsed(problem, covariance[None], np.ones(1), False):
            return []
        converged = tol > 0 and history[-1] < history[-2] + tol
    return [Maximum(parameters, np.array(history), converged)]


def _generalised(problem: Problem, moments: Array, covariance: Array) -> Array:
    included, m = problem.structure.included, problem.m
    coefs = np.zeros(included.shape)  # in standard units, each equation's own least squares
    if not (included == included[0]).all():
        precision, (equations, columns) = np.linalg.inv(covariance), np.nonzero(included)
        normal = precision[np.ix_(equations, equations)] * moments[np.ix_(columns, columns)]
        coefs[included] = np.linalg.lstsq(normal, (precision @ moments[m:, :m])[included], None)[0]
    return coefs
