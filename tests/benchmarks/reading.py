"""Reading clean files of a million rows, beside pandas.read_csv."""

import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import rrr_sm
from tests.benchmarks.harness import in_new_process, report


def walk(rows):
    return 100 * np.exp(np.random.default_rng(0).normal(0, 1e-3, rows).cumsum())


def panel(rows):
    """A row per company and day, for 200 companies."""
    days = pd.bdate_range("2000", periods=rows // 200).strftime("%Y-%m-%d")
    tickers = np.repeat([f"T{i}" for i in range(200)], len(days))
    paid = np.where(np.arange(rows) % 63, 0, 0.5)
    columns = {"date": np.tile(days, 200), "ticker": tickers, "price": walk(rows), "dividend": paid}
    return pd.DataFrame(columns)


def quotes(rows):
    """One company's quotes, with a different day in every row."""
    prices = dict.fromkeys(["Open", "High", "Low", "Close", "Adj Close"], walk(rows))
    days = (np.datetime64("1700-01-01") + np.arange(rows)).astype(str)
    return pd.DataFrame({"Date": days, **prices, "Volume": np.arange(rows)})


def series(rows):
    """A single column by the minute: the most work on dates for the least on numbers."""
    minutes = pd.date_range("2000", periods=rows, freq="min")
    return pd.DataFrame({"time": minutes, "rate": walk(rows)})


def processor_time(read, path):
    """Not time on the clock, which on a busy machine favours the shorter run."""
    return timeit.timeit(partial(read, path), "gc.enable()", time.process_time, number=1)


def added_memory(reader, path):
    """Peak memory in MB over that of a process which only loads the package."""
    load = f"from rrr_sm import {reader}"
    return in_new_process(f"{load}\n{reader}({str(path)!r})")[1] - in_new_process(load)[1]


def main():
    cases = {panel: "read_market_data", quotes: "read_market_data", series: "read_table"}
    with tempfile.TemporaryDirectory() as folder:
        for make, reader in cases.items():
            seconds, memory = [], []
            for rows in 10**5, 10**6:
                path = Path(folder) / f"{rows}.csv"
                make(rows).to_csv(path, index=False, float_format="%.4f")
                readers = getattr(rrr_sm, reader), pd.read_csv
                turns = [[processor_time(read, path) for read in readers] for _ in range(7)]
                ours, peer = np.min(turns, axis=0)
                seconds.append(np.array([ours, peer]))
                memory.append(added_memory(reader, path))
            name = f"{reader}, {make.__name__}"
            report(f"{name}: seconds for a million rows", ours)
            report(f"{name}: time over pandas.read_csv's", ours / peer, at_most=3)
            growth = seconds[1] / seconds[0]
            report(f"{name}: time for ten times the rows", growth[0], at_most=12)
            report(f"{name}: the same for pandas.read_csv", growth[1])
            report(f"{name}: added MB for a million rows", memory[1])
            report(f"{name}: memory for ten times the rows", memory[1] / memory[0], at_most=12)


if __name__ == "__main__":
    main()
