"""Tests and plots of standardised residuals."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.stattools import jarque_bera

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array
from rrr_sm.inputs.arguments import check_choice, check_count
from rrr_sm.reporting import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Diagnostics(ABC):
    """Each test gives a row per variable, with its ``statistic`` and ``pvalue``."""

    @property
    @abstractmethod
    def _standardized(self) -> pd.DataFrame:
        """One-step errors by variable: independent standard normal if the model is right."""

    def _test(self, test: Callable[[Array], Any], columns: list[str]) -> pd.DataFrame:
        residuals = self._standardized
        rows = [list(test(residuals[name].dropna().to_numpy())) for name in residuals.columns]
        return pd.DataFrame(rows, residuals.columns, ["statistic", "pvalue", *columns])

    def _lags(self, lags: int | None, default: int) -> int:
        rows = int(self._standardized.count().min())
        lags = max(1, min(default, rows // 5)) if lags is None else check_count(lags, "lags", 1)
        if 2 * lags + 1 >= rows:
            raise InputError(f"{rows} residuals are too few for a test with lags={lags}.")
        return lags

    def test_serial_correlation(
        self, method: str | None = None, lags: int | None = None
    ) -> pd.DataFrame:
        """Test that the standardised residuals are not correlated over time.

        Parameters
        ----------
        method : {"ljungbox", "boxpierce"}, optional
            By default, Ljung and Box's statistic.
        lags : int, optional
            The last lag tested: by default 10, or a fifth of a short sample.

        Returns
        -------
        DataFrame
            A row for each variable, with ``statistic``, ``pvalue`` and ``lags``.
        """
        method = check_choice(method or "ljungbox", "method", ("ljungbox", "boxpierce"))
        count, prefix = self._lags(lags, 10), "lb" if method == "ljungbox" else "bp"

        def test(values: Array) -> Any:
            row = acorr_ljungbox(values, [count], boxpierce=True).iloc[0]
            return row[f"{prefix}_stat"], row[f"{prefix}_pvalue"], count

        return self._test(test, ["lags"])

    def test_normality(self, method: str | None = None) -> pd.DataFrame:
        """Jarque and Bera's test of normal errors.

        Parameters
        ----------
        method : {"jarquebera"}, optional
            There is only this one.

        Returns
        -------
        DataFrame
            A row for each variable, with ``statistic``, ``pvalue`` and the residuals' ``skew`` and
            ``kurtosis``.
        """
        check_choice(method or "jarquebera", "method", ("jarquebera",))
        return self._test(jarque_bera, ["skew", "kurtosis"])

    def test_arch(self, lags: int | None = None) -> pd.DataFrame:
        """Engle's test that the variance does not cluster. If it rejects, try ``arch=1``.

        Parameters
        ----------
        lags : int, optional
            The lags of the squared residuals; by default, one.

        Returns
        -------
        DataFrame
            A row for each variable, with ``statistic``, ``pvalue`` and ``lags``.
        """
        count = self._lags(lags, 1)

        def test(values: Array) -> Any:
            # With store, every version of statsmodels returns the same, and none warns.
            return *het_arch(values, count, store=True)[:2], count

        return self._test(test, ["lags"])

    def plot_diagnostics(self, variable: str | int = 0, lags: int = 10) -> Figure:
        """Plot standardised residuals, their normal quantiles and their autocorrelations.

        Parameters
        ----------
        variable : str or int
            A variable's name or position.
        lags : int
            The number of autocorrelations.

        Returns
        -------
        matplotlib.figure.Figure
            Four panels.
        """
        names = list(self._standardized.columns)
        if variable not in names and variable not in range(len(names)):
            raise InputError(f"variable must be one of {names}, not {variable!r}.")
        name = variable if variable in names else names[variable]
        return plots.plot_residuals(self._standardized[name], check_count(lags, "lags", 1))
