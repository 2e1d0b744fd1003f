"""Log returns from whatever holds prices: a table, a download's table, or what a file gave."""

from __future__ import annotations

import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data, Labelled, TableLike
from rrr_sm.inputs import dates
from rrr_sm.inputs.returns import total_returns
from rrr_sm.io.readers import MarketData, read_market_data
from rrr_sm.io.readers.spelling import headers
from rrr_sm.io.readers.spelling.units import FORECAST, Unit, unit_of

_BESIDE_A_PRICE = {"dividend", "splits", "divisor", "added shares"}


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
        split's, and dividends that seem repeated, too large, in the price already or, by their
        name, in another unit.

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
        returns = total_returns(prices, dividends, freq)
        _warn_of_names(prices, dividends)
        return returns
    if dividends is not None:
        raise InputError(
            "A MarketData carries its own dividends. Give a dividend file to read_market_data."
        )
    return prices.log_returns(freq=freq)


def _is_download(prices: Data) -> bool:
    """Whether a table's columns are a price and other facts, and so cannot all be companies."""
    if not isinstance(prices, pd.DataFrame):
        return False
    for level in range(prices.columns.nlevels):
        labels = [str(label) for label in prices.columns.unique(level)[:60]]
        roles = list(map(headers.role, labels))
        beside = _BESIDE_A_PRICE.intersection(roles) or "volume" in " ".join(labels).lower()
        # Among many tickers, two may be spelled like headers.
        if beside and {"price", "adjusted"} & {*roles} and 4 * roles.count(None) < 3 * len(roles):
            return True
    return False


def _warn_of_names(prices: Data, dividends: Data) -> None:
    """Warn where a file with these headers would be converted or refused.

    Here nothing is changed, because pandas keeps the name of a column that the user has converted.
    """
    price, paid = map(_only_name, (prices, dividends))
    is_yield = "yield" in paid.lower() and headers.role(paid) == "other"
    if headers.role(paid) != "dividend" and not is_yield:
        return
    one, other = unit_of(paid), unit_of(price if headers.role(price) else "")
    bare = [Unit(unit.scale, unit.currency) for unit in (one, other)]
    yearly = dates.infer_periods_per_year(dividends.index.sort_values()) == 1
    if one.percent or is_yield:
        problem = "in percent"
    elif one.span and (one.span == FORECAST or not yearly):
        problem = one.span
    elif one.other_currency(other) or (one.scale != other.scale and Unit() not in bare):
        problem = f"in another unit than {price or 'the prices'!r}"
    else:
        return
    warn(
        f"By its name, {paid!r} is {problem}, but it was taken as each period's own dividend, in "
        "the unit of the prices. Convert and rename it, or pass both to read_market_data."
    )


def _only_name(data: Data) -> str:
    """The name of a Series, or of a table's only column."""
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        return str(data.columns[0])
    return data.name if isinstance(data, pd.Series) and isinstance(data.name, str) else ""
