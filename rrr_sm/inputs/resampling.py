"""Prices and dividends on a calendar without holes: their own, or one of longer periods."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import DataWarning, InputError, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates

FREQUENCIES = {"W": 52, "M": 12, "Q": 4, "Y": 1}


class GapWarning(DataWarning):
    """Prices are absent. ``from_prices`` holds it back, since the model tells of gaps itself."""


def _warn_of_gaps(absent: pd.Index) -> None:
    if len(absent):
        warn(
            f"prices lacks the closing price of {len(absent)} period(s), first "
            f"{dates.show(absent[0])}. The returns that touch them are left missing, so that none "
            "spans several periods.",
            GapWarning,
        )


def on_full_calendar(prices: pd.DataFrame, paid: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables with a blank row for each period that they skip."""
    index = dates.with_absent_periods(prices.index)
    if len(index) == len(prices):
        return prices, paid
    _warn_of_gaps(index.difference(prices.index))
    return prices.reindex(index), paid.reindex(index)


def resample(
    prices: pd.DataFrame, paid: pd.DataFrame, freq: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each period's last price and summed dividends."""
    if not dates.is_dated(prices.index):
        raise InputError("freq needs prices that are indexed by date.")
    own = dates.infer_periods_per_year(prices.index)
    if own is not None and own < FREQUENCIES[freq]:
        raise InputError(
            f"prices has a row every {dates.PERIOD_NAMES[own]}, too few for freq={freq!r}. "
            "Choose a longer period."
        )
    stamps = dates.timestamps(prices.index)
    if own == 52 and not stamps.day_of_week[1:].to_numpy().any():
        stamps += pd.Timedelta(days=4)  # a bar that is dated on Monday holds Friday's close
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
