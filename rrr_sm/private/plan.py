"""What the user expects of the coming periods, and the values that follow from it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.alignment import align
from rrr_sm.inputs.future import Future
from rrr_sm.inputs.tables import as_table, refuse, select_columns
from rrr_sm.private.accounts import Accounts


@dataclass(frozen=True)
class Plan:
    """Steps by companies; None where the user gave nothing."""

    psi: Array
    book: Array | None = None
    dividends: Array | None = None
    benchmark: Array | None = None

    def rates(self, accounts: Accounts) -> tuple[Array, Array]:
        """The growth and payout rates of projected book values."""
        assert self.book is not None
        last = np.vstack([accounts.book[-1], self.book[:-1]])
        usual = np.broadcast_to(accounts.usual_payout, last.shape)
        return self.book / last - 1, usual if self.dividends is None else self.dividends / last

    def values(self, accounts: Accounts, gross: Array, ratio: Array) -> Array:
        """Paths of value from B[t] = gross[t] B[t-1] - d[t] / m[t], steps × companies × paths.

        A path whose book value or ratio reaches zero is worth nothing from then on.
        """
        book, values = accounts.book[-1][:, None], np.empty_like(gross)
        for t, (factor, m) in enumerate(zip(gross, ratio, strict=True)):
            usual = accounts.usual_payout[:, None] * book
            paid = usual if self.dividends is None else self.dividends[t][:, None]
            alive = ~(m <= 0) & (book != 0)
            book = np.where(alive, np.maximum(factor * book - paid / np.where(alive, m, 1), 0), 0)
            values[t] = np.where(book == 0, 0, m * book)
        return values


def read_plan(future: Future, companies: list[Any], **given: Data) -> Plan:
    """Check ``book_value``, ``dividends`` and ``benchmark`` for the coming periods."""
    tables = (
        None if data is None else _future_rows(data, name, future.index, companies)
        for name, data in given.items()
    )
    return Plan(future.psi, *tables)


def _future_rows(data: Data, name: str, index: pd.Index, companies: list[Any]) -> Array:
    if np.ndim(data) == 0 and not isinstance(data, dict):
        if len(companies) > 1 and name != "benchmark":
            raise InputError(f"{name} must have a column for each of {companies}.")
        data = [data] * len(index)
    table = as_table(data, name)
    if len(table) != len(index):
        raise InputError(
            f"{name} must have shape ({len(index)}, {len(companies)}): a row for each future "
            f"period. It has {len(table)} row(s)."
        )
    labelled = (
        dates.is_dated(each) or dates.looks_like_years(each) for each in (table.index, index)
    )
    table = align(table, index, name) if all(labelled) else table.set_axis(index)
    if name != "benchmark" or table.shape[1] > 1:
        named = len(companies) > 1 and isinstance(data, pd.DataFrame | dict)
        table = select_columns(table, companies, name, named)
    refuse(table, table.isna().to_numpy(), name, "is missing. Future values must be complete")
    if name != "dividends":
        refuse(table, table.to_numpy() <= 0, name, "is not above zero. Correct it")
    return np.broadcast_to(table.to_numpy(), (len(index), len(companies)))
