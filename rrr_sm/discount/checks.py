"""Signs that prices, accounts and assumptions do not belong together."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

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
#: An implied rate that is further than this above the yield is a sign of a mistake. The second
#: limit is for a price that has lost half of its recent peak, as distress then explains more.
_WIDEST_SPREAD, _WIDEST_AFTER_A_FALL = 0.15, 0.25


class Doubt(NamedTuple):
    """One reason to doubt the rates of the companies ``found``."""

    #: A few words for a table.
    label: str
    found: pd.Series
    #: The warning, from the companies' names and the first one's figures.
    message: Callable[[str, pd.Series], str]


def warn_of(cases: pd.DataFrame, doubts: Iterable[Doubt]) -> Array:
    """Give one warning for each doubt that is found, and return each company's labels."""
    labels: list[list[str]] = [[] for _ in range(len(cases))]
    for label, found, message in doubts:
        rows = np.flatnonzero(found)
        if len(rows):
            count = f" ({len(rows):,} companies)" if len(rows) > 5 else ""
            names = listing(cases.index[rows]) + count
            text, of_last = (message(names, cases.iloc[row]) for row in rows[[0, -1]])
            whose = f" The figures here are those of {listing(cases.index[rows[:1]])}."
            warn(text if text == of_last else text + whose)
        for row in rows:
            labels[row].append(label)
    return np.array(["; ".join(own) for own in labels], object)


def all_doubts(cases: pd.DataFrame, yields: Yields) -> Iterator[Doubt]:
    """Every check of the companies' figures at their last price."""
    yield from of_yield_level(cases)
    if not yields.is_constant:
        yield from _of_yield_dates(cases, yields)
    for check in _of_dates, _of_prices_and_flows, _of_units, _of_history:
        yield from check(cases)
    yield Doubt(
        "rate below the yield",
        cases["estimate"] < cases["riskless"] - 1e-12,
        lambda names, first: (
            f"The cost of equity of {names} is below the riskless yield ({first.estimate:.1%} "
            f"against {first.riskless:.1%}). Check beta, extra_premium and history."
        ),
    )


def of_yield_level(cases: pd.DataFrame) -> Iterator[Doubt]:
    """Yields at which the formulas strain or fail."""
    riskless, roe = cases["riskless"], cases["long_run_roe"]
    used = cases["price"].notna() & cases[["earnings", "book_value"]].notna().any(axis=1)
    remedy = (
        "If riskless is a percentage, divide it by 100. If inflation is high, raise long_run_roe: "
        "try the yield plus 11 points, and no less than 1.7 times the yield."
    )
    yield Doubt(
        "yield too high",
        used & (riskless >= roe),
        lambda names, first: (
            f"The riskless yield of {first.riskless:.1%} is not below long_run_roe, "
            f"{first.long_run_roe:.1%}, so no rate is implied for {names}. {remedy}"
        ),
    )
    yield Doubt(
        "yield too high",
        used & (riskless < roe) & (riskless > (1 - MIN_STABLE_PAYOUT) * roe + 1e-12),
        lambda names, first: (
            f"The riskless yield of {first.riskless:.1%} is near long_run_roe, "
            f"{first.long_run_roe:.1%}. Retained profit then cannot pay for the growth that is "
            f"assumed, and the implied rate of {names} is unreliable. {remedy}"
        ),
    )
    yield Doubt(
        "yield too high",
        ~used & (riskless > 0.2) & (riskless >= roe),
        lambda _, first: (
            f"The riskless yield is {first.riskless:.0%}. If riskless is a percentage, divide it "
            "by 100. If inflation is that high, confirm it with a long_run_roe above the yield."
        ),
    )


def _of_yield_dates(cases: pd.DataFrame, yields: Yields) -> Iterator[Doubt]:
    """A Series of yields that does not reach the price's date."""
    rows = yields.rows(cases["day"].to_numpy())
    yield Doubt(
        "old yield",
        cases["day"] - pick(yields.days, rows) > YEAR + 7,
        lambda names, first: (
            f"The price of {names} is of {show_day(first.day)}, and the last riskless yield is "
            "more than a year older. Give a yield of the price's date."
        ),
    )
    nonzero = np.maximum.accumulate(np.where(yields.values != 0, np.arange(len(yields.days)), -1))
    yield Doubt(
        "yield of zero",
        (cases["riskless"] == 0) & (pick(yields.values, nonzero[rows]) > 0.01),
        lambda *_: (
            "riskless falls to exactly zero at its end. If zero marks a missing yield, drop "
            "those rows."
        ),
    )
    yield Doubt(
        "no yield",
        cases["riskless"].isna(),
        lambda names, _: f"riskless starts after the last price of {names}, so there is no rate.",
    )


def _of_dates(cases: pd.DataFrame) -> Iterator[Doubt]:
    """Statements that are too old, too new or too few for the price."""
    day = cases["day"]
    yield Doubt(
        "old statements",
        day - cases["statement_day"] > STALE_YEARS * YEAR,
        lambda names, first: (
            f"The statements of {names} are years older than the price (the last is of "
            f"{show_day(first.statement_day)}, and the price of {show_day(first.day)}). They are "
            "not used, so the CAPM stands alone. Give recent statements, or a price of their time."
        ),
    )
    yield Doubt(
        "only later statements",
        cases["has_accounts"] & day.notna() & cases["statement_day"].isna(),
        lambda names, first: (
            f"Every statement of {names} is later than the last price, of {show_day(first.day)}, "
            "so none is used and the CAPM stands alone. Give a later price."
        ),
    )
    yield Doubt(
        "few statements",
        day.notna() & (cases["years"] < _FEWEST_YEARS - 1e-9),
        lambda names, first: (
            f"The earnings of {names} cover fewer than three years ({first.years:.3g}), so one "
            f"unusual year can move the rate. Give {WINDOW_YEARS} years of statements."
        ),
    )


def _of_prices_and_flows(cases: pd.DataFrame) -> Iterator[Doubt]:
    """Prices, dividends and earnings that are not what the formulas take them for."""
    yield Doubt(
        "adjusted prices",
        cases["adjusted"] & cases["has_accounts"] & cases["price"].notna(),
        lambda names, _: (
            f"The prices of {names} are adjusted for dividends, so past ones are lower than those "
            "traded. Only the last is used, which is right if no dividend was paid between it and "
            "the download. Give the unadjusted close."
        ),
    )
    yield Doubt(
        "dividends missing",
        cases["shows_dividends"] & ~cases["has_dividends"] & cases["fading"].notna(),
        lambda names, _: (
            f"The adjusted close of {names} shows that dividends are paid, but none were given, "
            "so the forecast starts from a payout of zero. Give the dividends."
        ),
    )
    yield Doubt(
        "negative dividends",
        cases["negative_dividends"],
        lambda names, _: (
            f"Every dividend of {names} is negative, which counts as capital raised. If they carry "
            "the sign of a cash-flow statement, pass -dividends."
        ),
    )
    yield Doubt(
        "monthly earnings",
        cases["monthly_earnings"] & cases["price"].notna(),
        lambda names, _: (
            f"The earnings of {names} have a row each month, and each is taken as that month's "
            "own. If they are a year's or a quarter's, filled forward, give each period's once."
        ),
    )
    yield Doubt(
        "possible split",
        cases["split_day"].notna(),
        lambda names, first: (
            f"The figures of {names} change their scale at once (on {show_day(first.split_day)}), "
            "as they would at a split or a spin-off. If so, restate the earlier figures per "
            "share, or leave them out."
        ),
    )


def _of_units(cases: pd.DataFrame) -> Iterator[Doubt]:
    """Accounts that are far too large or too small for the price.

    docs/measured/discount.md says how often real companies pass these limits.
    """
    price = cases["price"]
    amounts = {
        "book value": cases[["book_value", "opening_book"]].abs().max(axis=1),
        "yearly earnings": (cases["unsigned_earnings"] / cases["years"]).where(~cases["derived"]),
        "yearly dividend": cases["dividend"],
    }
    sizes = pd.DataFrame(amounts).div(price, axis=0)
    book, earnings, dividend = (sizes[item] for item in sizes)
    remedy = "Give all per share or all as totals, in one currency and one unit."

    def multiples(table: pd.DataFrame, first: pd.Series, wording: str) -> str:
        own = table.iloc[table.index.get_loc(first.name)].dropna()
        return " and ".join(wording.format(item=item, size=size) for item, size in own.items())

    # Losses and debts can really dwarf the price of a failing company, so they must be larger yet.
    large = [
        (cases["book_value"] > 12 * price) | (book > 1000),
        (cases["earnings"] > price) | (earnings > 200),
        dividend > 0.5,
    ]
    too_large = sizes.where(np.column_stack(large))
    yield Doubt(
        "accounts too large",
        too_large.count(axis=1) > 0,
        lambda names, first: (
            f"The accounts of {names} are too large for the price "
            f"({multiples(too_large, first, '{item} {size:,.1f} times')} it), as when totals "
            f"stand beside a price per share, or pence beside a price in pounds. {remedy}"
        ),
    )
    # A year's earnings are worth about seven times as much as the same book value.
    both = np.fmax(book, 7 * earnings) < 0.025
    small = [both | (book < 0.004), both | (earnings < 0.001), np.zeros(len(cases), bool)]
    too_small = 1 / sizes.where(np.column_stack(small) & (sizes > 0))
    yield Doubt(
        "accounts too small",
        too_small.count(axis=1) > 0,
        lambda names, first: (
            f"The price of {names} is too large for the accounts "
            f"({multiples(too_small, first, '{size:,.0f} times the {item}')}), as when a price in "
            "pence stands beside accounts in pounds, or a total market value beside accounts per "
            f"share. {remedy}"
        ),
    )
    widest = np.where(price < cases["peak_price"] / 2, _WIDEST_AFTER_A_FALL, _WIDEST_SPREAD)
    yield Doubt(
        "very low price",
        (cases["implied"] - cases["riskless"] > widest) & (too_large.count(axis=1) == 0),
        lambda names, first: (
            f"The price of {names} is so low beside the accounts that it implies "
            f"{first.implied:.0%} a year. Either the market expects far worse than the accounts "
            "show, or they are in another unit, not adjusted for a split, or yearly totals in "
            "shorter periods. Check them, or use implied_return with forecasts of your own."
        ),
    )


def _of_history(cases: pd.DataFrame) -> Iterator[Doubt]:
    """A history that does not fit the date, the yield or the forward rate."""
    yield Doubt(
        "past yield unknown",
        cases["history"].notna() & cases["past_riskless"].isna(),
        lambda names, first: (
            f"The mean yield over the history of {names} is not known, so today's "
            f"{first.riskless:.2%} stands in. If yields were higher then, the rate is too high. "
            "Pass past_riskless, or a riskless Series that covers the history."
        ),
    )
    yield Doubt(
        "history past the price",
        cases["history_last_day"] - cases["day"] > YEAR,
        lambda names, first: (
            f"The history of {names} runs to {show_day(first.history_last_day)}, past the price of "
            f"{show_day(first.day)}, so the rate uses what was not yet known. Fit it up to then."
        ),
    )
    spread = np.hypot(cases["forward_error"], cases["log_return_error"])
    yield Doubt(
        "history contradicts",
        ((cases["history"] - cases["forward"]).abs() > 3 * spread)
        & (cases["history_weight"] > 0.25),
        lambda names, first: (
            f"The history of {names} contradicts the forward rate ({first.history:.1%} against "
            f"{first.forward:.1%}), and yet has a weight of {first.history_weight:.0%}. Its model "
            "may be too sure of itself. Check that fit, or leave history out."
        ),
    )
