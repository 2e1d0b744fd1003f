"""Log returns from whatever holds prices: a table, a download's table, or what a file gave."""

from __future__ import annotations

import re

import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array, Data, Labelled, TableLike
from rrr_sm.inputs.returns import total_returns
from rrr_sm.io.readers import MarketData, read_market_data

_PRICE = re.compile(r"(adj(usted|\.)?[ _]?)?(close|price)", re.IGNORECASE)
_NOT_A_PRICE = re.compile(
    r"(adj[ _]?)?volume|dividends?([ _]amount)?|divcash|(stock )?splits?([ _]?factor)?",
    re.IGNORECASE,
)


def log_returns(
    prices: TableLike | MarketData, dividends: TableLike | None = None, *, freq: str | None = None
) -> Labelled | Array:
    """Log total returns, ln((P[t] + d[t]) / P[t-1]).

    Parameters
    ----------
    prices : Series, DataFrame, array or MarketData
        Prices above zero, a column per company, in any date order. A table that has a price
        beside volumes, dividends or splits, such as yfinance's history, is read as
        :func:`read_market_data` reads it.
    dividends : Series, DataFrame or array, optional
        Dividends per share; leave them out if the prices are adjusted for them. A dividend on
        a date of its own goes to the period that it falls in, and several on one date are
        added. A negative one is capital raised.
    freq : {"W", "M", "Q", "Y"}, optional
        Use each period's last price and summed dividends. An unfinished last period is
        dropped, and the result has a PeriodIndex.

    Returns
    -------
    Series, DataFrame or array
        Like ``prices``, less the first row. A period without a price gives NaN.

    Warns
    -----
    DataWarning
        Of absent periods, a live last row, times in UTC that fall a day early, a jump like a
        split's, and dividends that seem repeated, too large, or in the price already.

    Examples
    --------
    >>> import pandas as pd
    >>> import rrr_sm
    >>> prices = pd.Series([100, 104, 102], ["2023-03-31", "2023-06-30", "2023-09-30"])
    >>> dividends = pd.Series([1.0], ["2023-05-12"])
    >>> rrr_sm.log_returns(prices, dividends).round(4).tolist()
    [0.0488, -0.0194]
    """
    if _is_download(prices):
        return read_market_data(prices, dividends=dividends).log_returns(freq=freq)
    if not isinstance(prices, MarketData):
        return total_returns(prices, dividends, freq)
    if dividends is not None:
        raise InputError(
            "A MarketData carries its own dividends. Give a dividend file to read_market_data."
        )
    return prices.log_returns(freq=freq)


def _is_download(prices: Data) -> bool:
    """Whether a table's columns are a price and other facts, and so cannot all be companies."""
    if not isinstance(prices, pd.DataFrame):
        return False
    labels = (label if isinstance(label, tuple) else (label,) for label in prices.columns)
    headers = {str(part).strip() for label in labels for part in label}
    return all(any(map(pattern.fullmatch, headers)) for pattern in (_PRICE, _NOT_A_PRICE))
