"""One-step forecasts of 125 stocks after 2009, from parameters fitted up to 2009."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

from rrr_sm import DDMMarkovSwitchingVAR, fit_each
from tests.benchmarks.harness import monthly_log_returns, report

MODELS = {
    "one regime": {"k_regimes": 1},
    "two regimes, common variance": {},
    "two regimes, switching variance": {"switching_variance": True},
    "one regime, GARCH(1,1)": {"k_regimes": 1, "arch": 1, "garch": 1},
}


def score(y, options):
    """How the later months are forecast, and how far the rate is from the sample's own mean."""
    early, later = y[:"2009"], y["2010":]
    fitted = DDMMarkovSwitchingVAR(early, **options).fit(cov_type="none")
    results = fitted.append(later, exog_tvtp=options.get("exog_tvtp"))
    scores = results._standardized.iloc[-len(later) :, 0]
    return {
        "log": results.llf_obs[later.index].mean(),
        "below": np.mean(scores < stats.norm.ppf(0.05)),
        "far below": np.mean(scores < stats.norm.ppf(0.01)),
        "gap": 100 * (fitted.required_return("log")["estimate"].item() - 12 * early.mean()),
    }


def scores_of(name, stocks, options):
    universe = fit_each(stocks, lambda y: score(y, options), n_jobs=1)
    scores = pd.DataFrame(universe.results).T.reindex(stocks.columns)
    print(f"{name}: {len(universe.errors)} fits failed, which count as no better")
    report("  mean log score", scores["log"].mean())
    report("  share of returns below the 5% quantile", scores["below"].mean())
    report("  share of returns below the 1% quantile", scores["far below"].mean())
    report("  log rate less the sample's mean, points a year, median", scores["gap"].median())
    report("  the same, 90th percentile of its size", scores["gap"].abs().quantile(0.9))
    return scores["log"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stocks, normal = monthly_log_returns().iloc[:, :125], {}
    for name, options in MODELS.items():
        normal[name] = scores_of(name, stocks, options)
        target = {"at_least": 0.85} if "switching" in name else {}
        better = np.mean(normal[name] > normal["one regime"])
        report("  share of stocks better than one normal regime", better, **target)
        student = scores_of(f"{name}, Student", stocks, options | {"distribution": "t"})
        better = np.mean(student > normal["one regime"])
        report("  share of stocks better than one normal regime", better)
        report("  share of stocks better than with normal errors", np.mean(student > normal[name]))
        report("  gain over normal errors", (student - normal[name]).mean(), at_least=0)
    name = "two regimes, switching variance"
    options = MODELS[name] | {"exog_tvtp": stocks.mean(axis=1).shift().rename("market")}
    moving = scores_of(f"{name}, moved by last month's market return", stocks, options)
    report("  share of stocks better than with fixed transitions", np.mean(moving > normal[name]))
