"""What the two models with a constant price-to-book ratio share.

With r the book-to-price ratio, the simple return is k = b + r Δ. So growth is a regression on the
payout, b = A ψ - r Δ + u, whose other terms are the required return.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from rrr_sm.base.rates import RATE_COLUMNS
from rrr_sm.core.errors import IdentificationWarning, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs.sample import Design
from rrr_sm.private.accounts import Accounts
from rrr_sm.private.valuation import Valuation

_LEVEL = 0.05
CONSTANT_RATIO_NOTE = (
    "The ratio is taken as constant, so returns leave out its changes, and the arithmetic rate is "
    "lower than that of traded shares. PrivateCompanyStateSpace lets it move. No discount for "
    "illiquidity is made."
)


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


@dataclass
class ConstantRatio(Valuation):
    """A valuation in which the ratio is a coefficient."""

    remedy: ClassVar[str] = "Give the ratio as price_to_book=."

    @abstractmethod
    def book_to_price(self, alpha: float) -> Array:
        """Regimes × companies × (estimate, lower, upper, standard error); NaN without a ratio."""

    def book_to_price_table(self) -> pd.DataFrame:
        self.warn_if_unbounded()
        values, index = self.book_to_price(_LEVEL), self.accounts.companies
        if len(values) > 1:
            index = pd.MultiIndex.from_product(
                [index, range(len(values))], names=["company", "regime"]
            )
        rows = values.swapaxes(0, 1).reshape(-1, 4)[:, [0, 3, 1, 2]]
        return pd.DataFrame(rows, index, RATE_COLUMNS)

    def warn_if_unbounded(self) -> None:
        unbounded = (self.book_to_price(_LEVEL)[:, :, :2] <= 0).any(axis=(0, 2))
        if unbounded.any():
            warn(self.why_no_ratio(np.asarray(unbounded)), IdentificationWarning)

    def why_no_ratio(self, which: Array) -> str:
        accounts, causes = self.accounts, []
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
        return " ".join([*causes, self.remedy])
