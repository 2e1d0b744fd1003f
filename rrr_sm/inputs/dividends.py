"""Dividends, on whatever dates they come, assigned to the periods of a table of prices."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.tables import align, is_labelled, label_like, select_columns


def dividends_by_period(dividends: Data, given: Data, levels: pd.DataFrame) -> pd.DataFrame:
    """The dividends paid in the period that ends at each row of ``levels``.

    ``levels`` is the clean table of prices or book values, and ``given`` is that table as the
    user passed it, with whose rows unlabelled dividends pair up. A blank among mostly filled
    rows is an unknown dividend and stays NaN; among mostly blank rows it is no dividend.
    """
    if dividends is None or (is_labelled(dividends) and dividends.empty):
        return pd.DataFrame(0.0, index=levels.index, columns=levels.columns)
    table = _by_company(label_like(dividends, "dividends", given), levels, dividends, given)
    if table.index.equals(levels.index):
        blank, listed = np.isnan(table.to_numpy()), ~np.isnan(levels.to_numpy()[1:])
        sparse = 2 * (~blank[1:] & listed).sum(axis=0) <= listed.sum(axis=0)
        paid = table.mask(blank & sparse, 0.0) if (blank & sparse).any() else table
    else:
        paid = _summed(table, levels.index)
    values = paid.to_numpy()
    for company in paid.columns[(values < 0).any(axis=0) & ~(values > 0).any(axis=0)]:
        warn(
            f"Every dividend of {company} is negative, which counts as capital raised. If they "
            "carry the sign of a cash-flow statement, pass -dividends."
        )
    return paid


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


def _summed(table: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """Sum dividends over the days after one label of ``index``, up to and including the next."""
    if not (dates.is_dated(index) and dates.is_dated(table.index)):
        return align(table, index, "dividends").fillna(0.0)
    frequency = dates.infer_periods_per_year(index)
    periodic = isinstance(table.index, pd.PeriodIndex) or (
        dates.marks_period_starts(index) and table.index.is_month_end.all()
    )
    if periodic and dates.infer_periods_per_year(table.index) == frequency:
        return align(table, index, "dividends").fillna(0.0)
    ends, paid_on = np.floor(dates.day_numbers(index)), np.floor(dates.day_numbers(table.index))
    row = np.searchsorted(ends, paid_on)
    inside = (row < len(index)) & (paid_on >= ends[0])
    if not inside.any() and table.fillna(0.0).to_numpy().any():
        warn(
            f"No dividend falls between {dates.show(index[0])} and {dates.show(index[-1])}, so "
            "none is counted. Check the dividends' dates."
        )
    sums = np.zeros((len(index), table.shape[1]))
    np.add.at(sums, row[inside], np.nan_to_num(table.to_numpy()[inside]))
    return pd.DataFrame(sums, index=index, columns=table.columns)
