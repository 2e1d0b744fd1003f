"""Compiling and Gaussian fits, beside release 0.1.0, whose folder is the argument.

`git worktree add <folder> a110b4b` makes that folder. Times are processor times.
"""

import json
import sys
import tempfile
from pathlib import Path

import pandas as pd

import rrr_sm
from tests.benchmarks.harness import in_new_process, report

WORK = """
import json, sys, time, timeit, warnings
sys.path.insert(0, {folder!r})
import numpy as np, rrr_sm
from rrr_sm import DDMMarkovSwitchingVAR as Model
warnings.simplefilter("ignore")
returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
Model(returns["PEP"], 3).fit().summary()
times = dict(start=time.process_time())
long = Model(np.random.default_rng(0).standard_t(5, 100_000), 3)
fits = dict(
    three_regimes=lambda: [Model(y, 3).fit() for _, y in returns.items()],
    three_series=lambda: Model(returns, 2, 1, switching_variance=True).fit(),
    one_regime=lambda: Model(returns["PEP"], 1).fit().required_return(),
    long_series=lambda: long.fit(maxiter=10, tol=0, search_reps=0),
    garch=lambda: Model(returns["JPM"], 1, arch=1, garch=1).fit(),
)
for name, fit in fits.items() if {timed} else ():
    times[name] = min(timeit.repeat(fit, timer=time.process_time, repeat=8, number=1))
print(json.dumps(times))
"""


def run(folder, cache, timed):
    code = WORK.format(folder=str(folder), timed=timed)
    return json.loads(in_new_process(code, NUMBA_CACHE_DIR=cache)[0])


if __name__ == "__main__":
    if len(sys.argv) < 2:
        print("skipped: give the folder of the release as the argument")
        raise SystemExit(0)
    folders = {"now": Path(rrr_sm.__file__).parents[1], "release": sys.argv[1]}
    rounds = []
    for _ in range(2):
        with tempfile.TemporaryDirectory() as cache:
            first = {side: run(folder, cache, False)["start"] for side, folder in folders.items()}
            later = pd.DataFrame({side: run(f, cache, True) for side, f in folders.items()})
        later.loc["first_start"] = first
        rounds.append(later)
    best = pd.concat(rounds).groupby(level=0, sort=False).min()
    print(best.to_string())
    compiling = best.loc["first_start"] - best.loc["start"]
    report("compiling, against the release", compiling["now"] / compiling["release"], at_most=0.5)
    for name, row in best.drop(["start", "first_start"]).iterrows():
        report(f"{name}, against the release", row["now"] / row["release"], at_most=1.1)
