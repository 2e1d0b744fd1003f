"""Companies' prices, dividends and accounts, and what is known of where they came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.inputs import dates
from rrr_sm.inputs.returns import total_returns
from rrr_sm.io.readers.roles.figures import few
from rrr_sm.io.readers.roles.joining import calendars_differ, returns_on_own_dates
from rrr_sm.io.readers.spelling.units import Unit
from rrr_sm.reporting.content import Origin

#: The tables of a MarketData, each with the role of the figures in it.
TABLES = {
    "prices": "price",
    "dividends": "dividend",
    "book_values": "book_value",
    "earnings": "earnings",
    "revenue": "revenue",
    "capital_raised": "capital_raised",
    "traded_prices": "traded",
}


@dataclass(frozen=True, eq=False)
class Provenance:
    """What reading learnt beyond the tables. It serves the package, and is not public."""

    #: The companies whose prices allow for dividends.
    adjusted: frozenset[Any] = frozenset()
    #: The dividends paid, even where the price allows for them. NaN is a date without a figure.
    paid: pd.DataFrame | None = None
    #: By the name of a table: what is stated of all its companies, and its files' names.
    units: Mapping[str, Unit] = field(default_factory=dict)
    files: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: ``MarketData.dividends`` as it was read, to tell whether the user has replaced it.
    added: pd.DataFrame | None = None
    #: The companies whose files state their splits, so that any other jump is a real one.
    splits_known: frozenset[Any] = frozenset()


@dataclass(frozen=True, eq=False, repr=False)
class MarketData:
    """What ``read_market_data`` found. Print it to see which columns were taken.

    A model's ``from_prices`` takes it in place of prices. Each table is one of dates by companies,
    on dates of its own, or None if the files have none. The parameters are its attributes too.

    Parameters
    ----------
    prices : DataFrame, optional
        The prices that returns are taken from. If they allow for dividends, the table's
        ``attrs["adjusted"]`` is True, or a tuple of the companies for which they do.
    dividends : DataFrame, optional
        The dividends to add to the changes in price. Those that the prices already allow for are
        left out, so that they cannot be counted twice.
    book_values : DataFrame, optional
        The book value of equity.
    notes : tuple of str
        Which columns were taken from each file, and how dividends and units were treated.
    earnings, revenue : DataFrame, optional
        The profit after tax and the sales, of the period that ends at each date.
    capital_raised : DataFrame, optional
        The period's share issues, less its buybacks.
    traded_prices : DataFrame, optional
        The close, adjusted for splits but not for dividends, of the companies whose files have it.
    """

    prices: pd.DataFrame | None = None
    dividends: pd.DataFrame | None = None
    book_values: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    earnings: pd.DataFrame | None = None
    revenue: pd.DataFrame | None = None
    capital_raised: pd.DataFrame | None = None
    traded_prices: pd.DataFrame | None = None
    _provenance: Provenance = field(default=Provenance(), kw_only=True)
    _origin: Origin = field(default=Origin(), kw_only=True)

    def log_returns(self, freq: str | None = None) -> pd.DataFrame:
        """Log total returns, ln((P[t] + d[t]) / P[t-1]).

        Parameters
        ----------
        freq : {"W", "M", "Q", "Y"}, optional
            Use each period's last price and summed dividends, as ``rrr_sm.log_returns`` does.

        Returns
        -------
        DataFrame
            Dates by companies. Where calendars differ, as fiscal quarters do, each return is
            taken between the company's own dates, and the rows are calendar periods.
        """
        if self.prices is None:
            raise InputError(
                "These data have no prices, so they give no returns. Read a file of prices, with "
                'a file of dividends as dividends=, or name its price with columns={"price": ...}.'
            )
        known, no_split = self._provenance.splits_known, None
        if known:
            no_split = self.prices.loc[:, self.prices.columns.isin(known)].notna()
        if calendars_differ(self.prices):
            return returns_on_own_dates(self.prices, self.dividends, freq, no_split)
        return total_returns(self.prices, self.dividends, freq, no_split=no_split)

    def __repr__(self) -> str:
        lines = ["MarketData"]
        for name in TABLES:
            table = getattr(self, name)
            if table is not None and len(table) and name != "traded_prices":
                span = " to ".join(map(dates.show, table.index[[0, -1]]))
                lines.append(f"  {name}: {few(table.columns)}; {len(table):,} dates, {span}")
        notes = [*self.notes[:10], "..."] if len(self.notes) > 11 else self.notes
        return "\n".join([*lines, *(f"  - {note}" for note in notes)])


def provenance(data: MarketData) -> Provenance:
    """What is known of ``data`` beyond its tables, whether it was read or built by hand."""
    known, added = data._provenance, data.dividends
    if added is None or (known.added is not None and added.equals(known.added.reindex_like(added))):
        return known
    return replace(known, paid=added)
