"""Companies side by side, although their files and calendars differ."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.inputs.returns import log_returns


def without_blank_rows(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Drop the dates that a file lists without values, such as holidays.

    ``tables`` holds the file's prices, dividends and book values, on one index. A blank row in
    an evenly spaced table of weeks or longer periods stays, to mark the gap.
    """
    blank = {role: np.isnan(table.to_numpy()).all(axis=1) for role, table in tables.items()}
    levels = [role for role in tables if role != "dividend"]
    if not levels or not any(blank[role].any() for role in levels):
        return tables
    idle = np.all([blank[role] for role in levels], axis=0)
    if "dividend" in tables:
        idle &= ~np.nan_to_num(tables["dividend"].to_numpy()).any(axis=1)
    used = np.flatnonzero(~idle)
    span = np.zeros(len(idle), dtype=bool)
    span[used[0] : used[-1] + 1] = True
    if _is_even(tables[levels[0]].index[span]):
        return {role: table[span] for role, table in tables.items()}
    return {
        role: table[~(idle if role == "dividend" else blank[role])]
        for role, table in tables.items()
    }


def _is_even(index: pd.Index) -> bool:
    frequency = dates.infer_periods_per_year(index) or 365
    return frequency <= 52 and bool((dates.steps_between(index) == 1).all())


def join_companies(tables: list[pd.DataFrame], fill: float = np.nan) -> pd.DataFrame | None:
    """Put tables side by side, with ``fill`` on the dates that one of them lacks."""
    if len(tables) < 2:
        return tables[0] if tables else None
    tables = _of_one_kind(tables)
    index = tables[0].index.append([table.index for table in tables[1:]]).unique().sort_values()
    size = 2 * len(index) * sum(table.shape[1] for table in tables)
    check_memory(size, "A table of all the companies", "Read fewer files at once.")
    return pd.concat([table.reindex(index, fill_value=fill) for table in tables], axis=1)


def _of_one_kind(tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    if len({table.index.dtype for table in tables}) == 1:
        return tables
    return [table.set_axis(dates.timestamps(table.index)) for table in tables]


def warn_of_short_history(dividends: pd.DataFrame, prices: pd.DataFrame) -> None:
    """Warn if regular dividends were downloaded for fewer years than the prices."""
    for company in dividends.columns.intersection(prices.columns):
        paid, quoted = dividends.index[dividends[company] != 0], prices[company].dropna().index
        # A file with rows of zeros says itself that nothing was paid then.
        listed = dividends.index if dividends.shape[1] == 1 else paid
        if len(paid) < 4 or quoted.empty:
            continue
        slack = 365 + np.median(np.diff(dates.day_numbers(paid)))
        start, end = dates.day_numbers(listed[[0, -1]]) - dates.day_numbers(quoted[[0, -1]])
        if start > slack or end < -slack:
            warn(
                f"The dividends of {company} run from {dates.show(paid[0])} to "
                f"{dates.show(paid[-1])}, and its prices from {dates.show(quoted[0])} to "
                f"{dates.show(quoted[-1])}. If it paid others, its returns are too low: download "
                "all the dividends, or shorten the prices."
            )


def calendars_differ(table: pd.DataFrame) -> bool:
    """Whether the companies have dates of their own, so that a blank need not be a gap."""
    known = table.notna().to_numpy()
    runs = known[0] + (known[1:] & ~known[:-1]).sum(axis=0)
    if table.shape[1] == 1 or (runs <= 1).all():
        return False
    # Two quarterly calendars a month apart make an even table too, but not of quarters.
    own = {dates.infer_periods_per_year(table.index[rows]) for rows in known.T}
    return not (_is_even(table.index) and own <= {None, dates.infer_periods_per_year(table.index)})


def returns_on_own_dates(
    prices: pd.DataFrame, dividends: pd.DataFrame | None, freq: str | None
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
        returns.append(log_returns(own, paid, freq=freq))
    joined = join_companies(returns if freq else _by_period(returns))
    assert joined is not None  # calendars differ only if some company has two prices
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
