"""Fitting the valuation's constants to listed companies whose prices are hidden in turn.

On yearly statements, the smoother's estimate is a weighted sum whose weights depend only on how
many statements there are and on the age of the known value. So the whole panel's likelihood takes
a few short runs of the smoother, and one matrix product for each.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize, special
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.private.multiples.appraisal import appraise
from rrr_sm.private.multiples.data.calendar import MONTH, SLACK, YEAR, as_of
from rrr_sm.private.multiples.data.market import MULTIPLES, Market, read_multiples
from rrr_sm.private.multiples.data.statements import Figures
from rrr_sm.private.multiples.peers import Peer, Peers
from rrr_sm.private.multiples.smoother import APPRAISAL_SD, Smoother

if TYPE_CHECKING:
    from rrr_sm.private.multiples.dynamics import ValuationDynamics

#: The centre and sd of each constant's prior, and its bounds. The search starts at the centres.
_APPRAISAL = {
    "book_weight": (0.6, 0.2, 0.01, 3),
    "earnings_weight": (0.9, 0.2, 0.01, 3),
    "sales_weight": (0.15, 0.05, 0.01, 3),
    "power": (4, 1, 1, 10),
    "earnings_decay": (0.5, 0.15, 0.05, 1),
    "latest_growth_effect": (0.5, 0.3, 0, 3),
    "mean_growth_effect": (0.5, 0.3, 0, 3),
    "drift": (0.08, 0.04, -0.5, 0.8),
    "loss_risk": (1, 0.3, 0, 3),
    "deficit_risk": (0.3, 0.3, 0, 3),
    "growth_risk": (1, 0.5, 0, 3),
    "sales_swing_risk": (0, 0.9, 0, 5),
    "earnings_swing_risk": (0, 0.3, 0, 3),
}
_STATES = {
    "drift_sd": (0.02, 0.01, 0.001, 0.3),
    "volatility": (0.3, 0.1, 0.01, 2),
    "gap_sd": (0.4, 0.1, 0.01, 2),
    "gap_years": (3, 1, 0.2, 30),
    "correlation": (0.5, 0.2, -0.95, 0.95),
    "lasting_gap_sd": (0.15, 0.1, 0.01, 2),
}
_WINDOWS, _AGES, _ANCHOR_SD = (8, 4, 2, 1), (0, 1, 3, 5), 0.05
#: An error of more sds than this counts by its size, not by its square.
_OUTLIER = 3
#: Each price is predicted four times, from windows that overlap, so the errors are related.
_ERRORS_PER_OBSERVATION = 8
_LEAST_COMPANIES, _LEAST_PRICES = 5, 30


@dataclass(frozen=True)
class _Panel:
    """Every peer's yearly statements, one peer after another."""

    figures: Figures
    multiples: Array
    log_prices: Array
    #: By (statements, age of the known value or 0): for each hidden price, its window's rows.
    windows: dict[tuple[int, int], Array]


def _yearly_rows(peer: Peer, usable: Array) -> tuple[Array, Array]:
    """Usable statements a year apart, and for each the length of the unbroken run that it ends."""
    days, rows = peer.figures.days, list[int]()
    for row in np.flatnonzero(usable)[::-1]:
        if not rows or days[rows[-1]] - days[row] > YEAR - 1.5 * MONTH:
            rows.append(row)
    kept = np.array(rows[::-1], int)
    count = np.arange(len(kept))
    starts = np.diff(days[kept], prepend=-np.inf) > YEAR + 1.5 * MONTH
    return kept, count - np.maximum.accumulate(count * starts) + 1


def _panel(peers: Peers, multiples: Data, start: ValuationDynamics) -> _Panel:
    complete = min(peer.figures.n_missing.min() for peer in peers.companies)
    parts = []
    for peer in peers.companies:
        figures = peer.figures
        own = Market.of(multiples, None, peer.name, peer.calendar, start).at(figures.days)
        usable = (appraise(figures, own, start).value > 0) & (figures.n_missing == complete)
        rows, runs = _yearly_rows(peer, usable)
        prices = as_of(*peer.prices, figures.days[rows] + SLACK / 2, 1.5 * MONTH)
        parts.append((own[rows], np.log(prices), runs, *vars(figures[rows]).values()))
    own, log_prices, runs, *fields = map(np.concatenate, zip(*parts, strict=True))
    priced = ~np.isnan(log_prices)
    companies = sum(np.isfinite(part[1]).any() for part in parts)
    if companies < _LEAST_COMPANIES or priced.sum() < _LEAST_PRICES:
        raise InputError(
            f"from_peers needs {_LEAST_COMPANIES} or more companies, and {_LEAST_PRICES} yearly "
            f"statements with a price among them. These are {companies}, with {priced.sum()}. "
            "With fewer, use peer_multiples and keep the default dynamics."
        )
    windows, left = dict[tuple[int, int], Array](), priced
    for length in _WINDOWS:
        rows = np.flatnonzero(left & (runs >= length))[:, None] + np.arange(1 - length, 1)
        left = left & (runs < length)
        windows |= {(length, age): rows[priced[rows[:, -1 - age]]] for age in _AGES if age < length}
    return _Panel(Figures(*fields), own, log_prices, {k: v for k, v in windows.items() if len(v)})


def _weights(
    length: int, age: int, dynamics: ValuationDynamics, doubt: float
) -> tuple[Array, float, float]:
    """The weights of the appraisals and of the known value in the last estimate, and its sd."""
    sds = np.full((length, 2), [APPRAISAL_SD, np.nan])
    if age:
        sds[-1 - age, 1] = _ANCHOR_SD
    smoother = Smoother(np.arange(length, dtype=float), sds, dynamics, doubt=doubt)
    weights = np.array([smoother.weight(row, 0) for row in range(length)])
    return weights, 1 - weights.sum(), smoother.sd[-1]


def fit_constants(default: ValuationDynamics, peers: Peers, multiples: Data) -> ValuationDynamics:
    """``default`` with its constants fitted to the peers."""
    names = [peer.name for peer in peers.companies]
    multiples = read_multiples(peers.multiples() if multiples is None else multiples, names)
    priors = _APPRAISAL | _STATES
    centre, spread, low, high = np.array(list(priors.values())).T

    def at(point: Array) -> ValuationDynamics:
        values = np.clip(centre + spread * point, low, high)
        return replace(default, **dict(zip(priors, values.tolist(), strict=True)))

    panel = _panel(peers, multiples, at(0 * centre))
    figures = panel.figures
    doubt = np.exp(default.missing_risk * figures.n_missing[0])
    longest = max(length for length, _ in panel.windows)
    cache: dict[bytes, list[tuple[Array, float, float]]] = {}

    def loss(point: Array) -> float:
        dynamics, key = at(point), point[len(_APPRAISAL) :].tobytes()
        if key not in cache:
            cache[key] = [_weights(*window, dynamics, doubt) for window in panel.windows]
        trend = np.log(panel.multiples[:, 0]) + dynamics.drift * figures.days / YEAR
        appraisal = appraise(figures, panel.multiples, dynamics)
        appraisals = np.log(appraisal.value) - trend
        prices, total = panel.log_prices - trend, 0.0
        for ((_, age), rows), (weights, known, sd) in zip(
            panel.windows.items(), cache[key], strict=True
        ):
            errors = (
                prices[rows[:, -1]] - appraisals[rows] @ weights - known * prices[rows[:, -1 - age]]
            )
            sds = sd * appraisal.risk[rows[:, -1]]
            total += (
                len(weights) / longest * np.sum(np.log(sds) + special.huber(_OUTLIER, errors / sds))
            )
        return float((total / _ERRORS_PER_OBSERVATION + point @ point / 2) / np.sqrt(len(prices)))

    bounds = optimize.Bounds((low - centre) / spread, (high - centre) / spread)
    found = optimize.minimize(
        loss,
        0 * centre,
        method="L-BFGS-B",
        bounds=bounds,
        options={"eps": 1e-6, "gtol": 1e-3, "maxcor": 30},
    )
    if not found.success:
        warn(f"The fit to the peers stopped early: {found.message}.", ConvergenceWarning)
    typical = dict(zip(MULTIPLES, np.median(panel.multiples, axis=0).tolist(), strict=True))
    return replace(at(found.x), **typical)
