"""What users call on all three of the paper's models."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from rrr_sm.base.forecast import Forecast
from rrr_sm.base.model import Model
from rrr_sm.base.model_results import ModelResults
from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array, Data, Seed, Steps, TableLike
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_probability
from rrr_sm.private.accounts import Accounts
from rrr_sm.private.bands import BAND, headline
from rrr_sm.private.plan import read_plan
from rrr_sm.private.rates import warn_unless_usable
from rrr_sm.private.valuation import PATHS, Valuation
from rrr_sm.private.value_plot import plot_values
from rrr_sm.reporting.content import Answer, Chart, Details, Table
from rrr_sm.reporting.formats import AMOUNT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIMITS = (
    "The value is book value times a price-to-book ratio. The model sees neither earnings nor "
    "revenue, and accounts alone do not fix the ratio's level.",
    "No discount is made for illiquidity or for a minority stake.",
    "The required return is an average of the past, and a few years fix it only loosely.",
    "Bands assume that the model is right. They were checked on large listed US companies only.",
)


class PrivateModel(Model):
    """A model of accounts."""

    _data_arguments: ClassVar[tuple[str, ...]] = ("book_value", "dividends", "exog", "economic")
    _company_arguments: ClassVar[tuple[str, ...]] = ("dividends",)
    _accounts: Accounts

    def _appended(self, new: Mapping[str, Data]) -> Any:
        later = self
        if self._arguments["dividends"] is None and new.get("dividends") is not None:
            later = copy(self)  # a first dividend, after none
            later._arguments = self._arguments | {"dividends": 0 * self._arguments["book_value"]}
        return Model._appended(later, new)


class PrivateResults(ModelResults):
    """Results that hold a valuation."""

    model: PrivateModel
    _title = "Value and required return"

    @property
    @abstractmethod
    def _valuation(self) -> Valuation:
        """The part that gives ratios and values."""

    @property
    def _accounts(self) -> Accounts:
        return self.model._accounts

    def _warn_if_implausible(self, log_rates: Array, long_run: bool, explained: bool) -> None:
        warn_unless_usable(self._accounts, log_rates, long_run)

    def _check_same_parameters(self, model: Model) -> None:
        if list(model.param_names) != list(self.model.param_names):
            raise InputError(
                "A company's first dividend or anchor adds a parameter to this model. Pass "
                "refit=True."
            )

    def price_to_book(self, alpha: float = 0.05, filtered: bool = False) -> pd.DataFrame:
        """The price-to-book ratio at every statement date.

        Parameters
        ----------
        alpha : float
            The band's level is 1 - alpha.
        filtered : bool
            Let each date use only the statements and anchors up to it. The parameters stay those
            of the whole sample.

        Returns
        -------
        DataFrame
            Dates, or (company, date), by ``estimate`` (the median), ``lower`` and ``upper``.
            What is not a positive number is NaN, with an ``IdentificationWarning``.
        """
        band = self._valuation.ratio_band(alpha, filtered)
        return self._valuation.table(band, self._accounts.index, alpha)

    def value(self, alpha: float = 0.05, filtered: bool = False) -> pd.DataFrame:
        """The value of equity at every statement date: ``price_to_book`` times book value.

        Parameters
        ----------
        alpha : float
            The band's level is 1 - alpha.
        filtered : bool
            Let each date use only the statements and anchors up to it. The parameters stay those
            of the whole sample.

        Returns
        -------
        DataFrame
            Dates, or (company, date), by ``estimate`` (the median), ``lower`` and ``upper``, in
            the accounts' unit.
        """
        band = self._valuation.ratio_band(alpha, filtered) * self._accounts.book[:, :, None]
        return self._valuation.table(band, self._accounts.index, alpha)

    def forecast_value(
        self,
        steps: Steps = 1,
        book_value: TableLike | None = None,
        dividends: TableLike | None = None,
        benchmark: TableLike | None = None,
        exog: TableLike | None = None,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """The value of equity in the coming periods.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last one.
        book_value : table or float, optional
            Projected book values, a row for each period, taken as certain. Without them, book
            value is forecast too, and the band comes from simulation with a fixed seed.
        dividends : table or float, optional
            Planned amounts. By default, the sample's mean payout on book value.
        benchmark : table or float, optional
            The peers' future ratio, for a model that has a benchmark. By default it follows a
            random walk from its last value.
        exog : table, optional
            A row for each period; after a formula, the raw data.
        alpha : float
            The band's level is 1 - alpha.

        Returns
        -------
        DataFrame
            Laid out as that of ``value``.
        """
        check_probability(alpha)
        if benchmark is not None and self.model._arguments.get("benchmark") is None:
            raise InputError("benchmark was given, but the model has none. Leave it out.")
        future = self._future(steps, exog, repetitions=2 * PATHS if book_value is None else 1)
        given = {"book_value": book_value, "dividends": dividends, "benchmark": benchmark}
        plan = read_plan(future, self._accounts.companies, **given)
        return self._valuation.table(
            self._valuation.future_values(plan, alpha), future.index, alpha
        )

    def get_forecast(
        self,
        steps: Steps = 1,
        exog: TableLike | None = None,
        rng: Seed = 0,
        *,
        simple: bool = False,
        **kwargs: Any,
    ) -> Forecast:
        """The distribution of book-value growth and of the economic variables.

        Dividends are taken at the sample's mean payout.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last one.
        exog : table, optional
            A row for each period; after a formula, the raw data.
        rng : int or Generator
            The seed, for quantiles that have no closed form.
        simple : bool
            Changes nothing, since growth is a simple rate already.
        **kwargs
            For the Bayesian model, ``draws`` and ``conditions``, as in ``ConjugateBVAR``.

        Returns
        -------
        Forecast
            Means, intervals, quantiles and a fan chart.
        """
        return super().get_forecast(steps, exog, rng, **kwargs)

    def plot(self, alpha: float = 0.05, filtered: bool = False) -> Figure:
        """Plot each company's value and ratio, with their bands, its book value and its anchors.

        Parameters
        ----------
        alpha : float
            The band's level is 1 - alpha.
        filtered : bool
            Let each date use only the statements and anchors up to it. The parameters stay those
            of the whole sample.

        Returns
        -------
        matplotlib.figure.Figure
            Two panels for each company, and one for the regimes if there are several.
        """
        ratios, anchors = self._valuation.ratio_band(alpha, filtered), self._valuation.anchors
        regimes = (
            self.filtered_marginal_probabilities
            if filtered
            else self.smoothed_marginal_probabilities
        )
        return plot_values(self._accounts, ratios, anchors, regimes, 1 - alpha)

    def _summary_lead(self, alpha: float) -> list[Table]:
        accounts, ratios = self._accounts, self._valuation.ratio_band(alpha)[-1]
        bands = {"value": ratios * accounts.book[-1, :, None], "price to book": ratios}
        title = f"Value of equity at {dates.show(accounts.index[-1])}"
        return [headline(title, accounts.companies, bands, alpha)]

    def _summary_notes(self) -> list[str]:
        return [*self._valuation.notes(), *super()._summary_notes()]

    def _details(self, alpha: float) -> Details:
        accounts, ratios = self._accounts, self._valuation.ratio_band(alpha)[-1]
        names = ["company"] if accounts.is_unnamed else accounts.companies
        frame = pd.DataFrame(ratios * accounts.book[-1, :, None], names, BAND)
        meaning = "The last statement's book value, times the estimated price-to-book ratio."
        answer = Answer(
            "Value of equity", frame.assign(date=dates.show(accounts.index[-1])), AMOUNT, meaning
        )
        chart = Chart(
            partial(self.plot, alpha), "The value and the price-to-book ratio through time."
        )
        return replace(super()._details(alpha), answer=answer, charts=[chart], limits=_LIMITS)
