"""Which liability belongs to which company, in each layout that ``wacc`` takes."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.finance.schedule import holds_dates
from rrr_sm.inputs.broadcasting import conform, find, listing, positions
from rrr_sm.inputs.tables import is_labelled


def arrange_debt(
    value: Data, rate: Data, companies: Data, one_company: bool
) -> tuple[Array, Array, Data]:
    """Lay the debt out as companies by liabilities.

    ``companies`` has the shape and labels of the arguments that go by company. The result is
    the values, the place of each one's rate in the flattened ``rate``, and the row numbers under
    their companies' labels. A single row that serves every company is an unlabelled 0.
    """
    if np.ndim(value) > 2 or np.ndim(rate) > max(np.ndim(value), 1):
        raise InputError(
            f"debt_value has shape {np.shape(value)} and cost_of_debt {np.shape(rate)}. Give "
            "debt_value as companies by liabilities, with no more than one cost for each value."
        )
    names = companies.index if is_labelled(companies) else pd.Index([])
    if np.ndim(value) == 0:
        # One company's bond need not carry the company's name.
        shared = np.size(rate) == 1 and np.shape(companies) == (1,)
        owners = np.zeros((), int) if shared else positions(rate)
        places = np.reshape(np.asarray(owners), (-1, 1))
        return np.full(places.shape, value), places, owners

    if is_labelled(rate) and not is_labelled(value):
        value = _borrow_labels(value, rate, pd.Index([]) if one_company else names)
    places = conform(positions(rate), "cost_of_debt", value, "debt_value")
    if value.ndim == 2:
        return _from_table(value, places, names)
    level = _company_level(value, names)
    if one_company and level is None:
        _warn_if_dated(value)
        return np.asarray(value)[None], places[None], np.zeros((), int)
    if is_labelled(value) and value.index.nlevels > names.nlevels:
        return _from_long(value, places, level or 0, names.nlevels)
    return np.asarray(value)[:, None], places[:, None], positions(value)


def _borrow_labels(value: Array, rate: Data, names: pd.Index) -> pd.Series:
    """Label bare values like the companies, so that labelled rates are still matched by label."""
    labels = names if len(names) else rate.index
    if value.shape != (len(labels),):
        raise InputError(
            f"cost_of_debt has labels, but debt_value has none, and its shape {value.shape} is "
            f"not one value for each of {listing(labels)}. Give debt_value as a Series or a "
            "DataFrame."
        )
    return pd.Series(value, labels)


def _company_level(value: Data, names: pd.Index) -> int | None:
    """The first level of a Series' index in which one of the companies is named."""
    levels = range(value.index.nlevels) if is_labelled(value) else ()
    return next((level for level in levels if set(names) & set(value.index.unique(level))), None)


def _from_table(value: Data, places: Array, names: pd.Index) -> tuple[Array, Array, Data]:
    if not is_labelled(value):
        return value, places, np.arange(len(value))
    if find(value.index, names) is None and find(value.columns, names) is not None:
        value, places = value.T, places.T
    _warn_if_dated(value)
    return value.to_numpy(), places, positions(value.iloc[:, 0])


def _from_long(
    value: pd.Series, places: Array, first_level: int, n_levels: int
) -> tuple[Array, Array, Data]:
    """Spread a row for each company and liability into a table, padded with debts of zero."""
    _warn_if_dated(value.droplevel(kept := list(range(first_level, first_level + n_levels))))
    owners = value.index.droplevel([i for i in range(value.index.nlevels) if i not in kept])
    names = owners.unique()
    rows = names.get_indexer(owners)
    columns = pd.Series(rows).groupby(rows).cumcount().to_numpy()
    values = np.zeros((len(names), columns.max() + 1))
    padded_places = np.zeros(values.shape, int)
    values[rows, columns], padded_places[rows, columns] = value, places
    return values, padded_places, pd.Series(np.arange(len(names)), names)


def _warn_if_dated(value: Data) -> None:
    if is_labelled(value) and np.shape(value)[-1] > 1 and holds_dates(value.axes[-1]):
        warn(
            "debt_value is labelled by dates, and its entries were added up as separate "
            "liabilities. If it is a history, pass one date's values, or give equity_value for "
            "the same dates. If the dates are maturities, name the liabilities instead."
        )
