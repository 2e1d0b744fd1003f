"""Listed companies with their prices hidden: the data and scores of the private benchmarks."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import rrr_sm
from tests.benchmarks.harness import data_path

#: Name: (quarters between statements, the quarters whose true ratio is given).
DESIGNS = {
    "quarterly": (1, [0, 20, 40, 60]),
    "annual": (4, [0, 20, 40, 60]),
    "one anchor": (1, [60]),
}
Z90 = stats.norm.ppf(0.95)


@cache
def firms():
    """Each firm's 81 quarters of book_value, dividend, price, ratio and benchmark."""
    rows = pd.read_csv(data_path("firms_quarterly.csv"), parse_dates=["date"])
    peers = pd.read_csv(data_path("peer_price_to_book.csv"), index_col=0).iloc[:, 0]
    quarters = (rows["date"] - pd.Timedelta(days=45)).dt.to_period("Q").astype(str)
    rows["benchmark"] = peers.reindex(quarters).to_numpy()
    rows["ratio"] = rows["price"] / rows["book_value"]
    return {
        # Ten firms begin before the peers' series does.
        name: own.set_index("date")
        .drop(columns="firm")
        .assign(benchmark=lambda f: f.benchmark.bfill())
        for name, own in rows.groupby("firm")
    }


def fit_peers(names, with_benchmark):
    """`from_peers` on these firms, each on its own count of quarters."""
    columns = ["price", "book_value", "dividend", "benchmark"][: 3 + with_benchmark]
    tables = [pd.DataFrame({n: firms()[n][c].to_numpy() for n in names}) for c in columns]
    return rrr_sm.PriceToBookDynamics.from_peers(*tables, periods_per_year=4)


def statements(firm, design):
    """The firm's rows in this design, with the given ratios in `anchor`."""
    step, given = DESIGNS[design]
    rows = firm.assign(
        anchor=firm["ratio"].where(np.isin(np.arange(len(firm)), given)),
        dividend=firm["dividend"].rolling(step).sum(),
    )
    return rows.iloc[::step]


def model(rows, with_benchmark, **options):
    return rrr_sm.PrivateCompanyStateSpace(
        rows["book_value"],
        rows["dividend"],
        price_to_book=rows["anchor"],
        benchmark=rows["benchmark"] if with_benchmark else None,
        **options,
    )


class Score(NamedTuple):
    error: float  # RMSE of the log ratio at the hidden dates
    covered: float  # their share inside the 90% band
    log_loss: float
    rate_error: float  # of the mean log return, per year
    rate_covered: bool


def mean_return(rows, price):
    """The mean log return per year."""
    years = (rows.index[-1] - rows.index[0]).days / 365.25
    return np.log((price + rows["dividend"]) / price.shift()).sum() / years


def score(firm, design, with_benchmark, **options):
    rows = statements(firm, design)
    result = model(rows, with_benchmark, **options).fit()
    band = np.log(result.price_to_book(alpha=0.1))[rows["anchor"].isna()]
    errors = (np.log(rows["ratio"]) - band["estimate"]).dropna()
    sd = (band["upper"] - band["estimate"]) / Z90
    realised = mean_return(rows, rows["price"])
    rate = result.required_return("log", alpha=0.1).iloc[0]
    return Score(
        np.sqrt(np.mean(errors**2)),
        np.mean(errors.abs() <= Z90 * sd),
        -np.mean(stats.norm.logpdf(errors / sd) - np.log(sd)),
        abs(rate["estimate"] - realised),
        rate["lower"] <= realised <= rate["upper"],
    )


def _lines(rows, with_benchmark):
    """The log ratio on lines between the anchors, flat outside them."""
    base = np.log(rows["benchmark"]) * with_benchmark
    return (np.log(rows["anchor"]) - base).interpolate(limit_direction="both") + base


def straight_lines(firm, design, with_benchmark):
    """Their error at the hidden dates."""
    rows = statements(firm, design)
    errors = np.log(rows["ratio"]) - _lines(rows, with_benchmark)
    return np.sqrt(np.mean(errors[rows["anchor"].isna()] ** 2))


def straight_lines_rate(firm, design, with_benchmark):
    """How far the mean return on the prices that they imply is from the realised one."""
    rows = statements(firm, design)
    implied = np.exp(_lines(rows, with_benchmark)) * rows["book_value"]
    return abs(mean_return(rows, implied) - mean_return(rows, rows["price"]))
