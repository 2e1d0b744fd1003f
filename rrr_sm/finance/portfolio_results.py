"""An optimal portfolio, and how it is shown."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from rrr_sm.core.types import Array
from rrr_sm.inputs.arguments import check_positive
from rrr_sm.inputs.broadcasting import spell
from rrr_sm.reporting.content import Fact, Report, Table
from rrr_sm.reporting.formats import PERCENT, Format, decimals
from rrr_sm.reporting.plots import COLORS, INK, new_figure, plain
from rrr_sm.reporting.text import as_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS = 20
_ACTION_COLORS = {
    "buy": COLORS[0],
    "sell short": COLORS[2],
    "repay": COLORS[3],
    "borrow": COLORS[1],
    "none": COLORS[-1],
}


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    """How to spend one unit of cash, as ``optimal_portfolio`` returns it.

    Attributes
    ----------
    weights : Series
        The fraction of the cash to put in each share. A negative weight is a short sale.
    debt_repayment : float
        The fraction that repays debt, 1 - sum(weights). Negative means borrowing.
    expected_return : float
        The shares' expected gain plus the interest saved, per unit of cash over one period:
        ``weights @ mean + debt_repayment * liability_rate``.
    volatility : float
        The standard deviation of that return, ``sqrt(weights @ covariance @ weights)``.
    """

    weights: pd.Series
    debt_repayment: float
    expected_return: float
    volatility: float
    _shares: pd.DataFrame
    #: For each share and then the debt, whether a bound holds it.
    _at_bound: Array
    _liability_rate: float
    _risk_aversion: float

    def __repr__(self) -> str:
        return (
            f"<Portfolio: {PERCENT(self.weights.sum())} in shares, debt repayment "
            f"{PERCENT(self.debt_repayment)}, expected return {PERCENT(self.expected_return)}, "
            f"volatility {PERCENT(self.volatility)}>"
        )

    def summary(self, cash: float | None = None) -> Summary:
        """What to buy, and how much debt to repay or raise.

        Parameters
        ----------
        cash : float, optional
            The sum to spend. With it, the summary also gives amounts of money.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            A row for each share and for the debt, then the expected return and the volatility.
        """
        cash = None if cash is None else check_positive(cash, "cash")
        fractions = np.r_[self.weights, self.debt_repayment]
        formats = dict.fromkeys(["of cash", "return", "volatility"], PERCENT)
        actions = [*map(_action, self.weights), self._debt_action()]
        rows = [*map(spell, self.weights.index), "Debt"]
        plan = pd.DataFrame({"action": actions, "of cash": fractions}, rows)
        if cash is not None:
            plan["amount"], formats["amount"] = cash * fractions, _money_format(cash)
        plan["return"] = [*self._shares["mean"], self._liability_rate]
        plan["volatility"] = np.array([*self._shares["volatility"], None])
        if self._at_bound.any():
            plan["bound"] = np.where(self._at_bound, "binds", "")
        outcome: dict[str, Fact] = {
            "Expected return per period": (self.expected_return, PERCENT),
            "Volatility per period": (self.volatility, PERCENT),
            "Risk aversion": self._risk_aversion,
        }
        tables = [Table("Optimal use of cash", plan, formats), Table.of_facts(None, outcome)]
        return as_summary(Report("Portfolio", tables, self._notes(cash)))

    def plot(self, cash: float | None = None) -> Figure:
        """A bar for each share and one for the debt.

        Past 20 shares, the smaller purchases are drawn as one bar, as are the smaller sales.

        Parameters
        ----------
        cash : float, optional
            The sum to spend. With it, the bars are labelled with amounts of money.

        Returns
        -------
        matplotlib.figure.Figure
            One panel of horizontal bars.
        """
        cash = None if cash is None else check_positive(cash, "cash")
        names, weights = self._bars()
        fractions = np.r_[weights, self.debt_repayment]
        actions = [*map(_action, weights), self._debt_action()]
        rows = np.r_[np.arange(len(names)), len(names) + 0.4]
        figure, ((axis,),) = new_figure(1, 1, (8, 1.7 + 0.34 * len(rows)))
        colors = [_ACTION_COLORS[action] for action in actions]
        bars = axis.barh(rows, 100 * fractions, 0.66, color=colors)
        labels = [
            f"{action} {_size(fraction, cash)}" if fraction else action
            for action, fraction in zip(actions, fractions, strict=True)
        ]
        axis.bar_label(bars, labels, padding=4, color=INK)
        axis.axvline(0, color=INK, linewidth=0.8)
        left, right = 100 * min(fractions.min(), 0), 100 * fractions.max()
        room = (0.18 + 0.012 * max(map(len, labels))) * (right - left)
        axis.set_xlim(left - room * (left < 0), right + room)
        axis.set_yticks(rows, [*map(plain, names), "Debt"])
        axis.set_ylim(rows[-1] + 0.7, -0.7)
        axis.tick_params(axis="y", length=0)
        axis.spines["left"].set_visible(False)
        axis.grid(False)
        axis.xaxis.set_major_formatter("{x:g}%")
        axis.set_xlabel(
            f"share of the {_money_format(cash)(cash)} in cash" if cash else "share of the cash"
        )
        axis.set_title(
            f"Optimal use of cash: expected return {PERCENT(self.expected_return)}, "
            f"volatility {PERCENT(self.volatility)} per period",
            loc="left",
            fontsize="medium",
        )
        return figure

    def _debt_action(self) -> str:
        return _action(self.debt_repayment, "repay", "borrow")

    def _notes(self, cash: float | None) -> list[str]:
        weights = self.weights.to_numpy()
        steps = (
            ("buy shares for {}", weights[weights > 0].sum()),
            ("sell shares short for {}", weights[weights < 0].sum()),
            ("repay debt of {}", max(self.debt_repayment, 0)),
            ("borrow {}", min(self.debt_repayment, 0)),
        )
        advice = "; ".join(step.format(_size(size, cash)) for step, size in steps if size)
        notes = [
            f"With {_money_format(cash)(cash)} in cash: {advice}."
            if cash
            else f"As a share of the cash: {advice}.",
            "Returns and the rate on debt are per period, before tax. The means and "
            "covariances count as known, and the weights are sensitive to errors in the means.",
        ]
        if self._liability_rate > self._shares["mean"].max():
            notes.append(
                "Debt costs more than any share is expected to return. Check that liability_rate "
                "is for the same period as the returns."
            )
        return notes

    def _bars(self) -> tuple[list[str], list[float]]:
        """The names and weights to draw, largest weight first."""
        by_size = self.weights.iloc[np.argsort(-self.weights.abs().to_numpy(), kind="stable")]
        shown, rest = by_size.iloc[:_MOST_BARS], by_size.iloc[_MOST_BARS:]
        if len(rest):
            shown = shown[shown != 0]
        shown = shown.sort_values(ascending=False, kind="stable")
        others = [group for group in (rest[rest > 0], rest[rest < 0]) if len(group)]
        names = [*map(spell, shown.index), *(f"{len(group)} more" for group in others)]
        return names, [*shown, *(group.sum() for group in others)]


def _action(fraction: float, positive: str = "buy", negative: str = "sell short") -> str:
    return positive if fraction > 0 else negative if fraction < 0 else "none"


def _money_format(cash: float) -> Format:
    """Enough decimals to show a thousandth of the cash."""
    return decimals(0 if cash >= 1e4 else max(2, 3 - int(np.floor(np.log10(cash)))), grouped=True)


def _size(fraction: float, cash: float | None) -> str:
    return PERCENT(abs(fraction)) if cash is None else _money_format(cash)(abs(fraction) * cash)
