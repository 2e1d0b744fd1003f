"""One company's statements, known values and capital, and what each of them says."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.private.multiples.appraisal import Appraisal, appraise
from rrr_sm.private.multiples.data.calendar import (
    NOTHING,
    SLACK,
    YEAR,
    Calendar,
    Dated,
    as_of,
    latest,
)
from rrr_sm.private.multiples.data.market import Market
from rrr_sm.private.multiples.data.periods import sums_by_statement
from rrr_sm.private.multiples.data.statements import Figures, columns_by_day, read_figures
from rrr_sm.private.multiples.data.tables import STATEMENTS, UNNAMED
from rrr_sm.private.multiples.dynamics import ValuationDynamics

#: A dividend is capital if it is twice the usual year's, by at least this share of the appraisal.
_SPECIAL_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Company:
    """Everything that a valuation of one company rests on."""

    name: Any
    calendar: Calendar
    figures: Figures
    columns: Mapping[str, Dated]
    market: Market
    dynamics: ValuationDynamics
    discount: float

    @classmethod
    def of(cls, name: Any, arguments: Mapping[str, Any]) -> Company:
        """From the model's checked arguments."""
        keys = (*STATEMENTS, "known_values", "anchor_sd")
        tables = {k: arguments[k] for k in keys if isinstance(arguments.get(k), pd.DataFrame)}
        calendar, columns = columns_by_day(tables, name)
        if "known_values" in columns and "anchor_sd" not in tables:
            days = columns["known_values"].days
            columns["anchor_sd"] = Dated(days, np.full(len(days), arguments["anchor_sd"]))
        dynamics = arguments["dynamics"]
        market = Market.of(arguments["multiples"], arguments["index"], name, calendar, dynamics)
        figures = read_figures(columns, calendar)
        return cls(name, calendar, figures, columns, market, dynamics, arguments["discount"])

    def until(self, day: float) -> Company:
        """The company as it was known on a day."""
        columns = {name: column.until(day) for name, column in self.columns.items()}
        return replace(self, figures=self.figures[self.figures.days <= day], columns=columns)

    def __str__(self) -> str:
        return "the company" if self.name == UNNAMED else str(self.name)

    @property
    def known(self) -> Dated:
        return self.columns.get("known_values", NOTHING)

    @property
    def anchor_sd(self) -> Array:
        return self.columns.get("anchor_sd", NOTHING).values

    @cached_property
    def days(self) -> Array:
        """The days of the statements and of the known values, and of capital paid after them."""
        days, paid_on = np.union1d(self.figures.days, self.known.days), self.payments.days
        return np.append(days, paid_on[paid_on > days[-1]])

    @cached_property
    def multiples(self) -> Array:
        """The peers' multiples at each statement, before the discount."""
        return self.market.at(self.figures.days)

    def _appraise(self, figures: Figures) -> Appraisal:
        return appraise(figures, self.multiples * (1 - self.discount), self.dynamics)

    @cached_property
    def appraisal(self) -> Appraisal:
        return self._appraise(self.figures)

    @cached_property
    def used(self) -> Array:
        """The statements that have something to value, and are as complete as the last of them.

        A statement that lacks a figure is appraised on another basis, and the change of basis
        would pass for a change of value.
        """
        usable = self.appraisal.value > 0
        if not usable.any():
            return np.asarray(usable)
        figures, last = self.figures, np.flatnonzero(usable)[-1]
        missing = figures.n_missing + ~figures.has_earnings
        return np.asarray(usable & (missing <= missing[last]))

    @property
    def last_used(self) -> int | None:
        return int(np.flatnonzero(self.used)[-1]) if self.used.any() else None

    @property
    def has_evidence(self) -> bool:
        return bool(len(self.known.days) or self.used.any())

    @cached_property
    def scales(self) -> tuple[float, float]:
        """The factors by which risk widens every sd, and missing figures those of the gaps."""
        if not len(self.figures.days):
            return 1, 1
        missing = self.figures.n_missing[self.used][-1:].sum()
        appraisal, paid_out = self.appraisal, np.maximum(self.payments.values, 0).sum()
        if paid_out:  # a book value that payouts made negative is no sign of trouble
            appraisal = self._appraise(replace(self.figures, book=self.figures.book + paid_out))
        return float(appraisal.risk[-1]), float(np.exp(self.dynamics.missing_risk * missing))

    @cached_property
    def special_dividends(self) -> Dated:
        """The parts of dividends that are far above the usual, and negative dividends."""
        days, paid = self.columns.get("dividends", NOTHING)
        if not len(days) or not len(self.figures.days):
            return NOTHING
        opened = min(days[0], self.figures.days[0])
        days, paid = days[paid != 0], paid[paid != 0]
        check_memory(2 * len(days) ** 2, "This many dividends", "Sum them by statement.")
        # Totals of the three years before each payment, as far as the record reaches.
        back = np.ceil((days[:, None] - days - SLACK) / YEAR)
        years = np.arange(1, 4)
        totals = (back[:, None] == years[:, None]) @ np.maximum(paid, 0)
        recorded = days[:, None] - YEAR * years >= opened - SLACK
        count, ordered = recorded.sum(axis=1), np.sort(np.where(recorded, totals, np.inf), axis=1)
        rows = latest(self.figures.days, days + SLACK).clip(0)
        profit = np.fmax(self.appraisal.figures[rows, 1], 0)
        usual = np.where(count > 0, ordered[np.arange(len(days)), count // 2], profit)
        size = self.appraisal.value[rows] / (1 - self.discount)
        special = (paid > 2 * usual) & (paid - usual > _SPECIAL_SHARE * size)
        keep = special | (paid < 0)
        return Dated(days[keep], (paid - usual * special)[keep])

    @cached_property
    def payments(self) -> Dated:
        """Capital paid out, with issues negative, on the days when it moves the value.

        A known value is after the money. So an issue that a statement reports is moved back to
        the last known value in that statement's period.
        """
        raised, special = self.columns.get("capital_raised", NOTHING), self.special_dividends
        days, paid = np.append(raised.days, special.days), np.append(-raised.values, special.values)
        statements, known = self.figures.days, self.known.days
        if len(days) and len(statements) and len(known):
            opened = np.fmax(as_of(statements, statements, days - 1), days - 1.5 * YEAR)
            opened = np.where(days <= statements[0], days - YEAR, opened)
            rounds = as_of(known, known, days)
            days = np.where(
                (paid < 0) & np.isin(days, statements) & (rounds > opened), rounds, days
            )
        days, rows = np.unique(days, return_inverse=True)
        paid = np.bincount(rows, paid, len(days))
        return Dated(days[paid != 0], paid[paid != 0])

    def unexplained_change(self) -> float:
        """The change in book value over the last year, less earnings and the payments given."""
        figures = self.figures
        if not len(figures.days) or figures.derived[-1] or figures.covered[-1, 0] < 1:
            return np.nan
        end = figures.days[-1]
        opening = as_of(figures.days, figures.book, np.array([end - YEAR + SLACK]), 2 * SLACK)
        paid, raised = (
            flow.values[(flow.days > end - YEAR + SLACK) & (flow.days <= end)].sum()
            for flow in (self.columns.get(key, NOTHING) for key in ("dividends", "capital_raised"))
        )
        return float(figures.book[-1] - opening[0] - figures.earnings[-1, 0] + paid - raised)

    def book_at(self, days: Array, filtered: bool) -> Array:
        """The latest book value, with the capital raised or paid out since."""
        if filtered:
            return np.concatenate([self.until(day).book_at(np.array([day]), False) for day in days])
        book, paid = self.columns.get("book_value", NOTHING), self.payments
        since = as_of(book.days, book.days, days)[:, None]
        later = (paid.days > since) & (paid.days <= days[:, None])
        return np.asarray(as_of(*book, days) - later @ paid.values)

    def undone(self) -> Array:
        """By statement, the log appraisal less what it would be without that period's capital."""
        figures, value = self.figures, self.appraisal.value
        before = replace(
            figures, book=figures.book + sums_by_statement(self.payments, figures.days)
        )
        without = np.maximum(self._appraise(before).value, 0.1 * value)
        return np.asarray(np.log(np.divide(value, without, np.ones(len(value)), where=value > 0)))
