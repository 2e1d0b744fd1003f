"""What a batch of VAR parameters implies: paths, impulse responses and the long run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrr_sm.bayes.posterior import Draws
from rrr_sm.core.types import Array

#: Squarings after which a root that has neither died out nor blown up counts as a unit root.
_MOST_SQUARINGS = 40


@dataclass(frozen=True)
class LagLayout:
    """The regressors: ``n_given`` that are known in advance, then ``order`` blocks of lags.

    Each block holds the variables from ``first_lagged`` on. Lags that do not exist are order 0.
    """

    n_variables: int
    n_given: int
    order: int
    first_lagged: int = 0

    @property
    def n_lagged(self) -> int:
        return self.n_variables - self.first_lagged

    @property
    def n_lags(self) -> int:
        return self.order * self.n_lagged


def run(layout: LagLayout, coefs: Array, start: Array, inputs: Array) -> Array:
    """Add the lags' effects to ``inputs``, in place: draws by paths by steps by variables.

    ``inputs`` holds all else that enters each period, and ``start`` the lags, latest first.
    """
    if not layout.order:
        return inputs
    steps, width = inputs.shape[2], layout.n_lagged
    slopes = coefs[:, :, layout.n_given :].swapaxes(1, 2)
    # Time runs backwards here, so that each period's lags lie side by side.
    history = np.empty((*inputs.shape[:2], steps * width + layout.n_lags))
    history[..., steps * width :] = start
    for step in range(steps):
        at = (steps - step) * width
        inputs[:, :, step] += history[..., at : at + layout.n_lags] @ slopes
        history[..., at - width : at] = inputs[:, :, step, layout.first_lagged :]
    return inputs


def responses(layout: LagLayout, coefs: Array, impact: Array, steps: int) -> Iterator[Array]:
    """Each period's response to the shocks ``impact``: draws by variables by shocks."""
    lags = np.zeros((len(coefs), layout.n_lags, impact.shape[2]))
    response = impact
    for step in range(steps):
        if step:
            lags = np.concatenate([response[:, layout.first_lagged :], lags], axis=1)
            lags = lags[:, : layout.n_lags]
            response = coefs[:, :, layout.n_given :] @ lags
        yield response


def _companion(layout: LagLayout, coefs: Array, units: Array) -> Array:
    """The lags' transition matrices, with each variable divided by its entry of ``units``."""
    width, size, own = layout.n_lagged, layout.n_lags, units[layout.first_lagged :]
    matrix = np.zeros((len(coefs), size, size))
    ratios = np.tile(own, layout.order) / own[:, None]
    np.multiply(coefs[:, layout.first_lagged :, layout.n_given :], ratios, out=matrix[:, :width])
    matrix[:, np.arange(width, size), np.arange(size - width)] = 1
    return matrix


def _squared_norms(matrices: Array) -> Array:
    return np.asarray(np.einsum("dij,dij->d", matrices, matrices))


def is_stable(layout: LagLayout, coefs: Array, units: Array) -> Array:
    """Whether all roots of each draw lie inside the unit circle.

    They do if some power of the companion matrix has a norm below one, and do not if some
    power's trace exceeds its size. Squaring finds out far sooner than eigenvalues would.
    """
    power = _companion(layout, coefs, units)
    stable, undecided = np.zeros(len(coefs), dtype=bool), np.arange(len(coefs))
    for _ in range(_MOST_SQUARINGS):
        norms = _squared_norms(power)
        stable[undecided[norms < 1]] = True
        bounded = (np.abs(np.einsum("dii->d", power)) <= layout.n_lags) & (norms < 1e100)
        still = (norms >= 1) & bounded
        if not still.any():
            break
        if not still.all():
            power, undecided = power[still], undecided[still]
        power = power @ power
    return stable


def long_run_effects(layout: LagLayout, coefs: Array) -> Array:
    """The steady state per unit of each given regressor: draws by variables by regressors."""
    direct, first = coefs[:, :, : layout.n_given], layout.first_lagged
    shape = (len(coefs), layout.n_variables, layout.order, layout.n_lagged)
    total = coefs[:, :, layout.n_given :].reshape(shape).sum(axis=2)
    lagged = np.linalg.solve(np.eye(layout.n_lagged) - total[:, first:], direct[:, first:])
    return np.asarray(direct + total @ lagged)


def long_run_variances(layout: LagLayout, draws: Draws, units: Array) -> Array:
    """Stationary variances of stable draws: draws by variables.

    The lags' covariance is the sum of FʲQFʲ' over j, and each round doubles the terms in it.
    """
    width, own = layout.n_lagged, units[layout.first_lagged :]
    power = _companion(layout, draws.coefs, units)
    shocks = draws.factors[:, layout.first_lagged :] / own[:, None]
    partial = np.zeros_like(power)
    partial[:, :width, :width] = shocks @ shocks.swapaxes(1, 2)
    total, unfinished = np.empty_like(power), np.arange(len(draws))
    while len(unfinished):
        partial += power @ partial @ power.swapaxes(1, 2)
        power = power @ power
        still = _squared_norms(power) > 1e-5  # bounds the share of the sum that is missing
        if not still.all():
            total[unfinished[~still]] = partial[~still]
            power, partial, unfinished = power[still], partial[still], unfinished[still]
    slopes = draws.coefs[:, :, layout.n_given :] * np.tile(own, layout.order)
    inherited = np.einsum("dij,dij->di", slopes @ total, slopes)
    return np.asarray(inherited + np.einsum("dij,dij->di", draws.factors, draws.factors))
