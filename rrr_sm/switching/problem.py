"""The data in standard units, on which all estimation runs."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array
from rrr_sm.inputs.sample import Design
from rrr_sm.switching.parameters import ParameterLayout, Parameters
from rrr_sm.switching.parts.transitions import FixedTransitions, MovingTransitions


class Problem:
    """A regression with regimes, rescaled so that units cannot change the fit.

    Each variable is replaced by its least-squares residual over that residual's standard
    deviation, and each regressor is scaled, and centred where that leaves the model the same.
    The one-regime fit is then zero coefficients and the correlation matrix ``pooled``.
    ``drivers`` has a complete row of the variables that move the transitions for each row.
    """

    def __init__(
        self, design: Design, layout: ParameterLayout, names: list[str], drivers: Array
    ) -> None:
        self.layout, self.structure = layout, layout.structure
        included, switching = self.structure.included, self.structure.switching
        self.k, (self.n, self.m) = self.structure.k_regimes, included.shape
        y = design.y[design.valid]
        x = np.where(included.any(axis=0), design.x[design.valid], 0.0)
        self.nobs = len(y)
        #: The position of the constant among the regressors, if every equation has one.
        self.constant = 0 if self.m and (x[:, 0] == 1).all() and included[:, 0].all() else None
        centre = np.zeros(self.m)
        if self.constant is not None:
            centre[1:] = (x.mean(axis=0) * (switching[0] | ~switching))[1:]
        x -= centre
        size = np.sqrt(np.einsum("ij,ij->j", x, x) / self.nobs)
        size[size == 0] = 1.0
        x /= size
        # Standard regressors are the original ones times the transpose of this matrix.
        self._to_standard_x = np.diag(1 / size)
        self._to_standard_x[:, :1] -= (centre / size)[:, None]
        least_squares = _least_squares(y, x, included)
        residuals = y - x @ least_squares.T
        self._least_squares = least_squares @ self._to_standard_x
        self.scale = np.sqrt(np.einsum("ij,ij->j", residuals, residuals) / self.nobs)
        for e in np.flatnonzero(self.scale <= 1e-12 * np.abs(y).max(axis=0)):
            raise InputError(f"{names[e]!r} follows exactly from its regressors. Drop it, or them.")
        residuals /= self.scale
        self.pooled = residuals.T @ residuals / self.nobs
        if self.n > 1 and np.linalg.eigvalsh(self.pooled)[0] < 1e-12:
            raise InputError(f"Given the regressors, {names} are collinear. Drop one of them.")
        #: Regressors, then variables, by time; zero in the gaps, where ``weight`` is zero too.
        self.data = np.zeros((self.m + self.n, len(design.valid)))
        self.data[:, design.valid] = np.concatenate([x, residuals], axis=1).T
        self.weight = design.valid.astype(float)
        self.drivers = drivers
        self.transitions: FixedTransitions | MovingTransitions = FixedTransitions()
        if self.structure.drivers:
            self.transitions = MovingTransitions(drivers, self.structure.steady_state)
        self.observed = design.y
        #: Added to the log-likelihood of the standard data, it gives that of the original data.
        self.llf_shift = -self.nobs * float(np.log(self.scale).sum())

    @cached_property
    def repeats(self) -> int:
        """How often the commonest value of any one variable comes again."""
        columns = self.observed[self.weight > 0].T
        return int(max(np.unique(column, return_counts=True)[1].max() for column in columns)) - 1

    def rescaled(self, change: Parameters) -> Parameters:
        """A change of the standard parameters, in original units."""
        return change._replace(
            coefs=self.scale[:, None] * change.coefs @ self._to_standard_x,
            covariances=change.covariances * np.outer(self.scale, self.scale),
            logits=change.logits @ self.transitions.to_original,
        )

    def to_original(self, standard: Parameters) -> Parameters:
        original = self.rescaled(standard)
        return original._replace(coefs=original.coefs + self._least_squares)

    def to_standard(self, original: Parameters) -> Parameters:
        coefs = (original.coefs - self._least_squares) / self.scale[:, None]
        return original._replace(
            coefs=coefs @ np.linalg.inv(self._to_standard_x),
            covariances=original.covariances / np.outer(self.scale, self.scale),
            logits=original.logits @ np.linalg.inv(self.transitions.to_original),
        )

    def derivatives_to_original(self, standard: Parameters) -> Parameters:
        coefs = standard.coefs @ np.linalg.inv(self._to_standard_x).T
        return standard._replace(
            coefs=coefs / self.scale[:, None],
            covariances=standard.covariances / np.outer(self.scale, self.scale),
            logits=standard.logits @ np.linalg.inv(self.transitions.to_original).T,
        )


def _least_squares(y: Array, x: Array, included: Array) -> Array:
    """Each equation's coefficients on its own regressors, and zero on the rest."""
    if included.all():
        return np.asarray(np.linalg.lstsq(x, y, rcond=None)[0].T)
    coefs = np.zeros(included.shape)
    for e, own in enumerate(included):
        coefs[e, own] = np.linalg.lstsq(x[:, own], y[:, e], rcond=None)[0]
    return coefs
