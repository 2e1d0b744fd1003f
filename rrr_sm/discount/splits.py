"""Breaks in figures per share that look like a split for which they were not adjusted.

Every change here is the log of a ratio. The limits were set on real companies' statements, and
docs/measured/discount.md says how many splits they find and how often they raise a false alarm.
"""

from __future__ import annotations

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.discount.statements import WINDOW_YEARS, Accounts
from rrr_sm.discount.timeline import YEAR, Timeline, day_of

#: The least changes that are taken for three for two, for two for one, and for a reverse split.
_SMALL, _LARGE, _REVERSE = -0.33, -0.5, 1.2


def find_splits(prices: Timeline, accounts: Accounts, keys: Array) -> Array:
    """For each company's key, the day of the last such break that bears on its rate, or NaN."""
    last = np.fmax(accounts.book_values.key_at(keys), accounts.earnings.key_at(keys))
    recent = accounts.since(last - (WINDOW_YEARS + 1.1) * YEAR)
    with np.errstate(divide="ignore", invalid="ignore"):
        found = np.union1d(_in_book_values(prices, recent), _in_flows(prices, recent))
    in_accounts = Timeline(found, found).key_at(keys)
    in_accounts[last - in_accounts > (WINDOW_YEARS - 0.1) * YEAR] = np.nan
    # A split after the last statement shows only in prices that were not adjusted either.
    moves = np.log(prices.values / prices.shifted(prices.values))
    jumps = ((moves < np.log(0.52)) | (moves > _REVERSE)) & (prices.spacing() < 35)
    in_prices = prices.where(jumps).key_at(keys)
    return day_of(np.where(in_prices > last, in_prices, in_accounts))


def _changes(prices: Timeline, accounts: Accounts, start: Array, end: Array) -> list[Array]:
    """How the dividend, the level of earnings and the price change over each step."""
    paid, earnings = accounts.dividends.where(accounts.dividends.values > 0), accounts.earnings
    years, year = accounts.periods()[1], round(YEAR)
    before, after = (
        earnings.total(earnings.values, first, first + year)
        / earnings.total(years, first, first + year)
        for first in (start - year + 20, start + 20)
    )
    dividend, price = (item.at(end, YEAR) / item.at(start, YEAR) for item in (paid, prices))
    return [np.log(dividend), np.log(after / before), np.log(price)]


def _in_book_values(prices: Timeline, accounts: Accounts) -> Array:
    """Where the book value jumps, no profit explains it, and the other figures suit a split."""
    book = accounts.book_values
    first, second = book.steps()
    seen = np.log(book.values[second] / book.values[first])
    moved = ((seen < _SMALL + 0.05) | (seen > _REVERSE)) & (book.values[first] > 0)
    start, end, seen = book.keys[first[moved]], book.keys[second[moved]], seen[moved]
    earned, paid = (
        item.total(item.values, start, end) for item in (accounts.earnings, accounts.dividends)
    )
    opening, closing = book.at(start), book.at(end)
    jump = np.log((closing - earned + paid) / opening)
    dividend, earnings, price = _changes(prices, accounts, start, end)
    fall, rise = np.maximum(jump, seen - 0.05), np.minimum(jump, seen)
    # Buybacks and write-downs easily halve a book value that is a sliver of the price.
    share = np.maximum(opening, closing) / prices.at(end, YEAR)
    alike = (abs(dividend - jump) < 0.3) & (abs(dividend) > 0.35)
    alike |= (
        (abs(earnings - jump) < 0.35 + 0.15 * abs(jump)) & (abs(earnings) > 0.3) & ~(share < 0.1)
    )
    large = ((fall < _LARGE) | (rise > _REVERSE)) & alike
    # A smaller fall is common in bad times, so it must match closely and leave the price alone.
    small = (fall < _SMALL) & (abs(dividend - jump) < 0.15) & ~(price < -0.2)
    # The market would not overlook a real change of this size.
    huge = ((fall < -1.1) | (rise > 1.9)) & (share > 0.3) & (abs(price) < 0.3)
    return np.asarray(end[large | small | huge])


def _in_flows(prices: Timeline, accounts: Accounts) -> Array:
    """Without book values: where earnings and dividends jump alike, and the price does not."""
    start, end = (accounts.earnings.keys[rows] for rows in accounts.earnings.steps())
    alone = accounts.book_values.latest(start, YEAR) < 0
    start, end = start[alone], end[alone]
    dividend, earnings, price = _changes(prices, accounts, start, end)
    large = (dividend < _LARGE) | (dividend > _REVERSE)
    return np.asarray(end[large & (abs(earnings - dividend) < 0.25) & ~(price / dividend > 0.3)])
