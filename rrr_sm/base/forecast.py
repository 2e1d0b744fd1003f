"""Forecasts with their distribution."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rrr_sm.base.names import variable_named
from rrr_sm.base.rates import lognormal_marginals
from rrr_sm.core.types import Array, Labelled
from rrr_sm.inputs.arguments import check_probability
from rrr_sm.inputs.sample import Sample
from rrr_sm.reporting import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Predictive:
    """The marginal distributions of the coming periods. Arrays are steps by variables."""

    mean: Array
    variance: Array
    quantile: Callable[[float], Array]
    #: Steps by regimes; None for one regime.
    regime_probabilities: Array | None = None
    #: Mean and variance of exp(y) - 1, where they are not those of the matching lognormal.
    simple_moments: tuple[Array, Array] | None = None


class Forecast:
    """What ``get_forecast`` returns.

    Attributes
    ----------
    predicted_mean, se_mean, var_pred_mean : Series or DataFrame
        The mean, standard deviation and variance of each future value.
    regime_probabilities : DataFrame
        Dates by regimes.
    """

    def __init__(
        self, predictive: Predictive, sample: Sample, index: pd.Index, simple: bool
    ) -> None:
        self._predictive, self._sample, self._index = predictive, sample, index
        self._simple = simple & (np.arange(len(sample.names)) < sample.n_companies)
        mean, variance = predictive.mean, predictive.variance
        if simple:
            moments = predictive.simple_moments or lognormal_marginals(mean, variance)
            mean = np.where(self._simple, moments[0], mean)
            variance = np.where(self._simple, moments[1], variance)
        self.predicted_mean = sample.label(mean, index)
        self.var_pred_mean = sample.label(variance, index)
        self.se_mean = sample.label(np.sqrt(np.maximum(variance, 0)), index)
        regimes = predictive.regime_probabilities
        self.regime_probabilities = pd.DataFrame(
            np.ones(len(index)) if regimes is None else regimes, index
        )

    def _table(self, logs: Array, index: pd.Index) -> pd.DataFrame:
        with np.errstate(over="ignore"):
            values = np.where(self._simple, np.expm1(logs), logs)
        return pd.DataFrame(values, index, self._sample.names)

    def _quantile(self, q: Any) -> pd.DataFrame:
        return self._table(self._predictive.quantile(check_probability(q, "q")), self._index)

    def quantile(self, q: float | Sequence[float]) -> Labelled:
        """Quantiles of each future value.

        Parameters
        ----------
        q : float or list of float
            A level between 0 and 1. A list gives columns for each level.

        Returns
        -------
        Series or DataFrame
            A row for each future period.
        """
        if isinstance(q, Iterable) and np.ndim(q):
            return pd.concat({level: self.quantile(level) for level in q}, axis=1)
        return self._sample.label(self._quantile(q).to_numpy(), self._index)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed intervals for each future value.

        Parameters
        ----------
        alpha : float
            The intervals' level is 1 - alpha.

        Returns
        -------
        DataFrame
            The columns ``lower`` and ``upper``, each followed by a variable's name if there are
            several.
        """
        tail = check_probability(alpha) / 2
        ends = pd.concat({"lower": self._quantile(tail), "upper": self._quantile(1 - tail)}, axis=1)
        several = len(self._sample.names) > 1
        return ends.set_axis([f"{e} {name}" if several else e for e, name in ends.columns], axis=1)

    def summary_frame(self, alpha: float = 0.05, endog: str | int | None = None) -> pd.DataFrame:
        """The mean, its spread and the interval in one table.

        Parameters
        ----------
        alpha : float
            The intervals' level is 1 - alpha.
        endog : str or int, optional
            The name or position of the one variable to show.

        Returns
        -------
        DataFrame
            ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``. With several variables
            the columns are (variable, statistic).
        """
        names = self._sample.names
        lower, upper = np.split(self.conf_int(alpha).to_numpy(), 2, axis=1)
        moments = [self.predicted_mean, self.se_mean]
        parts = [*(part.to_numpy().reshape(lower.shape) for part in moments), lower, upper]
        statistics = ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
        frame = pd.DataFrame(
            np.stack(parts, axis=2).reshape(len(lower), -1),
            self._index,
            pd.MultiIndex.from_product([names, statistics]),
        )
        if endog is None:
            return frame if len(names) > 1 else frame[names[0]]
        return frame[variable_named(endog, names, "endog")]

    def plot(self, history: int | None = None) -> Figure:
        """Draw a fan chart, with bands of 50%, 80% and 95%.

        Parameters
        ----------
        history : int, optional
            How many past periods to show: by default five times the forecast's length, and at least
            20.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each variable.
        """
        rows = slice(-(history or max(20, 5 * len(self._index))), None)
        past = self._table(self._sample.y[rows], self._sample.index[rows])
        return plots.plot_fan(past, pd.DataFrame(self.predicted_mean), self._quantile)
