"""The log value through time, on statsmodels' Kalman smoother.

The states are the log value v less its known moves, the passing gap z, the lasting gap a and the
company's own drift δ. A statement observes v - z - a, and a known value observes v.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.private.smoothing import LeanSmoother

if TYPE_CHECKING:
    from rrr_sm.private.multiples.dynamics import ValuationDynamics

#: The error of an appraisal that is gone by the next statement.
APPRAISAL_SD = 0.02
_DESIGN = np.array([[1.0, -1, -1, 0], [1, 0, 0, 0]])


class Smoother(LeanSmoother):
    """The model at rising ``years``, to be run on any observations.

    ``sds`` is rows × (statement, known value), with NaN where there is no such observation.
    ``risk`` multiplies every sd but those of the known values, and ``doubt`` those of the gaps.
    """

    def __init__(
        self,
        years: Array,
        sds: Array,
        dynamics: ValuationDynamics,
        risk: float = 1,
        doubt: float = 1,
    ) -> None:
        super().__init__(0 * sds, 4)
        self._observed = ~np.isnan(sds)
        rows, steps = len(years), np.diff(years, append=years[-1])
        volatility, gap_sd = risk * dynamics.volatility, risk * doubt * dynamics.gap_sd
        kept = np.exp(-steps / dynamics.gap_years)
        transition, shocks = np.zeros((2, 4, 4, rows))
        transition[[0, 2, 3], [0, 2, 3]], transition[1, 1], transition[0, 3] = 1, kept, steps
        shocks[0, 0], shocks[1, 1] = volatility**2 * steps, gap_sd**2 * (1 - kept**2)
        # Exact in continuous time, so that a row without an observation changes nothing.
        together = dynamics.correlation * volatility * gap_sd * np.sqrt(2 * dynamics.gap_years)
        shocks[0, 1] = shocks[1, 0] = together * (1 - kept)
        noise = np.zeros((2, 2, rows))
        noise[[0, 1], [0, 1]] = np.where(self._observed, sds * (risk, 1), 1).T ** 2
        self.design, self.obs_cov = _DESIGN, noise
        self.transition, self.selection, self.state_cov = transition, np.eye(4), shocks
        sd = [1, gap_sd, risk * doubt * dynamics.lasting_gap_sd, risk * dynamics.drift_sd]
        self.initialize_known(np.zeros(4), np.diag(np.square(sd)))
        # v starts diffuse. statsmodels' own diffuse smoother errs where the first rows have no
        # observation, so v starts at 0 ± 1, and ``mean`` takes that belief out again, exactly.
        self._learnt, variance = self._moments(np.ones(sds.shape))
        #: The sd of v at every row.
        self.sd = np.sqrt(np.maximum(variance + (1 - self._learnt) ** 2 / self._learnt[0], 0))

    def _moments(self, observations: Array) -> tuple[Array, Array]:
        # As an intercept, new observations need no new model.
        self.obs_intercept = -np.where(self._observed, observations, 0).T
        output = self.output()
        return output.smoothed_state[0], output.smoothed_state_cov[0, 0]

    def mean(self, observations: Array) -> Array:
        """The mean of v at every row."""
        shrunk = self._moments(observations)[0]
        return np.asarray(shrunk + (1 - self._learnt) * shrunk[0] / self._learnt[0])

    def weight(self, row: int, column: int) -> float:
        """How much one observation counts in the mean at the last row."""
        unit = np.zeros(self._observed.shape)
        unit[row, column] = 1
        return float(self.mean(unit)[-1])
