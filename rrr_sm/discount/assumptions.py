"""The yield, beta and the other assumptions: checked, and matched with the companies."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.discount.timeline import YEAR, pick, whole_days
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_count
from rrr_sm.inputs.broadcasting import conform, listing
from rrr_sm.inputs.quantities import check_numbers, refuse_where
from rrr_sm.inputs.tables import as_table, is_labelled

_DECIMAL = "Give a decimal, not a percentage"
#: The open range in which each assumption must lie, and what to say if it does not.
_RANGES = {
    "riskless": (-0.05, 1, f"{_DECIMAL}: 0.042 is a yield of 4.2%."),
    "past_riskless": (-0.05, 0.5, f"{_DECIMAL}: 0.042 is a yield of 4.2%."),
    "beta": (-5, 10, "Give a beta such as 1.2, or the table of market_beta."),
    "premium": (-1e-12, 0.5, f"{_DECIMAL}, of zero or more: 0.05 is 5%."),
    "extra_premium": (-0.25, 0.5, f"{_DECIMAL}: 0.02 is 2%."),
    "long_run_roe": (0, 1, f"{_DECIMAL}, above zero: 0.15 is 15%."),
}
ASSUMPTIONS = (*_RANGES, "fade_years")
_MOST_FADE_YEARS = 100
#: The words of a lone column's name, when it is named after its contents and not after a company.
_CONTENTS = re.compile(
    r"([\W\d_]|[xy]\b|y(?=\d)|adj(usted)?|book|clos(e|ing)|company|dividends?|earnings|equity|last"
    r"|log|market|per|prc|prices?|px|returns?|shares?|stock|total|values?)*",
    re.IGNORECASE,
)


def check_assumption(value: Data, name: str) -> Data:
    """``value`` as floats within the range of the assumption ``name``. NaN does not pass."""
    low, high, remedy = _RANGES[name]
    value = check_numbers(value, name)
    refuse_where(~((value > low) & (value < high)), value, name, remedy)
    return value


def check_fade_years(value: Any) -> int:
    """A whole number of years, from one to a hundred."""
    if check_count(value, "fade_years", 1) > _MOST_FADE_YEARS:
        raise InputError(f"fade_years is {value}. Give {_MOST_FADE_YEARS} years or fewer.")
    return int(value)


def names_a_company(label: Any) -> bool:
    """Whether a lone column's label is a company's name, and not a word such as "Close"."""
    text = str(label)
    return label not in (None, 0) and (text.isdigit() or not _CONTENTS.fullmatch(text))


def match_companies(labels: pd.Index, companies: pd.Index, name: str) -> Array:
    """Where each company stands in ``labels``, or -1. At least one must be there."""
    if not labels.is_unique:
        twice = listing(labels[labels.duplicated()].unique())
        raise InputError(f"{name} has {twice} more than once. Keep one entry for each company.")
    rows: Array = labels.get_indexer(companies)
    if len(labels) == len(companies) == 1 and not all(map(names_a_company, [*labels, *companies])):
        return np.zeros(1, int)
    if (rows < 0).all():
        raise InputError(
            f"{name} is for {listing(labels)}, and the other data are for {listing(companies)}. "
            "Companies are matched by name, so give them the same names."
        )
    return rows


def beta_estimates(beta: Data) -> Data:
    """The estimates of ``market_beta``'s table or of one of its rows. Other betas pass through."""
    if not (is_labelled(beta) and "estimate" in beta.axes[-1]):
        return beta
    if "kind" in beta.attrs:
        raise InputError("beta is a table of rates of return. Give the table of market_beta.")
    return beta["estimate"]


def beta_regressions(beta: Data, companies: pd.Index) -> pd.DataFrame:
    """What ``market_beta``'s table says of each company's regression. Other betas give NaN."""
    names = {"raw": "raw_beta", "std_err": "beta_error", "nobs": "beta_returns"}
    if not (isinstance(beta, pd.DataFrame) and set(names) <= set(beta.columns)):
        return pd.DataFrame(np.nan, companies, list(names.values()))
    rows = match_companies(beta.index, companies, "beta")
    return pd.DataFrame(
        {new: pick(beta[old].to_numpy(), rows) for old, new in names.items()}, companies
    )


def by_company(value: Data, name: str, companies: pd.Index) -> Array:
    """An assumption as one number for each company. A company without a beta gets 1."""
    if name == "beta":
        value = beta_estimates(value)
    if isinstance(value, Mapping | pd.Series):
        value = check_numbers(value, name)
        if dates.is_dated(value.index):
            raise InputError(f"{name} is indexed by date. Give a number, or one for each company.")
        rows = match_companies(value.index, companies, name)
        value = pd.Series(pick(value.to_numpy(), rows), companies)
        if name == "beta" and value.hasnans and value.count():
            absent = listing(companies[value.isna()])
            warn(f"beta has no value for {absent}, so 1 is used. Give every company a beta.")
            value = value.fillna(1.0)
    template = pd.Series(0.0, companies)
    return conform(check_assumption(value, name), name, template, "the companies").astype(float)


@dataclass(frozen=True)
class Yields:
    """The riskless yield through time. A constant one has no days."""

    days: Array
    values: Array

    @classmethod
    def of(cls, riskless: Data) -> Yields:
        """From a number, or a Series by date."""
        if not isinstance(riskless, pd.Series | pd.DataFrame | Mapping):
            value = check_assumption(riskless, "riskless")
            if value.ndim == 0:
                return cls(np.empty(0, np.int64), value.reshape(1))
        else:
            table = as_table(
                pd.Series(riskless) if isinstance(riskless, Mapping) else riskless, "riskless"
            ).dropna()
            index = table.index
            if table.shape[1] == 1 and (dates.is_dated(index) or dates.looks_like_years(index)):
                values = check_assumption(table.iloc[:, 0], "riskless")
                return cls(whole_days(index), values.to_numpy())
        raise InputError("riskless must be one number, or one Series of yields indexed by date.")

    @property
    def is_constant(self) -> bool:
        """Whether one number stands for every date."""
        return not len(self.days)

    def rows(self, days: Array) -> Array:
        """The last row up to each day, or -1. NaN, for no price, gives the last row."""
        if self.is_constant:
            return np.zeros(len(days), int)
        return np.asarray(np.searchsorted(self.days, days, side="right") - 1)

    def at(self, days: Array) -> Array:
        """The yield that was known on each day."""
        return pick(self.values, self.rows(days))

    def mean(self, first: float, last: float) -> float:
        """The mean over a span of days, or NaN unless the yields cover it to within a year."""
        if self.is_constant or not self.days[0] - YEAR <= first <= last <= self.days[-1] + YEAR:
            return np.nan
        start, end = np.searchsorted(self.days, [first, last], side="right")
        rows = slice(min(start, max(end - 1, 0)), max(end, 1))
        # Each yield counts for the time around it, so that a switch to daily rows adds no weight.
        weights = np.gradient(self.days)[rows] if len(self.days) > 1 else None
        return float(np.average(self.values[rows], weights=weights))
