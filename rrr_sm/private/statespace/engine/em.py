"""The state-space model's EM steps, and the score that comes with them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrr_sm.base.matrices import scaled_inverse
from rrr_sm.core.types import Array
from rrr_sm.private.statespace.engine import kalman
from rrr_sm.private.statespace.engine.equations import Block, Equations
from rrr_sm.private.statespace.engine.specification import join

#: No shock's sd goes below this share of its variable's. The maximum is often at zero.
FLOOR = 0.01


@dataclass(frozen=True)
class _Moments:
    """A block's expected sums of products of its shocks and regressors, given the data."""

    block: Block
    precision: Array
    count: int
    shocks: Array
    mixed: Array  # shocks × regressors
    regressors: Array

    def shocks_after(self, step: Array) -> Array:
        """The shocks' products once the coefficients have moved by ``step``."""
        slopes = self.block.slopes(step)
        cross = self.mixed @ slopes.T
        return np.asarray(self.shocks - cross - cross.T + slopes @ self.regressors @ slopes.T)


class Smoothing:
    """The smoother's run at ``params``, which is the E-step."""

    def __init__(
        self, equations: Equations, params: Array, workspace: kalman.Workspace | None = None
    ) -> None:
        self.equations, self.params = equations, params
        self.output = kalman.smooth(kalman.system(equations, params), workspace)
        self.llf = float(self.output.llf_obs.sum())

    @cached_property
    def _moments(self) -> list[_Moments]:
        coefs = self.params[: self.equations.spec.k_coefs]
        mean, cov = self.output.smoothed_state.T, self.output.smoothed_state_cov.transpose(2, 0, 1)
        moments = []
        for block, covariance in self.equations.spec.law.blocks(self.params):
            terms = (
                np.concatenate([block.shocks(coefs), block.right])
                @ self.equations.terms[block.rows]
            )
            hidden, k = terms[:, :, :-1], len(covariance)
            means = (hidden @ mean[block.rows, :, None])[:, :, 0] + terms[:, :, -1]
            sums = means.T @ means + (hidden @ cov[block.rows] @ hidden.transpose(0, 2, 1)).sum(0)
            parts = sums[:k, :k], sums[:k, k:], sums[k:, k:]
            moments.append(_Moments(block, np.linalg.inv(covariance), len(terms), *parts))
        return moments

    @cached_property
    def coefficient_score(self) -> Array:
        """The log-likelihood's slope in the coefficients, which is that of its EM bound."""
        slopes = [np.tensordot(m.block.placement, m.precision @ m.mixed) for m in self._moments]
        return np.asarray(sum(slopes))

    @cached_property
    def covariance_scores(self) -> list[Array]:
        """Its slope in each estimated covariance matrix, every entry taken as free."""
        estimated = self._moments[: len(self.equations.spec.covariance_sizes)]
        return [
            (m.precision @ m.shocks @ m.precision - m.count * m.precision) / 2 for m in estimated
        ]

    @property
    def score(self) -> Array:
        """Its slope in ``params``, where a covariance stands for two entries."""
        folded = [2 * slope - np.diag(np.diag(slope)) for slope in self.covariance_scores]
        return join(self.coefficient_score, folded)

    @cached_property
    def complete_information(self) -> Array:
        """The information on the coefficients, were the states known."""
        parts = (
            (m.block.placement, m.precision @ m.block.placement @ m.regressors)
            for m in self._moments
        )
        return np.asarray(sum(np.tensordot(*part, ((1, 2), (1, 2))) for part in parts))

    def maximize(self) -> Array:
        """The M-step: all coefficients by GLS given the covariances, then the covariances.

        This solves at once the updates that Gankhuu (2023), section 3.3, takes in turn.
        """
        spec = self.equations.spec
        step = scaled_inverse(self.complete_information)[0] @ self.coefficient_score
        estimated = self._moments[: len(spec.covariance_sizes)]
        covariances = [m.shocks_after(step) / m.count for m in estimated]
        return join(self.params[: spec.k_coefs] + step, covariances)


class Coordinates:
    """Unconstrained, unit-free coordinates for the parameters.

    A covariance is D (L L' + FLOOR² I) D with L triangular, so a variance that belongs at zero
    is an ordinary maximum at L = 0, and not a limit that an optimiser can only creep towards.
    """

    def __init__(self, equations: Equations) -> None:
        s = self.spec = equations.spec
        x = s.regressors[s.observed]
        y = np.hstack([equations.measure, s.economic])[s.observed]
        sizes = np.sqrt(np.mean(x**2, axis=0))
        k_exog, sizes = s.exog.shape[1], np.where(sizes > 0, sizes, 1)
        slopes = np.linalg.lstsq(x / sizes, y, rcond=None)[0] / sizes[:, None]
        spread = np.maximum((y - x @ slopes).std(axis=0), 1e-4 * y.std(axis=0))
        own = s.payout + s.growth * equations.ratio if s.form == "level" else equations.measure
        spread[: s.n] = np.maximum(own[s.observed].std(axis=0), 1e-3)
        self._scales = [spread, spread[: s.n]][: len(s.covariance_sizes)]
        units = {
            "rate": np.outer(spread[: s.n], 1 / sizes[:k_exog]),
            "economic": np.outer(spread[s.n :], 1 / sizes),
            "persistence": np.full(s.shapes["persistence"], 0.1),
            "drivers": np.outer(spread[: s.n], 1 / sizes[s.driver_columns]),
            "initial": np.full(s.shapes["initial"], 10.0),
        }
        self.units = np.concatenate([units[name].ravel() for name in s.shapes])
        self.start = self._start(equations, slopes[:, s.n :].T)

    def _start(self, equations: Equations, economic: Array) -> Array:
        s, coefs = self.spec, np.zeros(self.spec.k_coefs)
        parts, ratio = s.split(coefs), equations.ratio
        returns = equations.measure + s.benchmark_changes.mean(axis=0)
        state = np.log(ratio) - s.benchmark
        if s.form == "level":
            returns, state = s.growth + s.payout / ratio, ratio
        exog = s.exog[s.observed]
        parts["rate"][:] = np.linalg.lstsq(exog, returns[s.observed], rcond=None)[0].T
        parts["economic"][:] = economic
        if s.dynamics is None:
            persistence = 0.9
            parts["persistence"][:, : s.n] = persistence * np.eye(s.n)
            level = np.linalg.lstsq(exog, np.ones(len(exog)), rcond=None)[0]
            parts["drivers"][:, : len(level)] = np.outer((1 - persistence) * state.mean(0), level)
            parts["initial"][:, 0] = state[0, s.anchored]
        variances = [scale**2 / 2 for scale in self._scales]
        if s.dynamics is not None:
            # What the state explains moves slowly, so the changes of ordinary growth are noise.
            ordinary = (equations.measure - equations.dilution - equations.special)[s.observed]
            noise = np.mean(np.diff(ordinary, axis=0) ** 2, axis=0) / 2
            variances[0][: s.n] = np.maximum(noise, variances[0][: s.n] / 100)
        return join(coefs, list(map(np.diag, variances)))

    def params(self, point: Array) -> Array:
        """The parameters at a point."""
        covariances = [
            (lower @ lower.T + FLOOR**2 * np.eye(len(lower))) * np.outer(scale, scale)
            for lower, scale in zip(self.spec.triangles(point), self._scales, strict=True)
        ]
        return join(point[: self.spec.k_coefs] * self.units, covariances)

    def point(self, params: Array, near: Array | None = None) -> Array:
        """The point of ``params``, raised to the floor, with the signs of ``near``."""
        factors = []
        for i, covariance in enumerate(self.spec.covariances(params)):
            values, vectors = np.linalg.eigh(covariance / np.outer(*[self._scales[i]] * 2))
            root = vectors * np.sqrt(np.maximum(values - FLOOR**2, 1e-16))
            lower = np.linalg.qr(root.T)[1].T
            signs = np.diag(lower) * (1 if near is None else np.diag(self.spec.triangles(near)[i]))
            factors.append(np.where(signs < 0, -lower, lower))
        return join(params[: self.spec.k_coefs] / self.units, factors)

    def gradient(self, point: Array, smoothing: Smoothing) -> Array:
        """The log-likelihood's slope in these coordinates."""
        parts = zip(
            smoothing.covariance_scores, self._scales, self.spec.triangles(point), strict=True
        )
        slopes = [2 * (slope * np.outer(scale, scale)) @ lower for slope, scale, lower in parts]
        return join(smoothing.coefficient_score * self.units, slopes)

    def on_floor(self, params: Array) -> Array:
        """Which parameters belong to a covariance matrix's rows that have reached the floor."""
        masks = []
        for covariance, scale in zip(self.spec.covariances(params), self._scales, strict=True):
            # A shock's variance given the others: it vanishes where they determine it.
            low = 1 / np.diag(np.linalg.inv(covariance / np.outer(scale, scale))) < (3 * FLOOR) ** 2
            masks.append(low[:, None] | low)
        return join(np.zeros(self.spec.k_coefs, dtype=bool), masks)
