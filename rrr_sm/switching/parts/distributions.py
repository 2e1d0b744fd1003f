"""The distribution of an error whose covariance is the identity.

Squared lengths are regimes by time, for errors of n variables. Values of single variables end in
the axes regimes by variables.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from rrr_sm.core.types import Array

#: Estimated degrees of freedom stay between these. At 2 the variance would be infinite, and at
#: the upper end the errors are as good as normal.
FEWEST_DF, MOST_DF = 2.05, 1000.0


def at_bound(df: Array) -> Array:
    """Which degrees of freedom lie on one of those bounds."""
    return np.asarray(np.isclose(df, FEWEST_DF, 1e-6) | np.isclose(df, MOST_DF, 1e-6))


class Normal:
    """It has no parameter of its own."""

    #: The squared scale of the density, as a share of the variance.
    scale_share = 1.0

    def log_density(self, squares: Array, n: int) -> Array:
        return np.asarray(-0.5 * (squares + n * math.log(2 * math.pi)))

    def pull(self, squares: Array, n: int) -> Array | float:
        """Minus twice the log density's slope in the square: a row's weight in a regression."""
        return 1.0

    def derivatives(self, squares: Array, n: int, shares: Array) -> dict[str, Array]:
        """Of sum(shares * log density), in the distribution's own parameters."""
        return {}

    def cdf(self, values: Array) -> Array:
        return np.asarray(special.ndtr(values))

    def log_cdf(self, values: Array) -> Array:
        return np.asarray(special.log_ndtr(values))

    def quantile(self, q: float) -> Array:
        return np.asarray(special.ndtri(q))

    def from_normal(self, errors: Array, regimes: Array, rng: np.random.Generator) -> None:
        """Turn normal draws into draws of this distribution in the given regimes, in place."""


@dataclass(frozen=True)
class Student:
    """Multivariate t: a normal error times one random size. Its methods are those of ``Normal``."""

    df: Array  # regimes x 1

    @property
    def scale_share(self) -> Array:
        """It broadcasts against covariance matrices."""
        return np.asarray(1 - 2 / self.df[..., None])

    def log_density(self, squares: Array, n: int) -> Array:
        df = self.df
        constant = special.gammaln((df + n) / 2) - special.gammaln(df / 2)
        constant -= n / 2 * np.log(math.pi * (df - 2))
        return np.asarray(constant - (df + n) / 2 * np.log1p(squares / (df - 2)))

    def pull(self, squares: Array, n: int) -> Array:
        return np.asarray((self.df + n) / (self.df - 2 + squares))

    def derivatives(self, squares: Array, n: int, shares: Array) -> dict[str, Array]:
        df, ratios = self.df, squares / (self.df - 2)
        constant = special.digamma((df + n) / 2) - special.digamma(df / 2) - n / (df - 2)
        slopes = constant + self.pull(squares, n) * ratios - np.log1p(ratios)
        return {"df": (shares * slopes).sum(axis=1, keepdims=True) / 2}

    def cdf(self, values: Array) -> Array:
        return np.asarray(special.stdtr(self.df, values / np.sqrt(1 - 2 / self.df)))

    def log_cdf(self, values: Array) -> Array:
        return np.asarray(np.log(np.maximum(self.cdf(values), np.finfo(float).tiny)))

    def quantile(self, q: float) -> Array:
        return np.asarray(special.stdtrit(self.df, q) * np.sqrt(1 - 2 / self.df))

    def from_normal(self, errors: Array, regimes: Array, rng: np.random.Generator) -> None:
        df = self.df[regimes]
        errors *= np.sqrt((df - 2) / rng.chisquare(df))


Distribution = Normal | Student
