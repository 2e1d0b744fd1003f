"""The part of a result that values the company. Each of the paper's models has its own kind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rrr_sm.core.errors import IdentificationWarning, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs.arguments import check_flag, check_probability, generator
from rrr_sm.private.accounts import Accounts
from rrr_sm.private.bands import band_levels, band_table
from rrr_sm.private.plan import Plan

#: Enough to place the ends of a 95% band within about 2% of a standard deviation.
PATHS = 20_000


@dataclass
class Valuation(ABC):
    """Ratios and values. Bands are arrays of dates × companies × (estimate, lower, upper)."""

    accounts: Accounts

    @abstractmethod
    def ratios(self, alpha: float, filtered: bool) -> Array:
        """The ratio's band at every statement."""

    @abstractmethod
    def projected_ratios(self, plan: Plan, alpha: float) -> Array:
        """Its band in the coming periods, given their book values."""

    @abstractmethod
    def paths(self, plan: Plan, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws of 1 + b + Δ/m and of m, each steps × companies × ``PATHS``."""

    @abstractmethod
    def why_no_ratio(self, which: Array) -> str:
        """Why the ratio of these companies, or an end of its band, is not a positive number."""

    @abstractmethod
    def notes(self) -> list[str]:
        """What the value rests on."""

    @property
    def anchors(self) -> tuple[Array, Array]:
        """Any known ratios, among NaN, and how many periods after the last statement each lies."""
        return np.nan * self.accounts.book, np.zeros(self.accounts.book.shape)

    def _shown(self, band: Array) -> Array:
        """The band with NaN, and a warning, in place of whatever is not a positive number."""
        with np.errstate(invalid="ignore"):
            hidden = ~(np.isfinite(band) & (band > 0))
        hidden |= hidden[:, :, :1]
        if hidden.any():
            warn(self.why_no_ratio(np.asarray(hidden.any(axis=(0, 2)))), IdentificationWarning)
        return np.where(hidden, np.nan, band)

    def ratio_band(self, alpha: float, filtered: bool = False) -> Array:
        """``ratios`` as a user is to see them."""
        return self._shown(self.ratios(check_probability(alpha), check_flag(filtered, "filtered")))

    def table(self, band: Array, index: pd.Index, alpha: float) -> pd.DataFrame:
        companies = enumerate(self.accounts.companies)
        return band_table({name: (index, band[:, i]) for i, name in companies}, alpha)

    def future_values(self, plan: Plan, alpha: float) -> Array:
        """The value's band in the coming periods."""
        if plan.book is not None:
            return self._shown(self.projected_ratios(plan, alpha)) * plan.book[:, :, None]
        with np.errstate(over="ignore", invalid="ignore"):
            values = plan.values(self.accounts, *self.paths(plan, generator(0)))
            band = np.moveaxis(np.quantile(values, band_levels(alpha), axis=2), 0, 2)
        lost = band == 0
        if lost.any():
            warn(
                f"On so many paths the equity of {self.accounts.names(lost.any(axis=(0, 2)))} is "
                "used up, or its ratio is not above zero, that part of the band is NaN. Forecast "
                "fewer periods, check the dividends, or give book_value.",
                IdentificationWarning,
            )
        return np.where(lost | lost[:, :, :1], np.nan, self._shown(np.where(lost, 1, band)))
