"""Runs of EM: the parts that a problem needs, and the points on which they work."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching import kernels
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.parts.distributions import FEWEST_DF, MOST_DF
from rrr_sm.switching.problem import Problem

#: Rows are padded to a multiple of this, so that no vectorised loop has a slow remainder.
_BLOCK = 32


def as_points(p: Parameters) -> Array:
    """Parameters as a point of ``kernels.climb``; with a leading axis on each array, as several."""
    scales = p.covariances * p.distribution.scale_share
    blocks = (p.coefs, scales, 1 / p.df, p.logits if p.logits.size else p.transition, p.initial)
    return np.concatenate([block.reshape(*p.initial.shape, -1) for block in blocks], axis=-1)


def from_point(point: Array, problem: Problem) -> Parameters:
    k, n, m = problem.k, problem.n, problem.m
    first, found = _first_of_chain(problem), problem.layout.zeros
    chain, df = point[:, first:-1].copy(), 1 / point[:, n * (m + n) : first]
    if problem.structure.drivers:
        found = found._replace(logits=chain.reshape(k, k, -1), transition=np.full((k, k), np.nan))
    else:
        found = found._replace(transition=chain)
    found = found._replace(
        coefs=point[:, : n * m].reshape(k, n, m).copy(), initial=point[:, -1].copy(), df=df
    )
    scales = point[:, n * m : n * (m + n)].reshape(k, n, n)
    return found._replace(covariances=scales / found.distribution.scale_share)


def _first_of_chain(problem: Problem) -> int:
    return int(problem.n * len(problem.data) + problem.structure.student)


def _aligned_zeros(*shape: int) -> Array:
    """Starting on a line of the processor's cache, so that no vector straddles two."""
    room = np.zeros(math.prod(shape) + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + len(room) - 8].reshape(shape)


def _emissions(problem: Problem, width: int) -> Any:
    structure, slots = problem.structure, problem.layout.slots.coefs
    k, n, d = problem.k, problem.n, len(problem.data)
    varies = structure.switching_variance
    joint = (n > 1 and not structure.included.all()) or (varies and not structure.switching.all())
    if not joint:
        slots = slots[:, :1].repeat(n, axis=1)
    free = np.unique(slots[:, structure.included])
    rows = np.ascontiguousarray(np.where(structure.included, np.searchsorted(free, slots), -1))
    padded = _aligned_zeros(d + 1, width)
    padded[:d, : len(problem.weight)] = problem.data
    padded[d, : len(problem.weight)] = problem.weight
    size = len(free)
    shapes = [(size, size), (size, 1 if joint else n), (k, n, d), (k, d, d), (k,), (n, n), (n, d)]
    normal = kernels.Gaussian(padded[:d], padded[d], rows, joint, varies, *map(np.empty, shapes))
    if not structure.student:
        return normal
    halves, logs = _aligned_zeros(2, k, width)
    return kernels.Student(normal, 1 / MOST_DF, 1 / FEWEST_DF, np.zeros(k), halves, logs)


def _chain(problem: Problem, width: int) -> Any:
    k, first, q = problem.k, _first_of_chain(problem), len(problem.structure.drivers)
    if not q:
        return kernels.FixedChain(first, np.empty((k, k, 1)), np.ones(width))
    drivers, size = _aligned_zeros(q, width), (k - 1) * q
    drivers[:, : len(problem.weight)] = problem.transitions.drivers
    room = _aligned_zeros(k + 1, width), np.zeros((size, size)), np.zeros((2, size, 1))
    return kernels.MovingChain(first, _aligned_zeros(k, k, width), drivers, np.ones(width), *room)


def _start(problem: Problem) -> Any:
    k = problem.k
    if problem.structure.steady_state:
        return kernels.SteadyStart(np.empty(k), np.empty((3, k, k)))
    return kernels.FreeStart(np.empty(k))


class Runs(NamedTuple):
    """Where several runs ended."""

    points: Array
    history: Array  # runs x (budget + 1): the log-likelihood at the start and after each step
    steps: Array
    converged: Array
    counts: Array  # runs x regimes: expected numbers of observations
    llf: Array  # -inf for a run that collapsed


class Climber:
    """Runs EM on one problem of several regimes, in working memory of its own."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        #: Whether runs are judged by the strict form of ``collapsed``.
        self.strict = True
        k, rows = problem.k, len(problem.weight)
        width = rows + -rows % _BLOCK
        emissions = _emissions(problem, width)
        tables = [*_aligned_zeros(4, k, width), _aligned_zeros(width)]
        trellis = kernels.Trellis(rows, *tables)
        self._parts = emissions, _chain(problem, width), _start(problem), trellis
        #: About how many multiplications a step takes.
        structure = problem.structure
        logits = (k * len(structure.drivers)) ** 2
        self.step_cost = rows * k * (len(problem.data) ** 2 + 10 * k + logits)
        self.step_cost += len(getattr(emissions, "regression", emissions).normal) ** 3 // 3

    def climb(self, starts: Array, budget: int, tol: float) -> Runs:
        """At most ``budget`` steps from each start; with ``tol=0``, all of them, and plain."""
        points, runs = np.array(starts, order="C"), len(starts)
        history, counts = np.empty((runs, budget + 1)), np.zeros(points.shape[:2])
        steps, converged = np.zeros(runs, dtype=np.int64), np.zeros(runs, dtype=np.bool_)
        trial = np.empty((4, *points.shape[1:]))
        kernels.climb(*self._parts, points, float(tol), trial, history, steps, converged, counts)
        llf = history[np.arange(runs), steps]
        n, m = self.problem.n, self.problem.m
        covariances = points[:, :, n * m : n * (m + n)].reshape(runs, -1, n, n)
        llf[collapsed(self.problem, covariances, counts, self.strict)] = -np.inf
        return Runs(points, history, steps, converged, counts, llf)


def collapsed(problem: Problem, covariances: Array, counts: Array, strict: bool) -> Array:
    """Whether a regime has shrunk onto a few points, over any leading axes.

    A width is a variance in its narrowest direction, as a share of another in that direction, so
    units do not matter. Let c count the variables and switching regressors. A variance that
    switches has collapsed if it is under 1e-8 as wide as the one-regime fit's; or, against the
    regimes' average, under 0.05 as wide on fewer than 10 c observations beside repeats of
    one value, or, if ``strict``, under 0.25 as wide on fewer than c + 3. Student errors
    are judged by their scale matrices.
    """
    covariances = np.where(np.isfinite(covariances), covariances, 0.0)
    if not problem.structure.switching_variance or problem.k == 1:
        return np.asarray(_width(covariances[..., 0, :, :], problem.pooled) < 1e-14)
    vanished = np.asarray(((_width(covariances, problem.pooled) < 1e-8) | ~(counts > 0)).any(-1))
    average = np.einsum("...j,...jab->...ab", counts / problem.nobs, covariances)
    average = np.where(vanished[..., None, None], problem.pooled, average)[..., None, :, :]
    c = problem.n + max(1, int(problem.structure.switching.sum()))
    least = np.where(
        strict & (counts < c + 3), 0.25, np.where(counts - problem.repeats < 10 * c, 0.05, 0.0)
    )
    return np.asarray(vanished | (_width(covariances, average) < least).any(axis=-1))


def _width(covariances: Array, reference: Array) -> Array:
    if reference.shape[-1] == 1:
        return np.asarray(covariances / reference)[..., 0, 0]
    whiten = np.linalg.inv(np.linalg.cholesky(reference))
    return np.linalg.eigvalsh(whiten @ covariances @ whiten.swapaxes(-1, -2))[..., 0]
