"""How well the historical mean, a CAPM rate and blended rates predict the next ten years."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

from rrr_sm import ConjugateBVAR, MinnesotaPrior
from tests.benchmarks.harness import monthly_log_returns, report

BELIEF = 0.09
#: Round figures for the whole span. A beta of one then gives the same 9% as the common belief.
RISK_FREE, PREMIUM = 0.04, 0.05


def capm(history):
    """Betas against the equally weighted portfolio of the same stocks."""
    simple = np.expm1(history)
    market = simple.mean(axis=1)
    return RISK_FREE + PREMIUM * simple.apply(market.cov) / market.var()


def blended(history, belief, order):
    prior = MinnesotaPrior(expected_return=belief)
    return ConjugateBVAR(history, order, prior=prior).fit().required_return("log")["estimate"]


def errors(returns, year):
    """Each method's RMSE over the stocks, in log return per year."""
    history, later = returns.loc[: f"{year}-12"], returns.loc[f"{year + 1}-01" : f"{year + 10}-12"]
    rates = capm(history)
    estimates = {
        "historical mean": 12 * history.mean(),
        "9% for all": pd.Series(np.log1p(BELIEF), history.columns),
        "CAPM": np.log1p(rates),
        "blend with 9%, no lags": blended(history, BELIEF, 0),
        "blend with 9%, one lag": blended(history, BELIEF, 1),
        "blend with CAPM, no lags": blended(history, rates, 0),
    }
    return pd.DataFrame(estimates).sub(12 * later.mean(), axis=0).pow(2).mean() ** 0.5


def compare_tightness(returns):
    """All stocks on 120 months, where the joint marginal likelihood fits noise."""
    history, later = returns.loc[:"1999-12"], returns.loc["2000-01":"2004-12"]
    hyperprior = stats.gamma(1.6404, scale=0.3123)  # mode 0.2, standard deviation 0.4

    def fit(tightness):
        return ConjugateBVAR(history, prior=MinnesotaPrior(tightness)).fit()

    def loss(tightness):
        return -fit(tightness).log_marginal_likelihood - hyperprior.logpdf(tightness)

    joint = optimize.minimize_scalar(loss, bounds=(1e-3, 5), method="bounded").x
    for name, result in {"the default": fit(None), "the joint mode": fit(joint)}.items():
        misses = result.append(later).resid.loc[later.index]
        ratios = (misses.pow(2).sum() / (later - history.mean()).pow(2).sum()) ** 0.5
        report(f"tightness by {name}", result.prior.tightness)
        report("  one-step RMSE in 2000-04, as a ratio to the historical mean's", ratios.mean())


def main():
    returns = monthly_log_returns().iloc[:, :125]
    table = pd.DataFrame({year: errors(returns, year) for year in (1999, 2009)})
    ratios = (table / table.loc["historical mean"]).mean(axis=1)
    print("RMSE in points a year, by the last year fitted, and its mean ratio to the history's")
    print((100 * table).assign(ratio=ratios).round(3))
    for method in ("blend with 9%, no lags", "blend with 9%, one lag"):
        report(method, ratios[method], at_most=0.85)
    compare_tightness(returns)


if __name__ == "__main__":
    main()
