"""Real series through every model: fit, rate, summary, forecast, save and load.

A run is sound if it ends in finite figures, or in an error or a warning of this package. Anything
else is a fault. Read the listed messages and extreme rates too: a sound run may still mislead.
`--every 10` takes each tenth series, and `--only firms` the groups or models with that word.
"""

import argparse
import re
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from skfolio.datasets import load_sp500_dataset, load_sp500_index
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import rrr_sm
from tests.benchmarks.harness import data_path, monthly_log_returns, report

OUR_WARNINGS = rrr_sm.DataWarning, rrr_sm.IdentificationWarning, ConvergenceWarning
Switching, BVAR = rrr_sm.DDMMarkovSwitchingVAR, rrr_sm.ConjugateBVAR
LISTED = {
    "1 regime": partial(Switching, k_regimes=1),
    "2 regimes": Switching,
    "3 regimes": partial(Switching, k_regimes=3),
    "2 variances, lag": partial(Switching, order=1, switching_variance=True),
    "GARCH": partial(Switching, k_regimes=1, arch=1, garch=1),
    "Student": partial(Switching, k_regimes=1, distribution="t"),
    "BVAR": BVAR,
}
#: Slower options, which each fifth series gets.
SLOWER = {
    "steady state": partial(Switching, switching_variance=True, initialization="steady-state"),
    "2 regimes, Student": partial(Switching, switching_variance=True, distribution="t"),
    "GARCH, Student": partial(Switching, k_regimes=1, arch=1, garch=1, distribution="t"),
    "2 regimes, GARCH": partial(Switching, switching_variance=True, arch=1, garch=1),
    "BVAR, 4 lags, trend": partial(BVAR, order=4, trend="ct"),
}
#: What a model's forecast needs to be told.
AHEAD = {"moving transitions": {"exog_tvtp": [0.01] * 4}}


def fitted(model, *data, **options):
    return model(*data, **options).fit()


def from_prices(model, prices, freq, **options):
    with warnings.catch_warnings():
        # These prices are adjusted. A warning of a crash would hide a model's silence.
        warnings.filterwarnings("ignore", ".*as it would at a split")
        returns = rrr_sm.log_returns(prices, freq=freq)
    return fitted(model, returns, **options)


def with_history(prices, fit):
    return rrr_sm.cost_of_equity(prices, riskless=0.04, history=fit(), past_riskless=0.045)


def listed_options(position):
    return (LISTED if position % 5 else LISTED | SLOWER).items()


def price_runs(every):
    prices, market = load_sp500_dataset(), load_sp500_index()["SP500"]
    for freq in (None, "W", "M", "Q", "Y"):
        group = f"prices, {freq or 'D'}"
        index = rrr_sm.log_returns(market, freq=freq)
        with_market = {
            "2 regimes, market": {"economic": index},
            "moving transitions": {"exog_tvtp": index.shift().abs(), "switching_variance": True},
        }
        for position, name in enumerate(prices.columns[::every]):
            for label, model in listed_options(position):
                yield group, label, name, partial(from_prices, model, prices[name], freq)
            for label, options in with_market.items() if position % 5 == 0 else ():
                fit = partial(from_prices, Switching, prices[name], freq, **options)
                yield group, label, name, fit
            history = partial(from_prices, LISTED["1 regime"], prices[name], freq)
            yield group, "cost of equity", name, partial(with_history, prices[name], history)
        yield group, "BVAR", "all", partial(from_prices, BVAR, prices, freq)


def monthly_runs(every):
    returns = monthly_log_returns()
    for position, name in enumerate(returns.columns[::every]):
        for label, model in listed_options(position):
            yield "monthly returns", label, name, partial(fitted, model, returns[name])


def by_firm(file, every):
    table = pd.read_csv(data_path(file), index_col="date", parse_dates=True)
    return list(table.groupby("firm"))[::every]


def firm_runs(every):
    peers = pd.read_csv(data_path("peer_price_to_book.csv"), index_col=0)["price_to_book"]
    space, regimes = rrr_sm.PrivateCompanyStateSpace, rrr_sm.PrivateCompanyMarkovSwitching
    for position, (name, firm) in enumerate(by_firm("firms_quarterly.csv", every)):
        ratio = firm["price"] / firm["book_value"]
        models = {
            "state space": space,
            "state space, anchors": partial(space, price_to_book=ratio[::20], benchmark=peers),
            "constant ratio": regimes,
            "2 regimes, known ratio": partial(regimes, k_regimes=2, price_to_book=ratio.median()),
            "private BVAR": rrr_sm.PrivateCompanyBVAR,
        }
        if position % 5 == 0:
            models["state space, estimated"] = partial(space, dynamics="estimate")
            models["state space, level"] = partial(space, form="level", dynamics="estimate")
        for label, model in models.items():
            yield "firms", label, name, partial(fitted, model, firm["book_value"], firm["dividend"])


def account_runs(every):
    sectors = pd.read_csv(data_path("sector_multiples.csv"), index_col=["sector", "quarter"])
    for name, firm in by_firm("accounts_quarterly.csv.gz", every):
        book, earnings, paid = firm["book_value"], firm["earnings"], firm["dividend"]
        cost = partial(rrr_sm.cost_of_equity, riskless=0.04, book_values=book, earnings=earnings)
        yield "accounts", "cost of equity", name, partial(cost, firm["price"], paid)
        value = partial(rrr_sm.PrivateCompanyValuation, book, earnings, firm["revenue"])
        multiples = sectors.loc[firm["sector"].iloc[0]]
        yield "accounts", "valuation", name, partial(fitted, value, multiples=multiples)
        known = {"dividends": paid, "known_values": firm["price"].dropna()[::20]}
        yield "accounts", "valuation, known values", name, partial(fitted, value, **known)


def figures(results, ahead):
    """The rate to look at, if there is one, and every table that must be finite."""
    results.summary().as_text()
    if not hasattr(results, "required_return"):
        return np.nan, [results.value()[-1:]]
    if not hasattr(results, "forecast"):
        rates = results.required_return()
        return rates["estimate"].iloc[0], [rates]
    tables = [results.required_return(kind) for kind in ("arithmetic", "geometric")]
    tables.append(results.get_forecast(4, **ahead).summary_frame())
    if hasattr(results, "value"):
        tables.append(results.value()[["estimate"]])
    return max(tables[0]["estimate"], key=abs), tables


def run(fit, ahead, path):
    """The outcome, the rate, and what the user was told or what went wrong."""
    rate, refusal, fault = np.nan, None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            results = fit()
            results.save(path)
            rate, tables = figures(results, ahead)
            finite = all(np.isfinite(table.to_numpy(float)).all() for table in tables)
            if not (finite or caught):
                fault = "a figure is not finite, and nothing was said"
            for table, again in zip(tables, figures(rrr_sm.load(path), ahead)[1], strict=True):
                pd.testing.assert_frame_equal(table, again, rtol=1e-6, check_freq=False)
        except (rrr_sm.InputError, rrr_sm.EstimationError) as error:
            refusal = str(error)
        except Exception as error:
            fault = f"{type(error).__name__}: {error}"
    foreign = [w for w in caught if not issubclass(w.category, OUR_WARNINGS)]
    if fault or foreign:
        return "fault", rate, [fault or f"{foreign[0].category.__name__}: {foreign[0].message}"]
    if refusal:
        return "refused", rate, [refusal]
    return "warned" if caught else "finite", rate, list({str(w.message): 0 for w in caught})


def show(runs):
    print(pd.crosstab(runs["group"], runs["outcome"], margins=True).to_string(), end="\n\n")
    told = runs.explode("said").dropna(subset="said")
    told["kind"] = [re.sub(r"-?\d[\d,.e+-]*|\b[A-Z][A-Z.]*\b", "_", s)[:60] for s in told["said"]]
    for (outcome, _), same in told.groupby(["outcome", "kind"]):
        first = same.iloc[0]
        print(f"{len(same)} {outcome}, as {first.group}, {first.model}, {first.series}:")
        print(f"    {first.said}")
    for outcome in ("finite", "warned"):
        rates = runs[runs["outcome"] == outcome].dropna(subset="rate").sort_values("rate")
        ends = pd.concat([rates[:8], rates[-8:]])[["group", "model", "series", "rate"]]
        print(f"\nThe most extreme arithmetic rates, {outcome}:\n{ends.to_string(index=False)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--only", default="")
    parser.add_argument("--csv", help="a file for the table of all runs")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for source in (price_runs, monthly_runs, firm_runs, account_runs):
            for group, model, series, fit in source(options.every):
                if re.search(options.only, f"{group} {model}"):
                    start = time.process_time()
                    outcome = run(fit, AHEAD.get(model, {}), Path(folder) / "results.rrr")
                    rows.append([group, model, series, *outcome, time.process_time() - start])
    columns = ["group", "model", "series", "outcome", "rate", "said", "seconds"]
    runs = pd.DataFrame(rows, columns=columns)
    if options.csv:
        runs.to_csv(options.csv, index=False)
    show(runs)
    report("processor seconds", runs["seconds"].sum())
    report("faults", (runs["outcome"] == "fault").sum(), at_most=0)


if __name__ == "__main__":
    main()
