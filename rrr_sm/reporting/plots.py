"""The plots that all models share. matplotlib loads on first use."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.stattools import acf

from rrr_sm.core.errors import import_extra
from rrr_sm.inputs import dates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#F0E442", "#999999")
INK = "#222222"


def new_figure(
    nrows: int = 1, ncols: int = 1, figsize: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its two-dimensional array of axes, in the package's style."""
    pyplot = import_extra("matplotlib.pyplot", "plot")
    figure, axes = pyplot.subplots(
        nrows,
        ncols,
        figsize=figsize or (9, 1 + 2.6 * nrows),
        squeeze=False,
        layout="constrained",
        **options,
    )
    for axis in axes.flat:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(axis="y", alpha=0.25)
        axis.set_axisbelow(True)
    return figure, axes


def plain(name: Any) -> str:
    """A label that matplotlib will not read as mathematics."""
    return str(name).replace("$", r"\$")


def time_axis(index: pd.Index) -> Any:
    """Row labels as positions that matplotlib can draw."""
    if dates.is_dated(index):
        return dates.timestamps(index).to_numpy()
    return index.to_numpy() if pd.api.types.is_numeric_dtype(index) else np.arange(len(index))


def shorten_dates(axis: Axes) -> None:
    """Few and short labels along an axis of dates, for a panel that is not wide."""
    calendar = import_extra("matplotlib.dates", "plot")
    locator = calendar.AutoDateLocator(minticks=3, maxticks=7)
    axis.xaxis.set_major_locator(locator)
    axis.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))


def draw_ranges(axis: Axes, ranges: pd.DataFrame, label: Callable[[float], str]) -> None:
    """Methods side by side, from rows of ``estimate``, ``lower`` and ``upper``.

    The last row is the answer, and stands out. A row without an estimate is left out, and one
    without ends is a dot. ``label`` spells a value.
    """
    ranges = ranges[ranges["estimate"].notna()]
    rows = np.arange(len(ranges))
    colors = [COLORS[0]] * (len(ranges) - 1) + [COLORS[2]]
    axis.hlines(rows, ranges["lower"], ranges["upper"], colors, linewidth=9, alpha=0.35)
    axis.scatter(ranges["estimate"], rows, color=colors, zorder=3)
    for row, value in enumerate(ranges["estimate"]):
        text = axis.annotate(label(value), (value, row), (0, 8), textcoords="offset points")
        # On a ground of its own, so that the answer's line does not strike it through.
        text.set(ha="center", bbox={"color": axis.get_facecolor(), "pad": 0, "linewidth": 0})
    axis.axvline(ranges["estimate"].iloc[-1], color=COLORS[2], linewidth=0.8, alpha=0.4)
    axis.set_yticks(rows, [plain(name) for name in ranges.index])
    axis.set_ylim(len(ranges) - 0.5, -0.8)
    axis.margins(x=0.08)
    axis.grid(False)


def plot_regimes(
    data: pd.DataFrame, fitted: pd.DataFrame, probabilities: pd.DataFrame, kind: str, unit: str
) -> Figure:
    """Each series, above the regimes' probabilities if there are several regimes."""
    several = probabilities.shape[1] > 1
    rows = data.shape[1] + several
    heights = [1.0] * data.shape[1] + [0.55] * several
    size = (9, 1 + 2.4 * sum(heights))
    figure, axes = new_figure(rows, 1, size, sharex=True, height_ratios=heights)
    x = time_axis(data.index)
    for axis, name in zip(axes[:, 0], data.columns, strict=False):
        axis.plot(x, data[name], color=INK, linewidth=0.9, label="observed")
        axis.plot(x, fitted[name], color=COLORS[0], linewidth=1.2, label="expected, a period ahead")
        axis.set_title(plain(name), loc="left")
        axis.set_ylabel(unit)
        axis.margins(x=0)
    axes[0, 0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    if several:
        axis = axes[-1, 0]
        labels = [f"regime {regime}" for regime in probabilities.columns]
        usual = probabilities.to_numpy().mean(axis=0).argmax()
        colors = [COLORS[j % len(COLORS)] for j in range(len(labels))]
        colors[usual] = "#DDDDDD"
        axis.stackplot(x, probabilities.to_numpy().T, labels=labels, colors=colors, step="mid")
        axis.set(ylim=(0, 1), xmargin=0, ylabel="probability")
        axis.set_title(f"{kind.capitalize()} regimes", loc="left")
        axis.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False)
    return figure


def plot_fan(
    history: pd.DataFrame, mean: pd.DataFrame, quantile: Callable[[float], pd.DataFrame]
) -> Figure:
    """Recent values, then the forecast's mean inside its 50%, 80% and 95% intervals."""
    figure, axes = new_figure(mean.shape[1], sharex=True)
    bands = {
        level: (quantile(0.5 - level / 2), quantile(0.5 + level / 2)) for level in (0.95, 0.8, 0.5)
    }
    past, future = np.split(time_axis(history.index.append(mean.index)), [len(history)])
    for axis, name in zip(axes[:, 0], mean.columns, strict=True):
        axis.plot(past, history[name], color=INK, linewidth=0.9, label="observed")
        for (level, (lower, upper)), opacity in zip(bands.items(), (0.15, 0.25, 0.4), strict=True):
            style = {"color": COLORS[0], "alpha": opacity, "label": f"{level:.0%}"}
            if len(mean) == 1:
                axis.vlines(future, lower[name], upper[name], linewidth=10, **style)
            else:
                axis.fill_between(future, lower[name], upper[name], linewidth=0, **style)
        axis.plot(future, mean[name], color=COLORS[0], marker=".", label="expected")
        axis.set_title(f"Forecast of {plain(name)}", loc="left")
    axes[0, 0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False)
    return figure


def plot_residuals(residuals: pd.Series, lags: int) -> Figure:
    """Standardised residuals over time, against the normal, and their autocorrelations."""
    figure, ((series, quantiles), (levels, squares)) = new_figure(2, 2, (9, 6.2))
    values = residuals.dropna().to_numpy()
    series.plot(time_axis(residuals.index), residuals, color=INK, linewidth=0.8)
    series.set_title("Standardised residuals", loc="left")
    normal = stats.norm.ppf((np.arange(len(values)) + 0.5) / len(values))
    quantiles.plot(normal, np.sort(values), ".", color=COLORS[0])
    quantiles.axline((0, 0), slope=1, color=INK, linewidth=0.8)
    quantiles.set_title("Quantiles against the normal's", loc="left")
    quantiles.set(xlabel="normal", ylabel="residuals")
    lags, bound = min(lags, len(values) - 1), 1.96 / np.sqrt(len(values))
    for axis, data, what in ((levels, values, "residuals"), (squares, values**2, "their squares")):
        axis.axhspan(-bound, bound, color=COLORS[0], alpha=0.12, linewidth=0)
        axis.bar(np.arange(1, lags + 1), acf(data, nlags=lags)[1:], 0.4, color=COLORS[0])
        axis.set_title(f"Autocorrelation of {what}", loc="left")
        axis.set_xlabel("lag (shaded: 95% band for no correlation)")
    figure.suptitle(f"Diagnostics for {plain(residuals.name)}")
    return figure
