"""The plot of a private company's value."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rrr_sm.core.types import Array
from rrr_sm.inputs.dates import is_dated
from rrr_sm.private.accounts import Accounts
from rrr_sm.reporting.plots import COLORS, INK, new_figure, plain, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_values(
    accounts: Accounts, ratios: Array, anchors: Array | None, regimes: pd.DataFrame, level: float
) -> Figure:
    """For each company its value above its ratio; then the regimes, if there are several."""
    several = regimes.shape[1] > 1
    heights = [1.0, 0.55] * len(accounts.companies) + [0.45] * several
    size = (9, 0.8 + 3.2 * sum(heights))
    figure, axes = new_figure(len(heights), 1, size, sharex=True, height_ratios=heights)
    x = time_axis(accounts.index)
    for i, company in enumerate(accounts.companies):
        value, ratio = axes[2 * i : 2 * i + 2, 0]
        book, known = accounts.book[:, i], None if anchors is None else anchors[:, i]
        value.plot(x, book, color=INK, linewidth=1, linestyle="--", label="book value")
        _band(
            value, x, ratios[:, i] * book[:, None], None if known is None else known * book, level
        )
        _band(ratio, x, ratios[:, i], known, level)
        unnamed = len(accounts.companies) == 1 and company in ("y", "book_value")
        value.set_title("Value of equity" + ("" if unnamed else f": {plain(company)}"), loc="left")
        value.set_ylabel("in the accounts' unit")
        value.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)
        ratio.set_title("Price to book", loc="left")
        if np.isnan(ratios[:, i]).all():
            ratio.set_yticks([])
    if several:
        axis, labels = axes[-1, 0], [f"regime {regime}" for regime in regimes.columns]
        axis.stackplot(
            time_axis(regimes.index), regimes.to_numpy().T,
            labels=labels, colors=("#DDDDDD", *COLORS[1:]), step="mid",
        )  # fmt: skip
        axis.set(ylim=(0, 1), ylabel="probability")
        axis.set_title("Regimes", loc="left")
        axis.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False)
    axes[-1, 0].margins(x=0)
    if accounts.sample.periods_per_year == 1 and is_dated(accounts.index):
        # A year's last day would otherwise stand at the tick of the next year.
        ticks = slice(None, None, 1 + len(x) // 15)
        axes[-1, 0].set_xticks(x[ticks], list(map(str, accounts.index.year[ticks])))
    return figure


def _band(axis: Any, x: Any, band: Array, anchors: Array | None, level: float) -> None:
    estimate, lower, upper = band.T
    axis.plot(x, estimate, color=COLORS[0], linewidth=1.6, label="estimate")
    if (upper > lower).any():
        style = {"color": COLORS[0], "alpha": 0.18, "linewidth": 0}
        axis.fill_between(x, lower, upper, label=f"{100 * level:g}% band", **style)
    if anchors is not None and np.isfinite(anchors).any():
        axis.plot(x, anchors, "o", color=COLORS[2], label="anchor", clip_on=False, zorder=3)
    if np.isnan(estimate).all():
        axis.text(0.5, 0.8, "not identified", transform=axis.transAxes, ha="center", color=INK)
    axis.margins(x=0)
    axis.set_ylim(bottom=0)
