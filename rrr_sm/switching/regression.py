"""A regression with Markov regimes as a statsmodels model, whatever its design."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any, ClassVar, Generic, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from rrr_sm.base.model import Model
from rrr_sm.base.origin import keeps_warnings
from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.limits import MAX_REGIMES, check_memory
from rrr_sm.core.types import Array, Data, Seed
from rrr_sm.inputs.arguments import check_choice, check_count, check_positive, generator
from rrr_sm.inputs.sample import Design, Sample, check_independent
from rrr_sm.switching.drivers import check_drivers, filled
from rrr_sm.switching.fitting.estimation import MAXITER, TOL, Settings, estimate, garch_start
from rrr_sm.switching.fitting.starts import plain_start
from rrr_sm.switching.likelihood import Likelihood
from rrr_sm.switching.parameters import ParameterLayout, Parameters, Structure
from rrr_sm.switching.problem import Problem
from rrr_sm.switching.regime_results import RegimeResults
from rrr_sm.switching.uncertainty import COV_TYPES

ResultsT = TypeVar("ResultsT", bound=RegimeResults)


class SwitchingRegression(Model, Generic[ResultsT]):
    """A subclass sets ``_sample`` and ``_arguments``, and then calls ``_build``."""

    _results_class: ClassVar[type[RegimeResults]]
    _bayesian_twin: ClassVar[str] = "ConjugateBVAR"
    #: The sample with ``exog_tvtp`` in the place of psi, if the transitions move.
    _drivers: Sample | None = None

    def _build(self, design: Design, structure: Structure, order: int) -> None:
        """The last regressors of ``design`` are ``order`` lags of every variable of the sample."""
        k, (n, m), rows = structure.k_regimes, structure.included.shape, len(design.valid)
        if k > MAX_REGIMES:
            raise InputError(f"k_regimes={k} is over the limit of {MAX_REGIMES}. Use fewer.")
        if k > 1 and not (structure.switching.any() or structure.switching_variance):
            raise InputError("Nothing differs between the regimes. Let a block switch, or use one.")
        per_row = 4 * (n + m) + k * (8 + 4 * n + (8 * n * n if structure.arch else 0))
        per_row += k * k * len(structure.drivers) * (k + 6)
        check_memory(rows * per_row + 4 * k * (n + m) ** 2, "This fit", "Use a smaller model.")
        check_memory(
            16 * k * n * n * (structure.arch + structure.garch), "GARCH", "Use fewer lags."
        )
        drivers = np.empty((rows, 0))
        if self._drivers is not None:
            known = ~np.isnan(self._drivers.psi[-rows:]).any(axis=1)
            design = replace(design, valid=design.valid & known)
            drivers = filled(self._drivers.psi)[-rows:]
            check_drivers(drivers, self._drivers.psi_names)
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
        self._problem = Problem(design, layout, self._sample.names, drivers)
        self.nobs = self._problem.nobs
        self._attach(design.y, layout.names)

    def _check_enough_rows(self) -> None:
        """The likelihood of a few rows can be evaluated, but it has no useful maximum."""
        problem, structure = self._problem, self._problem.structure
        needed = (structure.included @ np.where(structure.switching, problem.k, 1)).max()
        needed += problem.n + structure.arch + structure.garch + structure.student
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
        problem = self._problem
        p = problem.transitions.with_mean(problem.layout.unflatten(self._check_params(params)))
        if (p.transition < 0).any() or (p.initial < 0).any():
            raise InputError("Probabilities must lie between 0 and 1, and sum to 1 in each row.")
        if (p.alpha < 0).any() or (p.beta < 0).any():
            raise InputError("alpha and beta must not be negative.")
        if (p.df <= 2).any():
            raise InputError("nu, the degrees of freedom, must be above 2 for a variance to exist.")
        try:
            np.linalg.cholesky(p.covariances)
        except np.linalg.LinAlgError as error:
            raise InputError("The covariances must be positive definite.") from error
        return p

    def _standard(self, params: Data) -> Parameters:
        return self._problem.to_standard(self._parameters(params))

    def make_params(
        self,
        coefs: ArrayLike,
        covariances: ArrayLike,
        transition_matrix: ArrayLike | None = None,
        initial_probabilities: ArrayLike | None = None,
        *,
        alpha: ArrayLike | None = None,
        beta: ArrayLike | None = None,
        degrees_of_freedom: ArrayLike | None = None,
        transition_coefs: ArrayLike | None = None,
    ) -> pd.Series:
        """The flat, named vector that ``loglike``, ``smooth`` and ``fit`` take.

        Axes of length one may be left out, and so may the regimes' axis of a shared block.

        Parameters
        ----------
        coefs : array
            Regimes by variables by regressors (trend, exog, first lags, second lags...).
        covariances : array
            Regimes by variables by variables; under GARCH, the intercept C.
        transition_matrix : array
            Row i holds the probabilities of moving from regime i. Leave it out for a model with
            ``exog_tvtp``.
        initial_probabilities : array, optional
            By default, equal. A steady-state model has no use for them.
        alpha, beta : array, optional
            Regimes by variables by lags, for a model with GARCH errors.
        degrees_of_freedom : array, optional
            By regime, for a model with Student errors.
        transition_coefs : array, optional
            For a model with ``exog_tvtp``: the regime left, by the regime entered, by the
            variables with the constant first. They give the log odds against entering the last
            regime, which therefore has no entry on the second axis.

        Returns
        -------
        Series
            In the order of ``param_names``.
        """
        layout, k = self._problem.layout, self.k_regimes
        initial = np.full(k, 1 / k) if initial_probabilities is None else initial_probabilities
        logits = None
        if layout.structure.drivers:
            if transition_matrix is not None:
                raise InputError("With exog_tvtp, give transition_coefs and no transition_matrix.")
            shape = (k, k - 1, len(layout.structure.drivers))
            logits = np.pad(
                _shaped(transition_coefs, shape, "transition_coefs"), [(0, 0), (0, 1), (0, 0)]
            )
            transition_matrix = np.eye(k)
        given = {
            "coefs": coefs,
            "covariances": covariances,
            "alpha": alpha,
            "beta": beta,
            "transition_matrix": transition_matrix,
            "initial_probabilities": initial,
            "degrees_of_freedom": degrees_of_freedom,
            "transition_coefs": transition_coefs if logits is None else logits,
        }
        blocks = Parameters._make(
            _shaped(value, slots.shape, name)
            for (name, value), slots in zip(given.items(), layout.slots, strict=True)
        )
        flat = layout.flatten(blocks)
        derived = {
            "transition_matrix": layout.structure.drivers,
            "initial_probabilities": layout.structure.steady_state,
        }
        for name, block, back in zip(given, blocks, layout.unflatten(flat), strict=True):
            slack = 1e-8 if name in derived else 0.0
            if not derived.get(name) and not np.allclose(block, back, rtol=1e-8, atol=slack):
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

    def loglike(self, params: ArrayLike) -> float:
        """The log-likelihood.

        Parameters
        ----------
        params : Series or array
            In the order of ``param_names``, or matched to them by name.

        Returns
        -------
        float
            Of all rows, given the first ones that only serve as lags.
        """
        return Likelihood(self._problem).value(self._standard(params)) + self._problem.llf_shift

    def loglikeobs(self, params: ArrayLike) -> Array:
        """Each row's log density, given the rows before it.

        Parameters
        ----------
        params : Series or array
            In the order of ``param_names``, or matched to them by name.

        Returns
        -------
        array
            A value for each modelled row, and zero in gaps.
        """
        problem = self._problem
        shift = problem.weight * problem.llf_shift / problem.nobs
        return np.asarray(Likelihood(problem).by_row(self._standard(params)) + shift)

    def score(self, params: ArrayLike) -> Array:
        """The analytic derivative of the log-likelihood.

        Parameters
        ----------
        params : Series or array
            In the order of ``param_names``, or matched to them by name.

        Returns
        -------
        array
            A slope for each parameter.
        """
        problem = self._problem
        derivatives = Likelihood(problem).with_derivatives(self._standard(params))[1]
        return problem.layout.gather(problem.derivatives_to_original(derivatives))

    def hessian(self, params: ArrayLike) -> Array:
        """Second derivatives, by differences of the score: one-sided next to a boundary.

        Parameters
        ----------
        params : Series or array
            In the order of ``param_names``, or matched to them by name.

        Returns
        -------
        array
            Parameters by parameters.
        """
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

    def smooth(self, params: ArrayLike, cov_type: str = "approx") -> ResultsT:
        """Results at the given parameters, without fitting.

        Parameters
        ----------
        params : Series or array
            In the order of ``param_names``, or matched to them by name.
        cov_type : {"approx", "opg", "robust", "none"}
            As in ``fit``.

        Returns
        -------
        results
            Of the class that ``fit`` returns.
        """
        return self._restore({"params": params, "cov_type": cov_type})

    def _restore(self, state: dict[str, Any]) -> ResultsT:
        check_choice(state["cov_type"], "cov_type", COV_TYPES)
        return cast(ResultsT, self._results_class(self, **state))

    @keeps_warnings
    def fit(
        self,
        start_params: ArrayLike | None = None,
        method: str = "em",
        maxiter: int | None = None,
        tol: float | None = None,
        search_reps: int | None = None,
        cov_type: str = "approx",
        rng: Seed = 0,
        progress: bool | None = None,
    ) -> ResultsT:
        """Maximise the likelihood, from many starts.

        Parameters
        ----------
        start_params : array, optional
            A start that is run to the end, beside those of the search. Add ``search_reps=0`` to
            run it alone.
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

        Returns
        -------
        results
            At the best maximum found. Their ``optima`` list the others.

        Raises
        ------
        EstimationError
            If a variance collapsed in every run, so that no proper maximum was found.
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
        results._warn_of_weak_estimates()
        return results


def _shaped(value: Data, shape: tuple[int, ...], name: str) -> Array:
    if value is None and 0 in shape:
        return np.empty(shape)
    if 0 in shape and np.size(value):
        raise InputError(f"This model has no {name}. Leave it out.")
    array = np.asarray(np.nan if value is None else value, dtype=float)
    if np.isfinite(array).all():
        for target in (shape, shape[1:]):
            if array.squeeze().shape == tuple(size for size in target if size != 1):
                return np.broadcast_to(array.reshape(target), shape)
    raise InputError(f"{name} must be finite numbers of shape {shape}, not shape {array.shape}.")
