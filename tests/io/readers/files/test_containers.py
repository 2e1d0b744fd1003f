"""Archives, DataFrames and code pages."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import rrr_sm
from rrr_sm import DataWarning, InputError
from tests.io.readers import samples
from tests.io.readers.samples import DAILY, WIDE, cells, file, first, market, table, workbook


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return io.BytesIO(packed.getvalue())


def test_packed_files(tmp_path):
    (tmp_path / "OAK.csv.gz").write_bytes(gzip.compress(DAILY.encode("utf-16")))
    assert list(rrr_sm.read_market_data(tmp_path / "OAK.csv.gz").prices) == ["OAK"]
    for source in (
        tmp_path / "OAK.csv.gz",
        zipped({"README.txt": "2020,1", "__MACOSX/._a.csv": "x", "data/a.CSV": DAILY}),
        zipped({"a.xlsx": workbook(a=cells(DAILY)).read()}),
    ):
        assert_frame_equal(rrr_sm.read_table(source), table(DAILY))


def test_an_archive_of_several_files():
    members = {"a.csv": DAILY, "b.csv": WIDE}
    with pytest.warns(DataWarning, match="several files, and 'a.csv' was read"):
        assert_frame_equal(rrr_sm.read_table(zipped(members)), table(DAILY))
    assert_frame_equal(rrr_sm.read_table(zipped(members), sheet="b.csv"), table(WIDE))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (io.BytesIO(gzip.compress(DAILY.encode())[:-20]), "damaged"),
        (zipped({"a.zip": zipped({"a.csv": DAILY}).read()}), "Unpack"),
        (zipped({"a.csv": DAILY}, zipfile.ZIP_BZIP2), "Unpack"),
        (zipped({"a.pdf": DAILY}), "no file of data"),
    ],
)
def test_archives_that_are_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        rrr_sm.read_table(source)


@pytest.mark.parametrize("text", [DAILY, samples.COMPANIES, WIDE, samples.ACCOUNTS])
@pytest.mark.parametrize("index", [None, 0])
def test_a_dataframe_reads_as_its_file_does(text, index):
    frame = pd.read_csv(file(text), index_col=index)
    assert_frame_equal(rrr_sm.read_table(frame), table(text))


def test_a_dataframe_keeps_every_bit_and_is_left_as_it_was():
    values = np.random.default_rng(0).lognormal(0, 8, (300, 2))
    values[:3, 0] = 1.234, np.nan, 2019.1
    frame = pd.DataFrame(values, pd.date_range("2020", periods=300), ["a", 7203])
    found = rrr_sm.read_table(frame)
    np.testing.assert_array_equal(found, values)
    assert (list(found), frame.index.name) == (["a", "7203"], None)


def history():
    days = pd.bdate_range("2021-03-15", periods=3, tz="Asia/Tokyo", name="Date")
    columns = {"Close": [50, 51, 52.0], "Volume": 9, "Dividends": [0, 1.0, 0], "Stock Splits": 0.0}
    return pd.DataFrame(columns, days)


def test_yfinances_history_is_not_given_its_dividends_twice():
    data = rrr_sm.read_market_data(history())
    assert_allclose(first(data.log_returns()), np.log([51 / 50, 52 / 51]))
    assert list(data.prices.index.day) == [15, 16, 17]
    with pytest.warns(DataWarning, match="already allow"):
        data = rrr_sm.read_market_data(history(), dividends=history()["Dividends"])
    assert data.dividends is None


def test_yfinances_download_with_two_levels_of_columns():
    frame = pd.concat({"OAK": history(), "ELM": 2 * history()}, axis=1, names=["Ticker", "Price"])
    for each in frame, frame.swaplevel(axis=1), frame.stack(0, future_stack=True):
        assert rrr_sm.read_market_data(each).prices.iloc[0].to_dict() == {"OAK": 50, "ELM": 100}
    paid = {"OAK": history()["Dividends"].rename(None)}
    with pytest.warns(DataWarning, match="already allow"):
        rrr_sm.read_market_data(frame.swaplevel(axis=1)[[("Close", "OAK")]], dividends=paid)


@pytest.mark.parametrize("name", [None, "Dividends", "OAK"])
def test_a_series_of_dividends(name):
    paid = pd.Series([6.5], pd.to_datetime(["2021-03-15"]), name=name)
    assert first(market(DAILY, dividends=paid).dividends) == [6.5]


def test_a_dataframe_in_utc_is_noticed():
    days = pd.bdate_range("2021", periods=20, tz="Europe/Berlin").tz_convert("UTC")
    with pytest.warns(DataWarning, match="UTC"):
        rrr_sm.read_table(pd.Series(1.5, days))


@pytest.mark.parametrize("years", [[2023, 2022], pd.to_datetime(["2023-09-30", "2022-09-30"])])
def test_statements_in_memory_with_the_years_across(years):
    items = ["Stockholders Equity", "Net Income", "Total Revenue", "Repurchase Of Capital Stock"]
    frame = pd.DataFrame([[9e9, 8e9], [7e8, None], [5e9, 4e9], [-1e8, -2e8]], items, years)
    data = rrr_sm.read_market_data(frame)
    assert list(data.book_values.index.year) == [2022, 2023]
    assert (first(data.book_values), first(data.capital_raised)) == ([8e9, 9e9], [-2e8, -1e8])


def test_fiscal_periods_in_memory_keep_their_last_days():
    quarters = pd.period_range("2021Q1", periods=2, freq="Q-JAN")
    found = rrr_sm.read_table(pd.Series([1.5, 2.5], quarters))
    assert list(found.index.astype(str)) == ["2020-04-30", "2020-07-31"]


@pytest.mark.parametrize("name", ["ČEZ", "Plzeň", "Dvořák", "Łódź", "Kęty", "Műszer", "Timișoara"])
def test_a_central_european_name_is_never_garbled_in_silence(name):
    raw = f"Date,{name}\n2020-01-31,1.5\n".replace("ș", "ş").encode("cp1250")
    with pytest.warns(DataWarning, match="encoding="):
        rrr_sm.read_table(io.BytesIO(raw))


@pytest.mark.parametrize("name", ["Hermès", "Ørsted", "España", "São Paulo", "Città", "Sales £m"])
def test_a_western_name_needs_no_warning(name):
    assert list(rrr_sm.read_table(file(f"Date,{name}\n2020-01-31,1.5\n", "cp1252"))) == [name]
