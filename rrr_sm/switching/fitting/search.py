"""The search over starting points: many short runs of EM, of which the best few are finished."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rrr_sm.core.limits import check_memory
from rrr_sm.core.progress import progress_bar
from rrr_sm.core.types import Array
from rrr_sm.switching.fitting.em import Climber, Runs, as_points, from_point
from rrr_sm.switching.fitting.starts import random_starts
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.problem import Problem

#: The heats: how many steps each run takes, and what share of the starts then goes on.
_HEATS = ((4, 0.4), (8, 0.15), (16, 0.06))
_FEWEST_FINALISTS = 4
#: Multiplications that one step of all default starts may take, so that large fits stay quick.
_WORK_PER_STEP = 1e8
#: Standardised logits up to this size leave every transition a chance.
_STEEPEST = 8.0


@dataclass(frozen=True)
class Maximum:
    """Where a run ended, in standard units."""

    parameters: Parameters
    history: Array
    converged: bool
    starts: int = 1

    @property
    def llf(self) -> float:
        return float(self.history[-1])

    @property
    def steps(self) -> int:
        return len(self.history) - 1


def _default_starts(climber: Climber) -> int:
    problem = climber.problem
    wanted = 24 * (problem.k - 1) ** 2 * (1 if problem.n * problem.m <= 1 else 4)
    wanted *= 2 if problem.structure.switching_variance else 1
    return int(max(10, min(wanted, 600, _WORK_PER_STEP / climber.step_cost)))


def search(
    problem: Problem,
    first: Array,
    reps: int | None,
    maxiter: int,
    tol: float,
    rng: np.random.Generator,
    progress: bool | None,
) -> list[Maximum]:
    """The maxima reached from the point ``first`` and ``reps`` random ones, best first.

    ``first`` is always run to the end. No run takes more than ``maxiter`` steps in all.
    """
    climber = Climber(problem)
    race = partial(_race, climber, first, maxiter=maxiter, tol=tol, rng=rng, progress=progress)
    if reps == 0:
        return race(0, ())
    usual = _default_starts(climber)
    maxima = race(reps or usual, _HEATS)
    if maxima:
        return maxima
    # Runs that collapse on an outlier win every heat. So hold none, and allow a regime of a few
    # outliers if its variance is not far below the others'.
    climber.strict = False
    return race(5 * min(reps or usual, usual), ())


def _race(
    climber: Climber,
    first: Array,
    reps: int,
    plan: tuple[tuple[int, float], ...],
    *,
    maxiter: int,
    tol: float,
    rng: np.random.Generator,
    progress: bool | None,
) -> list[Maximum]:
    problem = climber.problem
    numbers = (reps + 1) * (8 * first.size + 100) + (reps // 10 + 8) * maxiter
    check_memory(numbers, "The search", "Lower search_reps or maxiter.")
    points = np.concatenate([first, random_starts(problem, reps, rng)]) if reps else first
    heats, left = [], maxiter
    for steps, share in plan:
        heats.append((min(steps, left), max(_FEWEST_FINALISTS, round(share * reps))))
        left -= heats[-1][0]
    starts, done = np.ones(len(points), dtype=int), np.zeros(len(points), dtype=bool)
    past: list[tuple[Runs, Array]] = []
    with progress_bar(len(points), "starts", progress) as bar:
        for steps, survivors in [*heats, (left, len(points))]:
            # In batches of a fraction of a second, so that the bar moves and Ctrl-C is heard.
            size = max(1, int(5e8 / (climber.step_cost * min(steps + 1, 100))))
            batches = []
            for low in range(0, len(points), size):
                batches.append(climber.climb(points[low : low + size], steps, tol))
                bar.update(len(batches[-1].llf) / len(points) * bar.total / (len(heats) + 1))
            runs = Runs._make(np.concatenate(field) for field in zip(*batches, strict=True))
            kept, starts = _best_distinct(runs, starts, survivors)
            done = (runs.converged | (done & (steps == 0)))[kept]
            past = [*((earlier, rows[kept]) for earlier, rows in past), (runs, kept)]
            points = runs.points[kept]
            if not len(points):
                return []
    maxima = []
    for i, point in enumerate(points):
        legs = [runs.history[rows[i], : runs.steps[rows[i]] + 1] for runs, rows in past]
        history = np.concatenate([legs[0], *(leg[1:] for leg in legs[1:])])
        parameters = from_point(point, problem)
        maxima.append(Maximum(parameters, history, bool(done[i]), int(starts[i])))
    maxima.sort(key=lambda maximum: -maximum.llf)
    if tol > 0:
        maxima[0] = _finish(climber, maxima[0], maxiter, tol)
    return maxima


def _best_distinct(runs: Runs, starts: Array, survivors: int) -> tuple[Array, Array]:
    """The runs that go on, the first one first, and how many starts each now stands for.

    A run that has all but caught up with a better one, with regimes of the same sizes, joins it.
    """
    order = np.argsort(-runs.llf, kind="stable")
    order = order[np.isfinite(runs.llf[order])]
    sizes = np.sort(runs.counts[order], axis=1)
    joins = (np.diff(runs.llf[order]) > -0.01) & (np.abs(np.diff(sizes, axis=0)) < 1).all(axis=1)
    leads = np.concatenate([[True], ~joins])[: len(order)]
    groups = np.cumsum(leads) - 1
    own = groups[order == 0].tolist()
    chosen = own + [g for g in range(min(survivors, int(leads.sum()))) if g not in own]
    return order[leads][chosen], np.bincount(groups, starts[order]).astype(int)[chosen]


def _finish(climber: Climber, best: Maximum, maxiter: int, tol: float) -> Maximum:
    """Settle the probabilities that EM drives towards zero, which it can neither reach nor leave.

    Each regime is tried as the first, with every transition given a chance again; then
    transitions that are all but impossible are made so.
    """
    k, problem = climber.problem.k, climber.problem

    def better(old: Maximum, candidates: list[Parameters], margin: float) -> Maximum:
        if not old.converged:
            return old
        points = np.array([as_points(candidate) for candidate in candidates])
        runs = climber.climb(points, maxiter - old.steps, tol)
        i = int(np.argmax(np.where(runs.converged, runs.llf, -np.inf)))
        if not (runs.converged[i] and runs.llf[i] > old.llf + margin):
            return old
        climb = runs.history[i, : runs.steps[i] + 1]
        return replace(
            old,
            parameters=from_point(runs.points[i], problem),
            history=np.concatenate([old.history, climb[climb > old.llf]]),
        )

    logits = best.parameters.logits
    steepest = np.abs(logits).max(axis=(1, 2), keepdims=True, initial=_STEEPEST)
    loosened = best.parameters._replace(
        transition=(best.parameters.transition + 1e-3 / k) / 1.001,
        logits=logits * (_STEEPEST / steepest),
    )
    firsts = np.eye(k)[: 1 if problem.structure.steady_state else k]
    best = better(best, [loosened._replace(initial=first) for first in firsts], 1e-6)
    return better(best, [on_boundary(best.parameters, problem.nobs)], -1e-9)


def on_boundary(parameters: Parameters, nobs: int) -> Parameters:
    """With zero for probabilities too small to give a thousandth of an event in the sample."""

    def rounded(rows: Array) -> Array:
        kept = np.where(rows < 1e-3 / nobs, 0.0, rows)
        return np.asarray(kept / kept.sum(axis=-1, keepdims=True))

    return parameters._replace(
        transition=rounded(parameters.transition), initial=rounded(parameters.initial)
    )
