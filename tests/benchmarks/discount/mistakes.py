"""How often a user's mistake gets a warning, and how often real statements get one without it."""

import numpy as np
import pandas as pd

from tests.benchmarks.discount import firms

YEARS = range(2003, 2018, 2)
ACCOUNTS = ["book_value", "earnings", "dividend"]
UNITS = "accounts too large|accounts too small|very low price"
SPLIT = f"possible split|{UNITS}"


def scaled(columns, factor, years_ago=None):
    """The mistake of multiplying `columns`: always, or only until so many years before the end."""

    def mistake(panel):
        end = panel["date"].max()
        wrong = panel["date"] <= end - pd.DateOffset(years=years_ago or 0)
        return panel.assign(**panel[columns].mul(np.where(wrong, factor, 1), axis=0))

    return mistake


MISTAKES = {
    "none: a warning of units": (scaled([], 1), "accounts too"),
    "none: a warning of a very low price": (scaled([], 1), "very low price"),
    "none: a warning of a split": (scaled([], 1), "possible split"),
    "totals beside a price per share": (
        lambda panel: panel.assign(**panel[ACCOUNTS].mul(panel["shares"], axis=0)),
        UNITS,
    ),
    "price in pence, accounts in pounds": (scaled(["price"], 100), UNITS),
    "accounts in pence, price in pounds": (scaled(ACCOUNTS, 100), UNITS),
    "split of 3 for 2, two years ago": (scaled(ACCOUNTS, 1.5, 2), SPLIT),
    "split of 2 for 1, two years ago": (scaled(ACCOUNTS, 2, 2), SPLIT),
    "the same, with adjusted dividends": (scaled(ACCOUNTS[:2], 2, 2), SPLIT),
    "split of 4 for 1, two years ago": (scaled(ACCOUNTS, 4, 2), SPLIT),
    "split of 1 for 10, two years ago": (scaled(ACCOUNTS, 0.1, 2), SPLIT),
    "split of 2 for 1 after the last statement": (scaled(ACCOUNTS, 2), SPLIT),
    "split of 4 for 1 after the last statement": (scaled(ACCOUNTS, 4), SPLIT),
    "split of 10 for 1 after the last statement": (scaled(ACCOUNTS, 10), SPLIT),
}


def until(panel, year):
    """The firms that have a price late in `year` and five years behind it, with those years."""
    known = panel[panel["date"].between(f"{year - 7}", f"{year}-12-31")]
    late = known[(known["date"] >= f"{year}-10") & known["price"].notna()]["firm"]
    long = known.groupby("firm")["date"].transform("size") >= 20
    return known[known["firm"].isin(late) & long]


def warned(panel):
    """For each mistake, the percentage of firms and years that get its warning."""
    samples, shares = [until(panel, year) for year in YEARS], {}
    for name, (mistake, labels) in MISTAKES.items():
        doubts = pd.concat(firms.results(mistake(each))._cases["doubts"] for each in samples)
        shares[name] = 100 * doubts.str.contains(labels).mean()
    return shares | {"firms times years": len(doubts)}


if __name__ == "__main__":
    tidy, everyone = firms.tidy_firms(), firms.all_firms()
    panels = {
        "151, quarterly": tidy,
        "151, annual": firms.annual(tidy),
        "other 455": everyone[~everyone["firm"].isin(tidy["firm"])],
    }
    print(
        pd.DataFrame({name: warned(panel) for name, panel in panels.items()}).round(1).to_string()
    )
