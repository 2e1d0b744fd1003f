"""How often the 95% interval for the long-run log return holds the true value."""

import warnings

import numpy as np

from rrr_sm import DDMMarkovSwitchingVAR, EstimationError, fit_each
from tests.benchmarks.harness import report

SAMPLES, BURN_IN = 1000, 100


def two_regimes(rng, rows, means, sds, stay, slope=0.0):
    """A sample, and its long-run mean."""
    regime, value, values = 0, 0.0, []
    for uniform, normal in zip(
        rng.random(rows + BURN_IN), rng.normal(size=rows + BURN_IN), strict=True
    ):
        regime = regime if uniform < stay[regime] else 1 - regime
        value = means[regime] + slope * value + sds[regime] * normal
        values.append(value)
    first = (1 - stay[1]) / (2 - sum(stay))
    return values[BURN_IN:], (first * means[0] + (1 - first) * means[1]) / (1 - slope)


def garch(rng, rows, mean=0.01, omega=2e-4, alpha=0.12, beta=0.8):
    variance, values = omega / (1 - alpha - beta), []
    for normal in rng.normal(size=rows + BURN_IN):
        error = np.sqrt(variance) * normal
        values.append(mean + error)
        variance = omega + alpha * error**2 + beta * variance
    return values[BURN_IN:], mean


def switching_mean(rng, slope=0.0):
    return two_regimes(rng, 200, (0.05, -0.08), (0.06, 0.06), (0.92, 0.7), slope)


PROCESSES = {
    "switching mean": (switching_mean, {}),
    "the same with a lag": (
        lambda rng: switching_mean(rng, 0.3),
        {"order": 1, "switching_ar": False},
    ),
    "switching mean and variance": (
        lambda rng: two_regimes(rng, 400, (0.015, -0.01), (0.04, 0.1), (0.96, 0.9)),
        {"switching_variance": True},
    ),
    "GARCH(1,1)": (lambda rng: garch(rng, 400), {"k_regimes": 1, "arch": 1, "garch": 1}),
    "switching mean, fitted with one regime": (switching_mean, {"k_regimes": 1}),
}


def covers(seed, simulate, options):
    """A fit that gives no interval counts as a miss."""
    y, truth = simulate(np.random.default_rng(seed))
    try:
        rate = DDMMarkovSwitchingVAR(y, **options).fit().required_return("log", False).iloc[0]
    except EstimationError:
        return False
    return rate["lower"] <= truth <= rate["upper"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    seeds = {seed: seed for seed in range(SAMPLES)}
    for name, process in PROCESSES.items():
        universe = fit_each(seeds, lambda seed, process=process: covers(seed, *process))
        assert not universe.errors, universe.errors
        target = {} if "one regime" in name else {"at_least": 0.9, "at_most": 0.98}
        report(name, np.mean(list(universe.results.values())), **target)
