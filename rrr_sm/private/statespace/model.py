"""A private company whose price-to-book ratio is a hidden state."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from rrr_sm.base.origin import keeps_warnings
from rrr_sm.core.errors import InputError, record_warnings
from rrr_sm.core.types import Data, Labelled, TableLike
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
from rrr_sm.private.statespace.engine import fitting
from rrr_sm.private.statespace.engine.em import Smoothing
from rrr_sm.private.statespace.engine.equations import Equations
from rrr_sm.private.statespace.likelihood import StateSpaceLikelihood
from rrr_sm.private.statespace.results import PrivateCompanyStateSpaceResults

COV_TYPES = ("approx", "opg", "robust", "none")


class PrivateCompanyStateSpace(StateSpaceLikelihood):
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
        spec = settings.specification(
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
        super().__init__(spec, settings.parameter_names(spec, accounts))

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
        return PrivateCompanyStateSpaceResults(self, fitted, cov_type, retvals)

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
