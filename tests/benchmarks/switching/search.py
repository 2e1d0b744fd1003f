"""How often the default search reaches the best of 2,000 starts that are all run to the end."""

import warnings

import numpy as np

from rrr_sm import DDMMarkovSwitchingVAR, fit_each
from rrr_sm.switching.fitting.em import Climber
from rrr_sm.switching.fitting.starts import random_starts
from tests.benchmarks.harness import monthly_log_returns, report


def shortfall(y, k):
    model, rng = DDMMarkovSwitchingVAR(y, k), np.random.default_rng(1)
    problem = model._problem
    starts = random_starts(problem, 2000, rng)
    # Half come from another recipe, so that a blind spot of the default's would show.
    starts[:1000, :, 0] = rng.choice(problem.data[-1], (1000, k))
    starts[:1000, :, 2:-1] = rng.dirichlet(np.ones(k), (1000, k))
    best = Climber(problem).climb(starts, 1000, 1e-6).llf.max() + problem.llf_shift
    return best - model.fit().llf


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    monthly = monthly_log_returns()
    quarterly = monthly.groupby(monthly.index.asfreq("Q")).sum(min_count=3)
    for k in (2, 3):
        universe = fit_each(quarterly, lambda y, k=k: shortfall(y, k))
        gaps = np.array(list(universe.results.values()))
        print(f"{k} regimes: {len(gaps)} stocks; too short to fit: {list(universe.errors)}")
        report("  share within 0.01 of the best", np.mean(gaps < 0.01), at_least=0.95)
