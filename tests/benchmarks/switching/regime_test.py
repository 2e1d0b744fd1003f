"""How often `test_regimes` rejects at the 5% level, when it should not and when it should.

With 19 samples a test rejects when the data's ratio is the largest, so each trial has its own
verdict. Where that would take too long, a trial draws fewer samples, and its ratio is compared with
those of all the design's trials together. Give words to run only the designs that hold them.
"""

import sys
import time
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

from rrr_sm import DDMMarkovSwitchingVAR, EstimationError
from tests.benchmarks.harness import report

ROWS = 200


def chain(rng, stay):
    """Two regimes. `stay` holds the probabilities of staying in each, for all rows or by row."""
    stay, regimes = np.broadcast_to(stay, (ROWS, 2)), np.zeros(ROWS, dtype=int)
    for t in range(1, ROWS):
        before = regimes[t - 1]
        regimes[t] = before if rng.random() < stay[t, before] else 1 - before
    return regimes


def independent(rng, df=None):
    return {"endog": rng.standard_normal(ROWS) if df is None else rng.standard_t(df, ROWS)}


def with_lag_and_gaps(rng):
    x, y = rng.standard_normal((2, ROWS))
    for t in range(1, ROWS):
        y[t] += 0.5 * y[t - 1] + x[t]
    y[[30, 31, 120]] = np.nan
    return {"endog": y, "exog": x, "order": 1}


def two_series(rng):
    return {"endog": rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], ROWS)}


def garch(rng):
    y, variance = rng.standard_normal(ROWS), 1.0
    for t in range(ROWS):
        y[t] *= np.sqrt(variance)
        variance = 0.1 + 0.15 * y[t] ** 2 + 0.75 * variance
    return {"endog": y, "arch": 1, "garch": 1}


def idle_driver(rng):
    return independent(rng) | {"exog_tvtp": rng.standard_normal(ROWS)}


def regimes(rng, gap=0.0, sd=1.0, df=None):
    second = chain(rng, [0.95, 0.85])
    return {"endog": independent(rng, df)["endog"] * sd**second - gap * second}


def driven_regimes(rng):
    z = rng.standard_normal(ROWS)
    stay = 1 / (1 + np.exp(-np.column_stack([2.5 + 1.5 * z, 1.5 - 1.5 * z])))
    return {"endog": rng.standard_normal(ROWS) - 1.5 * chain(rng, stay), "exog_tvtp": z}


def three_regimes(rng):
    return {"endog": regimes(rng, gap=3)["endog"] + 3 * chain(rng, [0.95, 0.85])}


class Design(NamedTuple):
    draw: object
    trials: int
    reps: int
    options: dict


VARIANCE, STUDENT, THREE = {"switching_variance": True}, {"distribution": "t"}, {"k_regimes": 3}
TRUE_NULLS = {
    "switching mean": Design(independent, 1000, 19, {}),
    "switching mean and variance": Design(independent, 2000, 1, VARIANCE),
    "a lag, a regressor and gaps": Design(with_lag_and_gaps, 1500, 1, {}),
    "two series": Design(two_series, 1500, 1, {}),
    "two regimes against three": Design(partial(regimes, gap=3), 1200, 1, THREE),
    "GARCH": Design(garch, 500, 1, {}),
    "Student errors": Design(partial(independent, df=5), 1000, 1, STUDENT),
    "moving transitions": Design(idle_driver, 1000, 1, {}),
}
FALSE_NULLS = {
    "means 1 sd apart": Design(partial(regimes, gap=1), 200, 2, {}),
    "means 1.5 sd apart": Design(partial(regimes, gap=1.5), 200, 2, {}),
    "means 2 sd apart": Design(partial(regimes, gap=2), 200, 2, {}),
    "sd 1.5 times as large": Design(partial(regimes, sd=1.5), 200, 2, VARIANCE),
    "sd 2 times as large": Design(partial(regimes, sd=2), 200, 2, VARIANCE),
    "a third regime": Design(three_regimes, 100, 2, THREE),
    "Student errors, means 2 apart": Design(partial(regimes, gap=2, df=5), 100, 2, STUDENT),
    "moving transitions, means 1.5 sd apart": Design(driven_regimes, 100, 2, {}),
    "fat tails taken as normal": Design(partial(independent, df=5), 200, 2, VARIANCE),
}


def rejections(name, design):
    """The percentage of trials that reject. Prints how many there were, and what they took."""
    rng, tests, start = np.random.default_rng(list(name.encode())), [], time.process_time()
    for _ in range(design.trials):
        try:
            model = DDMMarkovSwitchingVAR(**design.draw(rng), **design.options)
            unfitted = model.smooth(model.start_params)  # the test makes the default fit itself
            tests.append(unfitted.test_regimes(design.reps, rng, progress=False))
        except EstimationError:
            continue
    pvalues = np.array([test.pvalue for test in tests])
    if design.reps < 19:
        pooled = np.concatenate([test.simulated for test in tests])
        pvalues = np.array([1 + (pooled >= test.statistic).sum() for test in tests])
        pvalues = pvalues / (1 + len(pooled))
    seconds, redrawn = time.process_time() - start, sum(test.redrawn for test in tests)
    print(f"{name}: {len(tests)} of {design.trials} trials, {redrawn} redrawn, {seconds:.0f} s")
    return 100 * np.mean(pvalues <= 0.05)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for designs, target in (TRUE_NULLS, {"at_least": 3, "at_most": 7}), (FALSE_NULLS, {}):
        for name, design in designs.items():
            if any(word in name for word in sys.argv[1:] or [""]):
                report("  rejected, %", rejections(name, design), **target)
