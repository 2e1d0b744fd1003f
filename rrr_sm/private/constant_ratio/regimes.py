"""A private company with a constant price-to-book ratio, and regimes in its required return."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs.arguments import check_count, check_flag
from rrr_sm.inputs.sample import Design
from rrr_sm.private.accounts import read_accounts
from rrr_sm.private.constant_ratio.ratio import payout_design
from rrr_sm.private.constant_ratio.regimes_results import PrivateCompanyMarkovSwitchingResults
from rrr_sm.private.known import read_numbers, warn_of_huge
from rrr_sm.private.valuation import PrivateModel
from rrr_sm.switching.parameters import Structure
from rrr_sm.switching.regression import SwitchingRegression
from rrr_sm.switching.results import SwitchingResults


class PrivateCompanyMarkovSwitching(PrivateModel, SwitchingRegression):
    """A company's required return at a constant price-to-book ratio, by maximum likelihood.

    With b the growth of book value, Δ the dividend over the previous book value, r the
    book-to-price ratio and s the regime, b[t] = A(s) ψ[t] - r Δ[t] + u[t], and A(s) ψ is the
    expected simple return. See Gankhuu (2023), section 3.1.

    Accounts seldom pin r down, so give ``price_to_book`` if you can.

    Parameters
    ----------
    book_value, dividends
        As in ``PrivateCompanyStateSpace``.
    k_regimes : int
        The number of regimes.
    price_to_book : float, or one per company, optional
        Held fixed. None estimates it, for a company that pays dividends.
    exog : optional
        Variables that move the required return.
    economic : optional
        Variables that follow a VAR of lag order ``order``, with the same regimes.
    switching_ratio : bool
        Let an estimated ratio differ between regimes. The revaluation at a switch is then
        missing from the return.
    switching_variance : bool
        Let the errors' covariance differ between regimes.
    periods_per_year, trend, missing
        As in ``PrivateCompanyStateSpace``.
    """

    _results_class: ClassVar[type[SwitchingResults]] = PrivateCompanyMarkovSwitchingResults
    _bayesian_twin: ClassVar[str] = "PrivateCompanyBVAR"

    def __init__(
        self,
        book_value: Data,
        dividends: Data = None,
        k_regimes: int = 1,
        *,
        price_to_book: Any = None,
        exog: Data = None,
        economic: Data = None,
        order: int = 1,
        switching_ratio: bool = False,
        switching_variance: bool = True,
        periods_per_year: float | None = None,
        trend: str = "c",
        missing: str = "skip",
    ) -> None:
        k_regimes = check_count(k_regimes, "k_regimes", 1)
        switching_ratio = check_flag(switching_ratio, "switching_ratio")
        switching_variance = check_flag(switching_variance, "switching_variance")
        accounts = self._accounts = read_accounts(
            book_value, dividends, exog, economic,
            order=order, trend=trend, periods_per_year=periods_per_year, missing=missing,
        )  # fmt: skip
        sample = self._sample = accounts.sample
        self._ratio = read_numbers(
            price_to_book, "price_to_book", accounts.companies, optional=True
        )
        warn_of_huge(self._ratio, "price_to_book")
        unknown = accounts.pays & np.isnan(self._ratio)
        if switching_ratio and not unknown.any():
            raise InputError(
                "switching_ratio needs a ratio to estimate: a dividend payer without price_to_book."
            )
        #: Payers whose payout is a fixed share of book value, which says nothing of the ratio.
        self._confounded = unknown & self._payout_follows_psi()
        self._estimated = unknown & ~self._confounded
        self._arguments = accounts.arguments | {
            "k_regimes": k_regimes, "price_to_book": self._ratio,
            "switching_ratio": switching_ratio, "switching_variance": switching_variance,
        }  # fmt: skip
        design, included = self._regression()
        switching = np.ones(included.shape[1], dtype=bool)
        switching[sample.psi.shape[1] :][: self._estimated.sum()] = switching_ratio
        self._build(
            design, Structure(k_regimes, included, switching, switching_variance), accounts.order
        )

    def _payout_follows_psi(self) -> Array:
        seen = self._accounts.observed
        psi, payout = self._sample.psi[seen[1:]], self._accounts.payout[seen]
        psi = psi / np.maximum(np.abs(psi).max(axis=0), 1e-300)
        rest = payout - psi @ np.linalg.lstsq(psi, payout, rcond=None)[0]
        return np.asarray(np.abs(rest).max(axis=0) <= 1e-8 * np.abs(payout).max(axis=0))

    def _known_yield(self, payout: Array) -> Array:
        """r Δ where the ratio is given, and zero for all other variables."""
        yields = np.where(np.isnan(self._ratio), 0.0, payout / self._ratio)
        return np.pad(yields, [(0, 0), (0, self._accounts.economic.shape[1])])

    def _regression(self) -> tuple[Design, Array]:
        """Where the ratio is given, the left side is the return itself."""
        accounts, sample = self._accounts, self._sample
        y = sample.y + self._known_yield(accounts.payout[1:])
        design = payout_design(accounts, self._estimated, y, payout_first=False)
        n, k_psi, payers = sample.n_companies, sample.psi.shape[1], np.flatnonzero(self._estimated)
        given, width = k_psi + len(payers), len(sample.names)
        # The estimator expects lags of every variable. Those of the companies stay unused.
        used = np.r_[np.ones(given, dtype=bool), np.tile(np.arange(width) >= n, accounts.order)]
        x, included = np.zeros((len(design.x), len(used))), np.zeros((width, len(used)), dtype=bool)
        x[:, used] = design.x
        included[:, :k_psi], included[n:, given:] = True, used[given:]
        included[payers, np.arange(k_psi, given)] = True
        lags = [f"L{lag + 1}.{name}" for lag in range(accounts.order) for name in sample.names]
        return replace(design, x=x, regressors=design.regressors[:given] + lags), included

    def fit(self, *args: Any, **kwargs: Any) -> Any:
        """Maximise the likelihood. The arguments are those of ``DDMMarkovSwitchingVAR.fit``."""
        results = super().fit(*args, **kwargs)._in_order_of_return()
        results._warn_if_unbounded()
        return results
