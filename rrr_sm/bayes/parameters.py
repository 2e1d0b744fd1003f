"""The flat parameter vector: its names and order, and the Gaussian likelihood in it."""

from __future__ import annotations

from itertools import chain
from typing import Any

import numpy as np
from scipy import linalg

from rrr_sm.base.names import coefficient_names, covariance_names
from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array


def parameter_names(variables: list[Any], regressors: list[str]) -> list[str]:
    """Each regressor's coefficient in each equation, then the upper triangle of Σ by rows."""
    by_regressor = zip(*coefficient_names(variables, regressors), strict=True)
    return [*chain.from_iterable(by_regressor), *covariance_names(variables).values()]


def pack(coefs: Array, covariance: Array) -> Array:
    """Values by coefficient and by entry of Σ, in the order of the names."""
    return np.concatenate([coefs.T.ravel(), covariance[np.triu_indices(len(coefs))]])


def unpack(params: Array, n: int) -> tuple[Array, Array]:
    """Π, and the lower Cholesky factor of Σ."""
    rows, columns = np.triu_indices(n)
    covariance = np.empty((n, n))
    covariance[rows, columns] = covariance[columns, rows] = params[-len(rows) :]
    try:
        factor = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError as error:
        raise InputError(
            "The variances and covariances in params must form a positive definite matrix."
        ) from error
    return params[: -len(rows)].reshape(-1, n).T, factor


def log_likelihood(coefs: Array, factor: Array, x: Array, y: Array) -> float:
    """The log density of independent normal errors y - Πx."""
    errors = linalg.solve_triangular(factor, (y - x @ coefs.T).T, lower=True)
    constant = np.log(np.sqrt(2 * np.pi) * np.diag(factor)).sum()
    return float(-len(y) * constant - np.square(errors).sum() / 2)


def _weighted_errors(coefs: Array, factor: Array, x: Array, y: Array) -> tuple[Array, Array]:
    precision = linalg.cho_solve((factor, True), np.eye(len(factor)))
    return precision, (y - x @ coefs.T) @ precision


def score(coefs: Array, factor: Array, x: Array, y: Array) -> Array:
    """The gradient of ``log_likelihood``. A covariance stands twice in Σ."""
    precision, errors = _weighted_errors(coefs, factor, x, y)
    by_entry = (errors.T @ errors - len(y) * precision) / 2
    return pack(errors.T @ x, by_entry * (2 - np.eye(len(factor))))


def hessian(coefs: Array, factor: Array, x: Array, y: Array) -> Array:
    """The second derivatives of ``log_likelihood``."""
    precision, errors = _weighted_errors(coefs, factor, x, y)
    i, j = np.triu_indices(len(factor))
    weight = np.where(i == j, 0.5, 1.0)
    slopes, squares = x.T @ errors, errors.T @ errors
    cross = slopes[:, None, j] * precision[:, i] + slopes[:, None, i] * precision[:, j]
    cross = -(cross * weight).reshape(coefs.size, -1)
    other = len(y) / 2 * precision - squares
    corner = pair_products(precision, other) + pair_products(other, precision)
    corner *= np.outer(weight, weight)
    return np.block([[-np.kron(x.T @ x, precision), cross], [cross.T, corner]])


def pair_products(a: Array, b: Array) -> Array:
    """a[i,k] b[j,l] + a[i,l] b[j,k], for all pairs (i, j) and (k, l) of the upper triangle."""
    i, j = np.triu_indices(len(a))
    return np.asarray(a[np.ix_(i, i)] * b[np.ix_(j, j)] + a[np.ix_(i, j)] * b[np.ix_(j, i)])
