"""The calls about the future, for transition probabilities that may move with ``exog_tvtp``."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any

import pandas as pd

from rrr_sm.base.forecast import Forecast
from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Data, Labelled, Seed, Steps, TableLike
from rrr_sm.inputs.future import Future, assumed_psi, next_periods
from rrr_sm.switching.outlook import Outlook
from rrr_sm.switching.regime_results import RegimeResults


class DrivenResults(RegimeResults):
    """Each call takes future ``exog_tvtp``, and asks the inherited one of a copy that holds it."""

    _exog_tvtp: Data = None

    def _given(self, exog_tvtp: Data) -> Any:
        if exog_tvtp is None:
            return self
        if self.model._drivers is None:
            raise InputError("exog_tvtp was given, but the model has none. Leave it out.")
        given = copy.copy(self)
        given._exog_tvtp = exog_tvtp
        return given

    def _future(self, steps: Any, exog: Data, name: str = "steps", repetitions: int = 1) -> Future:
        future, drivers = super()._future(steps, exog, name, repetitions), self.model._drivers
        if drivers is None:
            return future
        own = next_periods(drivers, None, len(future.index), self._exog_tvtp, "exog_tvtp")
        return future if exog is not None else replace(future, index=own.index)

    def _ahead(self, steps: int | None) -> Outlook:
        if self.model._drivers is None or self._exog_tvtp is None:
            return self._outlook
        rows = assumed_psi(self.model._drivers, None, steps, self._exog_tvtp, "exog_tvtp")
        return self._outlook.given(rows)

    def required_return(
        self,
        kind: str = "geometric",
        annualize: bool = True,
        horizon: int | None = None,
        alpha: float = 0.05,
        exog: TableLike | None = None,
        *,
        exog_tvtp: TableLike | None = None,
    ) -> pd.DataFrame:
        """The required return that the company's history implies, with an interval for it.

        This is an average of returns already earned. For a rate to discount at, pass these
        results to :func:`rrr_sm.cost_of_equity` as ``history``.

        Parameters
        ----------
        kind : {"geometric", "arithmetic", "log"}
            With k the log return and n the periods in a year: exp(n E k) - 1, the compound
            growth; (E exp k)**n - 1, the expected return; or n E k. With lags, GARCH or Student
            errors, exp(mean + variance / 2) stands for E exp k.
        annualize : bool
            False gives the rate per period.
        horizon : int, optional
            Average over this many coming periods, given the data. By default, the long run.
        alpha : float
            The interval's level is 1 - alpha.
        exog : table, optional
            One row of exogenous values, held for ever, or a row for each period of the horizon.
            By default, their sample mean.
        exog_tvtp : table, optional
            The same for the variables that move the transitions. By default the regimes move by
            ``transition_matrix``.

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
        given = self._given(exog_tvtp)
        return RegimeResults.required_return(given, kind, annualize, horizon, alpha, exog)

    def return_moments(
        self, exog: TableLike | None = None, *, exog_tvtp: TableLike | None = None
    ) -> tuple[pd.Series, pd.DataFrame]:
        """The mean and covariance of the companies' simple returns next period.

        Parameters
        ----------
        exog, exog_tvtp : table, optional
            Next period's row. Without it the sample's mean stands in, with a warning.

        Returns
        -------
        tuple of Series and DataFrame
            The means and the covariance matrix, as ``optimal_portfolio`` takes them.
        """
        if exog_tvtp is None and self.model._drivers is not None:
            warn(
                "Next period's exog_tvtp was not given, so the sample's mean transition matrix "
                "stands in. Pass exog_tvtp."
            )
        return RegimeResults.return_moments(self._given(exog_tvtp), exog)

    def forecast(
        self,
        steps: Steps = 1,
        exog: TableLike | None = None,
        *,
        simple: bool = False,
        exog_tvtp: TableLike | None = None,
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
        exog_tvtp : table, optional
            A row for each future period, if the model has such variables.

        Returns
        -------
        Series or DataFrame
            A dated row for each period.
        """
        return RegimeResults.forecast(self._given(exog_tvtp), steps, exog, simple=simple)

    def get_forecast(
        self,
        steps: Steps = 1,
        exog: TableLike | None = None,
        rng: Seed = 0,
        *,
        simple: bool = False,
        exog_tvtp: TableLike | None = None,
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
        exog_tvtp : table, optional
            A row for each future period, if the model has such variables.

        Returns
        -------
        Forecast
            Means, intervals, quantiles and a fan chart.
        """
        return RegimeResults.get_forecast(self._given(exog_tvtp), steps, exog, rng, simple=simple)

    def predict(
        self,
        start: Steps | None = None,
        end: Steps | None = None,
        exog: TableLike | None = None,
        *,
        exog_tvtp: TableLike | None = None,
    ) -> Labelled:
        """Expected values, one step ahead inside the sample and forecasts beyond it.

        Parameters
        ----------
        start, end : int or date, optional
            The first and the last row, both included. A number counts the rows of ``fittedvalues``.
            By default, the sample.
        exog, exog_tvtp : table, optional
            A row for each period from the sample's end to ``end``.

        Returns
        -------
        Series or DataFrame
            A row for each period.
        """
        values = RegimeResults.predict(self._given(exog_tvtp), start, end, exog)
        if exog_tvtp is not None and values.index[-1] in self._index:
            raise InputError(
                "exog_tvtp is for periods after the sample. Give an end that lies there."
            )
        return values

    def simulate(
        self,
        nsimulations: int,
        *,
        exog: TableLike | None = None,
        repetitions: int | None = None,
        rng: Seed = None,
        exog_tvtp: TableLike | None = None,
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
        exog_tvtp : table, optional
            A row for each future period, if the model has such variables.

        Returns
        -------
        Series or DataFrame
            A row for each period: dated, or numbered if the dates would near the year 9999.
        """
        given = self._given(exog_tvtp)
        return RegimeResults.simulate(
            given, nsimulations, exog=exog, repetitions=repetitions, rng=rng
        )
