"""Companies side by side, although their files and calendars differ."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, collect_warnings, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.inputs.resampling import GapWarning
from rrr_sm.inputs.returns import total_returns
from rrr_sm.io.readers.roles.figures import is_even


def side_by_side(
    columns: Mapping[Any, tuple[pd.Index, Array]], fill: float = np.nan
) -> pd.DataFrame:
    """A table of each company's dates and values, with ``fill`` on the dates that it lacks."""
    calendars = {id(index): index for index, _ in columns.values()}
    if len({index.dtype for index in calendars.values()}) > 1:
        calendars = {key: dates.timestamps(index) for key, index in calendars.items()}
    union, *others = calendars.values()
    if others:
        union = union.append(others).unique().sort_values().rename(union.name)
    size = 2 * len(union) * len(columns)
    check_memory(size, "A table of all the companies", "Read fewer files at once.")
    rows = {
        key: union.get_indexer(own) if others else slice(None) for key, own in calendars.items()
    }
    table = np.full((len(columns), len(union)), fill)
    for row, (index, values) in zip(table, columns.values(), strict=True):
        row[rows[id(index)]] = values
    return pd.DataFrame(table.T, union, list(columns), copy=False)


def calendars_differ(table: pd.DataFrame) -> bool:
    """Whether the companies have dates of their own, so that a blank need not be a gap."""
    known = table.notna().to_numpy()
    runs = known[0] + (known[1:] & ~known[:-1]).sum(axis=0)
    if table.shape[1] == 1 or (runs <= 1).all():
        return False
    # Two quarterly calendars a month apart make an even table too, but not of quarters.
    own = {dates.infer_periods_per_year(table.index[rows]) for rows in known.T}
    return not (is_even(table.index) and own <= {None, dates.infer_periods_per_year(table.index)})


def returns_on_own_dates(
    prices: pd.DataFrame,
    dividends: pd.DataFrame | None,
    freq: str | None,
    no_split: pd.DataFrame | None,
) -> pd.DataFrame:
    """Each company's returns between its own dates, side by side by period."""
    returns = []
    for company in prices.columns[prices.count() > 1]:
        own, paid = prices[[company]].dropna(), None
        if dividends is not None and company in dividends:
            paid = dividends[[company]]
            events = paid[paid[company].fillna(0.0) != 0]
            on_its_rows = paid.index.dtype == own.index.dtype and events.index.isin(own.index).all()
            paid = paid.reindex(own.index, fill_value=0.0) if on_its_rows else events
        stated = own.notna() if no_split is not None and company in no_split else None
        with collect_warnings() as caught:
            returns.append(total_returns(own, paid, freq, no_split=stated))
        for warning in caught:
            whose = f"{company}: " if isinstance(warning, GapWarning) else ""
            warn(f"{whose}{warning}", type(warning))
    tables = returns if freq else _by_period(returns)
    joined = side_by_side({t.columns[0]: (t.index, t.to_numpy()[:, 0]) for t in tables})
    return joined.reindex(columns=prices.columns)


def _by_period(tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Give the rows of one period, such as a month's last day and last trading day, one label."""
    frequencies = {dates.infer_periods_per_year(t.index): t.columns[0] for t in tables}
    known = sorted(frequency for frequency in frequencies if frequency)
    if not known or known[0] >= 252:
        return tables
    if len(known) > 1:
        slow, fast = known[0], known[-1]
        raise InputError(
            f"The prices of {frequencies[slow]} come every {dates.PERIOD_NAMES[slow]}, and those "
            f"of {frequencies[fast]} every {dates.PERIOD_NAMES[fast]}. Pass freq= to choose one "
            "period for all."
        )
    return [table.set_axis(_periods(table.index, known[0])) for table in tables]


def _periods(index: pd.Index, frequency: int) -> pd.PeriodIndex:
    """The calendar periods that the dates close. A half-year goes by its second quarter."""
    keys = _period_numbers(index, frequency)
    if frequency == 52:
        inside = (7 * keys).astype("datetime64[D]")
    else:
        inside = ((keys + 1) * (12 // frequency) - 1).astype("datetime64[M]")
    freq = {52: "W", 12: "M", 1: "Y"}.get(frequency, "Q")
    return pd.DatetimeIndex(inside.astype("datetime64[s]"), name="date").to_period(freq)


def _period_numbers(index: pd.Index, frequency: int) -> Array:
    keys = dates.period_keys(index, frequency)
    if keys is not None:
        return keys
    # After a change of fiscal year two rows may share a period: count on from the first instead.
    first = dates.period_keys(index[:1], frequency)
    steps = np.maximum(dates.steps_between(index), 1)
    return np.asarray(np.concatenate([[0], np.cumsum(steps)]) + first)
