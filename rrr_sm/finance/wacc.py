"""The weighted average cost of capital, with the intervals of its inputs carried through."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data, Labelled, TableLike
from rrr_sm.finance.liabilities import arrange_debt
from rrr_sm.inputs.broadcasting import broadcast, like, positions
from rrr_sm.inputs.quantities import (
    check_amounts,
    check_numbers,
    check_rates,
    check_same_basis,
    describe,
    is_estimate_table,
    missing_from,
    provenance,
    refuse_where,
    report_unknown,
    warn_if_kind_is_lost,
)
from rrr_sm.inputs.tables import is_labelled

_INDEPENDENCE = "The errors in the cost of equity and the cost of debt are taken as independent."


@dataclass(frozen=True)
class _Cost:
    """A cost of capital. ``errors`` has a row for each element of the flattened ``rate``."""

    rate: Data
    #: The standard error, and the distances from the estimate to the interval's two ends.
    errors: Array
    is_table: bool


def wacc(
    equity_value: TableLike,
    cost_of_equity: TableLike,
    debt_value: TableLike,
    cost_of_debt: TableLike,
    tax_rate: TableLike = 0,
) -> float | Array | Labelled:
    """The weighted average cost of capital of one company or many.

    With equity E at cost k, liabilities D[j] at costs r[j] and tax rate t, it is::

        (E * k + (1 - t) * sum(D[j] * r[j])) / (E + sum(D[j]))

    Parameters
    ----------
    equity_value : float or array_like
        The market value of equity: a number, or one for each company.
    cost_of_equity : float, array_like or DataFrame
        A decimal rate, one for each company, or a ``required_return()`` table, such as that of
        :func:`rrr_sm.cost_of_equity`. Log rates are refused.
    debt_value : float or array_like
        The market value of debt. For one company, a number or one for each liability. For
        many, one for each company, a table of companies by liabilities, or a Series indexed by
        company and liability.
    cost_of_debt : float, array_like or DataFrame
        The market rate before tax, for the same period as the cost of equity: a number, one for
        each company, one for each liability, one for each element of ``debt_value``, or a
        ``required_return()`` table with a row for each company or liability.
    tax_rate : float or array_like, default 0
        From 0 to 1: a number, or one for each company.

    Returns
    -------
    float, ndarray, Series or DataFrame
        A number for each company. If either cost is a table, a table of companies by
        ``estimate``, ``std_err``, ``lower`` and ``upper``, with the costs' ``attrs``.

    Notes
    -----
    The values and the tax rate count as known. With one table, the interval is the formula
    above at the ends of that table's interval. With two, the errors of equity and debt are
    taken as independent, which ``attrs["note"]`` records: the weighted standard errors add in
    squares, as do the distances to each end. The liabilities of one company share its credit
    risk, so their errors are taken to move together. Two tables must agree in kind, period,
    level and horizon. A table whose ``attrs`` no longer hold its kind, as after ``pandas.concat``
    of different models' tables, is used with a warning.

    Examples
    --------
    >>> from rrr_sm import wacc
    >>> round(wacc(600, 0.10, 400, 0.05, tax_rate=0.25), 6)
    0.075
    """
    costs = {"cost_of_equity": cost_of_equity, "cost_of_debt": cost_of_debt}
    equity_cost, debt_cost = (_read_cost(cost, name) for name, cost in costs.items())
    _check_basis(costs, both_tables=equity_cost.is_table and debt_cost.is_table)
    if equity_cost.is_table and (negative := equity_cost.rate < 0).any():
        warn(
            f"{describe(negative, equity_cost.rate, 'cost_of_equity')}. No shareholder requires a "
            "loss. If that is an average of past returns, use rrr_sm.cost_of_equity instead."
        )
    by_company = {
        "equity_value": check_amounts(equity_value, "equity_value"),
        "cost_of_equity": positions(equity_cost.rate),
        "tax_rate": _read_tax(tax_rate),
    }
    for name, value in by_company.items():
        if np.ndim(value) > 1:
            raise InputError(
                f"{name} has shape {np.shape(value)}. Give a number or one for each company; "
                "for a table of dates by companies, pick a date or use `.stack()`."
            )
    debt_value = check_amounts(debt_value, "debt_value")
    companies = broadcast(by_company)[1]
    one_company = np.ndim(by_company["equity_value"]) == 0 and np.size(companies) == 1
    debt, debt_places, owners = arrange_debt(debt_value, debt_cost.rate, companies, one_company)
    owners_name = "debt_value" if np.ndim(debt_value) else "cost_of_debt"
    (equity, places, tax, rows), template = broadcast(by_company | {owners_name: owners})
    debt, debt_places = debt[rows], debt_places[rows]

    total = equity + debt.sum(axis=-1)
    refuse_where(
        total == 0, like(template, total), "equity_value + debt_value", "Give their market values."
    )
    equity_part = _weigh(equity / total, equity_cost, places)
    debt_part = _weigh(debt * ((1 - tax) / total)[..., None], debt_cost, debt_places).sum(axis=-2)
    estimate = equity_part[..., 0] + debt_part[..., 0]
    given = {"debt_value": debt, "cost_of_equity": equity_cost.rate, "cost_of_debt": debt_cost.rate}
    report_unknown(np.isnan(estimate), template, "WACC", missing_from(by_company | given))
    if not (equity_cost.is_table or debt_cost.is_table):
        result = like(template, estimate)
        return result.rename("wacc") if is_labelled(result) else result
    table = _table(estimate, np.hypot(equity_part[..., 1:], debt_part[..., 1:]), template)
    for cost in costs.values():
        if is_estimate_table(cost):
            table.attrs.update(provenance(cost))
    if equity_cost.is_table and debt_cost.is_table:
        table.attrs["note"] = _INDEPENDENCE
    return table


def _read_cost(cost: Data, name: str) -> _Cost:
    if not is_estimate_table(cost):
        rate = check_rates(cost, name)
        return _Cost(rate, np.zeros((np.size(rate), 3)), is_table=False)
    warn_if_kind_is_lost(cost, name)
    table = cost.to_frame().T if isinstance(cost, pd.Series) else cost
    table = table.reindex(columns=["estimate", "std_err", "lower", "upper"])
    table.attrs = provenance(cost)
    rate = check_rates(table["estimate"].rename(None), name)
    std_err, lower, upper = (
        check_numbers(table[c], name, infinite=True) for c in table.columns[1:]
    )
    errors = np.column_stack([std_err, rate - lower, upper - rate])
    refuse_where(
        (errors < 0).any(axis=1),
        rate,
        name,
        "Its row needs lower <= estimate <= upper, and a std_err of zero or more.",
    )
    return _Cost(rate, errors, is_table=True)


def _check_basis(costs: dict[str, Data], *, both_tables: bool) -> None:
    keys = ("kind", "period", "horizon")
    check_same_basis(costs, (*keys, "level") if both_tables else keys)
    periods = {name: provenance(cost).get("period") for name, cost in costs.items()}
    for name, other in permutations(costs):
        if (period := periods[name]) not in (None, "year") and periods[other] is None:
            warn(
                f"{name} is a rate per {period}, so {other} was also taken as a rate per "
                f"{period}. If it is annual, use required_return(annualize=True)."
            )


def _read_tax(tax_rate: Data) -> Data:
    tax = check_numbers(tax_rate, "tax_rate")
    refuse_where((tax < 0) | (tax > 1), tax, "tax_rate", "It runs from 0 to 1: 0.21 is 21%.")
    return tax


def _weigh(weights: Array, cost: _Cost, places: Array) -> Array:
    """The rates at ``places`` and their errors, times the weights, along a new last axis."""
    parts = np.column_stack([np.ravel(cost.rate), cost.errors])[places]
    weights = weights[..., None]
    # Capital that the company does not have needs no cost.
    return weights * np.where(weights == 0, 0.0, parts)


def _table(estimate: Array, errors: Array, template: Data) -> pd.DataFrame:
    std_err, below, above = np.atleast_2d(errors).T
    return pd.DataFrame(
        {
            "estimate": np.atleast_1d(estimate),
            "std_err": std_err,
            "lower": estimate - below,
            "upper": estimate + above,
        },
        index=template.index if is_labelled(template) else None if estimate.ndim else ["wacc"],
    )
