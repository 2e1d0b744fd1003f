"""Seeded properties: what is written reads back, and no bytes crash a reader."""

import csv
import io
import random

import numpy as np
import pandas as pd
import pytest

import rrr_sm
from tests.io.readers import samples

NUMBERS = {
    "plain": lambda x: f"{x:.2f}",
    "exponent": lambda x: f"{x:.8e}",
    "accounting": lambda x: f"${x:,.2f}" if x >= 0 else f"(${-x:,.2f})",
    "german": lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
    "french": lambda x: f"{x:,.2f} €".translate(str.maketrans(",.", "\xa0,")),
    "swiss": lambda x: f"{x:,.2f}".replace(",", "'"),
}
DAYS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%b %d, %Y", "%d-%b-%y", "%Y%m%d"]
PERIODS = {"Q": ["%YQ%q", "Q%q %Y"], "M": ["%Y-%m", "%b %Y"], "Y": ["%Y", "FY%Y"]}
ROLES = {"prices": "Price", "dividends": "Dividend", "book_values": "Book value"}
COMPANIES = ["Oak, Ash & Co", "Müller"]


def calendar(rng):
    size, start = rng.randint(3, 14), str(rng.randint(1985, 2010))
    freq = rng.choice(["ME", "QE", *PERIODS])
    if freq in PERIODS:
        index = pd.period_range(start, periods=size, freq=freq)
    else:
        index = pd.date_range(start, periods=size, freq=freq)
    return index, list(index.strftime(rng.choice(PERIODS.get(freq, DAYS))))


def arrange(layout, labels, tables, rng):
    """Header rows and data rows that hold `tables`, which map a header to dates by companies."""
    pairs = [(role, company) for role in tables for company in COMPANIES]
    series = [tables[role][company].tolist() for role, company in pairs]
    by_date = [list(row) for row in zip(labels, *series, strict=True)]
    if rng.random() < 0.5:
        by_date.reverse()
    levels = [["Item", *(p[0] for p in pairs)], ["Ticker", *(p[1] for p in pairs)]]
    if layout == "two header rows":
        return [*levels, ["Date"]], by_date
    if layout == "joined headers":
        return [["Date", *(f"{company} {role}" for role, company in pairs)]], by_date
    if layout == "across":
        header, *rows = map(list, zip(*levels, *by_date, strict=True))
        return [header], rows
    rows = [
        [company, label, *(table[company].iloc[i] for table in tables.values())]
        for company in COMPANIES
        for i, label in enumerate(labels)
    ]
    return [["Company", "Date", *tables]], rng.sample(rows, len(rows))


def save(header, rows, rng):
    rows.insert(rng.randint(0, len(rows)), [])
    rows = [*rng.choice([[], [["Figures; unaudited, in part"], []]]), *header, *rows]
    if rng.random() < 0.15:
        return samples.workbook(data=rows)
    spell = NUMBERS[rng.choice(list(NUMBERS))]
    writer = csv.writer(
        text := io.StringIO(),
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows([spell(c) if isinstance(c, float) else c for c in row] for row in rows)
    return samples.file(text.getvalue(), rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def amounts(index, rng, low):
    cents = [[rng.randint(low, 10 ** rng.randint(3, 8)) for _ in COMPANIES] for _ in index]
    return pd.DataFrame(np.array(cents) / 100, index.rename("date"), COMPANIES)


@pytest.mark.parametrize("layout", ["two header rows", "joined headers", "across", "long"])
def test_market_data_reads_back(layout):
    for seed in range(30):
        rng = random.Random(f"{layout} {seed}")
        index, labels = calendar(rng)
        tables = {header: amounts(index, rng, low=1) for header in ROLES.values()}
        data = rrr_sm.read_market_data(save(*arrange(layout, labels, tables, rng), rng))
        for role, header in ROLES.items():
            found = getattr(data, role)[COMPANIES]
            pd.testing.assert_frame_equal(found, tables[header], rtol=1e-15, check_freq=False)


@pytest.mark.parametrize("across", [False, True])
def test_a_table_reads_back(across):
    for seed in range(50):
        rng = random.Random(f"{across} {seed}")
        index, labels = calendar(rng)
        table = amounts(index, rng, low=-(10**6))
        rows = [[rng.choice(["Date", "", "PERIOD", "When"]), *COMPANIES]]
        rows += [[label, *row] for label, row in zip(labels, table.values.tolist(), strict=True)]
        header, *rows = map(list, zip(*rows, strict=True) if across else rows)
        found = rrr_sm.read_table(save([header], rows, rng))
        pd.testing.assert_frame_equal(found, table, rtol=1e-15, check_freq=False)


def test_any_bytes_are_read_or_refused():
    rng = random.Random(0)
    book = samples.workbook(data=samples.cells(samples.ACCOUNTS))
    files = [samples.damage(rng.choice(samples.TEXTS).encode(), rng) for _ in range(150)]
    files += [rng.randbytes(rng.randint(0, 300)) for _ in range(20)]
    files += [samples.damage(book.getvalue(), rng) for _ in range(10)]
    files += [samples.edit_sheet(book, lambda x: samples.damage(x, rng)).read() for _ in range(10)]
    taken = [outcome for data in files for outcome in samples.outcomes(data)]
    assert 0.1 < np.mean(taken) < 0.9
