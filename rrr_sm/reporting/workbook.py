"""A report as a workbook, with the page's content as numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from rrr_sm.reporting import images
from rrr_sm.reporting.content import Chart, Table
from rrr_sm.reporting.document import Document
from rrr_sm.reporting.sheets import Book, Live, Sheet, column_widths


def as_workbook(document: Document) -> bytes:
    """The whole report, as the contents of an .xlsx file."""
    details, book = document.details, Book(document.report.title)
    front = Sheet(book, "Answer", column_widths([document.answer_table]))
    live = details.live_sheets(book, document.alpha) if details.live_sheets else None
    _answer(front, document, live)

    def section(name: str, tables: Sequence[Table]) -> Sheet:
        sheet = Sheet(book, name, column_widths(tables))
        sheet.heading(name, "title")
        if live:
            sheet.notice(live.changed)
        for table in tables:
            sheet.table(table)
        return sheet

    if details.charts:
        _figures(section("Figures", []), details.charts)
    methods = section("Methods", document.tables("methods"))
    methods.row += 1
    for note in document.notes:
        methods.sentence(note)
    if tables := document.tables("sensitivity"):
        section("Sensitivity", tables)
    inputs = section("Inputs", document.tables("inputs"))
    inputs.heading("Source files")
    for note in [document.sources, *details.origin.notes]:
        inputs.sentence(note)
    if (tables := document.tables("assumptions")) and not live:
        section("Assumptions", tables)
    _cautions(Sheet(book, "Warnings and limits", [50, 50]), document)
    return book.contents()


def _answer(sheet: Sheet, document: Document, live: Live | None) -> None:
    answer, table = document.details.answer, document.answer_table
    sheet.heading(document.report.title, "title")
    sheet.sentence(document.credit, "quiet")
    if live:
        formulas = {document.answer_headers[name]: cells for name, cells in live.answer.items()}
        table = replace(table, frame=table.frame.assign(**formulas))
        sheet.notice(live.stale)
    if table.title == document.report.title:
        table = replace(table, title=None)
    sheet.table(table, strong=0 if answer else None)
    sheet.row += 1
    if document.meaning:
        sheet.sentence(document.meaning)
    if document.alert:
        sheet.sentence(f'{document.alert} See the sheet "Warnings and limits".', "alert")


def _figures(sheet: Sheet, charts: Sequence[Chart]) -> None:
    for number, chart in enumerate(charts):
        if number:
            sheet.new_page()
        with images.drawn(chart) as figure:
            inches = figure.get_figwidth(), figure.get_figheight()
            sheet.image(images.as_image(figure, "png"), inches, chart.caption)


def _cautions(sheet: Sheet, document: Document) -> None:
    sheet.heading("Warnings", "title")
    for warning in document.warnings:
        sheet.sentence(warning, "alert")
    if not document.warnings:
        sheet.sentence("None was raised.")
    if document.details.limits:
        sheet.heading("Limits of the method", "title")
    for limit in document.details.limits:
        sheet.sentence(limit)
