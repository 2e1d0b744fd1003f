"""The posterior of impulse responses, and the variance that each shock causes."""

from __future__ import annotations

import numpy as np

from rrr_sm.bayes.dynamics import LagLayout, responses
from rrr_sm.bayes.forecasts import sorted_quantile
from rrr_sm.bayes.posterior import Conjugate
from rrr_sm.core.errors import EstimationError
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array


def response_bands(
    law: Conjugate,
    layout: LagLayout,
    periods: int,
    orth: bool,
    alpha: float,
    draws: int,
    rng: np.random.Generator,
) -> list[Array]:
    """The median and the band's ends: periods 0 to ``periods``, by responses by impulses."""
    n = layout.n_variables
    work = f"Impulse responses of {n} variables over {periods:,} periods, from {draws:,} draws,"
    floats = (periods + 1) * n**2 * (draws + 16) + law.batch_floats(draws)
    check_memory(floats, work, "Lower periods or draws.")
    values, done = np.empty((periods + 1, n, n, draws)), 0
    for batch in law.batches(draws, rng, mirrored=True):
        impact = batch.factors if orth else np.broadcast_to(np.eye(n), batch.factors.shape)
        with np.errstate(over="ignore", invalid="ignore"):
            for period, effect in enumerate(responses(layout, batch.coefs, impact, periods + 1)):
                values[period, :, :, done : done + len(batch)] = effect.transpose(1, 2, 0)
        done += len(batch)
    if not np.isfinite(values[-1]).all():
        raise EstimationError("Some posterior draws are explosive, and overflow. Lower periods.")
    values.sort()
    return [sorted_quantile(values, q) for q in (0.5, alpha / 2, 1 - alpha / 2)]


def shock_variances(law: Conjugate, layout: LagLayout, periods: int) -> Array:
    """Forecast variances at the posterior means: periods ahead by variables by shocks."""
    work = f"A decomposition over {periods:,} periods"
    check_memory(periods * (4 * layout.n_variables**2 + 32), work, "Lower periods.")
    impact = np.linalg.cholesky(law.error_covariance)
    with np.errstate(over="ignore", invalid="ignore"):
        effects = np.concatenate(list(responses(layout, law.mean[None], impact[None], periods)))
        return np.asarray(np.square(effects).cumsum(axis=0))
