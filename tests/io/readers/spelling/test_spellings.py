"""Numbers, dates and encodings as they are written in files."""

import io

import numpy as np
import pandas as pd
import pytest

import rrr_sm
from rrr_sm import DataWarning, InputError
from tests.io.readers.samples import GERMAN, WIDE, file, market, table


def column(*values, separator=";", **options):
    rows = [f'{2001 + i}{separator}"{value}"' for i, value in enumerate(values)]
    return table("\n".join([f"Year{separator}x", *rows]), **options)["x"].tolist()


def index(*labels, header="Date", **options):
    rows = [f"{label};{i}.5" for i, label in enumerate(labels)]
    return table("\n".join([f"{header};x", *rows]), **options).index


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        "1,234.5": 1234.5,
        "1.234,5": 1234.5,
        "1 234,5": 1234.5,
        "1\u202f234,5": 1234.5,
        "1'234.5": 1234.5,
        "1,234,567": 1234567,
        "1.234.567": 1234567,
        "12,34,567.5": 1234567.5,
        "0,125": 0.125,
        "0.125": 0.125,
        ".5": 0.5,
        "(1,234.5)": -1234.5,
        "12.5-": -12.5,
        "−12.5": -12.5,
        "+3": 3,
        "$ 12.5": 12.5,
        "-$12.5": -12.5,
        "$(12.5)": -12.5,
        "($12.5)": -12.5,
        "12,5 €": 12.5,
        "USD 7": 7,
        "6.87M": 6.87e6,
        "2,5 Mrd": 2.5e9,
        "-0.56%": -0.0056,
        "(2.5)%": -0.025,
        "1.5E+03": 1500,
        "1,5E-02": 0.015,
        "１２.５": 12.5,
    }.items(),
)
def test_numbers(cell, value):
    assert column(cell, cell) == [value, value]


@pytest.mark.parametrize(
    "cell", ["ca. 12", "12 13", "1,23,4", "1.2.3", "--5", "(5", "12²", "#DIV/0!", "1_000", "True"]
)
def test_text_among_numbers_is_named(cell):
    with pytest.raises(InputError, match="'x' at 2002 is not a number") as caught:
        column("1.5", cell, "2.5")
    assert cell in str(caught.value)


@pytest.mark.parametrize("cell", ["", "null", "N/A", "#N/A", "—", " - ", ".", "n.a.", "$ -"])
def test_words_for_no_value(cell):
    np.testing.assert_array_equal(column("1.5", cell, "2.5"), [1.5, np.nan, 2.5])


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("1.5", "2,5"), "does not fit the decimal mark"),
        (("1.5%", "2.5"), "another unit"),
        (("$1.5", "€2.5"), "another unit"),
        (("1.5", "inf"), "not finite"),
        (("1.5", "1e999"), "not finite"),
    ],
)
def test_a_column_written_two_ways_is_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        column(*cells)


@pytest.mark.parametrize("mark", ".,")
def test_an_unclear_decimal_mark_is_asked_for(mark):
    cells = f"1{mark}234", f"2{mark}345"
    with pytest.raises(InputError, match="decimal="):
        column(*cells)
    assert column(*cells, decimal=mark) == [1.234, 2.345]
    assert column(*cells, decimal=".,".replace(mark, "")) == [1234, 2345]


def test_other_cells_settle_the_decimal_mark():
    assert table("Jahr;a;b\n2001;1.234;0,5\n2002;2.345;1\n")["a"].tolist() == [1234, 2345]
    days = pd.date_range("2001", periods=400).date
    late = "".join(f"{day};1.234\n" for day in days) + "2003-01-01;999,5\n"
    assert table("Datum;a\n" + late)["a"].iloc[[0, -1]].tolist() == [1234, 999.5]


def test_commas_between_cells_suggest_a_decimal_point():
    assert column("1.234", "2.345", separator=",") == [1.234, 2.345]
    assert column("950", "1,020", separator=",") == [950, 1020]
    with pytest.warns(DataWarning, match="decimal="):
        assert column("1,234", "2,345", separator=",") == [1234, 2345]


@pytest.mark.parametrize(
    "label",
    [
        "2020-03-31",
        "2020/3/31",
        "20200331",
        "31/03/2020",
        "3/31/2020",
        "31.03.20",
        "31-Mar-20",
        "31MAR2020",
        "March 31st, 2020",
        "Tue, 31 Mar 2020",
        "31. März 2020",
        "31 mars 2020",
        "31 de marzo de 2020",
        "2020年3月31日",
        "43921",
        "43921.75",
        "1585656000",
        "1585656000000",
        "2020-03-31 00:00:00+09:00",
        "2020-03-31T23:30:00-05:00",
        "3/31/2020 4:00:00 PM",
        "2020-03-31T04:00:00.000Z",
    ],
)
def test_days(label):
    pd.testing.assert_index_equal(index(label), pd.to_datetime(["2020-03-31"]).rename("date"))


@pytest.mark.parametrize(
    ("period", "labels"),
    {
        "1988Q1": ["1988Q1", "Q1 1988", "1988-Q1", "1Q88", "Q1'88", "T1 1988", "1. Quartal 1988"],
        "1990-01": ["1990-01", "1990M01", "01/1990", "Jan-90", "janvier 1990", "199001", "1990.01"],
        "2019": ["2019", "FY2019", "FY 19", "2019A", "2018/19", "2019.0"],
    }.items(),
)
def test_periods(period, labels):
    assert [index(label)[0] for label in labels] == [pd.Period(period)] * len(labels)


def test_fiscal_years_that_look_like_months():
    assert list(index("2010/11", "2011/12", "2012/13").astype(str)) == ["2011", "2012", "2013"]


def test_two_digit_years_are_not_far_in_the_future():
    assert list(index("12/31/62", "12/31/99", "12/31/05").year) == [1962, 1999, 2005]


def test_day_and_month_are_asked_for():
    labels = "01/02/2020", "01/03/2020"
    with pytest.raises(InputError, match="dayfirst=True or dayfirst=False"):
        index(*labels)
    assert list(index(*labels, dayfirst=True).month) == [2, 3]
    assert list(index(*labels, dayfirst=False).day) == [2, 3]
    assert list(index("01/01/2020", "01/01/2021").year) == [2020, 2021]
    with pytest.warns(DataWarning, match="dayfirst="):
        assert list(index("01.02.2020", "01.03.2020").month) == [2, 3]


@pytest.mark.parametrize(
    ("labels", "options", "cause"),
    [
        (("13/01/2020", "01/14/2020"), {}, "one way"),
        (("13/01/2020",), {"dayfirst": False}, "does not fit"),
        (("20-01-02", "20-01-03", "20-01-06"), {}, "begin with the year"),
        (("2020-10-01", "01/13/2020", "01/14/2020"), {}, "swapped"),
        (("20191", "20192", "20193"), {}, "may be a quarter"),
        (("2021-02-27", "2021-02-29", "2021-03-01"), {}, "row 3 .*'2021-02-29'"),
        (("2020Q3", "1020Q4", "2021Q1"), {}, "row 3 .*'1020Q4'"),
        (("2020Q3", "2020Q4", "FY2020", "2021Q1"), {}, "row 4 .*'FY2020'"),
    ],
)
def test_doubtful_dates_are_refused(labels, options, cause):
    with pytest.raises(InputError, match=cause):
        index(*labels, **options)


def test_midnight_in_another_zone_is_noticed():
    with pytest.warns(DataWarning, match="UTC"):
        index("2020-01-05 23:00:00+00:00", "2020-01-06 23:00:00+00:00")


def test_several_rows_a_day_keep_their_times():
    hours = pd.date_range("2020-01-06 09:00", periods=5, freq="h")
    assert list(index(*hours)) == list(hours)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    for text in WIDE, GERMAN:
        pd.testing.assert_frame_equal(rrr_sm.read_table(file(text, encoding)), table(text))


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("Дата;Цена;Дивиденды", "cp1251"), ("Data;Zamknięcie;Dywidenda", "cp1250")],
)
def test_known_headers_settle_the_code_page(header, encoding):
    data = rrr_sm.read_market_data(file(f"{header}\n2020-01-31;10,5;0,25\n", encoding))
    assert (data.prices.iat[0, 0], data.dividends.iat[0, 0]) == (10.5, 0.25)


def test_a_guessed_code_page_is_told():
    text = "Date,Северный завод\n2020-01-31,1.5\n"
    with pytest.warns(DataWarning, match="encoding="):
        rrr_sm.read_table(file(text, "cp1251"))
    assert list(rrr_sm.read_table(file(text, "cp1251"), encoding="cp1251")) == ["Северный завод"]
    with pytest.raises(InputError, match="encoding="):
        rrr_sm.read_table(file(text, "cp1251"), encoding="utf-8")


def test_a_stray_byte_in_utf8():
    raw = WIDE.encode().replace(b"Oak", b"\xd6ak")
    assert list(rrr_sm.read_table(io.BytesIO(raw))) == ["Öak Mills", "Brûlé SA"]


@pytest.mark.parametrize(
    "header",
    [
        "Datum;Schlusskurs (EUR);Dividende je Aktie;Buchwert",
        "Date;Cours de clôture;Dividende par action;Valeur comptable",
        "FECHA;ÚLTIMO;DIVIDENDO;VALOR CONTABLE",
        "Data;Chiusura;Dividendi;Valore contabile",
        "Data;Fechamento;Dividendos;Valor patrimonial",
        "Datum;Slotkoers;Dividend;Boekwaarde",
        "<DATE>;4. close;dividendAmount;book_value_per_share",
    ],
)
def test_languages(header):
    data = market(f"{header}\n2020-01-31;10,5;0,25;7\n")
    found = [each.iat[0, 0] for each in (data.prices, data.dividends, data.book_values)]
    assert found == [10.5, 0.25, 7]
