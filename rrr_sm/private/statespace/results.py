"""The fitted state-space model."""

from __future__ import annotations

from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tsa.statespace.mlemodel import MLEResults

from rrr_sm.base.forecast import Predictive
from rrr_sm.base.rates import LogRate, lognormal_moments
from rrr_sm.core.errors import IdentificationWarning, InputError, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_count
from rrr_sm.private.bands import normal_band
from rrr_sm.private.plan import Plan
from rrr_sm.private.rates import log_of_simple
from rrr_sm.private.statespace.engine import kalman
from rrr_sm.private.statespace.engine.em import Smoothing
from rrr_sm.private.statespace.engine.projection import (
    Projection,
    growth_moments,
)
from rrr_sm.private.statespace.engine.uncertainty import (
    Uncertainty,
    difference_steps,
    filtered_states,
)
from rrr_sm.private.statespace.inherited import InheritedResultsMethods
from rrr_sm.private.valuation import PATHS, Valuation
from rrr_sm.reporting.content import Fact

if TYPE_CHECKING:
    from rrr_sm.private.statespace.model import PrivateCompanyStateSpace


class PrivateCompanyStateSpaceResults(InheritedResultsMethods, Valuation, MLEResults):  # type: ignore[misc]
    """What ``PrivateCompanyStateSpace.fit`` returns.

    Attributes
    ----------
    params : Series
        The required return's coefficients per period, those of the economic variables and of the
        ratio, then variances and covariances.
    llf : float
        The log-likelihood of the growth measure, the economic variables and the anchors.
    mle_retvals : dict or None
        ``converged``, ``iterations``, ``llf_by_round`` (the log-likelihoods for each growth
        measure in turn) and ``llf_history`` (the last of those rounds).
    """

    model: PrivateCompanyStateSpace
    llf: Any = None  # a plain attribute, in place of MLEResults' cached one

    def __init__(
        self, model: PrivateCompanyStateSpace, solution: Smoothing, cov_type: str, retvals: Any
    ) -> None:
        self.model, self._solution, self._spec = model, solution, model._spec
        self.params = pd.Series(solution.params, model.param_names, copy=True)
        self.llf, self.nobs = solution.llf, int(self._spec.observed.sum())
        self.cov_type, self.mle_retvals = cov_type, retvals
        self._uncertainty = Uncertainty(solution)

    @property
    def zvalues(self) -> pd.Series:
        """The same as ``tvalues``."""
        return self.tvalues

    @property
    def _covariance(self) -> Array:
        if self.cov_type != "none":
            self._warn_if_open()
        return self._uncertainty.covariance(self.cov_type)

    @property
    def _unanchored(self) -> Array:
        """The companies whose ratio nothing holds in place."""
        return np.asarray(~self._spec.anchored & (self._spec.dynamics is None))

    def _warn_if_unanchored(self) -> None:
        if self._unanchored.any():
            warn(self._why_no_ratio(self._unanchored), IdentificationWarning)

    def _warn_if_open(self) -> None:
        flat = self._uncertainty.coefficient_cov[1]
        if flat.any():
            warn(
                f"The data do not pin down {list(self.params.index[: len(flat)][flat])}, so the "
                'bands are too narrow. Add anchors, drop variables, or use dynamics="listed".',
                IdentificationWarning,
            )
        frozen = self._spec.covariances(self._uncertainty.on_floor * 1.0)[1:]
        if frozen and frozen[0].any():
            warn(
                "The ratio's own shocks are estimated at zero, so the bands and the required "
                'return\'s interval are far too narrow. Add anchors, or use dynamics="listed".',
                IdentificationWarning,
            )

    def _state(self) -> dict[str, Any]:
        return {
            "params": self._solution.params, "ratio": self._solution.equations.ratio,
            "dynamics": self.model.dynamics, "cov_type": self.cov_type,
            "mle_retvals": self.mle_retvals,
        }  # fmt: skip

    def _on_longer_sample(self, model: Any, refit: bool) -> Any:
        if refit:
            return model.fit(cov_type=self.cov_type)
        self._check_same_parameters(model)
        return model.smooth(self.params, cov_type=self.cov_type)

    @cached_property
    def _one_step(self) -> tuple[Array, Array]:
        """Expected growth and economic variables, and the filter's standardised errors."""
        data, equations, output = self._spec, self._solution.equations, self._solution.output
        n, k, system = data.n, data.k_measured, kalman.system(equations, self._solution.params)
        state, state_cov = output.predicted_state.T[:-1], output.predicted_state_cov.T[:-1]
        design = system.matrices["design"][:k].transpose(2, 0, 1)
        mean = np.einsum("tij,tj->ti", design, state) + system.matrices["obs_intercept"][:k].T
        with_ratio = design @ state_cov
        variance = (with_ratio * design).sum(axis=2) + np.diag(
            system.matrices["obs_cov"][:k, :k, 0]
        )
        errors = (equations.endog[:, :k] - mean) / np.sqrt(variance)
        g, gg, gx = mean[:, :n], variance[:, :n], np.diagonal(with_ratio[:, :n, :n], 0, 1, 2)
        x, xx = state[:, :n] + data.benchmark, np.diagonal(state_cov, 0, 1, 2)[:, :n]
        if data.form == "level":
            g = g + (1 + data.growth) * x
        elif data.dynamics is not None:
            # The filter is given each special item, which nobody knew a period ahead.
            share, unknown = data.dynamics.passthrough, self._solution.equations.special_variance
            g, x = g - equations.special, x + share * equations.special
            gg, gx, xx = gg + unknown, gx - share * unknown, xx + share**2 * unknown
        pair = np.array([g, x]), np.array([[gg, gx], [gx, xx]])
        mean[:, :n] = growth_moments(data.form, *pair, data.payout)[0]
        rows = self._accounts.modelled
        return np.where(data.observed[:, None], mean, np.nan)[rows], errors[rows]

    @cached_property
    def _fitted(self) -> Array:
        return self._one_step[0]

    @cached_property
    def _standardized(self) -> pd.DataFrame:
        return pd.DataFrame(self._one_step[1], self._index, self._sample.names)

    @cached_property
    def _outside_cov(self) -> Array:
        """The covariance of the centred part of returns: the benchmark and special items."""
        kept = 1 - (self._spec.dynamics.passthrough if self._spec.dynamics else 0)
        special = np.diag(kept**2 * self._solution.equations.special_variance)
        return np.asarray(self._spec.benchmark_cov + special)

    def _returns(self, params: Array, psi: Array) -> tuple[Array, Array]:
        """Means at each row of psi, and the covariance: of simple returns in the level form."""
        data, d = self._spec, self._spec.dynamics
        mean = psi @ data.split(params)["rate"].T
        cov = data.covariances(params)[0][: data.n, : data.n]
        if data.form == "level":
            ratio = kalman.ratios(data, self._solution.output.smoothed_state).mean(axis=0)
            return mean, cov / np.outer(ratio, ratio)
        own = 0 if d is None else (d.loading * d.volatility) ** 2 + d.profit_sd**2
        return mean, cov + self._outside_cov + own * np.eye(data.n)

    def _log_rate(self, arithmetic: bool, long_run: bool, psi: Array, alpha: float) -> LogRate:
        def rate(params: Array) -> Array:
            mean, cov = self._returns(params, psi)
            if self._spec.form == "log":
                return np.asarray(mean.mean(axis=0) + arithmetic * np.diag(cov) / 2)
            return np.asarray(log_of_simple(mean, np.diag(cov), arithmetic).mean(axis=0))

        self._warn_if_unanchored()
        params = self._solution.params
        steps = np.diag(difference_steps(self._solution.equations, params))
        slopes = np.array([(rate(params + h) - rate(params - h)) / (2 * h.sum()) for h in steps])
        variance = (slopes * (np.nan_to_num(self._covariance) @ slopes)).sum(axis=0)
        # The sample means of the centred parts are inside the estimate, and have errors too.
        variance += np.diag(self._outside_cov) / self.nobs
        unknown = self._spec.split(np.isnan(np.diag(self._covariance)))["rate"].any(axis=1)
        return LogRate.symmetric(rate(params), np.where(unknown, np.nan, variance) ** 0.5, alpha)

    def _return_moments(self, psi: Array) -> tuple[Array, Array]:
        (mean,), cov = self._returns(self._solution.params, psi)
        return (mean, cov) if self._spec.form == "level" else lognormal_moments(mean, cov)

    def _predictive(self, psi: Array, rng: np.random.Generator) -> Predictive:
        n, (mean, cov) = self._spec.n, Projection(self._solution, Plan(psi), None).moments()
        pair = np.arange(2 * n).reshape(2, n)
        pair_cov = np.moveaxis(cov[:, pair[:, None], pair], 0, 2)
        growth = growth_moments(
            self._spec.form, mean[:, pair].swapaxes(0, 1), pair_cov, self._accounts.usual_payout
        )
        economic = mean[:, 2 * n :], np.diagonal(cov, 0, 1, 2)[:, 2 * n :]

        @cache
        def paths() -> Array:
            self._check_steps(len(psi), "steps", PATHS)
            return self._growth_paths(psi, PATHS, rng, mirrored=True)[:, :n]

        def quantile(q: float) -> Array:
            exact = economic[0] + special.ndtri(q) * np.sqrt(economic[1])
            return np.hstack([np.quantile(paths(), q, axis=2), exact])

        means, variances = map(np.hstack, zip(growth, economic, strict=True))
        return Predictive(means, variances, quantile)

    def _growth_paths(
        self, psi: Array, count: int, rng: np.random.Generator, *, mirrored: bool
    ) -> Array:
        projection = Projection(self._solution, Plan(psi), None)
        gross, ratio, economic = projection.paths(count, rng, mirrored=mirrored)
        growth = gross - 1 - self._accounts.usual_payout[:, None] / ratio
        return np.concatenate([growth, economic], axis=1)

    def _paths(self, psi: Array, repetitions: int, rng: np.random.Generator) -> Array:
        return self._growth_paths(psi, repetitions, rng, mirrored=False)

    def impulse_responses(self, steps: int = 1, impulse: int = 0) -> pd.DataFrame:
        """The ratios' response, from lag 0 to ``steps``, to a unit shock to one company's.

        In the log form both are in logs. ``impulse`` is the company's position.
        """
        n, system = self._spec.n, kalman.system(self._solution.equations, self._solution.params)
        self._check_steps(check_count(steps, "steps") + 1, "steps")
        if check_count(impulse, "impulse") >= n:
            raise InputError(f"impulse must be a company's position, below {n}, not {impulse}.")
        states = [np.eye(self._spec.k_states)[impulse]]
        for _ in range(steps):
            states.append(system.matrices["transition"][:, :, 0] @ states[-1])
        return pd.DataFrame(np.array(states)[:, :n], columns=self._accounts.companies)

    def _band(self, centre: Array, sd: Array, alpha: float) -> Array:
        self._warn_if_open()
        centre = np.where(self._unanchored, np.nan, centre)
        band = normal_band(centre, sd, alpha)
        with np.errstate(over="ignore"):
            return np.asarray(band if self._spec.form == "level" else np.exp(band))

    @cached_property
    def _filtered_states(self) -> Array:
        return filtered_states(self._solution)

    def _ratios(self, alpha: float, filtered: bool) -> Array:
        states = self._filtered_states if filtered else self._solution.output.smoothed_state
        centre = states[: self._spec.n].T + self._spec.benchmark
        return self._band(centre, self._uncertainty.ratio_sd(filtered), alpha)

    def _projected_ratios(self, plan: Plan, alpha: float) -> Array:
        projection = Projection(self._solution, plan, self._uncertainty)
        return self._band(*projection.given_accounts(*plan.rates(self._accounts)), alpha)

    def _value_paths(self, plan: Plan, rng: np.random.Generator) -> tuple[Array, Array]:
        self._warn_if_open()
        projection = Projection(self._solution, plan, self._uncertainty)
        gross, ratio, _ = projection.paths(PATHS, rng, mirrored=True)
        return gross, np.where(self._unanchored[:, None], np.nan, ratio)

    def _known_ratios(self) -> Array:
        return self._spec.anchors

    def _why_no_ratio(self, which: Array) -> str:
        if (which & self._unanchored).any():
            return (
                "Book values and dividends alone do not fix the level of the ratio, so the value "
                f"of {self._accounts.names(self._unanchored)} is NaN, and the required return may "
                'be far off. Give known ratios as price_to_book=, or use dynamics="listed".'
            )
        return (
            f"The ratio of {self._accounts.names(which)}, or an end of its band, is not a number "
            "above zero at some dates, and is shown as NaN. Add anchors, or use "
            'form="log" with dynamics="listed".'
        )

    def _summary_facts(self) -> dict[str, Fact]:
        dynamics = self.model._arguments["dynamics"]
        facts: dict[str, Fact] = {
            "Form": self._spec.form,
            "Dynamics": dynamics if isinstance(dynamics, str) else "given",
            "Anchors": int(np.isfinite(self._spec.anchors).sum()),
        }
        if self.mle_retvals:
            facts["Converged"] = "yes" if self.mle_retvals["converged"] else "NO"
        return facts

    def _summary_notes(self) -> list[str]:
        accounts, d, notes = self._accounts, self._spec.dynamics, []
        for company, known in zip(
            accounts.companies, np.isfinite(self._spec.anchors).T, strict=True
        ):
            of = f" of {company}" if len(accounts.companies) > 1 else ""
            if known.any():
                latest = dates.show(accounts.index[known][-1])
                notes.append(
                    f"The value{of} rests on {known.sum()} anchor(s), the latest at {latest}, and "
                    "on the accounts since."
                )
            else:
                basis = "is unknown" if d is None else "is that of a typical peer"
                notes.append(f"Without an anchor, the level of the ratio{of} {basis}.")
        if d is None:
            notes.append(
                "The ratio's dynamics are estimated from these data alone. On real companies that "
                "gives bands and intervals that are far too narrow."
            )
        else:
            listed = self.model._arguments["dynamics"] == "listed"
            source = "for large listed US companies that survived" if listed else "given"
            notes.append(
                f"The ratio{' to the benchmark' * bool(self._spec.benchmark.any())} is assumed to "
                f"move with persistence {d.persistence:.3f} and volatility {d.volatility:.3f} a "
                f"period, as {source}."
            )
        return [*notes, "No discount for illiquidity is made, beyond any in the anchors."]
