"""The door of ``exog_tvtp``, the variables with which transition probabilities move."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.inputs.sample import Sample, check_independent
from rrr_sm.inputs.tables import refuse


def within_span(exog_tvtp: pd.DataFrame | None, *tables: Any) -> list[Any]:
    """The tables, which share its index, from the first complete row of all to the last."""
    if exog_tvtp is None:
        return list(tables)
    values = np.column_stack([t.to_numpy() for t in (exog_tvtp, *tables) if t is not None])
    complete = np.flatnonzero(~np.isnan(values).any(axis=1))
    if not len(complete):
        raise InputError("No row has both the data and every column of exog_tvtp. Check the dates.")
    rows = slice(complete[0], complete[-1] + 1)
    return [None if table is None else table.iloc[rows] for table in tables]


def as_drivers(exog_tvtp: pd.DataFrame, sample: Sample, missing: str) -> Sample:
    """The sample with these variables as its psi, after a constant unless they hold one."""
    table = exog_tvtp.reindex(sample.index)
    values = table.to_numpy()
    holes = np.isnan(values) & ~np.isnan(sample.y.sum(axis=1) + sample.psi.sum(axis=1))[:, None]
    if missing == "raise":
        refuse(table, holes, "exog_tvtp", 'is missing. Fill it, or pass missing="skip"')
    if len(rows := np.flatnonzero(holes.any(axis=1))):
        warn(
            f"exog_tvtp is missing in {len(rows)} row(s) inside the sample, first "
            f"{dates.show(sample.index[rows[0]])}. They keep their place in time and add nothing "
            'to the likelihood. Fill them, or pass missing="raise" to refuse such data.'
        )
    known = values[~np.isnan(values).any(axis=1)]
    check_drivers(known, list(table.columns))
    if _spans_constant(known):
        return replace(sample, psi=values, trend="n", exog_names=list(table.columns))
    psi = np.column_stack([np.ones(len(values)), values])
    return replace(sample, psi=psi, trend="c", exog_names=list(table.columns))


def check_drivers(values: Array, names: Sequence[Any]) -> None:
    """Refuse columns whose coefficients the rows cannot tell apart."""
    if len(values) < len(names):
        raise InputError(f"exog_tvtp has {len(names)} columns for {len(values)} rows. Use fewer.")
    try:
        check_independent(values, names)
    except InputError as error:
        raise InputError(f"exog_tvtp: {str(error).partition(' To use')[0]}") from error


def _spans_constant(values: Array) -> bool:
    scaled = values / np.abs(values).max(axis=0)
    fitted = scaled @ np.linalg.lstsq(scaled, np.ones(len(values)), rcond=None)[0]
    return bool(np.abs(fitted - 1).max() < 1e-9)


def filled(values: Array) -> Array:
    """The chain moves in a gap too. There the last known values stand in."""
    if not np.isnan(values).any():
        return values
    return np.asarray(pd.DataFrame(values).ffill().bfill().to_numpy())
