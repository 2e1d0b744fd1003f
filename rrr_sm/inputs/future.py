"""Future values of the exogenous variables, checked against the sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.alignment import align
from rrr_sm.inputs.formula import Formula
from rrr_sm.inputs.sample import Sample, trend_terms
from rrr_sm.inputs.tables import (
    as_frame,
    as_table,
    in_fiscal_periods,
    in_order,
    is_labelled,
    refuse,
    select_columns,
)


@dataclass(frozen=True)
class Future:
    """The periods after the sample."""

    index: pd.Index
    psi: Array  # steps x terms


def exog_table(
    sample: Sample, formula: Formula | None, exog: Data, name: str = "exog"
) -> pd.DataFrame:
    """New exogenous data, raw after a formula, as the model's own columns."""
    if not sample.exog_names:
        raise InputError(
            f"{name} was given, but the model has no exogenous variables. Leave it out."
        )
    wanted = sample.exog_names if formula is None else formula.columns
    if isinstance(exog, pd.Series) and set(exog.index) == set(wanted):
        exog = exog.to_dict()
    if isinstance(exog, Mapping) and all(np.ndim(value) == 0 for value in exog.values()):
        exog = pd.DataFrame([exog])
    named = isinstance(exog, pd.DataFrame | Mapping)
    if not named and not is_labelled(exog) and np.ndim(exog) < 2:
        exog = np.reshape(exog, (-1, 1) if len(wanted) == 1 else (1, -1))
    frame = as_frame(in_fiscal_periods(exog, sample.index), name)
    if formula is None or not named:
        frame = select_columns(frame, wanted, name, named)
    if formula is not None:
        frame = formula.transform(in_order(frame.copy(), name))
    return as_table(frame, name)


def _complete(table: pd.DataFrame, name: str) -> Array:
    refuse(table, table.isna().to_numpy(), name, "is missing. Future values must be complete")
    return np.asarray(table.to_numpy())


def next_periods(
    sample: Sample, formula: Formula | None, steps: int, exog: Data, name: str = "exog"
) -> Future:
    """The next ``steps`` periods, for each of which ``exog`` must have a row."""
    index = dates.following(sample.index, steps)
    trend = trend_terms(sample.trend, len(sample.index), steps)
    if exog is None and not sample.exog_names:
        return Future(index, trend)
    table = None if exog is None else exog_table(sample, formula, exog, name)
    if table is None or len(table) != steps:
        columns = sample.exog_names if formula is None else formula.columns
        found = "None was given." if table is None else f"It has {len(table)} row(s)."
        raise InputError(
            f"{name} must have shape ({steps}, {len(columns)}): a row for each future period and "
            f"the columns {columns}. {found}"
        )
    if dates.is_dated(table.index) and dates.is_dated(index):
        trading_days = dates.infer_periods_per_year(sample.index) == 252
        if trading_days and follows_at_once(sample.index, table.index):
            index = table.index  # the user knows the holidays, and we do not
        table = align(table, index, name)
    return Future(index, np.concatenate([trend, _complete(table, name)], axis=1))


def follows_at_once(index: pd.Index, later: pd.Index) -> bool:
    """Whether the first of the dates ``later`` is the period after the last of ``index``."""
    join = dates.timestamps(index[-1:]).append(dates.timestamps(later[:1]))
    return bool(join[1] > join[0] and dates.steps_between(join, index)[0] == 1)


def assumed_psi(
    sample: Sample, formula: Formula | None, horizon: int | None, exog: Data, name: str = "exog"
) -> Array:
    """Psi for a required return: a row for the long run, or one for each period of a horizon.

    One row of ``exog`` is held for ever; without any, the sample mean is.
    """
    psi = np.tile(sample.psi_mean, (horizon or 1, 1))
    n_trend = psi.shape[1] - len(sample.exog_names)
    if horizon is not None:
        psi[:, :n_trend] = trend_terms(sample.trend, len(sample.index), horizon)
    if exog is None:
        return psi
    table = exog_table(sample, formula, exog, name)
    if len(table) == 1:
        psi[:, n_trend:] = _complete(table, name)
        return psi
    if horizon is None:
        raise InputError(
            f"For the long run, {name} must be one row of values, and it has {len(table)}. For "
            f"a path, pass horizon={len(table)}."
        )
    return next_periods(sample, formula, horizon, exog, name).psi
