"""The fitted constant-ratio model with regimes."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rrr_sm.base.forecast import Predictive
from rrr_sm.base.rates import LogRate, critical_value
from rrr_sm.core.errors import IdentificationWarning, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.private.constant_ratio.ratio import ConstantRatio, inverse, ratio_band
from rrr_sm.private.plan import Plan
from rrr_sm.private.rates import log_of_simple
from rrr_sm.private.valuation import PATHS
from rrr_sm.switching.outlook import mixture_moments, mixture_quantile
from rrr_sm.switching.parameters import Parameters
from rrr_sm.switching.results import SwitchingResults
from rrr_sm.switching.uncertainty import delta_method

if TYPE_CHECKING:
    from rrr_sm.private.constant_ratio.regimes import PrivateCompanyMarkovSwitching

#: A regime less likely than this does not stop a ratio from being shown.
_NEGLIGIBLE = 1e-6


class PrivateCompanyMarkovSwitchingResults(ConstantRatio, SwitchingResults):
    """What ``PrivateCompanyMarkovSwitching.fit`` returns.

    A company's coefficient on its ``payout`` is minus its book-to-price ratio. In ``coefs`` the
    regressors are the trend, exog, the payouts of the companies whose ratio is estimated, then
    lags of every variable; an equation has zeros for those that it lacks.
    """

    model: PrivateCompanyMarkovSwitching

    def _r(self, coefs: Array) -> Array:
        """Book-to-price ratios, by company, over any leading axes of ``coefs``."""
        payers, k_psi = np.flatnonzero(self.model._estimated), self._sample.psi.shape[1]
        r = np.tile(1 / self.model._ratio, (*coefs.shape[:-2], 1))
        r[..., payers] = -coefs[..., payers, k_psi + np.arange(len(payers))]
        return r

    def _expected_returns(self, coefs: Array, psi: Array) -> Array:
        """Rows of psi × regimes × companies."""
        return np.asarray(np.inner(psi, coefs[:, : self._sample.n_companies, : psi.shape[1]]))

    def _in_order_of_return(self) -> Any:
        """With the regimes in order of the first company's return, and not of its growth."""
        if self.k_regimes == 1 or not self.model._estimated[0]:
            return self
        design, r = self.model._design, self._r(self._parameters.coefs)[:, :1]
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

    @cached_property
    def _small_sample(self) -> tuple[Any, Array]:
        """With one regime: Student's degrees of freedom, and what unbiases the errors."""
        n, rows = self._sample.n_companies, self._estimation_problem.nobs
        if self.k_regimes > 1:
            return None, np.ones(n)
        df = rows - self._problem.structure.included[:n].sum(axis=1)
        return df, np.sqrt(rows / df)

    def _margins(self, alpha: float) -> Array:
        df, n = self._small_sample[0], self._sample.n_companies
        return np.array([critical_value(alpha, None if df is None else df[i]) for i in range(n)])

    def _coefficient_root(self) -> Array:
        """Rows shaped like ``coefs`` whose outer products sum to their covariance."""
        return np.asarray(np.pad(self._root, [(0, 0), (0, 1)])[:, self._problem.layout.slots.coefs])

    def _book_to_price(self, alpha: float) -> Array:
        r, estimated = self._r(self._parameters.coefs), self.model._estimated
        error = 0 * r
        if estimated.any():
            spread = np.linalg.norm(self._r(self._coefficient_root()), axis=0)
            error[:, estimated] = np.where(spread > 0, spread * self._small_sample[1], np.nan)[
                :, estimated
            ]
        margin = self._margins(alpha) * error
        values = np.stack([r, r - margin, r + margin, error], axis=-1)
        return values if self.model._arguments["switching_ratio"] else values[:1]

    def _weighted_band(self, weights: Array, alpha: float) -> Array:
        """The regimes' ratios weighted by their probabilities, inside the mixture's quantiles."""
        r = self._book_to_price(alpha)
        if len(r) == 1:
            return np.repeat(ratio_band(r), len(weights), axis=0)
        likely = (weights > _NEGLIGIBLE)[:, :, None]
        estimate = (weights[:, :, None] * np.where(likely, inverse(r[:, :, 0]), 0)).sum(axis=1)
        means = np.tile(r[:, :, 0], (len(weights), 1, 1))
        with np.errstate(invalid="ignore"):
            lower, upper = (
                inverse(mixture_quantile(q, weights, means, r[:, :, 3] ** 2 + 1e-30))
                for q in (1 - alpha / 2, alpha / 2)
            )
        return np.stack([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)], -1)

    def _ratios(self, alpha: float, filtered: bool) -> Array:
        kind = "filtered" if filtered else "smoothed"
        weights = getattr(self, f"{kind}_marginal_probabilities").to_numpy()
        first = self._parameters.initial if filtered else weights[0]
        earlier = np.tile(first, (self._accounts.modelled.start, 1))
        return self._weighted_band(np.vstack([earlier, weights]), alpha)

    def _projected_ratios(self, plan: Plan, alpha: float) -> Array:
        return self._weighted_band(self._outlook.regime_path(len(plan.psi)), alpha)

    def _value_paths(self, plan: Plan, rng: np.random.Generator) -> tuple[Array, Array]:
        p, n, root = self._parameters, self._sample.n_companies, self._coefficient_root()
        check_memory(3 * PATHS * p.coefs.size, "Simulating the values", "Fit fewer companies.")
        normals = rng.standard_normal((PATHS // 2, len(root)))
        errors = np.tensordot(np.vstack([normals, -normals]), root[:, :, :n], 1)
        coefs = p.coefs[:, :n] + errors * self._small_sample[1][:, None]
        r, factors = self._r(coefs), np.linalg.cholesky(p.covariances[:, :n, :n])
        gross, ratio = np.empty((2, len(plan.psi), n, PATHS))
        chances, paths = self._outlook.regime_path(1), np.arange(PATHS)
        for t, psi in enumerate(plan.psi):
            regimes = (rng.random((PATHS, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
            noise = np.einsum("pab,pb->pa", factors[regimes], rng.standard_normal((PATHS, n)))
            gross[t] = (1 + coefs[paths, regimes, :, : len(psi)] @ psi + noise).T
            ratio[t], chances = inverse(r[paths, regimes]).T, p.transition[regimes]
        return gross, ratio

    def _warn_if_confounded(self) -> None:
        if self.model._confounded.any():
            warn(self._why_no_ratio(self.model._confounded), IdentificationWarning)

    def _warn_if_unbounded(self) -> None:
        self._warn_if_confounded()
        super()._warn_if_unbounded()

    def _why_no_ratio(self, which: Array) -> str:
        if not (which & self.model._confounded).any():
            return super()._why_no_ratio(which)
        return (
            f"The dividends of {self._accounts.names(self.model._confounded)} are a fixed share of "
            "book value, so the ratio and the required return cannot be told apart, and both are "
            f"NaN. {self._remedy()}"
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

        self._warn_if_unbounded()
        if long_run:
            self._warn_if_reducible()
        estimate = np.where(self.model._confounded, np.nan, rate(self._parameters))
        error = np.full(n, np.nan)
        if self.cov_type != "none":
            error = delta_method(rate, self._problem.layout, self.params.to_numpy(), self._root)
        errors = error * self._small_sample[1] + 0 * estimate
        lower, upper = estimate + np.outer([-1, 1], self._margins(alpha) * errors)
        if not arithmetic:
            return LogRate(estimate, errors, lower, upper)
        with np.errstate(divide="ignore"):
            logs = np.log1p(np.maximum([estimate, lower, upper], -1))
        return LogRate(logs[0], errors / (1 + estimate), logs[1], logs[2])

    def _return_moments(self, psi: Array) -> tuple[Array, Array]:
        self._warn_if_unbounded()
        p, n, (weights,) = self._parameters, self._sample.n_companies, self._outlook.regime_path(1)
        (means,) = np.where(self.model._confounded, np.nan, self._expected_returns(p.coefs, psi))
        gaps = means - weights @ means
        within = np.tensordot(weights, p.covariances[:, :n, :n], 1)
        return weights @ means, within + (weights * gaps.T) @ gaps

    @property
    def regime_means(self) -> Any:
        """Each regime's expected simple returns and economic variables, at the mean of psi."""
        given = np.pad(self._sample.psi_mean, (0, int(self.model._estimated.sum())))
        means = self._outlook.process.regime_means(given)
        returns = self._expected_returns(self._parameters.coefs, self._sample.psi_mean[None])[0]
        means[:, : self._sample.n_companies] = np.where(self.model._confounded, np.nan, returns)
        return self._sample.label(means, pd.RangeIndex(self.k_regimes, name="regime"))

    @cached_property
    def _fitted(self) -> Array:
        payout = self._accounts.payout[self._accounts.modelled]
        return np.asarray(mixture_moments(*self._one_step)[0] - self.model._known_yield(payout))

    def _regressors(self, psi: Array) -> Array:
        payout = self._accounts.usual_payout[self.model._estimated]
        return np.hstack([psi, np.tile(payout, (len(psi), 1))])

    @property
    def _usual_yield(self) -> Array:
        """What turns the forecast of a return into one of growth."""
        return self.model._known_yield(self._accounts.usual_payout[None])

    def _expected(self, psi: Array) -> Array:
        return np.asarray(super()._expected(psi) - self._usual_yield)

    def _predictive(self, psi: Array, rng: np.random.Generator) -> Predictive:
        found, shift = super()._predictive(psi, rng), self._usual_yield
        return replace(found, mean=found.mean - shift, quantile=lambda q: found.quantile(q) - shift)

    def _paths(self, psi: Array, repetitions: int, rng: np.random.Generator) -> Array:
        return np.asarray(super()._paths(psi, repetitions, rng) - self._usual_yield[:, :, None])

    def _summary_notes(self) -> list[str]:
        model, notes, given = self.model, [], ~np.isnan(self.model._ratio)
        if given.any():
            notes.append(
                f"The value of {self._accounts.names(given)} rests on the ratio that was given, "
                "which is taken as exact."
            )
        if model._estimated.any():
            notes.append(
                f"The value of {self._accounts.names(model._estimated)} rests on how growth falls "
                "as dividends rise, which on real companies is a poor guide."
            )
        if model._arguments["switching_ratio"] and self.k_regimes > 1:
            notes.append(
                "The value weights the regimes' ratios by their probabilities. The revaluation at "
                "each switch is left out of the return."
            )
        return [*notes, self._constant_ratio_note(), *super()._summary_notes()]
