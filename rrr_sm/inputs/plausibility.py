"""Warnings of prices and dividends that can be used, but are unlikely to be what they claim."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates

_ADJUSTED = re.compile(r"adj(usted|\.)?[ _]?(close|price)", re.IGNORECASE)


def check_plausible(
    prices: pd.DataFrame, paid: pd.DataFrame, no_split: pd.DataFrame | None
) -> None:
    """Warn of what looks like an unadjusted split, or like dividends on the wrong scale."""
    index = prices.index
    years = np.ptp(dates.day_numbers(index)) / 365.25 if dates.is_dated(index) else 0.0
    cleared = np.zeros(prices.shape, dtype=bool)
    if no_split is not None:
        cleared = no_split.reindex(index=index, columns=prices.columns).eq(True).to_numpy(bool)
    columns = (table.T for table in (prices.to_numpy(), paid.to_numpy(), cleared))
    for company, price, dividend, no_splits in zip(prices.columns, *columns, strict=True):
        rows = np.flatnonzero(~np.isnan(price))
        labels = index if len(rows) == len(index) else index[rows]
        price, dividend = price[rows], np.nan_to_num(dividend[rows])
        _warn_of_splits(company, labels, price, dividend, no_splits[rows])
        yields = (dividend / price)[dividend > 0]
        if years >= 1 and len(yields) > 2 and np.median(yields) * len(yields) > 0.25 * years:
            warn(
                f"The dividends of {company} come to a yield of about "
                f"{np.median(yields) * len(yields) / years:.0%} a year, which is implausible for "
                "a share. Each must be the amount paid in its own period, in the price's unit, "
                "and not a year's total."
            )
        elif len(yields):
            _warn_of_huge_dividend(company, labels, price, dividend)
            _warn_if_adjusted(company, labels, price, dividend)


def _warn_of_splits(
    company: Any, labels: pd.Index, price: Array, dividend: Array, no_split: Array
) -> None:
    # Of the price's move and the total return, the smaller: a payout may explain the move.
    with np.errstate(divide="ignore", invalid="ignore"):
        moves = np.abs(np.log([price[1:], price[1:] + dividend[1:]]) - np.log(price[:-1]))
    suspects = np.flatnonzero(_looks_like_split(np.fmin(*moves)) & ~no_split[1:])
    if len(suspects):
        at = suspects[0]
        when = ", ".join(dates.show(label) for label in labels[suspects[:5] + 1])
        warn(
            f"The price of {company} jumps on {when} (first from {price[at]:g} to "
            f"{price[at + 1]:g}), as it would at a split. If it was one, use prices that "
            "are adjusted for splits."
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


def _warn_of_huge_dividend(company: Any, labels: pd.Index, price: Array, dividend: Array) -> None:
    """Warn of one above the price, or in pence among pounds while the price does not fall."""
    before, after, paid = price[:-1], price[1:], dividend[1:]
    rows = np.flatnonzero(paid > 0)
    neighbours = np.pad(paid[rows], 1, constant_values=np.inf)
    multiples = paid[rows] / np.array([neighbours[:-2], neighbours[2:]])
    hundredfold = np.zeros(len(paid), dtype=bool)
    # Over a month or less, a price shows more surely that it has not fallen.
    quiet = (dates.infer_periods_per_year(labels) or 0) >= 12
    hundredfold[rows] = (abs(multiples - 100) < (50 if quiet else 10)).any(axis=0)
    in_pence = hundredfold & (paid > 0.1 * before) & (before - after < paid / 3)
    for at in np.flatnonzero(in_pence | (paid > np.maximum(before, after)))[:1]:
        warn(
            f"The dividend of {company} at {dates.show(labels[at + 1])} is {paid[at]:g}, which is "
            f"{paid[at] / before[at]:.0%} of the price, and the price goes from {before[at]:g} to "
            f"{after[at]:g}. Check that both are in one unit, and adjusted for the same splits."
        )


def _warn_if_adjusted(company: Any, labels: pd.Index, price: Array, dividend: Array) -> None:
    """Warn of prices that seem to allow for the dividends already."""

    def in_cents(values: Array) -> Array:  # downloads keep seven digits
        return np.asarray(np.abs(values - values.round(2)) < 5e-7 * values)

    last = np.flatnonzero(dividend > 0)[-1]
    before = price[max(last - 8, 0) : last]
    adjusted = bool(_ADJUSTED.fullmatch(str(company)))
    if len(before) > 4 and in_cents(before).mean() < 0.5:
        # An adjustment scales the earlier quotes by one less the dividend's share of the last.
        adjusted |= bool(in_cents(before * (1 + dividend[last] / before[-1])).all())
        # yfinance dates its history in the exchange's zone, and adjusts its Close by default.
        from_yfinance = company == "Close" and getattr(labels, "tz", None) is not None
        adjusted |= from_yfinance and not in_cents(10 * before).all()
    if adjusted:
        warn(
            f"The prices of {company} seem to be adjusted for dividends, which then count twice. "
            "Leave the dividends out, or use the prices as they were traded."
        )
