"""The tables that summaries have in common."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rrr_sm.base.inference import Inference
from rrr_sm.reporting.content import Table, interval_headers
from rrr_sm.reporting.formats import PERCENT, decimals


def rates_by_kind(title: str, kinds: Mapping[str, pd.DataFrame], alpha: float) -> Table:
    """Tables of ``required_return`` as one, with a row for each company and kind."""
    companies = next(iter(kinds.values())).index
    values = np.stack([table.to_numpy() for table in kinds.values()], axis=1).reshape(-1, 4)
    columns = ["estimate", "std err", *interval_headers(alpha)]
    frame = pd.DataFrame(values, companies.repeat(len(kinds)), columns)
    frame.insert(0, "kind", list(kinds) * len(companies))
    return Table(title, frame, PERCENT)


def parameter_table(results: Inference, alpha: float) -> Table:
    """Estimates with their errors, tests and intervals; a fixed parameter has none of these."""
    columns = [results.params, results.bse, results.tvalues, results.pvalues]
    cells = np.column_stack([*columns, results.conf_int(alpha)]).astype(object)
    fixed = results.bse.isna().to_numpy()
    cells[fixed, 1:] = [np.nan if fixed.all() else "fixed", None, None, None, None]
    headers = ["coef", "std err", "z", "P>|z|", *interval_headers(alpha)]
    frame = pd.DataFrame(cells, results.params.index, headers, dtype=object)
    return Table("Parameters", frame, {"z": decimals(3), "P>|z|": decimals(3)})
