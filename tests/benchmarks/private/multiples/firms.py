"""Listed companies' annual statements, and the cases in which their prices are hidden."""

from functools import cache

import numpy as np
import pandas as pd

import rrr_sm
from tests.benchmarks.harness import data_path

MULTIPLES = ["price_to_book", "price_to_earnings", "price_to_sales"]
FIGURES = ["book_value", "earnings", "revenue"]
#: The age in years of the known value, with 0 for none.
AGES = (0, 1, 3, 5)
FIRST_SCORED, STATEMENTS, FOLDS = 2008, 8, 3


@cache
def tidy():
    """The 151 firms with twenty unbroken years of positive book value."""
    return frozenset(pd.read_csv(data_path("firms_quarterly.csv"))["firm"])


@cache
def firms():
    """Each firm's year to its last fiscal quarter of a calendar year, with its sector's figures."""
    rows = pd.read_csv(data_path("accounts_quarterly.csv.gz"), parse_dates=["date"])
    flows, by_firm = ["earnings", "revenue", "dividend"], rows.groupby("firm")
    unbroken = by_firm["date"].diff(3).dt.days < 300
    rows[flows] = by_firm[flows].rolling(4).sum().droplevel(0).where(unbroken)
    quarters = (rows["date"] - pd.Timedelta(days=45)).dt.to_period("Q")
    rows = rows.assign(quarter=quarters.astype(str), year=quarters.dt.year)
    rows = rows[quarters.dt.quarter == 4].drop_duplicates(["firm", "year"])
    rows = rows.merge(pd.read_csv(data_path("sector_multiples.csv")), on=["quarter", "sector"])
    by_firm = rows.assign(log_price=np.log(rows["price"])).groupby("firm")
    change = by_firm["log_price"].diff().where(by_firm["year"].diff() == 1)
    typical = change.groupby([rows["sector"], rows["year"]]).median().fillna(0)
    index = np.exp(typical.groupby("sector").cumsum()).rename("index")
    rows = rows.join(index, on=["sector", "year"]).dropna(subset=FIGURES)
    return {name: own.set_index("date") for name, own in rows.groupby("firm")}


def fit_peers(names, before=np.inf):
    """`from_peers` on these firms' years before a year, with their sectors' multiples."""
    own = {name: firms()[name].loc[lambda rows: rows["year"] < before] for name in names}
    own = {name: rows for name, rows in own.items() if len(rows)}
    wide = pd.concat({name: rows[["price", *FIGURES]] for name, rows in own.items()}).unstack(0)
    multiples = {name: rows[MULTIPLES] for name, rows in own.items()}
    tables = (wide[column] for column in ["price", *FIGURES])
    return rrr_sm.ValuationDynamics.from_peers(*tables, multiples=multiples)


def fold(name):
    return list(firms()).index(name) % FOLDS


def held_out_dynamics():
    """For each fold, the constants from the other folds' firms, before the years scored."""
    others = ([name for name in firms() if fold(name) != each] for each in range(FOLDS))
    return [fit_peers(names, FIRST_SCORED) for names in others]


def cases(names, early=False):
    """(firm, its rows) for every eight successive statements with prices.

    They end in the years scored, or before those if `early`.
    """
    for name in names:
        rows = firms()[name].dropna(subset="price")
        years = rows["year"].to_numpy()
        for end in range(STATEMENTS - 1, len(rows)):
            start = end - STATEMENTS + 1
            unbroken = years[end] - years[start] == STATEMENTS - 1
            if unbroken and (years[end] < FIRST_SCORED) == early:
                yield name, rows.iloc[start : end + 1]


def known(rows, age):
    return rows["price"].iloc[[-1 - age]] if age else None


def valuation(rows, age, **options):
    """The model as a user would build it; `options` add arguments or replace them."""
    arguments = {name: rows[name] for name in FIGURES} | {
        "dividends": rows["dividend"],
        "known_values": known(rows, age),
        "multiples": rows[MULTIPLES],
    }
    return rrr_sm.PrivateCompanyValuation(**arguments | options)


def state_space(rows, age):
    return rrr_sm.PrivateCompanyStateSpace(
        rows["book_value"],
        rows["dividend"],
        price_to_book=(rows["price"] / rows["book_value"]).iloc[[-1 - age]] if age else None,
        benchmark=rows["price_to_book"],
    )
