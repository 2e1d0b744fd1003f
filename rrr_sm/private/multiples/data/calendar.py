"""Row labels of any kind as whole days, and back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.private.known import day_numbers, years_as_periods

YEAR = 365.25
MONTH = YEAR / 12
#: Fiscal periods of whole weeks end up to a week from the calendar's. Closer dates count as one.
SLACK = 10


class Dated(NamedTuple):
    """Amounts on rising days."""

    days: Array
    values: Array

    def until(self, day: float) -> Dated:
        count = np.searchsorted(self.days, day, side="right")
        return Dated(self.days[:count], self.values[:count])


NOTHING = Dated(np.empty(0), np.empty(0))


def has_dates(index: pd.Index) -> bool:
    """Whether the labels are dates, periods or years."""
    return dates.is_dated(index) or dates.looks_like_years(index)


def latest(days: Array, wanted: Array) -> Array:
    """For each wanted day, the position of the last of the sorted ``days`` up to it, or -1."""
    return np.searchsorted(days, wanted, side="right") - 1


def as_of(days: Array, values: Array, wanted: Array, max_age: float = np.inf) -> Array:
    """The latest value on each wanted day, or NaN if there is none within ``max_age`` days."""
    if not len(days):
        return np.full(len(wanted), np.nan)
    rows = latest(days, wanted)
    return np.where((rows >= 0) & (wanted - days[rows] <= max_age), values[rows], np.nan)


def _unmatched(index: pd.Index, name: str) -> InputError:
    return InputError(
        f"The label {dates.show(index[0])!r} of {name} cannot be placed in time beside the other "
        'data. Give every input dates, such as "2024-12-31", or years, such as 2024.'
    )


class Calendar:
    """The labels of a company's statements. Row numbers count years."""

    def __init__(self, statements: pd.Index, name: str) -> None:
        self.statements, self.is_dated = statements, has_dates(statements)
        if self.is_dated:
            self._days = np.floor(dates.day_numbers(years_as_periods(statements)))
        else:
            self._days = self._numbered(statements, name)

    @staticmethod
    def _numbered(index: pd.Index, name: str) -> Array:
        if not pd.api.types.is_numeric_dtype(index.dtype) or np.abs(index).max() > 1000:
            raise _unmatched(index, name)
        return np.asarray(np.floor(index.to_numpy(float) * YEAR))

    def days(self, index: pd.Index, name: str) -> Array:
        """The day of each label."""
        if not len(index):
            return np.empty(0)
        if index is self.statements or index.equals(self.statements):
            return self._days
        if not self.is_dated:
            return self._numbered(index, name)
        if not has_dates(index):
            raise _unmatched(index, name)
        return day_numbers(index, self.statements, name)[0]

    def labels(self, days: Array) -> pd.Index:
        """Labels of the statements' kind, or dates where that kind cannot name these days."""
        own, rows = self.statements, latest(self._days, days)
        if (self._days[rows] == days).all():
            return own[rows]
        if not self.is_dated:
            return pd.Index(np.round(days / YEAR, 2), name=own.name)
        stamps = self.timestamps(days).rename(own.name)
        if isinstance(own, pd.DatetimeIndex):
            zoned = stamps.tz_localize(own.tz, np.ones(len(days), bool), "shift_forward")
            return zoned.as_unit(own.unit)
        coarse = stamps.to_period(own.freq) if dates.is_dated(own) else stamps.year.astype(int)
        return coarse if (self.days(coarse, "dates") == days).all() else stamps

    def timestamps(self, days: Array) -> pd.Index:
        """Dates without a zone, or years since row 0, as the axis of a plot needs them."""
        if not self.is_dated:
            return pd.Index(days / YEAR)
        return pd.DatetimeIndex(days.astype(int).astype("datetime64[D]").astype("datetime64[s]"))

    def show(self, day: float) -> str:
        """A day as it reads in a message."""
        label = dates.show(self.labels(np.array([day]))[0])
        return label if self.is_dated else f"row {label}"

    def describe(self, day: float) -> str:
        """A day as it reads in a title, after "at"."""
        if not self.is_dated:
            return "the last date"
        exact = isinstance(self.labels(np.array([day])), pd.DatetimeIndex)
        return self.show(day) if exact else f"the end of {self.show(day)}"
