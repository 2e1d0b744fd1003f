"""The state-space model written once, as regressions among named terms.

The Kalman filter's matrices, the EM updates and the projections are all read off ``Law``, for both
forms and both kinds of dynamics.

The state is ``(z[t], z[t-1], ..., z[t-q])``, where z is the log ratio less the log benchmark, or
the ratio itself in the level form. Known dynamics add each company's long-run mean of z and, if
it has one, the lasting part of its profitability. With one more lag than the dynamics use, each
equation involves a single date's state, and no lag-one covariance is needed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.private.statespace.engine.growth import (
    SpecialItems,
    dilution,
    log_growth,
    special_items,
)

if TYPE_CHECKING:
    from rrr_sm.private.statespace.engine.specification import Specification

#: The first ratio's sd when the dynamics are estimated. Estimating it would drive it to zero.
INITIAL_SD = {"log": 2.0, "level": 10.0}


@dataclass(frozen=True)
class Block:
    """Equations ``left = slopes @ right + shocks`` whose shocks share a covariance matrix."""

    rows: Array | slice  # the dates at which they hold
    left: Array  # equations × terms
    right: Array  # regressors × terms
    placement: Array  # coefficients × equations × regressors: slopes are linear in coefficients

    def slopes(self, coefs: Array) -> Array:
        return np.asarray(np.einsum("c,cij->ij", coefs, self.placement))

    def shocks(self, coefs: Array) -> Array:
        """The shocks as linear functions of the terms."""
        return np.asarray(self.left - self.slopes(coefs) @ self.right)


class Law:
    """The equations of one period. ``terms`` has, by name, the rows that pick out each group.

    The outcome is the growth measure, or in the level form the value with the dividend over the
    last book value. There the rate multiplies the last ratio, and those products are ``weighted``.
    """

    def __init__(self, spec: Specification) -> None:
        s = self._spec = spec
        sizes = {
            "state": s.k_states,
            "outcome": s.n,
            "economic": s.economic.shape[1],
            "regressors": s.regressors.shape[1],
            "special": s.n,
            "dilution": s.n,
            "weighted": s.n * s.exog.shape[1] * (s.form == "level"),
            "one": 1,
        }
        *cuts, self.size = np.cumsum(list(sizes.values()))
        t = self.terms = dict(zip(sizes, np.split(np.eye(self.size), cuts), strict=True))
        self._groups = np.split(t["state"], s.k_states // s.n)
        self._positions = s.split(np.arange(s.k_coefs))
        # Under known dynamics the drivers are centred, so that they leave the long-run mean alone.
        centre = s.regressors[s.observed].mean(axis=0) * (s.dynamics is not None)
        self._drivers = (t["regressors"] - centre[:, None] * t["one"])[s.driver_columns]

        #: How the state moves on, but for the new ratio; and the variance of the profit's shock.
        self.carry, self.profit_variance = np.eye(s.k_states, k=-s.n), 0.0
        t["profit"] = np.zeros((s.n, self.size))
        if s.dynamics is not None:
            d, lasting = s.dynamics, slice(2 * s.n, None)
            kept = np.repeat([1, d.profit_persistence], s.n)[: s.k_states - 2 * s.n]
            self.carry[lasting] = kept[:, None] * np.eye(s.k_states)[lasting]
            self.profit_variance = d.profit_sd**2 * (1 - d.profit_persistence**2)
            t["profit"] = self._groups[3] if d.profit_sd else t["profit"]

    def _block(
        self, rows: Array | slice, left: Array, right: Array, *entries: tuple[str, int, int, float]
    ) -> Block:
        """Each entry puts a coefficient matrix, times a weight, at an equation and a regressor."""
        placement = np.zeros((self._spec.k_coefs, len(left), len(right)))
        for name, equation, regressor, weight in entries:
            i, j = np.indices(self._positions[name].shape)
            placement[self._positions[name], equation + i, regressor + j] = weight
        return Block(rows, left, right, placement)

    @cached_property
    def dynamics(self) -> Block:
        """The ratio's equation, whose shock is w."""
        d, t, (left, *lags) = self._spec.dynamics, self.terms, self._groups
        if d is not None:
            (last, mean), lags = lags[:2], []
            left = left - mean - d.persistence * (last - mean)
            left = left + d.passthrough * t["special"] + t["dilution"]
        entries = ("drivers", 0, 0, 1), ("persistence", 0, len(self._drivers), 1)
        return self._block(slice(1, None), left, np.vstack([self._drivers, *lags]), *entries)

    @cached_property
    def measurement(self) -> Block:
        """The return's equation, whose shock is e, above those of the economic variables."""
        s, t, (ratio, last, *_) = self._spec, self.terms, self._groups
        returns, shared = t["outcome"] - last, len(t["regressors"])
        right = np.vstack([t["regressors"], self._drivers, t["weighted"]])
        entries: list[tuple[str, int, int, float]] = [("economic", s.n, 0, 1)]
        if s.form == "log":
            returns += ratio + s.benchmark_changes.mean(axis=0)[:, None] * t["one"]
            entries.append(("rate", 0, 0, 1))
        if s.dynamics is not None:
            returns -= s.dynamics.loading * self.dynamics.left + t["profit"]
            returns -= (1 - s.dynamics.passthrough) * t["special"]
            entries.append(("drivers", 0, shared, -s.dynamics.loading))
        block = self._block(s.observed, np.vstack([returns, t["economic"]]), right, *entries)
        if s.form == "level":  # each company has regressors of its own
            own = self._positions["rate"]
            block.placement[own, np.arange(s.n)[:, None], len(right) - own.size + own] = 1
        return block

    @cached_property
    def start(self) -> Block:
        """The first ratios and their lags around their estimated means, for anchored companies."""
        lags = [group[self._spec.anchored] for group in self._groups]
        entries = [("initial", lag * len(lags[0]), 0, 1.0) for lag in range(len(lags))]
        return self._block(slice(0, 1), np.vstack(lags), self.terms["one"], *entries)

    @cached_property
    def anchors(self) -> tuple[Array, Array]:
        """What each anchor sees of the state, N × n × states, and the variance of its error.

        Inside a period it sees the ratio's bridge between the two ends: that of an
        Ornstein-Uhlenbeck process under known dynamics, and otherwise a straight line.
        """
        s, d, f = self._spec, self._spec.dynamics, self._spec.share
        variance = (s.anchor_sd * np.nan_to_num(s.anchors) ** (s.form == "level")) ** 2
        weights = [f, 1 - f]
        if d is not None:
            before, after, whole = d.persistence**f, d.persistence ** (1 - f), 1 - d.persistence**2
            weights = [after * (1 - before**2) / whole, before * (1 - after**2) / whole]
            weights.append(1 - weights[0] - weights[1])
            variance = variance + d.volatility**2 * (1 - before**2) * (1 - after**2) / whole**2
        design = sum(w[:, :, None] * rows for w, rows in zip(weights, self._groups, strict=False))
        return np.asarray(design)[:, :, : s.k_states], variance

    @cached_property
    def anchor_cov(self) -> Array:
        """N × n × n: with the benchmark's moves since the last statement, which are not known."""
        s = self._spec
        shared = np.minimum(s.elapsed[:, :, None], s.elapsed[:, None]) * s.benchmark_cov
        return np.asarray(self.anchors[1][:, :, None] * np.eye(s.n) + shared)

    def blocks(self, params: Array) -> list[tuple[Block, Array]]:
        """Each block and its shocks' covariance. Those with an estimated one come first."""
        s, covariances = self._spec, self._spec.covariances(params)
        if s.dynamics is not None:
            held = s.dynamics.volatility**2 * np.eye(s.n)
            return [(self.measurement, covariances[0]), (self.dynamics, held)]
        wide = INITIAL_SD[s.form] ** 2 * np.eye(len(self.start.left))
        blocks = (self.measurement, self.dynamics, self.start)
        return list(zip(blocks, [*covariances, wide], strict=True))

    def solved(self, params: Array) -> dict[str, Array]:
        """The effects on (z, outcome, economic) of each group of terms, and of the ``shocks``.

        The shocks are (w, e, v), the last being those of the economic variables.
        """
        coefs, t = params[: self._spec.k_coefs], self.terms
        shocks = np.vstack([self.dynamics.shocks(coefs), self.measurement.shocks(coefs)])
        unknown = np.vstack([self._groups[0], t["outcome"], t["economic"]])
        impact = np.linalg.inv(shocks @ unknown.T)
        slopes = unknown - impact @ shocks
        return {name: slopes @ rows.T for name, rows in t.items()} | {"shocks": impact}


class Equations:
    """The law at every statement, with a path of ratios held inside the growth measure.

    ``reference`` lends its idea of ordinary growth, so that later rows do not change it.
    """

    def __init__(
        self, spec: Specification, ratio: Array, reference: Equations | None = None
    ) -> None:
        self.spec, self.ratio, seen = spec, ratio, spec.observed[:, None]
        measure = log_growth(spec.growth, spec.payout, ratio) if spec.form == "log" else spec.payout
        self.measure: Array = np.where(seen, measure, np.nan)
        self.dilution = np.zeros(measure.shape)
        if spec.dynamics is not None:
            self.dilution = np.where(seen, dilution(spec.growth, spec.payout, ratio), 0)
        earned = self.measure - self.dilution
        self.special_items: SpecialItems = (
            special_items(earned, spec.dynamics) if reference is None else reference.special_items
        )
        self.special = self.special_items.centred(earned)

    @property
    def special_variance(self) -> Array:
        return np.asarray(self.special[self.spec.observed].var(axis=0))

    @cached_property
    def endog(self) -> Array:
        """The observations: the growth measure, the economic variables, then the anchors."""
        s = self.spec
        anchors = s.anchors if s.form == "level" else np.log(s.anchors)
        return np.hstack([self.measure, np.where(s.observed[:, None], s.economic, np.nan), anchors])

    @cached_property
    def terms(self) -> Array:
        """The law's terms as linear functions of (state, 1): N × terms × (states + 1)."""
        s, t, k = self.spec, self.spec.law.terms, self.spec.k_states
        known = {
            "outcome": self.measure,
            "economic": s.economic,
            "regressors": s.regressors,
            "special": self.special,
            "dilution": self.dilution,
        }
        terms = np.tile(np.vstack([t["state"], t["one"]]).T, (len(self.measure), 1, 1))
        terms[:, :, k] += sum(np.where(np.isnan(x), 0, x) @ t[name] for name, x in known.items())
        if s.form == "level":
            terms[:, :, : s.n] += np.nan_to_num(1 + s.growth)[:, None] * t["outcome"].T
            by_company = t["weighted"].reshape(s.n, s.exog.shape[1], -1)
            psi = s.regressors[:, : s.exog.shape[1]]
            terms[:, :, s.n : 2 * s.n] += np.einsum("tj,ijk->tki", psi, by_company)
        return terms
