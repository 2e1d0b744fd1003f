"""From dated statements to the figures that a forecast starts from, using nothing later."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rrr_sm.core.types import Array
from rrr_sm.discount.timeline import YEAR, Timeline, company_of, day_of, key_of, pick

#: The years of statements over which earnings are averaged.
WINDOW_YEARS = 5
#: A statement that is older than this is not used.
STALE_YEARS = 2
_STALE = STALE_YEARS * YEAR
#: A month, a quarter, a half-year and a year, and the numbers of days that part them.
_PERIODS = np.array([1 / 12, 1 / 4, 1 / 2, 1, np.nan])
_LIMITS = [53, 135, 260, np.inf]


@dataclass(frozen=True)
class Accounts:
    """The statements of some companies. Each item has dates of its own."""

    dividends: Timeline
    book_values: Timeline
    earnings: Timeline
    #: The years that earnings cover where no other statement shows their spacing.
    lone_period: float = 1.0

    def figures(self, keys: Array) -> dict[str, Array]:
        """What was known at each key.

        The figures are those that ``formulas`` takes, the ``years`` of earnings behind them,
        whether those are ``derived`` from book values, and the last ``statement_day``.
        """
        earnings = self._mean_earnings(self.earnings, *self.periods(), keys)
        derived = np.isnan(earnings["earnings"]) & ~np.isnan(
            book := self.book_values.at(keys, _STALE)
        )
        if derived.any():
            changes, years = self.derived_earnings()
            for name, values in self._mean_earnings(changes, years, years, keys[derived]).items():
                earnings[name][derived] = values
        statement = np.fmax(self.book_values.key_at(keys), self.earnings.key_at(keys))
        opening = earnings.pop("opening_book")
        return earnings | {
            "book_value": book,
            "opening_book": np.where(np.isnan(opening), book, opening),
            "dividend": self._regular_dividend(keys, statement),
            "derived": derived & ~np.isnan(earnings["earnings"]),
            "statement_day": day_of(statement),
        }

    def behind(self, days: Array) -> pd.DataFrame:
        """The rows of the window before each company's last statement, which is on its day.

        The columns are the ``company``'s position, the ``day``, and the three items.
        """
        last = key_of(np.arange(len(days)), days)
        start = last - WINDOW_YEARS * YEAR
        # The window opens with a book value, and its flows come after that.
        items = {
            "book_value": self.book_values.since(start - 45),
            "earnings": self.earnings.since(start + 45),
            "dividend": self.dividends.where(self.dividends.values != 0).since(start + 45),
        }
        table = pd.DataFrame({name: pd.Series(i.values, i.keys) for name, i in items.items()})
        keys = np.sort(table.index.to_numpy(np.int64))
        return table.loc[keys].assign(company=company_of(keys), day=day_of(keys))

    def since(self, keys: Array) -> Accounts:
        """Only the rows after each company's key."""
        items = self.dividends, self.book_values, self.earnings
        paid, book, earned = (item.since(keys) for item in items)
        return Accounts(paid, book, earned, self.lone_period)

    def periods(self) -> tuple[Array, Array]:
        """The years that each row of earnings covers: as it seems then, and once the next is known.

        A longer step than usual is a missing statement, until a second such step shows that the
        company now reports less often.
        """
        step = _period(self.earnings.spacing())
        before, earlier, after = (self.earnings.shifted(step, n) for n in (1, 2, -1))
        seeming = np.nan_to_num(np.fmin(step, np.fmax(before, earlier)), nan=self.lone_period)
        confirmed = np.fmax(seeming, np.fmin(step, after))
        return seeming, np.where(np.isnan(step) & ~np.isnan(after), after, confirmed)

    def derived_earnings(self) -> tuple[Timeline, Array]:
        """The change in book value plus dividends, and the years that each covers."""
        book, paid = self.book_values, self.dividends
        first, second = book.steps()
        start, end = book.keys[first], book.keys[second]
        change = book.values[second] - book.values[first] + paid.total(paid.values, start, end)
        years = (end - start) / YEAR
        quarters = np.rint(4 * years) / 4
        return Timeline(end, change), np.where(quarters > 0, quarters, years)

    def _mean_earnings(
        self, earnings: Timeline, seeming: Array, years: Array, keys: Array
    ) -> dict[str, Array]:
        """Yearly means over the window that ends with the last statement before each key."""
        # Fiscal periods end a few days early or late, so each span is cut a little short.
        start = earnings.keys - WINDOW_YEARS * YEAR + np.minimum(seeming * YEAR / 2, 45)

        def terms(length: Array) -> Array:
            book = self.book_values.at(earnings.keys - (0.6 * YEAR * length).astype(int), YEAR)
            weight = np.where(np.isnan(book), 0, length)
            return np.array([earnings.values, length, weight, weight * np.nan_to_num(book)])

        earlier = earnings.total(terms(years), start.astype(np.int64), earnings.keys - 1)
        earned, span, weight, book = earlier + terms(seeming)
        means = {
            "earnings": earned / span,
            "opening_book": book / np.where(weight > 0, weight, np.nan),
            "years": span,
        }
        rows = earnings.latest(keys, _STALE)
        return {name: pick(values, rows) for name, values in means.items()}

    def _regular_dividend(self, keys: Array, statement: Array) -> Array:
        """The median of the last year's payments, times their usual number in a year.

        The median leaves out a special dividend, and a payment that was passed counts as zero.
        Statements, ex-dividend dates and daily rows of mostly zeros all give the same figure.
        """
        rows = self.dividends
        paid = rows.where(rows.values > 0)
        if not len(paid.keys):
            return np.zeros(len(keys))
        row, last = rows.latest(keys), paid.latest(keys)
        count = np.nan_to_num(pick(_payments_per_year(paid, rows), last), nan=1).astype(int)
        # A payment may come some weeks late, unless a whole period's row says that there was none.
        passed = (pick(rows.values, row) <= 0) & (count * _period(pick(rows.spacing(), row)) >= 1)
        start = np.fmax(pick(rows.keys, row), statement) - YEAR + np.where(passed, 20, -45)
        regular = np.zeros(len(keys))
        for number in 1, 2, 4, 12:
            cases = np.flatnonzero(count == number)
            recent = np.maximum(last[cases, None] - np.arange(number), -1)
            inside = (recent >= 0) & (paid.keys[recent] > start[cases, None])
            regular[cases] = number * _median(np.where(inside, paid.values[recent], 0.0))
        return regular


def _period(days: Array) -> Array:
    """The reporting period, in years, that a number of days stands for."""
    return np.asarray(_PERIODS[np.searchsorted(_LIMITS, days)])


def _median(values: Array) -> Array:
    """The median of each short row, without its NaN. NumPy's ``nanmedian`` is far slower."""
    ordered, count = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1)
    rows = np.arange(len(values))
    return np.asarray((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2)


def _payments_per_year(paid: Timeline, rows: Timeline) -> Array:
    """From the last five steps between payments, or for a first payment from the rows' spacing."""
    steps = paid.spacing()
    steps[steps > _STALE] = np.nan
    usual = _median(np.column_stack([paid.shifted(steps, n) for n in range(5)]))
    first = pick(rows.spacing(), rows.latest(paid.keys))
    return np.asarray(np.rint(1 / _period(np.where(np.isnan(steps), first, usual))))
