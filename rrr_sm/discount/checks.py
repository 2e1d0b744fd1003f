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
from rrr_sm.discount.statements import STALE_YEARS, WINDOW_YEARS
from rrr_sm.discount.timeline import YEAR, pick, show_day
from rrr_sm.inputs.broadcasting import listing

_FEWEST_YEARS = 3
#: An implied rate that is further than this above the yield is a sign of distress or of a mistake.
_WIDEST_SPREAD = 0.25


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


def check_dates(cases: pd.DataFrame, yields: Yields, adjusted: Array) -> None:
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
        adjusted & cases["has_accounts"] & (cases["prices"] > 1),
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
    """Warn of accounts that are far too large or too small for the price.

    Each limit is passed by fewer than one in a thousand statements of 606 real companies.
    """
    price = cases["price"]
    sizes = pd.DataFrame(
        {
            "book value": cases[["book_value", "opening_book"]].abs().max(axis=1) / price,
            "yearly earnings": (cases["unsigned_earnings"] / cases["years"]).where(
                ~cases["derived"]
            )
            / price,
            "yearly dividend": cases["dividend"] / price,
        }
    )
    book, earnings, dividend = (sizes[item] for item in sizes)
    remedy = "Give all per share or all as totals, in one currency and one unit."
    # Losses and debts can really dwarf the price of a failing company, so they must be larger yet.
    large = [
        (cases["book_value"] > 12 * price) | (book > 1000),
        (cases["earnings"] > price) | (earnings > 200),
        dividend > 0.5,
    ]
    too_large = sizes.where(np.column_stack(large))
    _warn_of(
        too_large,
        too_large.count(axis=1) > 0,
        lambda names, first: (
            f"The accounts of {names} are too large for the price ({_multiples(first)} it), as "
            "when totals stand beside a price per share, or pence beside a price in pounds. "
            f"{remedy}"
        ),
    )
    # A year's earnings are worth about seven times as much as the same book value.
    both = np.fmax(book, 7 * earnings) < 0.025
    small = [both | (book < 0.004), both | (earnings < 0.001), np.zeros(len(cases), bool)]
    too_small = 1 / sizes.where(np.column_stack(small) & (sizes > 0))
    _warn_of(
        too_small,
        too_small.count(axis=1) > 0,
        lambda names, first: (
            f"The price of {names} is too large for the accounts ({_multiples(first, True)}), as "
            "when a price in pence stands beside accounts in pounds, or a total market value "
            f"beside accounts per share. {remedy}"
        ),
    )
    _warn_of(
        cases,
        ((cases["implied"] - cases["riskless"]) > _WIDEST_SPREAD) & (too_large.count(axis=1) == 0),
        lambda names, first: (
            f"The price of {names} is so low beside the accounts that it implies "
            f"{first.implied:.0%} a year. Either the market expects far worse than the accounts "
            "show, or they are in another unit, not adjusted for a split, or yearly totals in "
            "shorter periods. Check them, or use implied_return with forecasts of your own."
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


def _multiples(sizes: pd.Series, of_price: bool = False) -> str:
    wording = "{1:,.0f} times the {0}" if of_price else "{0} {1:,.1f} times"
    return " and ".join(wording.format(*pair) for pair in sizes.dropna().items())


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


def check_estimate(cases: pd.DataFrame) -> None:
    """Warn of a rate that no shareholder would accept."""
    _warn_of(
        cases,
        cases["estimate"] < cases["riskless"] - 1e-12,
        lambda names, first: (
            f"The cost of equity of {names} is below the riskless yield ({first.estimate:.1%} "
            f"against {first.riskless:.1%}). Check beta, extra_premium and history."
        ),
    )
