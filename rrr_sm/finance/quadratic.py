"""The exact maximum of a mean-variance utility under bounds on the weights and on their sum."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from rrr_sm.core.errors import EstimationError
from rrr_sm.core.types import Array

#: Sums of bounds that differ by less than this are equal, but for rounding.
SUM_TOLERANCE = 1e-12
_OPTIMALITY_TOLERANCE = 1e-9
_CORRECTIONS = 50
_DESCENT_STEPS = 200
_SUM_WEIGHT = 1e3


class _Problem(NamedTuple):
    gain: Array
    risk: Array
    lower: Array
    upper: Array
    total: float | None


def maximise(
    gain: Array, risk: Array, lower: Array, upper: Array, total: tuple[float, float]
) -> Array:
    """The x between ``lower`` and ``upper`` that maximises ``gain @ x - x @ risk @ x / 2``.

    ``total`` bounds its sum. ``risk`` must be positive definite, and some x must be feasible.
    """
    if lower.sum() >= total[1] - SUM_TOLERANCE:
        return lower.copy()
    if upper.sum() <= total[0] + SUM_TOLERANCE:
        return upper.copy()
    weights, free = lower.copy(), lower < upper
    if not free.any():
        return weights
    held = lower[~free]
    block = risk[np.ix_(free, free)]
    problem = gain[free] - risk[np.ix_(free, ~free)] @ held, block, lower[free], upper[free]
    best = _solve(*problem, total=None)
    # The utility is concave, so a limit on the sum that this optimum breaks holds with equality.
    least, most = total[0] - held.sum(), total[1] - held.sum()
    if best.sum() < least:
        best = _solve(*problem, total=least)
    elif best.sum() > most:
        best = _solve(*problem, total=most)
    weights[free] = best
    return weights


def _solve(gain: Array, risk: Array, lower: Array, upper: Array, total: float | None) -> Array:
    """The maximum within the bounds, among weights that sum to ``total`` unless that is None.

    A SciPy solver says which bounds bind, and linear algebra does the rest. L-BFGS-B is quick
    and nearly always close enough; bounded least squares is sure, but can take seconds.
    """
    scale = np.diag(risk).mean()
    problem = _Problem(gain / scale, risk / scale, lower, upper, total)
    for guess in _guess_by_descent, _guess_by_least_squares:
        if (weights := _settle(problem, *guess(problem))) is not None:
            return weights
    raise EstimationError(
        "No portfolio met the conditions for a maximum, because the covariance is too close to "
        "singular. Leave out shares that nearly repeat others, or shrink the covariance."
    )


def _guess_by_descent(problem: _Problem) -> tuple[Array, Array]:
    """Masks of the weights at their lower and upper bounds. A sum enters as a penalty."""
    gain, risk, lower, upper, total = problem
    if np.isinf(lower).all() and np.isinf(upper).all():
        return np.isfinite(lower), np.isfinite(upper)

    def loss(weights: Array) -> tuple[float, Array]:
        excess = 0.0 if total is None else weights.sum() - total
        exposure = risk @ weights
        return weights @ (exposure / 2 - gain) + excess**2 / 2, exposure - gain + excess

    start, bounds = np.clip(0.0, lower, upper), optimize.Bounds(lower, upper)
    found = optimize.minimize(
        loss, start, method="L-BFGS-B", jac=True, bounds=bounds, options={"maxiter": _DESCENT_STEPS}
    )
    return found.x <= lower, found.x >= upper


def _guess_by_least_squares(problem: _Problem) -> tuple[Array, Array]:
    """The same masks from bounded-variable least squares. A sum enters as a heavy row.

    With risk = R'R, the utility is a constant less half of |R x - inv(R') gain|^2.
    """
    gain, risk, lower, upper, total = problem
    root = linalg.cholesky(risk)
    target = linalg.solve_triangular(root, gain, trans="T")
    if total is not None:
        heavy = _SUM_WEIGHT * np.sqrt(max(1.0, np.abs(gain).max()))
        root, target = np.vstack([root, np.full(len(gain), heavy)]), np.r_[target, heavy * total]
    found = optimize.lsq_linear(
        root, target, (lower, upper), method="bvls", tol=1e-300, max_iter=10 * len(gain)
    )
    return found.active_mask < 0, found.active_mask > 0


def _settle(problem: _Problem, at_lower: Array, at_upper: Array) -> Array | None:
    """Weights that meet the Karush-Kuhn-Tucker conditions, or None if the guess leads to none.

    With the masked weights held, the others solve a linear system. A weight that then breaks a
    bound is held too, and one that would gain by leaving its bound is freed.
    """
    gain, risk, lower, upper, total = problem
    for _ in range(_CORRECTIONS):
        free = ~(at_lower | at_upper)
        weights = np.where(at_lower, lower, np.where(at_upper, upper, 0.0))
        if total is not None and not free.any():
            # The sum needs one free weight: the one that it costs least to move toward it.
            slope = gain - risk @ weights
            movable, sign = (at_lower, 1) if weights.sum() < total else (at_upper, -1)
            marginal = np.argmax(np.where(movable, sign * slope, -np.inf))
            free[marginal], weights[marginal] = True, 0.0
            at_lower, at_upper = at_lower & ~free, at_upper & ~free
        price = _fill_free(weights, free, gain, risk, total)
        slope = gain - risk @ weights - price
        flat = _OPTIMALITY_TOLERANCE * (np.abs(gain) + np.abs(risk) @ np.abs(weights) + abs(price))
        slack = SUM_TOLERANCE * max(1.0, np.abs(weights).max())
        below, above = weights < lower - slack, weights > upper + slack
        release = (at_lower & (slope > flat)) | (at_upper & (slope < -flat))
        if not (below | above | release).any():
            return np.asarray(np.clip(weights, lower, upper))
        at_lower, at_upper = (at_lower & ~release) | below, (at_upper & ~release) | above
    return None


def _fill_free(weights: Array, free: Array, gain: Array, risk: Array, total: float | None) -> float:
    """Set the free weights to their optimum, in place. Give the multiplier of the sum."""
    if not free.any():
        return 0.0
    factor = linalg.cho_factor(risk[np.ix_(free, free)])
    slope = (gain - risk @ weights)[free]
    if total is None:
        weights[free] = linalg.cho_solve(factor, slope)
        return 0.0
    per_price = linalg.cho_solve(factor, np.ones(free.sum()))
    price = (per_price @ slope + weights.sum() - total) / per_price.sum()
    weights[free] = linalg.cho_solve(factor, slope - price)
    # Rounding in the price moves the sum; this step along the same line puts it back.
    weights[free] += (total - weights.sum()) * per_price / per_price.sum()
    return float(price)
