"""Exact moments and intervals of single parameters under a normal-inverse-Wishart law."""

from __future__ import annotations

import numpy as np
from scipy import interpolate, linalg, optimize, special

from rrr_sm.base.rates import critical_value
from rrr_sm.bayes.parameters import pack, pair_products
from rrr_sm.bayes.posterior import Conjugate
from rrr_sm.core.types import Array

_QUADRATURE_NODES = 48
#: With more covariances than this, their quantiles are interpolated in the correlation.
_SPLINE_KNOTS = 129


def _coefficient_variances(law: Conjugate) -> Array:
    return np.outer(np.diag(law.error_covariance), np.square(law.covariance_root).sum(axis=1))


def _wishart_moment(law: Conjugate, products: Array, crossed: Array) -> Array:
    """Cov(Σij, Σkl), from Σij Σkl and Σik Σjl + Σil Σjk at the mean."""
    df = law.student_df
    if df <= 4:
        return np.full_like(products, np.inf)
    return np.asarray((2 * products + (df - 2) * crossed) / ((df - 1) * (df - 4)))


def standard_deviations(law: Conjugate) -> Array:
    """Of each parameter."""
    sd = np.sqrt(np.diag(law.error_covariance))
    squares = np.square(law.error_covariance / np.outer(sd, sd))
    entries = np.sqrt(_wishart_moment(law, squares, 1 + squares)) * np.outer(sd, sd)
    return pack(np.sqrt(_coefficient_variances(law)), entries)


def covariance(law: Conjugate) -> Array:
    """Of all parameters. Π and Σ are dependent, but uncorrelated."""
    sigma = law.error_covariance
    entries = sigma[np.triu_indices(len(sigma))]
    corner = _wishart_moment(law, np.outer(entries, entries), pair_products(sigma, sigma))
    return np.asarray(linalg.block_diag(np.kron(law.covariance, sigma), corner))


def intervals(law: Conjugate, alpha: float) -> tuple[Array, Array]:
    """Equal tails: Student's t for a coefficient, and the inverse gamma for a variance."""
    df, n = law.student_df, len(law.mean)
    margin = critical_value(alpha, df) * np.sqrt(_coefficient_variances(law) * (df - 2) / df)
    roots = np.sqrt(np.diag(law.scale))
    units, above = np.outer(roots, roots), np.triu_indices(n, 1)
    lower = np.eye(n) / (2 * special.gammainccinv(df / 2, alpha / 2))
    upper = np.eye(n) / (2 * special.gammaincinv(df / 2, alpha / 2))
    if n > 1:
        angles = np.arcsin(np.clip((law.scale / units)[above], -1, 1))
        ends = _covariance_quantiles(np.concatenate([angles, -angles]), df, alpha / 2)
        lower[above], upper[above] = ends[: len(angles)], -ends[len(angles) :]
    return pack(law.mean - margin, lower * units), pack(law.mean + margin, upper * units)


def _covariance_quantiles(angles: Array, df: float, q: float) -> Array:
    """Lower quantiles of Σij / sqrt(Vii Vjj), where V's correlation is the sine of an angle.

    That ratio is (sin + cos · t / sqrt(df + 1)) / c, with c ~ χ²(df) and t ~ t(df + 1) independent.
    """
    scores, weights = special.roots_hermitenorm(_QUADRATURE_NODES)
    weights, tails = weights / weights.sum(), special.ndtr(-np.abs(scores))
    students = -np.sign(scores) * special.stdtrit(df + 1, tails)
    low, high = special.gammaincinv(df / 2, tails), special.gammainccinv(df / 2, tails)
    chi_squares = 2 * np.where(scores < 0, low, high)

    def excess(value: float, centre: float, spread: float) -> float:
        # Integrate over the variable that matters less, so that the integrand is smooth.
        if abs(value) * np.sqrt(2 * df) < spread:
            below = special.stdtr(df + 1, (value * chi_squares - centre) / spread)
        else:
            tail = special.chdtrc if value > 0 else special.chdtr
            below = tail(df, np.maximum((centre + spread * students) / value, 0))
        return float(weights @ below) - q

    bound = 1 / special.gammaincinv(df / 2, q / 4)  # a covariance is within the larger variance
    many = len(angles) > _SPLINE_KNOTS
    knots = np.linspace(-np.pi / 2, np.pi / 2, _SPLINE_KNOTS) if many else angles
    shapes = zip(np.sin(knots), np.cos(knots) / np.sqrt(df + 1), strict=True)
    found = [optimize.brentq(excess, -bound, bound, shape, 1e-10 / df) for shape in shapes]
    return np.asarray(interpolate.CubicSpline(knots, found)(angles) if many else found)
