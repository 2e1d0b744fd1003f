"""The parameters as arrays, and their place in the flat, named vector that users see."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rrr_sm.base.names import coefficient_names, covariance_names
from rrr_sm.core.types import Array
from rrr_sm.switching.parts.distributions import Distribution, Normal, Student
from rrr_sm.switching.parts.transitions import long_run_shares


def outer_roots(values: Array) -> Array:
    """A or B from alpha or beta: (..., variables, lags) to (..., variables, variables, lags)."""
    if values.shape[-2] == 1:
        return np.ascontiguousarray(values[..., None, :])
    roots = np.sqrt(values)
    return np.asarray(roots[..., :, None, :] * roots[..., None, :, :])


class Parameters(NamedTuple):
    """Every regime's values, shared ones repeated. Derivatives come in the same shape."""

    coefs: Array  # regimes x variables x regressors
    covariances: Array  # regimes x variables x variables; under GARCH, the intercept C
    alpha: Array  # regimes x variables x ARCH lags
    beta: Array  # regimes x variables x GARCH lags
    #: Regimes x regimes, with rows that sum to 1. With ``logits`` it is no parameter: it is NaN
    #: until the transitions' ``with_mean`` makes it the mean of the rows' matrices.
    transition: Array
    initial: Array  # regimes
    df: Array  # regimes x 1 for Student errors, and regimes x 0 for normal ones
    logits: Array  # from x to x variables, zero for the last regime; no variables if P is fixed

    @property
    def has_garch(self) -> bool:
        return bool(self.alpha.size)

    @property
    def loadings(self) -> Array:
        """Regimes x variables x variables x lags: GARCH's matrices A, then B."""
        return outer_roots(np.concatenate([self.alpha, self.beta], axis=2))

    @property
    def distribution(self) -> Distribution:
        return Student(self.df) if self.df.size else Normal()

    @property
    def has_normal_errors(self) -> bool:
        """Whether the errors are normal in each regime, however far ahead."""
        return not (self.has_garch or self.df.size)

    def mended(self) -> Parameters:
        """Without the rounding that would make computed parameters invalid.

        Probabilities sum to 1 again, and a covariance on the edge is made positive definite.
        """
        transition, initial = (
            rows / rows.sum(axis=-1, keepdims=True) for rows in (self.transition, self.initial)
        )
        covariances = (self.covariances + self.covariances.swapaxes(1, 2)) / 2
        variances = np.diagonal(covariances, axis1=1, axis2=2)
        if variances.shape[1] > 1 and (variances > 0).all():
            correlations = covariances / np.sqrt(variances[:, :, None])
            correlations /= np.sqrt(variances[:, None])
            if abs(np.linalg.eigvalsh(correlations).min()) < 1e-14:
                covariances = covariances * (1 + 1e-13 * np.eye(variances.shape[1]))
        return self._replace(covariances=covariances, transition=transition, initial=initial)

    def reordered(self, order: Array) -> Parameters:
        """With regime ``order[j]`` renumbered j."""
        moved = Parameters(*(block[order] for block in self))
        logits = np.ascontiguousarray(moved.logits[:, order])
        return moved._replace(
            transition=np.ascontiguousarray(moved.transition[:, order]),
            logits=logits - logits[:, -1:],
        )


@dataclass(frozen=True)
class Structure:
    """Which parameters a model has."""

    k_regimes: int
    #: Variables by regressors: whether an equation has the regressor at all.
    included: Array
    #: By regressor: whether its coefficients differ between regimes.
    switching: Array
    switching_variance: bool
    steady_state: bool = False
    arch: int = 0
    garch: int = 0
    student: bool = False
    #: The names of the variables with which the transition probabilities move, if they do.
    drivers: tuple[str, ...] = ()


class ParameterLayout:
    """The flat vector: transitions, coefficients, covariances, GARCH, df, initial probabilities.

    ``slots`` holds each array entry's position in that vector. Entries that have none (a
    coefficient held at zero, a probability that follows from the others) point one past its end.
    """

    def __init__(self, structure: Structure, variables: list[Any], regressors: list[str]) -> None:
        self.structure = structure
        self.names: list[str] = []
        k, (n, m) = structure.k_regimes, structure.included.shape
        shapes = [(n, m), (n, n), (n, structure.arch), (n, structure.garch), (k,), ()]
        shapes += [(int(structure.student),), (k, len(structure.drivers))]
        slots = Parameters(*(np.full((k, *shape), -1) for shape in shapes))
        names = coefficient_names(variables, regressors)
        for j in range(k - 1):
            for i in range(0 if structure.drivers else k):
                slots.transition[i, j] = self._add(f"p[{i}->{j}]")
            for (a, name), i in product(enumerate(structure.drivers), range(k)):
                slots.logits[i, j, a] = self._add(f"p[{i}->{j}].{name}")
        for a, e in np.argwhere(structure.included.T):
            slots.coefs[:, e, a] = self._add(names[e][a], structure.switching[a])
        scalar, matrix = ("omega", "omega") if structure.arch else ("sigma2", "cov")
        for (e, f), name in covariance_names(variables, scalar, matrix).items():
            added = self._add(name, structure.switching_variance)
            slots.covariances[:, e, f] = slots.covariances[:, f, e] = added
        for word, block in (("alpha", slots.alpha), ("beta", slots.beta)):
            for lag in range(block.shape[2]):
                for e, (name,) in enumerate(coefficient_names(variables, [f"{word}[{lag + 1}]"])):
                    block[:, e, lag] = self._add(name, structure.switching_variance)
        if structure.student:
            slots.df[:, 0] = self._add("nu", structure.switching_variance)
        for j in range(0 if structure.steady_state else k - 1):
            slots.initial[j] = self._add(f"initial[{j}]")
        self.size = len(self.names)
        self.slots = Parameters(*(block % (self.size + 1) for block in slots))
        self.zeros = Parameters(*(np.zeros(block.shape) for block in slots))
        self._positions = np.concatenate([block.ravel() for block in self.slots])

    def _add(self, name: str, switching: bool = False) -> Any:
        first, k = len(self.names), self.structure.k_regimes
        if not switching or k == 1:
            self.names.append(name)
            return first
        self.names.extend(f"{name}[{j}]" for j in range(k))
        return range(first, first + k)

    def flatten(self, parameters: Parameters) -> Array:
        flat = np.empty(self.size + 1)
        flat[self._positions] = np.concatenate([block.ravel() for block in parameters])
        return flat[:-1]

    def unflatten(self, flat: Array) -> Parameters:
        padded = np.append(flat, 0.0)
        parameters = Parameters(*(padded[block] for block in self.slots))
        for rows in (parameters.transition, parameters.initial):
            rest = 1 - rows.sum(axis=-1)
            rows[..., -1] = np.where(np.abs(rest) < 1e-14, 0.0, rest)  # rounding is no chance
        if self.structure.drivers:
            parameters.transition.fill(np.nan)
        elif self.structure.steady_state:
            return parameters._replace(initial=long_run_shares(parameters.transition))
        return parameters

    def gather(self, derivatives: Parameters) -> Array:
        """Derivatives in every array entry, as derivatives in the flat vector."""
        transition, initial = derivatives.transition, derivatives.initial
        # The last probability of a row falls as any other rises.
        net = derivatives._replace(
            transition=transition - transition[:, -1:], initial=initial - initial[-1]
        )
        weights = np.concatenate([block.ravel() for block in net])
        return np.bincount(self._positions, weights, self.size + 1)[:-1]
