"""The known ratios and the peers' ratio, put on the rows of the statements."""

from __future__ import annotations

from numbers import Real

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.tables import (
    align,
    is_labelled,
    label_like,
    refuse,
    refuse_unless_positive,
    select_columns,
)
from rrr_sm.private.accounts import Accounts
from rrr_sm.private.known import day_numbers, read_known, warn_of_huge, years_as_periods


def read_anchors(data: Data, given: Data, accounts: Accounts) -> pd.DataFrame:
    """Known ratios on the statements' rows, among NaN. ``given`` is the user's ``book_value``."""
    name, companies, index = "price_to_book", accounts.companies, accounts.index
    anchors = np.full((len(index), len(companies)), np.nan)
    if isinstance(data, Real):
        raise InputError(
            f"{name} needs dates here: pass a Series such as pd.Series({{date: {data!r}}}). To "
            "hold the ratio at one number, use PrivateCompanyMarkovSwitching."
        )
    table = read_known(data, name, given, companies)
    warn_of_huge(table.to_numpy(), name)
    if len(table):
        rows = _nearest_rows(table.index, index)
        span = f"{dates.show(index[0])} to {dates.show(index[-1])}"
        problem = f"lies outside the complete statements, {span}. Drop it, or add statements"
        refuse(table, table.notna().to_numpy() & (rows < 0)[:, None], name, problem)
        anchors[rows] = table.to_numpy()
        if len(set(rows)) < len(rows):
            groups = np.log(table).groupby(rows)
            anchors[np.unique(rows)] = np.exp(groups.mean().to_numpy())
            for row in groups.count().max(axis=1).loc[lambda count: count > 1].index:
                warn(
                    f"Several anchors are nearest to the statement of {dates.show(index[row])}, "
                    "and count as one, at their geometric mean. Keep the one that you trust."
                )
    return pd.DataFrame(anchors, index, companies)


def _nearest_rows(labels: pd.Index, statements: pd.Index) -> Array:
    """The statement nearest to each label, or -1 outside them."""
    if not (dates.is_dated(labels) or dates.is_dated(statements)):
        return np.asarray(statements.get_indexer(labels))
    when, days = day_numbers(labels, statements, "price_to_book")
    first = years_as_periods(statements)[:1]
    earliest = dates.day_numbers(
        first.to_timestamp() if isinstance(first, pd.PeriodIndex) else first
    )
    rows = np.searchsorted((days[1:] + days[:-1]) / 2, when, side="right")
    return np.where((when < np.floor(earliest)) | (when > days[-1]), -1, rows)


def read_benchmark(data: Data, given: Data, book: pd.DataFrame) -> pd.DataFrame:
    """The peers' ratio on the rows of ``book``: one column, or one for each company."""
    table = label_like(data, "benchmark", given, "benchmark")
    refuse_unless_positive(table, "benchmark")
    warn_of_huge(table.to_numpy(), "benchmark")
    if table.shape[1] > 1:
        named = isinstance(data, pd.DataFrame) and is_labelled(given)
        table = select_columns(table, list(book.columns), "benchmark", named)
    return align(table, book.index, "benchmark", level=True)


def complete_benchmark(table: pd.DataFrame, missing: str) -> Array:
    """The log benchmark, drawn straight across its gaps and held level past its ends."""
    absent = table.isna().to_numpy()
    if not absent.any():
        return np.asarray(np.log(table.to_numpy()))
    if missing == "raise" or absent.all(axis=0).any():
        refuse(table, absent, "benchmark", "is missing. Give a value for every statement")
    warn(
        f"benchmark has no value for {absent.any(axis=1).sum()} statement(s), first "
        f"{dates.show(table.index[absent.any(axis=1)][0])}. It is drawn straight across gaps and "
        "held level past its ends, so the bands there are too narrow. Fill it in."
    )
    return np.asarray(np.log(table).interpolate(limit_direction="both").to_numpy())
