"""The market value, average interest rate and payments of a company's liabilities."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data, Labelled, TableLike
from rrr_sm.finance.schedule import timelines
from rrr_sm.inputs.broadcasting import broadcast, like, listing
from rrr_sm.inputs.quantities import (
    check_amounts,
    check_numbers,
    check_rates,
    describe,
    missing_from,
    refuse_where,
    report_unknown,
)
from rrr_sm.inputs.tables import is_labelled


def market_value_of_debt(
    principal: TableLike, coupon_rate: TableLike, market_rate: TableLike, maturity: TableLike = 1
) -> float | Array | Labelled:
    """The present value of debt that pays a coupon each period and its principal at maturity.

    With principal L, coupon rate c, market rate y and n periods to go, the value is::

        L * (c * (1 - (1 + y)**-n) / y + (1 + y)**-n)

    Each argument is a number, an array, a dict, a Series or a DataFrame. They are combined
    element by element: by label where they have labels, and by NumPy's rules otherwise.

    Parameters
    ----------
    principal : float or array_like
        The amount outstanding.
    coupon_rate : float or array_like
        The contractual interest per period, as a decimal.
    market_rate : float or array_like
        The yield per period that lenders now require. It may be zero or negative.
    maturity : float or array_like, default 1
        The number of periods until repayment. ``numpy.inf`` is a perpetuity. A fraction gives
        the value between two coupons, without the interest accrued.

    Returns
    -------
    float, ndarray, Series or DataFrame
        The values, with the labels of the arguments.

    Notes
    -----
    ``maturity=1`` gives L (1 + c) / (1 + y), as in Gankhuu (2023), section 2.

    Examples
    --------
    >>> from rrr_sm import market_value_of_debt
    >>> round(market_value_of_debt(100, 0.05, 0.08, maturity=10), 4)
    79.8698
    """
    arguments = {
        "principal": check_amounts(principal, "principal"),
        "coupon_rate": check_rates(coupon_rate, "coupon_rate"),
        "market_rate": check_rates(market_rate, "market_rate"),
        "maturity": _periods_to_go(maturity),
    }
    (owed, coupon, market, periods), template = broadcast(arguments)
    with np.errstate(all="ignore"):
        log_discount = -periods * np.log1p(market)
        annuity = np.where(market == 0, periods, -np.expm1(log_discount) / market)
        value = np.where(owed == 0, 0.0, owed * (coupon * annuity + np.exp(log_discount)))
    refuse_where(
        ~np.isfinite(value) & (market <= 0) & (periods > 1) & ~np.isnan(owed + coupon),
        like(template, market),
        "market_rate",
        "Debt that runs so long has no finite value at that rate. Check the rate and the maturity.",
    )
    report_unknown(np.isnan(value), template, "market value", missing_from(arguments))
    return like(template, value)


def _periods_to_go(maturity: Data) -> Data:
    maturity = check_numbers(maturity, "maturity", infinite=True)
    refuse_where(maturity < 0, maturity, "maturity", "Give the number of periods left, 0 or more.")
    like_a_year = (maturity >= 1990) & (maturity <= 2150)
    if np.asarray(like_a_year).any():
        warn(
            f"{describe(like_a_year, maturity, 'maturity')}, which looks like a calendar "
            "year. It was taken as a number of periods. Give the periods left until repayment."
        )
    return maturity


def weighted_rate(principal: TableLike, rate: TableLike) -> float | Array | Labelled:
    """The average rate of several liabilities: ``sum(principal * rate) / sum(principal)``.

    Parameters
    ----------
    principal : array_like
        The amounts, with the liabilities along the last axis: a Series' index, a DataFrame's
        columns, or the last level of either if it is a MultiIndex.
    rate : float or array_like
        Their coupon rates or market rates, as decimals, matched to ``principal`` by label.
        The rate of a liability whose principal is zero may be missing.

    Returns
    -------
    float, ndarray, Series or DataFrame
        The rates, without the axis of liabilities.

    Examples
    --------
    >>> from rrr_sm import weighted_rate
    >>> weighted_rate({"bond": 300, "loan": 100}, {"loan": 0.08, "bond": 0.04})
    0.05
    """
    arguments = {
        "principal": check_amounts(principal, "principal"),
        "rate": check_rates(rate, "rate"),
    }
    (owed, per_period), template = broadcast(arguments)
    interest = _sum_liabilities(np.where(owed == 0, 0.0, owed * per_period), template)
    total = _sum_liabilities(owed, template)
    with np.errstate(invalid="ignore"):
        average = np.asarray(interest) / np.asarray(total)
    no_debt = np.asarray(total) == 0
    for unknown, cause in (
        (no_debt, "the principal sums to zero. Leave out companies and dates without debt"),
        (np.isnan(average) & ~no_debt, missing_from(arguments)),
    ):
        report_unknown(unknown, total, "weighted rate", cause)
    return like(total, average)


def _sum_liabilities(values: Array, template: Data) -> Data:
    """Sum over the last axis or its last level. Unlike in pandas, a NaN makes its sum NaN."""
    if not is_labelled(template) or template.axes[-1].nlevels == 1:
        total = np.atleast_1d(values).sum(axis=-1)
        return pd.Series(total, template.index) if isinstance(template, pd.DataFrame) else total
    outer = template.axes[-1].droplevel(-1)
    owners = outer.unique()
    sums = np.zeros((len(owners), *values.shape[:-1]))
    np.add.at(sums, owners.get_indexer(outer), values.T)
    if isinstance(template, pd.DataFrame):
        return pd.DataFrame(sums.T, template.index, owners)
    return pd.Series(sums, owners)


def debt_payments(principal: TableLike, rate: TableLike) -> Array | Labelled:
    """What lenders were paid in each period: interest, plus repayments, less new borrowing.

    The payment dated t is ``(1 + rate[t-1]) * principal[t-1] - principal[t]``. It is to debt
    what a dividend is to a share, so ``log_returns(market_values, payments)`` gives the
    returns of traded debt.

    Parameters
    ----------
    principal : array_like
        The amount outstanding just after each date's payment, with dates along the first axis.
        Dated rows may come in any order, and may be indexed by company and date. Undated rows
        are taken as oldest first.
    rate : float or array_like
        The interest rate per period (not per year, unless the rows are years) that runs from
        each date to the next, matched to ``principal`` by label. The last date's is not used.

    Returns
    -------
    ndarray, Series or DataFrame
        The payments, shaped like ``principal``, oldest first. The first date's is NaN. A
        negative payment is money raised.

    Examples
    --------
    >>> from rrr_sm import debt_payments
    >>> debt_payments([100, 100, 60], 0.05)
    array([nan,  5., 45.])
    """
    arguments = {
        "principal": check_amounts(principal, "principal"),
        "rate": check_rates(rate, "rate"),
    }
    (owed, per_period), template = broadcast(arguments)
    lines = timelines(template) if np.ndim(arguments["principal"]) else []
    if not any(len(rows) > 1 for rows, _ in lines):
        raise InputError(
            "A payment needs the principal at two dates or more. Give a schedule with a row "
            "for each date."
        )
    before = np.concatenate([rows[:-1] for rows, _ in lines])
    after = np.concatenate([rows[1:] for rows, _ in lines])
    interest = np.where(owed == 0, 0.0, owed * per_period)
    payments = np.full(owed.shape, np.nan)
    payments[after] = interest[before] + (owed[before] - owed[after])
    unknown = np.zeros(owed.shape, bool)
    unknown[after] = np.isnan(payments[after])
    report_unknown(unknown | np.isnan(payments).all(), template, "payment", missing_from(arguments))
    if not is_labelled(template):
        return payments
    out_of_step = after[np.concatenate([steps for _, steps in lines]) != 1]
    if out_of_step.size:
        payments[out_of_step] = np.nan
        warn(
            f"The payment at {listing(template.index[out_of_step])} is NaN, because the row "
            "before it is not one period earlier. Give the schedule one row for every period."
        )
    return like(template, payments).iloc[np.concatenate([rows for rows, _ in lines])]
