"""The distribution of an error whose covariance is the identity."""

from __future__ import annotations

import math

import numpy as np

from rrr_sm.core.types import Array


class Normal:
    """Arrays of squared lengths are regimes by time, for errors of n variables."""

    def log_density(self, squares: Array, n: int) -> Array:
        return np.asarray(-0.5 * (squares + n * math.log(2 * math.pi)))

    def pull(self, squares: Array, n: int) -> Array | float:
        """Minus twice the log density's slope in the square: a row's weight in a regression."""
        return 1.0
