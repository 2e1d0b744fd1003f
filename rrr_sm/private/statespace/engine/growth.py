"""Growth of book value with the dividends put back, and the special items in it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from rrr_sm.core.errors import warn
from rrr_sm.core.types import Array
from rrr_sm.private.rates import log_profit

if TYPE_CHECKING:
    from rrr_sm.private.statespace.dynamics import PriceToBookDynamics

#: Growth further than this many robust standard deviations from its median is a special item.
SPECIAL_ITEM_SDS = 2.0
#: The least share of a company that its earlier owners are taken to keep when it raises capital.
_LEAST_STAKE = 0.01
_SD_PER_MAD = 1.4826
_MAX_ROUNDS, _LEAST_WEIGHT = 200, 1 / 16
T = TypeVar("T")


def log_growth(growth: Array, payout: Array, ratio: Array) -> Array:
    """ln(1 + b + Δ/m), which equals the log return less the change in the log ratio."""
    return np.asarray(np.log(np.maximum(1 + growth + payout / ratio, _LEAST_STAKE * (1 + growth))))


def dilution(growth: Array, payout: Array, ratio: Array) -> Array:
    """The part of ``log_growth`` that is due to capital raised, and zero in other rows.

    New money adds as much to book value as to value, so it pulls the ratio towards 1 by this
    much, and is no return.
    """
    return np.where(payout < 0, log_growth(growth, payout, ratio) - log_profit(growth, payout), 0.0)


def settle(
    solve: Callable[[Array], tuple[T, Array]],
    growth: Array,
    payout: Array,
    ratio: Array,
    tol: float = 1e-8,
) -> tuple[T, bool]:
    """Put the ratios that ``solve`` finds back in the growth measure, until it stops moving.

    ``solve`` takes the ratios to hold, and gives its result and the ratios that follow from it.
    """
    last_move, weight = np.inf, 1.0
    for _ in range(_MAX_ROUNDS):
        result, later = solve(ratio)
        moves = log_growth(growth, payout, later) - log_growth(growth, payout, ratio)
        move = np.abs(np.nan_to_num(moves)).max()
        if move < tol:
            return result, True
        # Capital raised on a large scale makes the rounds overshoot.
        if move > (1 - weight / 4) * last_move:
            weight = max(weight / 2, _LEAST_WEIGHT)
        ratio, last_move = later**weight * ratio ** (1 - weight), move
    warn(
        "The ratio inside the growth measure did not settle, as can happen where the capital "
        "raised or paid out is close to the company's whole value. Check those dividends, or add "
        "an anchor at that date.",
        ConvergenceWarning,
    )
    return result, False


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
