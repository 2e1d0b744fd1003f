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
    report("  on the first call", one / first)
    small, large = (in_new_process(SIMULATED.format(companies=n)) for n in (500, 5000))
    report("5,000 companies on one core, seconds", float(large[0]))
    report("  times the time of 500", float(large[0]) / float(small[0]), at_most=12)
    report("  peak memory, MB", large[1], at_most=2000)
