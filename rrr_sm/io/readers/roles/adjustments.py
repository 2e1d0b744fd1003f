"""Splits and capital gains applied to a company's prices and dividends."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rrr_sm.core.errors import warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.io.readers.roles.choice import SPLIT_ROLES
from rrr_sm.io.readers.roles.closes import Closes, warn_if_adjusted_unseen, warn_of_double_gains
from rrr_sm.io.readers.roles.figures import Company, Figure, show_day

#: The log of the smallest split that stands out from a price's own moves: six for five.
_CLEAR = 0.18


class Splits(NamedTuple):
    """The days on which a split took effect, and the new shares for each old one."""

    days: Array
    ratios: Array


def reconcile_prices(name: Any, company: Company, doubt: bool, notes: list[str]) -> None:
    """Apply a company's splits, and warn where its columns contradict each other.

    ``doubt`` says that the user has not told whether the prices allow for dividends.
    """
    figures = company.figures
    raw, adjusted = ("traded", "price") if company.adjusted else ("price", "adjusted")
    both = raw in figures and adjusted in figures
    rounding = _rounding(figures[raw]) + _rounding(figures[adjusted]) if both else 0.0
    if stated := _stated_splits(figures, figures.get(raw)):
        _apply_splits(name, company, raw, *stated, notes)

    def paid() -> Figure | None:
        return None if company.dividends_by_statement else figures.get("dividend")

    if both:
        closes = Closes(figures[raw], figures[adjusted], paid(), rounding)
        if (shown := closes.splits()) is not None:
            _apply_splits(name, company, raw, Splits(*shown), None, notes)
            closes = Closes(figures[raw], figures[adjusted], paid(), rounding)
        closes.check(figures.get("gains"), bool(company.adjusted), doubt)
    elif doubt and paid() and not company.adjusted:
        warn_if_adjusted_unseen(figures["price"], figures["dividend"])
    if "gains" in figures and paid():
        if company.adjusted:
            warn_of_double_gains(figures)
        else:
            _add_gains(figures, doubt, notes)


def _add_gains(figures: dict[str, Figure], doubt: bool, notes: list[str]) -> None:
    """Add a fund's capital gains to its dividends, where those cannot hold them already."""
    paid, gains = figures["dividend"], figures["gains"]
    if paid.source is not gains.source or not (gains.values > 0).any():
        return
    dividend, gain = np.nan_to_num(paid.values), np.nan_to_num(gains.values)
    gain = pd.Series(gain, gains.index).reindex(paid.index, fill_value=0.0).to_numpy()
    if (gain > dividend).any():
        figures["dividend"] = paid.restated(np.where(gain > 0, dividend + gain, paid.values))
        notes.append(f"{gains} is added to {paid.column.header!r}.")
    elif doubt:
        warn(
            f"{gains} was not added, because {paid.column.header!r} may hold it already. If it "
            "does, pass adjusted=False, and if not, add the two columns."
        )


def _rounding(price: Figure) -> Array:
    """By what share of itself each price may be off, for the digits that it was written with."""
    cents = 100 * price.values[-200:]
    return np.asarray((5e-5 if (abs(cents - np.rint(cents)) > 1e-6).any() else 5e-3) / price.values)


def _stated_splits(figures: dict[str, Figure], raw: Figure | None) -> tuple[Splits, bool] | None:
    """The splits in a file, and whether files with that column have their prices as traded.

    A column gives each split on its day, or else on every day the product of many. Vendors differ
    in which way up they write either, and the prices settle that.
    """
    role = next((role for role in SPLIT_ROLES if role in figures), None)
    if role is None:
        return None
    days, values = figures[role].known()
    values = values + (role == "added shares")
    days, values = days[values > 0], values[values > 0]
    if role == "divisor" or _is_cumulative(values, role):
        days, values = days[1:], values[:-1] / values[1:]
    split = abs(np.log(values)) > (_CLEAR if role == "factor" else 1e-9)
    splits = Splits(days[split], values[split])
    if raw and split.any():
        move, size = _moves(raw, splits)[0], np.log(splits.ratios)
        inverse, as_stated, none = (np.nansum(abs(move + k * size)) for k in (-1, 1, 0))
        if 2 * inverse < min(as_stated, none) and abs(size).max() > _CLEAR:
            splits = Splits(splits.days, 1 / splits.ratios)
    as_traded = role != "splits" or figures[role].column.rank > 0
    return (splits, as_traded) if split.any() else None


def _is_cumulative(values: Array, role: str) -> bool:
    """Whether factors stay as they are from row to row, and do not mark single days."""
    runs = (values[1:] == values[:-1])[values[1:] != 1]
    if role == "factor":
        return bool(runs.any() or 2 * len(runs) > len(values))
    # A few equal factors may be stock dividends, or splits with blank rows between them.
    large = (values == 1).any() and abs(np.log(values)).max() > _CLEAR
    return bool(runs.sum() > max(len(runs) / 2, 1 if large else 20))


def _apply_splits(
    name: Any, company: Company, raw: str, splits: Splits, as_traded: bool | None, notes: list[str]
) -> None:
    """Bring prices and amounts per share to the shares of the last date.

    With ``as_traded`` None, the splits are those that the two closes show, and need no check.
    """
    figures, source = company.figures, company.figures["price"].source
    jumps = np.full(len(splits.days), as_traded is not False)
    for role in "price", "traded", "adjusted":
        if role not in figures or (as_traded is None and role != raw):
            continue
        own = jumps
        if as_traded is not None:
            own = _jumps(figures[role], splits, expected=as_traded and role == raw)
        figures[role] = _divided(figures[role], splits, own)
        jumps = own if role == raw and as_traded else jumps
    if not jumps.any():
        return
    # The figures of another file may be restated or not. The steadiest of them shows which.
    shown: dict[int, Array] = {id(source): jumps}
    for role in "book_value", "revenue", "dividend", "gains", "earnings", "capital_raised":
        figure = figures.get(role)
        if figure and (role == "dividend" or figure.unit.per_share is not False):
            if id(figure.source) not in shown:
                shown[id(figure.source)] = _steps(figure, splits, jumps)
            figures[role] = _divided(figure, splits, shown[id(figure.source)])
    when = ", ".join(map(show_day, splits.days[jumps][:5]))
    notes.append(f"The figures per share of {name} are adjusted for the splits of {when}.")


def _divided(figure: Figure, splits: Splits, applied: Array) -> Figure:
    later = np.append(np.cumprod(np.where(applied, splits.ratios, 1)[::-1])[::-1], 1)
    rows = np.searchsorted(splits.days, dates.day_numbers(figure.index), side="right")
    return figure.restated(figure.values / later[rows])


def _moves(price: Figure, splits: Splits) -> tuple[Array, float]:
    """The log change of a price at each split, and its usual size on other days."""
    days, values = price.known()
    moves, rows = np.diff(np.log(values), prepend=np.nan), np.searchsorted(days, splits.days)
    usual = abs(np.delete(moves, [0, *rows[rows < len(days)]] if len(days) else []))
    return np.append(moves, np.nan)[rows], max(1.48 * np.median(usual), 0.01) if len(
        usual
    ) else 0.02


def _jumps(price: Figure, splits: Splits, expected: bool) -> Array:
    """At which splits a price jumps: as ``expected``, unless its moves clearly say otherwise."""
    (move, noise), size = _moves(price, splits), np.log(splits.ratios)
    misfit, other = abs(move + size * expected), abs(move + size * (not expected))
    doubtful = (misfit > 2 * other) & (abs(size) > _CLEAR)
    clear = doubtful & (misfit > 4 * noise)
    for day in splits.days[doubtful & ~clear if expected else clear][:1]:
        found = "hardly moves" if expected else "should allow for it, but jumps"
        warn(
            f"A split is stated for {show_day(day)}, and {price} {found}. The split was applied to "
            "it: check the prices around that date."
        )
    return np.asarray(clear != expected)


def _steps(figure: Figure, splits: Splits, jumps: Array) -> Array:
    """At which of the price's ``jumps`` a figure of another file changes too."""
    days, values = figure.known()
    days, values = days[values > 0], values[values > 0]
    rows, size = np.searchsorted(days, splits.days), np.log(splits.ratios)
    step = np.concatenate([[np.nan], np.diff(np.log(values)), [np.nan]])[rows]
    level = abs(step) < abs(step + size)
    unsure = level & (abs(size) < 0.6)
    if figure.column.role not in ("dividend", "amount"):
        # Accounts are mostly restated, and move too much to show a small split.
        level |= np.isnan(step) | (abs(size) < _CLEAR)
        unsure |= np.isnan(step) & (rows > 0)
    for day in splits.days[jumps & unsure & (abs(size) > _CLEAR)][:1]:
        warn(
            f"{figure} does not show the split of {show_day(day)}, and was taken to allow for it. "
            "If the amounts are those of their own time, divide the earlier ones by the split."
        )
    return np.asarray(jumps & ~level)
