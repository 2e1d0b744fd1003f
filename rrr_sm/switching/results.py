"""The results of the Markov-switching VAR of listed companies."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rrr_sm.base.responses import ImpulseResponses, VarianceDecomposition
from rrr_sm.base.returns_results import ReturnsResults
from rrr_sm.core.types import Seed
from rrr_sm.switching import responses
from rrr_sm.switching.driven_results import DrivenResults
from rrr_sm.switching.regime_test import RegimeTest, regime_test

if TYPE_CHECKING:
    from rrr_sm.switching.model import DDMMarkovSwitchingVAR


class SwitchingResults(DrivenResults, ReturnsResults):
    """What ``DDMMarkovSwitchingVAR.fit`` returns. Costly parts are computed on first use.

    Regimes are numbered from the highest mean of the first variable to the lowest or, if only the
    variance switches, from calm to volatile.

    Attributes
    ----------
    params : Series
        The estimates, named as ``DDMMarkovSwitchingVAR`` describes.
    model : DDMMarkovSwitchingVAR
        The model that was fitted.
    nobs, k_regimes : int
        The numbers of rows in the likelihood, and of regimes.
    cov_type : str
        How the standard errors are computed.
    """

    model: DDMMarkovSwitchingVAR

    @property
    def degrees_of_freedom(self) -> pd.Series:
        """Those of each regime's Student errors, from 2.05 to 1000; infinite for normal ones."""
        df = self._parameters.df
        return pd.Series(df[:, 0] if df.size else np.full(self.k_regimes, np.inf), copy=True)

    @property
    def transition_matrices(self) -> pd.DataFrame:
        """The probabilities of the move into each date: dates by (from, to).

        The column ``[0, 1]`` is the probability of moving from regime 0 to regime 1, and
        ``.loc[date].unstack()`` is one date's matrix.
        """
        k, rows = self.k_regimes, len(self._index)
        columns = pd.MultiIndex.from_product([range(k)] * 2, names=["from", "to"])
        values = np.broadcast_to(self._regimes.matrices.reshape(k * k, -1).T, (rows, k * k))
        return pd.DataFrame(values, self._index, columns, copy=True)

    def irf(
        self,
        periods: int = 10,
        orth: bool = True,
        *,
        regime: int | None = None,
        alpha: float = 0.05,
    ) -> ImpulseResponses:
        """Impulse responses from the period of the shock on, with bands by the delta method.

        Parameters
        ----------
        periods : int
            How many periods follow the shock.
        orth : bool
            Shocks of one standard deviation, made independent by the Cholesky factor of each
            regime's covariance in the order of the columns. Under GARCH that is the covariance
            expected for the next period. If False, one unit of a single equation's error.
        regime : int, optional
            The responses of this regime, were it to last. By default, the expected responses:
            the regimes have their last filtered probabilities at the shock, and then move by
            ``transition_matrix``.
        alpha : float
            The bands' level is 1 - alpha. They are NaN if ``cov_type`` is "none".

        Returns
        -------
        ImpulseResponses
            The responses at the estimates, with their bands.
        """
        psi, names = self._regressors(self._sample.psi_mean[None])[0], self._sample.names
        std_err = partial(self._std_err, self._outlook)
        return responses.impulse_responses(
            self._outlook, psi, names, std_err, periods, orth, regime, alpha
        )

    def fevd(self, periods: int = 10, *, regime: int | None = None) -> VarianceDecomposition:
        """Each shock's share of each variable's forecast variance.

        The shocks are those of ``irf``, so the order of the columns matters. The shares are of the
        variance that shocks cause, and leave out what changes of regime add to it.

        Parameters
        ----------
        periods : int
            How many periods ahead.
        regime : int, optional
            The shares in this regime, were it to last. By default the regimes move by
            ``transition_matrix``, from their last filtered probabilities.

        Returns
        -------
        VarianceDecomposition
            The shares, from one period ahead on.
        """
        psi, names = self._regressors(self._sample.psi_mean[None])[0], self._sample.names
        return responses.variance_decomposition(self._outlook, psi, names, periods, regime)

    def test_regimes(
        self, reps: int = 199, rng: Seed = 0, progress: bool | None = None
    ) -> RegimeTest:
        """Test whether one regime fewer would do, by a bootstrap of the likelihood ratio.

        Samples are drawn from the fit with one regime fewer, with the data's own regressors and
        gaps. Both models are fitted to the data and to each sample by the same search, with the
        options that ``fit`` was given. A small p-value says only that the smaller model is wrong:
        under normal errors, a few outliers are enough for that.

        Parameters
        ----------
        reps : int
            The number of samples. Each is fitted with both numbers of regimes, which on decades of
            daily data takes seconds. The p-value is at least 1 / (reps + 1).
        rng : seed or Generator
            For the samples.
        progress : bool, optional
            Show a bar. By default it shows on a terminal or in a notebook if the work is long.

        Returns
        -------
        RegimeTest
            With ``statistic`` and ``pvalue``.

        Raises
        ------
        InputError
            If the model has one regime.
        EstimationError
            If most samples cannot be fitted.

        Examples
        --------
        >>> import rrr_sm
        >>> prices = rrr_sm.datasets.three_companies()["JPM"]
        >>> model = rrr_sm.DDMMarkovSwitchingVAR.from_prices(prices, switching_variance=True)
        >>> model.fit().test_regimes(reps=49)
        <Test of 1 against 2 regimes: likelihood ratio 44.83, p-value 0.02 from 49 samples>
        """
        return regime_test(self, reps, rng, progress)
