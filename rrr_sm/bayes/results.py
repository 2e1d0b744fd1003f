"""What a conjugate model says of the future: responses, forecasts and required returns."""

from __future__ import annotations

import inspect
from functools import cached_property

import numpy as np
import pandas as pd

from rrr_sm.base.forecast import Forecast, Predictive
from rrr_sm.base.model_results import ModelResults
from rrr_sm.base.rates import LogRate, lognormal_moments
from rrr_sm.base.responses import ImpulseResponses, VarianceDecomposition, check_regime
from rrr_sm.base.returns_results import ReturnsResults
from rrr_sm.bayes import forecasts, scenarios
from rrr_sm.bayes.inference import PosteriorInference
from rrr_sm.bayes.priors import MinnesotaPrior, by_name
from rrr_sm.bayes.rates import RateDraws, student_rate, summarize_draws
from rrr_sm.bayes.responses import response_bands, shock_variances
from rrr_sm.core.errors import EstimationError
from rrr_sm.core.types import Array, Seed, Steps, TableLike
from rrr_sm.inputs.arguments import check_count, check_flag, check_probability, generator
from rrr_sm.reporting.content import Table
from rrr_sm.reporting.formats import PERCENT


class PosteriorResults(PosteriorInference):
    """The results of a conjugate model, of listed or of private companies."""

    def _draws(self, draws: int | None) -> int:
        return self._estimate.draws if draws is None else check_count(draws, "draws", 2)

    def irf(
        self,
        periods: int = 10,
        orth: bool = True,
        *,
        alpha: float = 0.05,
        draws: int | None = None,
        rng: Seed = 0,
    ) -> ImpulseResponses:
        """Impulse responses from the period of the shock on, with posterior bands.

        Parameters
        ----------
        periods : int
            How many periods follow the shock.
        orth : bool
            Shocks of one standard deviation, made independent by the Cholesky factor of Σ in
            the order of the columns. If False, one unit of a single equation's error.
        alpha : float
            The bands' level is 1 - alpha.
        draws : int, optional
            By default, as in ``fit``.
        rng : seed or Generator
            For the draws.

        Returns
        -------
        ImpulseResponses
            Posterior medians, and bands with equal tails.
        """
        periods, orth = check_count(periods, "periods"), check_flag(orth, "orth")
        alpha, count = check_probability(alpha), self._draws(draws)
        bands = response_bands(self._law, self._layout, periods, orth, alpha, count, generator(rng))
        return ImpulseResponses(bands, self._sample.names, orth, alpha, "The posterior median")

    def fevd(self, periods: int = 10, *, regime: int | None = None) -> VarianceDecomposition:
        """Each shock's share of each variable's forecast variance, at the posterior means.

        The shocks are those of ``irf``, so the order of the columns matters. The variance that
        comes from not knowing the parameters is left out.

        Parameters
        ----------
        periods : int
            How many periods ahead.
        regime : int, optional
            As in the regime models. This model's one regime is 0.

        Returns
        -------
        VarianceDecomposition
            The shares, from one period ahead on.
        """
        check_regime(regime, 1)
        variances = shock_variances(self._law, self._layout, check_count(periods, "periods", 1))
        return VarianceDecomposition(variances, self._sample.names, "At the posterior means")

    def _forecast_regressors(self, psi: Array) -> Array:
        """The regressors other than lags in future periods. A subclass adds its extra ones."""
        return psi

    def _rate_regressors(self, psi: Array) -> Array:
        """The same for the companies' returns, in which extra regressors have no part."""
        return np.pad(psi, [(0, 0), (self._layout.n_given - psi.shape[1], 0)])

    def _scenario(self, given: Array, known: Array | None = None) -> forecasts.Scenario:
        past = self._design.x[:, : self._layout.n_given]
        return scenarios.continuing(self._layout, self._sample.y, past, given, known)

    def get_forecast(
        self,
        steps: Steps = 1,
        exog: TableLike | None = None,
        rng: Seed = 0,
        *,
        simple: bool = False,
        draws: int | None = None,
        conditions: TableLike | None = None,
    ) -> Forecast:
        """The distribution of the next periods, with the uncertainty of the parameters in it.

        It is an exact Student t one step ahead, and at every step without lags. Later steps and
        conditional forecasts are simulated.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last one.
        exog : table, optional
            A row for each period; after a formula, the raw data.
        rng : seed or Generator
            For the simulated steps.
        simple : bool
            The companies' forecasts and conditions are simple returns, exp(k) - 1.
        draws : int, optional
            By default, as in ``fit``.
        conditions : DataFrame, Series, dict or array, optional
            Future values of any of the variables, with NaN where they are free. Dated rows may
            skip periods, and a number in a dict holds in all of them. The conditions inform the
            shocks of all periods, but are not taken as evidence about the parameters.

        Returns
        -------
        Forecast
            Means, intervals, quantiles and a fan chart.
        """
        future, count, known = self._future(steps, exog), self._draws(draws), None
        if conditions is not None:
            known = scenarios.read_conditions(conditions, self._sample, future.index, simple)
        scenario = self._scenario(self._forecast_regressors(future.psi), known)
        predictive = forecasts.predictive(self._law, scenario, count, generator(rng))
        return Forecast(predictive, self._sample, future.index, simple)

    def _predictive(self, psi: Array, rng: np.random.Generator, keep: bool = True) -> Predictive:
        scenario = self._scenario(self._forecast_regressors(psi))
        return forecasts.predictive(self._law, scenario, self._estimate.draws, rng, keep)

    def _expected(self, psi: Array) -> Array:
        return self._predictive(psi, generator(0), keep=False).mean

    def _paths(self, psi: Array, repetitions: int, rng: np.random.Generator) -> Array:
        scenario = self._scenario(self._forecast_regressors(psi))
        return forecasts.simulate(self._law, scenario, repetitions, rng)

    def _next_moments(self, psi: Array) -> tuple[Array, Array]:
        """The predictive mean and covariance of the companies' returns, as they are modelled."""
        scenario, n = self._scenario(self._rate_regressors(psi)), self._sample.n_companies
        mean, covariance = forecasts.next_moments(self._law, scenario, self._estimate.draws)
        return mean[:n], covariance[:n, :n]

    def _return_moments(self, psi: Array) -> tuple[Array, Array]:
        return lognormal_moments(*self._next_moments(psi))

    @cached_property
    def _rates(self) -> RateDraws:
        estimate, companies = self._estimate, self._sample.n_companies
        return RateDraws(self._law, self._layout, companies, estimate.draws, estimate.seed)

    def _known_regressors(self, long_run: bool, psi: Array) -> Array | None:
        """The x for which every period's mean return is Πx, if there is one and it is known."""
        given = self._rate_regressors(psi)
        if not self._layout.order and (given == given[0]).all():
            return np.asarray(given[0])
        if long_run or len(psi) > 1:
            return None
        return next(iter(self._scenario(given).exact_regressors), None)

    def _mean_draws(self, long_run: bool, psi: Array) -> Array:
        """Draws by companies of the mean return, as it is modelled."""
        x, given = self._known_regressors(long_run, psi), self._rate_regressors(psi)
        if x is not None:
            return self._rates.at(x)[0]
        if long_run:
            return self._rates.long_run_means(given[0])
        return self._rates.horizon_means(self._scenario(given))

    def _variance_draws(self, long_run: bool, psi: Array) -> Array:
        """The variance of one period's return, for the same draws as ``_mean_draws``."""
        x = self._known_regressors(long_run, psi)
        if x is not None:
            return self._rates.at(x)[1]
        if long_run:
            return self._rates.long_run_variances
        return self._rates.horizon_variances(self._scenario(self._rate_regressors(psi)))

    def _log_rate(self, arithmetic: bool, long_run: bool, psi: Array, alpha: float) -> LogRate:
        rows = psi if self._layout.order else psi.mean(axis=0, keepdims=True)
        x = self._known_regressors(long_run, rows)
        if x is not None and not arithmetic:
            return student_rate(self._law, x, self._sample.n_companies, alpha)
        rates = self._mean_draws(long_run, psi)
        if arithmetic:
            rates = rates + self._variance_draws(long_run, psi) / 2
        return summarize_draws(rates, alpha)

    def required_return(
        self,
        kind: str = "geometric",
        annualize: bool = True,
        horizon: int | None = None,
        alpha: float = 0.05,
        exog: TableLike | None = None,
    ) -> pd.DataFrame:
        table = super().required_return(kind, annualize, horizon, alpha, exog)
        table.attrs["unstable_draws"] = self._rates.unstable if horizon is None else 0
        return table

    required_return.__doc__ = f"""{inspect.getdoc(ModelResults.required_return)}

Notes
-----
The estimate is the posterior median. Draws that are not stable have no long run: they are left out
with a warning, and counted in ``attrs["unstable_draws"]``.
"""

    def _historical_log_returns(self) -> Array:
        """The companies' mean log returns per period, in the rows that the posterior saw."""
        seen = self._sample.y[: self._estimate.rows, : self._sample.n_companies]
        return np.asarray(np.nanmean(seen, axis=0))

    def _summary_tables(self, alpha: float) -> list[Table]:
        prior, sample = self.prior, self._sample
        if not isinstance(prior, MinnesotaPrior) or prior.expected_return is None:
            return []
        beliefs = by_name(prior.expected_return, sample.companies, "expected_return")
        with np.errstate(over="ignore"):
            history = np.expm1(self._historical_log_returns() * (sample.periods_per_year or 1))
        try:
            blended = self.required_return()["estimate"].to_numpy()
        except EstimationError:  # the summary says why
            blended = np.full(len(beliefs), np.nan)
        years = self._estimate.rows / (sample.periods_per_year or 1)
        title = (
            f"Geometric rates: a belief worth {prior.expected_return_years:g} years, "
            f"and {years:.1f} years of history"
        )
        rates = {"belief": beliefs, "historical mean": history, "result": blended}
        return [Table(title, pd.DataFrame(rates, sample.companies), PERCENT)]


class ConjugateResults(PosteriorResults, ReturnsResults):
    """What ``ConjugateBVAR.fit`` returns: the posterior, and all that follows from it.

    ``append`` keeps the posterior as it is, unless ``refit`` is true.

    Attributes
    ----------
    params, bse : Series
        Posterior means and standard deviations. ``llf``, ``aic``, ``bic``, ``fittedvalues`` and
        ``resid`` are at these means.
    prior : MinnesotaPrior or NormalInverseWishartPrior
        The prior, with the values that were chosen from the data filled in.
    """
