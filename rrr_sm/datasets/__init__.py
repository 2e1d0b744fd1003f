"""Bundled data sets."""

from __future__ import annotations

from importlib.resources import files

import pandas as pd

from rrr_sm.datasets.private_example import private_company

__all__ = ["private_company", "three_companies"]


def three_companies() -> pd.DataFrame:
    """Quarterly dividend-adjusted prices of Johnson & Johnson, PepsiCo and JPMorgan.

    Returns
    -------
    DataFrame
        128 rows, on the 6th of March, June, September and December of 1990 to 2021, by the
        columns JNJ, PEP and JPM. That day gives the statistics nearest to those of Gankhuu
        (2023), whose own data are not public.

    Notes
    -----
    The prices are from the S&P 500 data set of skfolio 1.12.2 (BSD-3-Clause), which offers them
    for tests and examples, not for commercial use.
    """
    with (files("rrr_sm.datasets") / "three_companies.csv").open() as file:
        return pd.read_csv(file, index_col="date", parse_dates=True)
