"""The valuation that a fit with regimes implies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rrr_sm.base.rates import critical_value
from rrr_sm.core.errors import IdentificationWarning, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.private.constant_ratio.ratio import (
    CONSTANT_RATIO_NOTE,
    ConstantRatio,
    inverse,
    ratio_band,
)
from rrr_sm.private.plan import Plan
from rrr_sm.private.valuation import PATHS
from rrr_sm.switching.outlook import mixture_quantile
from rrr_sm.switching.parameters import Parameters

#: A regime less likely than this does not stop a ratio from being shown.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class RatioSettings:
    """How each company's ratio is found."""

    given: Array  # or NaN
    estimated: Array
    #: Payers whose payout is a fixed share of book value, which says nothing of the ratio.
    confounded: Array
    switching: bool

    def known_yield(self, payout: Array, width: int) -> Array:
        """r Δ where the ratio is given, and zero for the others among ``width`` variables."""
        yields = np.where(np.isnan(self.given), 0.0, payout / self.given)
        return np.pad(yields, [(0, 0), (0, width - len(self.given))])


@dataclass
class RegimeRatio(ConstantRatio):
    """The ratios of the regimes, weighted by their probabilities."""

    settings: RatioSettings
    parameters: Parameters
    df: Array | None  # Student's, with one regime
    nobs: int
    filtered: Array  # dates × regimes
    smoothed: Array
    regime_path: Callable[[int], Array]  # the same for the coming periods
    #: Rows shaped like the coefficients, whose outer products sum to their covariance.
    coefficient_root: Callable[[], Array]

    @property
    def unbiasing(self) -> Array:
        """What each company's standard errors are multiplied by, in a small sample."""
        return np.ones(1) if self.df is None else np.sqrt(self.nobs / self.df)

    def margins(self, alpha: float) -> Array:
        """Each company's critical value."""
        return np.array(
            [critical_value(alpha, df) for df in ([None] if self.df is None else self.df)]
        )

    def r(self, coefs: Array) -> Array:
        """Book-to-price ratios, by company, over any leading axes of ``coefs``."""
        payers, k_psi = np.flatnonzero(self.settings.estimated), self.accounts.sample.psi.shape[1]
        r = np.tile(1 / self.settings.given, (*coefs.shape[:-2], 1))
        r[..., payers] = -coefs[..., payers, k_psi + np.arange(len(payers))]
        return r

    def book_to_price(self, alpha: float) -> Array:
        r, estimated = self.r(self.parameters.coefs), self.settings.estimated
        error = 0 * r
        if estimated.any():
            spread = np.linalg.norm(self.r(self.coefficient_root()), axis=0)
            error = np.where(
                estimated, np.where(spread > 0, spread * self.unbiasing, np.nan), error
            )
        margin = self.margins(alpha) * error
        values = np.stack([r, r - margin, r + margin, error], axis=-1)
        return values if self.settings.switching else values[:1]

    def _weighted_band(self, weights: Array, alpha: float) -> Array:
        """The regimes' ratios weighted by their probabilities, inside the mixture's quantiles."""
        r = self.book_to_price(alpha)
        if len(r) == 1:
            return np.repeat(ratio_band(r), len(weights), axis=0)
        likely = (weights > _NEGLIGIBLE)[:, :, None]
        estimate = (weights[:, :, None] * np.where(likely, inverse(r[:, :, 0]), 0)).sum(axis=1)
        means = np.tile(r[:, :, 0], (len(weights), 1, 1))
        with np.errstate(invalid="ignore"):
            lower, upper = (
                inverse(mixture_quantile(q, weights, means, r[:, :, 3] ** 2 + 1e-30))
                for q in (1 - alpha / 2, alpha / 2)
            )
        return np.stack([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)], -1)

    def ratios(self, alpha: float, filtered: bool) -> Array:
        weights = self.filtered if filtered else self.smoothed
        first = self.parameters.initial if filtered else weights[0]
        earlier = np.tile(first, (self.accounts.modelled.start, 1))
        return self._weighted_band(np.vstack([earlier, weights]), alpha)

    def projected_ratios(self, plan: Plan, alpha: float) -> Array:
        return self._weighted_band(self.regime_path(len(plan.psi)), alpha)

    def paths(self, plan: Plan, rng: np.random.Generator) -> tuple[Array, Array]:
        p, n, root = self.parameters, len(self.accounts.companies), self.coefficient_root()
        check_memory(3 * PATHS * p.coefs.size, "Simulating the values", "Fit fewer companies.")
        normals = rng.standard_normal((PATHS // 2, len(root)))
        errors = np.tensordot(np.vstack([normals, -normals]), root[:, :, :n], 1)
        coefs = p.coefs[:, :n] + errors * self.unbiasing[:, None]
        r, factors = self.r(coefs), np.linalg.cholesky(p.covariances[:, :n, :n])
        gross, ratio = np.empty((2, len(plan.psi), n, PATHS))
        chances, paths = self.regime_path(1), np.arange(PATHS)
        for t, psi in enumerate(plan.psi):
            regimes = (rng.random((PATHS, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
            noise = np.einsum("pab,pb->pa", factors[regimes], rng.standard_normal((PATHS, n)))
            gross[t] = (1 + coefs[paths, regimes, :, : len(psi)] @ psi + noise).T
            ratio[t], chances = inverse(r[paths, regimes]).T, p.transition[regimes]
        return gross, ratio

    def warn_if_unbounded(self) -> None:
        if self.settings.confounded.any():
            warn(self.why_no_ratio(self.settings.confounded), IdentificationWarning)
        super().warn_if_unbounded()

    def why_no_ratio(self, which: Array) -> str:
        if not (which & self.settings.confounded).any():
            return super().why_no_ratio(which)
        return (
            f"The dividends of {self.accounts.names(self.settings.confounded)} are a fixed share "
            "of book value, so the ratio and the required return cannot be told apart, and both "
            f"are NaN. {self.remedy}"
        )

    def notes(self) -> list[str]:
        settings, names, notes = self.settings, self.accounts.names, []
        if (given := ~np.isnan(settings.given)).any():
            notes.append(
                f"The value of {names(given)} rests on the ratio that was given, which is taken "
                "as exact."
            )
        if settings.estimated.any():
            notes.append(
                f"The value of {names(settings.estimated)} rests on how growth falls as dividends "
                "rise, which on real companies is a poor guide."
            )
        if settings.switching and self.smoothed.shape[1] > 1:
            notes.append(
                "The value weights the regimes' ratios by their probabilities. The revaluation at "
                "each switch is left out of the return."
            )
        return [*notes, CONSTANT_RATIO_NOTE]
