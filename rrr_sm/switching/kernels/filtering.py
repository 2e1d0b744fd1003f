"""Hamilton's filter, the smoother and Viterbi's path, for any densities and any transitions.

A gap is a column of zero log densities. Transition matrices are from x to x time, where time t
governs the move into row t; a time axis of length 1 serves every row.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from rrr_sm.core.types import Array
from rrr_sm.switching.kernels.algebra import exp_nonpositive
from rrr_sm.switching.kernels.compiler import (
    always_inline,
    helper,
    kernel,
    larger,
    long_loops,
    per_regime,
    short_loops,
)

#: A regime with less weight than this is impossible, which keeps its ratio finite.
_IMPOSSIBLE = 1e-290


class Trellis(NamedTuple):
    """The filter's input and output, regimes by time. Columns past ``rows`` are padding.

    before[i, t] * P[i, j] * ratios[j, t] is the probability of a move from i into j at row t,
    given all the data.
    """

    rows: int
    log_densities: Array
    before: Array  # proportional to the filtered probabilities of the row before; zero at first
    ratios: Array  # smoothed over predicted probabilities, in the inverse of that proportion
    smoothed: Array
    scratch: Array  # one number for each column


@helper
def _rescale(log_densities: Array, ahead: Array, densities: Array, t: int) -> float:
    """Scale row t's densities so that its likeliest regime has weight 1. Returns the log scale.

    Working in logs also serves where only impossible regimes explain the row.
    """
    short_loops()
    top = -math.inf
    for j in range(len(ahead)):
        joint = math.log(ahead[j, t]) + log_densities[j, t]
        top = joint if joint > top and ahead[j, t] > _IMPOSSIBLE else top
    for j in range(len(ahead)):
        densities[j, t] = math.exp(log_densities[j, t] - top) if ahead[j, t] > _IMPOSSIBLE else 0.0
    return top


@helper
def _recursions(k: int, moving: int, matrices: Array, initial: Array, trellis: Trellis) -> float:
    """``ratios`` comes in holding the densities over their largest, which is exp(scratch).

    Both passes run without normalising, so that no row waits for a division.
    """
    always_inline()
    rows, log_densities, before, ratios, smoothed, scratch = trellis
    ahead, joint, llf, total = per_regime(), per_regime(), 0.0, 0.0
    for j in range(k):
        ahead[j], joint[j] = initial[j], 0.0
    for t in range(rows):
        shift, total = scratch[t], 0.0
        for j in range(k):
            before[j, t], smoothed[j, t] = joint[j], ahead[j]
            joint[j] = ahead[j] * ratios[j, t]
            total += joint[j]
        if total < 1e-100:
            shift, total = _rescale(log_densities, smoothed, ratios, t), 0.0
            for j in range(k):
                joint[j] = ahead[j] * ratios[j, t]
                total += joint[j]
        llf += shift
        at = moving * (t + 1) if t + 1 < rows else 0
        for j in range(k):
            value = joint[0] * matrices[0, j, at]
            for i in range(1, k):
                value += joint[i] * matrices[i, j, at]
            ahead[j] = value
    later, ratio = per_regime(), per_regime()
    for j in range(k):
        later[j] = 1.0 / total
    for back in range(rows):
        now, at = rows - 1 - back, moving * (rows - 1 - back)
        for j in range(k):
            weight = smoothed[j, now]
            ratios[j, now] = ratio[j] = later[j] * (ratios[j, now] if weight > _IMPOSSIBLE else 0.0)
            smoothed[j, now] = weight * ratio[j]
        for i in range(k):
            value = ratio[0] * matrices[i, 0, at]
            for j in range(1, k):
                value += ratio[j] * matrices[i, j, at]
            later[i] = value
    return llf + math.log(total)


@helper
def smooth(matrices: Array, initial: Array, trellis: Trellis) -> float:
    """Fill the trellis from its log densities, and return the log-likelihood.

    filtered[t] is proportional to predicted[t] * density[t], predicted[t+1] = P' filtered[t], and
    smoothed[t] = filtered[t] * (P @ (smoothed[t+1] / predicted[t+1])).
    """
    long_loops()
    log_densities, ratios, top = trellis.log_densities, trellis.ratios, trellis.scratch
    k, width = log_densities.shape
    for j in range(k):
        for t in range(width):
            top[t] = larger(log_densities[j, t], top[t]) if j else log_densities[j, t]
    for j in range(k):
        for t in range(width):
            ratios[j, t] = exp_nonpositive(log_densities[j, t] - top[t])
    moving = int(matrices.shape[2] > 1)
    # With the number of regimes a constant, the loops over them are unrolled.
    if k == 2:
        return _recursions(2, moving, matrices, initial, trellis)
    if k == 3 and not moving:
        return _recursions(3, 0, matrices, initial, trellis)
    return _recursions(k, moving, matrices, initial, trellis)


@kernel
def filter_and_smooth(matrices: Array, initial: Array, trellis: Trellis) -> float:
    """``smooth``, for Python to call."""
    return smooth(matrices, initial, trellis)


@kernel
def viterbi(log_matrices: Array, best: Array, previous: Array, path: Array) -> None:
    """Fill ``path``, which comes in as zeros. ``best`` comes in holding the log densities."""
    short_loops()
    k, rows = best.shape
    for t in range(1, rows):
        at = t if log_matrices.shape[2] > 1 else 0
        for j in range(k):
            top, previous[j, t] = -math.inf, 0
            for i in range(k):
                if best[i, t - 1] + log_matrices[i, j, at] > top:
                    top, previous[j, t] = best[i, t - 1] + log_matrices[i, j, at], i
            best[j, t] += top
    for j in range(k):
        if best[j, rows - 1] > best[path[rows - 1], rows - 1]:
            path[rows - 1] = j
    for t in range(rows - 1, 0, -1):
        path[t - 1] = previous[path[t], t]
