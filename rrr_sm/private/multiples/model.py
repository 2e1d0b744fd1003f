"""The model that values a private company from its accounts."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal

import pandas as pd

from rrr_sm.base.origin import keeps_warnings
from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Data, TableLike
from rrr_sm.io.readers import MarketData
from rrr_sm.io.saving.archive import Saved
from rrr_sm.private.multiples.checks import check_company, check_path
from rrr_sm.private.multiples.company import Company
from rrr_sm.private.multiples.data.appending import appended
from rrr_sm.private.multiples.data.market import read_index, read_multiples
from rrr_sm.private.multiples.data.tables import (
    FIGURES,
    STATEMENTS,
    from_market_data,
    read_anchor_sd,
    read_tables,
)
from rrr_sm.private.multiples.dynamics import ValuationDynamics
from rrr_sm.private.multiples.path import Path
from rrr_sm.private.multiples.results import PrivateCompanyValuationResults
from rrr_sm.reporting.content import Origin


class PrivateCompanyValuation:
    """The value of a private company's equity, from its accounts and its listed peers.

    Each statement is appraised at about the best of three values: those of its book value, its
    earnings and its revenue at the peers' multiples. A Kalman smoother then weighs the appraisals
    against the known values, which count for less as they age. One statement is enough.

    All amounts are in one unit, and all in total or all per share. Each is a Series or a dict by
    date, or a DataFrame with a column for each company. Dates may be uneven, and may be years such
    as 2024. Rows without dates are a year apart, oldest first.

    Parameters
    ----------
    book_value : table, float or MarketData, optional
        The book value of equity at each statement. It may be negative. A ``MarketData`` also
        supplies those of the next four arguments that are not given.
    earnings, revenue : table or float, optional
        Net profit after tax, which may be negative, and sales, each for the period that the
        statement closes. A lone statement is a year's. Without earnings, the change in book value
        plus dividends, less capital raised, stands in for them, and the band is wider.
    dividends : table or float, optional
        By statement or by the day of payment. The part of a dividend that is far above the usual
        counts as a buyback. A negative dividend counts as capital raised.
    capital_raised : table or float, optional
        Share issues, with buybacks negative: by statement, or by the day of payment. They move the
        value by their own amount.
    known_values : table, optional
        Values of the whole equity, by any date: funding rounds after the money, deals, appraisals.
    anchor_sd : float or table
        The error of a known value, in logs: one number, or one for each. Raise it for an appraisal,
        or for a round whose preferred shares are worth more than the common ones.
    multiples : dict or DataFrame, optional
        The peers' ``price_to_book``, ``price_to_earnings`` and ``price_to_sales``: numbers, or a
        table by date such as ``peer_multiples`` gives. Each statement takes the latest row. Any
        may be absent. Several companies share them, or take a dict of them by company. By default
        they are those of large listed US companies.
    index : Series, optional
        The peers' share-price index by date. Between statements the value then moves with it.
    discount : float
        For illiquidity, from 0 to below 1. It lowers what the multiples say, and leaves known
        values alone.
    dynamics : "listed" or ValuationDynamics
        The constants of the model.

    Attributes
    ----------
    dynamics : ValuationDynamics
        The constants in use.

    Raises
    ------
    InputError
        If a company has neither a known value nor a figure above zero.

    Warns
    -----
    DataWarning
        If the figures seem to be in different units, or the peers' dates are far from the
        company's.

    Notes
    -----
    The constants and the bands were measured on large listed US companies. Start-ups are untested.
    For a rate to discount at, use ``cost_of_equity``.

    Examples
    --------
    >>> import rrr_sm
    >>> model = rrr_sm.PrivateCompanyValuation(
    ...     book_value={2023: 11.0, 2024: 12.5},
    ...     earnings={2023: 1.9, 2024: 2.3},
    ...     revenue={2023: 21.0, 2024: 23.0},
    ...     known_values={2022: 21.0},
    ...     multiples={"price_to_earnings": 14},
    ...     discount=0.2,
    ... )
    >>> model.fit().value().round(0)
          estimate  lower  upper
    2022      21.0   19.0   23.0
    2023      23.0   16.0   33.0
    2024      25.0   15.0   41.0
    """

    _origin = Origin()

    @keeps_warnings
    def __init__(
        self,
        book_value: TableLike | MarketData | None = None,
        earnings: TableLike | None = None,
        revenue: TableLike | None = None,
        *,
        dividends: TableLike | None = None,
        capital_raised: TableLike | None = None,
        known_values: TableLike | None = None,
        anchor_sd: float | TableLike = 0.05,
        multiples: Mapping[Any, Any] | pd.DataFrame | None = None,
        index: TableLike | None = None,
        discount: float = 0,
        dynamics: Literal["listed"] | ValuationDynamics = "listed",
    ) -> None:
        statements = (book_value, earnings, revenue, dividends, capital_raised)
        given = dict(zip(STATEMENTS, statements, strict=True)) | {"known_values": known_values}
        if isinstance(book_value, MarketData):
            given, self._origin = from_market_data(book_value, given), book_value._origin
        tables = read_tables(given)
        if not tables.keys() & {*FIGURES, "known_values"}:
            raise InputError(
                "There is nothing to value. Give book_value, earnings or revenue for at least one "
                "statement, or known_values by date."
            )
        companies = list(next(iter(tables.values())).columns)
        self.dynamics = _check_dynamics(dynamics)
        #: The keywords, with clean tables for data, that build the same model again.
        self._arguments: dict[str, Any] = {
            **tables,
            "anchor_sd": read_anchor_sd(anchor_sd, known_values, tables.get("known_values")),
            "multiples": read_multiples(multiples, companies),
            "index": read_index(index),
            "discount": _check_discount(discount),
            "dynamics": self.dynamics,
        }
        self._companies = [Company.of(name, self._arguments) for name in companies]
        for company in self._companies:
            check_company(company)

    @keeps_warnings
    def fit(self) -> PrivateCompanyValuationResults:
        """Run the smoother. Nothing is estimated from the company itself, so there is no search.

        Returns
        -------
        PrivateCompanyValuationResults

        Warns
        -----
        DataWarning
            If a known value or a payment of capital is out of all proportion to the accounts.
        """
        paths = [Path(company) for company in self._companies]
        for path in paths:
            check_path(path)
        return PrivateCompanyValuationResults(self, paths)

    def _appended(self, new: Mapping[str, Data]) -> PrivateCompanyValuation:
        """The model with further rows of its data."""
        origin = self._origin
        if isinstance(data := new["book_value"], MarketData):
            new, origin = from_market_data(data, new), origin + data._origin
        names = [company.name for company in self._companies]
        model = type(self)(**appended(self._arguments, new, names, self._companies[0].calendar))
        model._origin = origin + model._origin
        return model

    @classmethod
    def _rebuild(cls, saved: Saved) -> PrivateCompanyValuationResults:
        """The results that were saved, from their own constants."""
        model = cls(**saved.arguments)
        model._origin = saved.origin
        return model.fit()


def _check_discount(discount: Any) -> float:
    if isinstance(discount, bool) or not isinstance(discount, Real) or not 0 <= float(discount) < 1:
        raise InputError(
            f"discount must be a decimal from 0 to below 1, such as 0.2 for 20%, not {discount!r}."
        )
    return float(discount)


def _check_dynamics(dynamics: Any) -> ValuationDynamics:
    if isinstance(dynamics, ValuationDynamics):
        return dynamics
    if not (isinstance(dynamics, str) and dynamics == "listed"):
        raise InputError(f'dynamics must be "listed" or a ValuationDynamics, not {dynamics!r}.')
    return _LISTED


_LISTED = ValuationDynamics()
