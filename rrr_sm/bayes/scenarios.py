"""From a sample and the user's ``conditions`` to the periods that a forecast simulates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.bayes.dynamics import LagLayout
from rrr_sm.bayes.forecasts import Scenario
from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.alignment import align
from rrr_sm.inputs.sample import Sample
from rrr_sm.inputs.tables import as_table, is_labelled


def continuing(
    layout: LagLayout, y: Array, past_given: Array, given: Array, known: Array | None = None
) -> Scenario:
    """The periods after the rows ``y``, starting from the last lags that have no gap.

    ``past_given`` and ``given`` are the regressors that are not lags, in the sample's last rows
    and in the future.
    """
    known = np.full((len(given), layout.n_variables), np.nan) if known is None else known
    end, lagged = len(y), y[:, layout.first_lagged :]
    while np.isnan(lagged[end - layout.order : end]).any():
        end -= 1
    start, lead = lagged[end - layout.order : end][::-1].ravel(), len(y) - end
    if not lead:
        return Scenario(layout, start, given, known)
    recent = past_given[-lead:]
    if np.isnan(recent).any():
        warn(
            "The forecast starts from lags with a gap, in which exogenous values are missing too. "
            "Their sample means stand in. Fill them in to avoid this."
        )
        recent = np.where(np.isnan(recent), np.nanmean(past_given, axis=0), recent)
    return Scenario(layout, start, np.vstack([recent, given]), np.vstack([y[end:], known]), lead)


def read_conditions(conditions: Data, sample: Sample, index: pd.Index, simple: bool) -> Array:
    """Future values on the labels ``index``, in the model's units: steps by variables."""
    names, known = sample.names, np.full((len(index), len(sample.names)), np.nan)
    for name, column in _columns(conditions, names, len(index)).items():
        if name not in names:
            raise InputError(f"conditions names {name!r}, but the variables are {names}.")
        known[:, names.index(name)] = _on_future(column, index)
    if simple:
        returns = known[:, : sample.n_companies]
        if (returns <= -1).any():
            raise InputError("With simple=True, conditions are simple returns: keep them above -1.")
        np.log1p(returns, out=returns)
    return known


def _columns(conditions: Data, names: list[Any], steps: int) -> dict[Any, pd.Series]:
    """Each variable's values, with the row labels that they came with."""
    if isinstance(conditions, pd.Series) and steps == 1:  # perhaps one row, by variable
        by_variable = all(isinstance(label, str) and label in names for label in conditions.index)
        conditions = conditions.to_dict() if by_variable else conditions
    if isinstance(conditions, Mapping):
        tables = {name: _path(path, steps) for name, path in conditions.items()}
        if wide := [name for name, table in tables.items() if table.shape[1] > 1]:
            raise InputError(f"conditions for {wide[0]!r} must be one column of values.")
        return {name: table.iloc[:, 0] for name, table in tables.items()}
    if not is_labelled(conditions) and steps == 1 and np.shape(conditions) == (len(names),):
        conditions = [conditions]
    table = as_table(conditions, "conditions")
    if not is_labelled(conditions) or (conditions.ndim == 1 and conditions.name is None):
        if table.shape != (steps, len(names)) and (table.shape[1] > 1 or len(names) > 1):
            raise InputError(
                f"conditions has shape {table.shape}. Without names it must have shape "
                f"{(steps, len(names))}: a row for each period, a column for each of {names}, "
                "and NaN where a value is free."
            )
        table.columns = names
    return dict(table.items())


def _path(path: Data, steps: int) -> pd.DataFrame:
    if isinstance(path, Mapping):
        path = pd.Series(path)
    return as_table([path] * steps if np.isscalar(path) else path, "conditions")


def _on_future(column: pd.Series, index: pd.Index) -> Array:
    """Match rows by date or by the forecast's own labels, or else take them in order."""
    if dates.is_dated(column.index) and dates.is_dated(index):
        matched = align(column.to_frame(), index, "conditions").iloc[:, 0]
        if matched.count() < column.count():
            raise InputError(
                "conditions has values outside the forecast, which runs from "
                f"{dates.show(index[0])} to {dates.show(index[-1])}. Drop them, or ask for more "
                "steps."
            )
        return np.asarray(matched)
    if not dates.is_dated(index) and column.index.isin(index).all():
        return np.asarray(column.reindex(index))
    if len(column) != len(index):
        raise InputError(
            f"conditions has {len(column)} row(s), and must have {len(index)}: one for each "
            "period, with NaN where a value is free."
        )
    return np.asarray(column)
