"""The state-space model carried past the end of the sample."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from rrr_sm.base.matrices import scaled_eigh
from rrr_sm.core.types import Array
from rrr_sm.private.plan import Plan
from rrr_sm.private.statespace.engine import kalman
from rrr_sm.private.statespace.engine.em import Smoothing
from rrr_sm.private.statespace.engine.growth import dilution, log_growth, settle
from rrr_sm.private.statespace.engine.uncertainty import Uncertainty


def _root(covariance: Array) -> Array:
    """A matrix R with R R' = covariance, which may be singular and in mixed units."""
    values, vectors, sizes = scaled_eigh(covariance)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return np.where(np.diag(covariance) > 0, sizes, 0)[:, None] * root


@dataclass(frozen=True)
class _Inputs:
    """What is known of the coming periods, with a row for each."""

    psi: Array
    benchmark: Array | None  # in logs
    special: Array | None = None
    dilution: Array | None = None


class Projection:
    """The law as a linear Gaussian recursion, in which future economic variables are random too.

    Its state begins with the outputs: the law's outcome, the ratio (its log in the log form) and
    the economic variables. Then come the log benchmark, the economic lags, the model's own state
    and the error in the rate's coefficients, which is zero without ``uncertainty``.
    """

    def __init__(self, fitted: Smoothing, plan: Plan, uncertainty: Uncertainty | None) -> None:
        s = self._spec = fitted.equations.spec
        self._equations, self._effects = fitted.equations, s.law.solved(fitted.params)
        self._inputs = _Inputs(plan.psi, None if plan.benchmark is None else np.log(plan.benchmark))
        self.k_outputs, k_rate = s.n + s.k_measured, s.n * s.exog.shape[1]
        self._cuts = np.cumsum([self.k_outputs, s.n, s.lags.shape[1], s.k_states])
        lags = np.concatenate([s.economic[-1], s.regressors[-1, s.exog.shape[1] :]])
        own = fitted.output.smoothed_state[:, -1]
        known = np.zeros(self.k_outputs), s.benchmark[-1], lags[: s.lags.shape[1]]
        self._mean = np.concatenate([*known, own, np.zeros(k_rate)])
        # In the level form the rate, and so its error, multiplies the ratio.
        self._rate_base = own[: s.n] if s.form == "level" else 1
        cov = block_diag(fitted.output.smoothed_state_cov[:, :, -1], np.zeros((k_rate, k_rate)))
        if uncertainty is not None:
            slopes = np.vstack(
                [uncertainty.coefficients.smoothed[:, :, -1].T, np.eye(k_rate, s.k_coefs)]
            )
            cov = cov + slopes @ uncertainty.coefficient_cov[0] @ slopes.T
        self._cov = block_diag(np.zeros((self._cuts[2],) * 2), cov)
        (_, noise), (_, moves) = s.law.blocks(fitted.params)[:2]
        special, profit = (
            np.diag(fitted.equations.special_variance),
            s.law.profit_variance * np.eye(s.n),
        )
        self._shock_root = block_diag(*map(_root, [moves, s.benchmark_cov, special, profit, noise]))

    def _step(self, state: Array, normals: Array, inputs: _Inputs, t: int) -> Array:
        """The next state, for paths along the first axis."""
        law, n, psi, effects = self._spec.law, self._spec.n, inputs.psi[t], self._effects
        _, peers, lags, own, rate_error = np.split(state, self._cuts, axis=1)
        shocks = np.split(normals @ self._shock_root.T, n * np.arange(1, 6), axis=1)
        w, peers_move, special, profit, e, v = shocks
        peers = peers + peers_move if inputs.benchmark is None else 0 * w + inputs.benchmark[t]
        e = e + self._rate_base * (rate_error.reshape(len(state), n, -1) @ psi)
        carried = own @ law.carry.T + profit @ law.terms["profit"][:, : len(law.carry)]
        terms = {
            "state": carried,
            "regressors": np.hstack([np.tile(psi, (len(state), 1)), lags]),
            "special": special if inputs.special is None else inputs.special[t],
            "dilution": np.zeros(n) if inputs.dilution is None else inputs.dilution[t],
            "one": np.ones(1),
            "shocks": np.hstack([w, e, v]),
        }
        if self._spec.form == "level":
            terms["weighted"] = np.kron(own[:, :n], psi)
        found = sum(values @ effects[name].T for name, values in terms.items())
        z, outcome, economic = np.split(found, [n, 2 * n], axis=1)
        lags = np.hstack([economic, lags])[:, : lags.shape[1]]
        return np.hstack([outcome, z + peers, economic, peers, lags, z, carried[:, n:], rate_error])

    def _matrices(self, inputs: _Inputs) -> Iterator[tuple[Array, Array, Array]]:
        """Each step's intercept, transition and shock covariance, read off the recursion."""
        k = len(self._mean)
        units = np.eye(1 + k + len(self._shock_root))[:, 1:]
        for t in range(len(inputs.psi)):
            images = self._step(units[:, :k], units[:, k:], inputs, t)
            slopes = (images[1:] - images[0]).T
            yield images[0], slopes[:, :k], slopes[:, k:] @ slopes[:, k:].T

    def moments(self) -> tuple[Array, Array]:
        """The outputs' means and covariances at each step."""
        mean, cov, k, means, covs = self._mean, self._cov, self.k_outputs, [], []
        for intercept, transition, shocks in self._matrices(self._inputs):
            mean, cov = intercept + transition @ mean, transition @ cov @ transition.T + shocks
            means.append(mean[:k])
            covs.append(cov[:k, :k].copy())
        return np.array(means), np.array(covs)

    def paths(
        self, count: int, rng: np.random.Generator, *, mirrored: bool
    ) -> tuple[Array, Array, Array]:
        """Draws of 1 + b + Δ/m, of m and of the economic variables: steps × variables × paths.

        Mirrored draws come in opposite pairs, which steadies quantiles.
        """

        def normals(width: int) -> Array:
            drawn = rng.standard_normal((count // (1 + mirrored), width))
            return np.vstack([drawn, -drawn]) if mirrored else drawn

        state = self._mean + normals(len(self._mean)) @ _root(self._cov).T
        outputs = np.empty((len(self._inputs.psi), self.k_outputs, count))
        for t in range(len(outputs)):
            state = self._step(state, normals(len(self._shock_root)), self._inputs, t)
            outputs[t] = state[:, : self.k_outputs].T
        outcome, ratio, economic = np.split(outputs, self._spec.n * np.arange(1, 3), axis=1)
        if self._spec.form == "level":
            return outcome / ratio, ratio, economic
        with np.errstate(over="ignore"):
            return np.exp(outcome), np.exp(ratio), economic

    def given_accounts(self, growth: Array, payout: Array) -> tuple[Array, Array]:
        """Mean and sd of the ratio output at each step, given all projected accounts."""
        s, n, k = self._spec, self._spec.n, len(self._mean)
        design = np.tile(np.eye(n, k)[:, :, None], len(growth))
        own, equations = np.arange(n), self._equations

        def solve(ratio: Array) -> tuple[kalman.Output, Array]:
            measure = log_growth(growth, payout, ratio)
            diluted = dilution(growth, payout, ratio)
            special = equations.special_items.centred(measure - diluted)
            inputs = replace(self._inputs, special=special, dilution=diluted)
            found = kalman.smooth(self._system(inputs, measure, design))
            return found, kalman.bounded_exp(found.smoothed_state[n : 2 * n].T)

        if s.form == "level":
            design[own, n + own] = -(1 + growth.T)
            output = kalman.smooth(self._system(self._inputs, payout, design))
        else:
            output, _ = settle(solve, growth, payout, equations.ratio[-1])
        mean = output.smoothed_state[n : 2 * n].T
        return mean, np.sqrt(np.maximum(np.diagonal(output.smoothed_state_cov)[:, n : 2 * n], 0))

    def _system(self, inputs: _Inputs, endog: Array, design: Array) -> kalman.System:
        steps = list(self._matrices(inputs))
        (intercept, transition, shocks), later = steps[0], [*steps[1:], steps[-1]]
        names = ("state_intercept", "transition", "state_cov")
        matrices = {name: np.stack([step[i] for step in later], -1) for i, name in enumerate(names)}
        matrices |= {"design": design, "selection": np.eye(len(intercept))}
        cov = transition @ self._cov @ transition.T + shocks
        return kalman.System(endog, intercept + transition @ self._mean, cov, matrices)
