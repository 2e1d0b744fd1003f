"""A regression with Markov regimes as a statsmodels model, whatever its design."""

from __future__ import annotations

import contextlib
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from rrr_sm.base.model import Model
from rrr_sm.base.origin import keeps_warnings
from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.limits import MAX_REGIMES, check_memory
from rrr_sm.core.types import Array, Data, Seed
from rrr_sm.inputs.arguments import check_choice, check_count, check_positive, generator
from rrr_sm.inputs.sample import Design, check_independent
from rrr_sm.switching.fitting.estimation import MAXITER, TOL, Settings, estimate, garch_start
from rrr_sm.switching.fitting.starts import plain_start
from rrr_sm.switching.likelihood import Likelihood
from rrr_sm.switching.parameters import ParameterLayout, Parameters, Structure
from rrr_sm.switching.problem import Problem
from rrr_sm.switching.regime_results import RegimeResults
from rrr_sm.switching.uncertainty import COV_TYPES


class SwitchingRegression(Model):
    """A subclass sets ``_sample`` and ``_arguments``, and then calls ``_build``."""

    _results_class: ClassVar[type[RegimeResults]]
    _bayesian_twin: ClassVar[str] = "ConjugateBVAR"

    def _build(self, design: Design, structure: Structure, order: int) -> None:
        """The last regressors of ``design`` are ``order`` lags of every variable of the sample."""
        k, (n, m), rows = structure.k_regimes, structure.included.shape, len(design.valid)
        if k > MAX_REGIMES:
            raise InputError(f"k_regimes={k} is over the limit of {MAX_REGIMES}. Use fewer.")
        if k > 1 and not (structure.switching.any() or structure.switching_variance):
            raise InputError("Nothing differs between the regimes. Let a block switch, or use one.")
        per_row = 4 * (n + m) + k * (8 + 4 * n + (8 * n * n if structure.arch else 0))
        check_memory(rows * per_row + 4 * k * (n + m) ** 2, "This fit", "Use a smaller model.")
        check_memory(
            16 * k * n * n * (structure.arch + structure.garch), "GARCH", "Use fewer lags."
        )
        nobs, per_equation = int(design.valid.sum()), int(structure.included.sum(axis=1).max())
        if nobs < per_equation + n:
            self._refuse_size(nobs, per_equation + n)
        if max(structure.arch, structure.garch) > rows:
            self._refuse_size(nobs, per_equation + n + structure.arch + structure.garch)
        layout = ParameterLayout(structure, self._sample.names, design.regressors)
        if m > len(self._sample.psi_names):
            used = structure.included.any(axis=0)
            names = np.array(design.regressors)[used].tolist()
            check_independent(design.x[design.valid][:, used], names)
        self.k_regimes, self.order = k, order
        self._design = design
        self._problem = Problem(design, layout, self._sample.names)
        self.nobs = self._problem.nobs
        self._attach(design.y, layout.names)

    def _check_enough_rows(self) -> None:
        """The likelihood of a few rows can be evaluated, but it has no useful maximum."""
        problem, structure = self._problem, self._problem.structure
        needed = (structure.included @ np.where(structure.switching, problem.k, 1)).max()
        needed += problem.n + structure.arch + structure.garch
        needed = max(needed, self.k_params // problem.n + 1) if problem.k > 1 else needed
        if self.nobs < needed:
            self._refuse_size(self.nobs, needed)

    def _refuse_size(self, nobs: int, needed: int) -> None:
        raise InputError(
            f"Too few rows: the data have {nobs} usable observation(s), and the model's "
            f"coefficients and variances need {needed}. Use fewer regimes, lags or variables, or "
            f"{self._bayesian_twin}, whose prior lets it fit more coefficients than observations."
        )

    def _parameters(self, params: Data) -> Parameters:
        """A flat vector as arrays, in original units, if it is valid."""
        p = self._problem.layout.unflatten(self._check_params(params))
        if (p.transition < 0).any() or (p.initial < 0).any():
            raise InputError("Probabilities must lie between 0 and 1, and sum to 1 in each row.")
        if (p.alpha < 0).any() or (p.beta < 0).any():
            raise InputError("alpha and beta must not be negative.")
        try:
            np.linalg.cholesky(p.covariances)
        except np.linalg.LinAlgError as error:
            raise InputError("The covariances must be positive definite.") from error
        return p

    def _standard(self, params: Data) -> Parameters:
        return self._problem.to_standard(self._parameters(params))

    def make_params(
        self,
        coefs: Data,
        covariances: Data,
        transition_matrix: Data,
        initial_probabilities: Data = None,
        *,
        alpha: Data = None,
        beta: Data = None,
    ) -> pd.Series:
        """The flat, named vector that ``loglike``, ``smooth`` and ``fit`` take.

        Parameters
        ----------
        coefs : array
            Regimes by variables by regressors (trend, exog, first lags, second lags...).
        covariances : array
            Regimes by variables by variables; under GARCH, the intercept C.
        transition_matrix : array
            Row i holds the probabilities of moving from regime i.
        initial_probabilities : array, optional
            By default, equal. A steady-state model has no use for them.
        alpha, beta : array, optional
            Regimes by variables by lags, for a model with GARCH errors.

        Axes of length one may be left out, and so may the regimes' axis of a shared block.
        """
        layout, k = self._problem.layout, self.k_regimes
        initial = np.full(k, 1 / k) if initial_probabilities is None else initial_probabilities
        given = {
            "coefs": coefs,
            "covariances": covariances,
            "alpha": alpha,
            "beta": beta,
            "transition_matrix": transition_matrix,
            "initial_probabilities": initial,
        }
        blocks = Parameters._make(
            _shaped(value, slots.shape, name)
            for (name, value), slots in zip(given.items(), layout.slots, strict=True)
        )
        flat = layout.flatten(blocks)
        kept = 5 if layout.structure.steady_state else 6
        for name, block, back in zip(given, blocks[:kept], layout.unflatten(flat), strict=False):
            slack = 1e-8 if name in ("transition_matrix", "initial_probabilities") else 0.0
            if not np.allclose(block, back, rtol=1e-8, atol=slack):
                raise InputError(
                    f"{name} does not fit the model: shared blocks must be equal in all regimes, "
                    "covariances symmetric, and probabilities sum to 1 in each row."
                )
        flat = layout.flatten(blocks.mended())
        self._parameters(flat)
        return pd.Series(flat, self.param_names)

    @property
    def start_params(self) -> pd.Series:
        """Valid parameters near the least-squares fit."""
        problem = self._problem
        start = plain_start(problem)
        start = garch_start(problem, start, 0.15, 0.7) if problem.structure.arch else start
        return pd.Series(problem.layout.flatten(problem.to_original(start)), self.param_names)

    def loglike(self, params: Data) -> float:
        """The log-likelihood at ``params``."""
        return Likelihood(self._problem).value(self._standard(params)) + self._problem.llf_shift

    def loglikeobs(self, params: Data) -> Array:
        """Each row's log density given the rows before it; zero in gaps."""
        problem = self._problem
        shift = problem.weight * problem.llf_shift / problem.nobs
        return np.asarray(Likelihood(problem).by_row(self._standard(params)) + shift)

    def score(self, params: Data) -> Array:
        """The analytic derivative of the log-likelihood in ``params``."""
        problem = self._problem
        derivatives = Likelihood(problem).with_derivatives(self._standard(params))[1]
        return problem.layout.gather(problem.derivatives_to_original(derivatives))

    def hessian(self, params: Data) -> Array:
        """Second derivatives, by differences of the score: one-sided next to a boundary."""
        flat, layout = self._check_params(params), self._problem.layout
        self._parameters(flat)
        ones = Parameters._make(np.ones(block.shape) for block in layout.slots)
        sizes = np.abs(layout.flatten(self._problem.rescaled(ones))) + np.abs(flat)
        hessian = np.full((len(flat), len(flat)), np.nan)
        for i, step in enumerate(np.diag(1e-6 * sizes)):
            for up, down in ((1, 1), (1, 0), (0, 1)):
                with contextlib.suppress(InputError):
                    change = self.score(flat + up * step) - self.score(flat - down * step)
                    hessian[i] = change / ((up + down) * step[i])
                    break
        return np.asarray((hessian + hessian.T) / 2)

    def smooth(self, params: Data, cov_type: str = "approx") -> Any:
        """Results at the given parameters, without fitting."""
        return self._restore({"params": params, "cov_type": cov_type})

    def _restore(self, state: dict[str, Any]) -> Any:
        check_choice(state["cov_type"], "cov_type", COV_TYPES)
        return self._results_class(self, **state)

    @keeps_warnings
    def fit(
        self,
        start_params: Data = None,
        method: str = "em",
        maxiter: int | None = None,
        tol: float | None = None,
        search_reps: int | None = None,
        cov_type: str = "approx",
        rng: Seed = 0,
        progress: bool | None = None,
    ) -> Any:
        """Maximise the likelihood.

        Parameters
        ----------
        start_params : array, optional
            A start that is run to the end, beside those of the search.
        method : {"em", "bfgs", "lbfgs"}
            Either of the last two finishes with L-BFGS-B on the analytic score, as a model with
            GARCH errors or a steady-state start always does.
        maxiter : int, optional
            The most steps that a run takes; by default 5,000.
        tol : float, optional
            Stop when the log-likelihood gains less than this; by default 1e-9. With 0, EM takes
            all ``maxiter`` steps, without acceleration.
        search_reps : int, optional
            The number of random starts. By default it suits the model's size; 0 is no search.
        cov_type : {"approx", "opg", "robust", "none"}
            Errors from the Hessian, from the outer product of the rows' scores, from the
            sandwich of both, or none. They are computed on first use.
        rng : seed or Generator
            For the random starts.
        progress : bool, optional
            Show a bar. By default it shows on a terminal or in a notebook if the search is long.
        """
        self._check_enough_rows()
        problem = self._problem
        options = {
            "method": check_choice(method, "method", ("em", "bfgs", "lbfgs")),
            "maxiter": MAXITER if maxiter is None else check_count(maxiter, "maxiter"),
            "tol": TOL if tol is None else check_positive(tol, "tol", or_zero=True),
            "search_reps": None if search_reps is None else check_count(search_reps, "search_reps"),
        }
        check_choice(cov_type, "cov_type", COV_TYPES)
        start = None if start_params is None else self._standard(start_params)
        settings = Settings(**options, rng=generator(rng), progress=progress)  # type: ignore[arg-type]
        maxima = estimate(problem, start, settings)
        best = maxima[0]
        record = {
            "options": options,
            "converged": best.converged,
            "llf_history": best.history + problem.llf_shift,
            "optima": [
                (m.llf + problem.llf_shift, m.starts) for m in maxima if m.converged or m is best
            ],
        }
        params = problem.layout.flatten(problem.to_original(best.parameters).mended())
        results = self._restore({"params": params, "cov_type": cov_type, "fit": record})
        if not best.converged:
            warn(
                f"The fit stopped after {best.steps} steps without converging. Raise maxiter, or "
                "use a smaller model.",
                ConvergenceWarning,
            )
        results._warn_of_thin_regimes()
        return results


def _shaped(value: Data, shape: tuple[int, ...], name: str) -> Array:
    if value is None and 0 in shape:
        return np.empty(shape)
    array = np.asarray(np.nan if value is None else value, dtype=float)
    if np.isfinite(array).all():
        for target in (shape, shape[1:]):
            if array.squeeze().shape == tuple(size for size in target if size != 1):
                return np.broadcast_to(array.reshape(target), shape)
    raise InputError(f"{name} must be finite numbers of shape {shape}, not shape {array.shape}.")
