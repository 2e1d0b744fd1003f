"""The E-step and the closed-form M-step, for errors without GARCH.

A point is an array with a row per regime: its coefficients, its covariance matrix, its row of the
transition matrix, and its initial probability.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching.chain import settle
from rrr_sm.switching.compiled import cholesky, dot, helper, kernel, short_loops, solve_lower
from rrr_sm.switching.filtering import Regimes, filter_and_smooth
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.problem import Problem

#: EM never leaves a probability of exactly zero, so falling ones stop here.
PROBABILITY_FLOOR = 1e-30


class Expectation(NamedTuple):
    """The data, and room for what the E-step finds. One serves one thread."""

    data: Array
    weight: Array
    steady_state: bool
    #: Regimes x variables x columns of the data: maps a row of data to its whitened residual.
    whiteners: Array
    #: Regimes x columns x columns: the data's cross products, weighted by smoothed probabilities.
    moments: Array
    counts: Array
    factor: Array
    chain: Array  # the transition matrix, and three more of its shape to work in

    @classmethod
    def of(cls, problem: Problem) -> Expectation:
        k, n, d = problem.k, problem.n, len(problem.data)
        shapes = [(k, n, d), (k, d, d), (k,), (n, n), (4, k, k)]
        steady_state = problem.structure.steady_state
        return cls(problem.data, problem.weight, steady_state, *map(np.empty, shapes))


class Maximization(NamedTuple):
    """The normal equations of the M-step, and room to solve them."""

    #: Regimes x variables x regressors: each coefficient's row of ``normal``, or -1 if it is zero.
    rows: Array
    #: Whether the equations must be solved together, by GLS. If not, each is a column of ``right``.
    joint: bool
    switching_variance: bool
    normal: Array
    right: Array
    products: Array

    @classmethod
    def of(cls, problem: Problem) -> Maximization:
        structure, slots = problem.structure, problem.layout.slots.coefs
        varies = structure.switching_variance and problem.k > 1
        joint = problem.n > 1 and not structure.included.all()
        joint = joint or (varies and not structure.switching.all())
        if not joint:
            slots = np.broadcast_to(slots[:, :1], slots.shape)
        free = np.unique(slots[:, structure.included])
        rows = np.where(structure.included, np.searchsorted(free, slots), -1)
        normal, right = np.empty((len(free),) * 2), np.empty((len(free), 1 if joint else problem.n))
        products = np.empty((problem.n, len(problem.data)))
        return cls(np.ascontiguousarray(rows), bool(joint), varies, normal, right, products)


def as_points(parameters: Parameters) -> Array:
    """Parameters as a point; with a leading axis on each array, as several."""
    lead = parameters.initial.shape
    blocks = (parameters.coefs, parameters.covariances, parameters.transition, parameters.initial)
    return np.concatenate([block.reshape(*lead, -1) for block in blocks], axis=-1)


def from_point(point: Array, n: int, m: int) -> Parameters:
    k, chain = len(point), n * (m + n)
    coefs, covariances = (
        point[:, : n * m].reshape(k, n, m),
        point[:, n * m : chain].reshape(k, n, n),
    )
    none = np.empty((k, n, 0))
    blocks = (coefs, covariances, none, none, point[:, chain:-1], point[:, -1])
    return Parameters(*(block.copy() for block in blocks))


@kernel
def gaussian_densities(point: Array, e: Expectation, regimes: Regimes) -> bool:
    """Fill the log densities. False if a covariance is not positive definite."""
    k, n, d = e.whiteners.shape
    m, rows = d - n, len(e.weight)
    out, residual, data = regimes.log_densities, regimes.scratch, e.data
    for j in range(k):
        whitener = e.whiteners[j]
        for a in range(n):
            for b in range(m):
                whitener[a, b] = -point[j, a * m + b]
            for b in range(n):
                whitener[a, m + b] = a == b
                e.factor[a, b] = point[j, n * m + a * n + b]
        if not cholesky(e.factor, n):
            return False
        solve_lower(e.factor, n, whitener)
        constant = -0.5 * n * math.log(2 * math.pi)
        for a in range(n):
            constant -= math.log(e.factor[a, a])
        for t in range(rows):
            out[j, t] = constant * e.weight[t]
        for a in range(n):
            own = whitener[a, m + a]
            for t in range(rows):
                residual[t] = own * data[m + a, t]
            for b in range(m + a):
                loading = whitener[a, b]
                for t in range(rows):
                    residual[t] += loading * data[b, t]
            for t in range(rows):
                out[j, t] -= 0.5 * residual[t] * residual[t]
    return True


@helper
def _steady_state(transition: Array, chain: Array) -> None:
    """Put the long-run shares in chain[1, 0]."""
    short_loops()
    k = len(transition)
    settle(transition, chain[2], chain[3])
    for j in range(k):
        chain[1, 0, j] = 0.0
        for i in range(k):
            chain[1, 0, j] += chain[2, i, j] / k


@kernel
def weighted_moments(e: Expectation, regimes: Regimes) -> None:
    """Fill the counts and moments from the smoothed probabilities."""
    k, _, d = e.whiteners.shape
    for j in range(k):
        e.counts[j] = dot(regimes.smoothed[j], e.weight, e.weight)  # weights are 0 or 1
        for a in range(d):
            for b in range(a + 1):
                e.moments[j, a, b] = e.moments[j, b, a] = dot(
                    regimes.smoothed[j], e.data[a], e.data[b]
                )


@helper
def _residual_products(point: Array, j: int, e: Expectation, out: Array) -> None:
    """The weighted sums of regime j's residuals times each column of the data."""
    short_loops()
    n, d = out.shape
    m = d - n
    for a in range(n):
        for c in range(d):
            value = e.moments[j, m + a, c]
            for b in range(m):
                value -= point[j, a * m + b] * e.moments[j, b, c]
            out[a, c] = value


@helper
def _update_coefs(point: Array, e: Expectation, s: Maximization, out: Array) -> bool:
    """Weighted least squares, generalised by the current covariances where they matter."""
    short_loops()
    k, n, m = s.rows.shape
    size = len(s.normal)
    for a in range(size):
        for b in range(size):
            # We solve for the change, so this leaves an empty regime's coefficients as they are.
            s.normal[a, b] = 1e-10 * (a == b)
        for b in range(s.right.shape[1]):
            s.right[a, b] = 0.0
    for j in range(k):
        _residual_products(point, j, e, s.products)
        for a in range(n):
            for b in range(0 if s.joint else a, n if s.joint else a + 1):
                precision = 0.0 if s.joint else 1.0
                for c in range(n if s.joint else 0):
                    precision += e.whiteners[j, c, m + a] * e.whiteners[j, c, m + b]
                for c in range(m):
                    row = s.rows[j, a, c]
                    if row >= 0:
                        s.right[row, 0 if s.joint else a] += precision * s.products[b, c]
                        for other in range(m if s.joint or a == 0 else 0):
                            if s.rows[j, b, other] >= 0:
                                term = precision * e.moments[j, c, other]
                                s.normal[row, s.rows[j, b, other]] += term
    if not cholesky(s.normal, size):
        return False
    solve_lower(s.normal, size, s.right)
    for a in range(size - 1, -1, -1):
        for column in range(s.right.shape[1]):
            for b in range(a + 1, size):
                s.right[a, column] -= s.normal[b, a] * s.right[b, column]
            s.right[a, column] /= s.normal[a, a]
    for j in range(k):
        for a in range(n):
            for c in range(m):
                row = s.rows[j, a, c]
                change = s.right[row, 0 if s.joint else a] if row >= 0 else 0.0
                out[j, a * m + c] = point[j, a * m + c] + change
    return True


@helper
def _update_covariances(e: Expectation, s: Maximization, out: Array) -> None:
    short_loops()
    k, n, m = s.rows.shape
    for j in range(k):
        _residual_products(out, j, e, s.products)
        for a in range(n):
            for b in range(a + 1):
                value = s.products[a, m + b]
                for c in range(m):
                    value -= s.products[a, c] * out[j, b * m + c]
                out[j, n * m + a * n + b] = out[j, n * m + b * n + a] = value
    for cell in range(n * m, n * (m + n)):
        total, count = 0.0, 0.0
        for j in range(k):
            total, count = total + out[j, cell], count + e.counts[j]
        for j in range(k):
            out[j, cell] = out[j, cell] / e.counts[j] if s.switching_variance else total / count


@helper
def _update_chain(e: Expectation, regimes: Regimes, out: Array) -> None:
    short_loops()
    k, first = len(out), out.shape[1] - len(out) - 1
    old, score = e.chain[0], regimes.transition_score
    for i in range(k):
        total, whole = 0.0, 0.0  # over a long series, the smoother's sum drifts from 1
        for j in range(k):
            total, whole = total + old[i, j] * score[i, j], whole + regimes.smoothed[j, 0]
        for j in range(k):
            new = old[i, j] * score[i, j] / total if total > 1e-200 else old[i, j]
            floored = new < PROBABILITY_FLOOR and old[i, j] > 0.0
            out[i, first + j] = PROBABILITY_FLOOR if floored else new
        out[i, first + k] = regimes.smoothed[i, 0] / whole
    if not e.steady_state:
        return
    # That update ignores the first regime's dependence on the matrix. Shorten it until the whole
    # expected log-likelihood rises, so that EM still never falls.
    for attempt in range(5):
        gain = 0.0
        for i in range(k):
            for j in range(k):
                e.chain[1, i, j] = out[i, first + j]
                if old[i, j] > 0.0:
                    gain += old[i, j] * score[i, j] * math.log(out[i, first + j] / old[i, j])
        _steady_state(e.chain[1], e.chain)
        for j in range(k):
            if regimes.smoothed[j, 0] > 0.0:
                gain += regimes.smoothed[j, 0] * math.log(
                    e.chain[1, 0, j] / regimes.predicted[j, 0]
                )
        if gain >= 0.0:
            return
        for i in range(k):
            for j in range(k):
                share = 0.5 if attempt < 4 else 0.0
                out[i, first + j] = old[i, j] + share * (out[i, first + j] - old[i, j])


@helper
def em_step(point: Array, e: Expectation, s: Maximization, regimes: Regimes, out: Array) -> float:
    """Put the next point in ``out``, and return the log-likelihood of ``point``."""
    short_loops()
    k, n, d = e.whiteners.shape
    if not gaussian_densities(point, e, regimes):
        return -math.inf
    for i in range(k):
        e.chain[1, 0, i] = point[i, n * d + k]
        for j in range(k):
            e.chain[0, i, j] = point[i, n * d + j]
    if e.steady_state:
        _steady_state(e.chain[0], e.chain)
    llf = filter_and_smooth(e.chain[0], e.chain[1, 0], regimes)
    weighted_moments(e, regimes)
    if not (llf > -math.inf and _update_coefs(point, e, s, out)):
        return -math.inf
    _update_covariances(e, s, out)
    _update_chain(e, regimes, out)
    return llf
