"""The predictive distribution, with the parameters integrated out, and under conditions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special

from rrr_sm.base.forecast import Predictive
from rrr_sm.bayes.dynamics import LagLayout, responses, run
from rrr_sm.bayes.normals import standard_normal
from rrr_sm.bayes.posterior import Conjugate, Draws
from rrr_sm.core.errors import EstimationError, IdentificationWarning, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array

#: With fewer draws than this, one may outweigh the rest by chance alone.
_FEWEST_TO_JUDGE = 200
#: Conditions are solved for as many draws at a time as fit in this many numbers.
_SOLVER_FLOATS = 2**18


@dataclass(frozen=True)
class Scenario:
    """The periods to simulate.

    If the sample's last lags have a gap, the periods begin ``lead`` rows before its end, and
    what was observed in those rows is among the ``known`` values.
    """

    layout: LagLayout
    start: Array  # the lags of the first period, latest first
    given: Array  # periods x regressors that are known in advance
    known: Array  # periods x variables, NaN where free
    lead: int = 0

    @property
    def steps(self) -> int:
        return len(self.given) - self.lead

    @cached_property
    def cells(self) -> tuple[Array, ...]:
        """The periods and variables of the known values."""
        return np.nonzero(~np.isnan(self.known))

    @property
    def exact_regressors(self) -> Array:
        """The regressors of the first steps, for as long as none of them is random."""
        if len(self.cells[0]) or self.lead:
            return np.empty((0, self.layout.n_given + self.layout.n_lags))
        if not self.layout.order:
            return self.given
        return np.concatenate([self.given[0], self.start])[None]

    @property
    def _solver_floats(self) -> int:
        """The size of one draw's loadings of the known values on the shocks."""
        count = len(self.cells[0])
        return self.known.size * (count + self.layout.n_variables) if count else 0

    def check_memory(self, law: Conjugate, draws: int, kept: int) -> None:
        """Refuse if one batch of the ``draws``, and ``kept`` whole paths, would not fit."""
        paths = self.known.size * (10 * min(draws, law.batch_size) + kept)
        check_memory(
            paths + law.batch_floats(draws) + 6 * self._solver_floats,
            f"Simulating {self.steps:,} periods for {draws:,} draws",
            "Ask for fewer periods, draws or conditions.",
        )

    def paths(self, draws: Draws, shocks: Array) -> Array:
        """Draws by paths by steps by variables, from standard normal ``shocks`` by period.

        Zero shocks give each draw's expected path.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            values = self._free_paths(draws, shocks)
            if len(self.cells[0]):
                shocks, size = shocks.copy(), _SOLVER_FLOATS // self._solver_floats + 1
                for rows in (slice(at, at + size) for at in range(0, len(draws), size)):
                    shocks[rows] += self._correction(draws[rows], values[rows])
                values = self._free_paths(draws, shocks)
                values[:, :, self.cells[0], self.cells[1]] = self.known[self.cells]
        if not np.abs(values[:, :, -1]).max() < 1e150:
            raise EstimationError(
                f"Some posterior draws are explosive, and overflow within {self.steps:,} periods. "
                "Ask for fewer periods, or tighten the prior."
            )
        return values[:, :, self.lead :]

    def _free_paths(self, draws: Draws, shocks: Array) -> Array:
        count, n = len(draws), self.layout.n_variables
        inputs = (shocks.reshape(count, -1, n) @ draws.factors.swapaxes(1, 2)).reshape(shocks.shape)
        inputs += (self.given @ draws.coefs[:, :, : self.layout.n_given].swapaxes(1, 2))[:, None]
        return run(self.layout, draws.coefs, self.start, inputs)

    def _correction(self, draws: Draws, free: Array) -> Array:
        """The smallest change of the shocks that meets the conditions.

        It turns a draw of the shocks into a draw from their conditional normal distribution.
        """
        (periods, variables), count = self.cells, len(draws)
        span = int(periods[-1]) + 1
        effects = np.stack(list(responses(self.layout, draws.coefs, draws.factors, span)), axis=1)
        delay = periods[:, None] - np.arange(span)
        loadings = effects[:, np.maximum(delay, 0), variables[:, None]] * (delay >= 0)[..., None]
        basis, triangle = np.linalg.qr(loadings.reshape(count, len(periods), -1).swapaxes(1, 2))
        misses = (self.known[self.cells] - free[:, :, periods, variables]).swapaxes(1, 2)
        change = basis @ np.linalg.solve(triangle.swapaxes(1, 2), misses)
        correction = np.zeros_like(free)
        correction[:, :, :span] = change.swapaxes(1, 2).reshape(count, free.shape[1], span, -1)
        return correction


def simulate(law: Conjugate, scenario: Scenario, count: int, rng: np.random.Generator) -> Array:
    """Independent paths, each with parameters of its own: steps by variables by paths."""
    scenario.check_memory(law, count, 2 * count)
    paths = [
        scenario.paths(draws, rng.standard_normal((len(draws), 1, *scenario.known.shape)))[:, 0]
        for draws in law.batches(count, rng)
    ]
    return np.concatenate([batch.transpose(1, 2, 0) for batch in paths], axis=2)


def predictive(
    law: Conjugate, scenario: Scenario, draws: int, rng: np.random.Generator, keep: bool = True
) -> Predictive:
    """Student's t while the regressors are known, and simulated after that.

    Without ``keep`` the paths are dropped as they are made, and there are no later quantiles.
    """
    x, df = scenario.exact_regressors, law.student_df
    mean = x @ law.mean.T
    variance = np.outer(1 + law.leverage(x), np.diag(law.error_covariance))
    student = partial(_student_quantile, mean, np.sqrt(variance * (df - 2) / df), df)
    if len(x) == scenario.steps:
        return Predictive(mean, variance, student)
    scenario.check_memory(law, draws, draws * keep)
    paths = np.empty((scenario.steps, len(law.mean), draws * keep))
    means, variances = _moments(_expected_and_random(law, scenario, draws, rng), draws, paths)
    means[: len(x)], variances[: len(x)] = mean, variance
    known = scenario.known[scenario.lead :]
    free = np.isnan(known)
    quantiles = _Quantiles(student, paths[len(x) :])
    return Predictive(np.where(free, means, known), np.where(free, variances, 0.0), quantiles)


def _student_quantile(centre: Array, scale: Array, df: float, q: float) -> Array:
    return np.asarray(centre + scale * special.stdtrit(df, q))


def _expected_and_random(
    law: Conjugate, scenario: Scenario, draws: int, rng: np.random.Generator
) -> Iterator[Array]:
    # The shocks have a stream of their own, so that a longer forecast keeps the same means.
    noise = np.random.default_rng(rng.integers(2**63))
    for batch in law.batches(draws, rng, mirrored=True):
        shocks = np.zeros((len(batch), 2, *scenario.known.shape))
        shocks[:, 1] = standard_normal(noise, *shocks[:, 1].shape)
        yield scenario.paths(batch, shocks)


def _moments(batches: Iterator[Array], draws: int, kept: Array) -> tuple[Array, Array]:
    """The mean of the expected paths and the variance of the random ones, which fill ``kept``."""
    centre, mean, first, second, largest = np.zeros((5, *kept.shape[:2]))
    done = 0
    for batch in batches:
        if not done:
            centre = np.median(batch[:, 0], axis=0)  # keeps the squares of levels from cancelling
        if kept.size:
            kept[:, :, done : done + len(batch)] = batch[:, 1].transpose(1, 2, 0)
        done += len(batch)
        deviations = batch[:, 1] - centre
        mean += batch[:, 0].sum(axis=0)
        first += deviations.sum(axis=0)
        second += np.square(deviations, out=deviations).sum(axis=0)
        np.maximum(largest, deviations.max(axis=0), out=largest)
    dominated = (largest > second / 2).any(axis=1)
    if draws >= _FEWEST_TO_JUDGE and dominated.any():
        warn(
            f"From step {dominated.argmax() + 1} on, a few explosive posterior draws outweigh all "
            "others, so the forecast's mean and standard error are not reliable. Use "
            "get_forecast(...).quantile(0.5) and its intervals, or tighten the prior.",
            IdentificationWarning,
        )
    return mean / draws, (second - first**2 / draws) / (draws - 1)


@dataclass
class _Quantiles:
    """Exact quantiles for the first steps, then those of the paths, sorted on first use."""

    exact: partial[Array]
    paths: Array
    is_sorted: bool = False

    def __call__(self, q: float) -> Array:
        if not self.is_sorted:
            self.paths.sort()
            self.is_sorted = True
        return np.concatenate([self.exact(q), sorted_quantile(self.paths, q)])


def sorted_quantile(values: Array, q: float) -> Array:
    """``numpy.quantile`` along a last axis that is already sorted, without copying it."""
    below, share = divmod(q * (values.shape[-1] - 1), 1)
    low, high = values[..., int(below)], values[..., min(int(below) + 1, values.shape[-1] - 1)]
    return np.asarray(low + share * (high - low))


def next_moments(law: Conjugate, scenario: Scenario, draws: int) -> tuple[Array, Array]:
    """The mean and covariance of all variables one period ahead."""
    x = scenario.exact_regressors
    if len(x):
        return law.mean @ x[0], (1 + law.leverage(x[0])) * law.error_covariance
    scenario.check_memory(law, draws, draws)
    rng, expected, before_shock = np.random.default_rng(0), [], []
    for batch in law.batches(draws, rng, mirrored=True):
        shocks = np.zeros((len(batch), 2, *scenario.known.shape))
        shocks[:, 1, :-1] = rng.standard_normal(shocks[:, 1, :-1].shape)
        values = scenario.paths(batch, shocks)
        expected.append(values[:, 0, 0])
        before_shock.append(values[:, 1, 0])
    spread = np.cov(np.concatenate(before_shock), rowvar=False)
    return np.concatenate(expected).mean(axis=0), law.error_covariance + spread
