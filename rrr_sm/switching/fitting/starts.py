"""Starting points for EM, in standard units."""

from __future__ import annotations

import numpy as np
from scipy import special

from rrr_sm.core.types import Array
from rrr_sm.switching.fitting.em import as_points, from_point
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.problem import Problem

#: Student errors start with tails as heavy as those of most monthly returns.
START_DF = 8.0


def _points(
    problem: Problem, coefs: Array, variances: Array, transition: Array, slopes: Array | float = 0.0
) -> Array:
    """Points from proposals for every regime, of which shared blocks take no notice."""
    structure, none = problem.structure, np.empty(0)
    coefs = coefs * (structure.included & structure.switching)
    if not structure.switching_variance:
        variances = np.broadcast_to(variances[:, :1], variances.shape)
    covariances = variances[..., None, None] * problem.pooled
    initial = np.full(variances.shape, 1 / problem.k)
    df = np.full((*variances.shape, int(structure.student)), START_DF)
    logits = problem.transitions.logits_of(transition) + slopes
    logits -= logits[:, :, -1:]
    return as_points(Parameters(coefs, covariances, none, none, transition, initial, df, logits))


def plain_start(problem: Problem) -> Parameters:
    """The one-regime fit, with persistent regimes spread evenly around it."""
    k = problem.k
    spread = -special.ndtri((np.arange(k) + 0.5) / k)
    coefs = np.zeros((1, k, problem.n, problem.m)) + 0.1 * spread[:, None, None]
    if problem.constant is not None:
        coefs[0, :, :, problem.constant] = np.outer(spread, problem.pooled[0])
    (point,) = _points(problem, coefs, np.exp(-spread)[None], (0.7 * np.eye(k) + 0.3 / k)[None])
    return from_point(point, problem)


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
        means = np.where((rng.random(shape) < 0.5)[..., None], extreme, stretch)
        means[:, 0] *= style < 0.3  # most starts keep one regime at the centre
        coefs[..., problem.constant] = means
    variances = np.exp(rng.normal(0, 0.8, shape))
    variances[:, 0] = rng.uniform(0.3, 1.0, count)
    transition = rng.standard_exponential((count, k, k)) ** 2 + 0.02
    transition /= transition.sum(axis=2, keepdims=True)
    # Half the starts are drawn back to the central regime, and a third of all regimes persist.
    transition[:, :, 0] += (style > 0.5) * rng.standard_exponential(shape) * 2
    sticky = rng.random(shape) < 0.35
    transition += np.eye(k) * (sticky * 30 ** rng.random(shape))[..., None]
    transition /= transition.sum(axis=2, keepdims=True)
    # Regimes that take turns, with close means, are maxima that few other starts reach.
    cyclic = np.arange(count) % 8 == 7
    transition[cyclic] = 0.05 * transition[cyclic] + 0.95 * np.roll(np.eye(k), 1, axis=1)
    coefs[cyclic] *= 0.15
    slopes = rng.standard_normal((count, k, k, len(problem.structure.drivers)))
    if slopes.size:
        slopes *= 2 * rng.random((count, 1, 1, 1)) ** 2
    return _points(problem, coefs, variances, transition, slopes)
