"""What a regression with Markov regimes says of the future, and its summary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import special

from rrr_sm.base.forecast import Predictive
from rrr_sm.base.rates import LogRate, critical_value
from rrr_sm.core.errors import IdentificationWarning, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array, Labelled
from rrr_sm.reporting.content import Fact, Table
from rrr_sm.reporting.formats import PERCENT
from rrr_sm.switching.estimates import RegimeEstimates
from rrr_sm.switching.fitting.search import on_boundary
from rrr_sm.switching.outlook import Outlook
from rrr_sm.switching.parts.transitions import is_reducible
from rrr_sm.switching.uncertainty import delta_method, error_of_mean_matrix

#: A yearly log rate that differs by this much changes a decision.
_MATERIAL_GAP = 0.02
_WEIGHTING = (
    "Student errors and GARCH give wild periods less weight in the mean, so the rate is off if "
    "those periods were mostly losses, or mostly gains."
)
_MEAN_MATRIX = (
    "The long run rests on the mean of the moving transition matrices, so the rate is off if "
    "exog_tvtp is persistent or depends on the regime."
)


class RegimeResults(RegimeEstimates):
    """The results of any regression with regimes, whether of returns or of accounts."""

    @property
    def ergodic_probabilities(self) -> pd.Series:
        """The long-run share of time in each regime."""
        self._warn_if_reducible()
        return pd.Series(self._outlook.shares())

    @property
    def regime_means(self) -> Labelled:
        """Each regime's mean were it to last for ever, at the mean of psi; NaN if explosive."""
        means = self._outlook.process.regime_means(self._regressors(self._sample.psi_mean[None])[0])
        return self._sample.label(means, pd.RangeIndex(self.k_regimes, name="regime"))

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

    def _ahead(self, steps: int | None) -> Outlook:
        """The outlook for that many periods, or for the long run."""
        return self._outlook

    def _log_rate(self, arithmetic: bool, long_run: bool, psi: Array, alpha: float) -> LogRate:
        outlook = self._ahead(None if long_run else len(psi))
        regressors, companies = self._regressors(psi), slice(self._sample.n_companies)
        if long_run:
            self._warn_if_reducible()
            rate = outlook.long_run_rate(arithmetic, regressors[0])
        else:
            rate = partial(Outlook.average_rate, arithmetic=arithmetic, psi=regressors)
        estimate = rate(outlook)[companies]
        if arithmetic and not self._parameters.has_normal_errors:
            self._warn_of_excess_variance(outlook, estimate, long_run, regressors)
        at_means = outlook is self._outlook and (psi[0] == self._sample.psi_mean).all()
        if long_run and at_means and self._why_not_earned:
            self._warn_if_not_earned(regressors[0])
        if self._is_random_sample:
            df = self._estimation_problem.nobs - 1
            variance = np.diagonal(self._parameters.covariances[0])[companies]
            std_err = np.sqrt((variance + arithmetic * variance**2 / 2) / df)
            return LogRate.symmetric(estimate, std_err, alpha, df)
        std_err = self._std_err(outlook, rate)
        if long_run and outlook is self._outlook and self._problem.structure.drivers:
            added = error_of_mean_matrix(
                lambda change: rate(outlook.shifted(change)), self._regimes
            )
            std_err = np.hypot(std_err, added)
        return LogRate.symmetric(estimate, std_err[companies], alpha)

    def _std_err(self, outlook: Outlook, function: Callable[[Outlook], Array]) -> Array:
        """Standard errors of a function of the outlook, or NaN without a covariance."""
        if self.cov_type == "none":
            return np.full_like(function(outlook), np.nan)
        layout, flat = self._problem.layout, self.params.to_numpy()
        return delta_method(lambda p: function(outlook.at(p)), layout, flat, self._root)

    @property
    def _why_not_earned(self) -> str:
        """Why the fitted long-run rate may be far from the sample's mean; empty if it is not."""
        causes = {_WEIGHTING: not self._parameters.has_normal_errors}
        causes[_MEAN_MATRIX] = bool(self._problem.structure.drivers)
        fitted = bool(self._fit) and self.k_constant == 1
        return " ".join(cause for cause, applies in causes.items() if applies and fitted)

    @property
    def _earned(self) -> Array:
        """The companies' mean log returns, over the rows behind the estimates."""
        problem = self._estimation_problem
        return np.asarray(problem.observed[problem.weight > 0, : self._sample.n_companies].mean(0))

    def _warn_if_not_earned(self, psi: Array) -> None:
        """Warn where the data's own mean lies outside the rate's interval, and far from it."""
        outlook, sample, earned = self._outlook, self._sample, self._earned
        rate, periods = outlook.long_run_rate(False, psi), sample.periods_per_year
        fitted = rate(outlook)[: len(earned)]
        gaps = np.abs(fitted - earned)
        if not periods or gaps.max() * periods < _MATERIAL_GAP:
            return
        margins = critical_value(0.05) * self._std_err(outlook, rate)[: len(earned)]
        for i in np.flatnonzero((gaps * periods >= _MATERIAL_GAP) & (gaps > margins)):
            ours, theirs = (PERCENT(np.expm1(periods * logs[i])) for logs in (fitted, earned))
            warn(
                f"The model's long-run growth of {sample.companies[i]} is {ours} a year, but its "
                f"returns compounded at {theirs}. {self._why_not_earned} Take the rate from a "
                "model with normal errors, fixed transitions and no GARCH.",
                IdentificationWarning,
            )

    def _warn_of_excess_variance(
        self, outlook: Outlook, arithmetic: Array, long_run: bool, psi: Array
    ) -> None:
        """Warn where an arithmetic log rate rests on far more variance than the data show."""
        sample, companies = self._sample, slice(len(arithmetic))
        seen = np.nanvar(sample.y[:, companies], axis=0)
        if long_run:
            mean = outlook.long_run_rate(False, psi[0])(outlook)[companies]
        else:
            mean = outlook.average_rate(False, psi)[companies]
        if not long_run and (self._parameters.df > 3).all():
            # A sample that ends in a storm may well go on in one.
            seen = np.maximum(seen, outlook.variance_path(psi[:1])[0, companies])
        cause, remedy = "the degrees of freedom are close to 2, which leaves the variance", ""
        if self._parameters.has_garch:
            cause = "the GARCH terms sum to about 1 or more, which leaves the variance far ahead"
            remedy = ", or pass a short horizon"
        implied, periods = 2 * (arithmetic - mean), sample.periods_per_year or 12
        material = (implied - seen) / 2 * periods > 0.01  # a point of the annual rate
        allowed = 1.5 if self._fit else 4  # parameters given by hand need not describe the data
        for i in np.flatnonzero((implied > allowed * seen) & material):
            warn(
                f"Do not rely on the arithmetic rate of {sample.companies[i]}. It rests on a "
                f"variance {implied[i] / seen[i]:.3g} times that of the data, because {cause} "
                "all but unknown. Take that rate from a model with normal errors and without "
                f"GARCH{remedy}. The geometric rate does not rest on that variance.",
                IdentificationWarning,
            )

    def _check_steps(self, steps: int, name: str, repetitions: int = 1) -> None:
        super()._check_steps(steps, name, repetitions)
        per_step = self.k_regimes * (4 + 8 * self._problem.n)
        check_memory(steps * per_step, f"{name}={steps:,}", "Ask for fewer values.")

    def _expected(self, psi: Array) -> Array:
        return self._ahead(len(psi)).mean_path(self._regressors(psi))

    def _predictive(self, psi: Array, rng: np.random.Generator) -> Predictive:
        predictive = self._ahead(len(psi)).predictive(self._regressors(psi), rng)
        if not self._is_random_sample:
            return predictive
        rows = self._estimation_problem.nobs
        scale = np.sqrt(predictive.variance * (rows + 1) / (rows - 1))
        return replace(
            predictive, quantile=lambda q: predictive.mean + scale * special.stdtrit(rows - 1, q)
        )

    def _paths(self, psi: Array, repetitions: int, rng: np.random.Generator) -> Array:
        paths = self._ahead(len(psi)).paths(self._regressors(psi), repetitions, rng)
        return np.moveaxis(paths, 0, -1)

    def _return_moments(self, psi: Array) -> tuple[Array, Array]:
        mean, covariance = self._ahead(1).return_moments(self._regressors(psi))
        companies = slice(self._sample.n_companies)
        return mean[companies], covariance[companies, companies]

    def _warn_if_reducible(self) -> None:
        p = self._parameters
        # A logit never gives exactly zero.
        if is_reducible((on_boundary(p, self.nobs) if p.logits.size else p).transition):
            warn(
                "The fitted chain is reducible: once it leaves some regime it never returns. The "
                "long run is the limit from the last filtered probabilities, and rests only on "
                "the regimes that last. Compare it with horizon=, or with fewer regimes.",
                IdentificationWarning,
            )

    def _summary_facts(self) -> dict[str, Fact]:
        structure = self._problem.structure
        facts: dict[str, Fact] = {"Regimes": self.k_regimes, "Lags": self.model.order}
        if structure.arch:
            facts["Errors"] = f"arch={structure.arch}, garch={structure.garch}"
        if structure.student:
            facts["Distribution"] = "Student's t"
        if structure.drivers:
            facts["Transitions"] = "move with exog_tvtp"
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
        rows += [("degrees of freedom", df) for df in self._parameters.df.T]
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
        self._warn_of_weak_estimates()
        notes = []
        if self.cov_type != "none" and self.bse.isna().any():
            notes.append(
                '"fixed" marks an estimate on its boundary, such as a probability of 0 or 1, or an '
                "initial probability. The other errors hold these fixed."
            )
        if self._why_not_earned and (periods := self._sample.periods_per_year):
            rates = zip(self._sample.companies, np.expm1(periods * self._earned), strict=True)
            shown = ", ".join(f"{PERCENT(rate)} ({name})" for name, rate in rates)
            notes.append(f"{self._why_not_earned} The returns compounded at {shown} a year.")
        if self._problem.structure.drivers:
            notes.append(
                "The probabilities of moving are means over the sample. The parameters p[i->j] "
                "give the log odds of moving from regime i to j, against moving to the last one."
            )
        if self._fit and len(self._fit["optima"]) > 1:
            (best, _), (rival, _) = self._fit["optima"][:2]
            notes.append(
                f"The search found {len(self._fit['optima'])} maxima; the next best is "
                f"{best - rival:.3f} lower in log likelihood. See optima."
            )
        return notes
