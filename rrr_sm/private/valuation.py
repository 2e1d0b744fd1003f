"""What the three private-company models share: ratios, values, their plot and their summary."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from rrr_sm.base.forecast import Forecast
from rrr_sm.base.model import Model
from rrr_sm.base.model_results import ModelResults
from rrr_sm.core.errors import IdentificationWarning, InputError, warn
from rrr_sm.core.types import Array, Data, Seed
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_flag, check_probability, generator
from rrr_sm.private.accounts import Accounts
from rrr_sm.private.bands import band_levels, band_table, headline
from rrr_sm.private.plan import Plan, read_plan
from rrr_sm.private.rates import warn_unless_usable
from rrr_sm.private.value_plot import plot_values
from rrr_sm.reporting.content import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Enough to place the ends of a 95% band within about 2% of a standard deviation.
PATHS = 20_000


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


class Valuation(ModelResults):
    """Ratios and values. Bands are arrays of dates × companies × (estimate, lower, upper)."""

    model: PrivateModel
    _takes_returns = False

    def _ratios(self, alpha: float, filtered: bool) -> Array:
        """The ratio's band at every statement."""
        raise NotImplementedError

    def _projected_ratios(self, plan: Plan, alpha: float) -> Array:
        """Its band in the coming periods, given their book values."""
        raise NotImplementedError

    def _value_paths(self, plan: Plan, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws of 1 + b + Δ/m and of m, each steps × companies × ``PATHS``."""
        raise NotImplementedError

    def _warn_if_implausible(self, log_rates: Array, long_run: bool, explained: bool) -> None:
        warn_unless_usable(self._accounts, log_rates, long_run)

    def _check_same_parameters(self, model: Any) -> None:
        if list(model.param_names) != list(self.model.param_names):
            raise InputError(
                "A company's first dividend or anchor adds a parameter to this model. Pass "
                "refit=True."
            )

    def _known_ratios(self) -> Array:
        """The anchors among NaN, if the model takes any."""
        return np.full(self._accounts.book.shape, np.nan)

    def _why_no_ratio(self, which: Array) -> str:
        """Why the ratio of these companies, or an end of its band, is not a positive number."""
        raise NotImplementedError

    @property
    def _accounts(self) -> Accounts:
        return self.model._accounts

    def _shown(self, band: Array) -> Array:
        """The band with NaN, and a warning, in place of whatever is not a positive number."""
        with np.errstate(invalid="ignore"):
            hidden = ~(np.isfinite(band) & (band > 0))
        hidden |= hidden[:, :, :1]
        if hidden.any():
            warn(self._why_no_ratio(np.asarray(hidden.any(axis=(0, 2)))), IdentificationWarning)
        return np.where(hidden, np.nan, band)

    def _table(self, band: Array, index: pd.Index, alpha: float) -> pd.DataFrame:
        companies = enumerate(self._accounts.companies)
        return band_table({name: (index, band[:, i]) for i, name in companies}, alpha)

    def _ratio_band(self, alpha: float, filtered: bool = False) -> Array:
        return self._shown(self._ratios(check_probability(alpha), check_flag(filtered, "filtered")))

    def price_to_book(self, alpha: float = 0.05, filtered: bool = False) -> pd.DataFrame:
        """The price-to-book ratio at every statement date.

        Parameters
        ----------
        alpha : float
            The band's level is 1 - alpha.
        filtered : bool
            Let each row use only the statements and anchors up to its date. The parameters stay
            those of the whole sample.

        Returns
        -------
        DataFrame
            Dates, or (company, date), by ``estimate`` (the median), ``lower`` and ``upper``.
            What is not a positive number is NaN, with an ``IdentificationWarning``.
        """
        return self._table(self._ratio_band(alpha, filtered), self._accounts.index, alpha)

    def value(self, alpha: float = 0.05, filtered: bool = False) -> pd.DataFrame:
        """The value of equity, ``price_to_book`` times book value, in the accounts' unit."""
        band = self._ratio_band(alpha, filtered) * self._accounts.book[:, :, None]
        return self._table(band, self._accounts.index, alpha)

    def forecast_value(
        self,
        steps: Any = 1,
        book_value: Data = None,
        dividends: Data = None,
        benchmark: Data = None,
        exog: Data = None,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """The value of equity in the coming periods, laid out as ``value`` is.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last one.
        book_value : optional
            Projected book values, a row for each period, taken as certain. Without them, book
            value is forecast too, and the band comes from simulation with a fixed seed.
        dividends : optional
            Planned amounts. By default, the sample's mean payout on book value.
        benchmark : optional
            The peers' future ratio, for a model that has a benchmark. By default it follows a
            random walk from its last value.
        exog : optional
            A row for each period; after a formula, the raw data.
        alpha : float
            The band's level is 1 - alpha.
        """
        check_probability(alpha)
        if benchmark is not None and self.model._arguments.get("benchmark") is None:
            raise InputError("benchmark was given, but the model has none. Leave it out.")
        future = self._future(steps, exog, repetitions=2 * PATHS if book_value is None else 1)
        plan = read_plan(
            future, self._accounts.companies,
            book_value=book_value, dividends=dividends, benchmark=benchmark,
        )  # fmt: skip
        if plan.book is not None:
            band = self._shown(self._projected_ratios(plan, alpha)) * plan.book[:, :, None]
            return self._table(band, future.index, alpha)
        with np.errstate(over="ignore", invalid="ignore"):
            values = plan.values(self._accounts, *self._value_paths(plan, generator(0)))
            band = np.moveaxis(np.quantile(values, band_levels(alpha), axis=2), 0, 2)
        lost = band == 0
        if lost.any():
            warn(
                f"On so many paths the equity of {self._accounts.names(lost.any(axis=(0, 2)))} is "
                "used up, or its ratio is not above zero, that part of the band is NaN. Forecast "
                "fewer periods, check the dividends, or give book_value.",
                IdentificationWarning,
            )
        shown = self._shown(np.where(lost, 1, band))
        return self._table(np.where(lost | lost[:, :, :1], np.nan, shown), future.index, alpha)

    def get_forecast(
        self,
        steps: Any = 1,
        exog: Data = None,
        rng: Seed = 0,
        *,
        simple: bool = False,
        **kwargs: Any,
    ) -> Forecast:
        """The distribution of book-value growth and of the economic variables.

        Dividends are taken at the sample's mean payout. Growth is a simple rate already, so
        ``simple`` changes nothing. The Bayesian model also takes ``draws`` and ``conditions``.
        """
        return super().get_forecast(steps, exog, rng, **kwargs)

    def plot(self, alpha: float = 0.05, filtered: bool = False) -> Figure:  # type: ignore[override]
        """Each company's value and ratio, with their bands, its book value and its anchors."""
        regimes = getattr(self, f"{'filtered' if filtered else 'smoothed'}_marginal_probabilities")
        ratios = self._ratio_band(alpha, filtered)
        return plot_values(self._accounts, ratios, self._known_ratios(), regimes, 1 - alpha)

    def _summary_lead(self, alpha: float) -> list[Table]:
        accounts, ratios = self._accounts, self._ratio_band(alpha)[-1]
        bands = {"value": ratios * accounts.book[-1, :, None], "price to book": ratios}
        title = f"Value of equity at {dates.show(accounts.index[-1])}"
        return [headline(title, accounts.companies, bands, alpha)]
