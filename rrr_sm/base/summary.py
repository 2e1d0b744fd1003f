"""The tables that summaries have in common."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from rrr_sm.base.inference import Inference
from rrr_sm.core.errors import EstimationError
from rrr_sm.inputs.sample import Sample
from rrr_sm.reporting.content import Table, interval_headers
from rrr_sm.reporting.formats import PERCENT, decimals

_WHICH_RATE = (
    "These rates are what was earned on average, and not a rate to discount at: for that, pass "
    "these results to cost_of_equity as history. The geometric rate is compound growth, and the "
    "arithmetic rate is the expected return. Intervals are for the rate, not for one period's "
    "return."
)
LIMITS = (
    "The required return here is an average of the past. It is what shareholders require only if "
    "that past is typical, and companies that survived have earned more than was expected of them.",
    "A longer history narrows the interval. More frequent data over the same years do not.",
    "Intervals assume that the model is right, and leave out the choice among models.",
)


def long_run_rates(
    required_return: Callable[..., pd.DataFrame], sample: Sample, alpha: float
) -> tuple[list[Table], list[str]]:
    """The table with a row for each company and kind, and its notes; or why there is none."""
    annualize, kinds = sample.periods_per_year is not None, ["geometric", "arithmetic"]
    try:
        values = np.stack([required_return(kind, annualize, alpha=alpha) for kind in kinds], axis=1)
    except EstimationError as error:
        return [], [f"No required return is shown. {error}"]
    rows = pd.Index(sample.companies).repeat(len(kinds))
    columns = ["estimate", "std err", *interval_headers(alpha)]
    frame = pd.DataFrame(values.reshape(len(rows), -1), rows, columns)
    frame.insert(0, "kind", kinds * sample.n_companies)
    notes = [_WHICH_RATE]
    if not annualize:
        notes.append("Give the model periods_per_year to see annual rates.")
    if sample.exog_names:
        notes.append("The rates hold the exogenous variables at their sample means.")
    title = f"Required return per {'year' if annualize else 'period'}, in the long run"
    return [Table(title, frame, PERCENT)], notes


def parameter_table(results: Inference, alpha: float) -> Table:
    """Estimates with their errors, tests and intervals; a fixed parameter has none of these."""
    columns = [results.params, results.bse, results.tvalues, results.pvalues]
    cells = np.column_stack([*columns, results.conf_int(alpha)]).astype(object)
    fixed = results.bse.isna().to_numpy()
    cells[fixed, 1:] = [np.nan if fixed.all() else "fixed", None, None, None, None]
    headers = ["coef", "std err", "z", "P>|z|", *interval_headers(alpha)]
    frame = pd.DataFrame(cells, results.params.index, headers, dtype=object)
    return Table("Parameters", frame, {"z": decimals(3), "P>|z|": decimals(3)})
