"""Rates of return that come from accounts, and when they are no guide to a required return."""

from __future__ import annotations

import numpy as np

from rrr_sm.core.errors import IdentificationWarning, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.private.accounts import Accounts

#: A yearly log rate above this, 50%, is more than even backers of young companies expect for ever.
_HIGHEST = np.log(1.5)


def log_of_simple(mean: Array, variance: Array, arithmetic: bool) -> Array:
    """ln(1 + E k) if arithmetic, else E ln(1 + k), for a lognormal 1 + k with these moments."""
    with np.errstate(invalid="ignore", divide="ignore"):
        drag = 0 if arithmetic else np.log1p(variance / (1 + mean) ** 2) / 2
        return np.asarray(np.log1p(mean) - drag)


def log_profit(growth: Array, payout: Array) -> Array:
    """The log growth of book value with the dividends put back and capital raised taken out."""
    # Profit is measured on the earlier equity. A loss may exceed that, so it falls on all of it.
    on_all = (1 + growth) / (1 - np.minimum(payout, 0))
    return np.asarray(np.log(np.maximum(1 + growth + payout, on_all)))


def warn_unless_usable(accounts: Accounts, log_rates: Array, long_run: bool) -> None:
    """Warn of loss-makers' rates per period, and of long-run ones that are negative or huge."""
    periods, seen = accounts.sample.periods_per_year or 1, accounts.observed
    growth, payout = accounts.sample.y[seen[1:], : len(log_rates)], accounts.payout[seen]
    with_dividends = log_profit(growth, payout)
    for i, company in enumerate(accounts.companies):
        low, high = log_rates[i] <= 0, periods * log_rates[i] > _HIGHEST
        if with_dividends[:, i].sum() < -1e-12:
            cause = (
                "The accounts show losses: book value fell even with the dividends put back. "
                "Investors still require a gain from a company that loses money. If it was "
                "buybacks that lowered book value, add them to the dividends."
            )
        elif not (long_run and (low or high)):
            continue
        elif high and periods * with_dividends[:, i].max() > _HIGHEST:
            row = with_dividends[:, i].argmax()
            cause = (
                "Book value grew faster than any company can keep up, with the dividends put "
                f"back: by {np.expm1(with_dividends[row, i]):.0%} in the period to "
                f"{dates.show(accounts.index[seen][row])}. If that was capital raised, enter it "
                "as a negative dividend; left out, it counts as profit."
            )
        elif low and np.log1p(growth[:, i]).sum() < 0:
            cause = (
                "Book value shrank, since the company paid out more than it earned, and the model "
                "counts that as a fall in value."
            )
        else:
            cause = (
                "The profits in the accounts do not explain it: it comes from the price-to-book "
                "ratio, a few unusual periods or the other variables."
            )
        warn(
            f"The rate of {company} is what its accounts imply that owners earned, and no rate to "
            f"discount at. {cause} Use cost_of_equity with the beta of listed peers.",
            IdentificationWarning,
        )
