"""The state-space model written once, as regressions on its hidden state.

Every term of every equation is a linear function of ``(state, 1)``. The Kalman filter's matrices
and the EM updates are both read off this one description, for both forms and both kinds of
dynamics. Rows are statement dates, the first included.

The state is ``(z[t], z[t-1], ..., z[t-q])``, where z is the log ratio less the log benchmark, or
the ratio itself in the level form. Known dynamics add each company's long-run mean of z and, if
it has one, the lasting part of its profitability. With one more lag than the dynamics use, each
equation involves a single date's state, and no lag-one covariance is needed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.private.accounts import TYPICAL_RATIO
from rrr_sm.private.statespace.dynamics import PriceToBookDynamics
from rrr_sm.private.statespace.growth import SpecialItems, dilution, log_growth, special_items

#: The first ratio's sd when the dynamics are estimated. Estimating it would drive it to zero.
INITIAL_SD = {"log": 2.0, "level": 10.0}


@cache
def _lower(size: int) -> Array:
    return np.tri(size, dtype=bool)


@dataclass(frozen=True)
class Sample:
    """The data and settings, for N dates, n companies and ℓ economic variables."""

    growth: Array  # N × n, of book value
    payout: Array  # N × n, dividends over the previous book value
    anchors: Array  # N × n, known ratios among NaN
    benchmark: Array  # N × n, in logs; zeros without one
    exog: Array  # N × l, the constant included
    lags: Array  # N × ℓp, of the economic variables
    economic: Array  # N × ℓ
    observed: Array  # N, whether the row's growth enters the likelihood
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

    def drivers(self, regressors: Array) -> Array:
        """Rows of regressors as they enter the ratio's equation."""
        centre = 0 if self.dynamics is None else self.regressors[self.observed].mean(axis=0)
        return np.asarray(regressors - centre)[..., self.driver_columns]

    @cached_property
    def anchored(self) -> Array:
        return np.asarray(np.isfinite(self.anchors).any(axis=0))

    @cached_property
    def benchmark_changes(self) -> Array:
        return np.diff(self.benchmark, axis=0)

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


@dataclass(frozen=True)
class Block:
    """Equations ``left = slopes @ right + shocks`` whose shocks share a covariance matrix."""

    rows: Array | slice  # the dates at which they hold
    left: Array  # N × equations × (states + 1)
    right: Array  # N × regressors × (states + 1)
    placement: Array  # coefficients × equations × regressors: slopes are linear in coefficients

    def slopes(self, coefs: Array) -> Array:
        shape = self.placement.shape[1:]
        flat = self.placement.reshape(len(coefs), shape[0] * shape[1])
        return np.asarray(coefs @ flat).reshape(shape)

    def shocks(self, coefs: Array) -> Array:
        """The shocks as linear functions of (state, 1)."""
        return np.asarray(self.left - self.slopes(coefs) @ self.right)


class Equations:
    """The model with a path of ratios held inside the log form's growth measure.

    ``reference`` lends its idea of ordinary growth, so that later rows do not change it.
    """

    def __init__(self, sample: Sample, ratio: Array, reference: Equations | None = None) -> None:
        self.sample, self.ratio = sample, ratio
        seen = sample.observed[:, None]
        measure = sample.payout
        if sample.form == "log":
            measure = log_growth(sample.growth, sample.payout, ratio)
        self.measure: Array = np.where(seen, measure, np.nan)
        self.dilution = np.zeros(measure.shape)
        if sample.dynamics is not None:
            self.dilution = np.where(seen, dilution(sample.growth, sample.payout, ratio), 0)
        earned = self.measure - self.dilution
        self.special_items: SpecialItems = (
            special_items(earned, sample.dynamics) if reference is None else reference.special_items
        )
        self.special = self.special_items.centred(earned)
        self._positions = sample.split(np.arange(sample.k_coefs))

    @cached_property
    def endog(self) -> Array:
        """The observations: the growth measure, the economic variables, then the anchors."""
        s = self.sample
        anchors = s.anchors if s.form == "level" else np.log(s.anchors)
        return np.hstack([self.measure, np.where(s.observed[:, None], s.economic, np.nan), anchors])

    def _state(self, position: int) -> Array:
        """One group of n states, as terms."""
        s = self.sample
        return np.eye(s.n, s.k_states + 1, position * s.n)

    def _known(self, values: Array) -> Array:
        """Columns of data, as terms."""
        terms = np.zeros((*values.shape, self.sample.k_states + 1))
        terms[:, :, -1] = np.where(np.isnan(values), 0, values)
        return terms

    def _stack(self, *terms: Array) -> Array:
        rows = len(self.measure)
        return np.concatenate([np.broadcast_to(t, (rows, *t.shape[-2:])) for t in terms], axis=1)

    def _placement(self, *entries: tuple[str, int, int, float], shape: tuple[int, int]) -> Array:
        """Put each named coefficient matrix, times a weight, at an equation and a regressor."""
        placement = np.zeros((self.sample.k_coefs, *shape))
        for name, equation, regressor, weight in entries:
            rows, columns = np.indices(self._positions[name].shape)
            placement[self._positions[name], equation + rows, regressor + columns] = weight
        return placement

    @cached_property
    def dynamics(self) -> Block:
        """The ratio's equation, whose shock is w."""
        s = self.sample
        drivers = self._known(s.drivers(s.regressors))
        if s.dynamics is None:
            left = self._stack(self._state(0))
            right = self._stack(drivers, *map(self._state, range(1, s.state_order + 1)))
        else:
            phi, jumps = s.dynamics.persistence, s.dynamics.passthrough * self.special
            left = self._state(0) - phi * self._state(1) - (1 - phi) * self._state(2)
            left, right = left + self._known(jumps + self.dilution), drivers
        placement = self._placement(
            ("drivers", 0, 0, 1), ("persistence", 0, drivers.shape[1], 1),
            shape=(s.n, right.shape[1]),
        )  # fmt: skip
        return Block(slice(1, None), left, right, placement)

    @cached_property
    def measurement(self) -> Block:
        """The return's equation, whose shock is e, above those of the economic variables."""
        s = self.sample
        if s.form == "level":
            return self._level_measurement()
        loading = 0.0
        drift = s.benchmark_changes.mean(axis=0)
        returns = self._known(self.measure + drift) + self._state(0) - self._state(1)
        if s.dynamics is not None:
            loading = s.dynamics.loading
            returns -= loading * self.dynamics.left
            returns -= self._known((1 - s.dynamics.passthrough) * self.special)
            if s.dynamics.profit_sd:
                returns -= self._state(3)
        right = self._known(np.hstack([s.regressors, s.drivers(s.regressors)]))
        placement = self._placement(
            ("rate", 0, 0, 1), ("economic", s.n, 0, 1),
            ("drivers", 0, s.regressors.shape[1], -loading),
            shape=(s.k_measured, right.shape[1]),
        )  # fmt: skip
        return Block(s.observed, self._stack(returns, self._known(s.economic)), right, placement)

    def _level_measurement(self) -> Block:
        s = self.sample
        gross = np.nan_to_num(1 + s.growth)[:, :, None]
        returns = self._known(self.measure) + gross * self._state(0) - self._state(1)
        # The rate multiplies the company's own last ratio, so each has its own regressors.
        k_exog, k_shared = s.exog.shape[1], s.regressors.shape[1]
        own = [s.regressors[:, :k_exog, None] * last for last in self._state(1)]
        right = self._stack(self._known(s.regressors), *own)
        placement = self._placement(("economic", s.n, 0, 1), shape=(s.k_measured, right.shape[1]))
        for (i, j), position in np.ndenumerate(self._positions["rate"]):
            placement[position, i, k_shared + i * k_exog + j] = 1
        return Block(s.observed, self._stack(returns, self._known(s.economic)), right, placement)

    @cached_property
    def start(self) -> Block:
        """The first ratios and their lags around their estimated means, for anchored companies."""
        s = self.sample
        lags = [self._state(lag)[s.anchored] for lag in range(s.state_order + 1)]
        left, count = self._stack(*lags), len(lags[0])
        entries = [("initial", lag * count, 0, 1.0) for lag in range(len(lags))]
        placement = self._placement(*entries, shape=(left.shape[1], 1))
        return Block(slice(0, 1), left, self._known(np.ones((len(left), 1))), placement)

    def blocks(self, params: Array) -> list[tuple[Block, Array]]:
        """Each block and its shocks' covariance. Those with an estimated one come first."""
        s, covariances = self.sample, self.sample.covariances(params)
        if s.dynamics is not None:
            held = s.dynamics.volatility**2 * np.eye(s.n)
            return [(self.measurement, covariances[0]), (self.dynamics, held)]
        wide = INITIAL_SD[s.form] ** 2 * np.eye(self.start.left.shape[1])
        blocks = (self.measurement, self.dynamics, self.start)
        return list(zip(blocks, [*covariances, wide], strict=True))
