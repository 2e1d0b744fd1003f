"""The Markov-switching VAR of listed companies' log returns."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.base.model import ListedModel
from rrr_sm.base.origin import keeps_warnings
from rrr_sm.core.errors import (
    EstimationError,
    IdentificationWarning,
    InputError,
    collect_warnings,
    warn,
)
from rrr_sm.core.types import Data
from rrr_sm.inputs.arguments import check_choice, check_count, check_flag
from rrr_sm.inputs.sample import make_sample, read_inputs
from rrr_sm.switching.parameters import Structure
from rrr_sm.switching.regression import SwitchingRegression
from rrr_sm.switching.results import SwitchingResults


class DDMMarkovSwitchingVAR(ListedModel, SwitchingRegression):
    """Required returns from the dividend discount model, with regimes (Gankhuu, 2023, section 2).

    y[t] = A0(s) psi[t] + A1(s) y[t-1] + ... + Ap(s) y[t-p] + e[t], where y holds the companies'
    log returns and then the economic variables, psi holds the trend and exog, s = s[t] is a
    hidden Markov chain, and e[t] is normal.

    Parameters
    ----------
    endog : Series, DataFrame or array
        Log returns per period, a column per company.
    k_regimes : int
        From 1 to 20.
    order : int
        The number of lags, p.
    trend : {"c", "n", "t", "ct"}
        A constant, nothing, a time trend, or both.
    exog : Series, DataFrame or array, optional
        Exogenous variables, which forecasts then need.
    economic : Series, DataFrame or array, optional
        Other variables of the VAR, which are forecast with the returns.
    switching_trend, switching_exog, switching_ar, switching_variance : bool
        Whether each block differs between regimes.
    arch, garch : int
        Lags of squared errors and of covariances in a diagonal BEKK recursion.
    initialization : {"estimated", "steady-state"}
        Whether the first regime's probabilities are parameters, or the chain's long-run ones.
    periods_per_year : float, optional
        By default, inferred from the dates.
    missing : {"skip", "raise"}
        Whether a gap inside the sample is skipped, with a warning, or refused.
    """

    _results_class = SwitchingResults

    @keeps_warnings
    def __init__(
        self,
        endog: Data,
        k_regimes: int = 2,
        order: int = 0,
        trend: str = "c",
        exog: Data = None,
        *,
        economic: Data = None,
        switching_trend: bool = True,
        switching_exog: bool = True,
        switching_ar: bool = True,
        switching_variance: bool = False,
        arch: int = 0,
        garch: int = 0,
        initialization: str = "estimated",
        periods_per_year: float | None = None,
        missing: str = "skip",
    ) -> None:
        counts = {
            "k_regimes": check_count(k_regimes, "k_regimes", 1),
            "order": check_count(order, "order"),
            "arch": check_count(arch, "arch"),
            "garch": check_count(garch, "garch"),
        }
        if garch and not arch:
            raise InputError("garch needs arch of 1 or more: without it the variance is constant.")
        flags = {
            "switching_trend": switching_trend,
            "switching_exog": switching_exog,
            "switching_ar": switching_ar,
            "switching_variance": switching_variance,
        }
        *blocks, varies = (check_flag(value, name) for name, value in flags.items())
        check_choice(initialization, "initialization", ("estimated", "steady-state"))
        endog, exog, economic = read_inputs(endog, "endog", exog=exog, economic=economic)
        calendar: dict[str, Any] = {"periods_per_year": periods_per_year, "missing": missing}
        sample = self._sample = make_sample(endog, exog, economic, trend=trend, **calendar)
        data = {"endog": endog, "exog": exog, "economic": economic}
        self._arguments = {
            **data,
            **counts,
            **flags,
            **calendar,
            "trend": trend,
            "initialization": initialization,
        }
        n, n_exog = len(sample.names), len(sample.exog_names)
        design = sample.design(order)
        switching = np.repeat(blocks, [len(sample.psi_names) - n_exog, n_exog, n * order])
        structure = Structure(
            counts["k_regimes"],
            np.ones((n, len(switching)), dtype=bool),
            switching,
            varies,
            initialization == "steady-state",
            counts["arch"],
            counts["garch"],
        )
        self._build(design, structure, counts["order"])

    @classmethod
    def select(
        cls,
        endog: Data,
        k_regimes: int | Iterable[int] = (1, 2, 3),
        order: int | Iterable[int] = (0, 1),
        **kwargs: Any,
    ) -> pd.DataFrame:
        """Fit every combination on the rows that the longest order leaves, and compare them.

        Returns
        -------
        DataFrame
            Rows (k_regimes, order) by ``llf``, ``aic``, ``bic``, ``nobs`` and ``converged``. A
            model that cannot be estimated has NaN, with a warning. ``kwargs`` go to every model.
        """
        regimes, orders = (
            list(values) if isinstance(values, Iterable) else [values]
            for values in (k_regimes, order)
        )
        if not regimes or not orders:
            raise InputError("select needs at least one value of k_regimes and one of order.")
        common = cls(endog, 1, max(orders), **kwargs)._design.valid
        rows = {}
        for k, lags in itertools.product(regimes, orders):
            with collect_warnings():  # the first model told of the data
                model = cls(endog, k, lags, **kwargs)
            full, last = model._design, slice(-len(common), None)
            design = replace(
                full, index=full.index[last], y=full.y[last], x=full.x[last], valid=common
            )
            model._build(design, model._problem.structure, lags)
            try:
                with collect_warnings() as caught:
                    fit = model.fit()
                rows[k, lags] = fit.llf, fit.aic, fit.bic, fit.nobs, fit.mle_retvals["converged"]
            except (EstimationError, InputError) as error:
                caught.append(IdentificationWarning(str(error)))
                rows[k, lags] = np.nan, np.nan, np.nan, model.nobs, False
            for warning in caught:
                warn(f"k_regimes={k}, order={lags}: {warning}", type(warning))
        index = pd.MultiIndex.from_tuples(rows, names=["k_regimes", "order"])
        return pd.DataFrame(list(rows.values()), index, ["llf", "aic", "bic", "nobs", "converged"])
