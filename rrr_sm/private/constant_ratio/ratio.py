"""What the two models with a constant price-to-book ratio share.

With r the book-to-price ratio, the simple return is k = b + r Δ. So growth is a regression on the
payout, b = A ψ - r Δ + u, whose other terms are the required return.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import IdentificationWarning, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs.sample import Design
from rrr_sm.private.accounts import Accounts
from rrr_sm.private.valuation import Valuation

_LEVEL = 0.05


def payout_design(accounts: Accounts, payers: Array, y: Array, *, payout_first: bool) -> Design:
    """``y`` on the payout of ``payers``, psi and the economic lags."""
    rows, sample = accounts.modelled, accounts.sample
    several = len(accounts.companies) > 1
    names = [f"payout.{name}" if several else "payout" for name in accounts.companies]
    payout = (
        accounts.payout[:, payers],
        [name for name, yes in zip(names, payers, strict=True) if yes],
    )
    psi = accounts.with_first_row(sample.psi), sample.psi_names
    parts = [
        *((payout, psi) if payout_first else (psi, payout)),
        (accounts.lags, accounts.lag_names),
    ]
    x, regressors = np.hstack([values for values, _ in parts]), [n for _, own in parts for n in own]
    y = accounts.with_first_row(y)
    return Design(accounts.index[rows], y[rows], x[rows], accounts.observed[rows], regressors)


def inverse(r: Array) -> Array:
    """The price-to-book ratio, which is unbounded where r is not above zero."""
    return np.where(r <= 0, np.inf, 1 / np.where(r <= 0, 1, r))


def ratio_band(book_to_price: Array) -> Array:
    """(estimate, lower, upper) of the price-to-book ratio, from those of r."""
    return inverse(book_to_price[..., [0, 2, 1]])


class ConstantRatio(Valuation):
    """Results in which the ratio is a coefficient."""

    def _book_to_price(self, alpha: float) -> Array:
        """Regimes × companies × (estimate, lower, upper, standard error); NaN without a ratio."""
        raise NotImplementedError

    @property
    def book_to_price(self) -> pd.DataFrame:
        """The book-to-price ratio r = 1/m as estimated, which may be negative.

        Companies, or (company, regime) where the ratio switches, by ``estimate``, ``std_err`` and
        the 95% interval's ``lower`` and ``upper``. A non-payer has only a ratio that was given.
        """
        self._warn_if_unbounded()
        values, index = self._book_to_price(_LEVEL), self._accounts.companies
        if len(values) > 1:
            index = pd.MultiIndex.from_product(
                [index, range(len(values))], names=["company", "regime"]
            )
        rows = values.swapaxes(0, 1).reshape(-1, 4)[:, [0, 3, 1, 2]]
        return pd.DataFrame(rows, index, ["estimate", "std_err", "lower", "upper"])

    def _warn_if_unbounded(self) -> None:
        estimate, lower = np.moveaxis(self._book_to_price(_LEVEL)[:, :, :2], 2, 0)
        unbounded = ((estimate <= 0) | (lower <= 0)).any(axis=0)
        if unbounded.any():
            warn(self._why_no_ratio(unbounded), IdentificationWarning)

    def _remedy(self) -> str:
        return "Give the ratio as price_to_book=."

    def _why_no_ratio(self, which: Array) -> str:
        accounts, causes = self._accounts, []
        if (which & accounts.pays).any():
            causes.append(
                "The interval for the book-to-price ratio of "
                f"{accounts.names(which & accounts.pays)} reaches zero or is unknown: the "
                "dividends do not pin the ratio down. A price-to-book ratio or value that is "
                "negative or unbounded is shown as NaN."
            )
        if (which & ~accounts.pays).any():
            causes.append(
                f"{accounts.names(which & ~accounts.pays)} paid no dividend, so the accounts say "
                "nothing of the ratio, and the value is NaN."
            )
        return " ".join([*causes, self._remedy()])

    def _constant_ratio_note(self) -> str:
        return (
            "The ratio is taken as constant, so returns leave out its changes, and the arithmetic "
            "rate is lower than that of traded shares. PrivateCompanyStateSpace lets it move. No "
            "discount for illiquidity is made."
        )
