"""Headers mean the same in other words, and look-alikes mean something else."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm import DataWarning, InputError
from tests.io.readers.samples import file, first, market, table

QUARTERS = pd.date_range("2022-12-31", periods=5, freq="QE", name="Date")
EX_DATES = pd.date_range("2023-02-10", periods=4, freq="91D", name="Date")
ONE_PERCENT = [np.log(1.01)] * 4


def returns(price_header, price, header, amounts, title=("", "")):
    prices = title[0] + pd.Series(price, QUARTERS, name=price_header).to_csv()
    paid = title[1] + pd.Series(amounts, EX_DATES, name=header).to_csv()
    return first(market(prices, dividends=file(paid)).log_returns())


def statement(*items, more=""):
    lines = "".join(f'"{label}",{",".join(map(str, values))}\n' for label, values in items)
    return market(f"Item,2020,2021,2022\n{lines}{more}")


@pytest.mark.parametrize(
    "header",
    [
        "dividendTTM",
        "Jahresdividende",
        "Dividendo anual",
        "Dividend p.a.",
        "Dividend (last 4 quarters)",
        "Dividende (12 Monate)",
        "Forward Dividend",
        "Dividende (Prozent)",
    ],
)
def test_what_is_not_a_periods_dividend_is_refused_by_name(header):
    with pytest.raises(InputError, match=r"is (a trailing year's total|a forecast|in percent)"):
        returns("Close", 50, header, 2)


def test_an_annual_dividend_that_stands_once_a_year_is_the_periods():
    days = pd.date_range("2020-03-31", periods=12, freq="QE", name="Date")
    paid = np.where(days.month == 6, 2, 0)
    text = pd.DataFrame({"Close": 50, "Annual dividend": paid}, days).to_csv()
    assert first(market(text).dividends) == list(paid)


@pytest.mark.parametrize("header", ["Dividende (kumuliert)", "Dividendo acumulado", "dividendYTD"])
def test_totals_to_date_in_other_words(header):
    assert_allclose(returns("Close", 50, header, [0.5, 1, 1.5, 2]), ONE_PERCENT)


def test_daily_totals_to_date():
    days = pd.bdate_range("2022-01-03", "2023-12-29", name="Date")
    text = pd.DataFrame({"Close": 50, "Dividend YTD": (days.month + 1) // 3 / 2}, days).to_csv()
    assert market(text).log_returns().sum().item() == pytest.approx(8 * np.log(1.01))


def test_a_quarters_loss_does_not_begin_a_year():
    quarters = pd.period_range("2022Q1", periods=8, freq="Q", name="Date")
    profit = pd.Series([10, 10, -5, 10, 10, 10, 10, 10], quarters)
    text = profit.groupby(quarters.year).cumsum().rename("Net income YTD").to_frame()
    assert first(market(text.assign(Equity=100).to_csv()).earnings) == list(profit)
    with pytest.warns(DataWarning, match="begin with the row for 2022Q3"):
        market(text[:4].assign(Equity=100).to_csv())


@pytest.mark.parametrize(
    ("price_header", "price", "header", "amount"),
    [
        ("Close (ILA)", 600, "Dividend (ILS)", 0.06),
        ("Price (A$)", 50, "Dividend (cps)", 50),
        ("Kurs (CHF)", 50, "Dividende (Rp.)", 50),
        ("Close (SEK)", 50, "Utdelning (öre)", 50),
        ("Close (CNY)", 50, "Dividend (RMB)", 0.5),
        ("Close", 50, "Dividend (gross)", 0.5),
    ],
)
def test_small_coins(price_header, price, header, amount):
    assert_allclose(returns(price_header, price, header, amount), ONE_PERCENT)


def test_units_in_titles():
    titles = "Prices in pence\n", "Amounts in GBP\n"
    assert_allclose(returns("Close", 600, "Dividend", 0.06, titles), ONE_PERCENT)


def test_each_company_has_the_currency_of_its_own_rows():
    def rows(days, header, amounts, currencies):
        own = zip("AB", amounts, currencies, strict=True)
        parts = (pd.DataFrame({"Ticker": t, header: a, "Currency": c}, days) for t, a, c in own)
        return pd.concat(parts)

    prices = rows(QUARTERS, "Close", [600, 600], ["GBp", "USD"])
    paid = rows(EX_DATES, "Dividend", [0.06, 6], ["GBP", "USD"])
    assert_allclose(rrr_sm.read_market_data(prices, dividends=paid).log_returns(), np.log(1.01))


@pytest.mark.parametrize(
    ("price_header", "header"),
    [
        ("Close (C$)", "Dividend (US$)"),
        ("Close (kr)", "Dividend (€)"),
        ("Close (THB)", "Dividend (USD)"),
        ("Close", "Total dividends paid"),
    ],
)
def test_units_that_differ(price_header, header):
    with pytest.warns(DataWarning, match="different units"):
        returns(price_header, 50, header, 0.5)


@pytest.mark.parametrize("header", ["Dividend (fils)", "Dividend Rate"])
def test_a_remark_that_is_not_understood_is_told(header):
    with pytest.warns(DataWarning, match=r"'(\(fils\)|rate)' .* not understood"):
        returns("Close (EST)", 50, header, 0.5)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Dividend TTM", "trailing"),
        ("Dividend Yield", "in percent"),
        ("Dividend (GBP)", "another unit"),
    ],
)
def test_the_name_of_a_series_is_heeded(name, cause):
    prices = pd.Series(50, QUARTERS, name="Close (GBp)")
    with pytest.warns(DataWarning, match=cause):
        found = rrr_sm.log_returns(prices, pd.Series(0.5, EX_DATES, name=name))
    assert_allclose(found, ONE_PERCENT)


@pytest.mark.parametrize(
    ("large", "small", "ratio"),
    [
        ("Rs crore", "Rs lakh", 100),
        ("MSEK", "TSEK", 1000),
        ("EURm", "kEUR", 1000),
        ("$B", "$M", 1e3),
    ],
)
def test_scales(large, small, ratio):
    data = statement((f"Equity ({large})", [100] * 3), (f"Dividends ({small})", [5 * ratio] * 3))
    assert_allclose(first(data.dividends), 5)


@pytest.mark.parametrize(
    ("book", "value", "paid"), [("Book value per share", 5, 900), ("Total equity", 5e8, 0.4)]
)
def test_dividends_on_another_basis_than_the_book_value(book, value, paid):
    with pytest.warns(DataWarning, match="different units"):
        statement((book, [value] * 3), ("Dividends", [paid] * 3))


@pytest.mark.parametrize("heading", ["Common size", "Bilan (en %)", "Growth (YoY)"])
def test_a_section_of_ratios_holds_no_amounts(heading):
    ratios = f"\n{heading},2020,2021,2022\nShareholders' equity,60,55,52\n"
    assert first(statement(("Net assets", [5, 6, 7]), more=ratios).book_values) == [5, 6, 7]


@pytest.mark.parametrize(
    ("attribute", "label"),
    [
        ("book_values", "Total Oak Inc. shareholders' equity"),
        ("book_values", "Equity attributable to equity holders of the parent"),
        ("book_values", "Summe Eigenkapital"),
        ("book_values", "Total des capitaux propres"),
        ("book_values", "Members' capital"),
        ("book_values", "Total equity at 31 December"),
        ("earnings", "Net income attributable to Oak Inc."),
        ("earnings", "Net profit for the financial period"),
        ("earnings", "Jahresüberschuss/-fehlbetrag"),
        ("revenue", "Revenues, net"),
        ("revenue", "Total operating revenue"),
        ("capital_raised", "Net proceeds from issue of ordinary shares"),
        ("capital_raised", "Members' contributions"),
        ("dividends", "Dividends paid to owners of the parent"),
        ("dividends", "Drawings"),
    ],
)
def test_items_in_other_words(attribute, label):
    other = "Total assets" if attribute == "book_values" else "Total equity"
    data = statement((other, [900, 950, 990]), (label, [50, 60, 75]))
    assert first(getattr(data, attribute)) == [50, 60, 75]


def test_items_that_only_look_alike_are_not_taken():
    labels = (
        "Gross profit; Net financial income; Net financial assets; Net book value; Equity shares; "
        "Proceeds from sales; Total liabilities and shareholders' equity; Share issue costs; "
        "Net income attributable to noncontrolling interests; Share Issued; Cash sales"
    )
    data = statement(("Net assets", [5, 6, 7]), *((k, [70, 71, 72]) for k in labels.split("; ")))
    assert first(data.book_values) == [5, 6, 7]
    assert data.earnings is data.revenue is data.capital_raised is None


def test_shares_issued_now_and_then_are_told():
    with pytest.warns(DataWarning, match="'Shares issued' was not read"):
        statement(("Net assets", [5, 6, 7]), ("Shares issued", [0, 2, 0]))


@pytest.mark.parametrize(
    ("remark", "code"),
    [
        ("NA is coded as -1", -1),
        ("Valeurs manquantes : -999", -999),
        ("Missing values are shown as 0", 0),
        ("Missing data are indicated\nby -99.99.", -99.99),
    ],
)
def test_declared_codes(remark, code):
    found = table(f"{remark}\n\nDate,x\n2020-01,1.5\n2020-02,{code}\n2020-03,2.5\n")
    assert_allclose(found["x"], [1.5, np.nan, 2.5])


@pytest.mark.parametrize(
    "form", ["01.01.-31.12.{0}", "Jan.-Dez. {0}", "Jan {0}-Dec {0}", "{0}-01-01/{0}-12-31"]
)
def test_spans_of_days(form):
    found = table(f"Date;x\n{form.format(2021)};1\n{form.format(2022)};2\n")
    assert list(found.index.astype(str)) == ["2021-12-31", "2022-12-31"]


def test_numbered_weeks_are_not_months():
    with pytest.raises(InputError, match="number a week"):
        table("yyyyww,x\n201901,1\n201902,2\n201903,3\n")


def test_a_row_with_a_blank_declares_no_code():
    assert_allclose(
        first(statement(("Net income", [-99, "N/A", -120])).earnings), [-99, np.nan, -120]
    )


def test_drawings_in_a_balance_sheet_are_not_the_years():
    items = ["Owner's capital", "Owner's draws", "Retained earnings", "Total equity"]
    with pytest.warns(DataWarning, match="draws. was not read"):
        data = statement(*((item, [k + 1, k + 2, k + 3]) for k, item in enumerate(items)))
    assert (first(data.book_values), data.dividends) == ([4, 5, 6], None)


@pytest.mark.parametrize("form", ["{0} {1}", "{1} ({0})"])
def test_tickers_that_are_spelled_like_units(form):
    tickers, amounts = ["C", "SAR", "EST", "JPM"], {"Close": 50, "Dividend": 0.5}
    columns = {form.format(t, role): value for t in tickers for role, value in amounts.items()}
    found = market(pd.DataFrame(columns, QUARTERS).to_csv()).log_returns()
    assert list(found) == tickers
    assert_allclose(found, np.log(1.01))


def test_spans_that_only_a_title_or_the_dates_state():
    rows = "Revenue,10,20,30\nTotal equity,5,6,7\n"
    quarters = "Item,2022Q1,2022Q2,2022Q3\n"
    assert first(market(f"Year to date\n{quarters}{rows}").revenue) == [10, 10, 10]
    ends = (f",12 months ended 30 {month} 2022" for month in ("April", "June", "September"))
    for top in f"Income statement (TTM)\n{quarters}", "".join([*ends, "\n"]):
        with pytest.warns(DataWarning, match="trailing"):
            assert market(top + rows).revenue is None


def book_per_share(title, header, shares):
    text = f'"{title}"\nItem,2022,2023\nTotal equity,500,600\n{header},{shares},{shares}\n'
    prices = pd.Series(20, QUARTERS, name="Adj Close").to_csv()
    return first(market(prices, accounts=file(text)).book_values)


@pytest.mark.parametrize(
    ("title", "header", "shares"),
    [
        ("In millions, except per share data", "Shares outstanding", 50),
        ("In thousands, except share and per share data", "Shares outstanding", 50_000),
        ("USD ($) shares in Thousands, $ in Millions", "Shares outstanding", 50_000),
        ("In millions", "Shares in issue (thousands)", 50_000),
    ],
)
def test_the_scale_of_the_shares(title, header, shares):
    assert_allclose(book_per_share(title, header, shares), [10, 12])


def test_shares_on_a_scale_that_is_not_stated():
    with pytest.warns(DataWarning, match="another scale"):
        book_per_share("In thousands", "Number of shares", 50_000)


def test_a_title_parts_two_tables():
    text = "".join(f"{k}\n,A\n199001,{x}\n199002,{x}\n199003,{x}\n" for k, x in ("V1", "E2"))
    assert [first(table(text, table=k)) for k in (0, 1)] == [[1] * 3, [2] * 3]
