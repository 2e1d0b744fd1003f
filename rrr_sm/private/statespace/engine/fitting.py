"""Maximising the state-space likelihood, while the log form's growth measure settles."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from statsmodels.base.model import LikelihoodModel
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from rrr_sm.core.errors import EstimationError, warn
from rrr_sm.core.types import Array
from rrr_sm.private.statespace.engine import kalman
from rrr_sm.private.statespace.engine.em import Coordinates, Smoothing
from rrr_sm.private.statespace.engine.equations import Equations
from rrr_sm.private.statespace.engine.growth import settle

OPTIMISERS = ("lbfgs", "bfgs", "nm", "powell", "cg", "ncg", "newton", "basinhopping", "minimize")
_TIGHT: dict[str, dict[str, Any]] = {
    "lbfgs": {"pgtol": 1e-6, "factr": 1e3, "m": 20},
    "bfgs": {"gtol": 1e-6},
    "nm": {"xtol": 1e-6, "ftol": 1e-10},
    "powell": {"ftol": 1e-10},
}
_MAX_HALVINGS = 8
_ROUGH = 1e-2
#: The longest step of a coordinate, in standard deviations of its variable or in its own size.
_LONGEST_STEP = 1.0


@dataclass
class Climb:
    """An optimiser's progress. ``history`` has the log-likelihoods of each round in turn."""

    coordinates: Coordinates
    point: Array
    maxiter: int
    tol: float
    converged: bool = False
    iterations: int = 0
    history: list[list[float]] = field(default_factory=list)
    workspace: kalman.Workspace = field(default_factory=kalman.Workspace)

    def smoothing(self, equations: Equations, point: Array) -> Smoothing | None:
        """The E-step, or None where the filter breaks down."""
        try:
            with np.errstate(all="ignore"):
                found = Smoothing(equations, self.coordinates.params(point), self.workspace)
        except np.linalg.LinAlgError:
            return None
        return found if np.isfinite(found.llf) else None

    def current(self, equations: Equations) -> Smoothing:
        found = self.smoothing(equations, self.point)
        if found is None:
            raise EstimationError(
                "The likelihood cannot be computed at these parameters. Leave out start_params, "
                "or fit fewer variables."
            )
        return found


class AcceleratedEM:
    """EM with the quasi-Newton correction QN2 of Jamshidian and Jennrich (1997).

    The correction learns how far EM's steps fall short. A corrected step is taken only if it
    raises the likelihood, and otherwise EM's own, so the likelihood never falls.
    """

    def __init__(self, climb: Climb) -> None:
        self._climb = climb
        self._correction = np.zeros((len(climb.point),) * 2)

    def _slopes(self, point: Array, state: Smoothing) -> tuple[Array, Array]:
        em_step = self._climb.coordinates.point(state.maximize(), point) - point
        return self._climb.coordinates.gradient(point, state), em_step

    def _search(self, state: Smoothing, step: Array, slope: Array) -> Any:
        climb = self._climb
        step = step / max(1, np.max(np.abs(step) / (_LONGEST_STEP + np.abs(climb.point))))
        for _ in range(_MAX_HALVINGS if slope @ step > 0 else 0):
            trial = climb.smoothing(state.equations, climb.point + step)
            if trial is not None and trial.llf > state.llf:
                return step, trial
            step = step / 3
        return None

    def _learn(self, step: Array, slope_change: Array, em_change: Array) -> None:
        curvature = slope_change @ step
        if curvature < 0:
            missed = self._correction @ slope_change - em_change
            both = np.outer(missed, step)
            weight = 1 + slope_change @ missed / curvature
            self._correction += (weight * np.outer(step, step) - both - both.T) / curvature

    def warm_up(self, first: Equations) -> Equations:
        """A rough round, since a growth measure that is about to change deserves no more."""
        if not (first.spec.has_ratio_in_growth and self._climb.tol):
            return first
        states = self(first, max(self._climb.tol, _ROUGH)).output.smoothed_state
        return Equations(first.spec, kalman.ratios(first.spec, states))

    def __call__(self, equations: Equations, tol: float | None = None) -> Smoothing:
        tol = self._climb.tol if tol is None else tol
        climb, state = self._climb, self._climb.current(equations)
        slope, em_step = self._slopes(climb.point, state)
        climb.history.append([state.llf])
        stretch = 1.0
        # Until the correction has been learnt, a small step may be a crawl and not the end.
        gain = 0.0 if len(climb.history) > 1 else np.inf
        while True:
            direction = em_step - self._correction @ slope
            climb.converged = max(gain, abs(float(slope @ direction))) < tol
            if climb.converged or climb.iterations >= climb.maxiter:
                return state
            found = self._search(state, stretch * direction, slope)
            if found is None:
                self._correction[:] = 0
                found = em_step, climb.smoothing(equations, climb.point + em_step)
                if found[1] is None or found[1].llf < state.llf:  # only rounding is left
                    found = 0 * em_step, state
            step, later = found
            climb.point, gain, state = climb.point + step, later.llf - state.llf, later
            new_slope, new_em_step = self._slopes(climb.point, state)
            self._learn(step, new_slope - slope, new_em_step - em_step)
            # Where the likelihood curves upward there is nothing to learn: stride out instead.
            stretch = 3 * stretch if (new_slope - slope) @ step > 0 else 1.0
            slope, em_step = new_slope, new_em_step
            climb.iterations += 1
            climb.history[-1].append(state.llf)


class _Objective(LikelihoodModel):  # type: ignore[misc]
    """The likelihood in unconstrained coordinates, as statsmodels' optimisers take it."""

    def __init__(self, climb: Climb, equations: Equations) -> None:
        super().__init__(np.zeros(len(equations.measure)))
        self._climb, self._equations = climb, equations
        self._last: tuple[bytes, Smoothing | None] = (b"", None)

    def _at(self, point: Array) -> Smoothing | None:
        if self._last[0] != point.tobytes():
            self._last = point.tobytes(), self._climb.smoothing(self._equations, point)
        return self._last[1]

    def loglike(self, point: Array) -> float:
        state = self._at(point)
        return -1e12 if state is None else state.llf

    def score(self, point: Array) -> Array:
        state = self._at(point)
        return 0 * point if state is None else self._climb.coordinates.gradient(point, state)

    def hessian(self, point: Array) -> Array:
        steps = 1e-5 * np.eye(len(point))
        rows = np.array([self.score(point + h) - self.score(point - h) for h in steps]) / 2e-5
        return np.asarray((rows + rows.T) / 2)


def _by_statsmodels(
    climb: Climb, method: str, options: dict[str, Any], equations: Equations
) -> Smoothing:
    """A round by one of statsmodels' optimisers."""
    climb.history.append([climb.current(equations).llf])
    options = _TIGHT.get(method, {}) | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the model gives one warning for all rounds
        found = _Objective(climb, equations).fit(
            climb.point, method, climb.maxiter, disp=False, skip_hessian=True, **options
        )
    climb.point = np.atleast_1d(found.params)
    state = climb.current(equations)
    flat = np.abs(climb.coordinates.gradient(climb.point, state)).max() < 1e-3
    climb.converged = bool(found.mle_retvals.get("converged") or flat)
    climb.iterations += int(found.mle_retvals.get("iterations", 0))
    climb.history[-1].append(state.llf)
    return state


def in_rounds(first: Equations, smooth: Callable[[Equations], Smoothing]) -> tuple[Smoothing, bool]:
    """``smooth`` at a growth measure that holds its own smoothed ratios, and whether it settled."""
    spec = first.spec
    if not spec.has_ratio_in_growth:
        return smooth(first), True

    def solve(ratio: Array) -> tuple[Smoothing, Array]:
        state = smooth(Equations(spec, ratio))
        return state, kalman.ratios(spec, state.output.smoothed_state)

    return settle(solve, spec.growth, spec.payout, first.ratio)


def maximize(
    first: Equations, climb: Climb, method: str, options: dict[str, Any]
) -> tuple[Smoothing, dict[str, Any]]:
    """The smoother's run at the maximum, and ``mle_retvals``."""
    if method == "em":
        em = AcceleratedEM(climb)
        fitted, settled = in_rounds(em.warm_up(first), em)
    else:
        fitted, settled = in_rounds(first, partial(_by_statsmodels, climb, method, options))
    if not np.isfinite(fitted.output.smoothed_state).all():
        raise EstimationError('The ratio\'s estimated dynamics explode. Use dynamics="listed".')
    if not climb.converged:
        warn(
            f'method="{method}" did not converge in {climb.iterations} iterations. Raise maxiter, '
            "or use known dynamics and fewer variables.",
            ConvergenceWarning,
        )
    return fitted, {
        "method": method,
        "converged": bool(climb.converged and settled),
        "iterations": climb.iterations,
        "llf_history": np.array(climb.history[-1]),
        "llf_by_round": [np.array(each) for each in climb.history],
    }
