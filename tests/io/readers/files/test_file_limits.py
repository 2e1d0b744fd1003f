"""Oversized files are refused before they are loaded."""

import subprocess
import sys
import zipfile

import pandas as pd
import pytest

import rrr_sm
from rrr_sm.core import limits
from tests.io.readers.samples import ACCOUNTS, DAILY, cells, workbook

# Once the package is loaded, the process gets 200 MB more and three seconds of processor time.
CAPPED = """
import resource, sys, time
from rrr_sm import InputError, read_market_data, read_table

size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 200 * 10**6,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 4,) * 2)
for path in sys.argv[1:]:
    for read, source in (read_table, path), (read_market_data, open(path, "rb")):
        try:
            read(source)
        except InputError as error:
            print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
def test_limits_hold_under_caps_on_memory_and_time(tmp_path):
    with (tmp_path / "big.csv").open("wb") as big:
        big.write(DAILY.encode())
        big.truncate(500 * 10**6 + 1)
    (tmp_path / "packed.xlsx").write_bytes(workbook(a=cells(ACCOUNTS)).read())
    with (
        zipfile.ZipFile(
            tmp_path / "packed.xlsx", "a", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as book,
        book.open("xl/worksheets/sheet2.xml", "w") as part,
    ):
        for _ in range(501):
            part.write(b" " * 10**6)
    (tmp_path / "ragged.csv").write_text(DAILY + "\n" * 10**5 + "," * 10**4)
    days = enumerate(pd.date_range("1950", periods=17_000).date)
    rows = "".join(f"{day},firm {i},1\n" * 2 for i, day in days)
    (tmp_path / "sparse.csv").write_text("Date,Ticker,Price\n" + rows)
    paths = sorted(tmp_path.iterdir())
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    messages = done.stdout.splitlines()
    assert ["limit of 500 MB" in message for message in messages] == [True] * 4 + [False] * 4
    assert all("limit of 4 GB" in message for message in messages[4:])


def test_an_endless_stream_is_cut_off(monkeypatch):
    class Endless:
        def read(self, size):
            return b"1," * 1000

    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**6)
    with pytest.raises(rrr_sm.InputError, match="over the limit"):
        rrr_sm.read_table(Endless())
