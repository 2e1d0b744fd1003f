"""statsmodels' Kalman smoother, as both models with a hidden state run it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from statsmodels.tsa.statespace.kalman_smoother import (
    SMOOTHER_STATE,
    SMOOTHER_STATE_COV,
    KalmanSmoother,
)

from rrr_sm.core.types import Array


@dataclass(frozen=True)
class Output:
    """A run of the smoother, in statsmodels' layout: time comes last."""

    llf_obs: Array
    predicted_state: Array
    predicted_state_cov: Array
    filtered_state: Array
    filtered_state_cov: Array
    smoothed_state: Array
    smoothed_state_cov: Array


class LeanSmoother(KalmanSmoother):  # type: ignore[misc]
    """A smoother of ``endog``, rows × observations, that gives only the states."""

    def __init__(self, endog: Array, k_states: int) -> None:
        # A tolerance of zero stops it from switching to a steady state, whatever the units.
        super().__init__(endog.shape[1], k_states, tolerance=0)
        self.bind(np.ascontiguousarray(endog))

    def output(self) -> Output:
        # The public ``smooth`` spends most of its time tidying forecasts for missing observations.
        forward = self._filter()
        backward = self._smooth(SMOOTHER_STATE | SMOOTHER_STATE_COV)
        arrays = (
            forward.loglikelihood,
            forward.predicted_state,
            forward.predicted_state_cov,
            forward.filtered_state,
            forward.filtered_state_cov,
            backward.smoothed_state,
            backward.smoothed_state_cov,
        )
        return Output(*map(np.array, arrays))
