"""How well the cost of equity predicts ten-year returns, and how steady and plausible it is."""

import warnings

import numpy as np
import pandas as pd
from scipy import optimize

import rrr_sm
from rrr_sm.discount import formulas
from tests.benchmarks.discount import firms
from tests.benchmarks.harness import data_path, monthly_log_returns, report


def past_returns(panel):
    """Each date's mean past log return per year, its standard error, and the mean past yield."""
    returns = panel.groupby("firm")["log_return"].expanding(8)
    columns = {
        "log_return": 4 * returns.mean(),
        "log_return_error": 4 * returns.std() / np.sqrt(returns.count()),
        "past_riskless": panel.groupby("firm")["riskless"].expanding().mean(),
    }
    return pd.DataFrame(columns).droplevel(0)


def monthly_betas(panel):
    """From the five years before each quarter, for the firms that have monthly returns."""
    from skfolio.datasets import load_sp500_index

    returns = monthly_log_returns()
    returns = returns[returns.columns.intersection(panel["firm"].unique())]
    market = rrr_sm.log_returns(load_sp500_index(), freq="M")
    quarters = panel["date"].dt.to_period("Q")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rrr_sm.DataWarning)
        betas = {
            quarter: rrr_sm.market_beta(returns[: (quarter - 1).asfreq("M")], market, years=5)
            for quarter in quarters[panel["date"] >= firms.FIRST].unique()
        }
    keys = pd.MultiIndex.from_arrays([quarters, panel["firm"]])
    return pd.Series(pd.concat(betas)["estimate"].reindex(keys).to_numpy())


def hindsight(panel, cases):
    """The rate that each price implies, given five more years of dividends and accounts.

    Those years' dividends are the ones that were paid. After them, each of the two models starts
    from the accounts of that time, with the yield of the price's date.
    """
    ahead = cases.groupby(panel["firm"]).shift(-20).assign(riskless=cases["riskless"])
    year = firms.rolling(panel.fillna({"dividend": 0}), "dividend", 4).sum().droplevel(0)
    paid = np.array([year.groupby(panel["firm"]).shift(-4 * t) for t in range(1, 6)])
    growth = cases["riskless"].to_numpy()
    payout = np.maximum(0.4, 1 - growth / 0.15)
    lasting = payout * ahead["earnings"].where(ahead["earnings"] > 0) * (1 + growth) ** 3
    rates = []
    for later in formulas.fading_forecast(ahead, 12).dividend, [lasting]:
        flows = np.vstack([paid, later]) / cases["price"].to_numpy()
        rates.append([_solve(each, g) for each, g in zip(flows.T.tolist(), growth, strict=True)])
    return pd.DataFrame(rates).mean()


def _solve(flows, growth):
    def excess(rate):
        value = flows[-1] / (rate - growth)
        for flow in flows[-2::-1]:
            value = (value + flow) / (1 + rate)
        return value - 1

    bracketed = excess(growth + 1e-9) > 0 > excess(1)
    return optimize.brentq(excess, growth + 1e-9, 1) if bracketed else np.nan


def describe(rates, panel, rows):
    change = (rates - rates.where(rows).groupby(panel["firm"]).shift(4)).abs()
    with_return = rows & panel["realised"].notna()
    by_year = pd.concat([rates, panel["realised"]], axis=1)[with_return].groupby(
        panel["date"].dt.to_period("Q")
    )
    ranks = by_year.apply(lambda pair: pair.corr("spearman").iat[0, 1] if len(pair) > 20 else None)
    return {
        "error": firms.error(rates, panel, rows),
        "within 4-16%": 100 * rates[rows].dropna().between(0.04, 0.16).mean(),
        "yearly change": 100 * change[rows].mean(),
        "rank correlation": ranks.astype(float).mean(),
    }


def compare(title, panel, betas, targets):
    cases, rows = firms.cases(panel), firms.scored(panel)
    past = past_returns(panel)
    figures = formulas.with_rates(cases.assign(**past), 12)
    forward = firms.forward(panel)
    methods = {
        "historical mean": np.expm1(past["log_return"]),
        "flat 9%": pd.Series(firms.FLAT, panel.index),
        "CAPM, beta 1": figures["capm"],
        "implied alone": figures["implied"],
        "forward": forward,
        "forward, with history": figures["estimate"],
    }
    table = pd.DataFrame({name: describe(r, panel, rows) for name, r in methods.items()}).T
    judged = rows & panel["realised"].notna()
    print(f"\n{title}: {rows.sum():,} rates; {judged.sum():,} have ten more years, ", end="")
    print(f"of {panel['firm'][judged].nunique()} firms\n{table.round(2)}")

    def bound(**target):
        return target if targets else {}

    own, errors = table.loc["forward"], table["error"]
    ratios = own["error"] / errors
    report("error over the historical mean's", ratios["historical mean"], **bound(at_most=0.6))
    report("error over the flat rate's", ratios["flat 9%"], **bound(at_most=1.03))
    report("the same, against the aim", ratios["flat 9%"], **bound(at_most=0.9))
    report("rates within 4-16%, %", own["within 4-16%"], **bound(at_least=99))
    report("mean yearly change, points", own["yearly change"], **bound(at_most=0.7))

    later = hindsight(panel, cases).where(rows)
    misses = {
        "90% band holds the hindsight rate, %": (forward, figures["forward_error"]),
        "the same if the accounts are hidden, %": (
            figures["capm"],
            (formulas.BAND + formulas.ASSUMED_GAP / 2) / formulas.BAND_QUANTILE,
        ),
    }
    for what, (rate, std_err) in misses.items():
        distance = ((later - rate).abs() / std_err).dropna()
        report(what, 100 * (distance <= 1.645).mean(), **bound(at_least=85))
    gap = (figures["implied"] - figures["capm"])[rows].dropna().abs()
    report("gaps to the CAPM below the assumed one, %", 100 * (gap < formulas.ASSUMED_GAP).mean())

    beta = betas.reindex(pd.MultiIndex.from_frame(panel[["firm", "date"]])).to_numpy()
    with_beta = formulas.forward_rates(cases.assign(beta=beta), 12)
    methods |= {
        f"{name}, monthly betas": pd.Series(with_beta[name]) for name in ("capm", "forward")
    }
    some = rows & ~np.isnan(beta)
    table = pd.DataFrame({name: describe(r, panel, some) for name, r in methods.items()}).T
    print(f"The {panel['firm'][some].nunique()} firms with monthly returns\n{table.round(2)}")


def every_firm_is_answered(panel):
    results = firms.results(panel)
    rates, reasons = results.required_return()["estimate"], results._cases
    implied = results.methods[["fading", "lasting"]]
    explained = (implied.notna().to_numpy() | (reasons[["no_fading", "no_lasting"]] != "")).all(
        axis=1
    )
    answered = explained & (rates.notna() | (reasons["no_rate"] != ""))
    report("firms with a rate or a reason, %", 100 * answered.mean(), at_least=100)
    report("firms with a rate", rates.count())
    report("of them, from the CAPM alone", implied.isna().all(axis=1).sum())


def market_rates():
    """Shiller's index each December: the lasting rate, with earnings a quarter late, and others."""
    table = firms.shiller()
    december = table.index.month == 12
    prices, earnings = table["SP500"][december], table["Earnings"].shift(3)[december]
    rates = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rrr_sm.DataWarning)  # the yields of 1979-84 are near 15%
        for date in prices["1910":"2021"].index:
            known = rrr_sm.cost_of_equity(
                prices[[date]], earnings=earnings[:date], riskless=firms.long_yield()
            )
            rates[date.year] = known.methods["lasting"].iloc[0]
    lasting = pd.Series(rates)
    monthly = np.log((table["SP500"] + table["Dividend"] / 12) / table["SP500"].shift())
    past, realised = (
        np.expm1(12 * mean)[december].set_axis(prices.index.year)
        for mean in (monthly.expanding().mean(), monthly.rolling(120).mean().shift(-120))
    )
    published = pd.read_csv(data_path("implied_premium.csv"), index_col="year").sum(axis=1) / 100
    rates = {"lasting": lasting, "past": past, "realised": realised, "published": published}
    return pd.DataFrame(rates).loc[lasting.index]


def market():
    lasting, past, realised, published = (rates for _, rates in market_rates().items())

    def distance(one, other):
        return 100 * np.sqrt(((one - other) ** 2).mean())

    print("\nShiller's index")
    report("lasting rate's distance from Damodaran's", distance(lasting, published), at_most=1.2)
    report("historical mean's", distance(past, published))
    capm = firms.long_yield().groupby(lambda date: date.year).last() + 0.05
    report("that of the yield plus 5 points", distance(capm, published))
    report("lasting rate less Damodaran's from 2011", 100 * (lasting - published).loc[2011:].mean())
    for name, rate in {"lasting rate": lasting, "historical mean": past, "flat 9%": 0.09}.items():
        report(f"ten-year error from 1910, {name}", distance(rate, realised))


if __name__ == "__main__":
    tidy, everyone = firms.tidy_firms(), firms.all_firms()
    betas = monthly_betas(everyone).set_axis(pd.MultiIndex.from_frame(everyone[["firm", "date"]]))
    compare("151 firms, quarterly statements", tidy, betas, targets=True)
    compare("151 firms, annual statements", firms.annual(tidy), betas, targets=False)
    compare("606 firms", everyone, betas, targets=False)
    every_firm_is_answered(everyone)
    market()
