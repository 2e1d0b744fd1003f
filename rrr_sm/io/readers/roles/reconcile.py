"""One unit and one basis for all of a company's figures, whichever files they come from."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from rrr_sm.core.errors import warn
from rrr_sm.inputs import dates
from rrr_sm.io.readers.roles.columns import VALUE_ROLES
from rrr_sm.io.readers.roles.figures import Figure

#: How many days a count of shares may lie from the statement that it is used for.
_NEAR = 45


def to_one_unit(figures: dict[str, Figure], notes: list[str]) -> None:
    """Restate the figures in the scale of the first where that is exact, and warn where not."""
    roles = [role for role in VALUE_ROLES if role in figures]
    for k, role in enumerate(roles[1:], 1):
        figure = figures[role]
        # The nearest of kin: totals go with totals, even beside a price per share.
        earlier = [figures[each] for each in roles[:k]]
        alike = (f for f in earlier if f.unit.per_share == figure.unit.per_share is not None)
        base = earlier[0] if role == "dividend" else next(alike, earlier[0])
        factor = _factor(figure, base)
        if factor is None or _dwarfs(figure, base, factor):
            warn(
                f"{figure} and {base} seem to be in different units ({figure.unit}; {base.unit}). "
                "They must be in the same one: all per share or all in total, in one currency."
            )
        elif factor != 1:
            figures[role] = figure.restated(figure.values * factor, scale=base.unit.scale)
            notes.append(f"{figure} was multiplied by {factor:g}, to match {base}.")


def _dwarfs(figure: Figure, base: Figure, factor: float) -> bool:
    """Whether dividends that state no basis are far too large, or small, for the book value's."""
    roles, stated = (figure.column.role, base.column.role), base.unit.per_share
    if roles != ("dividend", "book_value") or figure.unit.per_share is not None or stated is None:
        return False
    paid, book = (abs(each.values)[abs(each.values) > 0] for each in (figure, base))
    ratio = factor * np.median(paid) / np.median(book) if len(paid) and len(book) else 0.1
    return bool(ratio > 10 if stated else ratio < 1e-4)


def _factor(figure: Figure, base: Figure) -> float | None:
    """What brings ``figure`` to the unit of ``base``, or None if the two cannot be matched."""
    one, other = figure.unit, base.unit
    # Beside a price, "total dividends" are the regular and the special ones together.
    summed = figure.column.role == "dividend" and base.column.role in ("price", "adjusted")
    summed = summed and "paid" not in figure.column.header.lower()
    mixed = {one.per_share, other.per_share} == {True, False}
    if one.other_currency(other) or (mixed and not (summed and one.scale is other.scale is None)):
        return None
    if one.scale == other.scale:
        return 1.0
    if one.scale and other.scale:
        return one.scale / other.scale
    bare, cents = other if one.scale else one, 0.01 in (one.scale, other.scale)
    if not bare.currency:
        return None if cents else 1.0
    # Beside millions, a plain currency may mark an amount per share.
    return (one.scale or 1) / (other.scale or 1) if cents or bare.per_share is False else None


def per_share(figure: Figure, shares: Figure | None) -> Figure:
    """A total divided by the number of shares, if that is known on the same scale."""
    if figure.unit.per_share is not False or shares is None:
        return figure
    scales = figure.unit.scale, shares.unit.scale
    days, counts = shares.known()
    if (scales[0] is None) != (scales[1] is None) or not (len(counts) and (counts > 0).all()):
        return figure
    rows = pd.Index(days).get_indexer(dates.day_numbers(figure.index), "nearest", tolerance=_NEAR)
    values = np.where(rows >= 0, figure.values / counts[rows], np.nan)
    if np.isnan(values).all():
        return figure
    header = f"{figure.column.header} over {shares.column.header}"
    figure = replace(figure, column=replace(figure.column, header=header), by_count=True)
    return figure.restated(values * (scales[0] or 1) / (scales[1] or 1), scale=None, per_share=True)


def check_count_of_shares(figures: dict[str, Figure]) -> None:
    """Warn if a book value that was divided by the shares is out of all proportion to the price."""
    book, (days, prices) = figures.get("book_value"), figures["price"].known()
    if book is None or not book.by_count or not len(days):
        return
    book_days, values = book.known()
    ratios = abs(values) / np.interp(book_days, days, prices)
    if (ratios < 1 / 200).all() or (ratios > 100).all():
        warn(
            f"{book} is {np.median(ratios):.2g} times the price. If the shares are counted on "
            "another scale than the amounts, say so in their header, as in 'Shares (millions)'."
        )


def combine(first: Figure, second: Figure) -> Figure:
    """Two files' figures for one role: the better one, extended by the other's further dates."""
    if second.column.rank < 0 <= first.column.rank or np.isnan(first.values).all():
        first, second = second, first
    tables = [pd.Series(f.values, f.index).dropna() for f in (first, second)]
    frequencies = {dates.infer_periods_per_year(table.index) for table in tables} - {None}
    factor = _factor(second, first)
    if factor is None or len(frequencies) > 1 or first.index.dtype != second.index.dtype:
        if factor is not None:
            warn(f"{second} was left out, because {first} gives that figure on other dates.")
        return first
    kept, other = tables[0], tables[1] * factor
    differs = (kept - other).abs() > 0.01 * kept.abs().reindex(kept.index.union(other.index))
    if differs.any():
        warn(
            f"{first} and {second} differ at {dates.show(differs.idxmax())}. The first was "
            "taken: if it has been restated, put the later file first."
        )
    both = pd.Series(first.values, first.index).combine_first(other)
    return replace(first, index=both.index, values=both.to_numpy())
