"""fit_each on a whole market, beside a loop over statsmodels."""

import contextlib
import warnings
from functools import partial

import numpy as np
from statsmodels.tsa.api import MarkovRegression

from rrr_sm import DDMMarkovSwitchingVAR, fit_each
from tests.benchmarks.harness import best_time, in_new_process, monthly_log_returns, report

SIMULATED = """
import time, numpy as np, pandas as pd, rrr_sm
rng, shape = np.random.default_rng(0), (400, {companies})
volatile = np.cumsum(rng.random(shape) < 0.05, axis=0) % 2
data = pd.DataFrame(rng.normal(0.01, 0.05 + 0.07 * volatile))
def fit(y):
    return rrr_sm.DDMMarkovSwitchingVAR(y, switching_variance=True).fit()
fit(data[0])
start = time.perf_counter()
assert len(rrr_sm.fit_each(data, fit, n_jobs=1).results) == {companies}
print(time.perf_counter() - start)
"""
FIRST_CALL = """
import multiprocessing, time, pandas as pd, rrr_sm
from tests.benchmarks.market import fit, monthly_log_returns
stocks = pd.concat([monthly_log_returns()] * {copies}, axis=1, ignore_index=True)
start = time.perf_counter()
rrr_sm.fit_each(stocks, fit, {options})
print(time.perf_counter() - start, len(multiprocessing.active_children()))
"""


def first_calls(copies, turns):
    """Report a new process's first call, by default and on one core."""
    programs = [FIRST_CALL.format(copies=copies, options=text) for text in ("", "n_jobs=1")]
    runs = np.array([[in_new_process(code)[0].split() for code in programs] for _ in range(turns)])
    (default, alone), workers = np.median(runs[..., 0].astype(float), axis=0), runs[:, 0, 1]
    print(f"first call on {150 * copies:,}: default {default:.2f} s, one core {alone:.2f} s")
    print(f"  workers that the default started: {', '.join(workers)}")
    return default / alone


def fit(y):
    return DDMMarkovSwitchingVAR(y, switching_variance=True).fit()


def statsmodels_loop(stocks):
    for _, y in stocks.items():
        with contextlib.suppress(np.linalg.LinAlgError, RuntimeError):  # it fails on a few
            MarkovRegression(y.dropna().to_numpy(), 2, switching_variance=True).fit(search_reps=20)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stocks = monthly_log_returns()
    print(fit_each(stocks, fit, n_jobs=1))
    first = best_time(lambda: fit_each(stocks, fit, n_jobs=2), 1)
    turns = [
        [best_time(partial(fit_each, stocks, fit, n_jobs=n), 1) for n in (1, 2)] for _ in range(9)
    ]
    one, two = np.median(turns, axis=0)
    peer = best_time(lambda: statsmodels_loop(stocks), 1)
    print(f"seconds: statsmodels {peer:.1f}, one core {one:.2f}, two {two:.2f}")
    report("fit_each, times as fast as statsmodels", peer / two, at_least=20)
    report("  on one core", peer / one)
    report("two cores, times as fast as one", one / two, at_least=1.6)
    report("  on the first call with n_jobs=2", one / first)
    for copies, repeats, most in (1, 5, 1.05), (15, 1, 1):
        ratio = first_calls(copies, repeats)
        report("  the default, times as long as one core", ratio, at_most=most)
    small, large = (in_new_process(SIMULATED.format(companies=n)) for n in (500, 5000))
    report("5,000 companies on one core, seconds", float(large[0]))
    report("  times the time of 500", float(large[0]) / float(small[0]), at_most=12)
    report("  peak memory, MB", large[1], at_most=2000)
