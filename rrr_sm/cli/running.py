"""One run of a command: its warnings, its reports, and what it prints."""

from __future__ import annotations

import json
import math
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

import pandas as pd

from rrr_sm.cli.files import named_files
from rrr_sm.cli.outcome import Outcome
from rrr_sm.cli.wording import with_options
from rrr_sm.reporting.content import Origin
from rrr_sm.reporting.document import Document
from rrr_sm.reporting.text import as_summary
from rrr_sm.reporting.writing import check_target, write_report

_FEW_WARNINGS = 10


def run(options: Namespace) -> None:
    """Compute, write the reports, and then print."""
    inputs, reports = named_files(options), options.report or []
    for path in reports:
        check_target(path, inputs)
    os.environ.setdefault("MPLBACKEND", "Agg")  # figures go to files, so no window is needed
    command = getattr(import_module(f"rrr_sm.cli.{options.command}"), options.command)
    with _recorded() as raised:
        outcome = command(options)
    document = _completed(outcome, inputs, raised)
    with _recorded() as raised:
        for path in reports:
            write_report(document, path)
    cautions = [f"Warning: {warning}\n" for warning in (*document.warnings, *raised)]
    if options.json:
        answer = json.dumps(_records(outcome), indent=2, allow_nan=False)
    else:
        count = [f"Warnings on standard error: {len(cautions):,}."] if cautions else []
        notes = [*document.details.origin.notes, *document.report.notes, *count]
        answer = str(as_summary(replace(document.report, notes=notes, warnings=())))
    # A few warnings are best seen last. Many would push the answer off the screen.
    before, after = ([], cautions) if len(cautions) <= _FEW_WARNINGS else (cautions, [])
    sys.stderr.writelines(before)
    print(answer, flush=True)
    sys.stderr.writelines(after)


@contextmanager
def _recorded() -> Iterator[list[str]]:
    """A list that, after the block, holds each of its warnings once."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield messages
    # Notices to programmers say nothing of the answer.
    ignored = DeprecationWarning | PendingDeprecationWarning | FutureWarning | ResourceWarning
    messages += dict.fromkeys(str(w.message) for w in caught if not issubclass(w.category, ignored))


def _completed(outcome: Outcome, inputs: list[str], raised: list[str]) -> Document:
    """The document with every file and warning of the run, and options in place of arguments."""
    document = outcome.document
    notes = (document.details.origin + outcome.origin).notes
    report = replace(
        document.report,
        notes=[with_options(note) for note in document.report.notes],
        warnings=[with_options(warning) for warning in [*raised, *document.warnings]],
    )
    origin = Origin(list(dict.fromkeys(inputs)), [with_options(note) for note in notes])
    return replace(document, report=report, details=replace(document.details, origin=origin))


def _records(outcome: Outcome) -> dict[str, dict[str, Any]]:
    """Each company's figures. One that does not exist is None, which JSON writes as null."""
    answer = outcome.document.details.answer
    assert answer is not None
    table = pd.concat([answer.frame, outcome.figures], axis=1)
    records = {
        str(company): {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in row.items()
        }
        for company, row in table.to_dict("index").items()
    }
    for company, error in outcome.errors.items():
        records[str(company)] = dict.fromkeys(table.columns) | {"error": with_options(str(error))}
    return records
