"""The listed peers: their multiples and their share-price index, by day."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_positive
from rrr_sm.inputs.tables import as_table, is_labelled, refuse_unless_positive
from rrr_sm.private.known import years_as_periods
from rrr_sm.private.multiples.data.calendar import NOTHING, SLACK, YEAR, Calendar, Dated, latest
from rrr_sm.private.multiples.data.tables import labelled

if TYPE_CHECKING:
    from rrr_sm.private.multiples.dynamics import ValuationDynamics

#: Each multiple, and the range outside which it is more likely something else.
MULTIPLES = {
    "price_to_book": (0.1, 50),
    "price_to_earnings": (1, 200),
    "price_to_sales": (0.02, 50),
}


def read_multiples(data: Data, companies: list[Any]) -> Any:
    """A dict of numbers or a table by date; or a dict of those by company; or None."""
    if isinstance(data, pd.Series):
        data = data.to_frame() if data.name in MULTIPLES else data.to_dict()
    if data is None:
        return None
    if not isinstance(data, Mapping | pd.DataFrame):
        raise InputError(
            'multiples must be a dict such as {"price_to_earnings": 12}, a DataFrame of them by '
            f"date, or what peer_multiples gives; not a {type(data).__name__}."
        )
    names = list(data.keys())
    if isinstance(data, Mapping) and names and set(names) == set(companies):
        return {company: read_multiples(data[company], []) for company in companies}
    if not set(names) <= MULTIPLES.keys():
        by_company = ", or every company" if len(companies) > 1 else ""
        raise InputError(f"multiples has {names}. Name any of {list(MULTIPLES)}{by_company}.")
    if isinstance(data, Mapping):
        data = {name: value for name, value in data.items() if value is not None}
        if not any(isinstance(each, Mapping) or np.ndim(each) for each in data.values()):
            numbers = {k: check_positive(v, k) for k, v in data.items() if not pd.isna(v)}
            check_multiples(numbers)
            return numbers or None
    table = as_table(labelled(data, "multiples"), "multiples")
    refuse_unless_positive(table, "multiples")
    columns = dict(zip(table.columns, table.to_numpy().T, strict=True))
    typical = {k: float(np.median(v[v > 0])) for k, v in columns.items() if (v > 0).any()}
    check_multiples(typical)
    return table if typical and len(table) > 1 else typical or None


def is_by_company(multiples: Any) -> bool:
    """Whether what ``read_multiples`` gave is a dict by company."""
    return isinstance(multiples, dict) and not multiples.keys() <= MULTIPLES.keys()


def check_multiples(typical: Mapping[str, float]) -> None:
    """Warn of a multiple that no group of listed companies has."""
    for name, value in typical.items():
        low, high = MULTIPLES[name]
        if not low <= value <= high:
            warn(
                f"The peers' {name} is {value:.3g}, and is seldom outside {low} to {high}. Give "
                "the value of equity over the figure, with both in one unit, and both in total or "
                "both per share."
            )


def read_index(data: Data) -> pd.DataFrame | None:
    """A table of one column, or None."""
    data = labelled(data, "index")
    if data is None:
        return None
    table = as_table(data, "index") if is_labelled(data) else None
    if table is None or table.shape[1] != 1:
        raise InputError("index must be one Series by date: the level of the peers' share prices.")
    problem = "index, which is a level and not a return"
    refuse_unless_positive(table, problem)
    return table


def _levels(table: pd.DataFrame, calendar: Calendar, name: str) -> dict[str, Dated]:
    """Each column's logs, by the day from which they hold. A period's hold from early in it."""
    index = years_as_periods(table.index)
    if isinstance(index, pd.PeriodIndex) and calendar.is_dated:
        starts = dates.day_numbers(index.to_timestamp())
        days = np.minimum(starts + SLACK, dates.day_numbers(index))
    else:
        days = calendar.days(table.index, name)
    columns = zip(table.columns, np.log(table.to_numpy().T), strict=True)
    found = {key: Dated(days[~np.isnan(logs)], logs[~np.isnan(logs)]) for key, logs in columns}
    return {key: series for key, series in found.items() if len(series.days)}


@dataclass(frozen=True)
class Market:
    """Logs of the multiples that were given, and of the index."""

    multiples: Mapping[str, Dated]
    index: Dated
    #: The three multiples of listed companies in general, and the yearly growth of book value.
    typical: Array
    drift: float

    @classmethod
    def of(
        cls,
        multiples: Any,
        index: Any,
        company: Any,
        calendar: Calendar,
        dynamics: ValuationDynamics,
    ) -> Market:
        """One company's, from what ``read_multiples`` and ``read_index`` gave."""
        if is_by_company(multiples):
            multiples = multiples[company]
        if (
            isinstance(multiples, pd.DataFrame)
            and not calendar.is_dated
            and len(calendar.statements) == 1
        ):
            multiples = multiples.ffill().iloc[-1].dropna().to_dict()  # a lone statement is today's
        if isinstance(multiples, pd.DataFrame):
            given = _levels(multiples, calendar, "multiples")
        else:
            given = {k: Dated(np.zeros(1), np.log([v])) for k, v in (multiples or {}).items()}
        prices = {} if index is None else _levels(index, calendar, "index")
        typical = np.array([getattr(dynamics, name) for name in MULTIPLES])
        return cls(given, next(iter(prices.values()), NOTHING), typical, dynamics.drift)

    def at(self, days: Array) -> Array:
        """Days × the three multiples. One not given is ``typical``, in proportion to the others."""
        excess, given = np.zeros((len(days), 3)), np.zeros(3, bool)
        for column, name in enumerate(MULTIPLES):
            if name in self.multiples:
                known, logs = self.multiples[name]
                excess[:, column] = logs[latest(known, days).clip(0)] - np.log(self.typical[column])
                given[column] = True
        if given.any() and not given.all():
            excess[:, ~given] = excess[:, given].mean(axis=1, keepdims=True)
        return np.asarray(self.typical * np.exp(excess))

    def trend(self, days: Array) -> Array:
        """The log value of a company that moves with its peers, from an arbitrary level.

        It follows the index. Away from the index's dates, it follows the peers' price to book,
        with book value growing at ``drift``.
        """

        def by_book(days: Array) -> Array:
            return np.asarray(np.log(self.at(days)[:, 0]) + self.drift * days / YEAR)

        if not len(self.index.days):
            return by_book(days)
        rows = latest(self.index.days, days).clip(0)
        return np.asarray(self.index.values[rows] + by_book(days) - by_book(self.index.days[rows]))
