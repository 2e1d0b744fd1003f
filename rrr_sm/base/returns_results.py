"""What the results of listed companies' returns have, and those of accounts do not."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from rrr_sm.base import rates
from rrr_sm.base.model_results import ModelResults
from rrr_sm.inputs.arguments import check_choice
from rrr_sm.reporting import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ReturnsResults(ModelResults):
    """Results whose companies' columns are log returns, as the user gave them."""

    def _check_units(self) -> None:
        rates.warn_unless_log_returns(self._sample)

    def plot(self, probabilities: str = "smoothed") -> Figure:
        """Plot each company's series and expected values, above the regimes' probabilities.

        Parameters
        ----------
        probabilities : {"smoothed", "filtered"}
            Given all the data, or the data up to each date. Figure 1 of Gankhuu (2023) shows the
            filtered ones.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each company, and one for the regimes if there are several.
        """
        kind = check_choice(probabilities, "probabilities", ("smoothed", "filtered"))
        sample, rows = self._sample, len(self._index)
        data, fitted = (
            pd.DataFrame(values[-rows:, : sample.n_companies], self._index, sample.companies)
            for values in (sample.y, self._fitted)
        )
        regimes = getattr(self, f"{kind}_marginal_probabilities")
        return plots.plot_regimes(data, fitted, regimes, kind, "log return")
