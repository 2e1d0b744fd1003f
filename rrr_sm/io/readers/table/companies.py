"""The companies of a table that has a row per company and date."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from rrr_sm.core.types import Array
from rrr_sm.io.readers.spelling.text import clean


def name_rows(labels: Array) -> tuple[list[str], Array]:
    """The distinct names, whatever their case and spacing, and each row's place among them."""
    codes, distinct = pd.factorize(labels)
    distinct = [*distinct, ""] if codes.min() < 0 else distinct
    spelled = np.array([clean(str(name)) for name in distinct], dtype=object)
    merged, _ = pd.factorize(np.array([name.casefold() for name in spelled], dtype=object))
    return list(spelled[np.unique(merged, return_index=True)[1]]), merged[codes]


def name_by_number(labels: Array, numbers: Array, dates: Array) -> tuple[list[str], Array]:
    """As ``name_rows``, where a permanent number tells the companies apart.

    Tickers change, and pass to other companies. So each number takes its latest ticker, and
    shows itself too if another number has that one.
    """
    tickers, ticker_codes = name_rows(labels)
    permanent, codes = name_rows(numbers)
    rows = np.flatnonzero(np.array(tickers, dtype=object)[ticker_codes] != "")
    listed = pd.DataFrame({"number": codes, "date": dates, "ticker": ticker_codes}).iloc[rows]
    if "" in permanent or listed.drop_duplicates().duplicated(["number", "date"]).any():
        return tickers, ticker_codes  # one company with several classes of shares, or no number
    rows = rows[np.argsort(dates[rows], kind="stable")]
    latest = dict(zip(codes[rows].tolist(), ticker_codes[rows].tolist(), strict=True))
    owners = Counter(latest.values())
    names = list(permanent)
    for code, ticker in latest.items():
        shared = owners[ticker] > 1
        names[code] = f"{tickers[ticker]} ({permanent[code]})" if shared else tickers[ticker]
    return names, codes
