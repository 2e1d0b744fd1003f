"""Writing a report to a file, and never over an input."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from rrr_sm.core.errors import InputError, import_extra, warn
from rrr_sm.core.files import replacing, resolve_target
from rrr_sm.core.types import FilePath
from rrr_sm.reporting.document import Document
from rrr_sm.reporting.page import as_page
from rrr_sm.reporting.sheets import SIGNATURE
from rrr_sm.reporting.workbook import as_workbook

_FORMS = {".html": as_page, ".htm": as_page, ".xlsx": as_workbook}


def check_target(path: FilePath, inputs: Iterable[FilePath]) -> None:
    """Refuse a name that is not a report's, or a file that may hold the user's own data."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in _FORMS:
        raise InputError(
            f"A report's name must end in .html, for a page, or .xlsx, for a workbook, not {path}."
        )
    target = resolve_target(path)
    if not target.is_file():
        return
    if any(os.path.exists(file) and target.samefile(file) for file in inputs):
        raise InputError(f"{path} is one of the inputs, so give the report another name.")
    # Data that reach us as a DataFrame carry no file's name, so any other workbook may be an input.
    if zipfile.is_zipfile(target) and not _is_report(target):
        raise InputError(
            f"{path} is not an earlier report and may hold your data, so delete it first or give "
            "the report another name."
        )


def _is_report(workbook: Path) -> bool:
    try:
        with zipfile.ZipFile(workbook) as archive, archive.open("docProps/core.xml") as properties:
            return SIGNATURE.encode() in properties.read(10**5)
    except (KeyError, zipfile.BadZipFile):
        return False


def write_report(document: Document, path: FilePath) -> None:
    """Write a page or a workbook, as the name's ending asks."""
    check_target(path, document.details.origin.files)
    try:
        if document.details.charts:
            import_extra("matplotlib.pyplot", "plot")
    except ImportError as error:
        message = f"The report has no figures. {error}"
        warn(message, UserWarning)
        report, details = document.report, replace(document.details, charts=())
        document = replace(document, report=report.with_warnings([message]), details=details)
    with replacing(path) as file:
        file.write(_FORMS[Path(path).suffix.lower()](document))
