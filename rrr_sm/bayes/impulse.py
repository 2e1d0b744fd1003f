"""Impulse responses with their posterior bands."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rrr_sm.bayes.dynamics import LagLayout, responses
from rrr_sm.bayes.forecasts import sorted_quantile
from rrr_sm.bayes.posterior import Conjugate
from rrr_sm.core.errors import EstimationError, InputError
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.reporting import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 100


def response_draws(
    law: Conjugate,
    layout: LagLayout,
    periods: int,
    orth: bool,
    draws: int,
    rng: np.random.Generator,
) -> Array:
    """Periods 0 to ``periods``, by responses by impulses by draws."""
    n = layout.n_variables
    work = f"Impulse responses of {n} variables over {periods:,} periods, from {draws:,} draws,"
    floats = (periods + 1) * n**2 * (draws + 16) + law.batch_floats(draws)
    check_memory(floats, work, "Lower periods or draws.")
    values, done = np.empty((periods + 1, n, n, draws)), 0
    for batch in law.batches(draws, rng, mirrored=True):
        impact = batch.factors if orth else np.broadcast_to(np.eye(n), batch.factors.shape)
        with np.errstate(over="ignore", invalid="ignore"):
            for period, effect in enumerate(responses(layout, batch.coefs, impact, periods + 1)):
                values[period, :, :, done : done + len(batch)] = effect.transpose(1, 2, 0)
        done += len(batch)
    if not np.isfinite(values[-1]).all():
        raise EstimationError("Some posterior draws are explosive, and overflow. Lower periods.")
    return values


class ImpulseResponses:
    """What ``irf`` returns.

    Attributes
    ----------
    irfs, lower, upper : ndarray
        The posterior median and the band's ends, point by point. Entry [h, i, j] is the response
        of variable i, h periods after a shock to variable j.
    """

    def __init__(self, values: Array, names: list[Any], orth: bool, alpha: float) -> None:
        self._names, self._orth, self._alpha = names, orth, alpha
        values.sort()
        self.irfs, self.lower, self.upper = (
            sorted_quantile(values, q) for q in (0.5, alpha / 2, 1 - alpha / 2)
        )

    def summary_frame(self) -> pd.DataFrame:
        """``estimate``, ``lower`` and ``upper``, by impulse, response and period."""
        levels = {"impulse": self._names, "response": self._names, "period": range(len(self.irfs))}
        parts = {"estimate": self.irfs, "lower": self.lower, "upper": self.upper}
        # Codes in the model's order, so that pandas takes the rows for sorted.
        codes = np.indices(self.irfs.T.shape).reshape(3, -1)
        index = pd.MultiIndex(list(levels.values()), codes, names=list(levels))
        return pd.DataFrame({key: part.T.ravel() for key, part in parts.items()}, index)

    def _positions(self, chosen: Any, argument: str) -> list[int]:
        names = self._names if chosen is None else list(chosen) if np.ndim(chosen) else [chosen]
        if not names or any(name not in self._names for name in names):
            raise InputError(f"{argument} must name some of {self._names}, not {chosen!r}.")
        return [self._names.index(name) for name in names]

    def plot(self, impulse: Any = None, response: Any = None) -> Figure:
        """A row for each response and a column for each impulse: names, or by default all."""
        rows, columns = self._positions(response, "response"), self._positions(impulse, "impulse")
        if len(rows) * len(columns) > _MOST_PANELS:
            raise InputError(
                f"{len(rows) * len(columns)} panels are too many to read. Name at most "
                f"{_MOST_PANELS} pairs with impulse= and response=."
            )
        size = (max(6.5, 0.6 + 2.8 * len(columns)), 1.2 + 2.0 * len(rows))
        figure, axes = plots.new_figure(len(rows), len(columns), size, sharex=True, sharey="row")
        periods, color = np.arange(len(self.irfs)), plots.COLORS[0]
        for (row, column), axis in np.ndenumerate(axes):
            i, j = rows[row], columns[column]
            band = self.lower[:, i, j], self.upper[:, i, j]
            axis.axhline(0, color=plots.INK, linewidth=0.6)
            axis.fill_between(periods, *band, color=color, alpha=0.22, linewidth=0)
            axis.plot(periods, self.irfs[:, i, j], color=color, marker=".")
            axis.set_title(plots.plain(f"{self._names[j]} → {self._names[i]}"), loc="left")
            axis.locator_params(axis="x", integer=True)
        for axis in axes[-1]:
            axis.set_xlabel("periods after the shock")
        shock = "one standard deviation" if self._orth else "one unit"
        figure.suptitle(f"Responses to a shock of {shock}: median and {1 - self._alpha:.0%} band")
        return figure
