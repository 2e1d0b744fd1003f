"""Hamilton's filter, Kim's smoother and Viterbi's path, on log densities of any model.

Arrays are regimes by time. A gap is a column of zero log densities.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching.compiled import dot, exp_nonpositive, helper, kernel, multiply_add, per_regime


class Regimes(NamedTuple):
    """The filter's input, ``log_densities``, and room for its output."""

    log_densities: Array
    predicted: Array
    filtered: Array
    smoothed: Array
    #: The derivative of the log-likelihood in each transition probability. Times the transition
    #: matrix, it is the expected number of each transition.
    transition_score: Array
    scratch: Array

    @classmethod
    def empty(cls, k: int, rows: int) -> Regimes:
        log_densities, predicted, filtered, smoothed = np.empty((4, k, rows))
        return cls(log_densities, predicted, filtered, smoothed, np.empty((k, k)), np.empty(rows))


@helper
def _recursions(
    unroll: tuple[int, ...], transition: Array, initial: Array, regimes: Regimes
) -> float:
    """``smoothed`` comes in holding the densities, over their largest, exp(scratch).

    A tuple's length is known at compile time, so one as long as there are regimes lets the
    compiler unroll the loops over them. An empty one serves any number.
    """
    k = len(unroll) if len(unroll) > 0 else len(initial)
    ahead, joint = per_regime(), per_regime()
    for j in range(k):
        ahead[j] = initial[j]
    # The recursion runs unnormalised, so that no row waits for the division of the one before.
    llf, scale = 0.0, 1.0
    for t in range(len(regimes.scratch)):
        llf, total = llf + regimes.scratch[t], 0.0
        for j in range(k):
            regimes.predicted[j, t] = ahead[j] * scale
            joint[j] = ahead[j] * regimes.smoothed[j, t]
            total += joint[j]
        if total < 1e-100:
            # Rescale in logs, which also serves where only impossible regimes explain the row.
            top, total = -math.inf, 0.0
            for j in range(k):
                joint[j] = math.log(ahead[j]) + regimes.log_densities[j, t]
                top = joint[j] if joint[j] > top else top
            for j in range(k):
                joint[j] = math.exp(joint[j] - top)
                total += joint[j]
            llf += top - regimes.scratch[t]
        scale = 1.0 / total
        for j in range(k):
            value = joint[0] * transition[0, j]
            for i in range(1, k):
                value = multiply_add(joint[i], transition[i, j], value)
            ahead[j] = value
            regimes.filtered[j, t] = joint[j] * scale
    later, ratio = per_regime(), per_regime()
    last = len(regimes.scratch) - 1
    for j in range(k):
        later[j] = regimes.smoothed[j, last] = regimes.filtered[j, last]
    for back in range(last):
        now, before = np.uint64(last - back), np.uint64(last - back - 1)
        for j in range(k):
            ratio[j] = later[j] * (1.0 / (regimes.predicted[j, now] + 1e-300))
        for i in range(k):
            value = transition[i, 0] * ratio[0]
            for j in range(1, k):
                value = multiply_add(transition[i, j], ratio[j], value)
            later[i] = regimes.smoothed[i, before] = value * regimes.filtered[i, before]
    return llf - math.log(scale)


@kernel
def filter_and_smooth(transition: Array, initial: Array, regimes: Regimes) -> float:
    """Fill ``regimes`` from its log densities, and return the log-likelihood.

    filtered[t] is proportional to predicted[t] * density[t], predicted[t+1] = P' filtered[t], and
    smoothed[t] = filtered[t] * (P @ (smoothed[t+1] / predicted[t+1])).
    """
    log_densities, predicted, filtered, smoothed, transition_score, scratch = regimes
    k, rows = log_densities.shape
    for t in range(rows):
        scratch[t] = log_densities[0, t]
    for j in range(1, k):
        for t in range(rows):
            scratch[t] = log_densities[j, t] if log_densities[j, t] > scratch[t] else scratch[t]
    for j in range(k):
        for t in range(rows):
            smoothed[j, t] = exp_nonpositive(log_densities[j, t] - scratch[t])
    if k == 2:
        llf = _recursions((0, 0), transition, initial, regimes)
    elif k == 3:
        llf = _recursions((0, 0, 0), transition, initial, regimes)
    else:
        llf = _recursions((), transition, initial, regimes)
    for j in range(k):
        for t in range(rows - 1):
            scratch[t] = 1.0 / (predicted[j, t + 1] + 1e-300)
        for i in range(k):
            transition_score[i, j] = dot(smoothed[j][1:], scratch, filtered[i])
    return llf


@kernel
def _viterbi(log_transition: Array, best: Array, previous: Array, path: Array) -> None:
    k, rows = best.shape
    for t in range(1, rows):
        for j in range(k):
            top, previous[j, t] = -math.inf, 0
            for i in range(k):
                if best[i, t - 1] + log_transition[i, j] > top:
                    top, previous[j, t] = best[i, t - 1] + log_transition[i, j], i
            best[j, t] += top
    for j in range(k):
        if best[j, rows - 1] > best[path[rows - 1], rows - 1]:
            path[rows - 1] = j
    for t in range(rows - 1, 0, -1):
        path[t - 1] = previous[path[t], t]


def most_likely_path(log_densities: Array, transition: Array, initial: Array) -> Array:
    """The sequence of regimes with the highest joint probability."""
    best, path = log_densities.copy(), np.zeros(log_densities.shape[1], dtype=np.int64)
    with np.errstate(divide="ignore"):
        best[:, 0] += np.log(initial)
        _viterbi(np.log(transition), best, np.empty(best.shape, dtype=np.int8), path)
    return path
