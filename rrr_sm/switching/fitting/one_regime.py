"""One regime with constant variance, which is least squares and needs nothing compiled."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from rrr_sm.core.types import Array
from rrr_sm.switching.fitting.em import collapsed
from rrr_sm.switching.fitting.search import Maximum
from rrr_sm.switching.likelihood import Likelihood
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.parts.covariances import Constant
from rrr_sm.switching.parts.distributions import FEWEST_DF, MOST_DF, Student
from rrr_sm.switching.problem import Problem


def least_squares(problem: Problem, start: Parameters, maxiter: int, tol: float) -> list[Maximum]:
    """The maximum, if there is one.

    Equations with different regressors take several steps, and so do Student errors, which weight
    each row by its distance.
    """
    likelihood, parameters, converged = Likelihood(problem), start, False
    history, weights = [likelihood.value(start)], problem.weight
    while len(history) <= maxiter and not converged:
        if problem.structure.student:
            parameters, weights = _reweighted(problem, parameters)
        moments = (problem.data * weights) @ problem.data.T / weights.sum()
        coefs = _generalised(problem, moments, parameters.covariances[0])
        to_residuals = np.hstack([-coefs, np.eye(problem.n)])
        scale = (to_residuals @ moments @ to_residuals.T)[None]
        covariances = scale / parameters.distribution.scale_share
        parameters = parameters._replace(coefs=coefs[None], covariances=covariances)
        history.append(likelihood.value(parameters))
        if history[-1] == -np.inf or collapsed(problem, scale, np.ones(1), False):
            return []
        converged = tol > 0 and history[-1] < history[-2] + tol
    return [Maximum(parameters, np.array(history), converged)]


def _reweighted(problem: Problem, parameters: Parameters) -> tuple[Parameters, Array]:
    """With the best degrees of freedom for the present scale, and the weights that they give."""
    n, df = problem.n, parameters.df.item()
    distances = Constant(problem.data).measure(parameters)[0] / (1 - 2 / df)

    def loss(tail: float) -> float:
        share = 1 - 2 * tail
        logs = Student(np.array([[1 / tail]])).log_density(distances * share, n)
        return -float((logs[0] + n / 2 * np.log(share)) @ problem.weight)

    ends = 1 / MOST_DF, 1 / FEWEST_DF
    inside = optimize.minimize_scalar(loss, bounds=ends, options={"xatol": 1e-7}).x
    df = 1 / min([inside, *ends, 1 / df], key=loss)
    weights = problem.weight * (df + n) / (df + distances[0])
    return parameters._replace(df=np.array([[df]])), weights


def _generalised(problem: Problem, moments: Array, covariance: Array) -> Array:
    included, m = problem.structure.included, problem.m
    coefs = np.zeros(included.shape)  # in standard units, each equation's own least squares
    if not (included == included[0]).all():
        precision, (equations, columns) = np.linalg.inv(covariance), np.nonzero(included)
        normal = precision[np.ix_(equations, equations)] * moments[np.ix_(columns, columns)]
        coefs[included] = np.linalg.lstsq(normal, (precision @ moments[m:, :m])[included], None)[0]
    elif problem.structure.student:
        used = np.flatnonzero(included[0])
        coefs[:, used] = np.linalg.lstsq(moments[np.ix_(used, used)], moments[used, m:], None)[0].T
    return coefs
