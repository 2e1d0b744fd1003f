"""The plot of a private company's value, and the panels that it is made of."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.private.accounts import Accounts
from rrr_sm.reporting.plots import COLORS, INK, new_figure, plain, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_band(
    axis: Axes, index: pd.Index, band: Array, level: float, known: Array | None, known_label: str
) -> None:
    """A band through time, with the ``known`` numbers, which stand among NaN, as dots."""
    x, (estimate, lower, upper) = time_axis(index), band.T
    axis.plot(x, estimate, color=COLORS[0], linewidth=1.6, label="estimate")
    if (upper > lower).any():
        label = f"{100 * level:g}% band"
        axis.fill_between(x, lower, upper, label=label, color=COLORS[0], alpha=0.18, linewidth=0)
    if known is not None and np.isfinite(known).any():
        axis.plot(x, known, "o", color=COLORS[2], label=known_label, clip_on=False, zorder=3)
    if np.isnan(estimate).all():
        axis.text(0.5, 0.8, "not identified", transform=axis.transAxes, ha="center", color=INK)
    axis.margins(x=0)
    axis.set_ylim(bottom=0)


def draw_value(
    axis: Axes,
    company: Any,
    index: pd.Index,
    band: Array,
    level: float,
    *,
    book: pd.Series | None = None,
    known: Array | None = None,
    known_label: str = "known value",
) -> None:
    """One company's panel, titled by its name if it has one. ``book`` may have its own dates."""
    if book is not None:
        x = time_axis(book.index)
        axis.plot(x, book.to_numpy(), color=INK, linewidth=1, linestyle="--", label="book value")
    draw_band(axis, index, band, level, known, known_label)
    axis.set_title(
        "Value of equity" + ("" if company is None else f": {plain(company)}"), loc="left"
    )
    axis.set_ylabel("in the accounts' unit")
    axis.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)


def tick_annual_statements(axis: Axes, statements: pd.Index) -> None:
    """Put each year at its statement, whose last day would stand at the next year's tick."""
    if dates.is_dated(statements) and dates.infer_periods_per_year(statements) == 1:
        ticks = statements[:: 1 + len(statements) // 15]
        axis.set_xticks(time_axis(ticks), list(map(str, ticks.year)))


def plot_values(
    accounts: Accounts,
    ratios: Array,
    anchors: tuple[Array, Array],
    regimes: pd.DataFrame,
    level: float,
) -> Figure:
    """For each company its value above its ratio; then the regimes, if there are several."""
    several, index = regimes.shape[1] > 1, accounts.index
    heights = [1.0, 0.55] * len(accounts.companies) + [0.45] * several
    size = (9, 0.8 + 3.2 * sum(heights))
    figure, axes = new_figure(len(heights), 1, size, sharex=True, height_ratios=heights)
    for i, company in enumerate(accounts.companies):
        value, ratio = axes[2 * i : 2 * i + 2, 0]
        book, known, elapsed = accounts.book[:, i], anchors[0][:, i], anchors[1][:, i]
        later, known = known[elapsed > 0], known[: len(index)]
        draw_value(
            value,
            None if accounts.is_unnamed else company,
            index,
            ratios[:, i] * book[:, None],
            level,
            book=pd.Series(book, index),
            known=known * book,
            known_label="anchor",
        )
        if len(later):  # they have no book value, and so no value
            x = time_axis(index)
            x = x[-1] + (x[-1] - x[0]) / (len(x) - 1) * elapsed[elapsed > 0]
            ratio.plot(x, later, "o", color=COLORS[2], clip_on=False, zorder=3)
        draw_band(ratio, index, ratios[:, i], level, known, "anchor")
        ratio.set_title("Price to book", loc="left")
        if np.isnan(ratios[:, i]).all():
            ratio.set_yticks([])
    if several:
        axis, labels = axes[-1, 0], [f"regime {regime}" for regime in regimes.columns]
        x, colors = time_axis(regimes.index), ("#DDDDDD", *COLORS[1:])
        axis.stackplot(x, regimes.to_numpy().T, labels=labels, colors=colors, step="mid")
        axis.set(ylim=(0, 1), ylabel="probability")
        axis.set_title("Regimes", loc="left")
        axis.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False)
    axes[-1, 0].margins(x=0)
    tick_annual_statements(axes[-1, 0], index)
    return figure
