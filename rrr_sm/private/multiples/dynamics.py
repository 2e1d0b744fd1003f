"""The constants of ``PrivateCompanyValuation``, as learnt from listed companies."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import TableLike
from rrr_sm.inputs.arguments import check_positive
from rrr_sm.io.readers import MarketData
from rrr_sm.private.multiples.estimation import fit_constants
from rrr_sm.private.multiples.peers import read_peers

#: The constants that need not be above zero, or that have an upper end.
_RANGES = {
    "power": (1, 50),
    "earnings_decay": (0, 1),
    "latest_growth_effect": (-5, 5),
    "mean_growth_effect": (-5, 5),
    "drift": (-0.9, 0.9),
    "drift_sd": (0, 0.9),
    "volatility": (0.001, 3),
    "gap_sd": (0, 3),
    "correlation": (-0.99, 0.99),
    "lasting_gap_sd": (0, 3),
    "loss_risk": (0, 3),
    "deficit_risk": (0, 3),
    "growth_risk": (0, 3),
    "sales_swing_risk": (0, 5),
    "earnings_swing_risk": (0, 3),
    "missing_risk": (0, 2),
}


@dataclass(frozen=True, kw_only=True)
class ValuationDynamics:
    """How multiples combine into an appraisal, and how value moves around it.

    The defaults are what ``from_peers`` gives for 605 large listed US companies, from 1995 to
    2017. With B the book value, E the mean earnings and S the revenue, an appraisal is::

        A = ((wb PB B)**p + (we PE E)**p + (ws PS S)**p)**(1/p) * (a premium for growth)

    The log value is a random walk. It differs from ln A by a gap that passes and one that lasts.

    Parameters
    ----------
    price_to_book, price_to_earnings, price_to_sales : float
        The multiples PB, PE and PS where the model is given none. Where it is given only some,
        the others keep these proportions.
    book_weight, earnings_weight, sales_weight : float
        The factors wb, we and ws.
    power : float
        The power p. At 1 the three values add up, and at a high power only the largest counts.
    earnings_decay : float
        The weight of a year's earnings in E, as a share of the next year's. E is a mean over up to
        eight years, in which a loss counts as zero.
    latest_growth_effect, mean_growth_effect : float
        What the log of A gains for each unit of revenue growth above 6% a year: in the latest
        year, and on average over up to seven.
    drift : float
        The yearly growth of log value while the peers' price to book stays the same.
    drift_sd : float
        How much companies differ in that growth.
    volatility : float
        The sd of a year's change in log value, beyond the peers'.
    gap_sd, gap_years : float
        The sd of the passing gap, and the years in which it falls to 1/e of its size.
    correlation : float
        Between the shocks to the value and those to the passing gap.
    lasting_gap_sd : float
        The sd of the lasting gap.
    loss_risk, growth_risk : float
        The four sds are multiplied by exp(``loss_risk`` × the share of recent years with a loss +
        ``growth_risk`` × the size of the log premium for growth), and by 5 at most.
    deficit_risk : float
        What is added to ``loss_risk`` while the book value is negative.
    sales_swing_risk, earnings_swing_risk : float
        The same exponent gains these, times how much more than is usual the revenue and the
        earnings have swung from year to year. So a steady company has a narrower band.
    missing_risk : float
        The sds of the gaps are multiplied by exp(``missing_risk``) if the earnings are not
        reported, and again if the book value is not. ``from_peers`` does not fit it.

    Examples
    --------
    A young company in a fast-growing market:

    >>> import rrr_sm
    >>> young = rrr_sm.ValuationDynamics(volatility=0.5, drift=0.15)
    >>> model = rrr_sm.PrivateCompanyValuation(known_values={2022: 10.0}, dynamics=young)
    >>> model.fit().value(at=2024).round(1)
          estimate  lower  upper
    2024      13.5    3.4   54.3
    """

    price_to_book: float = 2.83
    price_to_earnings: float = 18.8
    price_to_sales: float = 1.65
    book_weight: float = 0.571
    earnings_weight: float = 0.954
    sales_weight: float = 0.0703
    power: float = 4.13
    earnings_decay: float = 0.38
    latest_growth_effect: float = 0.929
    mean_growth_effect: float = 1.13
    drift: float = 0.0753
    drift_sd: float = 0.0199
    volatility: float = 0.233
    gap_sd: float = 0.33
    gap_years: float = 1.73
    correlation: float = 0.349
    lasting_gap_sd: float = 0.186
    loss_risk: float = 0.806
    deficit_risk: float = 0.699
    growth_risk: float = 0.603
    sales_swing_risk: float = 1.23
    earnings_swing_risk: float = 0.514
    missing_risk: float = 0.35

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name not in _RANGES:
                check_positive(value, name)
                continue
            low, high = _RANGES[name]
            if not low <= (float(value) if isinstance(value, Real) else math.nan) <= high:
                raise InputError(
                    f"{name} must be a number from {low} to {high}, not {value!r}. Rates are "
                    "decimals."
                )

    @classmethod
    def from_peers(
        cls,
        prices: TableLike | MarketData,
        book_values: TableLike | None = None,
        earnings: TableLike | None = None,
        revenue: TableLike | None = None,
        *,
        multiples: pd.DataFrame | Mapping[str, float] | Mapping[str, pd.DataFrame] | None = None,
    ) -> ValuationDynamics:
        """Fit the constants to listed companies.

        Each year's price is hidden in turn, and predicted from the statements up to its date: with
        no known value, and with one that is one, three or five years old. The constants make
        those prices most likely. A weak prior keeps them sensible where the peers are few.

        Parameters
        ----------
        prices : DataFrame or MarketData
            Dates by companies: prices as traded, or market values. A ``MarketData`` supplies the
            accounts too.
        book_values, earnings, revenue : DataFrame, optional
            Statement dates by companies, in the unit of the prices. Flows are those of the period.
            Companies may have different dates.
        multiples : DataFrame or dict, optional
            As the model takes them, or a dict of them by company, such as each one's sector's. By
            default, ``peer_multiples`` of these companies.

        Returns
        -------
        ValuationDynamics
            Its three multiples are the peers' medians.

        Raises
        ------
        InputError
            With fewer than five companies, or fewer than 30 yearly prices among them.
        """
        peers = read_peers(prices, book_values, earnings, revenue)
        return fit_constants(cls(), peers, multiples)
