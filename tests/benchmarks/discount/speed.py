"""The time of a whole market's cost of equity, against that of reading its file."""

import io
import time
import warnings

import numpy as np
import pandas as pd

import rrr_sm
from tests.benchmarks.discount.firms import wide
from tests.benchmarks.harness import report

QUARTERS = 80


def simulated(companies, calendars):
    """A file's text. Each company's quarters end on one of `calendars` sets of days."""
    rng = np.random.default_rng(0)
    shape = (companies, QUARTERS)
    book = 10 * np.exp(np.cumsum(rng.normal(0.015, 0.04, shape), axis=1))
    earnings = book * rng.normal(rng.normal(0.03, 0.02, (companies, 1)), 0.02, shape)
    ends = pd.date_range("2000-03-31", periods=QUARTERS, freq="QE").to_numpy()
    early = rng.integers(calendars, size=(companies, 1)) * np.timedelta64(4, "D")
    columns = {
        "firm": np.repeat([f"F{i:05}" for i in range(companies)], QUARTERS),
        "date": ends - early,
        "price": book * np.exp(0.8 + np.cumsum(rng.normal(0, 0.08, shape), axis=1)),
        "book_value": book,
        "dividend": 0.01 * book * (rng.random((companies, 1)) < 0.7),
        "earnings": earnings,
    }
    panel = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return panel.to_csv(index=False, float_format="%.3f")


def times(companies, calendars):
    """The least processor times of reading and of computing, measured in turns."""
    text = simulated(companies, calendars)
    tables = wide(pd.read_csv(io.StringIO(text), parse_dates=["date"]))
    riskless = pd.Series(0.04, pd.date_range("1999", "2021", freq="MS"))

    def compute():
        results = rrr_sm.cost_of_equity(**tables, riskless=riskless)
        return results.required_return(), results.by_date

    def seconds(work):
        start = time.process_time()
        work()
        return time.process_time() - start

    works = (lambda: pd.read_csv(io.StringIO(text))), compute
    return np.min([[seconds(work) for work in works] for _ in range(3)], axis=0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rrr_sm.DataWarning)
    reading, computing = times(5000, 1)
    report("5,000 companies of 80 quarters, seconds", computing)
    report("over the time of read_csv", computing / reading, at_most=10)
    report("the same on 22 fiscal calendars", np.divide(*times(5000, 22)[::-1]), at_most=10)
    report("time per company, 5,000 over 1,000", computing / times(1000, 1)[1] / 5, at_most=1.3)
