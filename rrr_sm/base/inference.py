"""Tests of a fit: of its named parameters, of which some may be fixed, and of its residuals."""

from __future__ import annotations

from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from scipy import special
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults, WaldTestResults
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.stattools import jarque_bera

from rrr_sm.base.names import variable_named
from rrr_sm.base.rates import critical_value
from rrr_sm.core.errors import EstimationError, InputError
from rrr_sm.core.types import Array
from rrr_sm.inputs.arguments import check_choice, check_count, check_probability
from rrr_sm.reporting import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Hypothesis: TypeAlias = str | ArrayLike | tuple[ArrayLike, ArrayLike]


class Inference(LikelihoodModelResults, metaclass=ABCMeta):  # type: ignore[misc]
    """What follows from ``params``, ``llf``, ``nobs`` and the two abstract properties."""

    params: pd.Series
    nobs: int
    use_t = False
    scale = 1.0

    @property
    @abstractmethod
    def _covariance(self) -> Array:
        """The covariance of ``params``, with NaN in the rows and columns of fixed ones."""

    def _named(self, values: Array) -> pd.Series:
        return pd.Series(values, index=self.params.index)

    @property
    def df_model(self) -> int:
        """The number of parameters."""
        return len(self.params)

    @property
    def df_resid(self) -> int:
        """The number of observations less the number of parameters."""
        return self.nobs - self.df_model

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 llf + 2 k."""
        return float(-2 * self.llf + 2 * self.df_model)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, -2 llf + k ln(nobs)."""
        return float(-2 * self.llf + np.log(self.nobs) * self.df_model)

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, -2 llf + 2 k ln ln(nobs)."""
        return float(-2 * self.llf + 2 * np.log(np.log(self.nobs)) * self.df_model)

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The same as ``cov_params()``."""
        return self.cov_params()

    @cached_property
    def bse(self) -> pd.Series:
        """Standard errors; NaN for a parameter that is held fixed."""
        return self._named(np.sqrt(np.diag(self._covariance)))

    @property
    def tvalues(self) -> pd.Series:
        """``params / bse``."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided normal p-values of ``tvalues``."""
        return self._named(2 * special.ndtr(-np.abs(self.tvalues.to_numpy())))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Normal intervals for ``params``.

        Parameters
        ----------
        alpha : float
            The intervals' level is 1 - alpha.

        Returns
        -------
        DataFrame
            A row for each parameter; column 0 has the lower end, and column 1 the upper.
        """
        margin = critical_value(check_probability(alpha)) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def _on_arrays(self, cov_p: Any = None) -> Any:
        """statsmodels' own results, in which a fixed parameter has no variance."""
        covariance = np.nan_to_num(self._covariance if cov_p is None else np.asarray(cov_p))
        results = LikelihoodModelResults(self.model, self.params.to_numpy(), covariance)
        results.df_resid = self.df_resid
        return results

    def cov_params(
        self,
        r_matrix: ArrayLike | None = None,
        column: ArrayLike | None = None,
        scale: float | None = None,
        cov_p: ArrayLike | None = None,
        other: ArrayLike | None = None,
    ) -> pd.DataFrame | Array:
        """The covariance of ``params``, or of the combinations ``r_matrix @ params``.

        Parameters
        ----------
        r_matrix : array, optional
            A row of weights for each combination.
        column : int or list of int, optional
            The positions of the parameters to keep.
        scale : float, optional
            A factor for the covariance.
        cov_p : array, optional
            A covariance of ``params`` to use in place of the estimated one.
        other : array, optional
            Gives the covariance of ``r_matrix @ params`` with ``other @ params``.

        Returns
        -------
        DataFrame or array
            Labelled by parameter if the whole matrix is asked for. A fixed parameter then has NaN;
            in combinations it counts as known.
        """
        if r_matrix is None and column is None and cov_p is None and other is None:
            names = self.params.index
            return pd.DataFrame(self._covariance * (scale or 1.0), names, names)
        return self._on_arrays(cov_p).cov_params(r_matrix, column, scale, None, other)

    def _hypothesis(self, r_matrix: Any, cov_p: Any) -> tuple[Array, Array, Array]:
        """R, q and the standard errors of R @ params, for the hypothesis R @ params = q."""
        names = list(self.params.index)
        try:
            constraint = patsy.DesignInfo(names).linear_constraint(r_matrix)
        except (patsy.PatsyError, ValueError) as error:
            raise InputError(f"{error}\nThe parameters are {names}.") from error
        covariance = self._covariance if cov_p is None else np.asarray(cov_p)
        coefs = constraint.coefs
        for name in self.params.index[np.isnan(np.diag(covariance)) & coefs.any(axis=0)]:
            raise EstimationError(
                f"{name} has no standard error, so it cannot be tested. It is on a boundary or "
                'held fixed, or cov_type is "none".'
            )
        errors = np.sqrt(np.einsum("ij,ij->i", coefs @ np.nan_to_num(covariance), coefs))
        return coefs, constraint.constants, errors

    def t_test(
        self, r_matrix: Hypothesis, cov_p: ArrayLike | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear hypotheses one by one.

        Parameters
        ----------
        r_matrix : str, array or tuple
            Text such as ``"const[0] = 0"``, a matrix R for R @ params = 0, or a pair (R, q) for R @
            params = q.
        cov_p : array, optional
            A covariance of ``params`` to use in place of the estimated one.
        use_t : bool, optional
            Use Student's distribution in place of the normal.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            With ``effect``, ``tvalue``, ``pvalue`` and ``summary()``.
        """
        coefs, constants, _ = self._hypothesis(r_matrix, cov_p)
        return self._on_arrays(cov_p).t_test((coefs, constants), use_t=use_t)

    def wald_test(
        self,
        r_matrix: Hypothesis,
        cov_p: ArrayLike | None = None,
        invcov: ArrayLike | None = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        """Test linear hypotheses jointly.

        Parameters
        ----------
        r_matrix : str, array or tuple
            Text such as ``"const[0] = 0"``, a matrix R for R @ params = 0, or a pair (R, q) for R @
            params = q.
        cov_p : array, optional
            A covariance of ``params`` to use in place of the estimated one.
        invcov : array, optional
            The inverse of the covariance of R @ params, if it is known.
        use_f : bool, optional
            Use the F distribution in place of the chi-squared.
        df_constraints : int, optional
            The number of constraints. By default, the rank of their covariance.
        scalar : bool
            Give the statistic as a number, and not as an array.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            With ``statistic`` and ``pvalue``.
        """
        coefs, constants, errors = self._hypothesis(r_matrix, cov_p)
        # Rows of one size, so that the rank of their covariance does not depend on units.
        size = np.where((errors > 0) & (invcov is None), errors, 1.0)[:, None]
        return self._on_arrays(cov_p).wald_test(
            (coefs / size, constants / size), None, invcov, use_f, df_constraints, scalar
        )

    def f_test(
        self, r_matrix: Hypothesis, cov_p: ArrayLike | None = None, invcov: ArrayLike | None = None
    ) -> ContrastResults:
        """``wald_test`` with the F distribution.

        Parameters
        ----------
        r_matrix : str, array or tuple
            Text such as ``"const[0] = 0"``, a matrix R for R @ params = 0, or a pair (R, q) for R @
            params = q.
        cov_p : array, optional
            A covariance of ``params`` to use in place of the estimated one.
        invcov : array, optional
            The inverse of the covariance of R @ params, if it is known.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            With ``fvalue`` and ``pvalue``.
        """
        return self.wald_test(r_matrix, cov_p, invcov, use_f=True)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Hypothesis]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test that each trend or exogenous term is zero in every equation and regime.

        Parameters
        ----------
        skip_single : bool
            Leave out terms that have one parameter.
        extra_constraints : list of (name, hypothesis), optional
            Further hypotheses, as ``wald_test`` takes them.
        combine_terms : list of str, optional
            For each text, a joint test of all the parameters whose names hold it.
        scalar : bool
            Accepted as in statsmodels. The statistics are always numbers.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults
            Its ``table`` has ``statistic``, ``pvalue`` and ``df_constraint`` by term.
        """
        names = self.params.index
        shared = names.str.replace(r"\[\d+\]$", "", regex=True)
        groups = {
            term: (names == term) | (shared == term) | shared.str.endswith(f".{term}")
            for term in self.model.exog_names
        } | {text: names.str.contains(text, regex=False) for text in combine_terms or ()}
        identity = np.eye(len(self._covariance))  # which refuses a model that is too large
        hypotheses = {t: identity[rows] for t, rows in groups.items() if rows.sum() > skip_single}
        tests = {
            t: self.wald_test(r) for t, r in (hypotheses | dict(extra_constraints or ())).items()
        }
        table = pd.DataFrame(
            [(test.statistic, float(test.pvalue), int(test.df_denom)) for test in tests.values()],
            list(tests),
            ["statistic", "pvalue", "df_constraint"],
        )
        return WaldTestResults(None, "chi2", None, table=table)

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply: a category has a coefficient in each equation and regime."""
        raise NotImplementedError(
            "t_test_pairwise does not apply, because a category has a coefficient in each "
            "equation and regime. Name the ones to compare in t_test."
        )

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
        name = variable_named(variable, list(self._standardized.columns), "variable")
        return plots.plot_residuals(self._standardized[name], check_count(lags, "lags", 1))
