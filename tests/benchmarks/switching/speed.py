"""The switching VAR's speed and memory, beside hmmlearn, statsmodels and arch.

Give the names of some of `PARTS` as arguments to run only those. Times are processor times.
"""

import logging
import sys
import time
import timeit
import warnings

import numpy as np
import pandas as pd
from arch import arch_model
from hmmlearn.hmm import GaussianHMM
from statsmodels.tsa.api import MarkovRegression
from statsmodels.tsa.regime_switching.tests.test_markov_regression import fedfunds, ogap
from threadpoolctl import threadpool_limits

import rrr_sm
from rrr_sm import DDMMarkovSwitchingVAR
from tests.benchmarks.harness import (
    data_path,
    in_new_process,
    monthly_log_returns,
    report,
)


def simulated(rows, n):
    rng = np.random.default_rng(0)
    regime = rng.integers(0, 3, rows).take(np.cumsum(rng.random(rows) < 0.1))
    return np.array([0.1, 0.02, -0.15])[regime, None] + rng.normal(0, 0.06, (rows, n))


def best_time(work, repeats=5):
    return min(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def compare(what, ours, peers, repeats, **target):
    """Take turns, so that a change in the machine's load falls on both sides.

    The median turn counts, because statsmodels' search is random and sometimes gives up early.
    """
    ours()
    turns = [(best_time(ours), [best_time(peer, 1) for peer in peers]) for _ in range(repeats)]
    mine, theirs = (np.median(times, axis=0) for times in zip(*turns, strict=True))
    print(f"{what}: {1e3 * mine:.1f} ms, peers {np.round(1e3 * theirs, 1)} ms")
    report("  times as fast", theirs.min() / mine, **target)


def default_fit(company, y):
    column = y.to_numpy()[:, None]

    def hmmlearn():
        fits = (
            GaussianHMM(
                3, "tied", n_iter=500, tol=1e-4, random_state=seed, implementation="scaling"
            )
            for seed in range(20)
        )
        return max(fit.fit(column).score(column) for fit in fits)

    def statsmodels():
        return MarkovRegression(column, 3).fit(search_reps=20)

    peers = [hmmlearn, statsmodels]
    compare(
        f"default fit, {company}", lambda: DDMMarkovSwitchingVAR(y, 3).fit(), peers, 3, at_least=100
    )


def em_steps(n, target):
    y = simulated(100_000, n)
    model = DDMMarkovSwitchingVAR(y, 3)
    means, transition = np.outer([0.08, 0, -0.1], np.ones(n)), 0.7 * np.eye(3) + 0.1
    start = model.make_params(means, 0.01 * np.eye(n), transition)

    def hmmlearn(steps=20):
        peer = GaussianHMM(
            3, "tied", n_iter=steps, tol=-np.inf, init_params="", implementation="scaling"
        )
        peer.n_features, peer.startprob_, peer.transmat_ = n, np.full(3, 1 / 3), transition
        peer.means_, peer.covars_ = means, 0.01 * np.eye(n)
        peer.fit(y)

    def ours(steps=20):
        model.fit(start, maxiter=steps, tol=0, search_reps=0)

    def further_steps(fit):
        return best_time(lambda: fit(40), 2) - best_time(fit, 2)

    compare(f"20 EM steps, 100,000 rows, {n} series", ours, [hmmlearn], 3, at_least=target)
    if n == 1:
        ratio = np.median([further_steps(hmmlearn) / further_steps(ours) for _ in range(7)])
        report("  steps 21 to 40, without either side's overhead", ratio, at_least=target)


def moving_transitions():
    y, z = np.array(fedfunds[4:]), np.column_stack([np.ones(len(ogap) - 4), ogap[4:]])

    def ours():
        DDMMarkovSwitchingVAR(y, exog_tvtp=z, initialization="steady-state").fit()

    def statsmodels():
        MarkovRegression(y, 2, exog_tvtp=z).fit(search_reps=20)

    compare("moving transitions, the federal funds rate", ours, [statsmodels], 3, at_least=20)


def garch(name, y, distribution):
    def ours():
        DDMMarkovSwitchingVAR(y, 1, arch=1, garch=1, distribution=distribution).fit()

    def peer():
        arch_model(y, dist=distribution).fit(disp="off")

    compare(f"GARCH(1,1), {distribution} errors, {name}", ours, [peer], 5, at_least=1)


def million_rows():
    seconds, megabytes = in_new_process(
        "import time, numpy as np, rrr_sm\n"
        "rng = np.random.default_rng(0)\n"
        "regime = rng.integers(0, 3, 10**6).take(np.cumsum(rng.random(10**6) < 0.1))\n"
        "y = np.array([0.1, 0.02, -0.15])[regime] + rng.normal(0, 0.06, 10**6)\n"
        "start = time.perf_counter()\n"
        "assert rrr_sm.DDMMarkovSwitchingVAR(y, 3).fit().mle_retvals['converged']\n"
        "print(time.perf_counter() - start)"
    )
    report("default fit of a million rows, seconds", float(seconds))
    report("  peak memory, MB", megabytes, at_most=1000)


def default_fits():
    for company, returns in rrr_sm.log_returns(rrr_sm.datasets.three_companies()).items():
        default_fit(company, returns)


def long_series():
    em_steps(1, 6)
    em_steps(5, 6)


def garch_fits():
    days = pd.read_csv(data_path("dem_gbp.csv"))["return_pct"]
    months = 100 * monthly_log_returns()["IBM"].reset_index(drop=True)
    for distribution in ("normal", "t"):
        garch("1,974 days", days, distribution)
        garch("404 months", months, distribution)


PARTS = [default_fits, long_series, moving_transitions, garch_fits, million_rows]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    with threadpool_limits(1):  # idle threads would count against the peers
        for part in PARTS:
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
