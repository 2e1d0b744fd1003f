"""The known ratios and the peers' ratio, put on the rows of the statements."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.alignment import align
from rrr_sm.inputs.arguments import check_positive
from rrr_sm.inputs.tables import (
    is_labelled,
    label_like,
    refuse,
    refuse_unless_positive,
    select_columns,
)
from rrr_sm.private.accounts import Accounts
from rrr_sm.private.known import day_numbers, read_known, warn_of_huge, years_as_periods

#: How many years after the last statement an anchor may lie. A later one is likely a slip.
_REACH = 10


@dataclass(frozen=True)
class Anchors:
    """Known ratios, with a row for each statement and each later period up to the last anchor."""

    ratios: Array  # rows × companies, among NaN
    elapsed: Array  # the same: the periods from the last statement to a later anchor, or else 0
    table: pd.DataFrame  # by date, as ``price_to_book`` takes them


def read_anchors(data: Data, given: Data, accounts: Accounts) -> Anchors:
    """``given`` is the user's ``book_value``, with whose rows unlabelled anchors pair up."""
    name, companies, index = "price_to_book", accounts.companies, accounts.index
    if isinstance(data, Real):
        raise InputError(
            f"{name} needs dates here: pass a Series such as pd.Series({{date: {data!r}}}). To "
            "hold the ratio at one number, use PrivateCompanyMarkovSwitching."
        )
    table, calendar, last = read_known(data, name, given, companies), index, len(index) - 1
    warn_of_huge(table.to_numpy(), name)
    places = _places(table.index, calendar, last)
    if (places < 0).any():
        reach = math.ceil(_REACH * (accounts.sample.periods_per_year or 4))
        calendar = index.append(dates.following(index, reach))
        places = _places(table.index, calendar, last)
    known = table.notna().to_numpy()
    problem = (
        f"lies outside the complete statements, {dates.show(index[0])} to {dates.show(index[-1])}, "
        f"and the {_REACH} years after them. Drop it, or add statements"
    )
    refuse(table, known & (places < 0)[:, None], name, problem)

    rows = np.ceil(places).astype(int)
    counts, elapsed = np.zeros((2, rows.max(initial=last) + 1, len(companies)))
    np.add.at(counts, rows, known)
    products = np.ones(counts.shape)
    np.multiply.at(products, rows, np.where(known, table, 1))
    np.add.at(elapsed, rows, known * np.maximum(places - last, 0)[:, None])
    for label in calendar[np.flatnonzero(counts.max(axis=1) > 1)]:
        warn(
            f"Several anchors belong to the statement of {dates.show(label)}, and count as one, "
            "at their geometric mean. Keep the one that you trust."
        )
    ratios = np.where(counts > 0, products ** (1 / np.maximum(counts, 1)), np.nan)
    kept, later = pd.DataFrame(ratios[: last + 1], index, companies), table[places > last]
    if len(later) and (dates.is_dated(index) or dates.is_dated(later.index)):
        when, days = (pd.to_datetime(d, unit="D") for d in day_numbers(later.index, calendar, name))
        kept, later = kept.set_axis(days[: last + 1]), later.set_axis(when)
    return Anchors(
        ratios, elapsed / np.maximum(counts, 1), pd.concat([kept, later]) if len(later) else kept
    )


def _places(labels: pd.Index, calendar: pd.Index, last: int) -> Array:
    """Each label's row: the nearest up to ``last``, with a fraction after it, and -1 outside."""
    if labels.empty or not (dates.is_dated(labels) or dates.is_dated(calendar)):
        return np.asarray(calendar.get_indexer(labels) if len(labels) else [])
    when, days = day_numbers(labels, calendar, "price_to_book")
    first = years_as_periods(calendar)[:1]
    first = first.to_timestamp() if isinstance(first, pd.PeriodIndex) else first
    exact = np.interp(when, days, np.arange(len(days)), right=-1)
    places = np.where(exact > last, exact, np.floor(exact + 0.5))
    return np.where(when < np.floor(dates.day_numbers(first)), -1, places)


def with_new_anchors(old: pd.DataFrame, new: Anchors, accounts: Accounts) -> pd.DataFrame:
    """Both as one table. A new anchor replaces an old one of the same date or statement."""
    tables = [new.table, read_anchors(old, old, accounts).table]
    if any(isinstance(table.index, pd.DatetimeIndex) for table in tables):
        tables = [
            t.set_axis(dates.timestamps(years_as_periods(t.index)).normalize()) for t in tables
        ]
    return tables[0].combine_first(tables[1])


def read_benchmark(data: Data, given: Data, book: pd.DataFrame) -> pd.DataFrame:
    """The peers' ratio on the rows of ``book``: one column, or one for each company."""
    if isinstance(data, Real):
        data, given = pd.Series(check_positive(data, "benchmark"), book.index), book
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
