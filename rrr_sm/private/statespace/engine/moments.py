"""The means and variances of growth and of returns that the law implies."""

from __future__ import annotations

import numpy as np

from rrr_sm.core.types import Array
from rrr_sm.private.statespace.engine import kalman
from rrr_sm.private.statespace.engine.em import Smoothing


def growth_moments(form: str, mean: Array, cov: Array, payout: Array) -> tuple[Array, Array]:
    """Mean and variance of book-value growth, from those of the law's (outcome, ratio).

    They are exact in the log form, and to first order in the level form, where a ratio of
    normals has none. The pair runs along the leading axes.
    """
    (g, x), ((gg, gx), (_, xx)) = mean, cov
    if form == "level":
        gross = (g - payout) / x
        return gross - 1, (gg - 2 * gross * gx + gross**2 * xx) / x**2
    with np.errstate(over="ignore", invalid="ignore"):
        gross, paid = np.exp(g + gg / 2), np.where(payout == 0, 0, payout * np.exp(xx / 2 - x))
        variance = gross**2 * np.expm1(gg) - 2 * gross * paid * np.expm1(-gx)
        return gross - paid - 1, variance + np.where(payout == 0, 0, paid**2 * np.expm1(xx))


def one_step(fitted: Smoothing) -> tuple[Array, Array]:
    """Each statement's expected growth and economic variables, and the standardised errors."""
    equations, output, s = fitted.equations, fitted.output, fitted.equations.spec
    n, k, matrices = s.n, s.k_measured, kalman.system(equations, fitted.params).matrices
    state, state_cov = output.predicted_state.T[:-1], output.predicted_state_cov.T[:-1]
    design = matrices["design"][:k].transpose(2, 0, 1)
    mean = np.einsum("tij,tj->ti", design, state) + matrices["obs_intercept"][:k].T
    with_ratio = design @ state_cov
    variance = (with_ratio * design).sum(axis=2) + np.diag(matrices["obs_cov"][:k, :k, 0])
    errors = (equations.endog[:, :k] - mean) / np.sqrt(variance)
    g, gg, gx = mean[:, :n], variance[:, :n], np.diagonal(with_ratio[:, :n, :n], 0, 1, 2)
    x, xx = state[:, :n] + s.benchmark, np.diagonal(state_cov, 0, 1, 2)[:, :n]
    if s.form == "level":
        g = g + (1 + s.growth) * x
    # The filter is given each special item, which nobody knew a period ahead.
    effect = s.law.solved(fitted.params)["special"][[n, 0], 0]
    pair = np.array([g, x]) - np.multiply.outer(effect, equations.special)
    unknown = np.outer(effect, effect)[:, :, None, None] * equations.special_variance
    mean[:, :n] = growth_moments(s.form, pair, np.array([[gg, gx], [gx, xx]]) + unknown, s.payout)[
        0
    ]
    return np.where(s.observed[:, None], mean, np.nan)[: s.last + 1], errors[: s.last + 1]


class Returns:
    """The return around the rate: a log return, or in the level form a simple one."""

    def __init__(self, fitted: Smoothing) -> None:
        s = self._spec = fitted.equations.spec
        # In logs, the return moves with the sum of the ratio and the outcome.
        effects = {k: v[0] + v[s.n] for k, v in s.law.solved(fitted.params).items()}
        special = effects["special"][0] ** 2 * fitted.equations.special_variance
        #: The covariance of the return's centred parts: the benchmark and the special items.
        self.centred_cov = s.benchmark_cov + np.diag(special)
        d, ratio = (
            s.dynamics,
            kalman.ratios(s, fitted.output.smoothed_state[:, : s.last + 1]).mean(axis=0),
        )
        own = 0 if d is None else (effects["shocks"][0] * d.volatility) ** 2 + d.profit_sd**2
        self._held_cov = self.centred_cov + own * np.eye(s.n)
        self._scale = np.outer(ratio, ratio) if s.form == "level" else 1

    def moments(self, params: Array, psi: Array) -> tuple[Array, Array]:
        """The mean at each row of psi, and the covariance."""
        s = self._spec
        noise = s.covariances(params)[0][: s.n, : s.n]
        return psi @ s.split(params)["rate"].T, noise / self._scale + self._held_cov
