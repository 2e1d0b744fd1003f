"""Bundled data sets."""

from __future__ import annotations

from importlib.resources import files
from typing import TYPE_CHECKING

import pandas as pd

from rrr_sm.datasets.private_example import private_company

if TYPE_CHECKING:
    from rrr_sm.io.readers import MarketData

__all__ = ["market_index", "private_company", "three_companies", "three_companies_accounts"]


def _read(name: str) -> pd.DataFrame:
    with (files("rrr_sm.datasets") / f"{name}.csv").open() as file:
        return pd.read_csv(file, index_col="date", parse_dates=True)


def three_companies() -> pd.DataFrame:
    """Quarterly dividend-adjusted prices of Johnson & Johnson, PepsiCo and JPMorgan.

    Returns
    -------
    DataFrame
        128 rows, on the 6th of March, June, September and December of 1990 to 2021, by the
        columns JNJ, PEP and JPM. That day gives the statistics nearest to those of Gankhuu
        (2023), whose own data are not public. ``attrs["adjusted"]`` is set, so that
        ``cost_of_equity`` does not take them for the prices that were traded.

    Notes
    -----
    The prices are from the S&P 500 data set of skfolio 1.12.2 (BSD-3-Clause), which offers them
    for tests and examples, not for commercial use.

    Examples
    --------
    >>> import rrr_sm
    >>> rrr_sm.datasets.three_companies().shape
    (128, 3)
    """
    prices = _read("three_companies")
    prices.attrs["adjusted"] = True
    return prices


def market_index() -> pd.Series:
    """The S&P 500 price index, on the dates of ``three_companies``.

    Returns
    -------
    Series
        128 quarterly levels from 1990 to 2021, named SP500. They do not include dividends.

    Notes
    -----
    The levels are from the S&P 500 index data set of skfolio 1.12.2 (BSD-3-Clause), which offers
    them for tests and examples, not for commercial use.

    Examples
    --------
    >>> import rrr_sm
    >>> float(rrr_sm.datasets.market_index().iloc[0])
    337.93
    """
    return _read("market_index")["SP500"]


def three_companies_accounts() -> MarketData:
    """The accounts of Johnson & Johnson, PepsiCo and JPMorgan, 2017 to 2021.

    Returns
    -------
    MarketData
        In dollars per share, for JNJ, PEP and JPM: each year's ``book_values``, diluted
        ``earnings`` and ``dividends``, and the ``prices`` at the end of 2021.

    Notes
    -----
    These are figures that the companies reported, typed in. Book values and prices are rounded.
    They are for examples only.

    Examples
    --------
    >>> import rrr_sm
    >>> rrr_sm.datasets.three_companies_accounts().earnings.loc["2021"]
                 JNJ   PEP    JPM
    date
    2021-12-31  7.81  5.49  15.36
    """
    # The readers load only here, so that importing the data sets stays quick.
    from rrr_sm.io.readers import read_market_data

    with (files("rrr_sm.datasets") / "three_companies_accounts.csv").open("rb") as file:
        return read_market_data(file)
