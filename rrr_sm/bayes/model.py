"""The Bayesian VAR, and the part of it that other conjugate models share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from rrr_sm.base.model import ListedModel, Model
from rrr_sm.base.origin import keeps_warnings
from rrr_sm.bayes import parameters
from rrr_sm.bayes.dynamics import LagLayout
from rrr_sm.bayes.estimate import Estimate
from rrr_sm.bayes.minnesota import Minnesota, prior_variances
from rrr_sm.bayes.posterior import Conjugate
from rrr_sm.bayes.priors import (
    MinnesotaPrior,
    NormalInverseWishartPrior,
    Prior,
    aligned,
    annual_beliefs,
)
from rrr_sm.bayes.results import ConjugateResults, PosteriorResults
from rrr_sm.core.errors import InputError
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array, Data, Seed, TableLike
from rrr_sm.inputs.arguments import check_count, generator
from rrr_sm.inputs.sample import Design, make_sample, read_inputs

ResultsT = TypeVar("ResultsT", bound=PosteriorResults)
_DRAWS, _DRAWS_IF_LARGE, _LARGE = 10_000, 2_000, 1_000


class ConjugateModel(Model, Generic[ResultsT]):
    """A regression y[t] = Πx[t] + error with a normal-inverse-Wishart prior.

    The regressors are any extra ones of the subclass, then psi, then the lags. A subclass's
    constructor sets ``_sample``, calls ``_set_up``, and records ``_prior`` in ``_arguments``.
    """

    _results_class: type[ResultsT]

    def _set_up(self, design: Design, layout: LagLayout, prior: Prior | None) -> None:
        names, (rows, k) = self._sample.names, design.x.shape
        if not k:
            raise InputError('The model has no regressor. Pass trend="c", exog, or an order.')
        size = k + len(names)
        check_memory(
            6 * size**2 + 6 * rows * size + 16 * len(names) * size,
            f"A model of {len(names):,} variables and {k:,} regressors",
            "Lower order, or fit fewer companies at a time.",
        )
        if isinstance(prior, NormalInverseWishartPrior):
            prior = aligned(prior, names, design.regressors)
        elif not isinstance(prior, MinnesotaPrior | None):
            raise InputError(
                f"prior must be a MinnesotaPrior or a NormalInverseWishartPrior, not {prior!r}."
            )
        self._design, self._layout = design, layout
        self._prior: Prior = MinnesotaPrior() if prior is None else prior
        self._attach(design.y, parameters.parameter_names(names, design.regressors))

    def _extra_prior(self, variances: Array) -> tuple[Array, Array]:
        """The extra regressors' columns of Π₀ and diagonal entries of Λ₀, given the σ²."""
        return np.empty((len(variances), 0)), np.empty(0)

    def _believed_means(self, log_returns: Array, variances: Array) -> Array:
        """The companies' steady states, with extra regressors at zero, for these log returns."""
        return log_returns

    @property
    def _rows(self) -> tuple[Array, Array]:
        """The regressors and the variables, in the rows that are complete."""
        return self._design.x[self._design.valid], self._design.y[self._design.valid]

    def _resolve_prior(self) -> tuple[Prior, Conjugate]:
        """The prior with its defaults filled in, and as arrays."""
        prior, sample, (x, y) = self._prior, self._sample, self._rows
        if isinstance(prior, NormalInverseWishartPrior):
            mean, covariance, scale = map(np.asarray, (prior.mean, prior.covariance, prior.scale))
            return prior, Conjugate.from_matrices(mean, covariance, prior.df, scale)
        variances, beliefs = prior_variances(prior, sample, self._layout, x, y), None
        if prior.expected_return is not None:
            if sample.periods_per_year is None:
                raise InputError(
                    "expected_return is an annual rate, so it needs periods_per_year. Pass that "
                    "to the model (4 for quarters), or index the data by date."
                )
            rates = np.log1p(annual_beliefs(prior, sample.companies)) / sample.periods_per_year
            beliefs = self._believed_means(rates, variances)
        extras = self._extra_prior(variances)
        return Minnesota(prior, sample, self._layout, x, y, variances, *extras, beliefs).resolve()

    def fit(self, *, draws: int | None = None, rng: Seed = 0) -> ResultsT:
        """Compute the posterior, which has a closed form.

        Parameters
        ----------
        draws : int, optional
            How many posterior draws stand behind the rates, forecasts and impulse responses
            that have no closed form. By default 10,000, or 2,000 for over 1,000 coefficients.
        rng : seed or Generator
            For the draws behind ``required_return``.

        Returns
        -------
        results
            The posterior, and all that follows from it.
        """
        seed = int(generator(rng).integers(2**63))
        if draws is None:
            large = self._layout.n_variables * self._design.x.shape[1] > _LARGE
            draws = _DRAWS_IF_LARGE if large else _DRAWS
        return self._fit(check_count(draws, "draws", 2), seed)

    @keeps_warnings
    def _fit(self, draws: int, seed: int) -> ResultsT:
        settings, prior = self._resolve_prior()
        posterior = prior.update(*self._rows)
        if posterior.student_df <= 2:
            raise InputError(
                f"The prior's df={prior.df:g} and {self._design.valid.sum()} row(s) are too few "
                f"degrees of freedom for Σ to have a mean. Raise df to {len(prior.mean) + 2}."
            )
        estimate = Estimate(settings, prior, posterior, len(self._sample.y), draws, seed)
        return self._results_class(self, estimate)

    def _restore(self, state: dict[str, Any]) -> Any:
        laws: dict[str, Any] = {key: Conjugate(**state[key]) for key in ("prior", "posterior")}
        estimate = Estimate(**(state | laws))
        estimate.check(self._prior, self._design, len(self._sample.y))
        return self._results_class(self, estimate)

    def _unpack(self, params: Data) -> tuple[Array, Array]:
        return parameters.unpack(self._check_params(params), self._layout.n_variables)

    def smooth(self, params: TableLike) -> ResultsT:
        """Results whose posterior is moved to have the mean ``params``, with Λ and ν as fitted.

        Parameters
        ----------
        params : array or Series
            The coefficients, then the upper triangle of Σ. A Series is matched by name.

        Returns
        -------
        results
            With these ``params``.
        """
        (coefs, factor), fitted = self._unpack(params), self.fit()._estimate
        root = factor.T * np.sqrt(fitted.posterior.student_df - 2)
        moved = replace(fitted.posterior, mean=coefs, scale_root=root)
        return self._results_class(self, replace(fitted, posterior=moved))

    def loglike(self, params: TableLike) -> float:
        """The Gaussian log-likelihood, given the first ``order`` rows. The prior has no part.

        Parameters
        ----------
        params : array or Series
            The coefficients, then the upper triangle of Σ. A Series is matched by name.

        Returns
        -------
        float
            The sum over the complete rows.
        """
        return parameters.log_likelihood(*self._unpack(params), *self._rows)

    def score(self, params: TableLike) -> Array:
        """The exact gradient of ``loglike``.

        Parameters
        ----------
        params : array or Series
            The coefficients, then the upper triangle of Σ. A Series is matched by name.

        Returns
        -------
        ndarray
            In the order of ``param_names``.
        """
        return parameters.score(*self._unpack(params), *self._rows)

    def hessian(self, params: TableLike, *args: Any, **kwargs: Any) -> Array:
        """The exact second derivatives of ``loglike``.

        Parameters
        ----------
        params : array or Series
            The coefficients, then the upper triangle of Σ. A Series is matched by name.
        *args, **kwargs
            Accepted as in statsmodels, and ignored.

        Returns
        -------
        ndarray
            Parameters by parameters.
        """
        check_memory(4 * self.k_params**2, "The Hessian", "Fit a smaller model.")
        return parameters.hessian(*self._unpack(params), *self._rows)


class ConjugateBVAR(ListedModel, ConjugateModel[ConjugateResults]):
    """A Bayesian VAR of companies' log returns and economic variables.

    y[t] = A₀ψ[t] + A₁y[t-1] + ... + Aₚy[t-p] + e[t], with e ~ N(0, Σ), and a
    normal-inverse-Wishart prior on Π = (A₀, ..., Aₚ) and Σ. See Gankhuu (2023), section 2.2.
    It fits with more coefficients than rows.

    Parameters
    ----------
    endog : Series, DataFrame or array
        Log returns per period, a column per company.
    order : int
        The number of lags, p. It may be 0.
    trend : {"c", "n", "t", "ct"}
        A constant, nothing, a time trend, or both.
    exog : Series, DataFrame or array, optional
        Exogenous variables. With the trend terms, they are ψ.
    economic : Series, DataFrame or array, optional
        The VAR's other variables. They follow the companies in y, and have no required return.
    prior : MinnesotaPrior or NormalInverseWishartPrior, optional
        By default, ``MinnesotaPrior()``.
    periods_per_year : float, optional
        By default it is inferred from the dates.
    missing : {"skip", "raise"}
        A row with a gap, and the rows that have it among their lags, are skipped; or refused.

    Examples
    --------
    >>> import rrr_sm
    >>> returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
    >>> result = rrr_sm.ConjugateBVAR(returns, order=1).fit()
    >>> result.required_return()["estimate"].round(2).to_dict()
    {'JNJ': 0.13, 'PEP': 0.11, 'JPM': 0.13}
    """

    _results_class = ConjugateResults

    @keeps_warnings
    def __init__(
        self,
        endog: TableLike,
        order: int = 1,
        trend: str = "c",
        exog: TableLike | None = None,
        *,
        economic: TableLike | None = None,
        prior: Prior | None = None,
        periods_per_year: float | None = None,
        missing: str = "skip",
    ) -> None:
        order = check_count(order, "order")
        endog, exog, economic = read_inputs(endog, "endog", exog=exog, economic=economic)
        options: dict[str, Any] = {
            "trend": trend,
            "periods_per_year": periods_per_year,
            "missing": missing,
        }
        sample = self._sample = make_sample(endog, exog, economic, **options)
        layout = LagLayout(len(sample.names), sample.psi.shape[1], order)
        self._set_up(sample.design(order), layout, prior)
        data = {"endog": endog, "exog": exog, "economic": economic}
        self._arguments = data | options | {"order": order, "prior": self._prior}
