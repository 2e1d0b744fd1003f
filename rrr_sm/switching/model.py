"""The Markov-switching VAR of listed companies' log returns."""

from __future__ import annotations

import copy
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
from rrr_sm.core.types import Array, TableLike
from rrr_sm.inputs.arguments import check_choice, check_count, check_flag
from rrr_sm.inputs.sample import make_sample, read_inputs
from rrr_sm.switching.drivers import as_drivers, within_span
from rrr_sm.switching.parameters import Structure
from rrr_sm.switching.regression import SwitchingRegression
from rrr_sm.switching.results import SwitchingResults


class DDMMarkovSwitchingVAR(ListedModel, SwitchingRegression[SwitchingResults]):
    """Required returns from the dividend discount model, with regimes (Gankhuu, 2023, section 2).

    y[t] = A0(s) psi[t] + A1(s) y[t-1] + ... + Ap(s) y[t-p] + e[t], where y holds the companies'
    log returns and then the economic variables, psi holds the trend and exog, s = s[t] is a
    hidden Markov chain, and e[t] is normal or Student's t.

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
    distribution : {"normal", "t"}
        With "t" the errors have heavy tails, so that no regime is spent on a few outliers. Their
        degrees of freedom are estimated, for each regime if the variance switches.
    exog_tvtp : Series, DataFrame or array, optional
        Variables with which the transition probabilities move, by a multinomial logit. Row t
        governs the move into period t, so lag a variable that is not known before that period.
        A constant is added unless they hold one. Forecasts then need their future values.
    initialization : {"estimated", "steady-state"}
        Whether the first regime's probabilities are parameters, or the chain's long-run ones.
    periods_per_year : float, optional
        By default, inferred from the dates.
    missing : {"skip", "raise"}
        Whether a gap inside the sample is skipped, with a warning, or refused.

    Notes
    -----
    The parameters of one series are named ``p[0->1]`` (the probability of moving from regime 0
    to 1), ``const``, ``trend``, ``ar.L1``, ``sigma2`` and ``initial[0]``. With several variables
    they are ``JNJ.const``, ``JNJ.L1.PEP`` and ``cov.JNJ.PEP``. Under GARCH, ``omega``,
    ``alpha[1]`` and ``beta[1]`` take the place of ``sigma2``. Student errors add ``nu``. A last
    ``[regime]``, as in ``const[0]``, is added only where the parameter switches. With
    ``exog_tvtp``, ``p[0->1].const`` and ``p[0->1].x`` give the log odds of moving from regime 0
    to 1, against moving from 0 to the last regime.

    Examples
    --------
    >>> import rrr_sm
    >>> returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
    >>> results = rrr_sm.DDMMarkovSwitchingVAR(returns["JPM"], switching_variance=True).fit()
    >>> results.transition_matrix.shape
    (2, 2)
    >>> list(results.params.index[2:6])
    ['const[0]', 'const[1]', 'sigma2[0]', 'sigma2[1]']
    """

    _results_class = SwitchingResults
    _data_arguments = ("endog", "exog", "economic", "exog_tvtp")

    @keeps_warnings
    def __init__(
        self,
        endog: TableLike,
        k_regimes: int = 2,
        order: int = 0,
        trend: str = "c",
        exog: TableLike | None = None,
        *,
        economic: TableLike | None = None,
        switching_trend: bool = True,
        switching_exog: bool = True,
        switching_ar: bool = True,
        switching_variance: bool = False,
        arch: int = 0,
        garch: int = 0,
        distribution: str = "normal",
        exog_tvtp: TableLike | None = None,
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
        check_choice(distribution, "distribution", ("normal", "t"))
        if exog_tvtp is not None and k_regimes == 1:
            raise InputError(
                "exog_tvtp moves the chances of changing regime, so it needs two or more."
            )
        tables = read_inputs(endog, "endog", exog=exog, economic=economic, exog_tvtp=exog_tvtp)
        data = dict(zip(self._data_arguments, tables, strict=True))
        calendar: dict[str, Any] = {"periods_per_year": periods_per_year, "missing": missing}
        sample = self._sample = make_sample(
            *within_span(data["exog_tvtp"], *tables[:3]), trend=trend, **calendar
        )
        if exog_tvtp is not None:
            self._drivers = as_drivers(data["exog_tvtp"], sample, missing)
        self._arguments = {
            **data,
            **counts,
            **flags,
            **calendar,
            "trend": trend,
            "distribution": distribution,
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
            distribution == "t",
            tuple(self._drivers.psi_names) if self._drivers else (),
        )
        self._build(design, structure, counts["order"])

    def _variant(
        self, k_regimes: int, y: Array | None = None, valid: Array | None = None
    ) -> DDMMarkovSwitchingVAR:
        """The same model with other regimes, and perhaps other values, to fit but not to save.

        It has the same rows, or else the last ones that ``valid`` describes.
        """
        variant, structure = copy.copy(self), self._problem.structure
        if y is not None:
            variant._sample = replace(self._sample, y=y)
        design = variant._sample.design(self.order)
        if valid is not None:
            last = slice(-len(valid), None)
            rows = {"index": design.index[last], "y": design.y[last], "x": design.x[last]}
            design = replace(design, **rows, valid=valid)
        drivers = structure.drivers if k_regimes > 1 else ()
        variant._build(design, replace(structure, k_regimes=k_regimes, drivers=drivers), self.order)
        return variant

    @classmethod
    def select(
        cls,
        endog: TableLike,
        k_regimes: int | Iterable[int] = (1, 2, 3),
        order: int | Iterable[int] = (0, 1),
        **kwargs: Any,
    ) -> pd.DataFrame:
        """Fit every combination on the rows that the longest order leaves, and compare them.

        Parameters
        ----------
        endog : Series, DataFrame or array
            Log returns per period, a column per company.
        k_regimes, order : int or list of int
            The numbers of regimes and of lags to try.
        **kwargs
            The constructor's other arguments, for every model. One regime has no use for
            ``exog_tvtp``, but is fitted to the same rows.

        Returns
        -------
        DataFrame
            Rows (k_regimes, order) by ``llf``, ``aic``, ``bic``, ``nobs`` and ``converged``. A
            model that cannot be estimated has NaN, with a warning.
        """
        regimes, orders = (
            list(values) if isinstance(values, Iterable) else [values]
            for values in (k_regimes, order)
        )
        if not regimes or not orders:
            raise InputError("select needs at least one value of k_regimes and one of order.")
        fewest = 1 if kwargs.get("exog_tvtp") is None else 2
        common = cls(endog, fewest, max(orders), **kwargs)._design.valid
        rows = {}
        for k, lags in itertools.product(regimes, orders):
            with collect_warnings():  # the first model told of the data
                model = cls(endog, fewest, lags, **kwargs)
            model = model._variant(check_count(k, "k_regimes", 1), valid=common)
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
