"""From a problem to its maxima: EM with a search, then quasi-Newton where that is needed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rrr_sm.core.errors import EstimationError
from rrr_sm.core.types import Array
from rrr_sm.switching.fitting.em import as_points
from rrr_sm.switching.fitting.one_regime import least_squares
from rrr_sm.switching.fitting.optimize import maximize
from rrr_sm.switching.fitting.search import Maximum, search
from rrr_sm.switching.fitting.starts import START_DF, plain_start
from rrr_sm.switching.likelihood import Likelihood
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.problem import Problem

MAXITER, TOL = 5000, 1e-9
#: Sums of alpha and of beta from which GARCH fits start: persistent, moderate and short-lived.
_GARCH_STARTS = ((0.06, 0.9), (0.15, 0.7), (0.25, 0.15))


@dataclass(frozen=True)
class Settings:
    """The arguments of ``fit`` that steer the estimation."""

    method: str
    maxiter: int
    tol: float
    search_reps: int | None
    rng: np.random.Generator
    progress: bool | None


def estimate(problem: Problem, start: Parameters | None, settings: Settings) -> list[Maximum]:
    """The distinct maxima found, best first, the best one's regimes in their standard order."""
    likelihood = Likelihood(problem)
    if problem.structure.arch:
        maxima = _with_garch(likelihood, start, settings)
    else:
        maxima = _without_garch(likelihood, start, settings)
    if not maxima:
        raise EstimationError(
            "In every run a variance collapsed onto a few observations or onto repeated values, "
            "where the likelihood has no maximum. Use fewer regimes or switching_variance=False, "
            "or look for stale prices in the data."
            + (" Normal errors collapse less easily." if problem.structure.student else "")
        )
    distinct = _merged(maxima, lambda first, second: first.llf - second.llf < 1e-4)
    return [replace(distinct[0], parameters=_in_order(likelihood, distinct[0])), *distinct[1:]]


def _at(likelihood: Likelihood, parameters: Parameters) -> Maximum:
    return Maximum(parameters, np.array([likelihood.value(parameters)]), False)


def _search(problem: Problem, start: Parameters | None, settings: Settings) -> list[Maximum]:
    start, s = start or plain_start(problem), settings
    if problem.k == 1:
        return least_squares(problem, start, s.maxiter, s.tol)
    first = as_points(start)[None]
    return search(problem, first, s.search_reps, s.maxiter, s.tol, s.rng, s.progress)


def _without_garch(
    likelihood: Likelihood, start: Parameters | None, settings: Settings
) -> list[Maximum]:
    problem = likelihood.problem
    steady_state = problem.structure.steady_state and problem.k > 1
    if settings.method == "em" and not (steady_state and settings.tol > 0):
        return _search(problem, start, settings)
    if settings.method != "em" and settings.search_reps == 0:
        first = start or plain_start(problem)
        rough = [_at(likelihood, first)]
    else:
        rough = _search(problem, start, replace(settings, tol=max(settings.tol, 1e-5)))
    finished = (
        maximize(likelihood, m, settings.maxiter - m.steps, settings.tol)
        for m in _merged(rough[:4], _on_one_hill)
    )
    return [maximum for maximum in finished if maximum is not None]


def _on_one_hill(first: Maximum, second: Maximum) -> bool:
    """Whether two runs that stopped short have all but the same regimes, in any order."""

    def regimes(p: Parameters) -> Array:
        blocks = [p.coefs, np.linalg.cholesky(p.covariances)]
        return np.concatenate([block.reshape(len(block), -1) for block in blocks], axis=1)

    gaps = np.abs(regimes(first.parameters)[:, None] - regimes(second.parameters)).max(axis=2)
    matched = max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 0.02
    return bool(matched and first.llf - second.llf < 0.3)


def _merged(maxima: list[Maximum], same: Callable[[Maximum, Maximum], bool]) -> list[Maximum]:
    """Best first. One that is the ``same`` as the one before adds its starts to that."""
    distinct: list[Maximum] = []
    for maximum in sorted(maxima, key=lambda maximum: -maximum.llf):
        if distinct and same(distinct[-1], maximum):
            distinct[-1] = replace(distinct[-1], starts=distinct[-1].starts + maximum.starts)
        else:
            distinct.append(maximum)
    return distinct


def _with_garch(
    likelihood: Likelihood, start: Parameters | None, settings: Settings
) -> list[Maximum]:
    problem = likelihood.problem
    starts = [] if start is None else [_at(likelihood, start)]
    if start is None or settings.search_reps != 0:
        if problem.k == 1:
            bases = [plain_start(problem)]
        else:
            rough = _search(problem, None, replace(settings, maxiter=MAXITER, tol=1e-5))
            bases = [maximum.parameters for maximum in rough[:3]]
        for base in bases:
            tries = [_at(likelihood, garch_start(problem, base, *sums)) for sums in _GARCH_STARTS]
            tries.sort(key=lambda start: -start.llf)
            # Starts that are clearly worse lead to the same maximum, or to a lower one.
            close = [t for t in tries if problem.k > 1 or t.llf > tries[0].llf - 1]
            starts += close[:1] if settings.search_reps == 0 else close
    finished = (maximize(likelihood, s, settings.maxiter, settings.tol) for s in starts)
    maxima = [maximum for maximum in finished if maximum is not None]
    # A run that stalls short of its budget is on a spike of the likelihood, not near a maximum.
    return [m for m in maxima if m.converged or m.steps >= settings.maxiter] or maxima


def garch_start(problem: Problem, base: Parameters, alpha: float, beta: float) -> Parameters:
    """``base`` with GARCH terms that keep its variances, and with no probability at zero."""
    k, n, arch, garch = problem.k, problem.n, problem.structure.arch, problem.structure.garch
    alpha, beta = (alpha, beta) if garch else (2 * alpha, 0.0)
    # GARCH takes over some of the tails.
    milder = base._replace(df=np.clip(base.df, START_DF, 4 * START_DF))
    shrunk = base.distribution.scale_share / milder.distribution.scale_share
    return milder._replace(
        covariances=base.covariances * shrunk * (1 - alpha - beta),
        alpha=np.full((k, n, arch), alpha / arch),
        beta=np.full((k, n, garch), beta / max(garch, 1)),
        transition=0.98 * base.transition + 0.02 / k,
        initial=0.8 * base.initial + 0.2 / k,
    )


def _in_order(likelihood: Likelihood, maximum: Maximum) -> Parameters:
    """By descending mean of the first variable or, if no coefficient switches, calm to volatile."""
    problem, parameters = likelihood.problem, maximum.parameters
    if problem.k == 1:
        return parameters
    only_constant = problem.m == 1 and problem.constant == 0
    if only_constant and problem.structure.switching[0] and likelihood.garch is None:
        return parameters.reordered(np.argsort(-parameters.coefs[:, 0, 0]))
    likelihood.value(parameters)
    smoothed = likelihood.regimes.smoothed
    counts = smoothed @ problem.weight + 1e-300
    if problem.structure.switching.any():
        key = -(smoothed @ np.where(problem.weight > 0, problem.observed[:, 0], 0.0)) / counts
    elif likelihood.garch is None:
        key = parameters.covariances[:, 0, 0]
    else:
        variances = likelihood.garch.paths()[1][:, likelihood.garch.lags :, 0, 0]
        key = (smoothed * variances) @ problem.weight / counts
    return parameters.reordered(np.argsort(key))
