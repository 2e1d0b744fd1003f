"""How often the 95% interval for the long-run log return holds the true value.

Give words of the processes' names as arguments to run only those.
"""

import sys
import warnings
from functools import cache, partial

import numpy as np
from scipy import signal, special

from rrr_sm import DDMMarkovSwitchingVAR, EstimationError
from tests.benchmarks.harness import report

SAMPLES, BURN_IN = 1000, 100


def errors(rng, rows, df):
    """Of variance 1: Student's, or normal without `df`."""
    return rng.standard_t(df, rows) * np.sqrt(1 - 2 / df) if df else rng.normal(size=rows)


def two_regimes(rng, rows, means, sds, stay, slope=0.0, df=None):
    """A sample, the model's further arguments, and the long-run mean."""
    regime, value, values = 0, 0.0, []
    for uniform, error in zip(
        rng.random(rows + BURN_IN), errors(rng, rows + BURN_IN, df), strict=True
    ):
        regime = regime if uniform < stay[regime] else 1 - regime
        value = means[regime] + slope * value + sds[regime] * error
        values.append(value)
    first = (1 - stay[1]) / (2 - sum(stay))
    return values[BURN_IN:], {}, (first * means[0] + (1 - first) * means[1]) / (1 - slope)


def garch(rng, df=None, rows=400, mean=0.01, omega=2e-4, alpha=0.12, beta=0.8):
    variance, values = omega / (1 - alpha - beta), []
    for standard in errors(rng, rows + BURN_IN, df):
        error = np.sqrt(variance) * standard
        values.append(mean + error)
        variance = omega + alpha * error**2 + beta * variance
    return values[BURN_IN:], {}, mean


def driven_regimes(rng, rows, persistence):
    """An indicator of variance 1, and regimes that it pushes towards the second."""
    shocks = rng.normal(0, np.sqrt(1 - persistence**2), rows + BURN_IN)
    indicator, regimes = signal.lfilter([1], [1, -persistence], shocks), [0]
    to_first = special.expit(np.array([2.4, -0.8]) - 0.8 * indicator[:, None])
    for chances, uniform in zip(to_first.tolist(), rng.random(len(to_first)), strict=True):
        regimes.append(int(uniform > chances[regimes[-1]]))
    return indicator[-rows:], np.array(regimes[-rows:])


@cache
def share_of_second(persistence):
    return driven_regimes(np.random.default_rng(10**6), 10**6, persistence)[1].mean()


def moving(rng, persistence):
    """The true rate is that of the process, and not that of this sample's indicator."""
    indicator, regimes = driven_regimes(rng, 400, persistence)
    y = 0.05 - 0.13 * regimes + rng.normal(0, 0.06, 400)
    return y, {"exog_tvtp": indicator}, 0.05 - 0.13 * share_of_second(persistence)


switching_mean = partial(
    two_regimes, rows=200, means=(0.05, -0.08), sds=(0.06, 0.06), stay=(0.92, 0.7)
)
switching_both = partial(
    two_regimes, rows=400, means=(0.015, -0.01), sds=(0.04, 0.1), stay=(0.96, 0.9)
)
STUDENT, GARCH = {"distribution": "t"}, {"k_regimes": 1, "arch": 1, "garch": 1}
PROCESSES = {
    "normal, switching mean": (switching_mean, {}),
    "normal, the same with a lag": (
        partial(switching_mean, slope=0.3),
        {"order": 1, "switching_ar": False},
    ),
    "normal, switching mean and variance": (switching_both, {"switching_variance": True}),
    "normal, GARCH(1,1)": (garch, GARCH),
    "normal, switching mean, wrongly fitted with one regime": (switching_mean, {"k_regimes": 1}),
    "Student, one regime": (
        partial(switching_mean, means=(0.02, 0.02), df=5),
        STUDENT | {"k_regimes": 1},
    ),
    "Student, switching mean": (partial(switching_mean, df=5), STUDENT),
    "Student, switching mean and variance": (
        partial(switching_both, df=5),
        STUDENT | {"switching_variance": True},
    ),
    "Student, GARCH(1,1)": (partial(garch, df=5), STUDENT | GARCH),
    "moving transitions, independent indicator": (partial(moving, persistence=0.0), {}),
    "moving transitions, persistent indicator": (partial(moving, persistence=0.8), {}),
}


def covers(seed, simulate, options):
    """A fit that gives no interval counts as a miss."""
    y, data, truth = simulate(np.random.default_rng(seed))
    try:
        results = DDMMarkovSwitchingVAR(y, **data, **options).fit()
        rate = results.required_return("log", False).iloc[0]
    except EstimationError:
        return False
    return rate["lower"] <= truth <= rate["upper"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, process in PROCESSES.items():
        if any(word in name for word in sys.argv[1:] or [""]):
            target = {} if "wrongly" in name else {"at_least": 0.92, "at_most": 0.97}
            report(name, np.mean([covers(seed, *process) for seed in range(SAMPLES)]), **target)
