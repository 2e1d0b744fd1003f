"""Growth of book value with the dividends put back, and the special items in it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rrr_sm.base.types import Array

if TYPE_CHECKING:
    from rrr_sm.private.dynamics import PriceToBookDynamics

#: The median price-to-book ratio of large listed US companies, where nothing else is known.
TYPICAL_RATIO = 2.7
#: Growth further than this many robust standard deviations from its median is a special item.
SPECIAL_ITEM_SDS = 2.0
#: The least share of a company that its earlier owners are taken to keep when it raises capital.
_LEAST_STAKE = 0.01
_SD_PER_MAD = 1.4826


def log_growth(growth: Array, payout: Array, ratio: Array) -> Array:
    """ln(1 + b + Δ/m), which equals the log return less the change in the log ratio."""
    return np.asarray(np.log(np.maximum(1 + growth + payout / ratio, _LEAST_STAKE * (1 + growth))))


def log_of_simple(mean: Array, variance: Array, arithmetic: bool) -> Array:
    """ln(1 + E k) if arithmetic, else E ln(1 + k), for a lognormal 1 + k with these moments."""
    with np.errstate(invalid="ignore", divide="ignore"):
        drag = 0 if arithmetic else np.log1p(variance / (1 + mean) ** 2) / 2
        return np.asarray(np.log1p(mean) - drag)


@dataclass(frozen=True)
class SpecialItems:
    """Each company's range of ordinary growth, and the mean of what falls outside it."""

    lower: Array | float = -np.inf
    upper: Array | float = np.inf
    mean: Array | float = 0.0

    def centred(self, growth: Array) -> Array:
        """The excess over the range, less its mean. A missing row has none."""
        excess = growth - np.clip(growth, self.lower, self.upper) - self.mean
        return np.where(np.isnan(excess), 0.0, excess)

    @classmethod
    def of(cls, growth: Array, least_sd: float = 0.0) -> SpecialItems:
        """From complete rows of log growth."""
        median = np.median(growth, axis=0)
        sd = np.maximum(_SD_PER_MAD * np.median(np.abs(growth - median), axis=0), least_sd)
        lower, upper = median - SPECIAL_ITEM_SDS * sd, median + SPECIAL_ITEM_SDS * sd
        return cls(lower, upper, (growth - np.clip(growth, lower, upper)).mean(axis=0))


def special_items(growth: Array, dynamics: PriceToBookDynamics | None) -> SpecialItems:
    """The special items that these dynamics set apart: none without a passthrough."""
    if dynamics is None or not dynamics.passthrough:
        return SpecialItems()
    # A few similar years must not make every other year look special.
    return SpecialItems.of(growth[~np.isnan(growth[:, 0])], dynamics.profit_sd)
