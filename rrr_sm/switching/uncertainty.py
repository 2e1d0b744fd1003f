"""The covariance of the estimates, and the delta method."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
from statsmodels.stats.sandwich_covariance import S_hac_simple

from rrr_sm.core.errors import IdentificationWarning, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.switching.likelihood import Likelihood
from rrr_sm.switching.parameters import ParameterLayout, Parameters
from rrr_sm.switching.parts.distributions import at_bound
from rrr_sm.switching.parts.regimes import Regimes
from rrr_sm.switching.parts.transitions import logit_information
from rrr_sm.switching.problem import Problem

COV_TYPES = ("approx", "opg", "robust", "none")
_BOUNDARY = 1e-9
_STEP = 1e-5
#: The information of a standardised logit whose standard error would pass 100.
_FLAT_LOGIT = 1e-4


def _free_directions(problem: Problem, standard: Parameters) -> Array:
    """Rows that span the moves which respect every boundary, each of its parameter's own size."""
    layout, structure = problem.layout, problem.structure
    sd = np.sqrt(np.diagonal(standard.covariances, axis1=1, axis2=2))
    sizes = Parameters._make(np.zeros(block.shape) for block in standard)._replace(
        coefs=np.ones(standard.coefs.shape) * (1.0 if standard.has_garch else sd[:, :, None]),
        alpha=standard.alpha * (standard.alpha > _BOUNDARY),
        beta=standard.beta * (standard.beta > _BOUNDARY),
        # The likelihood is close to quadratic in 1 / df.
        df=(standard.df - 2) * standard.df / 4 * ~at_bound(standard.df),
    )
    flat = layout.flatten(sizes)
    directions = list(np.diag(flat)[flat > 0])
    for j in range(problem.k if structure.switching_variance else 1):
        # Along its own axes a covariance stays positive definite. A GARCH intercept may have
        # lost some of them, which is its boundary.
        variances, axes = np.linalg.eigh(standard.covariances[j])
        kept = variances > (1e-8 if standard.has_garch else 0.0)
        for u, v in combinations_with_replacement((axes[:, kept] * np.sqrt(variances[kept])).T, 2):
            move = np.zeros(layout.size)
            move[layout.slots.covariances[j]] = (np.outer(u, v) + np.outer(v, u)) / 2
            directions.append(move)
    if structure.drivers:
        return np.vstack([directions, logit_directions(problem, standard)[0]])
    for i, row in enumerate(standard.transition):
        largest = row.argmax()
        for j in np.flatnonzero(row > _BOUNDARY).tolist():
            if j != largest:
                move = np.zeros(layout.size + 1)
                move[layout.slots.transition[i, [j, largest]]] = row[j], -row[j]
                directions.append(move[:-1])
    return np.array(directions)


def logit_directions(problem: Problem, standard: Parameters) -> tuple[Array, Array]:
    """The moves of the logits that change the likelihood, and the others, as rows.

    A logit's boundary is at infinity: where a move never happens, or happens just when the
    drivers pass a threshold. Directions that lead there change no move's odds in the sample.
    """
    likelihood, layout = Likelihood(problem), problem.layout
    likelihood.value(standard)
    regimes = likelihood.regimes
    origins = np.pad(regimes.smoothed[:, :-1], [(0, 0), (1, 0)])
    information = logit_information(regimes.matrices, origins, problem.transitions.drivers)
    curvatures, axes = np.linalg.eigh(information)
    moves = np.zeros((*curvatures.shape, layout.size))
    for i, slots in enumerate(layout.slots.logits[:, :-1]):
        moves[i][:, slots.ravel()] = axes[i].T
    telling = curvatures > _FLAT_LOGIT
    return moves[telling], moves[~telling]


def unbounded_logits(problem: Problem, standard: Parameters) -> Array:
    """For each flat parameter, whether it is a logit's coefficient on its way to infinity."""
    unbounded = np.zeros(problem.layout.size, dtype=bool)
    sizes = np.linalg.norm(problem.transitions.to_original, axis=0)
    slots = problem.layout.slots.logits[:, :-1]
    for direction in logit_directions(problem, standard)[1]:
        unbounded[slots] |= np.abs(_in_original_units(problem, direction)[slots]) > 0.01 * sizes
    return unbounded


def covariance_root(problem: Problem, standard: Parameters, cov_type: str) -> Array:
    """R, in original units, such that R' R is the covariance of the flat parameters.

    Initial probabilities, and whatever lies on a boundary, are held fixed: their columns are zero.
    """
    layout, likelihood = problem.layout, Likelihood(problem)
    rows = len(problem.weight) * (cov_type != "approx")
    check_memory(layout.size * (8 * layout.size + rows), "The covariance", 'Use cov_type="none".')
    flat, directions = layout.flatten(standard), _free_directions(problem, standard)

    def slopes(function: Callable[[Parameters], Array]) -> Array:
        def at(point: Array) -> Array:
            return function(layout.unflatten(point))

        return np.array([(at(flat + d) - at(flat - d)) / (2 * _STEP) for d in _STEP * directions])

    if cov_type != "approx":
        scores = slopes(likelihood.by_row)
        information = outer = scores @ scores.T
    if cov_type != "opg":
        information = (
            -slopes(lambda p: layout.gather(likelihood.with_derivatives(p)[1])) @ directions.T
        )
    curvatures, axes = np.linalg.eigh(np.nan_to_num(information + information.T) / 2)
    if curvatures[0] < 1e-6:
        warn(
            "The likelihood is flat, or not at a maximum, in some direction: some parameters are "
            "not identified, and their standard errors are very large or unreliable. Use fewer "
            "regimes or lags.",
            IdentificationWarning,
        )
    curvatures = np.maximum(np.abs(curvatures), 1e-6)
    if cov_type == "robust":
        spreads, spread_axes = np.linalg.eigh(outer)
        root = (spread_axes * np.sqrt(np.maximum(spreads, 0))).T @ (axes / curvatures) @ axes.T
    else:
        root = (axes / np.sqrt(curvatures)).T
    return np.asarray(root @ [_in_original_units(problem, d) for d in directions])


def _in_original_units(problem: Problem, direction: Array) -> Array:
    padded = np.append(direction, 0.0)
    change = Parameters._make(padded[slots] for slots in problem.layout.slots)
    return problem.layout.flatten(problem.rescaled(change))


def delta_method(
    function: Callable[[Parameters], Array], layout: ParameterLayout, flat: Array, root: Array
) -> Array:
    """Standard errors of ``function``, from its slopes along the rows of the covariance's root."""

    def positives(parameters: Parameters) -> Array:
        variances = np.diagonal(parameters.covariances, axis1=1, axis2=2)
        blocks = [variances, parameters.alpha, parameters.beta, parameters.transition]
        blocks.append(parameters.df - 2)
        return np.concatenate([block.ravel() for block in blocks])

    # Steps stay far inside the boundaries, however wide the errors are.
    levels = positives(layout.unflatten(flat))
    inside = levels > 0
    variance: Array = np.zeros(())
    for direction in root:
        change = np.abs(positives(layout.unflatten(flat + direction)) - levels)
        step = 1e-4 / max(1.0, (change[inside] / levels[inside]).max())
        up, down = (function(layout.unflatten(flat + h * direction)) for h in (step, -step))
        variance = variance + ((up - down) / (2 * step)) ** 2
    return np.sqrt(variance)


def error_of_mean_matrix(function: Callable[[Array], Array], regimes: Regimes) -> Array:
    """The typical error of ``function``, from letting the mean transition matrix stand for all.

    The function takes a change of that mean. One part of the error is the mean's own variance.
    The other is its bias: a row of the matrix counts only while the chain is in that regime.
    """
    matrices, (k, _, rows) = regimes.matrices, regimes.matrices.shape
    deviations = matrices.reshape(k * k, rows) - matrices.mean(axis=2).reshape(-1, 1)
    axes, sizes, paths = np.linalg.svd(deviations, full_matrices=False)
    steps = (axes * sizes).T.reshape(-1, k, k) * _STEP / np.sqrt(rows)
    slopes = np.array([function(step) - function(-step) for step in steps]) / (2 * _STEP)
    effects = np.sqrt(rows) * slopes.T @ paths
    weights = regimes.smoothed[:, None, :-1] + 1e-12
    shift = (deviations.reshape(k, k, rows)[:, :, 1:] * weights).sum(axis=2) / weights.sum(axis=2)
    bias = function(0 * shift) - function(shift)
    return np.asarray(np.sqrt(bias**2 + [_variance_of_mean(effect) for effect in effects]))


def _variance_of_mean(centred: Array) -> float:
    """By Newey and West's estimator, on what an autoregression of one lag leaves."""
    rows, square = len(centred), centred @ centred
    if not square > 0:
        return 0.0
    slope = np.clip(centred[1:] @ centred[:-1] / square, -0.9, 1 - 2 / rows)
    spread = S_hac_simple(centred[1:] - slope * centred[:-1]).item() / rows
    return float(spread / (1 - slope) ** 2 / rows)
