"""What a regression with Markov regimes says of its own sample."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from rrr_sm.base.model_results import ModelResults
from rrr_sm.core.errors import IdentificationWarning, InputError, warn
from rrr_sm.core.types import Array, Data, Labelled
from rrr_sm.inputs.arguments import check_probability
from rrr_sm.switching.likelihood import Likelihood
from rrr_sm.switching.outlook import mixture_moments
from rrr_sm.switching.parts.covariances import Garch
from rrr_sm.switching.parts.distributions import FEWEST_DF
from rrr_sm.switching.parts.regimes import Regimes
from rrr_sm.switching.problem import Problem
from rrr_sm.switching.uncertainty import covariance_root, unbounded_logits

if TYPE_CHECKING:
    from rrr_sm.switching.regression import SwitchingRegression


class RegimeEstimates(ModelResults):
    """Estimates, their errors and the regimes. Costly parts are computed on first use."""

    model: SwitchingRegression[Any]

    def __init__(
        self,
        model: SwitchingRegression[Any],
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
        """Regimes by variables by variables; under GARCH, the recursion's intercept C.

        Under Student errors too they are covariances, and not the density's scale matrices.
        """
        return self._parameters.covariances.copy()

    @property
    def transition_matrix(self) -> pd.DataFrame:
        """The probability of moving from the row's regime to the column's.

        If the probabilities move with ``exog_tvtp``, it is their mean over the sample.
        """
        table = pd.DataFrame(self._parameters.transition, copy=True)
        return table.rename_axis(index="from", columns="to")

    @property
    def regime_transition(self) -> Array:
        """In statsmodels' layout, to by from by time. Fixed probabilities have one time."""
        return self._regimes.matrices.swapaxes(0, 1).copy()

    @property
    def initial_probabilities(self) -> pd.Series:
        """The regimes' probabilities in the first period, before its data."""
        return pd.Series(self._parameters.initial, copy=True)

    @property
    def expected_durations(self) -> pd.Series:
        """The mean number of periods that each regime lasts, by ``transition_matrix``."""
        return 1 / (1 - pd.Series(np.diagonal(self._parameters.transition)))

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
    def conditional_volatility(self) -> Labelled:
        """Each period's standard deviation, given the periods before it."""
        return self._sample.label(np.sqrt(mixture_moments(*self._one_step)[1]), self._index)

    @cached_property
    def _standardized(self) -> pd.DataFrame:
        """The normal score of each value in its predictive mixture."""
        weights, means, variances = self._one_step
        scores = (self.model._design.y[:, None] - means) / np.sqrt(variances)
        errors = self._parameters.distribution
        with np.errstate(divide="ignore", invalid="ignore"):
            below, above = (
                np.logaddexp.reduce(np.log(weights[..., None]) + errors.log_cdf(z), axis=1)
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
        return Problem(first, self._problem.layout, self._sample.names, self._problem.drivers[rows])

    @cached_property
    def _root(self) -> Array:
        """R, such that R' R is the covariance of the parameters."""
        if self.cov_type == "none":
            return np.zeros((0, len(self.params)))
        problem = self._estimation_problem
        return covariance_root(problem, problem.to_standard(self._parameters), self.cov_type)

    @cached_property
    def _unbounded(self) -> Array:
        """For each parameter, whether it is a logit's coefficient on its way to infinity."""
        if not self._problem.structure.drivers:
            return np.zeros(len(self.params), dtype=bool)
        problem = self._estimation_problem
        return unbounded_logits(problem, problem.to_standard(self._parameters))

    @cached_property
    def _covariance(self) -> Array:
        free = self._root.any(axis=0) & ~self._unbounded
        return np.where(np.outer(free, free), self._root.T @ self._root, np.nan)

    @property
    def _is_random_sample(self) -> bool:
        """One regime, normal errors and only a constant, where Student's interval is exact."""
        only_constant = self._problem.m == 1 and self._problem.constant == 0
        return self.k_regimes == 1 and only_constant and self._parameters.has_normal_errors

    def variance_conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Exact intervals, ``lower`` and ``upper``, for each variable's error variance.

        They are T s2 over chi-squared quantiles with T - k degrees of freedom, for k trend and
        exogenous terms. They need one regime, normal errors, no lags and no GARCH.

        Parameters
        ----------
        alpha : float
            The intervals' level is 1 - alpha.

        Returns
        -------
        DataFrame
            A row for each variable.
        """
        problem, tail = self._estimation_problem, check_probability(alpha) / 2
        if self.k_regimes > 1 or self.model.order or not self._parameters.has_normal_errors:
            raise InputError(
                "The exact interval needs one regime, normal errors, no lags and no GARCH. Use "
                "conf_int()."
            )
        squares = problem.nobs * np.diagonal(self._parameters.covariances[0])
        df = problem.nobs - problem.structure.included.sum(axis=1)
        ends = {"lower": special.chdtri(df, tail), "upper": special.chdtri(df, 1 - tail)}
        return pd.DataFrame({end: squares / q for end, q in ends.items()}, self._sample.names)

    @property
    def _counts(self) -> Array:
        return np.asarray(self._regimes.smoothed @ self._problem.weight)

    def _warn_of_weak_estimates(self) -> None:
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
        if self._fit and (self._parameters.df < FEWEST_DF + 1e-6).any():
            warn(
                f"The degrees of freedom fell to their bound of {FEWEST_DF}: the tails are so "
                "heavy that the data do not settle the variance. Do not rely on it, or on the "
                "arithmetic rate. Look for wild values and stale prices.",
                IdentificationWarning,
            )
        if self._fit and self._unbounded.any():
            warn(
                f"The estimates of {', '.join(self.params.index[self._unbounded])} have no finite "
                "best value: in this sample a change of regime never happens, or happens just "
                "when exog_tvtp passes a threshold. That is usually chance, and makes forecasts "
                "of the regime too sure. Use fewer variables or regimes, or a longer sample.",
                IdentificationWarning,
            )
