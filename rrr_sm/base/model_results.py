"""The results of a model with a likelihood: what users call, over a few hooks on arrays."""

from __future__ import annotations

import datetime
from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, TypeVar, cast

import numpy as np
import pandas as pd

from rrr_sm.base import rates
from rrr_sm.base.forecast import Forecast, Predictive
from rrr_sm.base.inference import Inference
from rrr_sm.base.model import Model
from rrr_sm.base.results import BaseResults
from rrr_sm.base.summary import LIMITS, long_run_rates, parameter_table
from rrr_sm.core.errors import (
    IdentificationWarning,
    InputError,
    record_warnings,
    warn,
)
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array, Data, Labelled, Seed, Steps, TableLike
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_choice, check_count, check_probability, generator
from rrr_sm.inputs.future import Future, assumed_psi, next_periods
from rrr_sm.inputs.sample import Sample
from rrr_sm.io.saving import archive
from rrr_sm.reporting.content import Chart, Details, Fact, Origin, Report, Table
from rrr_sm.reporting.formats import decimals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ResultsT = TypeVar("ResultsT", bound="ModelResults")


class ModelResults(BaseResults, Inference):
    """What every fitted model offers.

    A subclass sets ``model``, ``params`` (a named Series) and ``nobs``, and gives ``llf``,
    ``_covariance``, ``_standardized`` and the hooks below. ``psi`` is always an array with a row
    per future period, of the sample's trend terms and exogenous variables.
    """

    model: Model
    _title: ClassVar[str] = "Required return from past returns"
    #: The warnings of the fit. The model has those of the data.
    _origin = Origin()

    @property
    @abstractmethod
    def _fitted(self) -> Array:
        """Expected values one period ahead, for the sample's last rows: rows by variables."""

    @abstractmethod
    def _log_rate(
        self, arithmetic: bool, long_run: bool, psi: Array, alpha: float
    ) -> rates.LogRate:
        """The rate in the long run, at the one row of ``psi``, or on average over its rows.

        Raises ``EstimationError`` where there is no long run.
        """

    @abstractmethod
    def _predictive(self, psi: Array, rng: np.random.Generator) -> Predictive:
        """The distribution of the coming periods. Costly quantiles should wait to be asked."""

    def _expected(self, psi: Array) -> Array:
        """Expected future values; override it where they cost less than the distribution."""
        return self._predictive(psi, generator(0)).mean

    @abstractmethod
    def _paths(self, psi: Array, repetitions: int, rng: np.random.Generator) -> Array:
        """Simulated continuations: steps by variables by repetitions."""

    @abstractmethod
    def _return_moments(self, psi: Array) -> tuple[Array, Array]:
        """Mean and covariance of the companies' simple returns next period."""

    @abstractmethod
    def _state(self) -> dict[str, Any]:
        """Plain data from which ``model._restore`` rebuilds these results. Part of the format."""

    @abstractmethod
    def _on_longer_sample(self, model: Any, refit: bool) -> Any:
        """Results for ``model``, which has more rows: at these parameters, or fitted anew."""

    @abstractmethod
    def plot(self) -> Figure:
        """The main figure, which a report also shows."""

    def _check_units(self) -> None:
        """Warn if the data seem to be in another unit than the model assumes."""

    def _summary_lead(self, alpha: float) -> list[Table]:
        """Tables above the required return."""
        return []

    def _summary_facts(self) -> dict[str, Fact]:
        """Labelled facts about the model and its fit."""
        return {}

    def _summary_tables(self, alpha: float) -> list[Table]:
        """Tables between the facts and the parameters."""
        return []

    def _summary_notes(self) -> list[str]:
        """Sentences under the tables."""
        return []

    @property
    def _sample(self) -> Sample:
        return self.model._sample

    @property
    def _index(self) -> pd.Index:
        """The labels of the modelled rows."""
        return self._sample.index[-len(self._fitted) :]

    @property
    def fittedvalues(self) -> Labelled:
        """Each period's expected value, given the periods before it."""
        return self._sample.label(self._fitted.copy(), self._index)

    @property
    def resid(self) -> Labelled:
        """Observed less fitted values."""
        return self._sample.label(self._sample.y[-len(self._fitted) :] - self._fitted, self._index)

    @property
    def filtered_marginal_probabilities(self) -> pd.DataFrame:
        """Dates by regimes, given the data up to each date. One regime is a column of ones."""
        return pd.DataFrame(np.ones(len(self._index)), self._index)

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """Dates by regimes, given all the data. One regime is a column of ones."""
        return self.filtered_marginal_probabilities

    def required_return(
        self,
        kind: str = "geometric",
        annualize: bool = True,
        horizon: int | None = None,
        alpha: float = 0.05,
        exog: TableLike | None = None,
    ) -> pd.DataFrame:
        """The required return that the company's history implies, with an interval for it.

        This is an average of returns already earned. For a rate to discount at, pass these
        results to :func:`rrr_sm.cost_of_equity` as ``history``.

        Parameters
        ----------
        kind : {"geometric", "arithmetic", "log"}
            With k the log return and n the periods in a year: exp(n E k) - 1, the compound
            growth; (E exp k)**n - 1, the expected return; or n E k.
        annualize : bool
            False gives the rate per period.
        horizon : int, optional
            Average over this many coming periods, given the data. By default, the long run.
        alpha : float
            The interval's level is 1 - alpha.
        exog : table, optional
            One row of exogenous values, held for ever, or a row for each period of the horizon.
            By default, their sample mean.

        Returns
        -------
        DataFrame
            Companies by ``estimate``, ``std_err``, ``lower`` and ``upper``. Its ``attrs`` hold
            ``kind``, ``level``, ``period`` and ``horizon``.

        Raises
        ------
        EstimationError
            If the fitted process is not stable, and so has no long run.
        """
        check_choice(kind, "kind", rates.KINDS)
        check_probability(alpha)
        periods = rates.periods_to_compound(self._sample, annualize)
        if horizon is not None:
            self._check_steps(horizon, "horizon")
        psi = assumed_psi(self._sample, self.model._formula, horizon, exog)
        with record_warnings() as causes:
            self._check_units()
            if not psi.size:
                warn(
                    'With trend="n" and no exog, the long-run log return is zero by assumption '
                    'and not by estimate. Use trend="c".',
                    IdentificationWarning,
                )
            rate = self._log_rate(kind == "arithmetic", horizon is None, psi, alpha)
        if annualize or kind != "log":  # the log rate per period is a coefficient
            long_run = horizon is None or horizon >= 5 * (self._sample.periods_per_year or np.inf)
            self._warn_if_implausible(rate.estimate, long_run, explained=bool(causes))
        unit = dates.PERIOD_NAMES.get(1 if annualize else self._sample.periods_per_year, "period")
        values = rate.compounded(periods, kind)
        return rates.rate_table(values, self._sample.companies, kind, alpha, unit, horizon)

    def _warn_if_implausible(self, log_rates: Array, long_run: bool, explained: bool) -> None:
        """Judge the rates per period, unless an earlier warning has explained them.

        Five years or more count as a long run. A shorter one may well have an extreme rate.
        """
        periods = self._sample.periods_per_year
        if periods and long_run and not explained:
            rates.warn_if_extreme(periods * log_rates, self._sample)

    def return_moments(self, exog: TableLike | None = None) -> tuple[pd.Series, pd.DataFrame]:
        """The mean and covariance of the companies' simple returns next period.

        Parameters
        ----------
        exog : table, optional
            Next period's row. Without it the sample mean stands in, with a warning.

        Returns
        -------
        tuple of Series and DataFrame
            The means and the covariance matrix, as ``optimal_portfolio`` takes them.
        """
        if exog is None and self._sample.exog_names:
            warn("Next period's exog was not given, so its sample mean stands in. Pass exog.")
        self._check_units()
        mean, covariance = self._return_moments(
            assumed_psi(self._sample, self.model._formula, 1, exog)
        )
        names = self._sample.companies
        return pd.Series(mean, names), pd.DataFrame(covariance, names, names)

    def _check_steps(self, steps: int, name: str, repetitions: int = 1) -> None:
        n, terms = len(self._sample.names), self._sample.psi.shape[1]
        width = n * (n + 3 * repetitions + 10) + 4 * terms + 16
        check_memory(
            check_count(steps, name, 1) * width, f"{name}={steps:,}", "Ask for fewer values."
        )

    def _future(self, steps: Any, exog: Data, name: str = "steps", repetitions: int = 1) -> Future:
        """The coming periods: a number of them, or those up to a date."""
        if isinstance(steps, str | datetime.date | np.datetime64 | pd.Period):
            date, steps = steps, self._position(steps, name, last=True) - len(self._index) + 1
            if steps < 1:
                raise InputError(
                    f"{name}={date!r} is not after the sample's last row, "
                    f"{dates.show(self._index[-1])}. For rows of the sample, use predict."
                )
        self._check_steps(steps, name, repetitions)
        return next_periods(self._sample, self.model._formula, steps, exog)

    def forecast(
        self, steps: Steps = 1, exog: TableLike | None = None, *, simple: bool = False
    ) -> Labelled:
        """Expected values of the next periods. ``get_forecast`` also gives their spread.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last one.
        exog : table, optional
            A row for each future period. After a formula, give the raw data.
        simple : bool
            Give the companies' simple returns, exp(k) - 1, in place of log returns.

        Returns
        -------
        Series or DataFrame
            A dated row for each period.
        """
        if simple:
            return self.get_forecast(steps, exog, simple=True).predicted_mean
        future = self._future(steps, exog)
        return self._sample.label(self._expected(future.psi), future.index)

    def get_forecast(
        self,
        steps: Steps = 1,
        exog: TableLike | None = None,
        rng: Seed = 0,
        *,
        simple: bool = False,
    ) -> Forecast:
        """The distribution of the next periods.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last one.
        exog : table, optional
            A row for each future period. After a formula, give the raw data.
        rng : int or Generator
            The seed for quantiles that have no closed form.
        simple : bool
            Give the companies' simple returns, exp(k) - 1, in place of log returns.

        Returns
        -------
        Forecast
            Means, intervals, quantiles and a fan chart.
        """
        future = self._future(steps, exog)
        predictive = self._predictive(future.psi, generator(rng))
        return Forecast(predictive, self._sample, future.index, simple)

    def _position(self, key: Any, name: str, last: bool) -> int:
        """The row of ``fittedvalues`` that ``key`` names, counting on past the sample."""
        index = self._index
        if isinstance(key, int | np.integer):
            return int(key) + (len(index) if key < 0 else 0)
        try:
            return dates.position(index, key, last)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{name}={key!r} is not a position or a row label: {error}") from error

    def predict(
        self, start: Steps | None = None, end: Steps | None = None, exog: TableLike | None = None
    ) -> Labelled:
        """Expected values, one step ahead inside the sample and forecasts beyond it.

        Parameters
        ----------
        start, end : int or date, optional
            The first and the last row, both included. A number counts the rows of ``fittedvalues``.
            By default, the sample.
        exog : table, optional
            A row for each period from the sample's end to ``end``.

        Returns
        -------
        Series or DataFrame
            A row for each period.
        """
        rows = len(self._index)
        first = 0 if start is None else self._position(start, "start", last=False)
        last = max(rows - 1, first) if end is None else self._position(end, "end", last=True)
        if not 0 <= first <= last:
            raise InputError(f"start={start!r} and end={end!r} leave no row to predict.")
        values = self.fittedvalues
        if last >= rows:
            values = pd.concat([values, self.forecast(last - rows + 1, exog)])
        elif exog is not None:
            raise InputError("exog is for periods after the sample. Give an end that lies there.")
        return values.iloc[first : last + 1]

    def simulate(
        self,
        nsimulations: int,
        *,
        exog: TableLike | None = None,
        repetitions: int | None = None,
        rng: Seed = None,
    ) -> Labelled:
        """Draw random paths that continue the sample.

        Parameters
        ----------
        nsimulations : int
            The number of periods.
        exog : table, optional
            A row for each future period. After a formula, give the raw data.
        repetitions : int, optional
            The number of paths. With it, the columns are (variable, repetition).
        rng : int or Generator, optional
            A seed. Without one, each call gives other paths.

        Returns
        -------
        Series or DataFrame
            A row for each period: dated, or numbered if the dates would near the year 9999.
        """
        count = 1 if repetitions is None else check_count(repetitions, "repetitions", 1)
        future = self._future(nsimulations, exog, "nsimulations", count)
        paths = self._paths(future.psi, count, generator(rng)).reshape(len(future.index), -1)
        if repetitions is None:
            return self._sample.label(paths, future.index)
        columns = pd.MultiIndex.from_product([self._sample.names, range(count)])
        return pd.DataFrame(paths, future.index, columns, copy=False)

    def append(
        self: ResultsT, *data: TableLike | None, refit: bool = False, **named: TableLike | None
    ) -> ResultsT:
        """New results that also cover later rows.

        Parameters
        ----------
        *data : table
            The rows, in the order of the constructor's data arguments. They must start with the
            period after the sample's last. After a formula, ``exog`` is raw data.
        refit : bool
            Estimate the parameters again. Otherwise they stay as they are.
        **named : table
            The same, by the names of those arguments.

        Returns
        -------
        results
            Of the same class. These results are unchanged.
        """
        new = dict(zip(self.model._data_arguments, data, strict=False))
        if len(new) < len(data) or new.keys() & named.keys():
            raise InputError(f"append takes each of {self.model._data_arguments} at most once.")
        return cast(ResultsT, self._on_longer_sample(self.model._appended(new | named), refit))

    def _content(self, alpha: float) -> Report:
        rate_tables, notes = long_run_rates(self.required_return, self._sample, alpha)
        lead = self._summary_lead(alpha)
        criteria = {"Log likelihood": self.llf, "AIC": self.aic, "BIC": self.bic}
        facts: dict[str, Fact] = {
            "Model": type(self.model).__name__,
            "From": dates.show(self._index[0]),
            "To": dates.show(self._index[-1]),
            "Observations": self.nobs,
            **self._summary_facts(),
            **{name: (value, decimals(3)) for name, value in criteria.items()},
        }
        tables = [*lead, *rate_tables, Table.of_facts(None, facts, folded=True, section="inputs")]
        tables += [*self._summary_tables(alpha), parameter_table(self, alpha)]
        return Report(self._title, tables, notes + self._summary_notes())

    def _details(self, alpha: float) -> Details:
        chart = Chart(self.plot, "The data, and what the model makes of them.")
        origin = self.model._origin + self._origin
        return Details(charts=[chart], origin=origin, limits=LIMITS)

    def _saved(self) -> archive.Saved:
        model = self.model
        origin = model._origin + self._origin
        return archive.Saved(type(model), model._arguments, self._state(), model._formula, origin)

    def initialize(self, model: Model, params: TableLike, **kwargs: Any) -> None:
        """Called by statsmodels as results are built. For other parameters, use ``smooth``.

        Parameters
        ----------
        model : model
            The model.
        params : array or Series
            Its parameters.
        **kwargs
            Accepted as in statsmodels, and ignored.
        """
        if "params" in vars(self):
            self.__dict__ = model.smooth(params).__dict__
        else:
            self.model, self.params = model, params

    def remove_data(self) -> NoReturn:
        """Does not apply: errors, forecasts and rates are computed from the data on first use."""
        raise NotImplementedError(
            "remove_data does not apply, because errors, forecasts and required returns are "
            "computed from the data on first use. save writes a compact file."
        )
