"""How uncertain the state-space parameters are, and what that adds to the states' bands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from rrr_sm.base.matrices import scaled_inverse
from rrr_sm.core.types import Array
from rrr_sm.private.smoothing import Output
from rrr_sm.private.statespace.engine import kalman
from rrr_sm.private.statespace.engine.em import Coordinates, Smoothing
from rrr_sm.private.statespace.engine.equations import Equations
from rrr_sm.private.statespace.engine.growth import settle
from rrr_sm.private.statespace.engine.specification import join

#: A longer sample settles its growth measure at this many dates, and filters between them.
_MOST_STOPS = 250
#: Where the scaled information is below this, the likelihood does not curve down.
_FLAT = 1e-7


def difference_steps(equations: Equations, params: Array) -> Array:
    """Steps for numerical derivatives, small in each parameter's own unit."""
    sizes = [np.sqrt(np.outer(*[np.diag(c)] * 2)) for c in equations.spec.covariances(params)]
    return join(1e-3 * Coordinates(equations).units, [1e-5 * size for size in sizes])


@dataclass(frozen=True)
class Slopes:
    """Derivatives in some of the parameters, which run along the first axis."""

    score: Array
    llf_obs: Array
    smoothed: Array  # parameters × states × N
    filtered: Array

    @classmethod
    def of(cls, at: Callable[[Array], Smoothing], params: Array, steps: Array) -> Slopes:
        """By central differences. Each row of ``steps`` moves one parameter."""

        def values(point: Array) -> list[Array]:
            found = at(point)
            out = found.output
            return [found.score, out.llf_obs, out.smoothed_state, out.filtered_state]

        rows = []
        for step in steps:
            pairs = zip(values(params + step), values(params - step), strict=True)
            rows.append([(up - down) / (2 * step.sum()) for up, down in pairs])
        return cls(*(np.array(each) for each in zip(*rows, strict=True)))

    @classmethod
    def held(cls, fitted: Smoothing, which: Array | slice = slice(None)) -> Slopes:
        """With the growth measure held at that of ``fitted``."""
        steps = np.diag(difference_steps(fitted.equations, fitted.params))[which]
        return cls.of(partial(Smoothing, fitted.equations), fitted.params, steps)


class Uncertainty:
    """At one set of parameters. Everything waits until it is asked for."""

    def __init__(self, fitted: Smoothing) -> None:
        self._fitted, self._k = fitted, fitted.equations.spec.k_coefs

    @cached_property
    def coefficients(self) -> Slopes:
        return Slopes.held(self._fitted, slice(self._k))

    @cached_property
    def coefficient_cov(self) -> tuple[Array, Array]:
        """With the covariance matrices held; and which coefficients the data leave open."""
        return scaled_inverse(-self.coefficients.score[:, : self._k], _FLAT)

    @cached_property
    def on_floor(self) -> Array:
        """Which parameters are variances at zero, or covariances beside them."""
        return Coordinates(self._fitted.equations).on_floor(self._fitted.params)

    @cached_property
    def _all(self) -> tuple[Array, Array, Array]:
        """The free parameters, their information, and each row's score."""
        free = np.flatnonzero(~self.on_floor)
        parts = [self.coefficients]
        if len(free) > self._k:
            parts.append(Slopes.held(self._fitted, free[self._k :]))
        scores = np.vstack([part.llf_obs for part in parts])
        return free, -np.vstack([part.score for part in parts])[:, free], scores

    def covariance(self, cov_type: str) -> Array:
        """Of all parameters, with NaN for those on a boundary or that the data leave open."""
        covariance = np.full((len(self._fitted.params),) * 2, np.nan)
        if cov_type == "none":
            return covariance
        free, information, scores = self._all
        inverse, flat = scaled_inverse(
            scores @ scores.T if cov_type == "opg" else information, _FLAT
        )
        if flat.any() and cov_type != "opg":  # away from the maximum: hold the variances
            free, scores, (inverse, flat) = free[: self._k], scores[: self._k], self.coefficient_cov
        if cov_type == "robust":
            inverse = inverse @ scores @ scores.T @ inverse
        covariance[np.ix_(free, free)] = np.where(flat[:, None] | flat, np.nan, inverse)
        return covariance

    def ratio_sd(self, filtered: bool) -> Array:
        """The sd of each ratio's state, N × n, with the coefficients' uncertainty included."""
        n, output = self._fitted.equations.spec.n, self._fitted.output
        slopes = (self.coefficients.filtered if filtered else self.coefficients.smoothed)[:, :n]
        own = np.diagonal(output.filtered_state_cov if filtered else output.smoothed_state_cov)
        added = (np.tensordot(self.coefficient_cov[0], slopes, 1) * slopes).sum(axis=0)
        return np.asarray(np.sqrt(np.maximum(own[:, :n] + added.T, 0)))


def filtered_states(fitted: Smoothing) -> Array:
    """The filtered states, with no later anchor leaking in through the growth measure.

    That measure holds smoothed ratios. So for each date it is settled again, on the rows up to
    that date.
    """
    whole, params = fitted.equations, fitted.params
    spec, states = whole.spec, fitted.output.filtered_state.copy()
    if not spec.has_ratio_in_growth:
        return states
    ratio, done = whole.ratio.copy(), 0

    def solve(early: Array) -> tuple[Output, Array]:
        ratio[: len(early)] = early
        system = kalman.system(Equations(spec, ratio, whole), params)
        output = kalman.smooth(system.first_rows(len(early)))
        return output, kalman.ratios(spec, output.smoothed_state)

    for stop in np.unique(np.linspace(1, len(ratio) - 1, _MOST_STOPS).round().astype(int)):
        ratio[done:stop] = ratio[max(done - 1, 0)]
        output, _ = settle(solve, spec.growth[:stop], spec.payout[:stop], ratio[:stop].copy(), 1e-6)
        states[:, done:stop], done = output.filtered_state[:, done:], stop
    return states
