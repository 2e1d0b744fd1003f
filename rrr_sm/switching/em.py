"""Runs of EM, accelerated by squared extrapolation (Varadhan and Roland, 2008)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rrr_sm.base.types import Array
from rrr_sm.switching.compiled import helper, kernel
from rrr_sm.switching.filtering import Regimes
from rrr_sm.switching.problem import Problem
from rrr_sm.switching.steps import Expectation, Maximization, em_step


@helper
def _copy(source: Array, target: Array) -> None:
    for j in range(source.shape[0]):
        for cell in range(source.shape[1]):
            target[j, cell] = source[j, cell]


@helper
def _extrapolate(point: Array, first: Array, second: Array, longest: float, out: Array) -> float:
    """Follow the curve through three successive points. Returns the step's length."""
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
        for j in range(len(e.counts)):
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
        self.expectation, self.maximization = Expectation.of(problem), Maximization.of(problem)
        self.regimes = Regimes.empty(problem.k, len(problem.weight))

    def climb(self, starts: Array, budget: int, tol: float) -> Runs:
        """At most ``budget`` steps from each start. ``tol=0`` takes plain steps, and all of them."""
        points, runs = np.array(starts, order="C"), len(starts)
        history, counts = np.empty((runs, budget + 1)), np.empty(points.shape[:2])
        steps, converged = np.zeros(runs, dtype=np.int64), np.zeros(runs, dtype=np.bool_)
        _climb(
            points, float(tol), self.expectation, self.maximization, self.regimes,
            np.empty((4, *points.shape[1:])), history, steps, converged, counts,
        )  # fmt: skip
        llf = history[np.arange(runs), steps]
        n, m = self.problem.n, self.problem.m
        covariances = points[:, :, n * m : n * (m + n)].reshape(runs, -1, n, n)
        llf[collapsed(self.problem, covariances, counts)] = -np.inf
        return Runs(points, history, steps, converged, counts, llf)


def collapsed(problem: Problem, covariances: Array, counts: Array) -> Array:
    """Whether a regime has shrunk onto a few points, over any leading axes.

    A regime's width is its variance in its narrowest direction, as a share of the one-regime
    fit's variance in that direction, so units do not matter. A variance of its own has collapsed
    if it is under 1e-8 wide; under 0.02 wide on fewer than five observations for each variable
    and switching regressor; or under 0.25 wide on fewer than three more than one for each.
    """
    covariances = np.nan_to_num(covariances, nan=0.0, posinf=0.0, neginf=0.0)
    if problem.n == 1:
        width = covariances[..., 0, 0]
    else:
        whiten = np.linalg.inv(np.linalg.cholesky(problem.pooled))
        width = np.linalg.eigvalsh(whiten @ covariances @ whiten.T)[..., 0]
    if not problem.structure.switching_variance or problem.k == 1:
        return np.asarray(width[..., 0] < 1e-14)
    needed = problem.n + max(1, int(problem.structure.switching.sum()))
    least = np.where(counts < needed + 3, 0.25, np.where(counts < 5 * needed, 0.02, 1e-8))
    return np.asarray((width < least).any(axis=-1))
