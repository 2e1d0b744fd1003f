"""The accounts of a simulated private company."""

from __future__ import annotations

import numpy as np
import pandas as pd

_QUARTERS = 61
_FUNDING_ROUNDS = [8, 30, 52]


def private_company() -> pd.DataFrame:
    """Quarterly accounts of a **simulated** private company, 2009 to 2024.

    No real firm is behind these numbers. Its shares earn an expected log return of 9% a year,
    its price-to-book ratio wanders around that of its listed peers, and it pays out about 1.5%
    of its book value each quarter.

    Returns
    -------
    DataFrame
        One row per quarter end, with ``attrs["simulated"]`` set, and the columns

        - ``book_value``: book value of equity, in millions;
        - ``dividend``: dividends paid during the quarter, in millions;
        - ``price_to_book``: the ratio at three funding rounds, and NaN at the other dates;
        - ``benchmark``: the listed peers' price-to-book ratio.

    Examples
    --------
    >>> import rrr_sm
    >>> accounts = rrr_sm.datasets.private_company()
    >>> accounts.shape, int(accounts["price_to_book"].count())
    ((61, 4), 3)
    """
    # RandomState's stream is frozen, so every NumPy version gives the same company.
    peer_shock, own_shock, book_shock, payout_shock = np.random.RandomState(0).standard_normal(
        (4, _QUARTERS)
    )
    peers, premium = np.zeros(_QUARTERS), np.zeros(_QUARTERS)
    for t in range(1, _QUARTERS):
        peers[t] = 0.93 * peers[t - 1] + 0.06 * peer_shock[t]
        premium[t] = 0.96 * premium[t - 1] + 0.11 * own_shock[t]
    benchmark = 2.5 * np.exp(peers)
    ratio = benchmark * np.exp(premium - 0.1)

    log_return = 0.09 / 4 + np.diff(peers) + (0.9 * 0.11 * own_shock + 0.02 * book_shock)[1:]
    payout = 0.015 * np.exp(0.25 * payout_shock[1:])
    growth = (np.exp(log_return) * ratio[:-1] - payout) / ratio[1:]
    book_value = 40 * np.cumprod(np.r_[1, growth])

    known = np.full(_QUARTERS, np.nan)
    known[_FUNDING_ROUNDS] = ratio[_FUNDING_ROUNDS]
    accounts = pd.DataFrame(
        {
            "book_value": book_value,
            "dividend": np.r_[np.nan, payout * book_value[:-1]],
            "price_to_book": known,
            "benchmark": benchmark,
        },
        index=pd.date_range("2009-12-31", periods=_QUARTERS, freq=pd.offsets.QuarterEnd()),
    )
    accounts = accounts.round(3).rename_axis("date")
    accounts.attrs["simulated"] = True
    return accounts
