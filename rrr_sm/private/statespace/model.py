"""A private company whose price-to-book ratio is a hidden state."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.mlemodel import MLEModel

from rrr_sm.base.origin import keeps_warnings
from rrr_sm.core.errors import InputError, record_warnings
from rrr_sm.core.types import Array, Data, Labelled, TableLike
from rrr_sm.inputs.arguments import check_choice, check_count, check_positive
from rrr_sm.private.accounts import read_accounts
from rrr_sm.private.base import PrivateModel
from rrr_sm.private.known import read_known
from rrr_sm.private.statespace import settings
from rrr_sm.private.statespace.anchors import (
    complete_benchmark,
    read_anchors,
    read_benchmark,
    with_new_anchors,
)
from rrr_sm.private.statespace.dynamics import PriceToBookDynamics
from rrr_sm.private.statespace.engine import fitting, kalman
from rrr_sm.private.statespace.engine.em import Coordinates, Smoothing
from rrr_sm.private.statespace.engine.equations import Equations
from rrr_sm.private.statespace.engine.uncertainty import Slopes, difference_steps
from rrr_sm.private.statespace.inherited import ALL_TOGETHER, INITIAL_STATE, does_not_apply
from rrr_sm.private.statespace.results import PrivateCompanyStateSpaceResults

COV_TYPES = ("approx", "opg", "robust", "none")


class PrivateCompanyStateSpace(PrivateModel, MLEModel):  # type: ignore[misc]
    """A company's value and required return from its accounts and a few known ratios.

    With b the growth of book value, Δ the dividend over the previous book value, m the
    price-to-book ratio and k the log return, ln(1 + b[t] + Δ[t]/m[t]) = k[t] - ln m[t] + ln m[t-1].
    The ratio is a hidden state, observed with error at the anchors. This extends Gankhuu (2023),
    section 3.3. The model ignores earnings; :class:`rrr_sm.PrivateCompanyValuation` uses them.

    Parameters
    ----------
    book_value : Series, DataFrame or array
        Book values of equity above zero, a row per statement and a column per company.
    dividends : table, optional
        Paid in the period that ends at each statement, in the same unit. Capital raised is a
        negative dividend.
    price_to_book : table or dict, optional
        The anchors: ratios from funding rounds, deals or appraisals, as a sparse Series, a dict
        by date, or a table with NaN. One between two statements goes to the nearer. One up to ten
        years after the last counts at its own date, and informs earlier values and forecasts.
    anchor_sd : float
        An anchor's error, in logs.
    benchmark : table or float, optional
        Listed peers' price-to-book ratio by date, or one number for all dates.
    dynamics : "listed", "estimate" or PriceToBookDynamics
        How the ratio moves: as for large listed US companies, as estimated from these data
        alone, or as given.
    form : {"log", "level"}
        The level form, Δ[t] = (1 + k[t]) m[t-1] - (1 + b[t]) m[t] + u[t], is for dividend payers
        and estimated dynamics.
    state_order : int
        The lags in the ratio's equation, where the dynamics are estimated.
    exog : table, optional
        Variables that move the required return and the ratio.
    economic : table, optional
        Variables that follow a VAR of lag order ``order``, and whose lags move the ratio.
    order : int
        The lags of ``economic``.
    periods_per_year : float, optional
        By default, inferred from the dates.
    trend : {"c", "ct", "t", "n"}
        The constant and time trend that stand before ``exog``.
    missing : {"skip", "raise"}
        Whether a gap inside the sample is skipped with a warning, or refused.

    Attributes
    ----------
    dynamics : PriceToBookDynamics or None
        The held dynamics at the statements' frequency; None if they are estimated.

    Notes
    -----
    For a dividend payer the left side holds m. At any parameters, the smoothed m is put there
    until it settles, so ``loglike`` and ``smooth`` depend on their arguments alone. ``fit`` finds
    the parameters that are best for the m that they imply. ``endog`` and ``ssm`` show the system
    at the parameters that were used last.

    Examples
    --------
    >>> import rrr_sm
    >>> firm = rrr_sm.datasets.private_company()
    >>> accounts = firm["book_value"], firm["dividend"]
    >>> model = rrr_sm.PrivateCompanyStateSpace(*accounts, price_to_book=firm["price_to_book"])
    >>> print(model.fit().value()["estimate"].iloc[-1].round())
    657.0
    """

    _data_arguments: ClassVar[tuple[str, ...]] = (
        "book_value",
        "dividends",
        "price_to_book",
        "benchmark",
        "exog",
        "economic",
    )
    _company_arguments: ClassVar[tuple[str, ...]] = ("dividends", "price_to_book")
    _sparse_arguments: ClassVar[tuple[str, ...]] = ("price_to_book",)
    param_names: Any = None  # a plain attribute, in place of MLEModel's property

    fix_params = does_not_apply("fix_params", ALL_TOGETHER)
    fit_constrained = does_not_apply("fit_constrained", ALL_TOGETHER)
    initialize_known = does_not_apply("initialize_known", INITIAL_STATE)
    initialize_stationary = does_not_apply("initialize_stationary", INITIAL_STATE)
    initialize_approximate_diffuse = does_not_apply("initialize_approximate_diffuse", INITIAL_STATE)

    @keeps_warnings
    def __init__(
        self,
        book_value: TableLike,
        dividends: TableLike | None = None,
        *,
        price_to_book: TableLike | None = None,
        anchor_sd: float = 0.05,
        benchmark: TableLike | None = None,
        dynamics: str | PriceToBookDynamics = "listed",
        form: str = "log",
        state_order: int = 1,
        exog: TableLike | None = None,
        economic: TableLike | None = None,
        order: int = 1,
        periods_per_year: float | None = None,
        trend: str = "c",
        missing: str = "skip",
    ) -> None:
        accounts = self._accounts = read_accounts(
            book_value,
            dividends,
            exog,
            economic,
            order=order,
            trend=trend,
            periods_per_year=periods_per_year,
            missing=missing,
        )
        self._sample = accounts.sample
        self.form = check_choice(form, "form", ("log", "level"))
        self.state_order = check_count(state_order, "state_order", 1)
        self.dynamics = settings.held_dynamics(
            dynamics, accounts, form, self.state_order, benchmark is not None
        )
        anchors = self._anchors = read_anchors(price_to_book, book_value, accounts)
        peers = np.zeros(accounts.book.shape)
        if benchmark is not None:
            book = pd.DataFrame(accounts.book, accounts.index, accounts.companies)
            table = read_benchmark(benchmark, book_value, book)
            peers += complete_benchmark(table, missing)
            benchmark = float(benchmark) if isinstance(benchmark, Real) else table
        error = check_positive(anchor_sd, "anchor_sd", or_zero=True)
        self._spec = settings.specification(
            accounts, anchors, peers, form, self.dynamics, self.state_order, error
        )
        self._arguments = accounts.arguments | {
            "price_to_book": anchors.table,
            "anchor_sd": anchor_sd,
            "benchmark": benchmark,
            "dynamics": dynamics,
            "form": form,
            "state_order": state_order,
        }
        self._first = self._equations = Equations(self._spec, self._spec.first_guess())
        MLEModel.__init__(self, self._equations.endog, self._spec.k_states, tolerance=0)
        self._attach(self.endog, settings.parameter_names(self._spec, accounts))
        self.exog = self._spec.exog

    @classmethod
    def _from_columns(cls, key: str, value: Any, data: Any, companies: Any) -> Any:
        one_each = key == "benchmark" and isinstance(value, list | tuple) and len(value) > 1
        return super()._from_columns(
            "dividends" if one_each and isinstance(value[0], str) else key, value, data, companies
        )

    def _appended(self, new: Mapping[str, Data]) -> Any:
        """The old anchors are read again, since those after the last statement now find a place."""
        known, without = new.get("price_to_book"), copy(self)
        if known is None:
            return super()._appended(new)
        if isinstance(known, Mapping):
            known = read_known(known, "price_to_book", None, self._accounts.companies)
        without._arguments = self._arguments | {"price_to_book": None}
        with record_warnings():  # each once
            longer = PrivateModel._appended(without, {**new, "price_to_book": known})
            both = with_new_anchors(self._anchors.table, longer._anchors, longer._accounts)
            return longer._with(price_to_book=both)

    def _with(self, **changes: Any) -> PrivateCompanyStateSpace:
        model = type(self)(**self._arguments | changes)
        model._formula, model._origin = self._formula, self._origin
        return model

    @property
    def state_names(self) -> list[str]:
        """The ratio (in the log form, its log less the log benchmark), its lags, and the rest."""
        groups = ["ratio", *(f"ratio.L{lag + 1}" for lag in range(self.state_order))]
        groups = [*groups, "ratio.mean", "profit"][: self.k_states // self._spec.n]
        companies = self._accounts.companies
        return [f"{g}.{name}" if len(companies) > 1 else g for g in groups for name in companies]

    @cached_property
    def _coordinates(self) -> Coordinates:
        return Coordinates(self._first)

    @property
    def start_params(self) -> Array:
        """Where ``fit`` starts: least squares, with the ratio drawn straight between anchors."""
        return self._coordinates.start.copy()

    def transform_params(self, unconstrained: TableLike) -> Array:
        """Parameters from the unconstrained coordinates that the optimisers use.

        Parameters
        ----------
        unconstrained : array
            Any real numbers, one for each parameter.

        Returns
        -------
        ndarray
            The parameters.
        """
        return self._coordinates.params(np.asarray(unconstrained) * 1.0)

    def untransform_params(self, constrained: TableLike) -> Array:
        """The inverse of ``transform_params``.

        Parameters
        ----------
        constrained : array or Series
            The parameters. A Series is matched by name.

        Returns
        -------
        ndarray
            Their unconstrained coordinates.
        """
        return self._coordinates.point(self._check_params(constrained))

    def _check_params(self, params: Data) -> Array:
        values: Array = super()._check_params(params)
        try:
            for covariance in self._spec.covariances(values):
                np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError as error:
            raise InputError(
                "The variances in params must be above zero, and their covariance matrices "
                "positive definite."
            ) from error
        return values

    def handle_params(self, params: TableLike, *args: Any, **kwargs: Any) -> Array:
        """Parameters as an array.

        Parameters
        ----------
        params : array or Series
            The parameters. A Series is matched by name.
        *args, **kwargs
            As in statsmodels.

        Returns
        -------
        ndarray
            The parameters, followed by the transformation's slopes if ``return_jacobian`` is true.
        """
        params = self._check_params(params) if isinstance(params, pd.Series) else params
        return cast(Array, MLEModel.handle_params(self, params, *args, **kwargs))

    def _at(self, params: Array) -> Smoothing:
        """The smoother's run at ``params``, with its own ratios inside the growth measure."""
        return fitting.in_rounds(self._first, lambda each: Smoothing(each, params))[0]

    def _show(self, equations: Equations, params: Array) -> None:
        """Give statsmodels' ``endog`` and ``ssm`` this system."""
        if equations is not self._equations:
            self._equations, self.endog[:] = equations, equations.endog
            self.ssm.bind(self.endog.T)
            # statsmodels keeps typed copies of the old observations.
            self.ssm._representations.clear()
            self.ssm._statespaces.clear()
        kalman.system(equations, params).write_to(self.ssm)

    def update(
        self, params: TableLike, transformed: bool = True, *args: Any, **kwargs: Any
    ) -> Array:
        """Set statsmodels' system matrices, ``ssm``, to those of ``params``.

        Parameters
        ----------
        params : array or Series
            The parameters. A Series is matched by name.
        transformed : bool
            False if ``params`` are unconstrained coordinates.
        *args, **kwargs
            Accepted as in statsmodels, and not used.

        Returns
        -------
        ndarray
            The parameters.
        """
        values = self.handle_params(params, transformed)  # complex, in statsmodels' derivatives
        real = self._check_params(values.real)
        self._show(
            self._at(real).equations if self._spec.has_ratio_in_growth else self._first, values
        )
        return values

    def score_obs(
        self,
        params: TableLike,
        method: str = "approx",
        transformed: bool = True,
        *args: Any,
        **kwargs: Any,
    ) -> Array:
        """Each statement's part of ``score``.

        Parameters
        ----------
        params : array or Series
            The parameters.
        method : {"approx", "harvey"}
            As in statsmodels. Both give the same slopes.
        transformed : bool
            False if ``params`` are unconstrained coordinates.
        *args, **kwargs
            Accepted as in statsmodels, and not used.

        Returns
        -------
        ndarray
            Statements by parameters.
        """
        check_choice(method, "method", ("approx", "harvey"))
        values = self._values(params, transformed)
        steps = np.diag(difference_steps(self._first, values))
        slopes = Slopes.of(self._at, values, steps).llf_obs.T
        return slopes if transformed else slopes @ self.transform_jacobian(np.asarray(params))

    def score(self, params: TableLike, transformed: bool = True, **kwargs: Any) -> Array:
        """The slope of ``loglike``.

        For a dividend payer it includes the ratio's effect on the growth measure. ``fit`` holds
        that measure, so the score is then small at the estimates, but not zero.

        Parameters
        ----------
        params : array or Series
            The parameters.
        transformed : bool
            False if ``params`` are unconstrained coordinates.
        **kwargs
            Accepted as in statsmodels, and not used.

        Returns
        -------
        ndarray
            One slope for each parameter.
        """
        if self._spec.has_ratio_in_growth:
            return np.asarray(self.score_obs(params, transformed=transformed).sum(axis=0))
        at = self._at(self._values(params, transformed))
        return at.score if transformed else self._coordinates.gradient(np.asarray(params), at)

    def opg_information_matrix(
        self, params: TableLike, transformed: bool = True, *args: Any, **kwargs: Any
    ) -> Array:
        """The mean outer product of the statements' scores, with the growth measure held.

        Parameters
        ----------
        params : array or Series
            The parameters.
        transformed : bool
            False if ``params`` are unconstrained coordinates.
        *args, **kwargs
            Accepted as in statsmodels, and not used.

        Returns
        -------
        ndarray
            Parameters by parameters.
        """
        scores = Slopes.held(self._at(self._values(params, transformed))).llf_obs
        return np.asarray(scores @ scores.T / self.nobs)

    def _values(self, params: Data, transformed: bool) -> Array:
        return self._check_params(params if transformed else self.transform_params(params))

    def hessian(self, params: TableLike, *args: Any, **kwargs: Any) -> Array:
        """Second derivatives of ``loglike``, with the growth measure held at that of ``params``.

        Parameters
        ----------
        params : array or Series
            The parameters. A Series is matched by name.
        *args, **kwargs
            Accepted as in statsmodels, and not used.

        Returns
        -------
        ndarray
            Parameters by parameters. The standard errors come from this matrix.
        """
        slopes = Slopes.held(self._at(self._check_params(params))).score
        return np.asarray((slopes + slopes.T) / 2)

    def smooth(
        self, params: TableLike, transformed: bool = True, cov_type: str | None = "approx"
    ) -> PrivateCompanyStateSpaceResults:
        """The results at ``params``, without fitting.

        Parameters
        ----------
        params : array or Series
            The parameters. A Series is matched by name.
        transformed : bool
            False if ``params`` are unconstrained coordinates.
        cov_type : {"approx", "opg", "robust", "none"}
            As in ``fit``.

        Returns
        -------
        PrivateCompanyStateSpaceResults
            Filtered and smoothed.
        """
        cov_type = check_choice(cov_type or "approx", "cov_type", COV_TYPES)
        return self._results(cov_type, self._at(self._values(params, transformed)), None)

    filter = smooth

    def clone(
        self, book_value: TableLike, dividends: TableLike | None = None, **kwargs: Any
    ) -> PrivateCompanyStateSpace:
        """A model with these settings, on other data.

        Parameters
        ----------
        book_value, dividends : table
            The other accounts, as the constructor takes them.
        **kwargs
            The constructor's other data, and any settings that are to differ.

        Returns
        -------
        PrivateCompanyStateSpace
            The new model.
        """
        kept = {k: v for k, v in self._arguments.items() if k not in self._data_arguments}
        return type(self)(book_value, dividends, **kept | kwargs)

    def simulate(self, params: TableLike, nsimulations: int, **kwargs: Any) -> Labelled:
        """Draw paths that continue the sample, at ``params``.

        Parameters
        ----------
        params : array or Series
            The parameters. A Series is matched by name.
        nsimulations : int
            How many periods.
        **kwargs
            Those of the results' ``simulate``.

        Returns
        -------
        Series or DataFrame
            The growth of book value, and the economic variables.
        """
        return self.smooth(params).simulate(nsimulations, **kwargs)

    def impulse_responses(self, params: TableLike, *args: Any, **kwargs: Any) -> pd.DataFrame:
        """The ratios' response to a shock, at ``params``.

        Parameters
        ----------
        params : array or Series
            The parameters. A Series is matched by name.
        *args, **kwargs
            Those of the results' ``impulse_responses``.

        Returns
        -------
        DataFrame
            Lags by companies.
        """
        return self.smooth(params).impulse_responses(*args, **kwargs)

    def _results(
        self, cov_type: str, fitted: Smoothing, retvals: Any
    ) -> PrivateCompanyStateSpaceResults:
        self._show(fitted.equations, fitted.params)
        results = PrivateCompanyStateSpaceResults(self, fitted, cov_type, retvals)
        results._valuation.warn_if_unanchored()
        return results

    def _restore(self, state: dict[str, Any]) -> Any:
        # "listed" may have meant other values when the results were saved.
        model = (
            self if state["dynamics"] == self.dynamics else self._with(dynamics=state["dynamics"])
        )
        equations = Equations(model._spec, state["ratio"])
        fitted = Smoothing(equations, model._check_params(state["params"]))
        return model._results(state["cov_type"], fitted, state["mle_retvals"])

    @keeps_warnings
    def fit(
        self,
        start_params: TableLike | None = None,
        method: str = "em",
        maxiter: int | None = None,
        tol: float | None = None,
        cov_type: str = "approx",
        **options: Any,
    ) -> PrivateCompanyStateSpaceResults:
        """Maximise the likelihood.

        Parameters
        ----------
        start_params : array or Series, optional
            By default, ``start_params``.
        method : str
            "em", which is accelerated and never lowers the likelihood, or one of statsmodels'
            optimisers, such as "lbfgs", "bfgs", "nm" or "powell".
        maxiter : int, optional
            The most iterations; 2,000 by default.
        tol : float, optional
            EM stops when a step gains less log-likelihood than this, 1e-8 by default. With 0 it
            runs all ``maxiter`` steps.
        cov_type : {"approx", "opg", "robust", "none"}
            Standard errors from the Hessian, the scores' outer product, both, or not at all.
        **options
            Passed to a statsmodels optimiser.

        Returns
        -------
        PrivateCompanyStateSpaceResults
            The estimates, and the values and rates that follow from them.
        """
        check_choice(method, "method", ("em", *fitting.OPTIMISERS))
        check_choice(cov_type, "cov_type", COV_TYPES)
        for shared in ("disp", "rng", "progress"):  # the fit is quick, silent and not random
            options.pop(shared, None)
        if method == "em" and options:
            raise InputError(f'method="em" does not take {list(options)}.')
        start = self.start_params if start_params is None else self._check_params(start_params)
        climb = fitting.Climb(
            self._coordinates,
            self._coordinates.point(start),
            check_count(2000 if maxiter is None else maxiter, "maxiter"),
            check_positive(1e-8 if tol is None else tol, "tol", or_zero=True),
        )
        return self._results(cov_type, *fitting.maximize(self._first, climb, method, options))
