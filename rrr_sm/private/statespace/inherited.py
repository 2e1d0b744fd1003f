"""statsmodels' state-space methods, made to fit a model whose data are accounts."""

from __future__ import annotations

from functools import cached_property
from types import SimpleNamespace
from typing import Any, ClassVar, NoReturn

import numpy as np
import pandas as pd
from statsmodels.tools.eval_measures import aicc
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother
from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

from rrr_sm.core.types import Array, Data
from rrr_sm.inputs.arguments import check_choice
from rrr_sm.private.statespace.engine import kalman

_SMOOTHER_ARRAYS = (
    "filtered_state", "filtered_state_cov", "predicted_state", "predicted_state_cov",
    "smoothed_state", "smoothed_state_cov", "smoothed_state_autocov",
    "forecasts", "forecasts_error", "forecasts_error_cov", "standardized_forecasts_error",
    "smoothed_measurement_disturbance", "smoothed_measurement_disturbance_cov",
    "smoothed_state_disturbance", "smoothed_state_disturbance_cov",
)  # fmt: skip


def _does_not_apply(name: str, why: str) -> Any:
    def refuse(self: Any, *args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(f"{name} does not apply, because {why}")

    refuse.__name__, refuse.__doc__ = name, f"Does not apply, because {why}"
    return refuse


_HELD = "EM updates all parameters together. To hold the ratio's, pass a PriceToBookDynamics."
_START = "the first state's distribution follows from the dynamics. Set mean and mean_sd there."
_INPUTS = (
    "statsmodels would leave out the accounts, which also enter as known inputs. Compare value() "
    "before and after append, or with filtered=True."
)


class InheritedModelMethods:
    """What ``MLEModel`` offers beside fitting."""

    _arguments: dict[str, Any]
    _data_arguments: ClassVar[tuple[str, ...]]

    fix_params = _does_not_apply("fix_params", _HELD)
    fit_constrained = _does_not_apply("fit_constrained", _HELD)
    initialize_known = _does_not_apply("initialize_known", _START)
    initialize_stationary = _does_not_apply("initialize_stationary", _START)
    initialize_approximate_diffuse = _does_not_apply("initialize_approximate_diffuse", _START)

    def handle_params(self: Any, params: Data, *args: Any, **kwargs: Any) -> Any:
        """Parameters as an array. A Series is matched by name."""
        params = self._check_params(params) if isinstance(params, pd.Series) else params
        return MLEModel.handle_params(self, params, *args, **kwargs)

    def clone(self, book_value: Data, dividends: Data = None, **kwargs: Any) -> Any:
        """A model with these settings, on other data given as the constructor takes them."""
        settings = {k: v for k, v in self._arguments.items() if k not in self._data_arguments}
        model: Any = type(self)
        return model(book_value, dividends, **settings | kwargs)

    def simulate(self: Any, params: Data, nsimulations: int, **kwargs: Any) -> Any:
        """``simulate`` of the results at ``params``."""
        return self.smooth(params).simulate(nsimulations, **kwargs)

    def impulse_responses(self: Any, params: Data, *args: Any, **kwargs: Any) -> Any:
        """``impulse_responses`` of the results at ``params``."""
        return self.smooth(params).impulse_responses(*args, **kwargs)


class InheritedResultsMethods:
    """What ``MLEResults`` offers beside the workflow that all models share.

    Its arrays, such as ``smoothed_state``, have a column for every statement, the first included.
    """

    loglikelihood_burn = 0
    news = _does_not_apply("news", _INPUTS)
    get_smoothed_decomposition = _does_not_apply("get_smoothed_decomposition", _INPUTS)
    get_prediction = _does_not_apply(
        "get_prediction",
        "it would predict the filter's growth measure and not the accounts. Use predict, "
        "get_forecast, or value with filtered=True.",
    )
    extend = _does_not_apply(
        "extend",
        "later statements also revise earlier ratios inside the growth measure. Use append.",
    )

    @cached_property
    def smoother_results(self: Any) -> Any:
        """statsmodels' full output of the Kalman filter and smoother."""
        system = kalman.system(self._solution.equations, self._solution.params)
        smoother = SimulationSmoother(system.endog.shape[1], self.model.k_states, tolerance=0)
        smoother.bind(system.endog.copy())
        system.write_to(smoother)
        return smoother.smooth()

    @property
    def filter_results(self: Any) -> Any:
        """The same as ``smoother_results``."""
        return self.smoother_results

    @property
    def states(self: Any) -> SimpleNamespace:
        """The predicted, filtered and smoothed states and their covariances, as tables."""
        index, names, tables = self.model._accounts.index, self.model.state_names, {}
        for kind in ("predicted", "filtered", "smoothed"):
            mean = getattr(self._solution.output, f"{kind}_state").T[: len(index)]
            cov = getattr(self._solution.output, f"{kind}_state_cov").T[: len(index)]
            rows = pd.MultiIndex.from_product([index, names]).swaplevel()
            tables[kind] = pd.DataFrame(mean.copy(), index, names)
            tables[f"{kind}_cov"] = pd.DataFrame(np.vstack(cov), rows, names)
        return SimpleNamespace(**tables)

    @property
    def llf_obs(self: Any) -> Array:
        """Each statement's part of the log-likelihood."""
        return np.array(self._solution.output.llf_obs)

    @property
    def aicc(self: Any) -> float:
        """Akaike's criterion, corrected for a small sample."""
        spare = self.nobs - len(self.params) - 1
        return float(aicc(self.llf, self.nobs, len(self.params))) if spare > 0 else np.inf

    def info_criteria(self: Any, criteria: str, method: str = "standard") -> float:
        """``"aic"``, ``"bic"``, ``"hqic"`` or ``"aicc"``."""
        check_choice(method, "method", ("standard",))
        return float(
            getattr(self, check_choice(criteria, "criteria", ("aic", "bic", "hqic", "aicc")))
        )

    @property
    def sse(self: Any) -> float:
        """The sum of squared residuals."""
        return float(np.nansum(self.resid**2))

    @property
    def mse(self: Any) -> float:
        """That sum per observation."""
        return float(self.sse / self.nobs)

    @property
    def mae(self: Any) -> float:
        """The mean absolute residual."""
        return float(np.nanmean(np.abs(self.resid)))

    def test_heteroskedasticity(
        self: Any, method: str | None = None, alternative: str = "two-sided", use_f: bool = True
    ) -> pd.DataFrame:
        """Test that the residuals' first and last thirds have one variance."""
        check_choice(method or "breakvar", "method", ("breakvar",))
        return self._test(
            lambda values: breakvar_heteroskedasticity_test(values, 1 / 3, alternative, use_f)[:2],
            [],
        )

    def apply(
        self: Any, book_value: Data, dividends: Data = None, *, refit: bool = False, **kwargs: Any
    ) -> Any:
        """Results for other data, with these settings and, unless ``refit``, these parameters."""
        model = self.model.clone(book_value, dividends, **kwargs)
        return model.fit() if refit else model.smooth(self.params.to_numpy())


def _from_smoother(name: str) -> property:
    return property(lambda self: getattr(self.smoother_results, name), doc="As in statsmodels.")


def _covariance_of_type(cov_type: str) -> property:
    return property(
        lambda self: self._uncertainty.covariance(cov_type),
        doc=f'The covariance of ``params`` under ``cov_type="{cov_type}"``.',
    )


for _name in _SMOOTHER_ARRAYS:
    setattr(InheritedResultsMethods, _name, _from_smoother(_name))
for _name in ("approx", "oim", "opg", "robust", "robust_approx", "robust_oim"):
    _type = _name.replace("oim", "approx").partition("_")[0]
    setattr(InheritedResultsMethods, f"cov_params_{_name}", _covariance_of_type(_type))
