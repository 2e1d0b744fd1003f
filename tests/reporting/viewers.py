"""Reports as their readers get them: parsed, opened in Chromium, or recalculated by LibreOffice."""

import shutil
import subprocess
from contextlib import contextmanager
from html.parser import HTMLParser

import openpyxl
import pytest

ODD_NAMES = ["<b>A&B</b>", "=1+1", "Škoda 株式会社"]
_QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


class Page(HTMLParser):
    """A page's tags, its sections' ids, and its pieces of text."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.sections, self.texts = [], [], []
        self.feed(html if isinstance(html, str) else html.read_text("utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        if tag == "section":
            self.sections.append(dict(attrs)["id"])

    def handle_data(self, data):
        if data.strip() and self.tags[-1:] != ["style"]:
            self.texts.append(data.strip())


def cells(path, **options):
    """Every cell of a workbook that is not empty."""
    book = openpyxl.load_workbook(path, **options)
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value]


def _program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    return found or pytest.skip(f"{names[0]} is not on PATH")


@contextmanager
def chromium():
    path = _program("chromium", "chromium-browser")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET_BROWSER)
        yield browser
        browser.close()


def recalculated(path, *changes):
    """For each dict of new values by cell name or address, the workbook from LibreOffice."""
    program, folder = _program("soffice", "libreoffice"), path.parent
    copies = [folder / f"changed{number}.xlsx" for number in range(len(changes))]
    for copy, change in zip(copies, changes, strict=True):
        book = openpyxl.load_workbook(path)  # saving it drops every stored result
        for name, value in change.items():
            named = book.defined_names.get(name)
            sheet, cell = next(named.destinations) if named else name.split("!")
            book[sheet][cell] = value
        book.save(copy)
    profile = f"-env:UserInstallation={(folder.parent / 'libreoffice').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", folder / "computed"]
    subprocess.run([program, profile, *convert, *copies], check=True, capture_output=True)
    return [openpyxl.load_workbook(folder / "computed" / c.name, data_only=True) for c in copies]
