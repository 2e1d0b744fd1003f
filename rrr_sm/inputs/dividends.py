"""Dividends, on whatever dates they come, assigned to the periods of a table of prices."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Data
from rrr_sm.inputs import dates, zones
from rrr_sm.inputs.alignment import align
from rrr_sm.inputs.tables import (
    as_numbers,
    in_fiscal_periods,
    in_order,
    is_labelled,
    label_like,
    select_columns,
)

#: Equal dividends this many days apart may be one that was listed twice.
_REPEAT_DAYS = 7


def dividends_by_period(
    dividends: Data,
    given: Data,
    levels: pd.DataFrame,
    *,
    bars: bool = False,
    check_sign: bool = True,
) -> pd.DataFrame:
    """The dividends paid in the period that ends at each row of ``levels``.

    ``levels`` is the clean table of prices or book values, and ``given`` is that table as the
    user passed it, with whose rows unlabelled dividends pair up. A blank among mostly filled
    rows is an unknown dividend and stays NaN; among mostly blank rows it is no dividend.
    With ``bars``, a row that is dated on a period's first day covers the whole of that period.
    """
    if dividends is None or (is_labelled(dividends) and dividends.empty):
        return pd.DataFrame(0.0, index=levels.index, columns=levels.columns)
    if is_labelled(dividends) and is_labelled(given):
        table = as_numbers(in_fiscal_periods(dividends, levels.index), "dividends", "x")
        table = add_same_day(table, whole_rows=not given.index.is_unique)
        table.index = zones.in_zone_of(table.index, levels.index)
    else:
        table = label_like(dividends, "dividends", given)
    table = _by_company(table, levels, dividends, given)
    _warn_of_repeats(table)
    if table.index.equals(levels.index):
        blank, listed = np.isnan(table.to_numpy()), ~np.isnan(levels.to_numpy()[1:])
        sparse = 2 * (~blank[1:] & listed).sum(axis=0) <= listed.sum(axis=0)
        paid = table.mask(blank & sparse, 0.0) if (blank & sparse).any() else table
    else:
        paid = _summed(table, levels.index, bars)
    values = paid.to_numpy()
    for company in paid.columns[check_sign & (values < 0).any(axis=0) & ~(values > 0).any(axis=0)]:
        warn(
            f"Every dividend of {company} is negative, which counts as capital raised. If they "
            "carry the sign of a cash-flow statement, pass -dividends."
        )
    return paid


def add_same_day(table: pd.DataFrame, *, whole_rows: bool = False) -> pd.DataFrame:
    """One row per date, in order, with a date's dividends added up.

    Identical rows count once if ``whole_rows`` says that the prices repeat too, or if successive
    dates have them, as where two downloads overlap.
    """
    index = table.index
    dated = dates.is_dated(index) or dates.looks_like_years(index)
    if index.is_unique or index.hasnans or not dated:
        return in_order(table, "dividends")
    table = table.sort_index(kind="stable")
    day = table.index.factorize()[0]
    copies = pd.DataFrame(np.column_stack([day, table.to_numpy()])).duplicated().to_numpy()
    overlap = whole_rows or bool((np.diff(day[copies]) == 1).any())
    doubtful = table.index[copies & np.nan_to_num(table.to_numpy()).any(axis=1)]
    if len(doubtful) and not whole_rows:
        outcome = (
            "Successive dates repeat, as where two downloads overlap, so each counts once."
            if overlap
            else "Both are counted. If one repeats the other, drop it."
        )
        warn(f"dividends has the same amount twice at {dates.show(doubtful[0])}. {outcome}")
    return (table[~copies] if overlap else table).groupby(level=0).sum(min_count=1)


def _warn_of_repeats(table: pd.DataFrame) -> None:
    if not dates.is_dated(table.index):
        return
    days = dates.day_numbers(table.index)
    for company, column in zip(table.columns, table.to_numpy().T, strict=True):
        rows = np.flatnonzero(column > 0)
        gaps, amounts = np.diff(days[rows]), column[rows]
        # A fund that pays every day or week has no longer gaps.
        near = (gaps <= _REPEAT_DAYS) & (len(gaps) < 2 or 5 * gaps < gaps.mean())
        repeats = near & (abs(np.diff(amounts)) <= 0.01 * amounts[1:])
        for at in np.flatnonzero(repeats)[:1]:
            first, second = map(dates.show, table.index[rows[at : at + 2]])
            warn(
                f"{company} has a dividend of {column[rows[at]]:g} on {first} and again on "
                f"{second}, and {repeats.sum()} such pair(s) in all. Both are counted. If one "
                "repeats the other, drop it."
            )


def _by_company(
    table: pd.DataFrame, levels: pd.DataFrame, dividends: Data, given: Data
) -> pd.DataFrame:
    companies = list(levels.columns)
    named = isinstance(dividends, pd.DataFrame | dict) or (
        isinstance(dividends, pd.Series) and dividends.name in companies
    )
    if not named or not is_labelled(given) or table.shape[1] == len(companies) == 1:
        return select_columns(table, companies, "dividends", named=False)
    absent = [company for company in companies if company not in table.columns]
    if absent and not set(table.columns) <= set(companies):
        raise InputError(
            f"dividends has the columns {list(table.columns)}, and none for {absent}. Name its "
            "columns after the companies."
        )
    if absent:
        warn(f"dividends has no column for {absent}, taken to pay none. Give zeros to confirm it.")
    return table.reindex(columns=companies, fill_value=0.0)


def _summed(table: pd.DataFrame, index: pd.Index, bars: bool) -> pd.DataFrame:
    """Sum dividends over the days after one label of ``index``, up to and including the next."""
    if not (dates.is_dated(index) and dates.is_dated(table.index)):
        return align(table, index, "dividends").fillna(0.0)
    frequency = dates.infer_periods_per_year(index)
    periodic = isinstance(table.index, pd.PeriodIndex) or (
        dates.marks_period_starts(index) and table.index.is_month_end.all()
    )
    if periodic and dates.infer_periods_per_year(table.index) == frequency:
        return align(table, index, "dividends").fillna(0.0)
    if getattr(table.index, "tz", None) != getattr(index, "tz", None):
        zones.warn_if_day_early(table.index, "dividends")
    ends = dates.closing_days(index) if bars else np.floor(dates.day_numbers(index))
    paid_on = np.floor(dates.day_numbers(table.index))
    row = np.searchsorted(ends, paid_on)
    inside = (row < len(index)) & (paid_on >= np.floor(dates.day_numbers(index[:1])))
    if not inside.any() and table.fillna(0.0).to_numpy().any():
        warn(
            f"No dividend falls between {dates.show(index[0])} and {dates.show(index[-1])}, so "
            "none is counted. Check the dividends' dates."
        )
    sums = np.zeros((len(index), table.shape[1]))
    np.add.at(sums, row[inside], np.nan_to_num(table.to_numpy()[inside]))
    return pd.DataFrame(sums, index=index, columns=table.columns)
