"""What a command found, for one company or many."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from rrr_sm.core.errors import EstimationError, InputError, collect_warnings, warn
from rrr_sm.reporting.document import Document
from rrr_sm.universe import fit_each

Result = TypeVar("Result")


@dataclass(frozen=True)
class Outcome:
    """A report's content, and what only the command knows of it."""

    document: Document
    #: Notes on the files beside the main one.
    notes: Sequence[str]
    #: Companies by further figures for the JSON.
    figures: pd.DataFrame | None = None
    #: The companies that have no answer.
    errors: Mapping[Any, Exception] = field(default_factory=dict)


def for_each(
    companies: Sequence[Any], work: Callable[[Any], Result]
) -> tuple[dict[Any, Result], dict[Any, Exception]]:
    """Results and errors by company, with a progress bar on a terminal."""
    done = fit_each({company: company for company in companies}, work, n_jobs=1)
    for company, warnings in done.warnings.items():
        for warning in warnings:
            named = str(company) in str(warning) or len(companies) == 1
            warn(str(warning) if named else f"{company}: {warning}", type(warning))
    return done.results, done.errors


def together(
    companies: Sequence[Any], work: Callable[[Sequence[Any]], Result]
) -> tuple[Result, dict[Any, Exception]]:
    """One result for all the companies, but those that fail even alone; and their errors."""
    try:
        with collect_warnings() as caught:
            result = work(companies)
    except (InputError, EstimationError):
        if len(companies) == 1:
            raise
        with collect_warnings():
            sound, errors = for_each(companies, lambda company: work([company]))
        if not (sound and errors):
            raise
        return work(list(sound)), errors
    for warning in caught:
        warn(str(warning), type(warning))
    return result, {}
