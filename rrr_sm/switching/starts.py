"""Starting points for EM, in standard units."""

from __future__ import annotations

import numpy as np
from scipy import special

from rrr_sm.base.types import Array
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.problem import Problem
from rrr_sm.switching.steps import as_points


def _points(problem: Problem, coefs: Array, variances: Array, transition: Array) -> Array:
    """Points from proposals for every regime, of which shared blocks take no notice."""
    structure, none = problem.structure, np.empty(0)
    coefs = coefs * (structure.included & structure.switching)
    if not structure.switching_variance:
        variances = np.broadcast_to(variances[:, :1], variances.shape)
    covariances = variances[..., None, None] * problem.pooled
    initial = np.full(variances.shape, 1 / problem.k)
    return as_points(Parameters(coefs, covariances, none, none, transition, initial))


def plain_start(problem: Problem) -> Array:
    """One point: the one-regime fit, with persistent regimes spread evenly around it."""
    k = problem.k
    spread = -special.ndtri((np.arange(k) + 0.5) / k)
    coefs = np.zeros((1, k, problem.n, problem.m)) + 0.1 * spread[:, None, None]
    if problem.constant is not None:
        coefs[0, :, :, problem.constant] = np.outer(spread, problem.pooled[0])
    return _points(problem, coefs, np.exp(-spread)[None], (0.7 * np.eye(k) + 0.3 / k)[None])


def random_starts(problem: Problem, count: int, rng: np.random.Generator) -> Array:
    """Points whose regimes sit on ordinary rows, on extreme ones, or on stretches of time."""
    k, n, m = problem.k, problem.n, problem.m
    residuals = problem.data[m:].T[problem.weight > 0]
    rows, shape = len(residuals), (count, k)
    coefs = rng.normal(0, 0.4, (count, k, n, m)) * rng.random((count, 1, 1, 1))
    style = rng.random((count, 1))
    if problem.constant is not None:
        distance = np.einsum("ta,ta->t", residuals @ np.linalg.inv(problem.pooled), residuals)
        by_extremity = np.argsort(-distance)
        # Ranks spread evenly on a log scale: half of them fall in the top sqrt(rows).
        extreme = residuals[by_extremity[((rows + 1) ** rng.random(shape) - 1).astype(int)]]
        first = rng.integers(0, rows, shape)
        last = np.minimum(first + (rows ** rng.random(shape)).astype(int), rows)
        sums = np.concatenate([np.zeros((1, n)), residuals.cumsum(axis=0)])
        stretch = (sums[last] - sums[first]) / (last - first)[..., None]
        means = np.where((rng.random(shape) < P["extreme"])[..., None], extreme, stretch)
        means[:, 0] *= style < P["free"]  # most starts keep one regime at the centre
        coefs[..., problem.constant] = means
    variances = np.exp(rng.normal(0, 0.8, shape))
    variances[:, 0] = rng.uniform(P["vlow"], 1.0, count)
    transition = rng.standard_exponential((count, k, k)) ** P["power"] + P["floor"]
    transition /= transition.sum(axis=2, keepdims=True)
    transition[:, :, 0] += (style > P["central"]) * rng.standard_exponential(shape) * P["pull"]
    sticky = rng.random(shape) < P["sticky"]
    transition += np.eye(k) * (sticky * 30 ** rng.random(shape))[..., None]
    return _points(problem, coefs, variances, transition / transition.sum(axis=2, keepdims=True))


P = dict(extreme=0.5, free=0.3, vlow=0.3, power=2, floor=0.02, central=0.5, pull=2, sticky=0.35)
