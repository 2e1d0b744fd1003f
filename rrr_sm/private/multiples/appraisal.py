"""What a statement says the equity is worth: a soft maximum of three multiples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.private.multiples.data.statements import YEARS, Figures

if TYPE_CHECKING:
    from rrr_sm.private.multiples.dynamics import ValuationDynamics

#: The growth of revenue that earns no premium, and the range in which growth counts.
USUAL_GROWTH, GROWTH_RANGE = 0.06, (-0.2, 0.4)
#: An unknown book value counts as this share of the value by sales.
_BOOK_FROM_SALES = 0.5
#: For the risk: the weight of a year against the next, and that of an ordinary year which every
#: record is given, since one bad year says less than a run of them.
_RISK_DECAY, _ORDINARY_YEAR = 0.7, 0.5
#: For the risk: the usual swings of revenue and of earnings, and the limit on that of revenue.
_USUAL_SALES_SWING, _USUAL_EARNINGS_SWING, _WIDEST_SALES_SWING = 0.15, 0.25, 0.5
#: For the risk: the size of the log premium that is assumed where growth is unknown.
_UNKNOWN_PREMIUM = 0.2
#: At this risk the value's volatility is about 100% a year, which few shares exceed for long.
MOST_RISK = 5


@dataclass(frozen=True)
class Appraisal:
    """Arrays of statements × (book value, earnings, revenue), or of statements."""

    #: Book value, mean earnings and revenue. An unknown one is NaN.
    figures: Array
    #: Each figure times its multiple, or zero where the figure is negative.
    plain: Array
    #: The same with the unknown ones filled in, and times their factors.
    terms: Array
    #: How much each figure counts. A row adds up to one, unless there is nothing to value.
    shares: Array
    #: The factor for growth, which ``value`` includes.
    premium: Array
    value: Array
    #: The factor by which losses, swings and unusual growth widen every sd.
    risk: Array


def factors(dynamics: ValuationDynamics) -> tuple[float, float, float]:
    """What the values by book, earnings and sales are multiplied by before they are blended."""
    return dynamics.book_weight, dynamics.earnings_weight, dynamics.sales_weight


def appraise(figures: Figures, multiples: Array, dynamics: ValuationDynamics) -> Appraisal:
    """Appraise each statement at the ``multiples`` of its date."""
    profit = _mean_profit(figures, dynamics.earnings_decay)
    own = np.column_stack([figures.book, profit, figures.revenue])
    plain = multiples * np.maximum(own, 0)
    terms, sources = _with_stand_ins(plain)
    terms *= factors(dynamics)
    largest = terms.max(axis=1, keepdims=True)
    powers = (terms / np.where(largest > 0, largest, 1)) ** dynamics.power
    sums = np.maximum(powers.sum(axis=1), 1)

    def excess(growth: Array) -> Array:
        return np.where(np.isnan(growth), 0, growth.clip(*GROWTH_RANGE) - USUAL_GROWTH)

    trust = figures.growth_years / (figures.growth_years + 1)
    premium = dynamics.latest_growth_effect * excess(figures.latest_growth)
    premium += dynamics.mean_growth_effect * trust * excess(figures.mean_growth)
    value = largest[:, 0] * sums ** (1 / dynamics.power) * np.exp(premium)

    risk = _risk(figures, np.where(trust > 0, np.abs(premium), _UNKNOWN_PREMIUM), dynamics)
    shares = np.einsum("st,stf->sf", powers / sums[:, None], sources)
    return Appraisal(own, plain, terms, shares, np.exp(premium), value, risk)


def _risk(figures: Figures, unusual_growth: Array, dynamics: ValuationDynamics) -> Array:
    """The factor on every sd."""

    def recent(by_year: Array, counts: Array) -> Array:
        weights = counts * _RISK_DECAY ** np.arange(by_year.shape[1])
        return np.asarray(np.nansum(weights * by_year, 1) / (weights.sum(1) + _ORDINARY_YEAR))

    earnings = figures.earnings
    sizes = np.abs(earnings[:, 1:]) + np.abs(earnings[:, :-1])
    of_earnings = np.abs(np.diff(earnings)) / np.where(sizes > 0, sizes, np.nan)
    of_sales = np.minimum(np.abs(figures.yearly_growth - USUAL_GROWTH), _WIDEST_SALES_SWING)
    per_loss = dynamics.loss_risk + dynamics.deficit_risk * (figures.book < 0)
    logs = (
        per_loss * recent(earnings < 0, figures.covered)
        + dynamics.growth_risk * unusual_growth
        + dynamics.sales_swing_risk * recent(of_sales - _USUAL_SALES_SWING, of_sales >= 0)
        + dynamics.earnings_swing_risk
        * recent(of_earnings - _USUAL_EARNINGS_SWING, of_earnings >= 0)
    )
    return np.asarray(np.minimum(np.exp(logs), MOST_RISK))


def _mean_profit(figures: Figures, decay: float) -> Array:
    """The mean of the years' earnings, with a loss as zero and less weight on each older year."""
    weights = figures.covered * decay ** np.arange(YEARS)
    total, profits = weights.sum(axis=1), np.fmax(figures.earnings, 0)
    return np.asarray((weights * profits).sum(axis=1) / np.where(total > 0, total, np.nan))


def _with_stand_ins(plain: Array) -> tuple[Array, Array]:
    """The three values with the unknown ones filled in, and which figures each rests on.

    A figure that is not reported is not a figure of zero. Unknown earnings are taken as those of
    a peer with this book value and revenue, and an unknown book value follows from revenue.
    """
    unknown = np.isnan(plain)
    terms, sources = np.where(unknown, 0, plain), np.tile(np.eye(3), (len(plain), 1, 1))
    rows = unknown[:, 1]
    if rows.any():
        usable = terms[rows] > 0
        sources[rows, 1] = parts = usable / np.maximum(usable.sum(axis=1, keepdims=True), 1)
        terms[rows, 1] = (terms[rows] ** parts).prod(axis=1) * usable.any(axis=1)
    rows = unknown[:, 0]
    terms[rows, 0], sources[rows, 0] = _BOOK_FROM_SALES * terms[rows, 2], (0, 0, 1)
    return terms, sources
