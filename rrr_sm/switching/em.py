"""Runs of EM, accelerated by squared extrapolation (Varadhan and Roland, 2008)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching.compiled import helper, kernel, short_loops
from rrr_sm.switching.filtering import Regimes
from rrr_sm.switching.problem import Problem
from rrr_sm.switching.steps import Expectation, Maximization, em_step


@helper
def _copy(source: Array, target: Array) -> None:
    short_loops()
    for j in range(source.shape[0]):
        for cell in range(source.shape[1]):
            target[j, cell] = source[j, cell]


@helper
def _extrapolate(point: Array, first: Array, second: Array, longest: float, out: Array) -> float:
    """Follow the curve through three successive points. Returns the step's length."""
    short_loops()
    k, width = point.shape
    speed, bend = 0.0, 1e-300
    for j in range(k):
        for cell in range(width - 1):
            change = first[j, cell] - point[j, cell]
            turn = second[j, cell] - first[j, cell] - change
            speed, bend = speed + change * change, bend + turn * turn
    length = math.sqrt(speed / bend)
    length = 1.0 if length < 1.0 else (longest if length > longest else length)
    for j in range(k):
        for cell in range(width - 1):
            change = first[j, cell] - point[j, cell]
            turn = second[j, cell] - first[j, cell] - change
            out[j, cell] = point[j, cell] + length * (2 * change + length * turn)
        out[j, width - 1], total = second[j, width - 1], 0.0
        for cell in range(width - 1 - k, width - 1):
            if out[j, cell] < 0.1 * second[j, cell]:
                out[j, cell] = 0.1 * second[j, cell]
            total += out[j, cell]
        for cell in range(width - 1 - k, width - 1):
            out[j, cell] /= total
    return length


@kernel
def _climb(
    points: Array, tol: float, e: Expectation, s: Maximization, regimes: Regimes, trial: Array,
    history: Array, steps: Array, converged: Array, counts: Array,
) -> None:  # fmt: skip
    """Move each point uphill for as many steps as ``history`` has room for, or to convergence."""
    short_loops()
    first, second, leap, landing = trial[0], trial[1], trial[2], trial[3]
    budget = history.shape[1] - 1
    for run in range(len(points)):
        point, step, longest = points[run], 0, 4.0
        llf = history[run, 0] = em_step(point, e, s, regimes, first)
        while step < budget and llf > -math.inf and not converged[run]:
            before, step = llf, step + 1
            llf = history[run, step] = em_step(first, e, s, regimes, second)
            leapt = False
            if tol > 0.0 and step < budget and llf > -math.inf:
                length = _extrapolate(point, first, second, longest, leap)
                if em_step(leap, e, s, regimes, landing) > -math.inf:
                    landed = em_step(landing, e, s, regimes, leap)
                    leapt = landed >= llf
                if leapt:
                    step += 1
                    llf = history[run, step] = landed
                    longest *= 4.0 if length == longest else 1.0
                else:
                    longest = 1.0 + 0.25 * length
            _copy(landing if leapt else first, point)
            _copy(leap if leapt else second, first)
            converged[run] = tol > 0.0 and -math.inf < llf < before + tol
        steps[run] = step
        for j in range(len(e.counts) if llf > -math.inf else 0):
            counts[run, j] = e.counts[j]


class Runs(NamedTuple):
    """Where several runs ended."""

    points: Array
    history: Array  # runs x (budget + 1): the log-likelihood at the start and after each step
    steps: Array
    converged: Array
    counts: Array  # runs x regimes: expected numbers of observations
    llf: Array  # -inf for a run that collapsed


class Climber:
    """Runs EM on one problem, in working memory of its own."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        #: Whether runs are judged by the strict form of ``collapsed``.
        self.strict = True
        self.expectation, self.maximization = Expectation.of(problem), Maximization.of(problem)
        self.regimes = Regimes.empty(problem.k, len(problem.weight))

    def climb(self, starts: Array, budget: int, tol: float) -> Runs:
        """At most ``budget`` steps from each start; with ``tol=0``, all of them, and plain."""
        points, runs = np.array(starts, order="C"), len(starts)
        history, counts = np.empty((runs, budget + 1)), np.zeros(points.shape[:2])
        steps, converged = np.zeros(runs, dtype=np.int64), np.zeros(runs, dtype=np.bool_)
        _climb(
            points, float(tol), self.expectation, self.maximization, self.regimes,
            np.empty((4, *points.shape[1:])), history, steps, converged, counts,
        )  # fmt: skip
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
    one value, or, if ``strict``, under 0.25 as wide on fewer than c + 3.
    """
    covariances = np.nan_to_num(covariances, nan=0.0, posinf=0.0, neginf=0.0)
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
