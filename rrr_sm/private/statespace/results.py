"""The fitted state-space model."""

from __future__ import annotations

from functools import cache, cached_property
from operator import attrgetter
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.eval_measures import aicc
from statsmodels.tsa.statespace.kalman_smoother import SmootherResults
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother
from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

from rrr_sm.base.forecast import Predictive
from rrr_sm.base.rates import LogRate, lognormal_moments
from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array, TableLike
from rrr_sm.inputs.arguments import check_choice, check_count
from rrr_sm.private.base import PrivateResults
from rrr_sm.private.plan import Plan
from rrr_sm.private.rates import log_of_simple
from rrr_sm.private.statespace.engine import kalman
from rrr_sm.private.statespace.engine.em import Smoothing
from rrr_sm.private.statespace.engine.moments import Returns, growth_moments, one_step
from rrr_sm.private.statespace.engine.projection import Projection
from rrr_sm.private.statespace.engine.uncertainty import (
    Uncertainty,
    difference_steps,
)
from rrr_sm.private.statespace.hidden_ratio import HiddenRatio
from rrr_sm.private.valuation import PATHS
from rrr_sm.reporting.content import Fact

if TYPE_CHECKING:
    from rrr_sm.private.statespace.model import PrivateCompanyStateSpace

#: The arrays that ``MLEResults`` copies from the smoother's output as it is built.
_SMOOTHER_ARRAYS = (
    "predicted_state",
    "predicted_state_cov",
    "filtered_state",
    "filtered_state_cov",
    "smoothed_state",
    "smoothed_state_cov",
    "smoothed_state_autocov",
    "forecasts",
    "forecasts_error",
    "forecasts_error_cov",
    "standardized_forecasts_error",
    "smoothed_measurement_disturbance",
    "smoothed_measurement_disturbance_cov",
    "smoothed_state_disturbance",
    "smoothed_state_disturbance_cov",
)


class PrivateCompanyStateSpaceResults(PrivateResults, MLEResults):  # type: ignore[misc]
    """What ``PrivateCompanyStateSpace.fit`` returns.

    ``fittedvalues``, ``resid``, ``forecast`` and ``simulate`` are of the growth of book value and
    the economic variables. statsmodels' arrays, such as ``smoothed_state``, cover every statement,
    the first included, and then the periods up to the last anchor if that is later.

    Attributes
    ----------
    params : Series
        The required return's coefficients per period, those of the economic variables and of the
        ratio, then variances and covariances.
    llf : float
        The log-likelihood of the growth measure, the economic variables and the anchors.
    mle_retvals : dict or None
        ``converged``, ``iterations``, ``llf_by_round`` (the log-likelihoods for each growth
        measure in turn) and ``llf_history`` (the last of those rounds).
    filtered_state, smoothed_state, predicted_state : ndarray
        States by statements, as in statsmodels. Their covariances, the ``forecasts`` and the
        smoothed disturbances have statsmodels' names too. All come from ``smoother_results``.
    """

    model: PrivateCompanyStateSpace
    llf: Any = None  # a plain attribute, in place of MLEResults' cached one
    loglikelihood_burn = 0

    def __init__(
        self, model: PrivateCompanyStateSpace, solution: Smoothing, cov_type: str, retvals: Any
    ) -> None:
        self.model, self._solution, self._spec = model, solution, solution.equations.spec
        self.params = pd.Series(solution.params, model.param_names, copy=True)
        self.llf, self.nobs = solution.llf, int(self._spec.observed.sum())
        self.cov_type, self.mle_retvals = cov_type, retvals
        self._uncertainty = Uncertainty(solution)
        self._valuation.warn_if_unanchored()

    @cached_property
    def _valuation(self) -> HiddenRatio:
        model = self.model
        return HiddenRatio(
            self._accounts, self._solution, self._uncertainty, model.param_names, model._arguments
        )

    def __getattr__(self, name: str) -> Any:
        # Few users need these arrays, so the full smoother waits until one is asked for.
        owner = self.smoother_results if name in _SMOOTHER_ARRAYS else self
        return object.__getattribute__(owner, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_SMOOTHER_ARRAYS]

    @property
    def _covariance(self) -> Array:
        if self.cov_type != "none":
            self._valuation.warn_if_open()
        return self._uncertainty.covariance(self.cov_type)

    def _state(self) -> dict[str, Any]:
        return {
            "params": self._solution.params,
            "ratio": self._solution.equations.ratio,
            "dynamics": self.model.dynamics,
            "cov_type": self.cov_type,
            "mle_retvals": self.mle_retvals,
        }

    def _on_longer_sample(self, model: Any, refit: bool) -> Any:
        if refit:
            return model.fit(cov_type=self.cov_type)
        self._check_same_parameters(model)
        return model.smooth(self.params, cov_type=self.cov_type)

    @cached_property
    def _fitted(self) -> Array:
        return one_step(self._solution)[0][self._accounts.modelled]

    @cached_property
    def _standardized(self) -> pd.DataFrame:
        errors = one_step(self._solution)[1][self._accounts.modelled]
        return pd.DataFrame(errors, self._index, self._sample.names)

    def _log_rate(self, arithmetic: bool, long_run: bool, psi: Array, alpha: float) -> LogRate:
        returns = Returns(self._solution)

        def rate(params: Array) -> Array:
            mean, cov = returns.moments(params, psi)
            if self._spec.form == "log":
                return np.asarray(mean.mean(axis=0) + arithmetic * np.diag(cov) / 2)
            return np.asarray(log_of_simple(mean, np.diag(cov), arithmetic).mean(axis=0))

        self._valuation.warn_if_unanchored()
        params = self._solution.params
        steps = np.diag(difference_steps(self._solution.equations, params))
        slopes = np.array([(rate(params + h) - rate(params - h)) / (2 * h.sum()) for h in steps])
        covariance = self._covariance
        variance = (slopes * (np.nan_to_num(covariance) @ slopes)).sum(axis=0)
        # The sample means of the centred parts are inside the estimate, and have errors too.
        variance += np.diag(returns.centred_cov) / self.nobs
        unknown = self._spec.split(np.isnan(np.diag(covariance)))["rate"].any(axis=1)
        return LogRate.symmetric(rate(params), np.where(unknown, np.nan, variance) ** 0.5, alpha)

    def _return_moments(self, psi: Array) -> tuple[Array, Array]:
        (mean,), cov = Returns(self._solution).moments(self._solution.params, psi)
        return (mean, cov) if self._spec.form == "level" else lognormal_moments(mean, cov)

    def _predictive(self, psi: Array, rng: np.random.Generator) -> Predictive:
        self._valuation.warn_if_unanchored()
        n, (mean, cov) = self._spec.n, Projection(self._solution, Plan(psi), None).moments()
        pair = np.arange(2 * n).reshape(2, n)
        pair_cov = np.moveaxis(cov[:, pair[:, None], pair], 0, 2)
        growth = growth_moments(
            self._spec.form, mean[:, pair].swapaxes(0, 1), pair_cov, self._accounts.usual_payout
        )
        economic = mean[:, 2 * n :], np.diagonal(cov, 0, 1, 2)[:, 2 * n :]

        @cache
        def paths() -> Array:
            self._check_steps(len(psi), "steps", PATHS)
            return self._paths(psi, PATHS, rng, mirrored=True)[:, :n]

        def quantile(q: float) -> Array:
            exact = economic[0] + special.ndtri(q) * np.sqrt(economic[1])
            return np.hstack([np.quantile(paths(), q, axis=2), exact])

        means, variances = map(np.hstack, zip(growth, economic, strict=True))
        return Predictive(means, variances, quantile)

    def _paths(
        self, psi: Array, repetitions: int, rng: np.random.Generator, mirrored: bool = False
    ) -> Array:
        projection = Projection(self._solution, Plan(psi), None)
        gross, ratio, economic = projection.paths(repetitions, rng, mirrored=mirrored)
        growth = gross - 1 - self._accounts.usual_payout[:, None] / ratio
        return np.concatenate([growth, economic], axis=1)

    def impulse_responses(self, steps: int = 1, impulse: int = 0) -> pd.DataFrame:
        """The ratios' response to a unit shock to one company's ratio.

        Parameters
        ----------
        steps : int
            The last lag.
        impulse : int
            The position of the company that has the shock.

        Returns
        -------
        DataFrame
            Lags from 0 by companies. In the log form, shock and response are in logs.
        """
        n, system = self._spec.n, kalman.system(self._solution.equations, self._solution.params)
        self._check_steps(check_count(steps, "steps") + 1, "steps")
        if check_count(impulse, "impulse") >= n:
            raise InputError(f"impulse must be a company's position, below {n}, not {impulse}.")
        states = [np.eye(self._spec.k_states)[impulse]]
        for _ in range(steps):
            states.append(system.matrices["transition"][:, :, 0] @ states[-1])
        return pd.DataFrame(np.array(states)[:, :n], columns=self._accounts.companies)

    def _summary_facts(self) -> dict[str, Fact]:
        dynamics = self._valuation.arguments["dynamics"]
        facts: dict[str, Fact] = {
            "Form": self._spec.form,
            "Dynamics": dynamics if isinstance(dynamics, str) else "given",
            "Anchors": int(np.isfinite(self._spec.anchors).sum()),
        }
        if self.mle_retvals:
            facts["Converged"] = "yes" if self.mle_retvals["converged"] else "NO"
        return facts

    @cached_property
    def smoother_results(self) -> SmootherResults:
        """statsmodels' full output of the Kalman filter and smoother."""
        system = kalman.system(self._solution.equations, self._solution.params)
        smoother = SimulationSmoother(system.endog.shape[1], self.model.k_states, tolerance=0)
        smoother.bind(system.endog.copy())
        system.write_to(smoother)
        return smoother.smooth()

    filter_results = property(attrgetter("smoother_results"), doc="As ``smoother_results``.")

    @property
    def states(self) -> SimpleNamespace:
        """The predicted, filtered and smoothed states and their covariances, as tables."""
        index, names, tables = self._accounts.index, self.model.state_names, {}
        for kind in ("predicted", "filtered", "smoothed"):
            mean = getattr(self._solution.output, f"{kind}_state").T[: len(index)]
            cov = getattr(self._solution.output, f"{kind}_state_cov").T[: len(index)]
            rows = pd.MultiIndex.from_product([index, names]).swaplevel()
            tables[kind] = pd.DataFrame(mean.copy(), index, names)
            tables[f"{kind}_cov"] = pd.DataFrame(np.vstack(cov), rows, names)
        return SimpleNamespace(**tables)

    @property
    def cov_params_approx(self) -> Array:
        """The covariance of ``params`` from the Hessian."""
        return self._uncertainty.covariance("approx")

    @property
    def cov_params_opg(self) -> Array:
        """The covariance of ``params`` from the outer product of the scores."""
        return self._uncertainty.covariance("opg")

    @property
    def cov_params_robust(self) -> Array:
        """The covariance of ``params`` from both the Hessian and that outer product."""
        return self._uncertainty.covariance("robust")

    cov_params_oim = cov_params_approx
    cov_params_robust_approx = cov_params_robust_oim = cov_params_robust

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for a small sample."""
        return float(aicc(self.llf, self.nobs, self.df_model)) if self.df_resid > 1 else np.inf

    def info_criteria(self, criteria: str, method: str = "standard") -> float:
        """An information criterion by its name.

        Parameters
        ----------
        criteria : {"aic", "bic", "hqic", "aicc"}
            Which one.
        method : {"standard"}
            There is only this one.

        Returns
        -------
        float
            Lower is better.
        """
        check_choice(method, "method", ("standard",))
        return float(
            getattr(self, check_choice(criteria, "criteria", ("aic", "bic", "hqic", "aicc")))
        )

    @property
    def sse(self) -> float:
        """The sum of squared residuals."""
        return float(np.nansum(self.resid**2))

    @property
    def mae(self) -> float:
        """The mean absolute residual."""
        return float(np.nanmean(np.abs(self.resid)))

    def test_heteroskedasticity(
        self, method: str | None = None, alternative: str = "two-sided", use_f: bool = True
    ) -> pd.DataFrame:
        """Test that the residuals' first and last thirds have one variance.

        Parameters
        ----------
        method : {"breakvar"}, optional
            There is only this one.
        alternative : {"two-sided", "increasing", "decreasing"}
            How the variance changes if it does.
        use_f : bool
            Use the F distribution, and not the chi-squared.

        Returns
        -------
        DataFrame
            A row for each variable, with ``statistic`` and ``pvalue``.
        """
        check_choice(method or "breakvar", "method", ("breakvar",))
        return self._test(
            lambda values: breakvar_heteroskedasticity_test(values, 1 / 3, alternative, use_f)[:2],
            [],
        )

    def apply(
        self,
        book_value: TableLike,
        dividends: TableLike | None = None,
        *,
        refit: bool = False,
        **kwargs: Any,
    ) -> PrivateCompanyStateSpaceResults:
        """Results for other data, with these settings.

        Parameters
        ----------
        book_value, dividends : table
            The other accounts, as the constructor takes them.
        refit : bool
            Estimate the parameters again. By default they stay as they are.
        **kwargs
            The constructor's other data, and any settings that are to differ.

        Returns
        -------
        PrivateCompanyStateSpaceResults
            The new results.
        """
        model = self.model.clone(book_value, dividends, **kwargs)
        return model.fit() if refit else model.smooth(self.params.to_numpy())

    def news(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply. Compare ``value`` before and after ``append``, or when filtered."""
        raise NotImplementedError(
            "A decomposition by observation does not apply, because statsmodels would leave out "
            "the accounts, which also enter as known inputs. Compare value() before and after "
            "append, or with filtered=True."
        )

    get_smoothed_decomposition = news

    def get_prediction(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply. Use ``predict``, ``get_forecast``, or ``value`` when filtered."""
        raise NotImplementedError(
            "get_prediction does not apply, because it would predict the filter's growth measure "
            "and not the accounts. Use predict, get_forecast, or value with filtered=True."
        )

    def extend(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply. Use ``append``."""
        raise NotImplementedError(
            "extend does not apply, because later statements also revise earlier ratios inside "
            "the growth measure. Use append."
        )
