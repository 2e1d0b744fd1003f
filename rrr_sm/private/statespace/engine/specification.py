"""A state-space model's data and settings, and the order of its parameters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.private.accounts import TYPICAL_RATIO
from rrr_sm.private.statespace.engine.equations import Law

if TYPE_CHECKING:
    from rrr_sm.private.statespace.dynamics import PriceToBookDynamics


@cache
def _lower(size: int) -> Array:
    return np.tri(size, dtype=bool)


@dataclass(frozen=True)
class Specification:
    """The data and settings, for N dates, n companies and ℓ economic variables."""

    growth: Array  # N × n, of book value
    payout: Array  # N × n, dividends over the previous book value
    anchors: Array  # N × n, known ratios among NaN
    elapsed: Array  # N × n, the periods from the last statement to a later anchor, or else 0
    benchmark: Array  # N × n, in logs; zeros without one, and held after the last statement
    exog: Array  # N × l, the constant included
    lags: Array  # N × ℓp, of the economic variables
    economic: Array  # N × ℓ
    observed: Array  # N, whether the row's growth enters the likelihood
    last: int  # the last statement's row; later rows only hold anchors
    form: str
    dynamics: PriceToBookDynamics | None  # at the data's frequency; None to estimate them
    state_order: int
    anchor_sd: float

    @property
    def n(self) -> int:
        return int(self.growth.shape[1])

    @property
    def k_measured(self) -> int:
        return self.n + int(self.economic.shape[1])

    @property
    def k_states(self) -> int:
        if self.dynamics is None:
            return self.n * (self.state_order + 1)
        return self.n * (4 if self.dynamics.profit_sd else 3)

    @cached_property
    def has_ratio_in_growth(self) -> bool:
        """Whether the growth measure depends on the ratio, as for payers in the log form."""
        return self.form == "log" and bool(self.payout[self.observed].any())

    @cached_property
    def regressors(self) -> Array:
        """The exogenous variables and the lags. In a gap they stand at their means."""
        values = np.hstack([self.exog, self.lags])
        return np.where(np.isnan(values), values[self.observed].mean(axis=0), values)

    @cached_property
    def driver_columns(self) -> Array:
        """Which regressors move the ratio: under known dynamics, all but the constant."""
        varies = np.ptp(self.regressors[self.observed], axis=0) > 0
        return np.flatnonzero(varies | (self.dynamics is None))

    @cached_property
    def law(self) -> Law:
        return Law(self)

    @cached_property
    def anchored(self) -> Array:
        return np.asarray(np.isfinite(self.anchors).any(axis=0))

    @cached_property
    def share(self) -> Array:
        """How much of its row's period has passed at each anchor: 1 at a statement."""
        return np.asarray(1 + self.elapsed - np.ceil(self.elapsed))

    @cached_property
    def benchmark_changes(self) -> Array:
        return np.diff(self.benchmark[: self.last + 1], axis=0)

    @cached_property
    def benchmark_cov(self) -> Array:
        return np.atleast_2d(np.cov(self.benchmark_changes.T, ddof=0))

    @cached_property
    def shapes(self) -> dict[str, tuple[int, int]]:
        """The coefficient matrices, in the order of the parameters."""
        estimated = self.dynamics is None
        return {
            "rate": (self.n, self.exog.shape[1]),
            "economic": (self.economic.shape[1], self.regressors.shape[1]),
            "persistence": (self.n, self.n * self.state_order * estimated),
            "drivers": (self.n, len(self.driver_columns)),
            "initial": (int(self.anchored.sum()) * estimated, 1),
        }

    @cached_property
    def k_coefs(self) -> int:
        return sum(rows * columns for rows, columns in self.shapes.values())

    @cached_property
    def covariance_sizes(self) -> list[int]:
        """The estimated covariance matrices: the measurements', then perhaps the ratios'."""
        return [self.k_measured, self.n][: 1 + (self.dynamics is None)]

    def split(self, coefs: Array) -> dict[str, Array]:
        """The coefficient matrices in a flat vector."""
        matrices, start = {}, 0
        for name, (rows, columns) in self.shapes.items():
            matrices[name] = coefs[start : start + rows * columns].reshape(rows, columns)
            start += rows * columns
        return matrices

    def covariances(self, params: Array) -> list[Array]:
        """The covariance matrices, whose lower triangles follow the coefficients."""
        return [np.where(_lower(len(low)), low, low.T) for low in self.triangles(params)]

    def triangles(self, params: Array) -> list[Array]:
        matrices, start = [], self.k_coefs
        for size in self.covariance_sizes:
            lower, stop = np.zeros((size, size), params.dtype), start + size * (size + 1) // 2
            lower[_lower(size)] = params[start:stop]
            matrices.append(lower)
            start = stop
        return matrices

    def first_guess(self) -> Array:
        """Ratios to start from: straight lines between the anchors, around the benchmark."""
        rows, guess = np.arange(len(self.anchors)), self.benchmark.copy()
        for i, known in enumerate(np.isfinite(self.anchors).T):
            if known.any():
                gaps = np.log(self.anchors[known, i]) - self.benchmark[known, i]
                guess[:, i] += np.interp(rows, rows[known], gaps)
            elif not self.benchmark.any():
                guess[:, i] = np.log(TYPICAL_RATIO)
        return np.asarray(np.exp(guess))


def join(coefs: Array, matrices: list[Array]) -> Array:
    """A flat vector of the coefficients and the matrices' lower triangles."""
    return np.concatenate([coefs, *(each[_lower(len(each))] for each in matrices)])
