"""The valuation that a conjugate posterior implies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from rrr_sm.bayes.estimate import Estimate
from rrr_sm.bayes.forecasts import Scenario
from rrr_sm.bayes.posterior import Conjugate
from rrr_sm.core.types import Array
from rrr_sm.inputs.sample import Design
from rrr_sm.private.accounts import TYPICAL_RATIO
from rrr_sm.private.bands import band_levels
from rrr_sm.private.constant_ratio.ratio import (
    CONSTANT_RATIO_NOTE,
    ConstantRatio,
    inverse,
    ratio_band,
)
from rrr_sm.private.plan import Plan
from rrr_sm.private.valuation import PATHS


@dataclass
class PosteriorRatio(ConstantRatio):
    """A payer's ratio comes from its coefficient, and a non-payer's from the prior alone."""

    given: Array  # the prior's centre, or NaN where the user gave none
    sd: Array  # in logs
    design: Design
    estimate: Estimate
    scenario: Callable[[Array], Scenario]  # the coming periods, from their psi
    has_own_prior: bool  # False if the user's prior covers the ratio too

    remedy = "Give what you know as price_to_book=, with a price_to_book_sd below 0.4."

    @property
    def own(self) -> tuple[Array, Array]:
        """Where each payer's coefficient on its own payout stands in Π."""
        payers = np.flatnonzero(self.accounts.pays)
        return payers, np.arange(len(payers))

    def _marginals(self, law: Conjugate, alpha: float) -> Array:
        (payers, columns), levels = self.own, band_levels(alpha)
        r, sd = 1 / self.given, self.sd
        values = np.column_stack([r[:, None] * np.exp(np.outer(sd, special.ndtri(levels))), r * sd])
        df, leverage = law.student_df, np.diag(law.covariance)[columns]
        scale = np.sqrt(leverage * np.diag(law.scale)[payers] / df)
        quantiles = np.outer(scale, special.stdtrit(df, levels)) - law.mean[self.own][:, None]
        error = scale * (np.sqrt(df / (df - 2)) if df > 2 else np.nan)
        values[payers] = np.column_stack([quantiles, error])
        return values

    def book_to_price(self, alpha: float) -> Array:
        return self._marginals(self.estimate.posterior, alpha)[None]

    def ratios(self, alpha: float, filtered: bool) -> Array:
        accounts, design = self.accounts, self.design
        bands = np.repeat(ratio_band(self.book_to_price(alpha)), len(accounts.index), axis=0)
        law = self.estimate.prior
        for t in range(self.estimate.rows if filtered else 0):
            if accounts.observed[t]:
                row = [t - accounts.modelled.start]
                law = law.update(design.x[row], design.y[row])
            bands[t] = ratio_band(self._marginals(law, alpha))
        return bands

    def projected_ratios(self, plan: Plan, alpha: float) -> Array:
        return np.repeat(ratio_band(self.book_to_price(alpha)), len(plan.psi), axis=0)

    def paths(self, plan: Plan, rng: np.random.Generator) -> tuple[Array, Array]:
        n = len(self.accounts.companies)
        scenario, growth, slopes = self.scenario(plan.psi), [], []
        for batch in self.estimate.posterior.batches(PATHS, rng, mirrored=True):
            shocks = rng.standard_normal((len(batch), 1, *scenario.known.shape))
            growth.append(scenario.paths(batch, shocks)[:, 0, :, :n])
            slopes.append(batch.coefs[:, self.own[0], self.own[1]])
        r = np.exp(self.sd * rng.standard_normal((PATHS, n))) / self.given
        r[:, self.own[0]] = -np.concatenate(slopes)
        paid = np.maximum(np.nan_to_num(r.T), 0) * self.accounts.usual_payout[:, None]
        gross = 1 + np.concatenate(growth).transpose(1, 2, 0) + paid
        return gross, np.broadcast_to(inverse(r.T), gross.shape)

    def notes(self) -> list[str]:
        centres = np.nan_to_num(self.given, nan=TYPICAL_RATIO)
        priors = zip(self.accounts.companies, centres, self.sd, strict=True)
        listed = "; ".join(f"{m:g} with sd {sd:g} for {name}" for name, m, sd in priors)
        own = f"The value rests on the dividends and on the ratio's prior: {listed}."
        return [own, CONSTANT_RATIO_NOTE] if self.has_own_prior else [CONSTANT_RATIO_NOTE]
