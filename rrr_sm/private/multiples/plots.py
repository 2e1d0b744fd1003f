"""The plot of a valuation: the value through time, and the methods side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rrr_sm.private.multiples.data.calendar import MONTH, YEAR, as_of
from rrr_sm.private.multiples.data.tables import UNNAMED
from rrr_sm.private.multiples.path import Path
from rrr_sm.private.multiples.summary import ranges
from rrr_sm.private.value_plot import draw_value, tick_annual_statements
from rrr_sm.reporting.formats import AMOUNT
from rrr_sm.reporting.plots import COLORS, draw_ranges, new_figure, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(paths: list[Path], alpha: float, filtered: bool) -> Figure:
    """Two panels for each company."""
    tables = [ranges(path, alpha) for path in paths]
    heights = [height for table in tables for height in (3.2, 0.6 + 0.42 * len(table))]
    figure, axes = new_figure(len(heights), 1, (9, 0.8 + sum(heights)), height_ratios=heights)
    for path, table, (above, below) in zip(paths, tables, axes.reshape(-1, 2), strict=True):
        _draw_path(above, path, alpha, filtered)
        draw_ranges(below, table, AMOUNT)
        today = path.company.calendar.describe(path.days[-1])
        below.set_title(
            f"What each method says at {today}, with {100 * (1 - alpha):g}% bands", loc="left"
        )
        _log_scale(below, table)
    return figure


def _tick(amount: float, _position: float = 0) -> str:
    """An amount in few characters. Its unit is unknown, so a million is named in full."""
    for size, word in ((1e9, " billion"), (1e6, " million")):
        if abs(amount) >= size:
            return f"{amount / size:,.6g}{word}"
    return f"{amount:,.6g}"


def _log_scale(axis: Axes, table: pd.DataFrame) -> None:
    """A band is as wide below its estimate as above it only on a scale of ratios."""
    axis.set_xscale("log")
    axis.set_xlim(table.min(axis=None) / 1.25, table.max(axis=None) * 1.25)
    low, high = axis.get_xlim()
    steps = (1, 1.5, 2, 3, 5, 7) if high < 12 * low else (1, 2, 5) if high < 400 * low else (1,)
    ticks = np.outer(10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high)), steps).ravel()
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    axis.set_xticks(ticks, list(map(_tick, ticks)))
    axis.minorticks_off()


def _draw_path(axis: Axes, path: Path, alpha: float, filtered: bool) -> None:
    company, calendar = path.company, path.company.calendar
    first, last = company.days[0], company.days[-1]
    # A lone date has no line to draw, so the year that follows it is shown.
    between = np.linspace(first, last if last > first else last + YEAR, 60).round()
    days = np.unique(np.concatenate([company.days, between, company.payments.days - 1]))
    days = days[days >= first]
    statements = calendar.timestamps(company.figures.days)
    book = pd.Series(company.figures.book, statements).dropna()
    if company.used.any():
        appraised = company.appraisal.value[company.used]
        axis.plot(
            time_axis(statements[company.used]),
            appraised,
            "s",
            color=COLORS[1],
            markersize=4,
            label="appraisal",
            clip_on=False,
            zorder=3,
        )
    draw_value(
        axis,
        None if company.name == UNNAMED else company.name,
        calendar.timestamps(days),
        path.band(days, alpha, filtered),
        1 - alpha,
        book=book if len(book) > 1 else None,
        known=as_of(*company.known, days, 0),
    )
    axis.yaxis.set_major_formatter(_tick)
    axis.legend(loc="upper left", ncols=5, frameon=False)
    axis.set_ylim(min(0, 1.2 * book.min()), 1.12 * axis.get_ylim()[1])
    if not calendar.is_dated:
        axis.set_xlabel("years")
    elif len(statements) > 1 and (np.rint(np.diff(company.figures.days) / MONTH) == 12).all():
        tick_annual_statements(axis, _closing_dates(statements[-1], calendar.timestamps(days)))
        axis.set_xlabel("end of the financial year")


def _closing_dates(closing: pd.Timestamp, shown: pd.Index) -> pd.Index:
    """The anniversaries of ``closing`` among the dates shown."""
    years = range(shown[0].year - closing.year, shown[-1].year - closing.year + 1)
    dates = pd.DatetimeIndex([closing + pd.DateOffset(years=each) for each in years])
    return dates[(dates >= shown[0]) & (dates <= shown[-1])]
