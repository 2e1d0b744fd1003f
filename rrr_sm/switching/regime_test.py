"""A parametric bootstrap of the likelihood ratio, for the number of regimes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rrr_sm.core.errors import (
    EstimationError,
    IdentificationWarning,
    InputError,
    collect_warnings,
    warn,
)
from rrr_sm.core.limits import check_memory
from rrr_sm.core.progress import progress_bar
from rrr_sm.core.types import Array, Seed
from rrr_sm.inputs.arguments import check_count, generator
from rrr_sm.switching.moments import Process
from rrr_sm.switching.simulation import simulate

if TYPE_CHECKING:
    from rrr_sm.switching.estimates import RegimeEstimates
    from rrr_sm.switching.results import SwitchingResults

#: Likelihood ratios that differ by less than this differ only by where the fits stopped.
_TIE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class RegimeTest:
    """What ``test_regimes`` returns: a test of one regime fewer against the fitted number.

    Attributes
    ----------
    statistic : float
        The likelihood ratio: twice the log-likelihood that the last regime adds.
    simulated : ndarray
        The same for each sample that was drawn from the fit with one regime fewer.
    k_regimes : int
        The number of regimes under the alternative.
    redrawn : int
        How many further samples were drawn in place of those that could not be fitted.
    """

    statistic: float
    simulated: Array
    k_regimes: int
    redrawn: int

    @property
    def reps(self) -> int:
        """The number of simulated samples."""
        return len(self.simulated)

    @property
    def pvalue(self) -> float:
        """(1 + the simulated ratios at least as large as the data's) / (1 + ``reps``).

        A small value says that one regime fewer does not describe the data.
        """
        return (1 + int((self.simulated >= self.statistic - _TIE).sum())) / (1 + self.reps)

    def __repr__(self) -> str:
        return (
            f"<Test of {self.k_regimes - 1} against {self.k_regimes} regimes: likelihood ratio "
            f"{self.statistic:.2f}, p-value {self.pvalue:.3g} from {self.reps} samples>"
        )


def regime_test(
    results: SwitchingResults, reps: int, rng: Seed, progress: bool | None
) -> RegimeTest:
    """Test ``results`` against one regime fewer, on ``reps`` samples drawn from the smaller fit.

    The test is valid only if the ratio is the same function of the data and of each sample. So
    the data are fitted again, with the options of their fit, but without its own start or seed.
    """
    reps, random, k = check_count(reps, "reps", 1), generator(rng), results.k_regimes
    check_memory(reps, f"reps={reps:,}", "Ask for fewer samples.")
    if k == 1:
        raise InputError(
            "test_regimes compares a fit with one of one regime fewer, so it needs two regimes or "
            "more. To test one regime against two, call it on the fit with k_regimes=2."
        )
    options = results._fit["options"] if results._fit else {}

    def fits(y: Array | None) -> list[RegimeEstimates]:
        with collect_warnings():  # a regime too many is thin by design
            models = [results.model._variant(regimes, y) for regimes in (k - 1, k)]
            return [model.fit(**options, cov_type="none", progress=False) for model in models]

    with progress_bar(reps, "samples", progress) as bar:
        smaller, larger = fits(None)
        _warn_of_weak_search(results, smaller, larger)
        draw, failures = _simulator(smaller), 0
        simulated: list[float] = []
        while len(simulated) < reps:
            try:
                simulated.append(_ratio(*fits(draw(random))))
                bar.update()
            except (EstimationError, InputError) as error:
                # The data could be fitted, so they are compared with samples that can be.
                failures += 1
                if failures > 20 + len(simulated):
                    raise EstimationError(
                        f"Most samples drawn from the fit with {k - 1} regime(s) could not be "
                        f"fitted, so there is no p-value. The last failure was: {error}"
                    ) from error
    if failures > max(2, reps / 10):
        warn(
            f"{failures} simulated samples could not be fitted, and others were drawn in their "
            "place, so the p-value is rough. Use a smaller model or more data.",
            IdentificationWarning,
        )
    return RegimeTest(_ratio(smaller, larger), np.array(simulated), k, failures)


def _ratio(smaller: RegimeEstimates, larger: RegimeEstimates) -> float:
    """The larger model holds the smaller one, so its maximum is no lower, found or not."""
    return max(2 * (larger.llf - smaller.llf), 0.0)


def _warn_of_weak_search(
    given: RegimeEstimates, smaller: RegimeEstimates, larger: RegimeEstimates
) -> None:
    if given.llf > larger.llf + 0.01:
        warn(
            f"The test searches the data as it searches each simulated sample, and so found a log "
            f"likelihood of {larger.llf:.2f}, below this fit's {given.llf:.2f}. It is valid, but "
            "less likely to find a regime. Fit with a larger search_reps, which the test follows.",
            IdentificationWarning,
        )
    elif not (smaller.mle_retvals["converged"] and larger.mle_retvals["converged"]):
        warn(
            "A fit that the test compares stopped without converging, so the test is less likely "
            "to find a regime. Fit with a larger maxiter, which the test follows.",
            IdentificationWarning,
        )


def _simulator(fit: RegimeEstimates) -> Callable[[np.random.Generator], Array]:
    """Draws of the sample's variables, with its first lags, its regressors and its gaps."""
    sample, order, problem, p = fit._sample, fit.model.order, fit._problem, fit._parameters
    stack = np.append(_filled(sample.y)[: max(order, 1)][::-1], 1.0)
    psi = _filled(sample.psi)[order:]
    volatility = np.zeros((problem.k, 0, problem.n, problem.n))
    if fit._garch is not None:
        presample = fit._garch.paths()[1][:, :1] * np.outer(problem.scale, problem.scale)
        volatility = presample.repeat(problem.structure.arch + problem.structure.garch, axis=1)

    def draw(rng: np.random.Generator) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            start = stack, volatility, p.initial, np.moveaxis(fit._regimes.matrices, 2, 0)
            (path,) = simulate(Process(p, order), *start, psi, 1, rng)
        if not (np.abs(path) < 1e100).all():
            raise EstimationError("The fitted process explodes. Difference what trends.")
        return np.where(np.isnan(sample.y), np.nan, np.concatenate([sample.y[:order], path]))

    return draw


def _filled(values: Array) -> Array:
    return np.where(np.isnan(values), np.nanmean(values, axis=0), values)
