"""Log returns from tables of prices and dividends."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates, markets, resampling
from rrr_sm.inputs.arguments import check_choice
from rrr_sm.inputs.dividends import dividends_by_period
from rrr_sm.inputs.plausibility import check_plausible
from rrr_sm.inputs.tables import (
    as_table,
    is_labelled,
    on_own_calendar,
    refuse,
    refuse_unless_positive,
)
from rrr_sm.inputs.zones import warn_if_day_early


def total_returns(
    prices: Data,
    dividends: Data = None,
    freq: str | None = None,
    *,
    no_split: pd.DataFrame | None = None,
) -> Any:
    """``log_returns`` of a table with a column of prices per company.

    ``no_split``, dates by companies, is True where the source states that there was no split.
    """
    table = on_own_calendar(as_table(prices, "prices"))
    refuse_unless_positive(table, "prices")
    if len(table) < 2:
        raise InputError("prices has one row, and a return needs two.")
    warn_if_day_early(table.index, "prices")
    paid = dividends_by_period(dividends, prices, table, bars=True)
    if dates.has_live_row(table.index):
        rows = _finished_rows(table.index, freq)
        table, paid = table.iloc[:rows], paid.iloc[:rows]
    check_plausible(table, paid, no_split)
    if freq is None:
        returns = _between_rows(*resampling.on_full_calendar(table, paid))
    else:
        check_choice(freq, "freq", resampling.FREQUENCIES)
        returns = _between_rows(*resampling.resample(table, paid, freq))
    if isinstance(prices, pd.Series):
        return returns.iloc[:, 0].rename(prices.name)
    if is_labelled(prices) or isinstance(prices, dict):
        return returns
    return returns.to_numpy(copy=True).reshape(-1, *np.shape(prices)[1:])


def _finished_rows(index: pd.Index, freq: str | None) -> int:
    """All but the live row and, since ``freq`` takes finished periods only, a bar that holds it."""
    warn(
        f"The rows of prices are dated on the first day of each period, but the last is dated "
        f"{dates.show(index[-1])}. It is a live quote and not a whole period, so it was left out."
    )
    unfinished = (
        freq is not None and dates.day_numbers(index)[-1] < dates.closing_days(index)[-2] - 2
    )
    return len(index) - 1 - int(unfinished)


def _between_rows(prices: pd.DataFrame, paid: pd.DataFrame) -> pd.DataFrame:
    """Each company's return since its previous row, or since its market was last open."""
    price: Array = prices.to_numpy()
    dividend, before = paid.to_numpy(copy=True), price
    closed = markets.closed_days(prices)
    if closed.any():
        before = price.copy()
        for column in np.flatnonzero(closed.any(axis=0)):
            is_open = ~closed[:, column]
            flows = np.where(is_open, dividend[:, column], np.nan_to_num(dividend[:, column]))
            dividend[is_open, column] = markets.carried_forward(flows, is_open)
            latest = np.maximum.accumulate(np.where(is_open, np.arange(len(price)), 0))
            before[:, column] = price[latest, column]
    payoff = price[1:] + dividend[1:]
    problem = "is capital raised of at least the share's price. Check its sign and unit"
    refuse(paid.iloc[1:], payoff <= 0, "dividends", problem)
    returns = pd.DataFrame(np.log(payoff / before[:-1]), prices.index[1:], prices.columns)
    all_closed = closed[1:].all(axis=1)
    return returns[~all_closed] if all_closed.any() else returns
