"""The state-space model carried past the end of the sample."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from scipy.linalg import block_diag

from rrr_sm.base.matrices import scaled_eigh, scaled_inverse
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.private.plan import Plan
from rrr_sm.private.smoothing import Output
from rrr_sm.private.statespace.engine import kalman
from rrr_sm.private.statespace.engine.em import Smoothing
from rrr_sm.private.statespace.engine.growth import dilution, log_growth, settle
from rrr_sm.private.statespace.engine.uncertainty import Uncertainty
from rrr_sm.private.valuation import PATHS


def _root(covariance: Array) -> Array:
    """A matrix R with R R' = covariance, which may be singular and in mixed units."""
    values, vectors, sizes = scaled_eigh(covariance)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return np.asarray(np.where(np.diag(covariance) > 0, sizes, 0)[:, None] * root)


#: A period's ``psi`` and, where known, its log ``benchmark``, ``special`` and ``dilution``.
_Known: TypeAlias = dict[str, Array]


class Projection:
    """The law as a linear Gaussian recursion, in which future economic variables are random too.

    Its state begins with the outputs: the law's outcome, the ratio (its log in the log form) and
    the economic variables. Then come the log benchmark, the economic lags, the model's own state
    and the error in the rate's coefficients, which is zero without ``uncertainty``. It ends with
    the shocks of the periods up to the last anchor, so that anchors to come can inform them.
    """

    def __init__(self, fitted: Smoothing, plan: Plan, uncertainty: Uncertainty | None) -> None:
        s = self._spec = fitted.equations.spec
        self._equations, self._effects = fitted.equations, s.law.solved(fitted.params)
        self._inputs: list[_Known] = [{"psi": psi} for psi in plan.psi]
        for known, peers in zip(
            self._inputs, () if plan.benchmark is None else plan.benchmark, strict=False
        ):
            known["benchmark"] = np.log(peers)
        (_, noise), (_, moves) = s.law.blocks(fitted.params)[:2]
        special, profit = np.diag(fitted.equations.special_variance), s.law.profit_variance
        shocks = moves, s.benchmark_cov, special, profit * np.eye(s.n), noise
        self._shock_root = block_diag(*map(_root, shocks))

        self.k_outputs, k_rate = s.n + s.k_measured, s.n * s.exog.shape[1]
        self._cuts = np.cumsum([self.k_outputs, s.n, s.lags.shape[1], s.k_states, k_rate])
        pending = len(s.observed[s.last + 1 :]) * len(self._shock_root)
        check_memory(4 * pending * (pending + PATHS), "A forecast", "Drop the latest anchors.")
        lags = np.concatenate([s.economic[s.last], s.regressors[s.last, s.exog.shape[1] :]])
        own, own_cov = (
            fitted.output.filtered_state[:, s.last],
            fitted.output.filtered_state_cov[:, :, s.last],
        )
        given = np.zeros(self.k_outputs), s.benchmark[-1], lags[: s.lags.shape[1]]
        self._mean = np.concatenate([*given, own, np.zeros(k_rate + pending)])
        # In the level form the rate, and so its error, multiplies the ratio.
        self._rate_base = own[: s.n] if s.form == "level" else 1
        certain = np.zeros((self._cuts[2],) * 2)
        self._cov = block_diag(certain, own_cov, np.zeros((k_rate, k_rate)), np.eye(pending))
        self._parameter_cov = np.zeros_like(self._cov)
        if uncertainty is not None:
            slopes = np.zeros((len(self._mean), s.k_coefs))
            slopes[self._cuts[2] : self._cuts[4]] = np.vstack(
                [uncertainty.coefficients.filtered[:, :, s.last].T, np.eye(k_rate, s.k_coefs)]
            )
            self._parameter_cov = slopes @ uncertainty.coefficient_cov[0] @ slopes.T

    def _step(self, state: Array, normals: Array, known: _Known, t: int) -> Array:
        """The state after period ``t``, for paths along the first axis."""
        law, n, psi = self._spec.law, self._spec.n, known["psi"]
        _, peers, lags, own, rate_error, pending = np.split(state, self._cuts, axis=1)
        drawn = pending[:, t * normals.shape[1] : (t + 1) * normals.shape[1]]
        shocks = (drawn if drawn.size else normals) @ self._shock_root.T
        w, peers_move, special, profit, e, v = np.split(shocks, n * np.arange(1, 6), axis=1)
        peers = 0 * w + known.get("benchmark", peers + peers_move)
        e = e + self._rate_base * (rate_error.reshape(len(state), n, -1) @ psi)
        carried = own @ law.carry.T + profit.dot(law.terms["profit"][:, : len(law.carry)])
        terms = {
            "one": np.ones(1),
            "dilution": known.get("dilution", np.zeros(n)),
            "regressors": np.hstack([np.tile(psi, (len(state), 1)), lags]) if lags.size else psi,
            "special": known.get("special", special),
            "state": carried,
            "shocks": np.hstack([w, e, v]),
        }
        if self._spec.form == "level":
            terms["weighted"] = np.kron(own[:, :n], psi)
        # np.dot, since matmul is several times slower on a single column.
        found = sum(np.dot(values, self._effects[name].T) for name, values in terms.items())
        z, outcome, economic = np.split(found, [n, 2 * n], axis=1)
        lags = np.hstack([economic, lags])[:, : lags.shape[1]]
        outputs = outcome, z + peers, economic
        return np.hstack([*outputs, peers, lags, z, carried[:, n:], rate_error, pending])

    def _start(self, inputs: list[_Known]) -> tuple[Array, Array]:
        """The mean and covariance of the state at the last statement, given the later anchors.

        The estimates already rest on those anchors, so their error is not conditioned again.
        """
        s, later = self._spec, slice(self._spec.last + 1, None)
        anchors, (design, variance) = self._equations.endog[later, s.k_measured :], s.law.anchors
        if not len(anchors):
            return self._mean, self._cov + self._parameter_cov
        peers, own = slice(*self._cuts[:2]), slice(*self._cuts[2:4])
        # Zero and the unit vectors show the recursion's intercept and slopes.
        state, images = np.eye(1 + len(self._mean))[:, 1:], []
        for t, row in enumerate(range(s.last + 1, len(s.observed))):
            known = inputs[t] if t < len(inputs) else {"psi": s.exog[row]}
            before, state = state, self._step(state, np.zeros((1, len(self._shock_root))), known, t)
            between = s.share[row] * state[:, peers] + (1 - s.share[row]) * before[:, peers]
            images.append(state[:, own] @ design[row].T + between)
        seen = np.isfinite(anchors)
        intercept, *rest = np.stack(images, axis=1)[:, seen]
        slopes = (np.array(rest) - intercept).T
        noise = np.diag(
            (variance + s.share * (1 - s.share) * np.diag(s.benchmark_cov))[later][seen]
        )
        gain = self._cov @ slopes.T @ scaled_inverse(slopes @ self._cov @ slopes.T + noise)[0]
        mean = self._mean + gain @ (anchors[seen] - intercept - slopes @ self._mean)
        kept = np.eye(len(mean)) - gain @ slopes
        return mean, kept @ (self._cov + self._parameter_cov) @ kept.T + gain @ noise @ gain.T

    def _matrices(self, inputs: list[_Known]) -> Iterator[tuple[Array, Array, Array]]:
        """Each step's intercept, transition and shock covariance, read off the recursion."""
        k = len(self._mean)
        units = np.eye(1 + k + len(self._shock_root))[:, 1:]
        for t, known in enumerate(inputs):
            images = self._step(units[:, :k], units[:, k:], known, t)
            slopes = (images[1:] - images[0]).T
            yield images[0], slopes[:, :k], slopes[:, k:] @ slopes[:, k:].T

    def moments(self) -> tuple[Array, Array]:
        """The outputs' means and covariances at each step."""
        (mean, cov), k, means, covs = self._start(self._inputs), self.k_outputs, [], []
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

        mean, cov = self._start(self._inputs)
        state = mean + normals(len(mean)) @ _root(cov).T
        outputs = np.empty((len(self._inputs), self.k_outputs, count))
        for t, known in enumerate(self._inputs):
            state = self._step(state, normals(len(self._shock_root)), known, t)
            outputs[t] = state[:, : self.k_outputs].T
        outcome, ratio, economic = np.split(outputs, self._spec.n * np.arange(1, 3), axis=1)
        if self._spec.form == "level":
            return outcome / ratio, ratio, economic
        return kalman.bounded_exp(outcome), kalman.bounded_exp(ratio), economic

    def given_accounts(self, growth: Array, payout: Array) -> tuple[Array, Array]:
        """Mean and sd of the ratio output at each step, given all projected accounts."""
        s, n, k = self._spec, self._spec.n, len(self._mean)
        design = np.tile(np.eye(n, k)[:, :, None], len(growth))
        own, equations = np.arange(n), self._equations

        def solve(ratio: Array) -> tuple[Output, Array]:
            measure = log_growth(growth, payout, ratio)
            diluted = dilution(growth, payout, ratio)
            special = equations.special_items.centred(measure - diluted)
            inputs = [
                known | {"special": special[t], "dilution": diluted[t]}
                for t, known in enumerate(self._inputs)
            ]
            found = kalman.smooth(self._system(inputs, measure, design))
            return found, kalman.bounded_exp(found.smoothed_state[n : 2 * n].T)

        if s.form == "level":
            design[own, n + own] = -(1 + growth.T)
            output = kalman.smooth(self._system(self._inputs, payout, design))
        else:
            output, _ = settle(solve, growth, payout, equations.ratio[s.last])
        mean = output.smoothed_state[n : 2 * n].T
        return mean, np.sqrt(np.maximum(np.diagonal(output.smoothed_state_cov)[:, n : 2 * n], 0))

    def _system(self, inputs: list[_Known], endog: Array, design: Array) -> kalman.System:
        steps, (mean, cov) = list(self._matrices(inputs)), self._start(inputs)
        (intercept, transition, shocks), later = steps[0], [*steps[1:], steps[-1]]
        names = ("state_intercept", "transition", "state_cov")
        matrices = {name: np.stack([step[i] for step in later], -1) for i, name in enumerate(names)}
        matrices |= {"design": design, "selection": np.eye(len(intercept))}
        cov = transition @ cov @ transition.T + shocks
        return kalman.System(endog, intercept + transition @ mean, cov, matrices)
