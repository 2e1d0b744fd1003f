"""A private company with a constant price-to-book ratio, under a conjugate prior."""

from __future__ import annotations

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import special

from rrr_sm.base.rates import LogRate
from rrr_sm.bayes.dynamics import LagLayout
from rrr_sm.bayes.model import ConjugateModel
from rrr_sm.bayes.posterior import Conjugate
from rrr_sm.bayes.priors import MinnesotaPrior
from rrr_sm.bayes.rates import summarize_draws
from rrr_sm.bayes.results import ConjugateResults, Prior
from rrr_sm.core.types import Array, Data
from rrr_sm.private.accounts import TYPICAL_RATIO, read_accounts
from rrr_sm.private.bands import band_levels
from rrr_sm.private.constant_ratio.ratio import ConstantRatio, inverse, payout_design, ratio_band
from rrr_sm.private.known import read_numbers, warn_of_huge
from rrr_sm.private.plan import Plan
from rrr_sm.private.rates import log_of_simple
from rrr_sm.private.valuation import PATHS, PrivateModel


class _NotGiven(float):
    """The default ratio, which unlike a user's own is no reason to value a non-payer."""


_DEFAULT_RATIO = _NotGiven(TYPICAL_RATIO)


class PrivateCompanyBVARResults(ConstantRatio, ConjugateResults):
    """What ``PrivateCompanyBVAR.fit`` returns: the posterior, and the ratios and values it implies.

    A company's coefficient on its own ``payout`` is minus its book-to-price ratio.
    """

    model: PrivateCompanyBVAR

    @cached_property
    def _own(self) -> tuple[Array, Array]:
        """Where each payer's coefficient on its own payout stands in Π."""
        payers = np.flatnonzero(self._accounts.pays)
        return payers, np.arange(len(payers))

    def _marginals(self, law: Conjugate, alpha: float) -> Array:
        model, (payers, columns), levels = self.model, self._own, band_levels(alpha)
        r, sd = np.where(model._ratio_given, 1 / model._ratio, np.nan), model._ratio_sd
        values = np.column_stack([r[:, None] * np.exp(np.outer(sd, special.ndtri(levels))), r * sd])
        df, leverage = law.student_df, np.diag(law.covariance)[columns]
        scale = np.sqrt(leverage * np.diag(law.scale)[payers] / df)
        quantiles = np.outer(scale, special.stdtrit(df, levels)) - law.mean[self._own][:, None]
        error = scale * (np.sqrt(df / (df - 2)) if df > 2 else np.nan)
        values[payers] = np.column_stack([quantiles, error])
        return values

    def _book_to_price(self, alpha: float) -> Array:
        return self._marginals(self._law, alpha)[None]

    def _ratios(self, alpha: float, filtered: bool) -> Array:
        accounts, design = self._accounts, self.model._design
        bands = np.repeat(ratio_band(self._book_to_price(alpha)), len(accounts.index), axis=0)
        law = self._estimate.prior
        for t in range(self._estimate.rows if filtered else 0):
            if accounts.observed[t]:
                row = [t - accounts.modelled.start]
                law = law.update(design.x[row], design.y[row])
            bands[t] = ratio_band(self._marginals(law, alpha))
        return bands

    def _projected_ratios(self, plan: Plan, alpha: float) -> Array:
        return np.repeat(ratio_band(self._book_to_price(alpha)), len(plan.psi), axis=0)

    def _value_paths(self, plan: Plan, rng: np.random.Generator) -> tuple[Array, Array]:
        model, n = self.model, self._sample.n_companies
        scenario, growth, slopes = self._scenario(self._forecast_regressors(plan.psi)), [], []
        for batch in self._law.batches(PATHS, rng, mirrored=True):
            shocks = rng.standard_normal((len(batch), 1, *scenario.known.shape))
            growth.append(scenario.paths(batch, shocks)[:, 0, :, :n])
            slopes.append(batch.coefs[:, self._own[0], self._own[1]])
        spread = np.exp(model._ratio_sd * rng.standard_normal((PATHS, n)))
        r = np.where(model._ratio_given, spread / model._ratio, np.nan)
        r[:, self._own[0]] = -np.concatenate(slopes)
        paid = np.maximum(np.nan_to_num(r.T), 0) * self._accounts.usual_payout[:, None]
        gross = 1 + np.concatenate(growth).transpose(1, 2, 0) + paid
        return gross, np.broadcast_to(inverse(r.T), gross.shape)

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
        x, (payers, columns) = self._known_regressors(long_run, psi), self._own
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
        (mean, covariance), (payers, columns) = self._next_moments(psi), self._own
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
        r = np.nan_to_num(self._book_to_price(0.05)[0, :, 0])
        returns = self._sample.y[:rows, :n] + r * self._accounts.payout[1 : rows + 1]
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(np.nanmean(np.log1p(returns), axis=0))

    def _on_longer_sample(self, model: Any, refit: bool) -> Any:
        if not refit:
            self._check_same_parameters(model)
        return super()._on_longer_sample(model, refit)

    def _remedy(self) -> str:
        return "Give what you know as price_to_book=, with a price_to_book_sd below 0.4."

    def _summary_notes(self) -> list[str]:
        model, notes = self.model, []
        if isinstance(self.prior, MinnesotaPrior):
            priors = zip(self._accounts.companies, model._ratio, model._ratio_sd, strict=True)
            listed = "; ".join(f"{m:g} with sd {sd:g} for {name}" for name, m, sd in priors)
            notes.append(f"The value rests on the dividends and on the ratio's prior: {listed}.")
        return [*notes, self._constant_ratio_note(), *super()._summary_notes()]


class PrivateCompanyBVAR(PrivateModel, ConjugateModel):
    """A company's required return and constant price-to-book ratio, under a conjugate prior.

    With b the growth of book value, Δ the dividend over the previous book value and r the
    book-to-price ratio, b[t] = A ψ[t] - r Δ[t] + u[t], and A ψ is the expected simple return.
    Every equation also has the other companies' Δ and the lags of the economic variables, whose
    coefficients the prior shrinks to zero. See Gankhuu (2023), section 3.2.

    Parameters
    ----------
    book_value, dividends
        As in ``PrivateCompanyStateSpace``.
    price_to_book : float, or one per company
        The prior's centre, 1/r. The default is typical of large listed US companies. A company
        that pays no dividend is valued only at a ratio that you give.
    price_to_book_sd : float, or one per company
        The prior's sd, in logs. That of r is r times this.
    exog : optional
        Variables that move the required return.
    economic : optional
        Variables that follow a VAR of lag order ``order``.
    prior : MinnesotaPrior or NormalInverseWishartPrior, optional
        For everything else. The second kind covers the ratio too, with the payouts first among
        the regressors.
    periods_per_year, trend, missing
        As in ``PrivateCompanyStateSpace``.
    """

    _results_class: ClassVar[type[ConjugateResults]] = PrivateCompanyBVARResults

    def __init__(
        self,
        book_value: Data,
        dividends: Data = None,
        *,
        price_to_book: Any = _DEFAULT_RATIO,
        price_to_book_sd: Any = 0.6,
        exog: Data = None,
        economic: Data = None,
        order: int = 1,
        prior: Prior | None = None,
        periods_per_year: float | None = None,
        trend: str = "c",
        missing: str = "skip",
    ) -> None:
        accounts = self._accounts = read_accounts(
            book_value, dividends, exog, economic,
            order=order, trend=trend, periods_per_year=periods_per_year, missing=missing,
        )  # fmt: skip
        sample = self._sample = accounts.sample
        stated = None if isinstance(price_to_book, _NotGiven) else price_to_book
        ratio = read_numbers(stated, "price_to_book", accounts.companies, optional=True)
        warn_of_huge(ratio, "price_to_book")
        self._ratio_given = ~np.isnan(ratio)
        self._ratio = np.where(self._ratio_given, ratio, TYPICAL_RATIO)
        self._ratio_sd = read_numbers(price_to_book_sd, "price_to_book_sd", accounts.companies)
        design = payout_design(accounts, accounts.pays, sample.y, payout_first=True)
        given = int(accounts.pays.sum()) + sample.psi.shape[1]
        layout = LagLayout(len(sample.names), given, accounts.order, sample.n_companies)
        self._set_up(design, layout, prior)
        self._arguments = accounts.arguments | {
            "price_to_book": ratio, "price_to_book_sd": self._ratio_sd, "prior": self._prior,
        }  # fmt: skip

    def _extra_prior(self, variances: Array) -> tuple[Array, Array]:
        payers = np.flatnonzero(self._accounts.pays)
        r = 1 / self._ratio[payers]
        mean = -np.eye(len(variances))[:, payers] * r
        return mean, (r * self._ratio_sd[payers]) ** 2 / variances[payers]

    def _believed_means(self, log_returns: Array, variances: Array) -> Array:
        # The lognormal's mean g solves ln g - ln(1 + variance / g²) / 2 = the mean log return.
        square, variance = np.exp(2 * log_returns), variances[: len(log_returns)]
        return np.asarray(np.sqrt((square + np.sqrt(square**2 + 4 * square * variance)) / 2) - 1)
