"""Many companies' dated values in one sorted array, so that no work loops over companies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rrr_sm.core.types import Array
from rrr_sm.inputs import dates

YEAR = 365.25
#: A key is a company's position times this, plus a day. Two companies' keys are millennia apart.
_STRIDE = 2**24
_DAY_ZERO = 2**22


def whole_days(index: pd.Index) -> Array:
    """Days since 1970. A period, or a year given as a number, stands for its last day."""
    if not dates.is_dated(index):
        index = pd.PeriodIndex(index.astype(str), freq="Y")
    return np.asarray(np.floor(dates.day_numbers(index)), np.int64)


def show_day(day: float) -> str:
    """A number of days since 1970 as a date, and NaN as no text."""
    return "" if np.isnan(day) else str(np.datetime64(int(day), "D"))


def company_of(keys: Array) -> Array:
    """The position of each key's company."""
    return keys // _STRIDE


def day_of(keys: Array) -> Array:
    """Each key's days since 1970."""
    return np.asarray(keys - np.floor(keys / _STRIDE) * _STRIDE - _DAY_ZERO)


def key_of(company: Array, day: Array | int) -> Array:
    """Keys that sort by company and then by day, and whose differences are in days."""
    return np.asarray(company * _STRIDE + day + _DAY_ZERO)


def pick(values: Array, rows: Array) -> Array:
    """The values at ``rows``, and NaN where a row is -1."""
    return np.asarray(np.append(values, np.nan)[rows])


@dataclass(frozen=True)
class Timeline:
    """Values in the order of their keys. None is NaN."""

    keys: Array
    values: Array

    @classmethod
    def of(cls, table: pd.DataFrame | None) -> Timeline:
        """The filled cells of a sorted table of dates by companies."""
        if table is None:
            return cls(np.empty(0, np.int64), np.empty(0))
        values = table.to_numpy().T
        company, row = np.divmod(np.flatnonzero(~np.isnan(values)), len(table))
        return cls(key_of(company, whole_days(table.index)[row]), values[company, row])

    def where(self, kept: Array | slice) -> Timeline:
        """Only the rows at which ``kept`` holds."""
        return Timeline(self.keys[kept], self.values[kept])

    def since(self, keys: Array) -> Timeline:
        """Only the rows after each company's key."""
        return self.where(self.keys > keys[company_of(self.keys)])

    def between(self, first: int, end: int) -> Timeline:
        """The rows of the companies from position ``first`` to before ``end``, counted from 0."""
        part = self.where(slice(*np.searchsorted(self.keys, [first * _STRIDE, end * _STRIDE])))
        return Timeline(part.keys - first * _STRIDE, part.values)

    def count(self, companies: int) -> Array:
        """How many rows each company has."""
        return np.diff(np.searchsorted(self.keys, np.arange(companies + 1) * _STRIDE))

    def latest(self, keys: Array, within: float = _DAY_ZERO) -> Array:
        """The company's last row up to each key and at most ``within`` days before it, or -1."""
        rows = np.searchsorted(self.keys, keys, side="right") - 1
        return np.where(keys - pick(self.keys, rows) <= within, rows, -1)

    def last(self, company: Array) -> Array:
        """The last row of each company, or -1."""
        return self.latest(key_of(company, _DAY_ZERO), 2 * _DAY_ZERO)

    def at(self, keys: Array, within: float = _DAY_ZERO) -> Array:
        """The values of the ``latest`` rows."""
        return pick(self.values, self.latest(keys, within))

    def key_at(self, keys: Array) -> Array:
        """The keys of the ``latest`` rows, and NaN where there is none."""
        return pick(self.keys, self.latest(keys))

    def shifted(self, values: Array, steps: int = 1) -> Array:
        """For each row, ``values`` at the same company's row ``steps`` before it, or NaN."""
        return np.where(
            np.abs(self.keys - _shift(self.keys, steps)) < _DAY_ZERO, _shift(values, steps), np.nan
        )

    def spacing(self) -> Array:
        """The days since the company's row before, and NaN in its first row."""
        return np.asarray(self.keys - self.shifted(self.keys))

    def steps(self) -> tuple[Array, Array]:
        """The positions of each two successive rows of one company."""
        rows = np.flatnonzero(np.diff(self.keys) < _DAY_ZERO)
        return rows, rows + 1

    def total(self, values: Array, after: Array, until: Array) -> Array:
        """Sums of ``values`` over the keys in each span ``(after, until]``.

        ``values`` has a value for each row, or is a stack of such arrays.
        """
        bounds = [np.searchsorted(self.keys, keys, side="right") for keys in (after, until)]
        padded = np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)
        # Differences of one running sum would lose a small company's digits beside a large one's.
        sums = np.add.reduceat(padded, np.column_stack(bounds).ravel(), axis=-1)[..., ::2]
        return np.where(bounds[0] < bounds[1], sums, 0.0)


def _shift(values: Array, steps: int) -> Array:
    padded = np.concatenate([np.full(abs(steps), np.nan), values, np.full(abs(steps), np.nan)])
    return padded[abs(steps) - steps :][: len(values)]
