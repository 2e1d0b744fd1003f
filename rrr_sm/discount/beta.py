"""Betas: measured against a market, and carried from one level of debt to another."""

from __future__ import annotations

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from rrr_sm.base.rates import RATE_COLUMNS, critical_value
from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, TableLike
from rrr_sm.discount.assumptions import Yields, beta_estimates
from rrr_sm.discount.timeline import YEAR, pick, whole_days
from rrr_sm.inputs import dates
from rrr_sm.inputs.alignment import align
from rrr_sm.inputs.arguments import check_positive
from rrr_sm.inputs.broadcasting import broadcast, like, listing
from rrr_sm.inputs.quantities import check_numbers, describe, refuse_where
from rrr_sm.inputs.tables import as_table, label_like

#: The variance of betas around 1, before a company's own returns are seen.
PRIOR_VARIANCE = 0.25
_FEWEST_RETURNS = 3


def market_beta(
    returns: TableLike,
    market: TableLike,
    riskless: float | pd.Series = 0,
    *,
    years: float | None = None,
) -> pd.DataFrame:
    """Each company's beta against a market index, shrunk toward 1.

    The raw beta is the OLS slope of the company's simple excess return on the market's. The
    estimate moves it toward 1, the more so the less precise it is, by a normal prior with a
    variance of 0.25 (Vasicek, 1973).

    Parameters
    ----------
    returns : Series, DataFrame or array
        Log returns, as ``log_returns`` gives them, with a column for each company. Companies may
        start and end on different dates.
    market : Series, DataFrame or array
        The log returns of one index. Rows are matched by label. If one side is more frequent, its
        returns are added up over the other's periods.
    riskless : float or Series, default 0
        The riskless yield per year, as a decimal: a number, or a Series by date. A constant
        yield does not change a beta.
    years : float, optional
        Use only each company's last so many years. By default, all its returns.

    Returns
    -------
    DataFrame
        Companies by ``estimate``, its ``std_err``, the ``lower`` and ``upper`` ends of its 95%
        interval, the ``raw`` slope, and ``nobs``, the number of returns. A company with fewer
        than three returns has NaN.

    Examples
    --------
    >>> import rrr_sm
    >>> returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
    >>> market = rrr_sm.log_returns(rrr_sm.datasets.market_index())
    >>> rrr_sm.market_beta(returns, market)[["estimate", "raw", "nobs"]].round(2)
         estimate   raw  nobs
    JNJ      0.47  0.46   127
    PEP      0.71  0.70   127
    JPM      1.75  1.82   127
    """
    table, index = as_table(returns, "returns"), label_like(market, "market", returns)
    if index.shape[1] > 1:
        raise InputError(f"market has the columns {listing(index.columns)}. Give only one.")
    _refuse_unless_log_returns(table, "returns")
    _refuse_unless_log_returns(index, "market")
    table, index = _at_one_frequency(table, index)
    safe = _riskless_returns(riskless, table.index)
    x = np.expm1(_on_same_periods(index, table.index)) - safe
    span = None if years is None else _rows_in(check_positive(years, "years"), table.index)
    fits = [_regress(np.expm1(y) - safe, x, span) for y in table.to_numpy().T]
    raw, error, nobs = np.array(fits).T
    if np.isnan(raw).any():
        problem = (
            f"There is no beta for {listing(table.columns[np.isnan(raw)])}: it needs at least "
            f"{_FEWEST_RETURNS} returns on dates when the market has one too, and the market's "
            "must vary. Give more rows."
        )
        if np.isnan(raw).all():
            raise InputError(problem)
        warn(problem)
    weight = PRIOR_VARIANCE / (PRIOR_VARIANCE + error**2)
    estimate, std_err = 1 + weight * (raw - 1), error * np.sqrt(weight)
    margin = critical_value(0.05) * std_err
    values = np.column_stack([estimate, std_err, estimate - margin, estimate + margin])
    return pd.DataFrame(values, table.columns, RATE_COLUMNS).assign(raw=raw, nobs=nobs.astype(int))


def _refuse_unless_log_returns(table: pd.DataFrame, name: str) -> None:
    # The median, so that one wild return does not count.
    per_year = dates.infer_periods_per_year(table.index) or 12
    large = (table.abs().median() * np.sqrt(per_year) > 1.5) & (table.count() >= 8)
    large |= table.abs().max() > 20
    if large.any():
        problem = (
            f"{name} of {listing(table.columns[large])} looks like prices, or returns in percent, "
            "and not like log returns in decimals. Use rrr_sm.log_returns, or divide by 100."
        )
        if 2 * large.sum() > len(large) or (table.abs() > 20).any(axis=None):
            raise InputError(problem)
        warn(problem)


def _riskless_returns(riskless: float | pd.Series, index: pd.Index) -> Array | float:
    yields = Yields.of(riskless)
    if yields.is_constant:
        return 0.0
    per_year = dates.rows_per_year(index)
    if per_year is None:
        raise InputError("A Series as riskless needs returns at regular dates. Or give a number.")
    return np.asarray((1 + yields.at(whole_days(index))) ** (1 / per_year) - 1)


def _at_one_frequency(one: pd.DataFrame, other: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables of log returns over the periods of the less frequent one."""
    first, second = (dates.infer_periods_per_year(table.index) for table in (one, other))
    if first is None or second is None or first == second:
        return one, other
    if first > second:
        return _summed(one, other.index, second), other
    return one, _summed(other, one.index, first)


def _summed(returns: pd.DataFrame, index: pd.Index, per_year: float) -> pd.DataFrame:
    """Log returns over the longer periods ``index``, or NaN where they do not span a whole one."""
    own, ends = dates.closing_days(returns.index), dates.closing_days(index)
    bounds = np.searchsorted(own, ends, side="right")
    sums = np.add.reduceat(np.vstack([returns, np.zeros(returns.shape[1])]), bounds)[:-1]
    close = ends - pick(own, bounds - 1) <= max(YEAR / per_year / 8, 4)
    whole = close[:-1] & close[1:] & (np.diff(bounds) > 0) & (dates.steps_between(index) == 1)
    return pd.DataFrame(np.where(whole[:, None], sums, np.nan), index[1:], returns.columns)


def _on_same_periods(market: pd.DataFrame, index: pd.Index) -> Array:
    """The market's returns for the rows ``index``, with a warning if they cover other days."""
    both = market.index, index
    if not all(map(dates.is_dated, both)):
        return np.asarray(align(market, index, "market").to_numpy()[:, 0])
    values, days = align(market.assign(_=whole_days(market.index)), index, "market").to_numpy().T
    apart = np.nanmedian(np.abs(days - whole_days(index)))
    period = YEAR / (dates.infer_periods_per_year(index) or 1)
    starts = [isinstance(own, pd.DatetimeIndex) and dates.marks_period_starts(own) for own in both]
    if apart > period / 8 and not any(starts):
        warn(
            f"The market's returns end about {apart:.0f} days from the companies'. If the two "
            "cover different days, beta comes out too low. Take both on the same dates."
        )
    return np.asarray(values)


def _rows_in(years: float, index: pd.Index) -> Array:
    """For each row, the first row of the ``years`` that end with it."""
    if not (dates.is_dated(index) or dates.looks_like_years(index)):
        raise InputError("years needs returns that are indexed by date. Or pass only those rows.")
    days = whole_days(index)
    slack = YEAR / (dates.infer_periods_per_year(index) or 365) / 2
    return np.asarray(np.searchsorted(days, days - years * YEAR + slack, side="right"))


def _regress(y: Array, x: Array, first_rows: Array | None) -> tuple[float, float, int]:
    """The slope, its standard error, and the number of rows."""
    rows = np.flatnonzero(~np.isnan(y + x))
    if first_rows is not None and len(rows):
        rows = rows[rows >= first_rows[rows[-1]]]
    if len(rows) < _FEWEST_RETURNS or np.ptp(x[rows]) < 1e-12:
        return np.nan, np.nan, len(rows)
    fit = OLS(y[rows], np.column_stack([np.ones(len(rows)), x[rows]]), hasconst=True).fit()
    return fit.params[1], fit.bse[1], len(rows)


def relever_beta(
    beta: float | TableLike,
    debt_to_equity: float | TableLike,
    target_debt_to_equity: float | TableLike = 0,
    tax_rate: float | TableLike = 0,
) -> float | Array | pd.Series:
    """The beta that a company would have with another level of debt (Hamada, 1972).

    With the tax rate t, it is::

        beta * (1 + (1 - t) * target_debt_to_equity) / (1 + (1 - t) * debt_to_equity)

    The formula takes the debt itself to have no market risk.

    Parameters
    ----------
    beta : float, array_like, Series or DataFrame
        The betas of listed peers, or the table of ``market_beta``, whose estimates are taken.
    debt_to_equity : float, or one for each peer
        The peers' debt over their equity, both at market value: 0.5, not 50.
    target_debt_to_equity : float, or one for each peer, default 0
        The same ratio of the company to be valued. Zero gives the beta without debt.
    tax_rate : float, or one for each peer, default 0
        From 0 to 1.

    Returns
    -------
    float, ndarray or Series
        A beta for each peer. Pass their median to ``cost_of_equity``.

    Examples
    --------
    >>> import rrr_sm
    >>> round(rrr_sm.relever_beta(1.1, 0.5, target_debt_to_equity=0.2, tax_rate=0.25), 2)
    0.92
    """
    given = {
        "beta": beta_estimates(beta),
        "debt_to_equity": debt_to_equity,
        "target_debt_to_equity": target_debt_to_equity,
        "tax_rate": tax_rate,
    }
    numbers = {name: check_numbers(value, name) for name, value in given.items()}
    for name in "debt_to_equity", "target_debt_to_equity":
        ratio = numbers[name]
        refuse_where(~(ratio >= 0), ratio, name, "Give a ratio of market values, of zero or more.")
        if np.any(ratio > 15):
            warn(f"{describe(ratio > 15, ratio, name)}. If that is a percentage, divide by 100.")
    tax = numbers["tax_rate"]
    refuse_where(~((tax >= 0) & (tax <= 1)), tax, "tax_rate", "It runs from 0 to 1: 0.21 is 21%.")
    (levered, own, target, tax), template = broadcast(numbers)
    return like(template, levered * (1 + (1 - tax) * target) / (1 + (1 - tax) * own))
