"""Impulse responses and variance decompositions of a switching VAR, exact at given parameters.

No shock moves the chain, so a response is carried jointly with the regime, as the moments are.
A regime that lasts (Ehrmann, Ellison and Valla, 2003) is a chain that always moves to it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from rrr_sm.base.rates import critical_value
from rrr_sm.base.responses import ImpulseResponses, VarianceDecomposition, check_regime
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.inputs.arguments import check_count, check_flag, check_probability
from rrr_sm.switching.moments import Process
from rrr_sm.switching.outlook import Outlook


def carry_responses(companions: Array, transition: Array, impacts: Array, periods: int) -> Array:
    """Expected responses in periods 0 to ``periods``, by variables by shocks.

    ``impacts`` is regimes by variables by shocks, each times its regime's probability in period 0.
    """
    k, n, shocks = impacts.shape
    joint, path = np.zeros((k, companions.shape[1], shocks)), np.empty((periods + 1, n, shocks))
    joint[:, :n] = impacts
    for period in range(periods + 1):
        path[period] = joint[:, :n].sum(axis=0)
        joint = companions @ _moved(transition, joint)
    return path


def carry_variances(companions: Array, transition: Array, impacts: Iterator[Array]) -> Array:
    """The variance that each shock has caused: periods by variables by shocks.

    A period's ``impacts`` are regimes by variables by shocks, each times the square root of its
    regime's probability.
    """
    joint, path = np.zeros_like(companions[:, None]), []
    for impact in impacts:
        n = impact.shape[1]
        joint = companions[:, None] @ _moved(transition, joint) @ companions[:, None].swapaxes(2, 3)
        stacked = np.pad(impact, [(0, 0), (0, companions.shape[1] - n), (0, 0)])
        joint = joint + np.einsum("jam,jbm->jmab", stacked, stacked)
        path.append(np.einsum("jmaa->am", joint[:, :, :n, :n]))
    return np.array(path)


def _moved(transition: Array, joint: Array) -> Array:
    """Values joint with this period's regime, as values joint with the next period's."""
    return np.reshape(transition.T @ joint.reshape(len(joint), -1), joint.shape)


def _chain(outlook: Outlook, regime: int | None) -> tuple[Process, Array]:
    """The process, and the regimes' probabilities in the sample's last period."""
    process, k = outlook.process, len(outlook.process.lags)
    if regime is None:
        return process, outlook.squares.stack[:, -1, -1] if k > 1 else np.ones(1)
    lasting = process.parameters._replace(transition=np.eye(k)[[regime] * k])
    return replace(process, parameters=lasting), np.eye(k)[regime]


def _companions(process: Process) -> Array:
    return process.companion(np.empty(0))[:, :-1, :-1]


def _covariances(outlook: Outlook, process: Process, psi: Array) -> Iterator[Array]:
    """The errors' expected covariance in each coming period, given that period's regime."""
    p = process.parameters
    while not p.has_garch:
        yield p.covariances
    squares, companion = outlook.squares, process.companion(psi)
    while True:
        stack, volatility = (_moved(p.transition, part) for part in squares)
        added = np.einsum("jabl,jjlab->jab", p.loadings, volatility)
        yield p.covariances + added / np.maximum(stack[:, -1:, -1:], 1e-300)
        squares = process.advance(squares, companion)


def _basis(k_regimes: int, regime: int | None) -> str:
    if k_regimes == 1:
        return "At the estimates"
    return "As the regimes come and go" if regime is None else f"If regime {regime} were to last"


def impulse_responses(
    outlook: Outlook,
    psi: Array,
    names: list[Any],
    std_err: Callable[[Callable[[Outlook], Array]], Array],
    periods: int,
    orth: bool,
    regime: int | None,
    alpha: float,
) -> ImpulseResponses:
    """Responses with normal bands. ``std_err`` gives the errors of any function of an outlook.

    ``psi`` is one row of the regressors that are not lags. Only GARCH variances depend on it.
    """
    k, n, _ = outlook.process.lags.shape
    periods, orth = check_count(periods, "periods"), check_flag(orth, "orth")
    regime, alpha = check_regime(regime, k), check_probability(alpha)
    check_memory(8 * (k + 1) * (periods + 1) * n**2, f"periods={periods:,}", "Lower periods.")

    def responses(nearby: Outlook) -> Array:
        """From the regimes' probabilities and then, over the chain, from each regime for sure."""
        process, latest = _chain(nearby, regime)
        sizes = np.linalg.cholesky(next(_covariances(nearby, process, psi))) if orth else np.eye(n)
        starts = np.vstack([latest, np.eye(k) if regime is None else latest])
        impacts = np.concatenate(starts[:, :, None, None] * sizes, axis=2)
        path = carry_responses(
            _companions(process), process.parameters.transition, impacts, periods
        )
        return np.array(np.split(path, len(starts), axis=2))

    with np.errstate(over="ignore", invalid="ignore"):
        estimates, margins = responses(outlook), critical_value(alpha) * std_err(responses)
        lower, upper = estimates - margins, estimates + margins
    # The delta method lets an unsure probability pass 0 or 1. The response is an average of those
    # from each regime, so its band need reach no further than theirs.
    lowest, highest = lower[1:].min(axis=0), upper[1:].max(axis=0)
    values = estimates[0], np.maximum(lower[0], lowest), np.minimum(upper[0], highest)
    return ImpulseResponses(values, names, orth, alpha, _basis(k, regime))


def variance_decomposition(
    outlook: Outlook, psi: Array, names: list[Any], periods: int, regime: int | None
) -> VarianceDecomposition:
    """The shares of the shocks of the coming periods, with ``psi`` as in the responses."""
    k, n, width = outlook.process.lags.shape
    periods, regime = check_count(periods, "periods", 1), check_regime(regime, k)
    floats = periods * (4 * n**2 + 32) + 4 * k * n * max(width, n) ** 2
    check_memory(floats, f"A decomposition over {periods:,} periods", "Lower periods, or order.")
    process, latest = _chain(outlook, regime)
    transition = process.parameters.transition

    def impacts(probabilities: Array) -> Iterator[Array]:
        for covariances in islice(_covariances(outlook, process, psi), periods):
            probabilities = probabilities @ transition
            yield np.sqrt(probabilities)[:, None, None] * np.linalg.cholesky(covariances)

    with np.errstate(over="ignore", invalid="ignore"):
        variances = carry_variances(_companions(process), transition, impacts(latest))
    return VarianceDecomposition(variances, names, _basis(k, regime))
