"""statsmodels' tests and intervals, on named parameters of which some may be held fixed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import patsy
from scipy import special
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import WaldTestResults

from rrr_sm.base.rates import critical_value
from rrr_sm.core.errors import EstimationError, InputError
from rrr_sm.core.types import Array
from rrr_sm.inputs.arguments import check_probability


class Inference(LikelihoodModelResults, ABC):  # type: ignore[misc]
    """Everything that follows from ``params``, ``llf``, ``nobs`` and ``_covariance``."""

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
        """Normal intervals for ``params``."""
        margin = critical_value(check_probability(alpha)) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def _on_arrays(self, cov_p: Any = None) -> Any:
        """statsmodels' own results, in which a fixed parameter has no variance."""
        covariance = np.nan_to_num(self._covariance if cov_p is None else np.asarray(cov_p))
        results = LikelihoodModelResults(self.model, self.params.to_numpy(), covariance)
        results.df_resid = self.df_resid
        return results

    def cov_params(
        self, r_matrix: Any = None, column: Any = None, scale: float | None = None,
        cov_p: Any = None, other: Any = None,
    ) -> Any:  # fmt: skip
        """The covariance of ``params``, or of the combinations ``r_matrix @ params``."""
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

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear hypotheses one by one: a matrix, or text such as ``"const[0] = 0"``."""
        coefs, constants, _ = self._hypothesis(r_matrix, cov_p)
        return self._on_arrays(cov_p).t_test((coefs, constants), use_t=use_t)

    def wald_test(
        self, r_matrix: Any, cov_p: Any = None, invcov: Any = None, use_f: bool | None = None,
        df_constraints: int | None = None, scalar: bool = True,
    ) -> Any:  # fmt: skip
        """Test linear hypotheses jointly."""
        coefs, constants, errors = self._hypothesis(r_matrix, cov_p)
        # Rows of one size, so that the rank of their covariance does not depend on units.
        size = np.where((errors > 0) & (invcov is None), errors, 1.0)[:, None]
        return self._on_arrays(cov_p).wald_test(
            (coefs / size, constants / size), None, invcov, use_f, df_constraints, scalar
        )

    def f_test(self, r_matrix: Any, cov_p: Any = None, invcov: Any = None) -> Any:
        """``wald_test`` with the F distribution."""
        return self.wald_test(r_matrix, cov_p, invcov, use_f=True)

    def wald_test_terms(
        self, skip_single: bool = False, extra_constraints: Any = None,
        combine_terms: Any = None, scalar: bool = True,
    ) -> Any:  # fmt: skip
        """Test that each trend or exogenous term is zero in every equation and regime.

        ``combine_terms`` adds a joint test of all parameters whose names hold a given text, and
        ``extra_constraints`` adds (name, hypothesis) pairs.
        """
        names = self.params.index
        shared = names.str.replace(r"\[\d+\]$", "", regex=True)
        groups = {
            term: (names == term) | (shared == term) | shared.str.endswith(f".{term}")
            for term in self.model.exog_names
        } | {text: names.str.contains(text, regex=False) for text in combine_terms or ()}
        identity = np.eye(len(names))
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
