"""A cost of equity's methods side by side, and its path through time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rrr_sm.base.rates import critical_value
from rrr_sm.discount import formulas
from rrr_sm.discount.timeline import whole_days
from rrr_sm.reporting.formats import PERCENT
from rrr_sm.reporting.plots import COLORS, INK, draw_ranges, new_figure, plain, shorten_dates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: More companies than this are drawn as one.
_MOST_APART = 4
_LABELS = {
    "fading": "Fading",
    "lasting": "Lasting",
    "capm": "CAPM",
    "forward": "Forward rate",
    "history": "History",
    "estimate": "Cost of equity",
}
#: The methods have no standard errors, so their bars show these changes of their inputs.
_PRICE_STEP, _ROE_STEP, _PREMIUM_STEP = 0.2, 0.03, 0.01


def caption(by_date: pd.DataFrame) -> str:
    """What the figure shows."""
    moves = (by_date.max() > by_date.min()).any()
    path = ", and the forward rate through time above the riskless yield" if moves else ""
    return f"Each method's rate beside the cost of equity{path}."


def _footnote(companies: int, alpha: float) -> str:
    """What the bars and bands mean."""
    if companies > _MOST_APART:
        return "Dots and lines are medians, and bars and bands hold nine companies in ten."
    return (
        f"Fading and lasting: price ±{_PRICE_STEP:.0%} and long-run return on equity "
        f"±{100 * _ROE_STEP:g} points.\nCAPM: market premium ±{100 * _PREMIUM_STEP:g} point. "
        f"The other bars are {100 * (1 - alpha):g}% intervals."
    )


def plot(
    cases: pd.DataFrame, fade_years: int, by_date: pd.DataFrame, yields: pd.Series, alpha: float
) -> Figure:
    """A row for each company, or one row for many."""
    days = whole_days(by_date.index)
    # The step from the CAPM alone to the first statements would be no news about the company.
    early = days[:, None] < cases["first_seasoned_day"].to_numpy()
    by_date = by_date.mask(early).set_axis(pd.DatetimeIndex(days.astype("datetime64[D]")))
    yields = yields.set_axis(by_date.index)
    if len(cases) > _MOST_APART:
        panels = [(f"{len(cases):,} companies", *_across_companies(cases, by_date))]
    else:
        ranges = _ranges(cases, fade_years, alpha)
        panels = [
            (name, ranges.xs(name, level=1), by_date[name].dropna().to_frame("estimate"))
            for name in cases.index
        ]
    # Without a history, the forward rate is the cost of equity.
    repeated = [] if cases["history"].count() else ["forward"]
    timed = any(path["estimate"].nunique() > 1 for *_, path in panels)
    size = (10 if timed else 7.5, 0.7 + 2.5 * len(panels))
    figure, axes = new_figure(len(panels), 1 + timed, size, sharex="col")
    for row, (name, own, path) in zip(axes, panels, strict=True):
        if own["estimate"].count():
            draw_ranges(row[0], own.drop(repeated).rename(_LABELS), PERCENT)
        row[0].set_title(plain(name), loc="left")
        row[0].xaxis.set_major_formatter(_percent)
        if timed:
            _draw_path(row[1], path, yields)
    if timed:
        axes[0, 1].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    figure.supxlabel(_footnote(len(cases), alpha), fontsize="small")
    return figure


def _percent(value: float, _: float) -> str:
    return f"{round(100 * value, 6):g}%"


def _ranges(cases: pd.DataFrame, fade_years: int, alpha: float) -> pd.DataFrame:
    """Rows of (method, company) by ``estimate``, ``lower`` and ``upper``."""
    errors = {
        "forward": cases["forward_error"],
        "history": cases["log_return_error"],
        "estimate": cases["std_err"],
    }
    ends = []
    for sign in -1, 1:
        moved = cases.assign(
            price=cases["price"] * (1 - sign * _PRICE_STEP),
            long_run_roe=cases["long_run_roe"] + sign * _ROE_STEP,
            premium=cases["premium"] + sign * _PREMIUM_STEP,
        )
        margin = sign * critical_value(alpha)
        intervals = {name: cases[name] + margin * error for name, error in errors.items()}
        ends.append(formulas.with_rates(moved, fade_years).assign(**intervals))
    estimate, one, other = (pd.concat({n: t[n] for n in _LABELS}) for t in (cases, *ends))
    lower, upper = (pick.reduce([estimate, one, other]) for pick in (np.fmin, np.fmax))
    return pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper})


def _across_companies(
    cases: pd.DataFrame, by_date: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The methods, and each quarter's rates, by their median and the range of nine in ten."""
    quarters = by_date.resample("QE").last().dropna(how="all")
    ranges, path = (
        table.quantile([0.5, 0.05, 0.95]).T.set_axis(["estimate", "lower", "upper"], axis=1)
        for table in (cases[list(_LABELS)], quarters.T)
    )
    return ranges, path


def _draw_path(axis: Axes, path: pd.DataFrame, yields: pd.Series) -> None:
    marker = "o" if len(path) == 1 else None
    axis.plot(path.index, path["estimate"], color=COLORS[0], marker=marker, label="forward rate")
    if "lower" in path:
        axis.fill_between(
            path.index, path["lower"], path["upper"], color=COLORS[0], alpha=0.2, lw=0
        )
    yields = yields[path.index.min() : path.index.max()] if len(path) > 1 else yields
    axis.plot(yields.index, yields, color=INK, linewidth=0.9, label="riskless yield")
    axis.yaxis.set_major_formatter(_percent)
    shorten_dates(axis)
