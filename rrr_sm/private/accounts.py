"""A private company's accounts: book values and dividends in, growth and payout rates out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_count
from rrr_sm.inputs.dividends import dividends_by_period
from rrr_sm.inputs.sample import Sample, make_sample, read_inputs
from rrr_sm.inputs.tables import refuse

#: The median price-to-book ratio of large listed US companies, where nothing else is known.
TYPICAL_RATIO = 2.7
#: Dividends above this multiple of book value, year after year, are likely in another unit.
_IMPLAUSIBLE_PAYOUT = 2.0
#: Few companies pay out more than this share of book value a year, but young ones raise as much.
_LARGE_ISSUES = 0.25


@dataclass(frozen=True)
class Accounts:
    """Arrays with a row for each of N statements. The sample has one for all but the first."""

    sample: Sample
    index: pd.Index
    book: Array  # N × companies
    dividends: Array  # N × companies
    economic: Array  # N × economic variables
    order: int
    arguments: dict[str, Any]  # the constructor's shared arguments, as clean tables

    @property
    def companies(self) -> list[Any]:
        return self.sample.companies

    @property
    def is_unnamed(self) -> bool:
        """Whether there is one company, and its column's name is not a company's."""
        return self.companies in (["y"], ["book_value"])

    @cached_property
    def payout(self) -> Array:
        """Dividends over the previous book value."""
        return self.with_first_row(self.dividends[1:] / self.book[:-1])

    @cached_property
    def lags(self) -> Array:
        return lagged(self.economic, self.order)

    @property
    def lag_names(self) -> list[str]:
        names = self.sample.names[len(self.companies) :]
        return [f"L{lag}.{name}" for lag in range(1, self.order + 1) for name in names]

    @cached_property
    def observed(self) -> Array:
        """Which rows enter the likelihood: never the first, nor a gap."""
        rest = np.hstack([self.sample.y, self.sample.psi, self.lags[1:]])
        return np.concatenate([[False], ~np.isnan(rest).any(axis=1)])

    @property
    def modelled(self) -> slice:
        """The rows from the first that enters the likelihood."""
        return slice(int(self.observed.argmax()), None)

    @cached_property
    def pays(self) -> Array:
        return np.asarray((self.payout[self.observed] != 0).any(axis=0))

    @cached_property
    def usual_payout(self) -> Array:
        """The payout rate that forecasts assume: the mean, with capital raised left out."""
        return np.asarray(np.maximum(self.payout[self.observed], 0).mean(axis=0))

    def with_first_row(self, values: Array) -> Array:
        """Rows of the sample, below a row of NaN for the first statement."""
        return np.vstack([np.full((1, values.shape[1]), np.nan), values])

    def names(self, which: Array) -> str:
        """The companies where ``which`` holds, for a message."""
        return ", ".join(str(name) for name, yes in zip(self.companies, which, strict=True) if yes)


def lagged(values: Array, order: int) -> Array:
    """The first lag of every column, then the second..."""
    above = np.vstack([np.full((order, values.shape[1]), np.nan), values])
    return np.hstack([values[:, :0], *(above[order - lag : -lag] for lag in range(1, order + 1))])


def check_book_values(table: pd.DataFrame, name: str) -> pd.DataFrame:
    problem = (
        "is not above zero, so there is no price-to-book ratio. Start after that date, or make it "
        "NaN"
    )
    refuse(table, table.to_numpy() <= 0, name, problem)
    return table


def read_accounts(
    book_value: Data,
    dividends: Data,
    exog: Data,
    economic: Data,
    *,
    order: int,
    trend: str,
    periods_per_year: float | None,
    missing: str,
) -> Accounts:
    """Check and align the data that all three models take."""
    check_count(order, "order")
    given, exog, economic = read_inputs(book_value, "book_value", exog=exog, economic=economic)
    book = check_book_values(pd.DataFrame(given), "book_value")
    if len(book) < 3:
        raise InputError(f"book_value has {len(book)} statement(s). Give at least three.")
    paid = dividends_by_period(dividends, book_value, book, check_sign=False)
    arguments = {
        "book_value": given,
        "dividends": None if dividends is None else paid,
        "exog": exog,
        "economic": economic,
        "order": order,
        "trend": trend,
        "periods_per_year": periods_per_year,
        "missing": missing,
    }

    index = dates.with_absent_periods(book.index)
    book, paid, exog, economic = (
        table if table is None or len(table) == len(index) else table.reindex(index)
        for table in (book, paid, exog, economic)
    )
    levels = book.to_numpy()
    # Statements numbered 2015, 2016... are annual; a company cannot have two thousand of them.
    annual = dates.looks_like_years(index) and (np.diff(index) == 1).all()
    inferred = 1 if annual else dates.infer_periods_per_year(index)
    growth = levels[1:] / levels[:-1] - 1 + 0 * paid.to_numpy()[1:]
    rates = pd.DataFrame(growth, index[1:], book.columns)
    even = bool((np.fmax.reduce(growth) - np.fmin.reduce(growth) < 1e-9).any())
    sample = make_sample(
        rates.iloc[:, 0] if isinstance(given, pd.Series) else rates,
        *(None if table is None else table.iloc[1:] for table in (exog, economic)),
        trend=trend,
        periods_per_year=periods_per_year or inferred,
        missing=missing,
        name="book_value or dividends",
        constant_companies=even,
    )
    if not sample.psi.shape[1]:
        raise InputError(
            'With trend="n" and no exog the required return is zero by assumption. Use trend="c".'
        )
    first = index.get_loc(sample.index[0]) - 1
    rows = slice(first, first + len(sample.index) + 1)
    others = np.empty((len(index), 0)) if economic is None else economic.to_numpy()
    order *= economic is not None
    check_memory(4 * others.size * order, f"A model with {order} lags", "Lower order.")
    accounts = Accounts(
        sample, index[rows], levels[rows], paid.to_numpy()[rows], others[rows], order, arguments
    )
    if order >= len(sample.index) or accounts.observed.sum() < 2:
        raise InputError(f"Too few statements are left after order={order} lags. Lower order.")
    _check_dividends(accounts)
    return accounts


def _check_dividends(accounts: Accounts) -> None:
    """Warn of another unit, and of a cash flow's sign. Real issues are rare, uneven or large."""
    payout, per_year = accounts.payout[accounts.observed], accounts.sample.periods_per_year or 1
    if (huge := np.median(payout, axis=0) * per_year > _IMPLAUSIBLE_PAYOUT).any():
        warn(
            f"In a typical year the dividends of {accounts.names(huge)} are more than twice the "
            "book value. Give both in one unit, and both in total or both per share."
        )
    years = len(payout) / per_year
    for company, own in zip(accounts.companies, payout.T, strict=True):
        raised = -own[own < 0]
        if (own > 0).any() or len(raised) < max(3, 0.75 * years):
            continue
        steady = np.median(np.abs(np.diff(np.log(raised)))) < np.log(2)
        if steady and raised.sum() / years < _LARGE_ISSUES:
            warn(
                f"Every dividend of {company} is negative, which counts as capital raised, but "
                "they are as regular as dividends. If they carry the sign of a cash-flow "
                "statement, pass -dividends."
            )
