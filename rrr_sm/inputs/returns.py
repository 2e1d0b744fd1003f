"""Log returns from prices and dividends."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, collect_warnings, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_choice
from rrr_sm.inputs.dividends import dividends_by_period
from rrr_sm.inputs.tables import (
    as_table,
    is_labelled,
    is_market_data,
    on_own_calendar,
    refuse,
    refuse_unless_positive,
)

_FREQUENCIES = {"W": 52, "M": 12, "Q": 4, "Y": 1}
_GAP = "The returns that touch them are left missing, so that none spans several periods."


def log_returns(prices: Data, dividends: Data = None, *, freq: str | None = None) -> Any:
    """Log total returns, ln((P[t] + d[t]) / P[t-1]).

    Parameters
    ----------
    prices : Series, DataFrame, array or MarketData
        Prices above zero, a column per company, in any date order.
    dividends : Series, DataFrame or array, optional
        Dividends per share; leave them out if the prices are adjusted for them. A dividend on
        a date of its own goes to the period that it falls in. A negative one is capital raised.
    freq : {"W", "M", "Q", "Y"}, optional
        Use each period's last price and summed dividends. An unfinished last period is
        dropped, and the result has a PeriodIndex.

    Returns
    -------
    Series, DataFrame or array
        Like ``prices``, less the first row. A period without a price gives NaN.
    """
    if is_market_data(prices):
        if dividends is not None:
            raise InputError(
                "A MarketData carries its own dividends. Give a dividend file to read_market_data."
            )
        return prices.log_returns(freq=freq)
    table = on_own_calendar(as_table(prices, "prices"))
    refuse_unless_positive(table, "prices")
    if len(table) < 2:
        raise InputError("prices has one row, and a return needs two.")
    paid = dividends_by_period(dividends, prices, table)
    _check_plausible(table, paid)
    if freq is None:
        table, paid = _on_full_calendar(table, paid)
    else:
        table, paid = _resample(table, paid, check_choice(freq, "freq", _FREQUENCIES))
    price = table.to_numpy()
    payoff = price[1:] + paid.to_numpy()[1:]
    problem = "is capital raised of at least the share's price. Check its sign and unit"
    refuse(paid.iloc[1:], payoff <= 0, "dividends", problem)
    returns = pd.DataFrame(np.log(payoff / price[:-1]), table.index[1:], table.columns)
    if isinstance(prices, pd.Series):
        return returns.iloc[:, 0].rename(prices.name)
    if is_labelled(prices) or isinstance(prices, dict):
        return returns
    return returns.to_numpy(copy=True).reshape(-1, *np.shape(prices)[1:])


def returns_for_model(prices: Data, dividends: Data, freq: str | None) -> Any:
    """The log returns behind ``from_prices``."""
    with collect_warnings() as caught:
        returns = log_returns(prices, dividends, freq=freq)
    for warning in caught:
        if not str(warning).endswith(_GAP):  # the model tells of gaps itself
            warn(str(warning), type(warning))
    return returns


def _warn_of_gaps(absent: pd.Index) -> None:
    if len(absent):
        first = dates.show(absent[0])
        warn(f"prices lacks the closing price of {len(absent)} period(s), first {first}. {_GAP}")


def _on_full_calendar(prices: pd.DataFrame, paid: pd.DataFrame) -> tuple[Any, Any]:
    index = dates.with_absent_periods(prices.index)
    if len(index) == len(prices):
        return prices, paid
    _warn_of_gaps(index.difference(prices.index))
    return prices.reindex(index), paid.reindex(index)


def _resample(prices: pd.DataFrame, paid: pd.DataFrame, freq: str) -> tuple[Any, Any]:
    """Each period's last price and summed dividends."""
    if not dates.is_dated(prices.index):
        raise InputError("freq needs prices that are indexed by date.")
    own = dates.infer_periods_per_year(prices.index)
    if own is not None and own < _FREQUENCIES[freq]:
        raise InputError(
            f"prices has a row every {dates.PERIOD_NAMES[own]}, too few for freq={freq!r}. "
            "Choose a longer period."
        )
    stamps = dates.timestamps(prices.index)
    periods = stamps.to_period(freq)
    index = pd.period_range(periods[0], periods[-1], name=prices.index.name)
    slot = periods.asi8 - periods.asi8[0]
    closes, sums = np.full((2, len(index), prices.shape[1]), np.nan)
    absent = np.zeros(len(index), dtype=bool)
    for i, (price, dividend) in enumerate(zip(prices.to_numpy().T, paid.to_numpy().T, strict=True)):
        quoted = np.flatnonzero(~np.isnan(price))
        last = quoted[np.diff(slot[quoted], append=len(index)) > 0]
        if len(last) > 1:
            # reduceat sums from the day after one close to the next close.
            sums[slot[last[1:]], i] = np.add.reduceat(dividend[: last[-1] + 1], last[:-1] + 1)
            last = last[_closes_period(stamps, stamps[last], periods[last], own, freq)]
        if len(last) > 1:
            closes[slot[last], i] = price[last]
            span = slice(slot[last[0]], slot[last[-1]])
            absent[span] |= np.isnan(closes[span, i])
    priced = np.flatnonzero(~np.isnan(closes).all(axis=1))
    if len(priced) < 2:
        raise InputError(f"prices closes fewer than two periods of freq={freq!r}: give more rows.")
    _warn_of_gaps(index[absent])
    rows = slice(priced[0], priced[-1] + 1)
    return (
        pd.DataFrame(closes[rows], index[rows], prices.columns),
        pd.DataFrame(sums[rows], index[rows], prices.columns),
    )


def _closes_period(
    calendar: pd.Index, last: pd.Index, periods: pd.Index, own: int | None, freq: str
) -> Array:
    """Whether each period's last quote is late enough to stand for its close."""
    quoted, ends = (dates.day_numbers(index).astype(int) for index in (last, periods))
    early = ends - quoted
    usual = np.median(early[:-1])
    closes: Array = early <= usual + max(dates.LONGEST_HOLIDAY, 183 / (own or 365))
    days_left = np.busday_count(*(np.array([quoted[-1], ends[-1]]) + 1).astype("datetime64[D]"))
    if own == 365:
        closes[-1] = early[-1] == 0
    elif own == 252 or (own != 52 and usual <= 3):
        # A month's last weekday may be a holiday, such as Good Friday or New Year's Eve.
        closes[-1] = days_left <= (freq != "W")
    else:
        closes[-1] &= dates.day_numbers(dates.following(calendar, 1, last[-1]))[0] > ends[-1]
    return closes


def _check_plausible(prices: pd.DataFrame, paid: pd.DataFrame) -> None:
    """Warn of what looks like an unadjusted split, or like dividends on the wrong scale."""
    index = prices.index
    years = np.ptp(dates.day_numbers(index)) / 365.25 if dates.is_dated(index) else 0.0
    columns = zip(prices.columns, prices.to_numpy().T, paid.to_numpy().T, strict=True)
    for company, price, dividend in columns:
        rows = np.flatnonzero(~np.isnan(price))
        price, dividend = price[rows], np.nan_to_num(dividend[rows])
        # Of the price's move and the total return, the smaller: a payout may explain the move.
        with np.errstate(divide="ignore", invalid="ignore"):
            moves = np.abs(np.log([price[1:], price[1:] + dividend[1:]]) - np.log(price[:-1]))
        suspects = np.flatnonzero(_looks_like_split(np.fmin(*moves)))
        if len(suspects):
            at = suspects[0]
            when = ", ".join(dates.show(label) for label in index[rows[suspects[:5] + 1]])
            warn(
                f"The price of {company} jumps on {when} (first from {price[at]:g} to "
                f"{price[at + 1]:g}), as it would at a split. If it was one, use prices that "
                "are adjusted for splits."
            )
        yields = (dividend / price)[dividend > 0]
        if years >= 1 and len(yields) > 2 and np.median(yields) * len(yields) > 0.25 * years:
            warn(
                f"The dividends of {company} come to a yield of about "
                f"{np.median(yields) * len(yields) / years:.0%} a year, which is implausible for "
                "a share. Each must be the amount paid in its own period, in the price's unit, "
                "and not a year's total."
            )


def _looks_like_split(size: Array) -> Array:
    """Which absolute log moves are of a split's size, and far from the stock's usual moves."""
    typical = 1.48 * np.median(size) if len(size) >= 5 else 0.0
    # A crash comes among other large moves, and a split comes alone.
    padded = np.pad(size, 1)
    alone = size > 2 * np.maximum(padded[:-2], padded[2:])
    extreme = (size > 12 * typical) & (typical > 0)
    two_for_one_or_more = (size > max(0.55, 5 * typical)) & (alone | extreme)
    three_for_two = (abs(size - np.log(1.5)) < 0.04) & extreme
    return np.asarray(two_for_one_or_more | three_for_two)
