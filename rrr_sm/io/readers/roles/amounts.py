"""A column's numbers as the amounts that its role calls for, one for each date and company."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.io.readers.roles.columns import Column
from rrr_sm.io.readers.spelling.text import words
from rrr_sm.io.readers.spelling.units import TO_DATE
from rrr_sm.io.readers.table.sheet import Sheet

_PAYMENTS = ("dividend", "capital_raised", "buybacks", "gains", "added shares")
_FLOWS = ("dividend", "capital_raised", "buybacks", "earnings", "revenue")


def amounts(sheet: Sheet, role: str, column: Column, positive: bool, notes: list[str]) -> Array:
    """An array of dates by companies. What was done to the numbers goes to ``notes``."""
    j, where = column.position, f"{sheet.name}: {column.header!r}"
    if role == "splits":
        return sheet.table(j, sheet.numbers.ratios(j))
    values = sheet.values(j, dash_is_zero=role in _PAYMENTS)
    if positive and "".join(words(column.header)).endswith("prc") and (values <= 0).any():
        notes.append(
            f"{where} is read as CRSP writes it: a minus marks a midpoint, and 0 no price."
        )
        values = np.where(values == 0, np.nan, abs(values))
    if positive:
        sheet.refuse(j, values <= 0, "is not above zero. Correct it, or leave the cell empty")
    to_date = role in _FLOWS and column.unit.span == TO_DATE
    if role in ("dividend", "gains", "added shares") and not to_date:
        values = _added_up(sheet, column, values, notes)
    table = sheet.table(j, values)
    if to_date and dates.infer_periods_per_year(sheet.index) != 1 and len(table) > 1:
        notes.append(
            f"{where} is {TO_DATE}, so each period's amount is its change within the year."
        )
        return np.column_stack([_by_period(sheet.index, own, where) for own in table.T])
    return table


def _added_up(sheet: Sheet, column: Column, values: Array, notes: list[str]) -> Array:
    """In each row, the sum of the different dividends of its date."""
    rows = np.flatnonzero(~np.isnan(values))
    if np.bincount(sheet.places[rows]).max(initial=0) < 2:
        return values
    kinds = [j for j in sheet.columns if sheet.is_kind(j)]
    listed = pd.DataFrame(
        {"place": sheet.places, "amount": values} | {j: sheet.cells[j] for j in kinds}
    )
    listed = listed[abs(values) > 0]
    repeats = listed.duplicated()
    # Beside a price, a row that comes twice is only that of two downloads that overlap.
    priced = any(sheet.kind(j) == "numbers" for j in sheet.columns if j != column.position)
    if repeats.any() and not priced:
        warn(
            f"{sheet.name} lists the same dividend twice at {sheet.date(repeats.idxmax())}, and it "
            "is counted once. If two were paid, tell them apart in a column headed 'Type'."
        )
    by_place = listed[~repeats].groupby("place")["amount"]
    several = by_place.size() > 1
    if not kinds:
        # Nearly equal amounts are one that was revised, and many are those of several companies.
        revised = (by_place.max() - by_place.min() < 0.01 * by_place.max().abs())[several].any()
        if revised or several.sum() > max(2, len(several) / 2):
            return values
    if several.any():
        first = sheet.date(int(np.argmax(sheet.places == several.idxmax())))
        notes.append(f"{sheet.name}: the dividends of one date are added up, first at {first}.")
    sums = by_place.sum().reindex(sheet.places, fill_value=0.0).to_numpy()
    return np.where(np.isnan(values), np.nan, sums)


def _by_period(index: pd.Index, totals: Array, where: str) -> Array:
    """Each period's amount from totals for the year to date, which fall where a year begins."""
    rows = np.flatnonzero(~np.isnan(totals))
    if not len(rows):
        return totals
    days = (dates.day_numbers(index[rows]) - 10).astype("datetime64[D]")
    months, known = days.astype("datetime64[M]").astype(int), totals[rows]
    falls = np.diff(abs(known)) < 0
    starts = [m for m in range(12) if np.array_equal(np.diff((months - m) // 12) > 0, falls)]
    if not starts:
        raise InputError(
            f"{where} is {TO_DATE} (YTD), and does not show where its years begin. Give each "
            "period's own amount."
        )
    own = np.diff(known, prepend=np.nan)
    own[1:][falls] = known[1:][falls]
    # The first total is one period's only if it opens a year.
    step = np.diff(months).min(initial=12)
    opens = [(months[0] - m) % 12 < max(step, 1) for m in starts]
    if (opens[0] if 0 in starts else all(opens)) or known[0] == 0:
        own[0] = known[0]
    values = np.full(len(totals), np.nan)
    values[rows] = own
    return values
