"""Reading long files, many files and workbooks, and refusing oversized ones.

Name any of the parts long, many, workbook and oversized to run only those.
"""

import gzip
import io
import sys
import tempfile
import time
import timeit
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import python_calamine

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
    prices = dict.fromkeys(["Open", "High", "Low", "Close"], walk(rows))
    prices["Adj Close"] = prices["Close"] * 0.9999 ** (np.arange(rows)[::-1] // 630 * 10)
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


def long():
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


def many():
    """A file of prices and one of dividends for each company, each on dates of its own."""
    days = pd.bdate_range("2015", periods=1500, name="Date")

    def read(count):
        prices, paid = ({k: io.StringIO(t) for k, t in enumerate(each[:count])} for each in texts)
        return rrr_sm.read_market_data(prices, dividends=paid).log_returns()

    own = [days[k % 250 :][:1250] for k in range(500)]
    texts = (
        [pd.DataFrame({"Close": walk(1250).round(2)}, each).to_csv() for each in own],
        [pd.DataFrame({"Dividends": 0.25}, each[30::63]).to_csv() for each in own],
    )
    turns = [[processor_time(read, count) for count in (50, 500)] for _ in range(3)]
    few, all_of_them = np.min(turns, axis=0)
    report("500 companies' prices and dividends: seconds", all_of_them)
    report("500 companies: time over that of 50", all_of_them / few, at_most=12)


def workbook():
    def with_calamine(path):
        return python_calamine.CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()

    def with_openpyxl(path):
        return list(openpyxl.load_workbook(path, read_only=True, data_only=True).active.values)

    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/quotes.xlsx"
        table = quotes(20_000).assign(Date=pd.date_range("1950", periods=20_000))
        table.round(dict.fromkeys(table.columns[1:], 4)).to_excel(path, index=False)
        readers = rrr_sm.read_table, with_calamine, with_openpyxl
        turns = [[processor_time(read, path) for read in readers] for _ in range(3)]
    ours, calamine, peer = np.min(turns, axis=0)
    report("140,000 cells: seconds for read_table", ours)
    report("140,000 cells: openpyxl's time over calamine's, for the cells alone", peer / calamine)
    report("140,000 cells: openpyxl's time over all of read_table's", peer / ours)


def huge_row():
    quotes(3).to_excel(small := io.BytesIO(), index=False)
    row = b"<row>" + b"<c/>" * 50_000_000 + b"</row></sheetData>"
    with (
        zipfile.ZipFile(small) as old,
        zipfile.ZipFile(large := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", row))
    return large.getvalue()


REFUSAL = """
import resource, time
from rrr_sm import InputError, read_table
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 500 * 10**6,) * 2)
start = time.process_time()
try:
    read_table({path!r})
except InputError:
    print(time.process_time() - start)
"""


def oversized():
    """Each file must be refused by a process that may take 500 MB more."""
    rows = b"Date,Price\n2020-01-31,1\n"
    days = ",".join(pd.date_range("1990", periods=5000).astype(str)).encode()
    files = {
        "a workbook with one huge row": huge_row,
        "60 MB of blank lines": lambda: rows + b"\n" * 60_000_000 + rows,
        "300 MB with dates across": lambda: b"Firm," + days + (b"\nx" + b",12.34" * 5000) * 10_000,
        "a .gz file of 3 GB": lambda: gzip.compress(b"0" * 10**7, 1) * 300,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, make in files.items():
            (path := Path(folder) / "file").write_bytes(make())
            seconds, _ = in_new_process(REFUSAL.format(path=str(path)))
            report(f"{name}: seconds to refuse it", float(seconds), at_most=2)


if __name__ == "__main__":
    for part in long, many, workbook, oversized:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
