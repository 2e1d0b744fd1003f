"""A column's numbers as the amounts that its role calls for, one for each date and company."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.io.readers.roles.columns import Column
from rrr_sm.io.readers.spelling.units import TO_DATE
from rrr_sm.io.readers.table.sheet import Sheet

_PAYMENTS = ("dividend", "capital_raised", "buybacks", "gains", "added shares")
_FLOWS = ("dividend", "capital_raised", "buybacks", "earnings", "revenue")
_OF_CRSP = re.compile(r"(?i)prc\W*$|bid.ask average")
_NOT_CASH = re.compile(
    r"(?i)split(?!.adj)|^\s*(stock( dividend)?|total)\s*$|bonus (issue|share)|cancel"
)


def amounts(sheet: Sheet, role: str, column: Column, positive: bool, notes: list[str]) -> Array:
    """An array of dates by companies. What was done to the numbers goes to ``notes``."""
    j, where = column.position, f"{sheet.name}: {column.header!r}"
    if role == "splits":
        return sheet.table(j, sheet.numbers.ratios(j))
    terms = np.array([sheet.values(k, dash_is_zero=role in _PAYMENTS) for k in (j, *column.parts)])
    values = (
        np.where(np.isnan(terms).all(0), np.nan, np.nansum(terms, 0)) if column.parts else terms[0]
    )
    if positive and _OF_CRSP.search(column.header) and (values <= 0).any():
        notes.append(
            f"{where} is read as CRSP writes it: a minus marks a midpoint, and 0 no price."
        )
        values = np.where(values == 0, np.nan, abs(values))
    if positive:
        sheet.refuse(j, values <= 0, "is not above zero. Correct it, or leave the cell empty")
    to_date = role in _FLOWS and column.unit.span == TO_DATE
    if role == "dividend":
        values = _cash_only(sheet, values)
    if role in ("dividend", "gains", "added shares") and not to_date:
        values = _added_up(sheet, column, values, notes)
    table = sheet.table(j, values)
    if to_date and dates.infer_periods_per_year(sheet.index) != 1 and len(table) > 1:
        notes.append(
            f"{where} is {TO_DATE}, so each period's amount is its change within the year."
        )
        return np.column_stack([_by_period(sheet.index, own, where, role) for own in table.T])
    return table


def _cash_only(sheet: Sheet, values: Array) -> Array:
    """Zero in the rows that a list of dividends calls a split, a sum of others, or cancelled."""
    for j in filter(sheet.is_kind, sheet.columns):
        codes, kinds = pd.factorize(sheet.cells[j])
        other = np.array([*(bool(_NOT_CASH.search(str(kind))) for kind in kinds), False])[codes]
        other &= abs(values) > 0
        if other.any() and (abs(values[~other]) > 0).any():
            row = int(other.argmax())
            warn(
                f"{sheet.name}: {other.sum()} row(s) are not cash dividends, and were left out, "
                f"first {sheet.cells[j][row]!r} at {sheet.date(row)}. Delete them, and use prices "
                "that are adjusted for splits."
            )
            values = np.where(other, 0.0, values)
    return values


def _added_up(sheet: Sheet, column: Column, values: Array, notes: list[str]) -> Array:
    """In each row, the sum of the different dividends of its date."""
    rows = np.flatnonzero(~np.isnan(values))
    if np.bincount(sheet.places[rows]).max(initial=0) < 2:
        return values
    others = [j for j in sheet.columns if j not in (column.position, *column.parts)]
    kinds = [j for j in others if sheet.is_kind(j) or sheet.kind(j) == "text"]
    listed = pd.DataFrame(
        {"place": sheet.places, "amount": values} | {j: sheet.cells[j] for j in kinds}
    )
    listed = listed[abs(values) > 0]
    repeats = listed.duplicated()
    # Beside a price, a row that comes twice is only that of two downloads that overlap.
    if repeats.any() and not any(sheet.kind(j) == "numbers" for j in others):
        where = f"{sheet.name} lists the same dividend twice at {sheet.date(repeats.idxmax())}"
        if kinds or repeats.sum() > 1:
            warn(
                f"{where}, and it is counted once. If two were paid, tell them apart in a column "
                "headed 'Type'."
            )
        else:
            warn(f"{where}, and both are counted. If one repeats the other, delete it.")
            repeats[:] = False
    by_place = listed[~repeats].groupby("place")["amount"]
    several, spread = by_place.size() > 1, (by_place.max() - by_place.min()) / by_place.max().abs()
    if spread.between(0, 0.01, "neither").any() and not any(map(sheet.is_kind, kinds)):
        return values  # nearly equal amounts are one that was revised, and will be refused
    if several.any():
        first = sheet.date(int(np.argmax(sheet.places == several.idxmax())))
        notes.append(f"{sheet.name}: the dividends of one date are added up, first at {first}.")
    sums = by_place.sum().reindex(sheet.places, fill_value=0.0).to_numpy()
    return np.where(np.isnan(values), np.nan, sums)


def _by_period(index: pd.Index, totals: Array, where: str, role: str) -> Array:
    """Each period's amount from totals for the year to date, which fall where a year begins."""
    rows = np.flatnonzero(~np.isnan(totals))
    if not len(rows):
        return totals
    days, known = dates.day_numbers(index[rows]), totals[rows]
    # A fiscal month or quarter may end a few days into the next one.
    days = days - 10 * (np.diff(days).min(initial=365) > 20)
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(int)
    falls = np.diff(abs(known)) < 0
    new_year = np.diff((months - np.arange(12)[:, None]) // 12) > 0  # for each first month
    # A loss lowers the year's profit, but no period lowers the year's sales or dividends.
    signed = role in ("earnings", "capital_raised")
    misfits = (new_year != falls).sum(axis=1)
    possible = signed | ~(falls & ~new_year).any(axis=1)
    if not possible.any():
        raise InputError(
            f"{where} is {TO_DATE} (YTD), and does not show where its years begin. Give each "
            "period's own amount."
        )
    starts = np.flatnonzero(possible & (misfits == misfits[possible].min()))
    begins = new_year[starts[0]]
    if starts[0] and (misfits[starts[0]] or (signed and falls.sum() == 1)):
        warn(
            f"{where} is {TO_DATE}, and a year was taken to begin with the row for "
            f"{dates.show(index[rows[1 + begins.argmax()]])}. If none does, give each period's own "
            "amount."
        )
    own = np.diff(known, prepend=np.nan)
    own[1:][begins] = known[1:][begins]
    # The first total is one period's only if it opens a year.
    opens = (months[0] - starts) % 12 < max(np.diff(months).min(initial=12), 1)
    if (opens.all() if starts[0] else opens[0]) or known[0] == 0:
        own[0] = known[0]
    values = np.full(len(totals), np.nan)
    values[rows] = own
    return values
