"""The switching VAR's speed and memory, beside hmmlearn, statsmodels and arch."""

import logging
import tempfile
import warnings

import numpy as np
import pandas as pd
from arch import arch_model
from hmmlearn.hmm import GaussianHMM
from statsmodels.tsa.api import MarkovRegression

import rrr_sm
from rrr_sm import DDMMarkovSwitchingVAR
from tests.benchmarks.harness import (
    best_time,
    data_path,
    in_new_process,
    monthly_log_returns,
    report,
)


def simulated(rows, n):
    rng = np.random.default_rng(0)
    regime = rng.integers(0, 3, rows).take(np.cumsum(rng.random(rows) < 0.1))
    return np.array([0.1, 0.02, -0.15])[regime, None] + rng.normal(0, 0.06, (rows, n))


def compare(what, ours, peers, repeats, **target):
    """Take turns, so that a change in the machine's load falls on both sides."""
    ours()
    turns = [(best_time(ours), [best_time(peer, 1) for peer in peers]) for _ in range(repeats)]
    mine, theirs = min(t[0] for t in turns), np.min([t[1] for t in turns], axis=0)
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
        f"default fit, {company}", lambda: DDMMarkovSwitchingVAR(y, 3).fit(), peers, 3, at_least=25
    )


def em_steps(n, target):
    y, steps = simulated(100_000, n), 20
    model = DDMMarkovSwitchingVAR(y, 3)
    means, transition = np.outer([0.08, 0, -0.1], np.ones(n)), 0.7 * np.eye(3) + 0.1
    start = model.make_params(means, 0.01 * np.eye(n), transition)

    def hmmlearn():
        peer = GaussianHMM(
            3, "tied", n_iter=steps, tol=-np.inf, init_params="", implementation="scaling"
        )
        peer.n_features, peer.startprob_, peer.transmat_ = n, np.full(3, 1 / 3), transition
        peer.means_, peer.covars_ = means, 0.01 * np.eye(n)
        peer.fit(y)

    def ours():
        model.fit(start, maxiter=steps, tol=0, search_reps=0)

    compare(f"{steps} EM steps, 100,000 rows, {n} series", ours, [hmmlearn], 3, at_least=target)


def garch(name, y):
    def ours():
        DDMMarkovSwitchingVAR(y, 1, arch=1, garch=1).fit()

    compare(f"GARCH(1,1), {name}", ours, [lambda: arch_model(y).fit(disp="off")], 15, at_least=1)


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


def compilation():
    code = (
        "import os, time, rrr_sm\n"
        "print(sum(len(files) for _, _, files in os.walk(os.environ['NUMBA_CACHE_DIR'])))\n"
        "prices, start = rrr_sm.datasets.three_companies()['PEP'], time.perf_counter()\n"
        "rrr_sm.DDMMarkovSwitchingVAR.from_prices(prices, k_regimes=3).fit().summary()\n"
        "print(time.perf_counter() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        first, later = (in_new_process(code, NUMBA_CACHE_DIR=cache)[0].split() for _ in range(2))
    report("files compiled by the import", int(first[0]), at_most=0)
    report("first fit and summary, seconds", float(first[1]), at_most=20)
    report("the same in a later process", float(later[1]))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    for company, returns in rrr_sm.log_returns(rrr_sm.datasets.three_companies()).items():
        default_fit(company, returns)
    em_steps(1, 4)
    em_steps(5, 2)
    million_rows()
    compilation()
    garch("1,974 days", pd.read_csv(data_path("dem_gbp.csv"))["return_pct"])
    garch("404 months", 100 * monthly_log_returns()["IBM"].reset_index(drop=True))
