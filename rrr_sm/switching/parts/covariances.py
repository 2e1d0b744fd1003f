"""The errors' covariances, constant or GARCH, and the distances that they measure."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.switching import kernels
from rrr_sm.switching.parameters import Parameters, outer_roots


class Covariances(Protocol):
    """With e a regime's residual and H its covariance. Arrays are regimes by time."""

    def measure(self, parameters: Parameters) -> tuple[Array, Array]:
        """e' inverse(H) e, and ln det(H) / -2. They are NaN where H is not positive definite."""

    def derivatives(self, parameters: Parameters, shares: Array, pulls: Array) -> dict[str, Array]:
        """Of -sum(shares * ln det(H) + pulls * e' inverse(H) e) / 2, at the last measurement."""


class Constant:
    """One covariance matrix for each regime."""

    def __init__(self, data: Array) -> None:
        self._data = data

    def measure(self, parameters: Parameters) -> tuple[Array, Array]:
        k, n, _ = parameters.coefs.shape
        try:
            self._inverse = np.linalg.inv(np.linalg.cholesky(parameters.covariances))
        except np.linalg.LinAlgError:
            self._inverse = np.full((k, n, n), np.nan)
        whiteners = np.concatenate([-self._inverse @ parameters.coefs, self._inverse], axis=2)
        whitened = self._whitened = (whiteners.reshape(k * n, -1) @ self._data).reshape(k, n, -1)
        log_scales = np.log(np.diagonal(self._inverse, axis1=1, axis2=2)).sum(axis=1)
        return np.einsum("jat,jat->jt", whitened, whitened), log_scales[:, None]

    def derivatives(self, parameters: Parameters, shares: Array, pulls: Array) -> dict[str, Array]:
        _, n, m = parameters.coefs.shape
        root, pulled = self._inverse.swapaxes(1, 2), self._whitened * pulls[:, None]
        excess = pulled @ self._whitened.swapaxes(1, 2)
        excess -= shares.sum(axis=1)[:, None, None] * np.eye(n)
        return {
            "coefs": root @ (pulled @ self._data[:m].T),
            "covariances": root @ excess @ self._inverse / 2,
        }


class Garch:
    """A diagonal BEKK recursion for each regime, in working memory of its own."""

    def __init__(self, data: Array, weight: Array, like: Parameters) -> None:
        (k, n, m), rows = like.coefs.shape, len(weight)
        self._x, self._y, self._weight = data[:m], data[m:], weight
        self.lags = max(like.alpha.shape[2], like.beta.shape[2])
        padded = (n, n, self.lags + rows)
        shapes = [(n, rows), padded, padded, (n, n, rows), (n, rows)]
        self.regimes = [kernels.Volatility(*map(np.zeros, shapes)) for _ in range(k)]

    def measure(self, parameters: Parameters) -> tuple[Array, Array]:
        arch, garch = self._loadings = outer_roots(parameters.alpha), outer_roots(parameters.beta)
        squares, scales = np.empty((2, len(self.regimes), len(self._weight)))
        for j, v in enumerate(self.regimes):
            np.subtract(self._y, np.dot(parameters.coefs[j], self._x), out=v.residuals)
            recursion = parameters.covariances[j], arch[j], garch[j]
            kernels.garch_distances(*recursion, self._weight, v, squares[j], scales[j])
        return squares, scales

    def derivatives(self, parameters: Parameters, shares: Array, pulls: Array) -> dict[str, Array]:
        arch, garch = self._loadings
        d_coefs, d_intercept = np.empty(parameters.coefs.shape), np.zeros(arch.shape[:3])
        d_arch, d_garch = np.zeros(arch.shape), np.zeros(garch.shape)
        n, rows = self._y.shape
        for j, v in enumerate(self.regimes):
            work, d_residuals = np.zeros((n + 2, rows + 2 * self.lags)), np.zeros((n, rows))
            given = arch[j], garch[j], self._weight, shares[j], pulls[j], v, work
            kernels.garch_adjoint(*given, d_residuals, d_intercept[j], d_arch[j], d_garch[j])
            d_coefs[j] = -np.dot(d_residuals, self._x.T)
        if n == 1:
            d_alpha, d_beta = d_arch[:, 0], d_garch[:, 0]
        else:
            d_intercept = (d_intercept + d_intercept.swapaxes(1, 2)) / 2
            d_alpha = _through_roots(d_arch, parameters.alpha)
            d_beta = _through_roots(d_garch, parameters.beta)
        return {"coefs": d_coefs, "covariances": d_intercept, "alpha": d_alpha, "beta": d_beta}

    def paths(self) -> tuple[Array, Array]:
        """outer(e) and H, presample first: regimes x time x variables x variables."""
        stacks = [[v.shocks for v in self.regimes], [v.covariances for v in self.regimes]]
        lower: Array = np.moveaxis(np.array(stacks), -1, 2)
        shocks, covariances = lower + np.tril(lower, -1).swapaxes(-1, -2)
        return shocks, covariances


def _through_roots(d_lower: Array, values: Array) -> Array:
    """From derivatives in the lower triangle of outer(sqrt(values)) to those in ``values``."""
    roots = np.sqrt(values)
    d_roots = np.einsum("jabl,jbl->jal", d_lower + d_lower.swapaxes(1, 2), roots)
    return np.asarray(np.divide(d_roots, 2 * roots, out=np.zeros(roots.shape), where=roots > 0))
