"""Finding the table in a file or a workbook."""

import datetime
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import rrr_sm
from rrr_sm import DataWarning, InputError
from tests.io.readers.samples import (
    ACCOUNTS,
    COMPANIES,
    DAILY,
    GROUPED,
    WIDE,
    WITH_DIVIDENDS,
    cells,
    edit_sheet,
    file,
    table,
    workbook,
)

HEADER, *ROWS = WITH_DIVIDENDS.splitlines()
CLEAN = pd.read_csv(file(WITH_DIVIDENDS), index_col=0, parse_dates=True).rename_axis("date")


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, *ROWS],
        [HEADER, *reversed(ROWS), ROWS[2]],
        ["Quarterly prices", "", HEADER, *ROWS],
        ["Date,2024-05-01", "Rows,5", "Source,Our books", HEADER, *ROWS],
        ["sep=,", HEADER, *ROWS],
        ["```csv", HEADER, *ROWS, "```"],
        [",Per share,", HEADER, *ROWS],
        [HEADER, ",USD,USD", *ROWS],
        ["Stand,Price,Dividend", "(day),(USD),(USD)", *ROWS],
        [HEADER, "", *ROWS[:2], "   ", ",,", "Suspended, see the notes", HEADER, *ROWS[2:]],
        [HEADER, *ROWS, "", "Source: our books, audited, in part, by others, too"],
        [f"{line}," for line in (HEADER, *ROWS)],
        [f",{HEADER}", *(f"{i},{row}" for i, row in enumerate(ROWS))],
        [f"{HEADER},Remark", *(f'{row},"good,\nthen bad"' for row in ROWS)],
        [f"| {line.replace(',', ' | ')} |" for line in (HEADER, "---,---,---", *ROWS)],
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_what_surrounds_the_table_changes_nothing(lines, end):
    assert_frame_equal(table(end.join(lines)), CLEAN)


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, *ROWS, "Total,235.0,0.8"],
        [HEADER, "Live,52.9,", *ROWS],
        [HEADER, *ROWS, ",47.0,0.16"],
        [HEADER, *ROWS, "2021-03-31;50.5;0.35"],
    ],
)
def test_numbers_without_a_date_at_either_end_are_left_out(lines):
    with pytest.warns(DataWarning, match="1 row.* no date"):
        assert_frame_equal(table("\n".join(lines)), CLEAN)


def test_a_long_footnote_far_down():
    days = pd.date_range("2001", periods=500).date
    text = "Date,x\n" + "".join(f"{day},{i}\n" for i, day in enumerate(days)) + "a,b,c,d,e\n"
    assert table(text)["x"].tolist() == list(range(500))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEADER, ROWS[0], "Subtotal,90.0,0.6", *ROWS[1:]], "row 3 holds numbers"),
        ([HEADER, ROWS[0], "2020-01-31;50.5;0.3", *ROWS[1:]], "row 3 holds numbers"),
        ([HEADER, ROWS[0], "2020-03-31,1,041.75,0.31"], "row 3 has more cells"),
        (["Date,Close,", "2020-01-31,10,5"], "row 2 has more cells"),
        (["Item,2019,2020", "Equity,1,200,1,350"], "row 2 has more cells"),
        ([HEADER, *ROWS[:3], "Date,Dividend,Price", *ROWS[3:]], "another table begins in row 5"),
        ([f"{HEADER},Note", ROWS[0], f'{ROWS[1]},"', ROWS[2], f'{ROWS[3]},"'], "quotation mark"),
        ([HEADER, ROWS[0], f'"{ROWS[1]}', ROWS[2]], "quotation mark"),
        (["Date,a,Date,b", "2020-01-31,1,2020-02-28,2"], "different dates in columns 1 and 3"),
        (["Date,a,a", "2020-01-31,1,2"], "two columns named 'a'"),
        ([HEADER], "no dates"),
        (["Price,Volume", "41200,10", "40900,12"], "no dates"),
        (["Date,Note", "2020-01-31,"], "no column of numbers"),
        ([" "], "empty"),
        (["<!DOCTYPE html><p>Sign in"], "web page"),
        (['{"error": "too many requests"}'], "JSON"),
    ],
)
def test_what_could_be_misread_is_refused(lines, cause):
    with pytest.raises(InputError, match=cause):
        table("\n".join(lines))


def test_rows_may_omit_their_last_cells():
    found = table("Year,a,b,c\n2001,1,5\n2002,2\n")
    np.testing.assert_array_equal(found, [[1, 5, np.nan], [2, np.nan, np.nan]])


def test_a_large_file_whose_last_number_is_spelled_differently():
    days = (np.datetime64("1800-01-01") + np.arange(140_000)).astype(str)
    text = "Datum;x\n1799-12-31;0,5\n" + ";1,234\n".join(days) + ";1.000,5\n"
    assert table(text)["x"].value_counts().to_dict() == {0.5: 1, 1.234: 139_999, 1000.5: 1}


def test_a_download_that_stops_short():
    with pytest.warns(DataWarning, match="cut short"):
        table(DAILY[:-12])


def test_a_column_of_unreadable_numbers_is_not_dropped_in_silence():
    with pytest.warns(DataWarning, match="'b' was left out"):
        assert list(table("Year,a,b\n2001,1,12 units\n2002,2,13 units\n")) == ["a"]


def test_a_file_without_a_header():
    assert table("\n".join(ROWS)).to_numpy().tolist() == CLEAN.to_numpy().tolist()


def test_full_dates_are_preferred_to_years():
    found = table("Year,Closing day,x\n2019,2019-06-30,1\n2019,2019-12-31,2\n")
    assert list(found.index.month) == [6, 12]


@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("Year,Quarter,x\n2019,4,1\n2020,1,2\n", ["2019Q4", "2020Q1"]),
        ("Year,,x\n2019,Q4,1\n2020,Q1,2\n", ["2019Q4", "2020Q1"]),
        ("Monat;Jahr;x\nDez;2019;1\nJan;2020;2\n", ["2019-12", "2020-01"]),
        ("Day,Month,Year,x\n1,2,2019,1\n1,3,2019,2\n", ["2019-02-01", "2019-03-01"]),
        ("Year,2019,2020\nQuarter,Q4,Q1\nx,1,2\n", ["2019Q4", "2020Q1"]),
    ],
)
def test_a_date_spread_over_columns(text, dates):
    assert table(text).rename(index=lambda d: str(d)[:10]).to_dict() == {
        "x": {dates[0]: 1, dates[1]: 2}
    }


def test_years_across_the_top():
    found = table("Oak Mills Ltd\n\n" + ACCOUNTS)
    assert list(found.index.astype(str)) == ["2018", "2019", "2020", "2021"]
    assert found["Book value"].tolist() == [1850, 1985.5, 2040, 2210]
    mirrored = "\n".join(",".join(line.split(",")[::-1]) for line in ACCOUNTS.splitlines())
    assert_frame_equal(table(mirrored), found)
    with pytest.warns(DataWarning, match="column.*'TTM'"):
        found = table(",TTM,12/31/2020,12/31/2019\nEquity,7,6,5\n")
    assert found["Equity"].tolist() == [5, 6]


def test_several_companies_give_two_levels_of_columns():
    assert table(COMPANIES)["Close"]["Oak Mills"].tolist() == [18.25, 17.8, 19.05]
    assert table(GROUPED)["Close"]["LOW"].tolist() == [20.5, 20.25]


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "prices é (2).CSV"
    path.write_text(WITH_DIVIDENDS, encoding="utf-8-sig")
    packed = gzip.compress(path.read_bytes())
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        opened = binary, text, io.StringIO(WITH_DIVIDENDS), gzip.open(io.BytesIO(packed))  # noqa: SIM115
        for source in path, str(path), *opened:
            assert_frame_equal(rrr_sm.read_table(source), CLEAN)
    for source, cause in [
        (tmp_path / "absent.csv", "absent.csv cannot be read"),
        (tmp_path, "cannot be read"),
        (binary, "closed"),
        (io.BytesIO(gzip.compress(packed)), "Unpack"),
        (io.TextIOWrapper(file(WIDE, "cp1252"), "utf-8"), '"rb"'),
        (CLEAN.to_numpy(), "not as ndarray"),
    ]:
        with pytest.raises(InputError, match=cause):
            rrr_sm.read_table(source)


def test_a_workbook_gives_its_numbers_exactly():
    values = [1.234, 2.345, 0.00012345678901234]
    rows = [[datetime.date(2020, 1, 1 + i), value] for i, value in enumerate(values)]
    found = rrr_sm.read_table(workbook(a=[["Title"], [], ["Date", "x"], *rows]))
    assert found["x"].tolist() == values
    assert list(found.index.day) == [1, 2, 3]


def test_a_workbook_with_numbers_typed_as_text():
    rows = [["Year", "x"], [2001, 1.125], [2002, "2,5"], [2003, "#N/A"]]
    np.testing.assert_array_equal(rrr_sm.read_table(workbook(a=rows))["x"], [1.125, 2.5, np.nan])


def test_sheets():
    book = workbook(Notes=[["See the next sheet"]], Data=cells(WITH_DIVIDENDS)).getvalue()
    for sheet in 1, "Data":
        assert_frame_equal(rrr_sm.read_table(io.BytesIO(book), sheet=sheet), CLEAN)
    for sheet in 0, 2, "data", None:
        with pytest.raises(InputError, match=r"'Data'\] as sheet="):
            rrr_sm.read_table(io.BytesIO(book), sheet=sheet)


def test_a_formula_gives_its_saved_result_or_an_error():
    rows = [["Year", "x"], [2001, 4], [2002, "=B2*2"]]
    with pytest.raises(InputError, match=r"'=B2\*2'.*without a saved result"):
        rrr_sm.read_table(workbook(a=rows))

    def calculate(xml):
        return xml.replace(b"<v />", b"<v>8</v>").replace(b"<v></v>", b"<v>8</v>")

    assert rrr_sm.read_table(edit_sheet(workbook(a=rows), calculate))["x"].tolist() == [4, 8]


def test_a_damaged_workbook():
    book = workbook(a=cells(ACCOUNTS))
    endless = edit_sheet(book, lambda xml: xml.replace(b'<row r="4"', b'<row r="99999999999"'))
    for source in io.BytesIO(book.getvalue()[:900]), endless:
        with pytest.raises(InputError, match="damaged"):
            rrr_sm.read_table(source)
