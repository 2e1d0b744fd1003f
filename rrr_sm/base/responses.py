"""What shocks do: impulse responses with their bands, and their shares of forecast variance."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from rrr_sm.core.errors import EstimationError, InputError
from rrr_sm.core.types import Array
from rrr_sm.inputs.arguments import check_count
from rrr_sm.reporting import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Names: TypeAlias = Hashable | Sequence[Hashable] | None

_MOST_PANELS = 100


class ImpulseResponses:
    """What ``irf`` returns.

    Attributes
    ----------
    irfs : ndarray
        Periods + 1, by responses, by impulses. Entry [h, i, j] is the response of variable i,
        h periods after a shock to variable j. Of a Bayesian model, it is the posterior median.
    lower, upper : ndarray
        The band's ends, point by point, in the same shape.
    """

    def __init__(
        self, values: Sequence[Array], names: list[Any], orth: bool, alpha: float, basis: str
    ) -> None:
        self.irfs, self.lower, self.upper = values
        _refuse_overflow(self.irfs)
        shock = "one standard deviation" if orth else "one unit"
        band = "" if np.isnan(self.lower).all() else f", with a {100 * (1 - alpha):g}% band"
        self._names, self._title = names, f"Responses to a shock of {shock}\n{basis}{band}"

    def summary_frame(self) -> pd.DataFrame:
        """The responses and their bands as a table.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, by impulse, response and period.
        """
        index = _product(impulse=self._names, response=self._names, period=range(len(self.irfs)))
        parts = {"estimate": self.irfs, "lower": self.lower, "upper": self.upper}
        return pd.DataFrame({key: part.T.ravel() for key, part in parts.items()}, index)

    def plot(self, impulse: Names = None, response: Names = None) -> Figure:
        """Plot the responses inside their bands.

        Parameters
        ----------
        impulse, response : name or list of names, optional
            The variables that are shocked, and those that respond. By default, all.

        Returns
        -------
        matplotlib.figure.Figure
            A row of panels for each response, and a column for each impulse.
        """
        rows = _positions(response, self._names, "response")
        columns = _positions(impulse, self._names, "impulse")
        _check_panels(len(rows) * len(columns), "pairs with impulse= and response=")
        size = (max(6.5, 0.6 + 2.8 * len(columns)), 1.4 + 2.0 * len(rows))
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
        figure.suptitle(self._title)
        return figure


class VarianceDecomposition:
    """What ``fevd`` returns.

    Attributes
    ----------
    decomp : ndarray
        Variables by periods by shocks, as in statsmodels. Entry [i, h, j] is the share of shock j
        in the variance of the forecast of variable i, h + 1 periods ahead. The shocks' shares
        sum to 1.
    """

    def __init__(self, variances: Array, names: list[Any], basis: str) -> None:
        # The variances come as periods by variables by shocks.
        with np.errstate(over="ignore"):
            totals = variances.sum(axis=2, keepdims=True)
        _refuse_overflow(totals)
        self.decomp = (variances / totals).swapaxes(0, 1)
        self._names, self._title = names, f"Each shock's share of the forecast variance\n{basis}"

    def summary_frame(self) -> pd.DataFrame:
        """The shares as a table.

        Returns
        -------
        DataFrame
            A column for each shock, by response and by period ahead, from 1.
        """
        index = _product(response=self._names, period=range(1, self.decomp.shape[1] + 1))
        columns = pd.Index(self._names, name="impulse")
        return pd.DataFrame(self.decomp.reshape(len(index), -1), index, columns, copy=True)

    def plot(self, response: Names = None) -> Figure:
        """Plot the shares as stacked bars. Past eight shocks, the smaller are drawn as one.

        Parameters
        ----------
        response : name or list of names, optional
            The variables whose variance is split. By default, all.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each of them.
        """
        chosen = _positions(response, self._names, "response")
        _check_panels(len(chosen), "with response=")
        shares, labels = _largest_shocks(100 * self.decomp[chosen], self._names)
        width = min(len(chosen), 3)
        height = -(-len(chosen) // width)
        size = (max(6.5, 1.8 + 2.8 * width), 1.4 + 2.0 * height)
        figure, axes = plots.new_figure(height, width, size, sharey=True)
        edges = np.arange(shares.shape[1] + 1) + 0.5
        for axis, i, own in zip(axes.flat, chosen, shares, strict=False):
            heights = np.vstack([own, own[-1]]).T  # the last bar needs its right edge too
            layers = axis.stackplot(edges, heights, colors=plots.COLORS, step="post", linewidth=0)
            axis.set(xlim=edges[[0, -1]], ylim=(0, 100), xlabel="periods ahead")
            axis.set_title(plots.plain(self._names[i]), loc="left")
            axis.locator_params(axis="x", integer=True, min_n_ticks=1)
            axis.yaxis.set_major_formatter("{x:g}%")
        for axis in axes.flat[len(chosen) :]:
            axis.remove()
        # The names go in afterwards, since older matplotlib drops one that starts with "_".
        blanks = [""] * len(labels)
        legend = figure.legend(
            layers[::-1], blanks, title="shock to", loc="outside right center", frameon=False
        )
        for text, label in zip(legend.texts, labels[::-1], strict=True):
            text.set_text(label)
        figure.suptitle(self._title)
        return figure


def check_regime(regime: object, k_regimes: int) -> int | None:
    """None, or the number of one of a model's regimes."""
    if regime is None:
        return None
    if (number := check_count(regime, "regime")) >= k_regimes:
        raise InputError(
            f"regime={number}, but the model has {k_regimes} regime(s), numbered from 0. Give one "
            "of them, or leave it out."
        )
    return number


def _refuse_overflow(values: Array) -> None:
    if not np.isfinite(values).all():
        raise EstimationError("The process is explosive, and the values overflow. Lower periods.")


def _product(**levels: Sequence[Any]) -> pd.MultiIndex:
    # Codes in the model's order, so that pandas takes the rows for sorted.
    codes = np.indices([len(level) for level in levels.values()]).reshape(len(levels), -1)
    return pd.MultiIndex(list(levels.values()), codes, names=list(levels))


def _positions(chosen: Any, known: list[Any], argument: str) -> list[int]:
    names = known if chosen is None else list(chosen) if np.ndim(chosen) else [chosen]
    if not names or any(name not in known for name in names):
        raise InputError(f"{argument} must name some of {known}, not {chosen!r}.")
    return [known.index(name) for name in names]


def _check_panels(count: int, how: str) -> None:
    if count > _MOST_PANELS:
        raise InputError(f"{count} panels are too many to read. Name at most {_MOST_PANELS} {how}.")


def _largest_shocks(shares: Array, names: list[Any]) -> tuple[Array, list[str]]:
    """No more shocks than there are colours, with their labels. The last may be all the rest."""
    labels = [plots.plain(name) for name in names]
    if len(names) <= len(plots.COLORS):
        return shares, labels
    kept = np.sort(np.argsort(-shares.sum(axis=(0, 1)))[: len(plots.COLORS) - 1])
    rest = np.delete(shares, kept, axis=2)
    merged = np.dstack([shares[:, :, kept], rest.sum(axis=2)])
    return merged, [*(labels[j] for j in kept), f"{rest.shape[2]} others"]
