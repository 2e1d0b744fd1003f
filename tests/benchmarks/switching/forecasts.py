"""One-step forecasts of 125 stocks after 2009, from parameters fitted up to 2009."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

from rrr_sm import DDMMarkovSwitchingVAR, fit_each
from tests.benchmarks.harness import monthly_log_returns, report

MODELS = {
    "one regime": {"k_regimes": 1},
    "two regimes, switching variance": {"switching_variance": True},
    "two regimes, common variance": {},
    "one regime, GARCH(1,1)": {"k_regimes": 1, "arch": 1, "garch": 1},
}


def score(y, options):
    """The mean log density of the later months, and the share below the 5% quantile."""
    later = y["2010":]
    results = DDMMarkovSwitchingVAR(y[:"2009"], **options).fit().append(later)
    below = results._standardized.iloc[-len(later) :, 0] < stats.norm.ppf(0.05)
    return results.llf_obs[later.index].mean(), below.mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stocks, baseline = monthly_log_returns().iloc[:, :125], None
    for name, options in MODELS.items():
        universe = fit_each(stocks, lambda y, options=options: score(y, options))
        scores = pd.DataFrame(universe.results, ["log", "below"]).T.reindex(stocks.columns)
        baseline = scores["log"] if baseline is None else baseline
        print(f"{name}: {len(universe.errors)} fits failed, which count as no better")
        target = {"at_least": 0.85} if "switching" in name else {}
        report(
            "  share of stocks better than one regime", np.mean(scores["log"] > baseline), **target
        )
        report("  mean log score", scores["log"].mean())
        report("  share of returns below the 5% quantile", scores["below"].mean())
