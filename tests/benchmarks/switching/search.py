"""How often the default search reaches the best of 2,000 starts that are all run to the end.

With the argument `new`, only Student errors and moving transitions are measured.
"""

import sys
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


def shortfalls(y, plain, added):
    """Below a long search; below the smaller model; and whether the best logits are finite."""
    model = DDMMarkovSwitchingVAR(y, **plain, **added)
    ours, smaller = model.fit(), DDMMarkovSwitchingVAR(y, **plain).fit()
    best = max(ours, model.fit(search_reps=1000, rng=1), key=lambda fit: fit.llf)
    return best.llf - ours.llf, smaller.llf - ours.llf, not best._unbounded.any()


def new_models(quarterly):
    stocks, market = quarterly.iloc[1:, :40], quarterly.mean(axis=1).shift()
    for plain in ({}, {"switching_variance": True}):
        for added in ({"distribution": "t"}, {"exog_tvtp": market}):
            gaps = np.array([shortfalls(y, plain, added) for _, y in stocks.items()])
            print(f"2 regimes, {[*plain, *added]}, {len(gaps)} stocks")
            report("  share within 0.01 of a search of 1,000 starts", np.mean(gaps[:, 0] < 0.01))
            finite = gaps[gaps[:, 2] == 1]
            report(
                f"  the same for the {len(finite)} with a finite best", np.mean(finite[:, 0] < 0.01)
            )
            report("  share not 0.05 below the smaller model", np.mean(gaps[:, 1] < 0.05))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    monthly = monthly_log_returns()
    quarterly = monthly.groupby(monthly.index.asfreq("Q")).sum(min_count=3)
    new_models(quarterly)
    for k in () if "new" in sys.argv else (2, 3):
        universe = fit_each(quarterly, lambda y, k=k: shortfall(y, k))
        gaps = np.array(list(universe.results.values()))
        print(f"{k} regimes: {len(gaps)} stocks; too short to fit: {list(universe.errors)}")
        report("  share within 0.01 of the best", np.mean(gaps < 0.01), at_least=0.95)
