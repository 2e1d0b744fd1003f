"""What fitted models say of each company's past return."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import EstimationError, InputError, collect_warnings, warn
from rrr_sm.discount.assumptions import match_companies
from rrr_sm.discount.timeline import whole_days
from rrr_sm.inputs import dates
from rrr_sm.inputs.broadcasting import listing
from rrr_sm.reporting.content import Origin
from rrr_sm.universe import Universe

#: The columns of the table, with their values for a company that has no history.
_ABSENT = {
    "log_return": np.nan,
    "log_return_error": np.nan,
    "history_first_day": np.nan,
    "history_last_day": np.nan,
    "history_model": "",
    "no_history": "no fitted model was passed as history",
}


def read_history(history: Any) -> pd.DataFrame | None:
    """Companies by the long-run log return per year, its error, its span and its model."""
    if history is None:
        return None
    rows: list[tuple[Any, dict[str, Any]]] = []
    if isinstance(history, Universe):
        rows = [(name, _absent(f"the fit failed: {why}")) for name, why in history.errors.items()]
        history = history.results
    warned: dict[Any, Warning] = {}
    for name, results in (history if isinstance(history, Mapping) else {None: history}).items():
        with collect_warnings() as caught:
            own = _rows(results)
        if name is not None and len(own) == 1:
            own = dict.fromkeys([name], *own.values())
        rows += own.items()
        for warning in caught:
            warned |= dict.fromkeys(own, warning)
    if warned:
        first = next(iter(warned.values()))
        warn(f"The history of {listing(warned)} comes with a warning. {first}", type(first))
    if not rows:
        raise InputError("history is empty. Give fitted results, or leave it out.")
    return pd.DataFrame([row for _, row in rows], pd.Index([name for name, _ in rows]))


def history_origin(history: Any) -> Origin:
    """The files behind the fitted results, and the warnings that fitting them gave."""
    history = history.results if isinstance(history, Universe) else history
    origins = [
        getattr(owner, "_origin", Origin())
        for results in (history.values() if isinstance(history, Mapping) else [history])
        for owner in (getattr(results, "model", None), results)
    ]
    # Adding them one by one would take quadratic time for a whole market.
    fields = zip(*(vars(origin).values() for origin in origins), strict=True)
    return Origin(*(tuple(dict.fromkeys(chain(*field))) for field in fields))


def history_by_company(history: pd.DataFrame | None, companies: pd.Index) -> pd.DataFrame:
    """The rows of ``read_history`` for these companies."""
    if history is None:
        return pd.DataFrame(_ABSENT, companies)
    rows = match_companies(history.index, companies, "history")
    if (rows < 0).any() and (rows >= 0).sum() < len(history):
        warn(
            f"history has no results for {listing(companies[rows < 0])}, and has some for "
            f"{listing(history.index.difference(companies, sort=False))}. If these are the same "
            "companies, give them the same names."
        )
    absent = pd.DataFrame([_absent("the fitted results do not include the company")])
    return pd.concat([history, absent]).iloc[rows].set_axis(companies)


def _absent(reason: str) -> dict[str, Any]:
    return _ABSENT | {"no_history": reason.rstrip(".")}


def _rows(results: Any) -> dict[Any, dict[str, Any]]:
    """A row for each company of one fitted model."""
    if not (hasattr(results, "required_return") and hasattr(results, "fittedvalues")):
        raise InputError(
            f"history must be fitted results that have a required return, not a "
            f"{type(results).__name__}. Pass what a model's fit() or fit_each returns."
        )
    fitted = results.fittedvalues
    try:
        table = results.required_return("log")
    except EstimationError as error:
        return dict.fromkeys(
            pd.DataFrame(fitted).columns, _absent(f"the model has no long run: {error}")
        )
    dated = dates.is_dated(fitted.index) or dates.looks_like_years(fitted.index)
    first, last = whole_days(fitted.index[[0, -1]]) if dated else (np.nan, np.nan)
    known = {
        "history_first_day": first,
        "history_last_day": last,
        "history_model": type(results.model).__name__,
        "no_history": "",
    }
    return {
        company: {"log_return": rate, "log_return_error": error, **known}
        if np.isfinite(rate + error)
        else _absent("the model gives its past return no standard error")
        for company, (rate, error, *_) in zip(table.index, table.to_numpy(), strict=True)
    }
