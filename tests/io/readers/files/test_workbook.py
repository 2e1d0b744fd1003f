"""Workbooks are read as their users see them."""

import datetime
import io
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import rrr_sm
from rrr_sm import DataWarning, InputError
from tests.io.readers.samples import DAILY, WIDE, cells, edit_sheet, first, table, workbook

ROWS = [["Year", "Price", "Dividend"], [2019, 50.5, 0.032], [2020, 52.5, 0.04]]


def changed(book, change):
    change(opened := openpyxl.load_workbook(book))
    opened.save(saved := io.BytesIO())
    return io.BytesIO(saved.getvalue())


def test_the_first_sheet_with_a_table_is_read():
    data = rrr_sm.read_market_data(workbook(Cover=[["Oak Mills"]], Empty=[], Data=cells(DAILY)))
    assert "sheet 'Data'" in data.notes[0]
    assert first(data.prices)[0] == 1190.12


def test_a_hidden_sheet_is_only_read_on_request():
    def hide(book):
        book.active, book["Old"].sheet_state = 1, "hidden"

    raw = changed(workbook(Old=cells(DAILY), New=cells(WIDE)), hide).read()
    with pytest.warns(DataWarning, match="'Old', is hidden"):
        assert list(rrr_sm.read_table(io.BytesIO(raw))) == list(table(WIDE))
    assert list(rrr_sm.read_table(io.BytesIO(raw), sheet=0)) == list(table(DAILY))


def test_accounts_come_from_every_sheet():
    years = ["", 2019, 2020]
    book = workbook(
        a=[years, ["BVPS", 9, 10]], b=[years, ["Staff", 3, 4]], c=[years, ["EPS", 1, 2]]
    )
    data = rrr_sm.read_market_data(workbook(a=cells(DAILY)), accounts=book)
    assert (first(data.book_values), first(data.earnings)) == ([9, 10], [1, 2])


def test_formulas_that_were_never_calculated_are_not_zeros():
    def zeros(book):
        return edit_sheet(book, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", xml))

    rows = [*ROWS[:2], [2020, 52.5, "=C2*2"]]
    with pytest.raises(InputError, match="without a saved result"):
        rrr_sm.read_market_data(zeros(workbook(a=rows)))
    calculated = changed(
        workbook(a=rows), lambda b: setattr(b.calculation, "fullCalcOnLoad", False)
    )
    assert first(rrr_sm.read_market_data(zeros(calculated)).dividends) == [0.032, 0]


def test_an_error_in_a_cell_is_named():
    with pytest.raises(InputError, match="'#DIV/0!' under 'Dividend'"):
        rrr_sm.read_table(workbook(a=[*ROWS, [2021, 53.5, "#DIV/0!"]]))


@pytest.mark.parametrize("style", ["0%", "0.0%;[Red]-0.0%"])
def test_cells_shown_in_percent_are_not_money(style):
    def show(book):
        book["a"]["B2"].number_format = '0.0" %"'
        for cell in book["a"]["C"]:
            cell.number_format = style

    raw = changed(workbook(a=ROWS), show).read()
    with pytest.raises(InputError, match="'Dividend' holds percentages"):
        rrr_sm.read_market_data(io.BytesIO(raw))
    assert rrr_sm.read_table(io.BytesIO(raw)).to_numpy().tolist() == [[50.5, 0.032], [52.5, 0.04]]


@pytest.mark.parametrize("day", [42_459, datetime.date(2020, 3, 31)])
def test_days_counted_from_1904(day):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in ["Date", "x"], [day, 1.5]:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    assert rrr_sm.read_table(io.BytesIO(saved.getvalue())).index[0] == pd.Timestamp("2020-03-31")


@pytest.mark.parametrize("order", [["Ticker", "Date"], ["Date", "Ticker"]])
def test_merged_labels(order):
    days = pd.to_datetime(["2020-01-31", "2020-02-29"])
    rows = pd.MultiIndex.from_product([[7203, 6758], days], names=["Ticker", "Date"])
    frame = pd.DataFrame({"Adj Close": [1.5, 2.5, 3.5, 4.5]}, rows).reorder_levels(order)
    frame.sort_index().to_excel(saved := io.BytesIO(), engine="openpyxl")
    prices = rrr_sm.read_market_data(io.BytesIO(saved.getvalue())).prices
    assert prices.to_dict("list") == {"7203": [1.5, 2.5], "6758": [3.5, 4.5]}


def test_a_merged_amount_counts_once():
    book = changed(workbook(a=ROWS), lambda book: book["a"].merge_cells("C2:C3"))
    assert rrr_sm.read_table(book)["Dividend"].sum() == 0.032


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_other_formats(ending):
    raw = Path(__file__).with_name(f"companies.{ending}").read_bytes()
    prices = rrr_sm.read_market_data(io.BytesIO(raw)).prices
    assert prices["Oak Mills"].to_dict() == {
        pd.Timestamp("2020-01-31"): 1.234,
        pd.Timestamp("2020-02-29"): 17.8,
    }
    with pytest.raises(InputError, match="damaged"):
        rrr_sm.read_table(io.BytesIO(raw[:700]))


def test_units_that_only_a_format_shows():
    def show(book):
        for row in 2, 3:
            book["a"][f"B{row}"].number_format = '"£"#,##0.00'
            book["a"][f"C{row}"].number_format = '0.0"p"'

    book = changed(workbook(a=[ROWS[0], [2019, 5.05, 20], [2020, 5.25, 25]]), show)
    assert first(rrr_sm.read_market_data(book).dividends) == [0.2, 0.25]


def test_a_column_of_formulas_without_results_beside_one_that_has_them():
    with xlsxwriter.Workbook(saved := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ROWS[0])
        for row in 1, 2:
            sheet.write_row(row, 0, [2018 + row, None, "=1/2"])
            sheet.write_formula(row, 1, "=25*2", None, 50)
    with pytest.raises(InputError, match=r"'Dividend'.*without a saved result"):
        rrr_sm.read_market_data(io.BytesIO(saved.getvalue()))


@pytest.mark.parametrize(
    ("stray", "cause"),
    [
        (b'<row r="20000"><c r="ALL20000"><v>1</v></c></row>', "mostly empty"),
        (b'<row r="9">' + b'<c r="A9"/>' * 100_000 + b"</row>", "more rows or columns"),
        (b"<row>" + b"<c/>" * 20_000 + b"</row>", "more rows or columns"),
    ],
    ids=["far", "repeated", "wide"],
)
def test_a_small_file_cannot_make_a_huge_sheet(stray, cause):
    book = edit_sheet(workbook(a=ROWS), lambda x: x.replace(b"</sheetD", stray + b"</sheetD"))
    with pytest.raises(InputError, match=cause):
        rrr_sm.read_table(book)
