"""Runs of EM, accelerated by squared extrapolation (Varadhan and Roland, 2008).

A model is three parts: emissions, a chain and a start. A point is an array with a row per regime,
in which each part has its own cells, in that order. EM knows the parts only by their methods.
"""

from __future__ import annotations

import math
from typing import Any

from rrr_sm.core.types import Array
from rrr_sm.switching.kernels.compiler import helper, kernel, method, short_loops
from rrr_sm.switching.kernels.filtering import Trellis, smooth
from rrr_sm.switching.kernels.initial import fill_matrices, fill_probabilities

_log_densities, _update, _mend = method("log_densities"), method("update"), method("mend")
_count = method("count_rows")


@helper
def _step(
    emissions: Any, chain: Any, start: Any, trellis: Trellis, point: Array, out: Array
) -> Any:
    """Put the next point in ``out``, and return the log-likelihood of ``point``."""
    short_loops()
    if not _log_densities(emissions, point, trellis):
        return -math.inf
    fill_matrices(chain, point, len(trellis.scratch))
    fill_probabilities(start, chain, point)
    llf = smooth(chain.matrices, start.probabilities, trellis)
    if not (llf > -math.inf and _update(emissions, point, trellis, out)):
        return -math.inf
    _update(start, chain, _update(chain, point, trellis, out), point, trellis.smoothed, out)
    return llf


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
        out[j, width - 1] = second[j, width - 1]
    return length


@helper
def _run(
    emissions: Any,
    chain: Any,
    start: Any,
    trellis: Trellis,
    point: Array,
    tol: float,
    trial: Array,
    history: Array,
    counts: Array,
) -> tuple[int, bool]:
    """Move one point. Returns the number of steps, and whether it converged."""
    short_loops()
    first, second, leap, landing = trial[0], trial[1], trial[2], trial[3]
    budget, step, longest, done = len(history) - 1, 0, 4.0, False
    llf = history[0] = _step(emissions, chain, start, trellis, point, first)
    _count(emissions, counts)
    while step < budget and llf > -math.inf and not done:
        before, step = llf, step + 1
        llf = history[step] = _step(emissions, chain, start, trellis, first, second)
        _count(emissions, counts)
        leapt = False
        if tol > 0.0 and step < budget and llf > -math.inf:
            length = _extrapolate(point, first, second, longest, leap)
            _mend(emissions, second, leap)
            _mend(chain, second, leap)
            landed = _step(emissions, chain, start, trellis, leap, landing)
            if landed > -math.inf:
                landed = _step(emissions, chain, start, trellis, landing, leap)
            leapt = landed >= llf
            if leapt:
                step += 1
                llf = history[step] = landed
                longest *= 4.0 if length == longest else 1.0
                _count(emissions, counts)
            else:
                longest = 1.0 + 0.25 * length
        _copy(landing if leapt else first, point)
        _copy(leap if leapt else second, first)
        done = tol > 0.0 and -math.inf < llf < before + tol
    return step, done


@kernel
def climb(
    emissions: Any,
    chain: Any,
    start: Any,
    trellis: Trellis,
    points: Array,
    tol: float,
    trial: Array,
    history: Array,
    steps: Array,
    converged: Array,
    counts: Array,
) -> None:
    """Move each point uphill for as many steps as ``history`` has room for, or to convergence."""
    short_loops()
    for run in range(len(points)):
        steps[run], converged[run] = _run(
            emissions, chain, start, trellis, points[run], tol, trial, history[run], counts[run]
        )
