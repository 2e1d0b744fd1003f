"""A private company with a constant price-to-book ratio, under a conjugate prior."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.base.origin import keeps_warnings
from rrr_sm.base.rates import LogRate
from rrr_sm.bayes.dynamics import LagLayout
from rrr_sm.bayes.forecasts import Scenario
from rrr_sm.bayes.model import ConjugateModel
from rrr_sm.bayes.priors import MinnesotaPrior, Prior
from rrr_sm.bayes.rates import summarize_draws
from rrr_sm.bayes.results import PosteriorResults
from rrr_sm.core.types import Array, TableLike
from rrr_sm.private.accounts import TYPICAL_RATIO, read_accounts
from rrr_sm.private.base import PrivateModel, PrivateResults
from rrr_sm.private.constant_ratio.bayesian_ratio import PosteriorRatio
from rrr_sm.private.constant_ratio.ratio import (
    payout_design,
)
from rrr_sm.private.known import read_numbers, warn_of_huge
from rrr_sm.private.rates import log_of_simple


class _NotGiven(float):
    """The default ratio, which unlike a user's own is no reason to value a non-payer."""


_DEFAULT_RATIO = _NotGiven(TYPICAL_RATIO)


class PrivateCompanyBVARResults(PrivateResults, PosteriorResults):
    """What ``PrivateCompanyBVAR.fit`` returns: the posterior, and the ratios and values it implies.

    A company's coefficient on its own ``payout`` is minus its book-to-price ratio. ``params``,
    ``bse``, ``prior`` and ``posterior`` are as in :class:`rrr_sm.ConjugateResults`.
    ``fittedvalues``, ``resid``, ``forecast`` and ``simulate`` are of the growth of book value and
    the economic variables.
    """

    model: PrivateCompanyBVAR

    @property
    def _valuation(self) -> PosteriorRatio:
        model = self.model
        return PosteriorRatio(
            self._accounts,
            model._given_ratio,
            model._ratio_sd,
            model._design,
            self._estimate,
            self._growth_scenario,
            isinstance(self.prior, MinnesotaPrior),
        )

    @property
    def book_to_price(self) -> pd.DataFrame:
        """The book-to-price ratio r = 1/m as estimated, which may be negative.

        The columns are ``estimate``, ``std_err`` and the 95% interval's ``lower`` and ``upper``.
        The rows are companies. A non-payer has only a ratio that was given.
        """
        return self._valuation.book_to_price_table()

    def _growth_scenario(self, psi: Array) -> Scenario:
        return self._scenario(self._forecast_regressors(psi))

    def _with_payout(self, payout: Array, psi: Array) -> Array:
        return np.hstack([np.tile(payout[self._accounts.pays], (len(psi), 1)), psi])

    def _forecast_regressors(self, psi: Array) -> Array:
        return self._with_payout(self._accounts.usual_payout, psi)

    @cached_property
    def _mean_payout(self) -> Array:
        return np.asarray(self._accounts.payout[self._accounts.observed].mean(axis=0))

    def _rate_regressors(self, psi: Array) -> Array:
        # Other companies' payouts stand in each equation too, so none can simply be set to zero.
        return self._with_payout(self._mean_payout, psi)

    def _return_draws(self, long_run: bool, psi: Array) -> tuple[Array, Array]:
        """Draws by companies of the mean and variance of k = b + r Δ."""
        x, (payers, columns) = self._known_regressors(long_run, psi), self._valuation.own
        mean, variance = self._mean_draws(long_run, psi).copy(), self._variance_draws(long_run, psi)
        if x is not None:
            for company, column in zip(payers, columns, strict=True):
                without_own = np.where(np.arange(len(x)) == column, 0, x)
                mean[:, company] = self._rates.at(without_own)[0][:, company]
            return mean, variance
        slopes = np.concatenate(
            [batch.coefs[:, payers, columns] for batch in self._rates.batches()]
        )
        stable = np.concatenate(self._rates.steady[0]) if long_run else slice(None)
        mean[:, payers] -= slopes[stable] * self._mean_payout[payers]
        return mean, variance

    def _log_rate(self, arithmetic: bool, long_run: bool, psi: Array, alpha: float) -> LogRate:
        mean, variance = self._return_draws(long_run, psi)
        # A draw that loses everything counts in the lower tail.
        rates = log_of_simple(np.maximum(mean, -1 + 1e-12), variance, arithmetic)
        return summarize_draws(rates, alpha)

    def _return_moments(self, psi: Array) -> tuple[Array, Array]:
        (mean, covariance), (payers, columns) = self._next_moments(psi), self._valuation.own
        law, n, x = self._law, len(mean), self._known_regressors(False, psi)
        mean = mean.copy()
        mean[payers] -= law.mean[payers, columns] * self._mean_payout[payers]
        if x is not None:
            own = np.tile(x, (n, 1))
            own[payers, columns] = 0
            covariance = law.error_covariance[:n, :n] * (1 + own @ law.covariance @ own.T)
        return mean, covariance

    def _historical_log_returns(self) -> Array:
        rows, n = self._estimate.rows, self._sample.n_companies
        r = np.nan_to_num(self._valuation.book_to_price(0.05)[0, :, 0])
        returns = self._sample.y[:rows, :n] + r * self._accounts.payout[1 : rows + 1]
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(np.nanmean(np.log1p(returns), axis=0))

    def _on_longer_sample(self, model: Any, refit: bool) -> Any:
        if not refit:
            self._check_same_parameters(model)
        return super()._on_longer_sample(model, refit)


class PrivateCompanyBVAR(PrivateModel, ConjugateModel[PrivateCompanyBVARResults]):
    """A company's required return and constant price-to-book ratio, under a conjugate prior.

    With b the growth of book value, Δ the dividend over the previous book value and r the
    book-to-price ratio, b[t] = A ψ[t] - r Δ[t] + u[t], and A ψ is the expected simple return.
    Every equation also has the other companies' Δ and the lags of the economic variables, whose
    coefficients the prior shrinks to zero. See Gankhuu (2023), section 3.2.

    Parameters
    ----------
    book_value : Series, DataFrame or array
        Book values of equity above zero, a row per statement and a column per company.
    dividends : table, optional
        Paid in the period that ends at each statement, in the same unit. Capital raised is a
        negative dividend.
    price_to_book : float, or one per company
        The prior's centre, 1/r. The default is typical of large listed US companies. A company
        that pays no dividend is valued only at a ratio that you give.
    price_to_book_sd : float, or one per company
        The prior's sd, in logs. That of r is r times this.
    exog : table, optional
        Variables that move the required return.
    economic : table, optional
        Variables that follow a VAR of lag order ``order``.
    prior : MinnesotaPrior or NormalInverseWishartPrior, optional
        For everything else. The second kind covers the ratio too, with the payouts first among
        the regressors.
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
    >>> model = rrr_sm.PrivateCompanyBVAR(*accounts, price_to_book=3, price_to_book_sd=0.3)
    >>> print(model.fit().value()["estimate"].iloc[-1].round())
    419.0
    """

    _results_class = PrivateCompanyBVARResults

    @keeps_warnings
    def __init__(
        self,
        book_value: TableLike,
        dividends: TableLike | None = None,
        *,
        price_to_book: TableLike | None = _DEFAULT_RATIO,
        price_to_book_sd: TableLike = 0.6,
        exog: TableLike | None = None,
        economic: TableLike | None = None,
        order: int = 1,
        prior: Prior | None = None,
        periods_per_year: float | None = None,
        trend: str = "c",
        missing: str = "skip",
    ) -> None:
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
        stated = None if isinstance(price_to_book, _NotGiven) else price_to_book
        ratio = self._given_ratio = read_numbers(
            stated, "price_to_book", accounts.companies, optional=True
        )
        warn_of_huge(ratio, "price_to_book")
        self._ratio_sd = read_numbers(price_to_book_sd, "price_to_book_sd", accounts.companies)
        design = payout_design(accounts, accounts.pays, sample.y, payout_first=True)
        given = int(accounts.pays.sum()) + sample.psi.shape[1]
        layout = LagLayout(len(sample.names), given, accounts.order, sample.n_companies)
        self._set_up(design, layout, prior)
        self._arguments = accounts.arguments | {
            "price_to_book": ratio,
            "price_to_book_sd": self._ratio_sd,
            "prior": self._prior,
        }

    def _extra_prior(self, variances: Array) -> tuple[Array, Array]:
        payers = np.flatnonzero(self._accounts.pays)
        r = 1 / np.nan_to_num(self._given_ratio[payers], nan=TYPICAL_RATIO)
        mean = -np.eye(len(variances))[:, payers] * r
        return mean, (r * self._ratio_sd[payers]) ** 2 / variances[payers]

    def _believed_means(self, log_returns: Array, variances: Array) -> Array:
        # The lognormal's mean g solves ln g - ln(1 + variance / g²) / 2 = the mean log return.
        square, variance = np.exp(2 * log_returns), variances[: len(log_returns)]
        return np.asarray(np.sqrt((square + np.sqrt(square**2 + 4 * square * variance)) / 2) - 1)
