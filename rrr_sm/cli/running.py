"""One run of a command: its warnings, its reports, and what it prints."""

from __future__ import annotations

import json
import math
import os
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

import pandas as pd

from rrr_sm.cli.files import named_files, read_main
from rrr_sm.cli.outcome import Outcome
from rrr_sm.cli.wording import with_options
from rrr_sm.core.errors import warn
from rrr_sm.inputs.broadcasting import listing
from rrr_sm.reporting.content import Origin
from rrr_sm.reporting.document import Document
from rrr_sm.reporting.text import as_summary
from rrr_sm.reporting.writing import check_target, write_report

_FEW_WARNINGS = 10
#: These say nothing of the answer.
_FOR_PROGRAMMERS = DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning


def run(options: Namespace, arguments: Sequence[str]) -> None:
    """Compute, write the reports, and then print."""
    inputs = [os.path.abspath(os.path.expanduser(file)) for file in named_files(options)]
    reports = options.report or []
    for path in reports:
        check_target(path, inputs)
    os.environ.setdefault("MPLBACKEND", "Agg")  # figures go to files, so no window is needed
    with _recorded() as raised:
        outcome = _outcome(options)
    document = _completed(outcome, inputs, raised)
    with _recorded() as raised:
        for path in reports:
            write_report(_with_command(document, options, arguments), path)
    cautions = [f"Warning: {warning}\n" for warning in (*document.warnings, *raised)]
    if options.json:
        answer = json.dumps(_records(outcome), indent=2, allow_nan=False)
    else:
        notes = [*document.report.notes, *document.details.origin.notes]
        notes += [f"The report is in {path}." for path in reports]
        notes += [f"Warnings on standard error: {len(cautions):,}."] if cautions else []
        answer = str(as_summary(replace(document.report, notes=notes, warnings=())))
    # A few warnings are best seen last. Many would push the answer off the screen.
    before, after = ([], cautions) if len(cautions) <= _FEW_WARNINGS else (cautions, [])
    sys.stderr.writelines(before)
    print(answer, flush=True)
    sys.stderr.writelines(after)


def _outcome(options: Namespace) -> Outcome:
    """What the command finds, with a warning for each company that it leaves out."""
    data, unread = read_main(options)
    command = getattr(import_module(f"rrr_sm.cli.{options.command}"), options.command)
    outcome: Outcome = command(options, data)
    errors = {**unread, **outcome.errors}
    for company, error in errors.items():
        warn(f"{company} is left out. {error}")
    notes = [f"There is no answer for {listing(errors)}: see the warnings."] if errors else []
    return replace(outcome, document=outcome.document.with_notes(notes), errors=errors)


@contextmanager
def _recorded() -> Iterator[list[str]]:
    """A list that, after the block, holds each of its warnings once."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for category in _FOR_PROGRAMMERS:
            warnings.simplefilter("ignore", category)
        yield messages
    messages += dict.fromkeys(str(warning.message) for warning in caught)


def _completed(outcome: Outcome, inputs: list[str], raised: list[str]) -> Document:
    """The document with every file and warning of the run, and options in place of arguments."""
    document = outcome.document
    notes = [*document.details.origin.notes, *outcome.notes]
    report = replace(
        document.report,
        notes=[with_options(note) for note in document.report.notes],
        warnings=[with_options(warning) for warning in [*raised, *document.warnings]],
    )
    origin = Origin(list(dict.fromkeys(inputs)), [with_options(note) for note in notes])
    return replace(document, report=report, details=replace(document.details, origin=origin))


def _with_command(document: Document, options: Namespace, arguments: Sequence[str]) -> Document:
    """With the line that writes the report again. Reports are handed on, so it has no folders."""
    paths = {*named_files(options), *options.report}

    def shown(argument: str) -> str:
        option, equals, value = argument.partition("=")
        if argument not in paths and value in paths:
            return option + equals + os.path.basename(value)
        return os.path.basename(argument) if argument in paths else argument

    line = shlex.join(["rrr-sm", *map(shown, arguments)])
    origin = document.details.origin + Origin(notes=[f"The command was: {line}"])
    return replace(document, details=replace(document.details, origin=origin))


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
