"""The fitted constant-ratio model with regimes."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rrr_sm.base.forecast import Predictive
from rrr_sm.base.rates import LogRate
from rrr_sm.core.types import Array, Labelled
from rrr_sm.private.base import PrivateResults
from rrr_sm.private.constant_ratio.regimes_ratio import RatioSettings, RegimeRatio
from rrr_sm.private.rates import log_of_simple
from rrr_sm.switching.outlook import mixture_moments
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.regime_results import RegimeResults
from rrr_sm.switching.uncertainty import delta_method

if TYPE_CHECKING:
    from rrr_sm.private.constant_ratio.regimes import PrivateCompanyMarkovSwitching


class PrivateCompanyMarkovSwitchingResults(PrivateResults, RegimeResults):
    """What ``PrivateCompanyMarkovSwitching.fit`` returns.

    A company's coefficient on its ``payout`` is minus its book-to-price ratio. In ``coefs`` the
    regressors are the trend, exog, the payouts of the companies whose ratio is estimated, then
    lags of every variable; an equation has zeros for those that it lacks.

    The regimes' tables are as in :class:`rrr_sm.SwitchingResults`. ``fittedvalues``, ``resid``,
    ``forecast`` and ``simulate`` are of the growth of book value and the economic variables.
    """

    model: PrivateCompanyMarkovSwitching

    @property
    def _ratios(self) -> RatioSettings:
        return self.model._ratios

    @cached_property
    def _valuation(self) -> RegimeRatio:
        rows, included = self._estimation_problem.nobs, self._problem.structure.included
        df = None if self.k_regimes > 1 else rows - included[: self._sample.n_companies].sum(axis=1)
        return RegimeRatio(
            self._accounts,
            self._ratios,
            self._parameters,
            df,
            rows,
            self._regimes.filtered.T,
            self._regimes.smoothed.T,
            self._outlook.regime_path,
            self._coefficient_root,
        )

    @property
    def book_to_price(self) -> pd.DataFrame:
        """The book-to-price ratio r = 1/m as estimated, which may be negative.

        The columns are ``estimate``, ``std_err`` and the 95% interval's ``lower`` and ``upper``.
        The rows are companies, or (company, regime) where the ratio switches.
        A non-payer has only a ratio that was given.
        """
        return self._valuation.book_to_price_table()

    def _expected_returns(self, coefs: Array, psi: Array) -> Array:
        """Rows of psi × regimes × companies."""
        return np.asarray(np.inner(psi, coefs[:, : self._sample.n_companies, : psi.shape[1]]))

    def _in_order_of_return(self) -> Any:
        """With the regimes in order of the first company's return, and not of its growth."""
        if self.k_regimes == 1 or not self._ratios.estimated[0]:
            return self
        design, r = self.model._design, self._valuation.r(self._parameters.coefs)[:, :1]
        payout = design.x[design.valid, self._sample.psi.shape[1]]
        returns = design.y[design.valid, 0] + r * payout
        weights = self._regimes.smoothed[:, design.valid] + 1e-300
        order = np.argsort(-np.average(returns, axis=1, weights=weights), kind="stable")
        params = self._problem.layout.flatten(self._parameters.reordered(order))
        return self.model._restore(self._state() | {"params": params})

    def _on_longer_sample(self, model: Any, refit: bool) -> Any:
        if refit and list(model.param_names) != list(self.model.param_names):
            return model.fit(cov_type=self.cov_type)
        self._check_same_parameters(model)
        return super()._on_longer_sample(model, refit)

    def _coefficient_root(self) -> Array:
        return np.asarray(
            np.c_[self._root, np.zeros(len(self._root))][:, self._problem.layout.slots.coefs]
        )

    def _log_rate(self, arithmetic: bool, long_run: bool, psi: Array, alpha: float) -> LogRate:
        n = self._sample.n_companies

        def rate(p: Parameters) -> Array:
            """The mean simple return if arithmetic, else the mean log return."""
            outlook, means = self._outlook.at(p), self._expected_returns(p.coefs, psi)
            weights = outlook.shares()[None] if long_run else outlook.regime_path(len(psi))
            variances = np.diagonal(p.covariances, axis1=1, axis2=2)[:, :n]
            own = means if arithmetic else log_of_simple(means, variances, arithmetic)
            return np.asarray(np.einsum("tj,tja->a", weights, own) / len(psi))

        self._valuation.warn_if_unbounded()
        if long_run:
            self._warn_if_reducible()
        estimate = np.where(self._ratios.confounded, np.nan, rate(self._parameters))
        error = np.full(n, np.nan)
        if self.cov_type != "none":
            error = delta_method(rate, self._problem.layout, self.params.to_numpy(), self._root)
        errors = error * self._valuation.unbiasing + 0 * estimate
        lower, upper = estimate + np.outer([-1, 1], self._valuation.margins(alpha) * errors)
        if not arithmetic:
            return LogRate(estimate, errors, lower, upper)
        with np.errstate(divide="ignore"):
            logs = np.log1p(np.maximum([estimate, lower, upper], -1))
        return LogRate(logs[0], errors / (1 + estimate), logs[1], logs[2])

    def _return_moments(self, psi: Array) -> tuple[Array, Array]:
        self._valuation.warn_if_unbounded()
        p, n, (weights,) = self._parameters, self._sample.n_companies, self._outlook.regime_path(1)
        (means,) = np.where(self._ratios.confounded, np.nan, self._expected_returns(p.coefs, psi))
        gaps = means - weights @ means
        within = np.tensordot(weights, p.covariances[:, :n, :n], 1)
        return weights @ means, within + (weights * gaps.T) @ gaps

    @property
    def regime_means(self) -> Labelled:
        """Each regime's expected simple returns and economic variables, at the mean of psi."""
        given = np.pad(self._sample.psi_mean, (0, int(self._ratios.estimated.sum())))
        means = self._outlook.process.regime_means(given)
        returns = self._expected_returns(self._parameters.coefs, self._sample.psi_mean[None])[0]
        means[:, : self._sample.n_companies] = np.where(self._ratios.confounded, np.nan, returns)
        return self._sample.label(means, pd.RangeIndex(self.k_regimes, name="regime"))

    @cached_property
    def _fitted(self) -> Array:
        payout = self._accounts.payout[self._accounts.modelled]
        return np.asarray(
            mixture_moments(*self._one_step)[0]
            - self._ratios.known_yield(payout, len(self._sample.names))
        )

    def _regressors(self, psi: Array) -> Array:
        payout = self._accounts.usual_payout[self._ratios.estimated]
        return np.hstack([psi, np.tile(payout, (len(psi), 1))])

    @property
    def _usual_yield(self) -> Array:
        """What turns the forecast of a return into one of growth."""
        return self._ratios.known_yield(self._accounts.usual_payout[None], len(self._sample.names))

    def _expected(self, psi: Array) -> Array:
        return np.asarray(super()._expected(psi) - self._usual_yield)

    def _predictive(self, psi: Array, rng: np.random.Generator) -> Predictive:
        found, shift = super()._predictive(psi, rng), self._usual_yield
        return replace(found, mean=found.mean - shift, quantile=lambda q: found.quantile(q) - shift)

    def _paths(self, psi: Array, repetitions: int, rng: np.random.Generator) -> Array:
        return np.asarray(super()._paths(psi, repetitions, rng) - self._usual_yield[:, :, None])
