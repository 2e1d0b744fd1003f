"""The posterior of expected values, in the long run and over a horizon."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rrr_sm.base.rates import LogRate, critical_value
from rrr_sm.bayes import dynamics
from rrr_sm.bayes.forecasts import Scenario
from rrr_sm.bayes.posterior import Conjugate, Draws
from rrr_sm.core.errors import EstimationError, IdentificationWarning, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array

_NO_LONG_RUN = (
    "Pass horizon= for the average over the coming periods, or model changes, not levels."
)


def summarize_draws(rates: Array, alpha: float) -> LogRate:
    """The median and equal tails of draws by companies.

    A long-run mean is a ratio and has no posterior variance, so the standard error is half the
    width of the central 68.3%, which is the standard deviation of a normal.
    """
    levels = [0.5, alpha / 2, 1 - alpha / 2, special.ndtr(-1), special.ndtr(1)]
    median, lower, upper, low, high = np.quantile(rates, levels, axis=0)
    return LogRate(median, (high - low) / 2, lower, upper)


def student_rate(law: Conjugate, x: Array, n_companies: int, alpha: float) -> LogRate:
    """The exact posterior of the first entries of Πx."""
    mean, df = law.mean[:n_companies] @ x, law.student_df
    sd = np.sqrt(law.leverage(x) * np.diag(law.error_covariance)[:n_companies])
    margin = critical_value(alpha, df) * sd * np.sqrt((df - 2) / df)
    return LogRate(mean, sd, mean - margin, mean + margin)


@dataclass(frozen=True)
class RateDraws:
    """Draws of the companies' means and variances. Both come from the same parameters.

    Every method returns draws by companies.
    """

    law: Conjugate
    layout: dynamics.LagLayout
    n_companies: int
    draws: int
    seed: int

    def batches(self) -> Iterator[Draws]:
        floats = self.draws * self.n_companies * (2 * self.layout.n_given + 6)
        floats += 6 * min(self.law.batch_size, self.draws) * self.layout.n_lags**2
        floats += self.law.batch_floats(self.draws)
        check_memory(floats, f"A rate from {self.draws:,} draws", "Lower draws in fit, or order.")
        return self.law.batches(self.draws, np.random.default_rng(self.seed), mirrored=True)

    def at(self, x: Array) -> tuple[Array, Array]:
        """Means and variances at known regressors, from each company's own marginal law."""
        check_memory(6 * self.draws * self.n_companies, f"{self.draws:,} draws", "Lower draws.")
        rng, half = np.random.default_rng(self.seed), (self.draws + 1) // 2
        chi_squares = np.tile(rng.chisquare(self.law.student_df, half), 2)[:, None]
        normals = np.outer([1, -1], rng.standard_normal(half)).reshape(-1, 1)
        variances = np.diag(self.law.scale)[: self.n_companies] / chi_squares
        spread = np.sqrt(self.law.leverage(x) * variances)
        return self.law.mean[: self.n_companies] @ x + normals * spread, variances

    def _expected_paths(self, scenario: Scenario) -> Iterator[tuple[Draws, Array]]:
        scenario.check_memory(self.law, self.draws, 0)
        for batch in self.batches():
            yield (
                batch,
                scenario.paths(batch, np.zeros((len(batch), 1, *scenario.known.shape)))[:, 0],
            )

    def horizon_means(self, scenario: Scenario) -> Array:
        """Expected values, averaged over the scenario's steps."""
        means = [paths.mean(axis=1) for _, paths in self._expected_paths(scenario)]
        return np.concatenate(means)[:, : self.n_companies]

    def horizon_variances(self, scenario: Scenario) -> Array:
        """Variances around those averages: from the coming shocks, and between the steps."""
        variances, steps = [], scenario.steps
        for batch, paths in self._expected_paths(scenario):
            total = paths.var(axis=1)
            effects = dynamics.responses(self.layout, batch.coefs, batch.factors, steps)
            for delay, effect in enumerate(effects):
                total += (1 - delay / steps) * np.einsum("dij,dij->di", effect, effect)
            variances.append(total[:, : self.n_companies])
        return np.concatenate(variances)

    @property
    def _units(self) -> Array:
        return np.asarray(np.sqrt(np.diag(self.law.scale)))

    @cached_property
    def steady(self) -> tuple[list[Array], Array]:
        """Which draws of each batch are stable, and the long-run effects of those that are."""
        if not dynamics.is_stable(self.layout, self.law.mean[None], self._units)[0]:
            raise EstimationError(
                f"The fitted process is not stable, so it has no long run. {_NO_LONG_RUN}"
            )
        masks, effects = [], []
        for batch in self.batches():
            masks.append(dynamics.is_stable(self.layout, batch.coefs, self._units))
            effect = dynamics.long_run_effects(self.layout, batch.coefs[masks[-1]])
            effects.append(effect[:, : self.n_companies])
        return masks, np.concatenate(effects)

    @property
    def unstable(self) -> int:
        """How many draws have no long run."""
        return self.draws - len(self.steady[1]) if self.layout.order else 0

    def long_run_means(self, given: Array) -> Array:
        """Steady states of the stable draws, with the regressors ``given`` held for ever."""
        count = f"{self.unstable:,} of {self.draws:,} posterior draws are not stable"
        if 2 * self.unstable > self.draws:
            raise EstimationError(f"{count}, so there is probably no long run. {_NO_LONG_RUN}")
        if self.unstable:
            warn(
                f"{count}. They have no long run and are left out of the required return. "
                + _NO_LONG_RUN,
                IdentificationWarning,
            )
        return np.asarray(self.steady[1] @ given)

    @cached_property
    def long_run_variances(self) -> Array:
        """Stationary variances of the stable draws."""
        variances = [
            dynamics.long_run_variances(self.layout, batch[stable], self._units)
            for batch, stable in zip(self.batches(), self.steady[0], strict=True)
        ]
        return np.concatenate(variances)[:, : self.n_companies]
