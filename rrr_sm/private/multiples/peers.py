"""Listed peers' prices and accounts, and the multiples that they trade at."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data, TableLike
from rrr_sm.inputs.dates import parse_index
from rrr_sm.io.readers import MarketData, provenance
from rrr_sm.private.multiples.data.calendar import (
    MONTH,
    SLACK,
    YEAR,
    Calendar,
    Dated,
    as_of,
    has_dates,
)
from rrr_sm.private.multiples.data.market import MULTIPLES, check_multiples
from rrr_sm.private.multiples.data.statements import (
    SHELF_LIFE,
    Figures,
    columns_by_day,
    read_figures,
)
from rrr_sm.private.multiples.data.tables import from_market_data, labelled, read_tables


@dataclass(frozen=True)
class Peer:
    """One listed company."""

    name: Any
    calendar: Calendar
    figures: Figures
    prices: Dated

    def multiples(self, days: Array) -> Array:
        """Days × its three multiples, held until its next price is due. NaN if not positive."""
        figures, (priced, prices) = self.figures, self.prices
        earnings = np.where(figures.derived, np.nan, figures.earnings[:, 0])
        spacing = np.median(np.diff(priced)) if len(priced) > 1 else 3 * MONTH
        held = min(spacing, YEAR) + SLACK
        ratios = []
        for figure in (figures.book, earnings, figures.revenue):
            latest = as_of(figures.days, figure, priced + SLACK, SHELF_LIFE)
            ratios.append(as_of(priced, prices / np.where(latest > 0, latest, np.nan), days, held))
        return np.column_stack(ratios)


@dataclass(frozen=True)
class Peers:
    """The companies that have both prices and accounts, and the labels of the prices."""

    companies: list[Peer]
    index: pd.Index

    def multiples(self) -> pd.DataFrame:
        """The median of each multiple, at the dates of the prices."""
        each = [peer.multiples(peer.calendar.days(self.index, "prices")) for peer in self.companies]
        by_multiple = np.stack(each).transpose(2, 0, 1)
        medians = [pd.DataFrame(ratios).median().to_numpy() for ratios in by_multiple]
        table = pd.DataFrame(dict(zip(MULTIPLES, medians, strict=True)), self.index)
        table = table.dropna(how="all").dropna(how="all", axis=1)
        if table.empty:
            raise InputError(
                "No peer has a price within 15 months after a positive book value, earnings or "
                "revenue. Check the dates of the prices and of the statements."
            )
        check_multiples(table.median().to_dict())
        return table


def read_peers(prices: Data, book_values: Data, earnings: Data, revenue: Data) -> Peers:
    """Check the arguments that ``peer_multiples`` and ``from_peers`` share."""
    given = {"prices": prices, "book_value": book_values, "earnings": earnings, "revenue": revenue}
    if isinstance(prices, MarketData):
        given = from_market_data(prices, given) | {"prices": _traded_prices(prices)}
    tables = read_tables({name: _one_date(labelled(data, name)) for name, data in given.items()})
    if "prices" not in tables or len(tables) < 2:
        raise InputError(
            "Peers need prices, and book values, earnings or revenue. Give both kinds."
        )
    companies = []
    for name in tables["prices"].columns:
        calendar, columns = columns_by_day(tables, name)
        if "prices" in columns and len(columns) > 1:
            companies.append(
                Peer(name, calendar, read_figures(columns, calendar), columns["prices"])
            )
    if not companies:
        raise InputError("No peer has both a price and accounts. Name the columns of each alike.")
    return Peers(companies, tables["prices"].index)


def _traded_prices(data: MarketData) -> pd.DataFrame | None:
    """Each company's prices before any adjustment for dividends, as far as the files have them."""
    prices, traded = data.prices, data.traded_prices
    if prices is None:
        return traded
    others = [name for name in prices.columns if traded is None or name not in traded.columns]
    if adjusted := [name for name in others if name in provenance(data).adjusted]:
        warn(
            f"The prices of {adjusted} are adjusted for dividends, so their earlier multiples are "
            "too low. Use a file that also has the plain close."
        )
    return prices if traded is None else pd.concat([traded, prices[others]], axis=1, sort=True)


def _one_date(data: Data) -> Data:
    """One number for each company, by name, as a table of one row."""
    by_name = isinstance(data, pd.Series) and all(isinstance(name, str) for name in data.index)
    return (
        data.to_frame(0).T if by_name and not has_dates(parse_index(data.index, "a peer")) else data
    )


def peer_multiples(
    prices: TableLike | MarketData,
    book_values: TableLike | None = None,
    earnings: TableLike | None = None,
    revenue: TableLike | None = None,
) -> pd.DataFrame:
    """The median multiples of listed peers, as ``PrivateCompanyValuation`` takes them.

    Each price is divided by the latest book value, and by the latest year's earnings and revenue.
    A peer is left out of a multiple while that figure is not above zero, or over 15 months old.

    Parameters
    ----------
    prices : DataFrame or MarketData
        Dates by companies: prices as traded (adjusted for splits, not for dividends), or market
        values. For one date, a dict by company will do, here and below. A ``MarketData`` supplies
        the accounts too.
    book_values, earnings, revenue : DataFrame, optional
        Statement dates by companies, per share or in total as the prices are. Flows are those of
        the period, which may be a year, half a year or a quarter.

    Returns
    -------
    DataFrame
        The dates of the prices, by those of ``price_to_book``, ``price_to_earnings`` and
        ``price_to_sales`` that the accounts allow.

    Examples
    --------
    >>> import rrr_sm
    >>> prices = {"A": 30.0, "B": 48.0, "C": 12.0}
    >>> rrr_sm.peer_multiples(prices, earnings={"A": 2.0, "B": 4.0, "C": -1.0})
       price_to_earnings
    0               13.5
    """
    return read_peers(prices, book_values, earnings, revenue).multiples()
