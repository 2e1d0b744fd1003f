"""Small invented files, and ways to write and damage them."""

import csv
import io
import warnings
import zipfile

import openpyxl

import rrr_sm

DAILY = """\
Date,Open,High,Low,Close,Adj Close,Volume
2021-03-10,1210.5,1222.75,1201.25,1215.4,1190.12,53100
2021-03-11,1216.0,1240.5,1214.0,1238.15,1212.4,61800
2021-03-12,1237.5,1239.0,1219.5,1221.6,1196.19,47250
2021-03-15,1222.0,1231.25,1208.75,1229.85,1204.27,50900
2021-03-16,1230.5,1252.0,1228.0,1247.3,1221.36,72400
"""
WITH_DIVIDENDS = """\
Date,Price,Dividend
2019-12-31,48.2,0.31
2020-03-31,41.75,0.31
2020-06-30,45.1,0.33
2020-09-30,47.65,-0.5
2020-12-31,52.3,0.35
"""
COMPANIES = """\
Date,Company,Close,Dividend
2020-01-31,Brûlé SA,1020.5,0
2020-01-31,Oak Mills,18.25,0.12
2020-02-29,Brûlé SA,998.75,7.5
2020-02-29,Oak Mills,17.8,0
2020-03-31,Brûlé SA,1044.1,0
2020-03-31,Oak Mills,19.05,0.12
"""
WIDE = """\
Date,Oak Mills,Brûlé SA
2020-01-31,18.25,1020.5
2020-02-29,17.8,998.75
2020-03-31,19.05,1044.1
"""
ACCOUNTS = """\
Item,2018,2019,2020,2021
Revenue,5400.5,5810,5230,6120
Book value,1850,1985.5,2040,2210
Dividends,95,110.25,-60,120
"""
GROUPED = """\
Price,Adj Close,Adj Close,Close,Close
Ticker,OAK,LOW,OAK,LOW
Date,,,,
2022-05-02,9.5,19.5,10.25,20.5
2022-05-03,9.75,19.25,10.5,20.25
"""
GERMAN = """\
Kursliste

Datum;Eröffnung;Schlusskurs;Dividende
29.03.2019;1.201,5;1.210,25;4,5
28.06.2019;1.209,0;1.250,00;4,5
30.09.2019;1.248,5;1.190,75;4,75
"""
TEXTS = [DAILY, WITH_DIVIDENDS, COMPANIES, WIDE, ACCOUNTS, GROUPED, GERMAN]

_FRAGMENTS = [
    *'",;\t|\n\r\0-.()%$ e/:',
    *("\n\n", "1e999", "inf", "9" * 400, "2020", "0000-00-00", "9999-12-31", "1000-01-01", "Q1"),
    *("Date", "Ticker", "Close", "Dividend", "null", "True", "31/12/99", "45000", "٣", "\ufeff"),
    *("Book value", " 23:59:59+00:00", "Adj Close", "FY19", "Jan", "=A1", "0", ",,,", "1e-320"),
]


def file(text, encoding="utf-8"):
    return io.BytesIO(text.encode(encoding))


def table(text, **options):
    return rrr_sm.read_table(file(text), **options)


def market(text, **options):
    return rrr_sm.read_market_data(file(text), **options)


def first(table):
    return table.iloc[:, 0].tolist()


def cells(text):
    """The rows of a comma-separated sample, with its numbers as numbers."""

    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    return [[typed(cell) for cell in row] for row in csv.reader(io.StringIO(text))]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return io.BytesIO(saved.getvalue())


def edit_sheet(book, edit):
    """A workbook with the XML of its sheets passed through `edit`."""
    with zipfile.ZipFile(book) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as archive:
        for part in old.namelist():
            data = old.read(part)
            archive.writestr(part, edit(data) if "worksheets/" in part else data)
    return io.BytesIO(new.getvalue())


def damage(data, rng):
    """`data` after a few random cuts, insertions, repeats and changes of bytes."""
    for _ in range(rng.randint(1, 5)):
        at = rng.randint(0, len(data))
        end = at + rng.choice([0, 1, 1, 3, 10, 40])
        start = rng.randint(0, len(data))
        new = rng.choice(
            [b"", rng.randbytes(2), data[start : start + 30], str(rng.randint(0, 99)).encode()]
            + [rng.choice(_FRAGMENTS).encode()] * 4
        )
        data = data[:at] + new + data[end:]
    return data


def outcomes(data):
    """Whether each reader took the bytes. Errors but InputError, and stray warnings, are raised."""

    def returns(source):
        found = rrr_sm.read_market_data(source)
        assert repr(found)
        return found.log_returns() if found.prices is not None else found

    def as_dividends(source):
        return rrr_sm.read_market_data(file(DAILY), dividends=source).log_returns()

    taken = []
    for read in rrr_sm.read_table, returns, as_dividends:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("default", DeprecationWarning)
            warnings.simplefilter("ignore", rrr_sm.DataWarning)
            try:
                read(io.BytesIO(data))
                taken.append(True)
            except rrr_sm.InputError:
                taken.append(False)
    return taken
