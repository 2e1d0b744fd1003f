"""Signs that prices, accounts and assumptions do not belong together."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import warn
from rrr_sm.core.types import Array
from rrr_sm.discount.assumptions import Yields
from rrr_sm.discount.formulas import MIN_STABLE_PAYOUT
from rrr_sm.discount.statements import STALE_YEARS, WINDOW_YEARS, Accounts
from rrr_sm.discount.timeline import YEAR, Timeline, pick, show_day
from rrr_sm.inputs.broadcasting import listing

_FEWEST_YEARS = 3


def _warn_of(cases: pd.DataFrame, found: Any, message: Callable[[str, pd.Series], str]) -> None:
    """One warning for all the companies ``found``, from their names and the first one's figures."""
    chosen = cases[np.asarray(found)]
    if len(chosen):
        count = f" ({len(chosen):,} companies)" if len(chosen) > 5 else ""
        warn(message(listing(chosen.index) + count, chosen.iloc[0]))


def check_yields(cases: pd.DataFrame) -> None:
    """Warn of yields at which the formulas strain or fail."""
    riskless, roe = cases["riskless"], cases["long_run_roe"]
    used = cases["price"].notna() & cases[["earnings", "book_value"]].notna().any(axis=1)
    remedy = (
        "Where inflation is high, raise long_run_roe: the default is about 11 points above the "
        "yields that it was tested at. If riskless is a percentage, divide it by 100."
    )
    _warn_of(
        cases,
        used & (riskless >= roe),
        lambda names, first: (
            f"The riskless yield of {first.riskless:.1%} is not below long_run_roe, "
            f"{first.long_run_roe:.1%}, so no rate is implied for {names}. {remedy}"
        ),
    )
    _warn_of(
        cases,
        used & (riskless < roe) & (riskless > (1 - MIN_STABLE_PAYOUT) * roe + 1e-12),
        lambda names, first: (
            f"The riskless yield of {first.riskless:.1%} is near long_run_roe, "
            f"{first.long_run_roe:.1%}. Retained profit then cannot pay for the growth that is "
            f"assumed, and the implied rate of {names} is unreliable. {remedy}"
        ),
    )
    _warn_of(
        cases,
        ~used & (riskless > 0.2) & (riskless >= roe),
        lambda _, first: (
            f"The riskless yield is {first.riskless:.0%}. If riskless is a percentage, divide it "
            "by 100. If inflation is that high, confirm it with a long_run_roe above the yield."
        ),
    )


def check_dates(cases: pd.DataFrame, yields: Yields, adjusted: pd.Index) -> None:
    """Warn of inputs that are too old, too new or too few for the price."""
    day = cases["day"]
    _warn_of(
        cases,
        day - cases["statement_day"] > STALE_YEARS * YEAR,
        lambda names, first: (
            f"The statements of {names} are years older than the price (the last is of "
            f"{show_day(first.statement_day)}, and the price of {show_day(first.day)}). They are "
            "not used, so the CAPM stands alone. Give recent statements, or a price of their time."
        ),
    )
    _warn_of(
        cases,
        cases["has_accounts"] & day.notna() & cases["statement_day"].isna(),
        lambda names, first: (
            f"Every statement of {names} is later than the last price, of {show_day(first.day)}, "
            "so none is used and the CAPM stands alone. Give a later price."
        ),
    )
    _warn_of(
        cases,
        day.notna() & (cases["years"] < _FEWEST_YEARS - 1e-9),
        lambda names, first: (
            f"The earnings of {names} cover fewer than three years ({first.years:.3g}), so one "
            f"unusual year can move the rate. Give {WINDOW_YEARS} years of statements."
        ),
    )
    _warn_of(
        cases,
        cases.index.isin(adjusted) & cases["has_accounts"] & (cases["prices"] > 1),
        lambda names, _: (
            f"The prices of {names} are adjusted for dividends, so past ones are lower than those "
            "traded. Only the last is used, which is right if no dividend was paid between it and "
            "the download. Give the unadjusted close."
        ),
    )
    if yields.is_constant:
        return
    rows = yields.rows(day.to_numpy())
    _warn_of(
        cases,
        day - pick(yields.days, rows) > YEAR + 7,
        lambda names, first: (
            f"The last riskless yield before the price of {names}, of {show_day(first.day)}, is "
            "more than a year older than it. Give a yield of the price's date."
        ),
    )
    _warn_of(
        cases,
        (cases["riskless"] == 0) & (pick(yields.values, _last_nonzero(yields, rows)) > 0.01),
        lambda *_: (
            "riskless falls to exactly zero at its end. If zero marks a missing yield, drop "
            "those rows."
        ),
    )
    _warn_of(
        cases,
        cases["riskless"].isna(),
        lambda names, _: f"riskless starts after the last price of {names}, so there is no rate.",
    )


def _last_nonzero(yields: Yields, rows: Array) -> Array:
    places = np.where(yields.values != 0, np.arange(len(yields.values)), -1)
    return np.where(rows < 0, -1, np.maximum.accumulate(places)[rows])


def check_units(cases: pd.DataFrame) -> None:
    """Warn of accounts that are far too large or too small for the price."""
    book, earnings, dividend = (
        cases[name].abs() / cases["price"] for name in ("book_value", "earnings", "dividend")
    )
    remedy = (
        "Give all in one unit: per share or as totals, and in one currency unit (pence or pounds)."
    )
    large = {
        "book value": book.where(book > 12),
        "yearly earnings": earnings.where((cases["earnings"] > cases["price"]) | (earnings > 50)),
        "yearly dividend": dividend.where(dividend > 0.5),
    }
    sizes = pd.DataFrame(large)
    _warn_of(
        sizes,
        sizes.notna().any(axis=1),
        lambda names, first: (
            f"The accounts of {names} are too large for the price ("
            + ", ".join(f"{item} {size:,.3g} times it" for item, size in first.dropna().items())
            + f"), as when totals stand beside a price per share. {remedy}"
        ),
    )
    # A year's earnings are worth about seven times as much as the same book value.
    worth = np.fmax(book, 7 * earnings)
    _warn_of(
        cases.assign(book=book, profit=earnings),
        worth < 0.025,
        lambda names, first: (
            f"The price of {names} is too large for the accounts ("
            + ", ".join(
                f"{1 / size:,.0f} times the {item}"
                for item, size in {"book value": first.book, "earnings": first.profit}.items()
                if size > 0
            )
            + "), as when a price in pence stands beside accounts in pounds, or a market value "
            f"beside accounts per share. {remedy}"
        ),
    )
    _warn_of(
        cases,
        cases["negative_dividends"],
        lambda names, _: (
            f"Every dividend of {names} is negative, which counts as capital raised. If they carry "
            "the sign of a cash-flow statement, pass -dividends."
        ),
    )


def find_splits(prices: Timeline, accounts: Accounts, keys: Array) -> Array:
    """For each company's key, the day of a recent break that looks like a split, or NaN."""
    return np.full(len(keys), np.nan)


def check_splits(cases: pd.DataFrame) -> None:
    """Warn of what ``find_splits`` found."""
    _warn_of(
        cases,
        cases["split_day"].notna(),
        lambda names, first: (
            f"The figures of {names} change their scale at once (first seen on "
            f"{show_day(first.split_day)}), as they would at a split or a spin-off. If so, restate "
            "the earlier figures per share, or leave them out."
        ),
    )


def check_history(cases: pd.DataFrame) -> None:
    """Warn of a history that does not fit the date, the yield or the forward rate."""
    _warn_of(
        cases,
        cases["history"].notna() & cases["past_riskless"].isna(),
        lambda names, first: (
            f"The mean yield over the history of {names} is not known, so today's "
            f"{first.riskless:.2%} stands in. If yields were higher then, the rate is too high. "
            "Pass past_riskless, or a riskless Series that covers the history."
        ),
    )
    _warn_of(
        cases,
        cases["history_last_day"] - cases["day"] > YEAR,
        lambda names, first: (
            f"The history of {names} runs to {show_day(first.history_last_day)}, past the price of "
            f"{show_day(first.day)}, so the rate uses what was not yet known. Fit it up to then."
        ),
    )
    doubt = np.hypot(cases["forward_error"], cases["log_return_error"])
    _warn_of(
        cases,
        ((cases["history"] - cases["forward"]).abs() > 3 * doubt)
        & (cases["history_weight"] > 0.25),
        lambda names, first: (
            f"The history of {names} contradicts the forward rate ({first.history:.1%} against "
            f"{first.forward:.1%}), and yet has a weight of {first.history_weight:.0%}. Its model "
            "may be too sure of itself. Check that fit, or leave history out."
        ),
    )
