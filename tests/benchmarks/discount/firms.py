"""Real firms' statements, with what was known at each and the return that followed."""

import warnings

import numpy as np
import pandas as pd

import rrr_sm
from rrr_sm.discount.companies import read_companies
from tests.benchmarks.harness import data_path

FIRST = "2002-10-01"
FLAT = 0.09
ITEMS = {
    "prices": "price",
    "dividends": "dividend",
    "book_values": "book_value",
    "earnings": "earnings",
}


def shiller():
    """Robert Shiller's monthly index. Zeros mark the values that he has not yet published."""
    table = pd.read_csv(data_path("exports/sp500_shiller.csv"), index_col=0, parse_dates=True)
    return table.replace(0, np.nan)


def long_yield():
    return shiller()["Long Interest Rate"].dropna() / 100


def all_firms():
    """606 firms as they were published: a row for each firm and quarter."""
    return _with_returns(pd.read_csv(data_path("accounts_quarterly.csv.gz"), parse_dates=["date"]))


def tidy_firms():
    """151 of them, with 81 complete quarters each."""
    panel = pd.read_csv(data_path("firms_quarterly.csv"), parse_dates=["date"])
    others = all_firms()[["firm", "date", "earnings", "sector", "debt", "cash", "shares"]]
    return _with_returns(panel.merge(others, how="left"))


def _with_returns(panel):
    """With each quarter's log return, and the compound return of the ten years a quarter on.

    A price is the middle of its quarter's range, so the next quarter's return is partly known.
    """
    panel = panel.sort_values(["firm", "date"], ignore_index=True)
    firm = panel.groupby("firm")
    gross = (panel["price"] + panel["dividend"].fillna(0)) / firm["price"].shift()
    panel["log_return"] = np.log(gross).where(firm["date"].diff().dt.days < 135)
    ten_years = rolling(panel, "log_return", 40).sum().droplevel(0)
    panel["realised"] = np.expm1(ten_years.groupby(panel["firm"]).shift(-41) / 10)
    panel["riskless"] = long_yield().asof(panel["date"]).to_numpy()
    return panel


def rolling(panel, column, rows, fewest=None):
    return panel.groupby("firm")[column].rolling(rows, min_periods=fewest)


def annual(panel):
    """Only every fourth statement, with the year's flows. The prices stay quarterly."""
    kept = panel.groupby("firm").cumcount() % 4 == 0
    flows = {name: rolling(panel, name, 4).sum().droplevel(0) for name in ("earnings", "dividend")}
    items = pd.DataFrame(flows | {"book_value": panel["book_value"]})
    return panel.assign(**items.where(kept, axis=0))


def wide(panel):
    """The arguments of `cost_of_equity`."""
    table = panel.pivot(index="date", columns="firm", values=list(ITEMS.values()))
    return {argument: table[column] for argument, column in ITEMS.items()}


def results(panel):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rrr_sm.DataWarning)
        return rrr_sm.cost_of_equity(**wide(panel), riskless=long_yield())


def forward(panel):
    """`by_date`, on the panel's rows."""
    rates = results(panel).by_date.unstack()
    return pd.Series(rates.reindex(pd.MultiIndex.from_frame(panel[["firm", "date"]])).to_numpy())


def cases(panel):
    """The figures from which the formulas start, on the panel's rows, at the default settings."""
    tables = wide(panel.assign(price=1.0))
    companies = read_companies(tables.pop("prices"), tables, [])
    figures = companies.accounts.figures(companies.prices.keys)
    known = panel[["price", "riskless"]]
    defaults = {"beta": 1.0, "premium": 0.05, "extra_premium": 0.0, "long_run_roe": 0.15}
    return pd.DataFrame(figures).assign(**known, **defaults)


def scored(panel):
    """The rows that are judged: priced, from 2002Q4, and with three years of the firm behind."""
    seasoned = panel.groupby("firm").cumcount() >= 12
    return (panel["date"] >= FIRST) & panel["price"].notna() & seasoned


def error(rates, panel, rows):
    """The root mean squared miss of the ten-year return, in points."""
    return 100 * np.sqrt(((rates - panel["realised"])[rows] ** 2).mean())
