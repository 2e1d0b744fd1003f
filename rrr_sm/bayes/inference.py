"""What a conjugate model says of its parameters and its own sample."""

from __future__ import annotations

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from rrr_sm.base.model_results import ModelResults
from rrr_sm.bayes import marginals, parameters
from rrr_sm.bayes.estimate import Estimate
from rrr_sm.bayes.priors import MinnesotaPrior, NormalInverseWishartPrior, Prior, as_prior
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array, Seed
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_count, check_probability, generator
from rrr_sm.reporting.content import Fact, Report
from rrr_sm.reporting.formats import decimals

if TYPE_CHECKING:
    from rrr_sm.bayes.model import ConjugateModel


class PosteriorSample(NamedTuple):
    """Independent draws from the posterior."""

    coefs: Array  #: draws by variables by regressors
    covariances: Array  #: draws by variables by variables


class PosteriorInference(ModelResults):
    """The parameters' posterior, and the fit at its mean."""

    model: ConjugateModel[Any]

    def __init__(self, model: ConjugateModel[Any], estimate: Estimate) -> None:
        self.model, self._estimate, self._law = model, estimate, estimate.posterior
        self.prior: Prior = estimate.settings
        self._design, self._layout = model._design, model._layout
        values = parameters.pack(self._law.mean, self._law.error_covariance)
        self.params = pd.Series(values, model.param_names)
        self.nobs = int(self._design.valid.sum())
        self.k_constant = model.k_constant

    @property
    def coefs(self) -> Array:
        """The posterior mean of Π: 1 by variables by regressors."""
        return self._law.mean[None].copy()

    @property
    def covariances(self) -> Array:
        """The posterior mean of Σ, V / (ν - n - 1): 1 by variables by variables."""
        return self._law.error_covariance[None]

    @cached_property
    def posterior(self) -> NormalInverseWishartPrior:
        """The posterior, as a prior of arrays that can serve for later data."""
        return as_prior(self._law, self._sample.names, self._design.regressors)

    @cached_property
    def log_marginal_likelihood(self) -> float:
        """The log density of the modelled rows, with Π and Σ integrated out under the prior."""
        prior = self._estimate.prior
        return prior.log_evidence(prior.update(*self.model._rows))

    @cached_property
    def llf(self) -> float:
        """The Gaussian log-likelihood at the posterior means."""
        factor = self._law.scale_root.T / np.sqrt(self._law.student_df - 2)
        return parameters.log_likelihood(self._law.mean, factor, *self.model._rows)

    @property
    def df_resid(self) -> float:  # type: ignore[override]
        """ν - n + 1: the degrees of freedom of each coefficient's Student t posterior."""
        return self._law.student_df

    @cached_property
    def bse(self) -> pd.Series:
        """Exact posterior standard deviations."""
        return self._named(marginals.standard_deviations(self._law))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed intervals, from each parameter's exact marginal posterior.

        Parameters
        ----------
        alpha : float
            The intervals' level is 1 - alpha.

        Returns
        -------
        DataFrame
            Parameters by the lower and the upper end.
        """
        ends = marginals.intervals(self._law, check_probability(alpha))
        return pd.DataFrame(np.column_stack(ends), self.params.index)

    @cached_property
    def _covariance(self) -> Array:
        work = f"The covariance of {len(self.params):,} parameters"
        check_memory(4 * len(self.params) ** 2, work, "Use bse, conf_int, posterior or sample.")
        return marginals.covariance(self._law)

    @cached_property
    def _fitted(self) -> Array:
        return np.asarray(self._design.x @ self._law.mean.T)

    @cached_property
    def _standardized(self) -> pd.DataFrame:
        errors = (self._design.y - self._fitted) / np.sqrt(np.diag(self.covariances[0]))
        return pd.DataFrame(errors, self._index, self._sample.names)

    def sample(self, draws: int, rng: Seed = None) -> PosteriorSample:
        """Independent draws of Π and Σ from the posterior. They need no burn-in.

        Parameters
        ----------
        draws : int
            How many.
        rng : seed or Generator, optional
            Without a seed, each call gives other draws.

        Returns
        -------
        named tuple
            ``coefs``, draws by variables by regressors, and ``covariances``, draws by variables
            by variables.
        """
        count, (n, k) = check_count(draws, "draws", 1), self._law.mean.shape
        floats = count * n * (k + n) + self._law.batch_floats(count)
        check_memory(floats, f"draws={count:,}", "Ask for fewer at a time.")
        return PosteriorSample(*self._law.sample(count, generator(rng)))

    def _state(self) -> dict[str, Any]:
        laws = {"prior": asdict(self._estimate.prior), "posterior": asdict(self._law)}
        return vars(self._estimate) | laws

    def _on_longer_sample(self, model: Any, refit: bool) -> Any:
        if refit:
            return model._fit(self._estimate.draws, self._estimate.seed)
        return type(self)(model, self._estimate)

    def _content(self, alpha: float) -> Report:
        work = f"A summary of {len(self.params):,} parameters"
        check_memory(320 * len(self.params), work, "Use required_return, params and conf_int.")
        return super()._content(alpha)

    def _summary_facts(self) -> dict[str, Fact]:
        order, minnesota = self._layout.order, isinstance(self.prior, MinnesotaPrior)
        facts: dict[str, Fact] = {"Lags": order, "Prior": "Minnesota" if minnesota else "as given"}
        if isinstance(self.prior, MinnesotaPrior) and order:
            chosen = getattr(self.model._prior, "tightness", None) is None
            facts["Tightness"] = f"{self.prior.tightness:.4g}{' (chosen)' if chosen else ''}"
        return facts | {"Log marginal likelihood": (self.log_marginal_likelihood, decimals(3))}

    def _summary_notes(self) -> list[str]:
        notes = [
            "Rates are posterior medians, and parameters posterior means. Intervals are credible "
            "intervals; z and its p-value use a normal approximation. Compare models by the "
            "marginal likelihood: AIC and BIC ignore the prior's shrinkage."
        ]
        if self._estimate.rows < len(self._sample.y):
            last = dates.show(self._sample.index[self._estimate.rows - 1])
            notes.append(f"The posterior rests on the rows up to {last}; later ones were appended.")
        return notes
