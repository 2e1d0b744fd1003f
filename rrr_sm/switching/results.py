"""The results of a regression with Markov regimes."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from rrr_sm.base.forecast import Predictive
from rrr_sm.base.model_results import ModelResults
from rrr_sm.base.rates import LogRate
from rrr_sm.core.errors import IdentificationWarning, InputError, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs.arguments import check_probability
from rrr_sm.reporting.content import Fact, Table
from rrr_sm.switching.likelihood import Likelihood
from rrr_sm.switching.outlook import Outlook, mixture_moments
from rrr_sm.switching.parts.covariances import Garch
from rrr_sm.switching.parts.regimes import Regimes
from rrr_sm.switching.parts.transitions import is_reducible
from rrr_sm.switching.problem import Problem
from rrr_sm.switching.uncertainty import covariance_root, delta_method

if TYPE_CHECKING:
    from rrr_sm.switching.regression import SwitchingRegression


class SwitchingResults(ModelResults):
    """Estimates, regimes and all that follows from them. Costly parts are computed on first use."""

    model: SwitchingRegression

    def __init__(
        self,
        model: SwitchingRegression,
        params: Data,
        cov_type: str,
        fit: dict[str, Any] | None = None,
        estimated_on: int | None = None,
    ) -> None:
        """``estimated_on`` counts the rows behind the estimates, if later ones were appended."""
        self.model, self.cov_type, self.nobs = model, cov_type, model.nobs
        self.k_regimes, self.k_constant = model.k_regimes, model.k_constant
        self.params = pd.Series(model._check_params(params), model.param_names)
        self._fit, self._estimated_on = fit, estimated_on
        self._problem = problem = model._problem
        self._parameters = model._parameters(self.params.to_numpy())
        self._llf = self._filter[0] + problem.llf_shift

    @cached_property
    def _filter(self) -> tuple[float, Likelihood]:
        likelihood = Likelihood(self._problem)
        return likelihood.value(self._problem.to_standard(self._parameters)), likelihood

    @property
    def _regimes(self) -> Regimes:
        return self._filter[1].regimes

    @property
    def _garch(self) -> Garch | None:
        return self._filter[1].garch

    def __getstate__(self) -> dict[str, Any]:
        # Running the filter again costs less than sending its arrays to another process.
        return {name: value for name, value in vars(self).items() if name != "_filter"}

    def _state(self) -> dict[str, Any]:
        return {
            "params": self.params.to_numpy(),
            "cov_type": self.cov_type,
            "fit": self._fit,
            "estimated_on": self._estimated_on,
        }

    def _on_longer_sample(self, model: Any, refit: bool) -> Any:
        if refit:
            options = self._fit["options"] if self._fit else {}
            return model.fit(self.params, cov_type=self.cov_type, **options)
        rows = self._estimated_on or len(self._index)
        return model._restore(self._state() | {"estimated_on": rows})

    @property
    def _index(self) -> pd.Index:
        return self.model._design.index

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self._llf

    @property
    def mle_retvals(self) -> dict[str, Any]:
        """``converged``, ``iterations``, and ``llf_history`` from the winning run's start on."""
        history = self._fit["llf_history"].copy() if self._fit else np.array([self.llf])
        converged = bool(self._fit and self._fit["converged"])
        return {"converged": converged, "iterations": len(history) - 1, "llf_history": history}

    @property
    def optima(self) -> pd.DataFrame:
        """The distinct maxima found, best first: ``llf``, and how many ``starts`` led there.

        Starts that the search dropped as unpromising are in no row.
        """
        return pd.DataFrame(self._fit["optima"] if self._fit else [], columns=["llf", "starts"])

    @property
    def coefs(self) -> Array:
        """Regimes by variables by regressors: trend, exog, first lags, second lags..."""
        return self._parameters.coefs.copy()

    @property
    def covariances(self) -> Array:
        """Regimes by variables by variables; under GARCH, the recursion's intercept C."""
        return self._parameters.covariances.copy()

    @property
    def transition_matrix(self) -> pd.DataFrame:
        """The probability of moving from the row's regime to the column's."""
        table = pd.DataFrame(self._parameters.transition, copy=True)
        return table.rename_axis(index="from", columns="to")

    @property
    def regime_transition(self) -> Array:
        """The same in statsmodels' layout: to by from by 1, so that columns sum to 1."""
        return self._parameters.transition.T[:, :, None].copy()

    @property
    def initial_probabilities(self) -> pd.Series:
        """The regimes' probabilities in the first period, before its data."""
        return pd.Series(self._parameters.initial, copy=True)

    @property
    def expected_durations(self) -> pd.Series:
        """The mean number of periods that each regime lasts, 1 / (1 - p[j->j])."""
        return 1 / (1 - pd.Series(np.diagonal(self._parameters.transition)))

    @property
    def ergodic_probabilities(self) -> pd.Series:
        """The long-run share of time in each regime."""
        self._warn_if_reducible()
        return pd.Series(self._outlook.shares())

    @property
    def regime_means(self) -> Any:
        """Each regime's mean were it to last for ever, at the mean of psi; NaN if explosive."""
        means = self._outlook.process.regime_means(self._regressors(self._sample.psi_mean[None])[0])
        return self._sample.label(means, pd.RangeIndex(self.k_regimes, name="regime"))

    @property
    def predicted_marginal_probabilities(self) -> pd.DataFrame:
        """Dates by regimes, given the data before each date."""
        return pd.DataFrame(self._regimes.predicted.T, self._index)

    @property
    def filtered_marginal_probabilities(self) -> pd.DataFrame:
        """Dates by regimes, given the data up to each date."""
        return pd.DataFrame(self._regimes.filtered.T, self._index)

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """Dates by regimes, given all the data."""
        smoothed = self._regimes.smoothed
        return pd.DataFrame((smoothed / smoothed.sum(axis=0)).T, self._index)

    @property
    def most_likely_regimes(self) -> pd.Series:
        """The path of regimes with the highest joint probability (Viterbi)."""
        return pd.Series(self._regimes.most_likely_path(), self._index, name="regime")

    @property
    def llf_obs(self) -> pd.Series:
        """Each row's log density, given the rows before it."""
        return pd.Series(self.model.loglikeobs(self.params), self._index)

    @property
    def garch_params(self) -> pd.DataFrame:
        """A row per regime and variable: ``omega``, ``alpha[1]``, ..., ``beta[1]``, ..."""
        p, structure = self._parameters, self._problem.structure
        omega = np.diagonal(p.covariances, axis1=1, axis2=2)[..., None]
        columns = ["omega", *(f"alpha[{i + 1}]" for i in range(structure.arch))]
        columns += [f"beta[{i + 1}]" for i in range(structure.garch)]
        rows = [range(self.k_regimes), self._sample.names]
        return pd.DataFrame(
            np.concatenate([omega, p.alpha, p.beta], axis=2).reshape(-1, len(columns)),
            pd.MultiIndex.from_product(rows, names=["regime", "variable"]),
            columns,
        )

    @property
    def _one_step(self) -> tuple[Array, Array, Array]:
        """Each row's predictive mixture: the regimes' weights, means and variances."""
        used = self._problem.structure.included.any(axis=0)
        means = np.inner(self.model._design.x[:, used], self._parameters.coefs[:, :, used])
        variances = np.diagonal(self._parameters.covariances, axis1=1, axis2=2)
        if self._garch is not None:
            paths = self._garch.paths()[1][:, self._garch.lags :]
            variances = np.einsum("jtaa->tja", paths) * self._problem.scale**2
        return self._regimes.predicted.T, means, variances

    @cached_property
    def _fitted(self) -> Array:
        return mixture_moments(*self._one_step)[0]

    @property
    def conditional_volatility(self) -> Any:
        """Each period's standard deviation, given the periods before it."""
        return self._sample.label(np.sqrt(mixture_moments(*self._one_step)[1]), self._index)

    @cached_property
    def _standardized(self) -> pd.DataFrame:
        """The normal score of each value in its predictive mixture."""
        weights, means, variances = self._one_step
        scores = (self.model._design.y[:, None] - means) / np.sqrt(variances)
        with np.errstate(divide="ignore", invalid="ignore"):
            below, above = (
                np.logaddexp.reduce(np.log(weights[..., None]) + special.log_ndtr(z), axis=1)
                for z in (scores, -scores)
            )
        size = special.ndtri_exp(np.minimum(below, above))  # the nearer tail keeps its precision
        return pd.DataFrame(np.where(below < above, size, -size), self._index, self._sample.names)

    @cached_property
    def _estimation_problem(self) -> Problem:
        """The rows that the estimates rest on: appended ones do not narrow their errors."""
        if self._estimated_on is None:
            return self._problem
        design, rows = self.model._design, slice(self._estimated_on)
        first = replace(design, y=design.y[rows], x=design.x[rows], valid=design.valid[rows])
        return Problem(first, self._problem.layout, self._sample.names)

    @cached_property
    def _root(self) -> Array:
        """R, such that R' R is the covariance of the parameters."""
        if self.cov_type == "none":
            return np.zeros((0, len(self.params)))
        problem = self._estimation_problem
        return covariance_root(problem, problem.to_standard(self._parameters), self.cov_type)

    @cached_property
    def _covariance(self) -> Array:
        free = self._root.any(axis=0)
        return np.where(np.outer(free, free), self._root.T @ self._root, np.nan)

    @property
    def _is_random_sample(self) -> bool:
        """One regime and only a constant, where Student's and chi-squared intervals are exact."""
        only_constant = self._problem.m == 1 and self._problem.constant == 0
        return self.k_regimes == 1 and only_constant and self._garch is None

    def variance_conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Exact intervals, ``lower`` and ``upper``, for each variable's error variance.

        They are T s2 over chi-squared quantiles with T - k degrees of freedom, for k trend and
        exogenous terms. They need one regime, no lags and no GARCH.
        """
        problem, tail = self._estimation_problem, check_probability(alpha) / 2
        if self.k_regimes > 1 or self.model.order or self._garch is not None:
            raise InputError(
                "The exact interval needs one regime, no lags and no GARCH. Use conf_int()."
            )
        squares = problem.nobs * np.diagonal(self._parameters.covariances[0])
        df = problem.nobs - problem.structure.included.sum(axis=1)
        ends = {"lower": special.chdtri(df, tail), "upper": special.chdtri(df, 1 - tail)}
        return pd.DataFrame({end: squares / q for end, q in ends.items()}, self._sample.names)

    def _regressors(self, psi: Array) -> Array:
        """Future values of all regressors other than lags. Here they are psi itself."""
        return psi

    @cached_property
    def _outlook(self) -> Outlook:
        recent = self._sample.y[::-1][: max(self.model.order, 1)]
        if np.isnan(recent).any():
            warn(
                "A gap lies among the last rows, which forecasts need as lags. Its expected value "
                "stands in for it, so their intervals are a little too narrow."
            )
            expected = np.where(np.isnan(self._fitted), np.nanmean(self._sample.y, 0), self._fitted)
            recent = np.where(np.isnan(recent), expected[::-1][: len(recent)], recent)
        return Outlook(self._problem, self._parameters, self.model.order, recent.ravel())

    def _log_rate(self, arithmetic: bool, long_run: bool, psi: Array, alpha: float) -> LogRate:
        regressors, companies = self._regressors(psi), slice(self._sample.n_companies)
        if long_run:
            self._warn_if_reducible()
            rate = self._outlook.long_run_rate(arithmetic, regressors[0])
        else:
            rate = partial(Outlook.average_rate, arithmetic=arithmetic, psi=regressors)
        estimate = rate(self._outlook)[companies]
        if arithmetic and self._parameters.has_garch:
            self._warn_of_excess_variance(estimate, long_run, regressors)
        if self._is_random_sample:
            df = self._estimation_problem.nobs - 1
            variance = np.diagonal(self._parameters.covariances[0])[companies]
            std_err = np.sqrt((variance + arithmetic * variance**2 / 2) / df)
            return LogRate.symmetric(estimate, std_err, alpha, df)
        if self.cov_type == "none":
            return LogRate.symmetric(estimate, np.full(len(estimate), np.nan), alpha)
        layout, flat = self._problem.layout, self.params.to_numpy()
        std_err = delta_method(lambda p: rate(self._outlook.at(p)), layout, flat, self._root)
        return LogRate.symmetric(estimate, std_err[companies], alpha)

    def _warn_of_excess_variance(self, arithmetic: Array, long_run: bool, psi: Array) -> None:
        """Warn where an arithmetic log rate rests on far more variance than the data show."""
        outlook, sample, companies = self._outlook, self._sample, slice(len(arithmetic))
        seen = np.nanvar(sample.y[:, companies], axis=0)
        if long_run:
            mean = outlook.long_run_rate(False, psi[0])(outlook)[companies]
        else:  # a sample that ends in a storm may well go on in one
            mean = outlook.average_rate(False, psi)[companies]
            seen = np.maximum(seen, outlook.variance_path(psi[:1])[0, companies])
        implied, periods = 2 * (arithmetic - mean), sample.periods_per_year or 12
        material = (implied - seen) / 2 * periods > 0.01  # a point of the annual rate
        allowed = 1.5 if self._fit else 4  # parameters given by hand need not describe the data
        for i in np.flatnonzero((implied > allowed * seen) & material):
            warn(
                f"Do not rely on the arithmetic rate of {sample.companies[i]}. It rests on a "
                f"variance {implied[i] / seen[i]:.3g} times that of the data, because the GARCH "
                "terms sum to about 1 or more, which leaves the variance far ahead all but "
                "unknown. Take that rate from a model without GARCH, or pass a short horizon. "
                "The geometric rate is not affected.",
                IdentificationWarning,
            )

    def _check_steps(self, steps: int, name: str, repetitions: int = 1) -> None:
        super()._check_steps(steps, name, repetitions)
        per_step = self.k_regimes * (4 + 8 * self._problem.n)
        check_memory(steps * per_step, f"{name}={steps:,}", "Ask for fewer values.")

    def _expected(self, psi: Array) -> Array:
        return self._outlook.mean_path(self._regressors(psi))

    def _predictive(self, psi: Array, rng: np.random.Generator) -> Predictive:
        predictive = self._outlook.predictive(self._regressors(psi), rng)
        if not self._is_random_sample:
            return predictive
        rows = self._estimation_problem.nobs
        scale = np.sqrt(predictive.variance * (rows + 1) / (rows - 1))
        return replace(
            predictive, quantile=lambda q: predictive.mean + scale * special.stdtrit(rows - 1, q)
        )

    def _paths(self, psi: Array, repetitions: int, rng: np.random.Generator) -> Array:
        return np.moveaxis(self._outlook.paths(self._regressors(psi), repetitions, rng), 0, -1)

    def _return_moments(self, psi: Array) -> tuple[Array, Array]:
        mean, covariance = self._outlook.return_moments(self._regressors(psi))
        companies = slice(self._sample.n_companies)
        return mean[companies], covariance[companies, companies]

    @property
    def _counts(self) -> Array:
        return np.asarray(self._regimes.smoothed @ self._problem.weight)

    def _warn_if_reducible(self) -> None:
        if is_reducible(self._parameters.transition):
            warn(
                "The fitted chain is reducible: once it leaves some regime it never returns. The "
                "long run is the limit from the last filtered probabilities, and rests only on "
                "the regimes that last. Compare it with horizon=, or with fewer regimes.",
                IdentificationWarning,
            )

    def _warn_of_thin_regimes(self) -> None:
        counts, problem = self._counts, self._problem
        j = int(counts.argmin())
        crowded = problem.nobs * problem.n < 5 * len(self.params) and counts[j] < 20
        structure = problem.structure
        needed = 1.5 + max(1, structure.switching.sum()) + problem.n * structure.switching_variance
        if problem.k > 1 and (counts[j] < needed or crowded):
            warn(
                f"Regime {j} is thin: it rests on only {counts[j]:.1f} observation(s), too few to "
                "trust its estimates. Check them for errors, or use fewer regimes.",
                IdentificationWarning,
            )

    def _summary_facts(self) -> dict[str, Fact]:
        structure = self._problem.structure
        facts: dict[str, Fact] = {"Regimes": self.k_regimes, "Lags": self.model.order}
        if structure.arch:
            facts["Errors"] = f"arch={structure.arch}, garch={structure.garch}"
        converged = ("yes" if self._fit["converged"] else "NO") if self._fit else "not fitted"
        return facts | {"Converged": converged, "Covariance type": self.cov_type}

    def _summary_tables(self, alpha: float) -> list[Table]:
        if self.k_regimes == 1:
            return []
        means = pd.DataFrame(self.regime_means).T.iloc[: self._sample.n_companies]
        weights = self._regimes.smoothed.T[..., None] + 1e-300
        sd = np.sqrt((weights * self._one_step[2]).sum(axis=0) / weights.sum(axis=0))
        rows = [(f"mean of {name} per period", row) for name, row in means.iterrows()]
        rows += [(f"error sd of {name}", row) for name, row in zip(means.index, sd.T, strict=False)]
        rows += [
            ("long-run probability", self._outlook.shares()),
            ("latest probability", self._regimes.filtered[:, -1]),
            ("expected duration", self.expected_durations),
            ("observations", self._counts),
            *(
                (f"moving from regime {i}", row)
                for i, row in enumerate(self._parameters.transition)
            ),
        ]
        columns = [f"regime {j}" for j in range(self.k_regimes)]
        values = np.array([row for _, row in rows])
        return [Table("Regimes", pd.DataFrame(values, [label for label, _ in rows], columns))]

    def _summary_notes(self) -> list[str]:
        self._warn_of_thin_regimes()
        notes = []
        if self.cov_type != "none" and self.bse.isna().any():
            notes.append(
                '"fixed" marks an estimate on its boundary, such as a probability of 0 or 1, or an '
                "initial probability. The other errors hold these fixed."
            )
        if self._fit and len(self._fit["optima"]) > 1:
            (best, _), (rival, _) = self._fit["optima"][:2]
            notes.append(
                f"The search found {len(self._fit['optima'])} maxima; the next best is "
                f"{best - rival:.3f} lower in log likelihood. See optima."
            )
        return notes
