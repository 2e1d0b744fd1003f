"""The equations as statsmodels' system matrices, and its Kalman smoother run on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.private.accounts import TYPICAL_RATIO
from rrr_sm.private.smoothing import LeanSmoother, Output
from rrr_sm.private.statespace.engine.equations import INITIAL_SD, Equations
from rrr_sm.private.statespace.engine.specification import Specification


@dataclass(frozen=True)
class System:
    """Observations, the first state's distribution, and matrices named as in statsmodels."""

    endog: Array  # N × observations
    initial_mean: Array
    initial_cov: Array
    matrices: dict[str, Array]

    def write_to(self, representation: Any) -> None:
        """Set the matrices of a statsmodels representation."""
        for name, matrix in self.matrices.items():
            setattr(representation, name, matrix)
        representation.initialize_known(self.initial_mean, self.initial_cov)

    def first_rows(self, count: int) -> System:
        matrices = {name: matrix[..., :count] for name, matrix in self.matrices.items()}
        return System(self.endog[:count], self.initial_mean, self.initial_cov, matrices)


def system(equations: Equations, params: Array) -> System:
    """The model at ``params``, which may be complex for complex-step derivatives."""
    s, dtype = equations.spec, params.dtype
    n, k, m, rows = s.n, s.k_states, s.k_measured, len(s.observed)
    coefs, law = params[: s.k_coefs], s.law
    (measurement, noise), (dynamics, shocks) = law.blocks(params)[:2]

    errors = measurement.shocks(coefs) @ equations.terms
    design, intercept = np.zeros((rows, m + n, k), dtype), np.zeros((rows, m + n), dtype)
    design[:, :m], design[:, m:] = -errors[:, :, :k], law.anchors[0]
    intercept[:, :m] = np.where(s.observed[:, None], equations.endog[:, :m] - errors[:, :, k], 0)
    intercept[:, m:] = s.benchmark
    obs_cov = np.zeros((rows, m + n, m + n), dtype)
    obs_cov[:, :m, :m], obs_cov[:, m:, m:] = noise, law.anchor_cov

    moves, profit = -dynamics.shocks(coefs), law.terms["profit"][:, :k]
    transition = law.carry.astype(dtype)
    transition[:n] = moves[:, :k] @ law.carry
    state_cov = (law.profit_variance * profit.T @ profit).astype(dtype)
    state_cov[:n, :n] = shocks
    # statsmodels dates a state's intercept a row earlier than the state that it moves.
    inputs = np.zeros((rows, k), dtype)
    inputs[:-1, :n] = equations.terms[1:, :, k] @ moves.T
    inputs[-1] = inputs[:-1].mean(axis=0)

    matrices = {
        "design": design.transpose(1, 2, 0),
        "obs_intercept": intercept.T,
        "obs_cov": obs_cov.transpose(1, 2, 0),
        "transition": transition[:, :, None],
        "state_intercept": inputs.T,
        "selection": np.eye(k)[:, :, None],
        "state_cov": state_cov[:, :, None],
    }
    return System(equations.endog, *_initial_state(s, coefs), matrices)


def _initial_state(s: Specification, coefs: Array) -> tuple[Array, Array]:
    if s.dynamics is None:
        typical = TYPICAL_RATIO if s.form == "level" else np.log(TYPICAL_RATIO)
        mean = np.full(s.n, 0.0 if s.benchmark.any() else typical, coefs.dtype)
        mean[s.anchored] = s.split(coefs)["initial"][:, 0]
        return np.tile(mean, s.state_order + 1), INITIAL_SD[s.form] ** 2 * np.eye(s.k_states)
    d, groups = s.dynamics, s.k_states // s.n
    shared = np.array([1.0, 1.0, 1.0, 0.0])[:groups]
    own = np.array([d.volatility**2 / (1 - d.persistence**2), 0, 0, d.profit_sd**2])[:groups]
    cov = d.mean_sd**2 * shared[:, None] * shared + np.diag(own)
    by_company = cov[:, None, :, None] * np.eye(s.n)[:, None]
    return np.repeat(d.mean * shared, s.n), by_company.reshape(s.k_states, s.k_states)


class Workspace:
    """Keeps statsmodels' smoother for as long as the observations stay the same."""

    _endog: Array | None = None

    def smooth(self, system: System) -> Output:
        """Run statsmodels' filter and smoother."""
        if self._endog is not system.endog:
            self._endog = system.endog
            self._smoother = LeanSmoother(system.endog, len(system.initial_mean))
        system.write_to(self._smoother)
        return self._smoother.output()


def smooth(system: System, workspace: Workspace | None = None) -> Output:
    """Run it once, or again in a ``workspace``."""
    return (workspace or Workspace()).smooth(system)


def ratios(spec: Specification, states: Array) -> Array:
    """The median ratios, N × n, from statsmodels' states × N."""
    centre = states[: spec.n].T + spec.benchmark[: states.shape[1]]
    return np.asarray(centre) if spec.form == "level" else bounded_exp(centre)


def bounded_exp(log_ratios: Array) -> Array:
    """Ratios that can be divided by, even where estimated dynamics explode."""
    return np.asarray(np.exp(np.clip(log_ratios, -50, 50)))
