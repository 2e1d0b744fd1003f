"""From a ``MinnesotaPrior`` and a sample to the conjugate prior, with its tightness chosen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy import optimize

from rrr_sm.bayes.dynamics import LagLayout
from rrr_sm.bayes.posterior import Conjugate
from rrr_sm.bayes.priors import DIFFUSE, MinnesotaPrior, by_name, check_df
from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs.sample import Sample

# The Gamma hyperprior of the tightness, from its mode and standard deviation.
_MODE, _SD = 0.2, 0.4
_GAMMA_SCALE = (np.hypot(_MODE, 2 * _SD) - _MODE) / 2
_LOG_TIGHTNESS_GRID = np.linspace(np.log(1e-4), np.log(20), 13)
#: The loss of log marginal likelihood per equation, against no lags, that counts as overfitting.
_OVERFIT = 2.0
#: An autoregression that estimates a σ² drops lags until it has this many residual rows to spare.
_SPARE_ROWS = 3


def residual_variances(layout: LagLayout, x: Array, y: Array, names: list[str]) -> Array:
    """Each variable's OLS residual variance on a constant and its own lags, if it has any."""
    rows, variances = len(y), np.empty(layout.n_variables)
    order = min(layout.order, max(rows - 1 - _SPARE_ROWS, 0))
    for i, name in enumerate(names):
        own = x[:, layout.n_given + i - layout.first_lagged :: max(layout.n_lagged, 1)]
        own = own[:, : order if i >= layout.first_lagged else 0]
        own, values = own - own.mean(axis=0), y[:, i] - y[:, i].mean()
        errors = values - own @ np.linalg.lstsq(own, values, rcond=None)[0]
        if np.abs(errors).max() <= 1e-13 * np.abs(y[:, i]).max():
            raise InputError(
                f"{name!r} leaves no residual in the {rows} usable row(s), so its variance cannot "
                "be estimated. Add rows, move it to exog, or give the prior its variances."
            )
        variances[i] = errors @ errors / (rows - 1 - own.shape[1])
    if rows <= _SPARE_ROWS:
        warn(
            f"The prior's variances come from only {rows} rows, so every interval may be far too "
            "narrow. Add rows, or pass MinnesotaPrior(variances=...)."
        )
    return variances


@dataclass(frozen=True)
class Minnesota:
    """The prior as a function of its tightness.

    The regressors may begin with extra ones before psi, whose prior the model sets itself.
    """

    settings: MinnesotaPrior
    sample: Sample
    layout: LagLayout
    x: Array  # the complete rows
    y: Array
    variances: Array
    extra_mean: Array  # variables x extra regressors
    extra_variances: Array  # their entries on the diagonal of Λ
    #: The companies' believed means per period, in the unit of their equations.
    beliefs: Array | None

    @property
    def _df(self) -> float:
        n, df = self.layout.n_variables, self.settings.df
        return n + 2.0 if df is None else check_df(df, n)

    @cached_property
    def _unit_roots(self) -> Array:
        """Which of the lagged variables are centred on a random walk."""
        chosen, lagged = self.settings.unit_root, self.sample.names[self.layout.first_lagged :]
        if isinstance(chosen, bool):
            return np.full(len(lagged), chosen)
        unknown = [name for name in chosen if name not in lagged]
        if unknown:
            raise InputError(f"unit_root names {unknown}, but the lagged variables are {lagged}.")
        return np.array([name in chosen for name in lagged], dtype=bool)

    @cached_property
    def _loosest(self) -> Conjugate:
        """The prior at a tightness of one, before any dummy observation."""
        layout, settings, extras = self.layout, self.settings, len(self.extra_variances)
        mean = np.zeros((layout.n_variables, self.x.shape[1]))
        mean[:, :extras] = self.extra_mean
        walks = np.flatnonzero(self._unit_roots)
        mean[layout.first_lagged + walks, layout.n_given + walks] = 1
        psi = self.sample.psi[~np.isnan(self.sample.psi).any(axis=1)]
        with np.errstate(over="ignore"):
            decay = np.arange(1.0, layout.order + 1) ** settings.lag_decay
        precisions = [
            1 / self.extra_variances,
            np.square(psi).mean(axis=0) / settings.exog_variance,
            np.outer(np.minimum(decay, 1e100), self.variances[layout.first_lagged :]).ravel(),
        ]
        scale = self.variances * max(self._df - layout.n_variables - 1, 1)
        roots = np.sqrt(np.concatenate(precisions))
        return Conjugate(mean, np.diag(roots), self._df, np.diag(np.sqrt(scale)))

    def _at_rest(self, psi: Array, values: Array) -> Array:
        """The regressors of periods in which the variables have long stood at ``values``."""
        lags = np.tile(values[:, self.layout.first_lagged :], self.layout.order)
        return np.hstack([np.zeros((len(values), len(self.extra_variances))), psi, lags])

    @cached_property
    def _dummies(self) -> tuple[Array, Array] | None:
        """Observations for the sum-of-coefficients and single-unit-root priors."""
        settings, sample, layout = self.settings, self.sample, self.layout
        if settings.sum_of_coefficients is None and settings.single_unit_root is None:
            return None
        initial, psi = (np.nanmean(part[: layout.order], axis=0) for part in (sample.y, sample.psi))
        values, terms = [], []
        if settings.sum_of_coefficients is not None:
            covered = self._unit_roots | (not self._unit_roots.any())
            rows = np.diag(initial)[layout.first_lagged :][covered]
            values.append(rows / settings.sum_of_coefficients)
            terms.append(np.zeros((len(rows), len(psi))))
        if settings.single_unit_root is not None:
            values.append(initial[None] / settings.single_unit_root)
            terms.append(psi[None] / settings.single_unit_root)
        return self._at_rest(np.vstack(terms), np.vstack(values)), np.vstack(values)

    @cached_property
    def _belief(self) -> tuple[Array, Array] | None:
        """The weighted observation at the believed steady state."""
        if self.beliefs is None:
            return None
        sample = self.sample
        values = np.nanmean(sample.y, axis=0, keepdims=True)
        values[0, : sample.n_companies] = self.beliefs
        weight = np.sqrt(self.settings.expected_return_years * (sample.periods_per_year or 1))
        return weight * self._at_rest(sample.psi_mean[None], values), weight * values

    def at(self, tightness: float) -> Conjugate:
        """The conjugate prior, with all its dummy observations."""
        root = self._loosest.precision_root.copy()
        root[self.layout.n_given :] /= tightness
        law = replace(self._loosest, precision_root=root)
        if self._dummies is not None:
            law = law.update(*self._dummies)
        if self._belief is not None:
            law = replace(law.update(*self._belief), df=law.df, scale_root=law.scale_root)
        return law

    def resolve(self) -> tuple[MinnesotaPrior, Conjugate]:
        """The settings with every default filled in, and the prior that they stand for."""
        self._check()
        tightness = self.settings.tightness or self._best_tightness()
        variances = pd.Series(self.variances, self.sample.names)
        chosen = replace(self.settings, tightness=tightness, variances=variances, df=self._df)
        return chosen, self.at(tightness)

    def _best_tightness(self) -> float:
        """The posterior mode of the tightness, unless that mode fits noise.

        With nearly as many variables as rows, a weak prior on Σ favours residuals that vanish in
        some directions, and the joint marginal likelihood buys those with loose lags. Each
        variable alone is then predicted far worse than with no lags at all. In that case the sum
        of the equations' own log marginal likelihoods takes its place.
        """
        if not self.layout.order:
            return _MODE  # without lags, the data say nothing of it
        rows, k = np.hstack([self.x, self.y]), self.x.shape[1]
        if len(rows) > rows.shape[1]:
            rows = np.asarray(np.linalg.qr(rows, mode="r"))  # the same cross-products, shorter

        @cache
        def evidence(log_tightness: float) -> tuple[float, float]:
            prior = self.at(np.exp(log_tightness))
            posterior = prior.update(rows[:, :k], rows[:, k:], len(self.y))
            return prior.log_evidence(posterior), prior.log_evidence_by_equation(posterior).sum()

        def mode(kind: int) -> float:
            return _minimize(
                lambda at: (np.exp(at) - _MODE * at) / _GAMMA_SCALE - evidence(at)[kind],
                _LOG_TIGHTNESS_GRID,
            )

        best = mode(0)
        harm = evidence(_LOG_TIGHTNESS_GRID[0])[1] - evidence(best)[1]
        return float(np.exp(mode(1) if harm > _OVERFIT * self.layout.n_variables else best))

    def _check(self) -> None:
        settings, sample = self.settings, self.sample
        for name in ("unit_root", "sum_of_coefficients", "single_unit_root"):
            if getattr(settings, name) and not self.layout.order:
                raise InputError(f"{name} is about lags, and the model has none. Leave it out.")
        if self.beliefs is not None and not _has_intercept(sample):
            raise InputError('expected_return needs a constant in the model: pass trend="c".')
        if self._df > 1e13:
            warn(
                f"df={self._df:g} is so large that rounding spoils the marginal likelihood, and a "
                "tightness chosen by it. 1e9 is enough to hold the covariance fixed."
            )
        # Only a prior that is meant to be diffuse is checked for being so.
        far = np.square(self.y.mean(axis=0)) > 9 * settings.exog_variance * self.y.var(axis=0)
        far[self.layout.first_lagged :] &= ~self._unit_roots
        if far.any() and len(self.y) > 2 and settings.exog_variance >= DIFFUSE and sample.psi.size:
            warn(
                f"The mean of {sample.names[int(far.argmax())]!r} is so many standard deviations "
                "from zero that the prior on the constant distorts the fit. Subtract a typical "
                "value from it, raise exog_variance, or name it in unit_root."
            )


def prior_variances(
    settings: MinnesotaPrior, sample: Sample, layout: LagLayout, x: Array, y: Array
) -> Array:
    """The σ²: as stated, or else estimated."""
    if settings.variances is None:
        return residual_variances(layout, x, y, sample.names)
    return by_name(settings.variances, sample.names, "variances")


def _has_intercept(sample: Sample) -> bool:
    """Whether psi holds a constant, perhaps as the sum of a category's indicators."""
    if "c" in sample.trend:
        return True
    psi = sample.psi[~np.isnan(sample.psi).any(axis=1)]
    return bool(np.allclose(psi @ np.linalg.lstsq(psi, np.ones(len(psi)), rcond=None)[0], 1))


def _minimize(loss: Callable[[float], float], grid: Array) -> float:
    """The lowest point near the best of ``grid``, which guards against a second dip."""
    best = int(np.argmin([loss(point) for point in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = optimize.minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-4})
    # Values are too flat at the bottom to place it closely. A Newton step on their differences
    # does, so that the choice does not change with the data's units.
    step = 1e-3
    left, right = loss(found.x - step), loss(found.x + step)
    slope, curvature = (right - left) / 2, left + right - 2 * found.fun
    return float(found.x - step * slope / curvature if abs(slope) < curvature else found.x)
