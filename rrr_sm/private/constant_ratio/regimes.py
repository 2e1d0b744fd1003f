"""A private company with a constant price-to-book ratio, and regimes in its required return."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from rrr_sm.base.origin import keeps_warnings
from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array, TableLike
from rrr_sm.inputs.arguments import check_count, check_flag
from rrr_sm.inputs.sample import Design
from rrr_sm.private.accounts import read_accounts
from rrr_sm.private.base import PrivateModel
from rrr_sm.private.constant_ratio.ratio import payout_design
from rrr_sm.private.constant_ratio.regimes_ratio import RatioSettings
from rrr_sm.private.constant_ratio.regimes_results import PrivateCompanyMarkovSwitchingResults
from rrr_sm.private.known import read_numbers, warn_of_huge
from rrr_sm.switching.parameters import Structure
from rrr_sm.switching.regime_results import RegimeResults
from rrr_sm.switching.regression import SwitchingRegression


class PrivateCompanyMarkovSwitching(
    PrivateModel, SwitchingRegression[PrivateCompanyMarkovSwitchingResults]
):
    """A company's required return at a constant price-to-book ratio, by maximum likelihood.

    With b the growth of book value, Δ the dividend over the previous book value, r the
    book-to-price ratio and s the regime, b[t] = A(s) ψ[t] - r Δ[t] + u[t], and A(s) ψ is the
    expected simple return. See Gankhuu (2023), section 3.1.

    Accounts seldom pin r down, so give ``price_to_book`` if you can.

    Parameters
    ----------
    book_value : Series, DataFrame or array
        Book values of equity above zero, a row per statement and a column per company.
    dividends : table, optional
        Paid in the period that ends at each statement, in the same unit. Capital raised is a
        negative dividend.
    k_regimes : int
        The number of regimes.
    price_to_book : float, or one per company, optional
        Held fixed. None estimates it, for a company that pays dividends.
    exog : table, optional
        Variables that move the required return.
    economic : table, optional
        Variables that follow a VAR of lag order ``order``, with the same regimes.
    switching_ratio : bool
        Let an estimated ratio differ between regimes. The revaluation at a switch is then
        missing from the return.
    switching_variance : bool
        Let the errors' covariance differ between regimes.
    order : int
        The lags of ``economic``.
    periods_per_year : float, optional
        By default, inferred from the dates.
    trend : {"c", "ct", "t", "n"}
        The constant and time trend that stand before ``exog``.
    missing : {"skip", "raise"}
        Whether a gap inside the sample is skipped with a warning, or refused.

    Examples
    --------
    >>> import rrr_sm
    >>> firm = rrr_sm.datasets.private_company()
    >>> accounts = firm["book_value"], firm["dividend"]
    >>> model = rrr_sm.PrivateCompanyMarkovSwitching(*accounts, price_to_book=3)
    >>> print(model.fit().value()["estimate"].iloc[-1].round())
    422.0
    """

    _results_class: ClassVar[type[RegimeResults]] = PrivateCompanyMarkovSwitchingResults
    _bayesian_twin: ClassVar[str] = "PrivateCompanyBVAR"

    @keeps_warnings
    def __init__(
        self,
        book_value: TableLike,
        dividends: TableLike | None = None,
        k_regimes: int = 1,
        *,
        price_to_book: TableLike | None = None,
        exog: TableLike | None = None,
        economic: TableLike | None = None,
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
            book_value,
            dividends,
            exog,
            economic,
            order=order,
            trend=trend,
            periods_per_year=periods_per_year,
            missing=missing,
        )
        sample = self._sample = accounts.sample
        ratio = read_numbers(price_to_book, "price_to_book", accounts.companies, optional=True)
        warn_of_huge(ratio, "price_to_book")
        unknown = accounts.pays & np.isnan(ratio)
        if switching_ratio and not unknown.any():
            raise InputError(
                "switching_ratio needs a ratio to estimate: a dividend payer without price_to_book."
            )
        confounded = unknown & self._payout_follows_psi()
        self._ratios = RatioSettings(ratio, unknown & ~confounded, confounded, switching_ratio)
        self._arguments = accounts.arguments | {
            "k_regimes": k_regimes,
            "price_to_book": ratio,
            "switching_ratio": switching_ratio,
            "switching_variance": switching_variance,
        }
        design, included = self._regression()
        switching = np.ones(included.shape[1], dtype=bool)
        switching[sample.psi.shape[1] :][: self._ratios.estimated.sum()] = switching_ratio
        self._build(
            design, Structure(k_regimes, included, switching, switching_variance), accounts.order
        )

    def _payout_follows_psi(self) -> Array:
        seen = self._accounts.observed
        psi, payout = self._sample.psi[seen[1:]], self._accounts.payout[seen]
        psi = psi / np.maximum(np.abs(psi).max(axis=0), 1e-300)
        rest = payout - psi @ np.linalg.lstsq(psi, payout, rcond=None)[0]
        return np.asarray(np.abs(rest).max(axis=0) <= 1e-8 * np.abs(payout).max(axis=0))

    def _regression(self) -> tuple[Design, Array]:
        """Where the ratio is given, the left side is the return itself."""
        accounts, sample = self._accounts, self._sample
        y = sample.y + self._ratios.known_yield(accounts.payout[1:], len(sample.names))
        design = payout_design(accounts, self._ratios.estimated, y, payout_first=False)
        n, k_psi, payers = (
            sample.n_companies,
            sample.psi.shape[1],
            np.flatnonzero(self._ratios.estimated),
        )
        given, width = k_psi + len(payers), len(sample.names)
        # The estimator expects lags of every variable. Those of the companies stay unused.
        used = np.r_[np.ones(given, dtype=bool), np.tile(np.arange(width) >= n, accounts.order)]
        x, included = np.zeros((len(design.x), len(used))), np.zeros((width, len(used)), dtype=bool)
        x[:, used] = design.x
        included[:, :k_psi], included[n:, given:] = True, used[given:]
        included[payers, np.arange(k_psi, given)] = True
        lags = [f"L{lag + 1}.{name}" for lag in range(accounts.order) for name in sample.names]
        return replace(design, x=x, regressors=design.regressors[:given] + lags), included

    @keeps_warnings
    def fit(self, *args: Any, **kwargs: Any) -> PrivateCompanyMarkovSwitchingResults:
        """Maximise the likelihood.

        Parameters
        ----------
        *args, **kwargs
            Those of :meth:`rrr_sm.DDMMarkovSwitchingVAR.fit`.

        Returns
        -------
        PrivateCompanyMarkovSwitchingResults
            With the regimes in order of the first company's return, highest first.
        """
        fitted = super().fit(*args, **kwargs)
        results: PrivateCompanyMarkovSwitchingResults = fitted._in_order_of_return()
        results._valuation.warn_if_unbounded()
        return results
