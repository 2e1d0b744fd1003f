"""What format 1 left unsaid, made explicit, so that its files keep their figures."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.inputs import dates
from rrr_sm.inputs.formula import SPLINES
from rrr_sm.inputs.tables import is_labelled


def migrate(contents: dict[str, Any]) -> None:
    """Change decoded contents of format 1 into those of format 2."""
    arguments, formula = contents["arguments"], contents["formula"]
    _check_records(contents["state"])
    if formula and SPLINES.intersection(re.findall(r"(\w+)\s*\(", formula["text"])):
        complete = formula["data"].notna().all(axis=1)  # only these rows placed the knots
        formula |= {key: formula[key][complete] for key in ("data", "design")}
    index = arguments["endog" if "endog" in arguments else "book_value"].index
    kind = dates.infer_periods_per_year(index)
    # Rows were not counted, and no closure was taken out.
    if kind in (252, 365) or (kind and kind != dates.rows_per_year(index)):
        arguments["periods_per_year"] = arguments["periods_per_year"] or kind
    if kind == 252:
        full = _with_absent_weekdays(index)
        for key, table in arguments.items():
            if is_labelled(table) and table.index.equals(index) and full is not index:
                arguments[key] = table.reindex(full)


def _check_records(state: dict[str, Any]) -> None:
    """No checksum guards the record of a fit, which nothing reads until a summary is asked for."""
    rows, fit = state.get("estimated_on"), state.get("fit")
    if rows is not None and (type(rows) is not int or rows < 1):
        raise ValueError(f"its estimates rest on {rows!r} rows")
    for record in (fit, state.get("mle_retvals")):
        if record is not None and record["converged"] not in (True, False):
            raise ValueError("it does not say whether its fit converged")
    if fit is not None:
        fit["options"], fit["llf_history"] = dict(fit["options"]), fit["llf_history"].astype(float)
        fit["optima"] = [(float(llf), int(starts)) for llf, starts in fit["optima"]]


def _with_absent_weekdays(index: pd.Index) -> pd.Index:
    """A long gap was filled from Monday to Friday, whatever the market's own week."""
    days = dates.day_numbers(index)
    if dates.trading_week(days) == dates.MONDAY_TO_FRIDAY:
        return index
    dates.with_absent_periods(index)  # refuses a gap that is too long to fill
    local, absent = dates.timestamps(index), []
    for at in np.flatnonzero(np.diff(days) > dates.LONGEST_HOLIDAY):
        count = np.busday_count(local[at].date(), local[at + 1].date()) - 1
        weekdays = pd.date_range(local[at] + pd.offsets.BDay(), periods=count, freq="B")
        periods = isinstance(index, pd.PeriodIndex)
        absent.append(
            weekdays.to_period(index.freq) if periods else dates.localize(weekdays, index.tz)
        )
    return index.append(absent).unique().sort_values().rename(index.name) if absent else index
