"""Draws the figures of docs/cost-of-equity.md and docs/measured/discount.md."""

from pathlib import Path

import numpy as np

from rrr_sm.reporting.plots import COLORS, INK, new_figure
from tests.benchmarks.discount import accuracy, firms

FOLDER = Path(__file__).parents[3] / "docs" / "figures"


def against_the_past():
    figure, ((market, spread),) = new_figure(1, 2, (10, 3.6))
    rates = 100 * accuracy.market_rates().loc[1961:]
    market.plot(rates["lasting"], color=COLORS[0], label="lasting rate")
    market.plot(rates["published"], color=INK, linewidth=0.9, label="Damodaran's implied return")
    market.plot(rates["past"], color=COLORS[1], label="historical mean")
    market.set_title("The US market", loc="left")

    panel = firms.tidy_firms()
    rows, year = firms.scored(panel), panel["date"].dt.year
    past = np.expm1(accuracy.past_returns(panel)["log_return"])
    methods = {"historical mean": past, "forward rate": firms.forward(panel)}
    for (name, rate), color in zip(methods.items(), COLORS[1::-1], strict=True):
        ends = 100 * rate[rows].groupby(year).quantile([0.05, 0.5, 0.95]).unstack()
        spread.fill_between(ends.index, ends[0.05], ends[0.95], color=color, alpha=0.25, lw=0)
        spread.plot(ends[0.5], color=color, label=name)
    spread.set_title("151 firms: the median, and nine firms in ten", loc="left")
    spread.set_xticks(range(2003, 2019, 3))
    for axis in market, spread:
        axis.yaxis.set_major_formatter("{x:g}%")
        axis.legend(frameon=False)
    return figure


if __name__ == "__main__":
    firms.results(firms.tidy_firms()).plot("PEP").savefig(FOLDER / "cost-of-equity.png", dpi=110)
    against_the_past().savefig(FOLDER / "forward-and-past.png", dpi=110)
