"""The companies' prices and accounts, checked and matched by name."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Data
from rrr_sm.discount.assumptions import names_a_company
from rrr_sm.discount.statements import Accounts
from rrr_sm.discount.timeline import YEAR, Timeline, whole_days
from rrr_sm.inputs import dates
from rrr_sm.inputs.broadcasting import listing
from rrr_sm.inputs.tables import (
    as_frame,
    as_table,
    is_labelled,
    is_market_data,
    refuse_unless_positive,
)
from rrr_sm.io.readers import provenance

#: Companies are worked through in groups of about this many values, which fit a processor's cache.
_GROUP_SIZE = 25_000
_ADJUSTED = re.compile(r"(?<![a-z])adj(usted|close)?(?![a-z])|total.?return", re.IGNORECASE)


@dataclass(frozen=True)
class Companies:
    """The prices and accounts of the companies ``names``."""

    names: pd.Index
    #: The dates of the prices, as the user labelled them.
    index: pd.Index
    prices: Timeline
    accounts: Accounts
    #: For each company, whether its prices are ``adjusted`` for dividends, and whether an adjusted
    #: close beside its traded one ``shows_dividends``.
    marks: pd.DataFrame

    def groups(self) -> Iterator[tuple[slice, Timeline, Accounts]]:
        """The positions, prices and accounts of a few companies at a time."""
        accounts, count = self.accounts, len(self.names)
        items = self.prices, accounts.dividends, accounts.book_values, accounts.earnings
        size = 1 + _GROUP_SIZE * count // max(count, *(len(item.keys) for item in items))
        for start in range(0, count, size):
            end = min(start + size, count)
            prices, paid, book, earned = (item.between(start, end) for item in items)
            yield slice(start, end), prices, Accounts(paid, book, earned, accounts.lone_period)


def _lone_period(earnings: pd.DataFrame | None) -> float:
    """A lone statement is a year's, unless its label is a shorter period."""
    if earnings is None or not isinstance(earnings.index, pd.PeriodIndex):
        return 1.0
    first = earnings.index[0]
    return round((first.end_time - first.start_time).days / 30.4) / 12 or 1.0


def read_companies(prices: Data, items: Mapping[str, Data], known: list[pd.Index]) -> Companies:
    """Check the tables and match their columns.

    ``items`` holds the dividends, book values and earnings. ``known`` has the companies that
    other arguments name, which stand in where the tables name none.
    """
    given = {"prices": prices, **items}
    marks: dict[str, list[Data]] = {"adjusted": [], "shows_dividends": []}
    if is_market_data(prices):
        given, marks = _unpack(prices, items)
    tables = {name: _dated(data, name) for name, data in given.items() if data is not None}
    tables = {name: table for name, table in tables.items() if not table.empty}
    if "prices" in tables:
        refuse_unless_positive(tables["prices"], "prices")
    labels = [table.columns for table in tables.values()]
    if "prices" in tables and not is_market_data(prices):
        labels = labels[:1]
        marks["adjusted"] = _marked_as_adjusted(prices, labels[0])
    names = _names(labels, known)
    _warn_of_two_companies(tables)
    traded, paid, book, earned = (
        Timeline.of(_on_columns(tables[name], names, name) if name in tables else None)
        for name in ("prices", "dividends", "book_values", "earnings")
    )
    if "prices" in tables and not len(traded.keys):
        raise InputError("prices holds no value. For a company without a price, leave it out.")
    _refuse_daily_flows(paid, names, "dividends")
    _refuse_daily_flows(earned, names, "earnings")
    return Companies(
        names,
        tables["prices"].index if "prices" in tables else pd.DatetimeIndex([]),
        traded,
        Accounts(paid, book, earned, _lone_period(tables.get("earnings"))),
        pd.DataFrame(
            {k: names.isin(v) | (len(names) == 1 and bool(v)) for k, v in marks.items()}, names
        ),
    )


def _marked_as_adjusted(prices: Data, labels: pd.Index) -> list[Data]:
    """By their labels, or by ``attrs["adjusted"]``, which is True or lists companies."""
    marked = getattr(prices, "attrs", {}).get("adjusted") or ()
    listed = set(marked if isinstance(marked, Collection) else labels)
    return [name for name in labels.tolist() if name in listed or _ADJUSTED.search(str(name))]


def _warn_of_two_companies(tables: Mapping[str, pd.DataFrame]) -> None:
    """Lone columns are matched whatever their labels, as these often name only the contents.

    A label that several items of the accounts share does name a company, and so does a ticker.
    """
    if "prices" not in tables or any(table.shape[1] > 1 for table in tables.values()):
        return
    priced, *others = (str(table.columns[0]) for table in tables.values())
    shared = len(others) > 1 and len(set(others)) == 1 and names_a_company(others[0])
    ticker = priced.isupper() and names_a_company(priced)
    if shared and ticker and priced not in others[0].upper() and others[0].upper() not in priced:
        warn(
            f"The prices are labelled {listing([priced])}, and the accounts {listing(others[:1])}. "
            "They are taken as one company's. If that is right, give them the same name."
        )


def _unpack(data: Data, items: Mapping[str, Data]) -> tuple[dict[str, Data], dict[str, list[Data]]]:
    """A MarketData's tables, with the traded prices where it has them, and who has each mark."""
    facts = provenance(data)
    own = {"dividends": facts.paid, "book_values": data.book_values, "earnings": data.earnings}
    for name, table in own.items():
        if table is None:
            own[name] = items[name]
        elif items[name] is not None:
            raise InputError(f"The MarketData carries its own {name}. Leave out {name}=.")
    prices, traded = data.prices, data.traded_prices
    taken = []
    if traded is not None:
        # Prices that were read as traded stand, so that a user's change to them is not lost.
        own_prices = prices.columns if prices is not None and facts.files else []
        kept = set(own_prices) - facts.adjusted
        taken = [name for name in traded.columns[traded.count() > 0] if name not in kept]
    both = [name for name in taken if name in facts.adjusted and name in prices]
    payers = [name for name in both if _drifts(prices[name] / traded[name])]
    if taken:
        others = None if prices is None else prices.drop(columns=taken, errors="ignore")
        order = taken if prices is None else prices.columns.union(taken, sort=False)
        prices = pd.concat([traded[taken], others], axis=1, sort=True)[order]
    marks = {"adjusted": list(facts.adjusted - set(taken)), "shows_dividends": payers}
    return {"prices": prices, **own}, marks


def _drifts(ratio: pd.Series) -> bool:
    """Whether the adjusted close has gained on the traded one in its last year."""
    ratio = ratio.dropna()
    if ratio.empty or not dates.is_dated(ratio.index):
        return False
    days = whole_days(ratio.index)
    return bool(ratio.iloc[-1] > 1.005 * ratio[days >= days[-1] - YEAR - 7].iloc[0])


def _dated(data: Data, name: str) -> pd.DataFrame:
    if isinstance(data, Mapping) and all(map(np.isscalar, data.values())):
        data = pd.Series(data)
    if is_labelled(data) and data.empty and name != "prices":
        return pd.DataFrame()
    table = None if isinstance(data, int | float | np.number) else _as_table(data, name)
    if table is None or not (dates.is_dated(table.index) or dates.looks_like_years(table.index)):
        raise InputError(
            f"{name} must be indexed by date, with a column for each company, so that prices and "
            'statements can be matched. One value is pandas.Series({"2024-12-31": 171.0}).'
        )
    if name == "prices" and (np.diff(whole_days(table.index)) == 0).any():
        raise InputError("prices has several rows for one day. Keep each day's last price.")
    return table


def _as_table(data: Data, name: str) -> pd.DataFrame:
    """As ``as_table``, without copying a clean table: for a whole market that is half the work."""
    frame = as_frame(data, name)
    index, values = frame.index, frame.to_numpy()
    ordered = dates.is_dated(index) and index.is_monotonic_increasing and index.is_unique
    clean = ordered and not index.hasnans and values.dtype == float and not np.isinf(values).any()
    return frame if clean else as_table(frame, name)


def _names(labels: list[pd.Index], known: list[pd.Index]) -> pd.Index:
    """The companies, from the tables' columns or else from the other arguments."""
    if any(len(each) > 1 for each in labels):
        several = [each for each in labels if len(each) > 1 or names_a_company(each[0])]
        return several[0].append(several[1:]).unique().rename(None)
    if not labels and known and len(known[0]) > 1:
        return known[0].rename(None)
    lone = [each[0] for each in labels[:1] + known if len(each) == 1]
    own = [each[0] for each in labels[:1] if each[0] != "y"]
    return pd.Index([*filter(names_a_company, lone), *own, "company"][:1])


def _on_columns(table: pd.DataFrame, names: pd.Index, name: str) -> pd.DataFrame:
    if len(names) == table.shape[1] == 1:
        return table.set_axis(names, axis=1)
    if table.columns.equals(names):
        return table
    absent, others = names.difference(table.columns), table.columns.difference(names)
    if len(absent) == len(names):
        raise InputError(
            f"{name} is for {listing(table.columns)}, and the other data are for {listing(names)}. "
            "Companies are matched by name, so give their columns the same names."
        )
    if len(absent) and len(others):
        warn(
            f"{name} has no column for {listing(absent)}, and has some for {listing(others)}. "
            "If these are the same companies, give them the same names."
        )
    return table.reindex(columns=names)


def _refuse_daily_flows(flows: Timeline, names: pd.Index, name: str) -> None:
    """A flow that was filled forward over a table of daily prices would count every day."""
    paid = flows.where(flows.values != 0)
    repeats = paid.where(paid.spacing() < 10).count(len(names))
    daily = repeats > np.maximum(paid.count(len(names)) / 2, 8)
    if daily.any():
        raise InputError(
            f"{name} of {listing(names[daily])} has a value every day or week. Give each "
            "period's amount once, at the period's end, and do not fill it forward."
        )
