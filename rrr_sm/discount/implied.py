"""The rate that a price implies for the user's own forecasts."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import optimize

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, TableLike
from rrr_sm.discount.timeline import YEAR, whole_days
from rrr_sm.inputs import dates
from rrr_sm.inputs.broadcasting import conform
from rrr_sm.inputs.quantities import check_numbers, refuse_where
from rrr_sm.inputs.tables import as_table, refuse

#: The excesses of the rate over growth between which a root is sought.
_SPREADS = np.geomspace(1e-15, 1e15, 1201)


def implied_return(
    price: float | TableLike, cash_flows: TableLike, growth: float | TableLike
) -> float | pd.Series:
    """The yearly rate at which forecast cash flows are worth today's price.

    With the forecasts C[1] to C[N], it is the rate k above the growth g that solves::

        price = sum(C[t] / (1 + k)**t) + C[N] * (1 + g) / ((k - g) * (1 + k)**N)

    Parameters
    ----------
    price : float, or one for each company
        The price of a share, or the market value of the equity.
    cash_flows : array_like, Series or DataFrame
        What shareholders receive one year from now, two years from now, and so on, in the
        price's unit. Several companies have a column each. Early flows may be zero or negative,
        and the last must be above zero.
    growth : float, or one for each company
        The yearly growth of the flows after the last forecast, for ever, as a decimal.

    Returns
    -------
    float or Series
        The rate, or a rate for each column of ``cash_flows``.

    Raises
    ------
    InputError
        If a year's forecast is missing, the last is not above zero, or no single rate gives the
        price.

    See Also
    --------
    cost_of_equity : Makes the forecasts from the accounts.

    Examples
    --------
    The S&P 500 in January 2008, with Aswath Damodaran's forecasts:

    >>> import rrr_sm
    >>> flows = [59.03 * 1.05**year for year in range(1, 6)]
    >>> round(rrr_sm.implied_return(1468.36, flows, growth=0.0402), 4)
    0.0839
    """
    flows = check_numbers(cash_flows, "cash_flows")
    several = np.ndim(flows) == 2
    table = as_table(flows if np.ndim(flows) else [flows], "cash_flows")
    refuse(table, table.isna().to_numpy(), "cash_flows", "is missing. Give every year a forecast")
    _refuse_unless_yearly(table.index)
    last = table.iloc[-1:]
    problem = "is the last flow, which lasts for ever. Forecast until the flows are above zero"
    refuse(last, last.to_numpy() <= 0, "cash_flows", problem)
    price, growth = check_numbers(price, "price"), check_numbers(growth, "growth")
    refuse_where(~(price > 0), price, "price", "Give a price above zero.")
    remedy = "Give a decimal, not a percentage: 0.02 is 2% a year."
    refuse_where(~(abs(growth) < 0.5), growth, "growth", remedy)
    prices, growths = (
        conform(value, name, table.iloc[0], "the companies of cash_flows")
        for name, value in {"price": price, "growth": growth}.items()
    )
    rates = pd.Series(map(_rate, table.to_numpy().T / prices[:, None], growths), table.columns)
    remedy = "Check that the price and the cash flows are in one unit: both per share or totals."
    if rates.max() > 1:
        warn(f"The implied return is {rates.max():.0%} a year. {remedy}")
    if (rates - growths).min() < 0.001:
        warn(f"The cash flows are so small that the implied return is only their growth. {remedy}")
    return rates.rename("implied_return") if several else float(rates.iloc[0])


def _refuse_unless_yearly(index: pd.Index) -> None:
    if dates.is_dated(index) or dates.looks_like_years(index):
        uneven = np.flatnonzero(np.abs(np.diff(whole_days(index)) - YEAR) > 20)
        if len(uneven):
            first, second = map(dates.show, index[uneven[0] :][:2])
            raise InputError(
                f"cash_flows goes from {first} to {second}. Give one forecast for each year."
            )


def _rate(flows: Array, growth: float) -> float:
    """The rate at which flows per unit of price are worth one."""

    def excess(spread: Array) -> Array:
        discount = 1 / (1 + growth + spread)
        forecast = np.polynomial.polynomial.polyval(discount, np.r_[0, flows])
        return np.asarray(forecast + flows[-1] * (1 + growth) / spread * discount ** len(flows) - 1)

    crossings = np.flatnonzero(np.diff(excess(_SPREADS) > 0))
    if not len(crossings):
        raise InputError("No rate makes cash_flows worth the price. Give both in one unit.")
    roots = [growth + optimize.brentq(excess, *_SPREADS[i : i + 2], xtol=1e-18) for i in crossings]
    if len(roots) > 1:
        raise InputError(
            f"cash_flows change sign, and are worth the price at each of the rates "
            f"{', '.join(f'{root:.1%}' for root in roots)}. Net the negative flows against others."
        )
    return float(roots[0])
