"""``cost_of_equity``: from prices, accounts and assumptions to each company's figures."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, record_warnings
from rrr_sm.core.types import Array, Data, TableLike
from rrr_sm.discount import checks, formulas
from rrr_sm.discount.assumptions import (
    Yields,
    beta_estimates,
    beta_regressions,
    by_company,
    check_fade_years,
)
from rrr_sm.discount.companies import Companies, read_companies
from rrr_sm.discount.history import history_by_company, history_origin, read_history
from rrr_sm.discount.reasons import with_reasons
from rrr_sm.discount.results import CostOfEquity
from rrr_sm.discount.splits import find_splits
from rrr_sm.discount.statements import WINDOW_YEARS, Accounts
from rrr_sm.discount.summary import LISTED
from rrr_sm.discount.timeline import YEAR, Timeline, company_of, day_of, key_of, pick, whole_days
from rrr_sm.reporting.content import Origin

if TYPE_CHECKING:
    from rrr_sm.base.results import BaseResults
    from rrr_sm.io.readers import MarketData
    from rrr_sm.universe import Universe


def cost_of_equity(
    prices: TableLike | MarketData | None = None,
    dividends: TableLike | None = None,
    *,
    riskless: float | pd.Series,
    book_values: TableLike | None = None,
    earnings: TableLike | None = None,
    beta: float | TableLike = 1,
    premium: float | TableLike = 0.05,
    extra_premium: float | TableLike = 0,
    history: BaseResults | Universe | Mapping[Any, BaseResults] | None = None,
    past_riskless: float | TableLike | None = None,
    long_run_roe: float | TableLike = 0.15,
    fade_years: int = 12,
) -> CostOfEquity:
    """The yearly rate at which to discount a company's expected cash flows to shareholders.

    The *forward* rate lies halfway between the CAPM and the rate that today's price implies. The
    implied rate is the mean of two dividend discount models: one in which profitability fades to
    ``long_run_roe``, and one in which the last five years' earnings last. A fitted ``history``
    then moves the rate, the more so the more precise it is. A method that lacks its inputs is
    left out, and the summary says why.

    Tables are indexed by date and have a column for each company. Companies are matched by name,
    and may start and end on different dates. Rates are decimals per year.

    Parameters
    ----------
    prices : Series, DataFrame or MarketData, optional
        Prices as traded (adjusted for splits, but not for dividends), or market values. One date
        is enough. A ``MarketData`` also supplies the dividends and the accounts. Leave it out for
        a company without a price.
    dividends : Series or DataFrame, optional
        In the prices' unit: each statement period's, or each payment at its own date. Without
        them, a company is taken to pay none.
    riskless : float or Series
        The yield of long government bonds in the prices' currency: a number, or a Series by
        date. It is also the growth rate in the long run.
    book_values : Series or DataFrame, optional
        The book value of equity in the prices' unit. A statement counts as known from its date.
    earnings : Series or DataFrame, optional
        Each year's, half-year's or quarter's own net income, in the prices' unit. Without them,
        the change in book value plus dividends stands in.
    beta : float, one for each company, or DataFrame, default 1
        The DataFrame is the table of ``market_beta``.
    premium : float, or one for each company, default 0.05
        The market's expected return above the riskless yield.
    extra_premium : float, or one for each company, default 0
        For size or country. It is added in full to the forward rate.
    history : fitted results, Universe or dict, optional
        The results of any model of this package that has a ``required_return``, those of
        ``fit_each``, or a dict of results by company.
    past_riskless : float, or one for each company, optional
        The mean yield over that history. By default it comes from ``riskless``, if that is a
        Series that covers the history. Otherwise today's yield stands in, with a warning.
    long_run_roe : float, or one for each company, default 0.15
        The return on equity in the long run. Raise it where inflation is high: the yield should
        not pass 60% of it.
    fade_years : int, default 12
        The years in which profitability and payout reach their long-run values.

    Returns
    -------
    CostOfEquity
        The rate at each company's last price, with its parts.

    Raises
    ------
    InputError
        If a rate is given in percent, a table has no dates, or no company's name matches.

    Warns
    -----
    DataWarning
        If prices and accounts seem to be in different units, the accounts show a split, they
        are too old or too few, the prices are adjusted for dividends, or the yield is too near
        ``long_run_roe``.

    Examples
    --------
    >>> import rrr_sm
    >>> accounts = rrr_sm.datasets.three_companies_accounts()
    >>> result = rrr_sm.cost_of_equity(accounts, riskless=0.015)
    >>> result.required_return().round(3)
         estimate  std_err  lower  upper
    JNJ     0.054    0.022  0.012  0.097
    PEP     0.054    0.022  0.012  0.097
    JPM     0.076    0.022  0.033  0.119

    A private company, with a beta from its peers:

    >>> result = rrr_sm.cost_of_equity(riskless=0.04, beta=1.2, extra_premium=0.02)
    >>> result.required_return().round(3)
             estimate  std_err  lower  upper
    company      0.12    0.024  0.072  0.168
    """
    assumed = {
        "beta": beta,
        "premium": premium,
        "extra_premium": extra_premium,
        "long_run_roe": long_run_roe,
    }
    with record_warnings() as caught:
        yields, fade_years = Yields.of(riskless), check_fade_years(fade_years)
        past = read_history(history)
        items = {"dividends": dividends, "book_values": book_values, "earnings": earnings}
        companies = read_companies(prices, items, _named(assumed, past))
        names = companies.names
        assumptions = pd.DataFrame({k: by_company(v, k, names) for k, v in assumed.items()}, names)
        cases, by_date = _through_time(companies, yields, assumptions, fade_years)
        evidence = beta_regressions(beta, names), history_by_company(past, names)
        cases = pd.concat([cases, companies.marks, *evidence], axis=1)
        cases["past_riskless"] = _past_yield(past_riskless, yields, cases)
        cases = formulas.with_rates(cases, fade_years)
        if cases["riskless"].isna().all():
            raise InputError("riskless starts after the last price. Give a yield of that date.")
        cases["doubts"] = checks.warn_of(cases, checks.all_doubts(cases, yields))
    return CostOfEquity(
        with_reasons(cases),
        fade_years,
        _statements(companies.accounts, cases),
        by_date,
        pd.Series(yields.at(whole_days(by_date.index)), by_date.index),
        [str(warning) for warning in caught],
        getattr(prices, "_origin", Origin()) + history_origin(history),
    )


def _named(assumed: Mapping[str, Data], past: pd.DataFrame | None) -> list[pd.Index]:
    """The companies that the assumptions and the history name."""
    values = [beta_estimates(value) for value in assumed.values()]
    known = [pd.Series(value).index for value in values if isinstance(value, Mapping | pd.Series)]
    if past is not None:
        known.append(past.index)
    return known or [pd.RangeIndex(len(value)) for value in values if np.ndim(value) == 1]


def _through_time(
    companies: Companies, yields: Yields, assumptions: pd.DataFrame, fade_years: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each company's figures at its last price, and the forward rate at every price."""
    days = whole_days(companies.index)
    by_date, latest = np.full((len(companies.names), len(days)), np.nan), []
    adjusted = companies.marks["adjusted"].to_numpy()
    for part, prices, accounts in companies.groups():
        cases, last = _cases(prices, accounts, yields, assumptions.iloc[part])
        facts = _facts(prices, accounts, cases["key"].to_numpy()[last])
        seasoned = (
            cases["day"].where(cases["years"] > 1).groupby(company_of(cases["key"].to_numpy()))
        )
        facts["first_seasoned_day"] = seasoned.min().to_numpy()
        latest.append(cases.iloc[last].drop(columns="key").assign(**facts))
        forward = formulas.forward_rates(cases, fade_years)["forward"][: len(prices.keys)]
        # An adjusted price is a traded one only on its last day.
        company = company_of(prices.keys)
        misleading = (adjusted[part] & facts["has_accounts"])[company]
        forward[misleading & (np.arange(len(company)) != last[company])] = np.nan
        by_date[part][company, np.searchsorted(days, day_of(prices.keys))] = forward
    priced = ~np.isnan(by_date).all(axis=0)
    table = pd.DataFrame(by_date.T, companies.index, companies.names, copy=False)
    return pd.concat(latest).set_axis(companies.names), table if priced.all() else table[priced]


def _cases(
    prices: Timeline, accounts: Accounts, yields: Yields, assumptions: pd.DataFrame
) -> tuple[pd.DataFrame, Array]:
    """The table that ``formulas`` takes, and each company's last row in it.

    It has a row for each price, and then one for each company that has none.
    """
    last = prices.last(np.arange(len(assumptions)))
    unpriced = np.flatnonzero(last < 0)
    last[unpriced] = len(prices.keys) + np.arange(len(unpriced))
    keys, blank = np.r_[prices.keys, key_of(unpriced, 0)], np.full(len(unpriced), np.nan)
    day, company = np.r_[day_of(prices.keys), blank], company_of(keys)
    columns = {
        "key": keys,
        "day": day,
        "price": np.r_[prices.values, blank],
        "riskless": yields.at(day),
        **accounts.figures(keys),
        **{name: values.to_numpy()[company] for name, values in assumptions.items()},
    }
    return pd.DataFrame(columns, copy=False), last


def _facts(prices: Timeline, accounts: Accounts, keys: Array) -> dict[str, Array]:
    """What the checks and the summary need to know of each company, at its last price's key."""
    paid, earnings, count = accounts.dividends, accounts.earnings, len(keys)
    raised, payments = (paid.where(sign * paid.values > 0).count(count) for sign in (-1, 1))
    start = keys - int(WINDOW_YEARS * YEAR)
    recent, peak = prices.since(start), np.full(count, np.nan)
    np.fmax.at(peak, company_of(recent.keys), recent.values)
    final = [pick(i.keys, i.last(np.arange(count))) for i in (accounts.book_values, earnings)]
    months = earnings.where(accounts.periods()[1] < 1 / 4).count(count)
    return {
        "has_accounts": ~np.isnan(np.fmax(*final)),
        "has_later_accounts": np.fmax(*final) > keys,
        "monthly_earnings": 2 * months > earnings.count(count),
        "dividend_day": day_of(paid.key_at(keys)),
        "has_dividends": paid.count(count) > 0,
        "negative_dividends": (raised > 0) & (payments == 0),
        "unsigned_earnings": earnings.total(np.abs(earnings.values), start, keys),
        "peak_price": peak,
        "split_day": find_splits(prices, accounts, keys),
    }


def _statements(accounts: Accounts, cases: pd.DataFrame) -> pd.DataFrame:
    """The statements that were used, if the companies are few enough for a report to show them."""
    shown = cases["implied"].notna() & (len(cases) <= LISTED)
    rows = accounts.behind(cases["statement_day"].where(shown).to_numpy())
    return rows[rows["day"] <= cases["day"].to_numpy()[rows["company"]]].reset_index(drop=True)


def _past_yield(given: Data, yields: Yields, cases: pd.DataFrame) -> Array:
    """The mean yield over each company's history, or NaN where it is not known."""
    if given is not None:
        return by_company(given, "past_riskless", cases.index)
    spans = list(zip(cases["history_first_day"], cases["history_last_day"], strict=True))
    means = {span: yields.mean(*span) for span in set(spans) if not np.isnan(span[0])}
    return np.array([means.get(span, np.nan) for span in spans])
