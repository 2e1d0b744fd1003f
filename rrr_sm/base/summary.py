"""The ``summary()`` of every model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rrr_sm.core.errors import EstimationError, collect_warnings, warn
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_probability
from rrr_sm.reporting.text import TextTable, make_summary, number, percent, text_table

if TYPE_CHECKING:
    from rrr_sm.base.results import Results

_WHICH_RATE = (
    "Use the arithmetic rate to discount expected cash flows, and the geometric rate for compound "
    "growth. Intervals are for the rate, not for one period's return."
)


def summarize(results: Results, alpha: float) -> Any:
    """The required return, facts of the fit, the model's own tables, parameters and notes."""
    check_probability(alpha)
    with collect_warnings() as caught:
        rates, notes = _rates(results, alpha)
        tables = [*results._summary_lead(alpha), *rates, _facts(results)]
        tables += [*results._summary_tables(alpha), _parameters(results, alpha)]
        notes += results._summary_notes()
    if results.model._sample.exog_names and rates:
        notes.append("The rates hold the exogenous variables at their sample means.")
    for warning in {str(warning): warning for warning in caught}.values():
        warn(str(warning), type(warning))
        notes.append(f"Warning: {warning}")
    return make_summary(tables, notes)


def _rates(results: Results, alpha: float) -> tuple[list[TextTable], list[str]]:
    annualize = results.model.periods_per_year is not None
    try:
        kinds = {
            kind: results.required_return(kind, annualize, alpha=alpha)
            for kind in ("geometric", "arithmetic")
        }
    except EstimationError as error:
        return [], [f"No required return is shown. {error}"]
    companies = results.model._sample.companies
    values = {kind: table.to_numpy() for kind, table in kinds.items()}
    rows = [[kind, *map(percent, values[kind][i])] for i in range(len(companies)) for kind in kinds]
    table = text_table(
        rows,
        ["kind", "estimate", "std err", *_ends(alpha)],
        [company for company in companies for _ in kinds],
        f"Required return per {'year' if annualize else 'period'}, in the long run",
    )
    undated = [] if annualize else ["Give the model periods_per_year to see annual rates."]
    return [table], [_WHICH_RATE, *undated]


def _ends(alpha: float) -> list[str]:
    return [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]


def _facts(results: Results) -> TextTable:
    index = results.fittedvalues.index
    facts = {
        "Model": type(results.model).__name__,
        "From": dates.show(index[0]),
        "To": dates.show(index[-1]),
        "Observations": str(results.nobs),
        **results._summary_facts(),
        "Log likelihood": f"{results.llf:.3f}",
        "AIC": f"{results.aic:.3f}",
        "BIC": f"{results.bic:.3f}",
    }
    cells = [[f"{label}:", value] for label, value in facts.items()] + [["", ""]]
    half = len(cells) // 2
    return text_table(a + b for a, b in zip(cells[:half], cells[half:], strict=False))


def _parameters(results: Results, alpha: float) -> TextTable:
    columns = [results.params, results.bse, results.tvalues, results.pvalues]
    values = np.column_stack([*columns, results.conf_int(alpha)]).tolist()
    blank = "n/a" if results.bse.isna().all() else "fixed"
    rows = [
        [number(value), blank, "", "", "", ""]
        if np.isnan(error)
        else [number(value), number(error), f"{z:.3f}", f"{p:.3f}", number(low), number(high)]
        for value, error, z, p, low, high in values
    ]
    headers = ["coef", "std err", "z", "P>|z|", *_ends(alpha)]
    return text_table(rows, headers, results.params.index, "Parameters")
