"""Pages, workbooks and notebook tables, for any results."""

import datetime
import os
import sys
from dataclasses import replace
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import openpyxl
import pandas as pd
import pytest

import rrr_sm
from rrr_sm import DataWarning, InputError
from rrr_sm.reporting import images
from rrr_sm.reporting.content import Answer, Chart, Details, Later, Origin, Report, Table
from rrr_sm.reporting.document import Document
from rrr_sm.reporting.formats import PERCENT
from rrr_sm.reporting.merging import merged
from rrr_sm.reporting.page import as_notebook_tables
from rrr_sm.reporting.writing import write_report
from tests.reporting.viewers import ODD_NAMES, Page, cells

ENDINGS = ["html", "xlsx"]


@pytest.fixture
def results(returns):
    return rrr_sm.DDMMarkovSwitchingVAR(returns.set_axis(ODD_NAMES, axis=1), 1).fit()


def document_of(text, **details):
    """A report with `text` in every place that holds words."""
    answer = pd.DataFrame({"estimate": 0.08, "lower": 0.05, "upper": 0.11}, [text])
    table = Table(text, pd.DataFrame({text: [text]}, [text]))
    parts = [replace(table, section=name) for name in ("sensitivity", "inputs", "assumptions")]
    details = {
        "answer": Answer(text, answer, PERCENT, text),
        "tables": parts,
        "origin": Origin(notes=[text]),
        "limits": [text],
    } | details
    return Document(Report(text, [table, table], [text], [text]), Details(**details), 0.05)


def words_in(path):
    if path.suffix == ".html":
        return Page(path).text
    return " ".join(str(cell.value) for cell in cells(path))


def test_the_page_holds_the_summary_and_the_plot(results, tmp_path):
    results.report(path := tmp_path / "отчёт é.HTML", alpha=0.1)
    page, rates = Page(path), results.required_return(alpha=0.1)
    row = page.texts.index("=1+1")
    assert page.texts[row + 2 : row + 6] == [f"{value:.2%}" for value in rates.loc["=1+1"]]
    assert "90% band from" in page.texts
    assert "not a rate to discount at" in page.text.partition("Figures")[0]
    assert set(ODD_NAMES) <= set(page.texts)
    assert page.tags.count("figure") == 1
    assert not plt.get_fignums()


def test_the_workbook_holds_numbers_with_their_formats(results, tmp_path):
    results.report(path := tmp_path / "отчёт é.xlsx")
    sheet = openpyxl.load_workbook(path).worksheets[0]
    row = next(row for row in sheet.iter_rows() if row[0].value == ODD_NAMES[2])[2:6]
    assert [cell.value for cell in row] == pytest.approx(list(results.required_return().iloc[2]))
    assert {cell.number_format for cell in row} == {"0.00%"}
    assert len(sheet.parent["Figures"]._images) == 1
    assert datetime.datetime(2021, 12, 6) in [cell.value for cell in cells(path)]


@pytest.mark.filterwarnings("ignore::rrr_sm.IdentificationWarning")
def test_every_model_writes_both(returns, tmp_path):
    firm = rrr_sm.datasets.private_company()
    accounts, ratio = (firm["book_value"], firm["dividend"]), firm["price_to_book"]
    models = [
        rrr_sm.ConjugateBVAR(returns),
        rrr_sm.PrivateCompanyBVAR(*accounts, price_to_book=ratio.iloc[-1]),
        rrr_sm.PrivateCompanyMarkovSwitching(*accounts, k_regimes=1, price_to_book=ratio.iloc[-1]),
        rrr_sm.PrivateCompanyStateSpace(*accounts, price_to_book=ratio.iloc[[0, -1]]),
    ]
    for model in models:
        fitted = model.fit()
        fitted.report(tmp_path / "r.html")
        fitted.report(tmp_path / "r.xlsx")
        rate = fitted.required_return()["estimate"].iloc[0]
        assert f"{rate:.2%}" in Page(tmp_path / "r.html").texts
        assert pytest.approx(rate) in [cell.value for cell in cells(tmp_path / "r.xlsx")]


def test_the_parts_come_in_order_with_the_answer_first(tmp_path):
    chart = Chart(lambda: plt.subplots()[0], "Nothing")
    write_report(document_of("x", charts=[chart]), path := tmp_path / "r.html")
    page = Page(path)
    order = "answer figures methods sensitivity inputs assumptions warnings limits"
    assert " ".join(page.sections) == order
    assert "8.00% 95% band: 5.00% to 11.00%" in page.text.partition("Figures")[0]


@pytest.mark.parametrize(
    "text",
    [*ODD_NAMES, "{=1+1}", "@SUM(1)", "{{ 1 + 1 }}", "mailto:x", "007", "<r>&</r>", '"><i>'],
)
def test_words_stay_words(text, tmp_path):
    for ending in ENDINGS:
        write_report(document_of(text), tmp_path / f"r.{ending}")
    page = Page(tmp_path / "r.html")
    assert not {"b", "i", "r"} & set(page.tags)
    assert page.texts.count(text) >= 20
    found = cells(tmp_path / "r.xlsx")
    assert {cell.data_type for cell in found} == {"s", "n"}
    assert not any(cell.hyperlink for cell in found)
    assert [str(cell.value).strip() for cell in found].count(text) >= 20


def test_missing_infinite_and_tiny_numbers_are_shown_as_such(tmp_path):
    table = Table("Odd", pd.DataFrame({"x": [np.nan, np.inf, 2e-7]}, list("abc")))
    write_report(document_of("x", tables=[table]), path := tmp_path / "r.xlsx")
    formats = {cell.value: cell.number_format for cell in cells(path)}
    assert {"n/a", "inf"} <= formats.keys()
    assert formats[2e-7] == "0.000E+00"


def test_a_wide_table_is_cut_into_parts_and_loses_nothing(tmp_path):
    frame = pd.DataFrame([np.arange(40) + 0.5], ["row"])
    write_report(document_of("x", tables=[Table("Wide", frame)]), path := tmp_path / "r.html")
    texts = Page(path).texts
    assert "Continued" in texts
    for_desk_and_phone = 2 * [f"{value:.4f}" for value in frame.iloc[0]]
    assert [text for text in texts if text.endswith(".5000")] == for_desk_and_phone


def test_a_weight_stays_beside_the_figure_that_it_belongs_to(tmp_path):
    columns = [label for j in range(12) for label in (f"firm {j}", "weight")]
    table = Table("Wide", pd.DataFrame([np.arange(24) + 0.5], ["row"], columns))
    write_report(document_of("x", tables=[table]), path := tmp_path / "r.html")
    texts = Page(path).texts
    assert {texts[j + 1] for j, text in enumerate(texts) if text.startswith("firm")} == {"weight"}


@pytest.mark.parametrize("narrow", [False, True])
def test_no_label_of_an_axis_touches_the_next(narrow):
    figure, axis = plt.subplots(figsize=(5, 3), layout="constrained")
    axis.plot(pd.date_range("2020-01-01", "2023-05-25"), np.arange(1241))
    if narrow:
        images.make_narrow(figure)
    images.as_image(figure, "png")
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in axis.get_xticklabels()]
    plt.close(figure)
    assert len(boxes) >= 3
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


@pytest.mark.parametrize("ending", ENDINGS)
def test_warnings_of_the_fit_reach_a_later_report(returns, ending, tmp_path):
    with pytest.warns(DataWarning) as caught:
        rrr_sm.DDMMarkovSwitchingVAR(100 * returns["PEP"], 1).fit().report(tmp_path / f"r.{ending}")
    assert all(str(warning.message) in words_in(tmp_path / f"r.{ending}") for warning in caught)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_source_file_is_named_and_never_replaced(ending, tmp_path):
    (source := tmp_path / f"data.{ending}").write_text("mine")
    document = document_of("x", origin=Origin([str(source)]))
    os.link(source, alias := tmp_path / f"alias.{ending}")
    for path in (source, alias):
        with pytest.raises(InputError, match="one of the inputs"):
            write_report(document, path)
    assert source.read_text() == "mine"
    write_report(document, path := tmp_path / f"r.{ending}")
    assert source.name in words_in(path)
    assert str(tmp_path) not in words_in(path)


def test_only_an_earlier_report_among_workbooks_is_replaced(tmp_path):
    openpyxl.Workbook().save(mine := tmp_path / "mine.xlsx")
    with pytest.raises(InputError, match="may hold your data"):
        write_report(document_of("x"), mine)
    for text in ("first", "second"):
        write_report(document_of(text), tmp_path / "r.xlsx")
    assert cells(tmp_path / "r.xlsx")[0].value == "second"


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_failure_leaves_the_earlier_report_whole(ending, tmp_path):
    write_report(document_of("x"), path := tmp_path / f"r.{ending}")
    before = path.read_bytes()
    with pytest.raises(ZeroDivisionError):
        write_report(document_of("y", charts=[Chart(lambda: 1 / 0, "Fails")]), path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_wrong_name_is_explained(results, tmp_path):
    with pytest.raises(InputError, match=r"\.html.*\.xlsx"):
        results.report(tmp_path / "r.pdf")
    with pytest.raises(FileNotFoundError, match="Create it first"):
        results.report(tmp_path / "nowhere" / "r.html")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", ENDINGS)
def test_without_matplotlib_only_the_figures_are_missing(results, ending, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.warns(UserWarning, match="pip install matplotlib"):
        results.report(path := tmp_path / f"r.{ending}")
    assert "The report has no figures" in words_in(path)
    assert "Parameters" in words_in(path)


def test_merged_reports_keep_each_companys_figures_and_say_the_rest_once(tmp_path):
    def document(name, rate):
        own = Table.of_facts("Own", {"rate": (rate, PERCENT), "years": 7})
        same = Table.of_facts("Same", {"constant": 42}, section="assumptions")
        long = Table("Long", pd.DataFrame({"x": np.full(3000, rate)}))
        whole = document_of("x", tables=Later(lambda: [own, same, long]))
        answer = replace(whole.details.answer, frame=whole.details.answer.frame.set_axis([name]))
        whole = replace(whole, details=replace(whole.details, answer=answer))
        return whole.with_notes(["Said of all.", f"Said of {name}."])

    together = merged({"A": document("A", 0.01), "B": document("B", 0.02)})
    assert list(together.answer_table.frame.index) == ["A", "B"]
    write_report(together, path := tmp_path / "r.html")
    text = Page(path).text
    assert "A: rate 1.00% A: years 7 B: rate 2.00% B: years 7" in text
    assert "A Said of A. B Said of B." in text
    assert "left out, since there are so many 6000" in text
    assert text.count("Said of all.") == text.count("constant 42") == 1


def test_a_notebook_shows_tables(results):
    page = Page(results._repr_html_())
    assert page.tags.count("table") == len(results.summary().tables)
    assert set(ODD_NAMES) <= set(page.texts)
    assert not {"b", "style"} & set(page.tags)
    long = Page(as_notebook_tables(Report("", [Table("Rates", pd.DataFrame({"x": range(5000)}))])))
    assert "Rates: the first 30 of 5,000 rows" in long.texts
    assert long.tags.count("tr") == 31
