"""The workbook's formulas, recalculated by LibreOffice, against the library."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from tests.reporting.viewers import ODD_NAMES, Page, cells, recalculated

pytestmark = pytest.mark.filterwarnings("ignore::rrr_sm.DataWarning")

#: Each company's price, and its yearly book value, earnings and dividend.
KINDS = {
    ODD_NAMES[0]: (60, 20, 3, 1.5),
    ODD_NAMES[1]: (40, 5, 4, 0),  # pays nothing, and earns more than the highest starting return
    ODD_NAMES[2]: (12, 15, -1, 0.2),  # makes losses
    "negative book": (30, -4, 2, 1),
    "prices only": (25, np.nan, np.nan, np.nan),
    "too cheap for any rate": (0.2, 10, 2, 1),
    "pays more than it earns": (50, 30, 1, 4),
}
ROWS = {
    "fading": "Fading rate, as solved",
    "lasting": "Lasting rate",
    "capm": "CAPM",
    "forward": "Forward rate",
    "history": "History, at today's yield",
    "history_weight": "Its weight",
}
CHECK = "Does the solved rate still hold?"


def cost(names=ODD_NAMES, **assumptions):
    dates = pd.date_range("2017-12-31", periods=5, freq="YE")
    prices, book, earnings, dividends = (
        pd.DataFrame(np.outer(1.04 ** np.arange(5), row), dates, names)
        for row in np.transpose([KINDS[name] for name in names])
    )
    returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())[["JNJ", "PEP"]]
    history = rrr_sm.DDMMarkovSwitchingVAR(returns.set_axis(ODD_NAMES[:2], axis=1), 1).fit()
    usual = {"riskless": 0.03, "past_riskless": 0.04, "extra_premium": 0.01, "history": history}
    accounts = {"book_values": book, "earnings": earnings}
    return rrr_sm.cost_of_equity(prices, dividends, **accounts, **usual | assumptions)


def numbers(values):
    return [np.nan if value == "n/a" else value for value in values]


def step(book, label):
    """A row of the sheet Calculation, without its label and its explanation."""
    rows = list(book["Calculation"].values)
    how = next(row for row in rows if "How it is found" in row).index("How it is found")
    return [v for j, v in enumerate(next(r for r in rows if r[0] == label)) if j not in (0, how)]


def said(book, sheet):
    return " ".join(str(value) for row in book[sheet].values for value in row)


def assert_equals_library(book, result, alpha=0.05):
    rates, rows = result.required_return(alpha), {row[0]: row for row in book["Answer"].values}
    assert_allclose([rows[company][1:5] for company in rates.index], rates, rtol=1e-9)
    for method, label in ROWS.items():
        assert_allclose(numbers(step(book, label)), result.methods[method], rtol=1e-9)
    assert "stale" not in said(book, "Answer")


def test_stored_values_are_the_librarys_and_reprice_the_share(tmp_path):
    result = cost(list(KINDS))
    result.report(path := tmp_path / "rate.xlsx", alpha=0.1)
    book = openpyxl.load_workbook(path, data_only=True)
    assert_equals_library(book, result, alpha=0.1)
    formulas = [cell for cell in cells(path) if cell.data_type == "f"]
    assert all(book[cell.parent.title][cell.coordinate].value is not None for cell in formulas)
    solved = result.methods["fading"].notna()
    assert list(solved) == [True, True, True, False, False, False, True]
    prices = np.where(solved, [1.04**4 * kind[0] for kind in KINDS.values()], np.nan)
    assert_allclose(numbers(step(book, "The share, repriced")), prices)


def test_assumptions_are_named_cells_and_steps_are_formulas(tmp_path):
    cost(premium=0.045, beta=[0.8, 1.0, 1.3]).report(path := tmp_path / "rate.xlsx")
    book = openpyxl.load_workbook(path)

    def named(name):
        ((sheet, place),) = book.defined_names[name].destinations
        return [cell.value for cell in np.ravel(book[sheet][place])]

    assert named("premium") + named("riskless") + named("fade_years") == [0.045, 0.03, 12]
    assert named("beta") == [0.8, 1.0, 1.3]
    for label in "CAPM", "Forward rate", "Cost of equity", "The share, repriced":
        assert all(value.startswith("=") for value in step(book, label))
    years = [row for row in book["Forecast"].values if isinstance(row[0], int)]
    assert len(years) > 3 * 12
    assert all(value.startswith("=") for row in years for value in row[1:9])
    found = [c for sheet in book for row in sheet.iter_rows() for c in row if c.value == "=1+1"]
    assert len(found) >= 5
    assert {cell.data_type for cell in found} == {"s"}


def test_the_page_leads_with_the_rates_and_keeps_names_as_text(tmp_path):
    result = cost()
    result.report(path := tmp_path / "rate.html")
    page = Page(path)
    for name, rate in result.required_return()["estimate"].items():
        assert page.texts[page.texts.index(name) + 1] == f"{rate:.2%}"
    assert "b" not in page.tags


def test_recalculated_it_equals_the_library_for_every_kind_of_company(tmp_path):
    betas = dict(zip(KINDS, np.linspace(0.6, 1.5, len(KINDS)), strict=True))
    cost(list(KINDS), beta=betas).report(path := tmp_path / "rate.xlsx")
    changes = [{}, {"premium": 0.065}, {"extra_premium": 0.03, "past_riskless": 0.06}]
    books = recalculated(path, *changes)
    for book, change in zip(books, changes, strict=True):
        assert_equals_library(book, cost(list(KINDS), beta=betas, **change))
        assert ("has changed" in said(book, "Sensitivity")) == bool(change)
    for sheet in openpyxl.load_workbook(path, data_only=True):
        for stored, computed in zip(sheet.values, books[0][sheet.title].values, strict=False):
            filled = [[v for v in row if v is not None] for row in (stored, computed)]
            assert [v if hasattr(v, "year") else pytest.approx(v) for v in filled[0]] == filled[1]


def test_a_stale_rate_is_flagged_until_it_is_solved_again(tmp_path):
    names = ODD_NAMES[:1]
    cost(names).report(path := tmp_path / "rate.xlsx")
    changes = [{"riskless": 0.04}, {"long_run_roe": 0.12}, {"fade_years": 20}, {"fade_years": 1}]
    cell = next(
        r for r in openpyxl.load_workbook(path)["Calculation"] if r[0].value == ROWS["fading"]
    )
    results = [cost(names, **change) for change in changes]
    solved = [
        change | {f"Calculation!{cell[1].coordinate}": result.methods["fading"].item()}
        for change, result in zip(changes, results, strict=True)
    ]
    books = recalculated(path, *solved, *changes, {"riskless": 0.16})
    for book, result in zip(books, results, strict=False):
        assert_equals_library(book, result)
        assert step(book, CHECK) == ["OK"]
    for book in books[len(solved) :]:
        assert step(book, CHECK) == ["STALE"]
        assert "stale" in said(book, "Answer")


def test_a_company_without_a_price_has_a_workbook_too(tmp_path):
    result = rrr_sm.cost_of_equity(riskless=0.04, beta=1.2, extra_premium=0.03)
    result.report(path := tmp_path / "rate.xlsx")
    (book,) = recalculated(path, {"beta": 1.5})
    assert step(book, "Cost of equity") == [pytest.approx(0.04 + 1.5 * 0.05 + 0.03)]
