"""How well the private-company models find the hidden prices of 151 listed firms."""

import numpy as np
import pandas as pd

import rrr_sm
from rrr_sm.core.errors import collect_warnings
from tests.benchmarks.harness import report
from tests.benchmarks.private.firms import (
    DESIGNS,
    firms,
    mean_return,
    model,
    score,
    statements,
    straight_lines,
    straight_lines_rate,
)

COVERAGE = {"quarterly": {"at_least": 0.85, "at_most": 0.95}, "annual": {"at_least": 0.83}}


def scores(design, with_benchmark, **options):
    return pd.DataFrame([score(f, design, with_benchmark, **options) for f in firms().values()])


def state_space(design):
    lines = {
        peers: pd.Series([straight_lines(firm, design, peers) for firm in firms().values()])
        for peers in (False, True)
    }
    print(f"\n{design}")
    report("straight lines: median error", lines[False].median())
    report("straight lines on the ratio to peers: median error", lines[True].median())
    for peers, name in ((False, "defaults"), (True, "with the benchmark")):
        own = scores(design, peers)
        error, goal = own["error"].median(), 0.85 if peers and design == "quarterly" else 1
        report(f"{name}: median error", error)
        report("  over straight lines", error / lines[False].median(), at_most=goal)
        if peers:
            report("  over those on the ratio to peers", error / lines[True].median(), at_most=1)
        report(
            "  share of firms where it beats the like lines", (own["error"] < lines[peers]).mean()
        )
        report("  90% band covers", own["covered"].mean(), **COVERAGE.get(design, {}))
        report("  required return: median miss per year", own["rate_error"].median())
        misses = [straight_lines_rate(firm, design, peers) for firm in firms().values()]
        report("    that of the mean return on the like lines", np.median(misses))
        report("  required return: 90% interval holds", own["rate_covered"].mean(), at_least=0.85)


def next_ten_years():
    """The required return from the first 41 quarters, against the mean return after them."""
    misses = []
    for rows in (statements(firm, "quarterly") for firm in firms().values()):
        early, late = rows.iloc[:41], rows.iloc[40:]
        rates = [model(early, peers).fit().required_return("log").iloc[0, 0] for peers in (0, 1)]
        rates.append(mean_return(early, early["price"]))
        misses.append(np.array(rates) - mean_return(late, late["price"]))
    print("\nThe next ten years' mean log return, RMSE per year")
    names = ("defaults", "with the benchmark", "the past mean, from the true prices")
    for name, error in zip(names, np.sqrt(np.mean(np.square(misses), axis=0)), strict=True):
        report(name, error)


def constant_ratio():
    """Against each payer's median ratio and mean simple return."""
    rows = []
    for firm in (firm for firm in firms().values() if firm["dividend"].gt(0).any()):
        true, accounts = firm["ratio"].median(), (firm["book_value"], firm["dividend"])
        realised = ((firm["price"] + firm["dividend"]) / firm["price"].shift() - 1).mean()
        for name, built in {
            "ratio estimated": rrr_sm.PrivateCompanyMarkovSwitching(*accounts),
            "ratio given": rrr_sm.PrivateCompanyMarkovSwitching(*accounts, price_to_book=true),
            "Bayesian": rrr_sm.PrivateCompanyBVAR(*accounts),
        }.items():
            result = built.fit()
            r, rate = result.book_to_price.iloc[0], result.required_return("arithmetic", False)
            rows.append(
                {
                    "model": name,
                    "negative": r["estimate"] <= 0,
                    "interval reaches 0": r["lower"] <= 0,
                    "within a factor of 2": 0.5 < r["estimate"] * true < 2,
                    "rate miss": 4 * abs(rate["estimate"].item() - realised),
                }
            )
    table = pd.DataFrame(rows).groupby("model", sort=False)
    print(f"\nA constant ratio, {len(rows) // 3} payers: shares, and the median miss per year")
    print(table.mean().assign(**{"rate miss": table["rate miss"].median()}).round(3).to_string())


def main():
    for design in DESIGNS:
        state_space(design)
    next_ten_years()
    with collect_warnings(), np.errstate(all="ignore"):  # these models warn, and rightly
        own = scores("quarterly", False, dynamics="estimate")
        print('\ndynamics="estimate", quarterly')
        report("median error", own["error"].median())
        report("90% band covers", own["covered"].mean())
        report("required return: 90% interval holds", own["rate_covered"].mean())
        constant_ratio()


if __name__ == "__main__":
    main()
