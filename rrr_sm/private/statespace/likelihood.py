"""The state-space model's likelihood, behind the interface of statsmodels' ``MLEModel``."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NoReturn, cast

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.mlemodel import MLEModel

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array, Data, TableLike
from rrr_sm.inputs.arguments import check_choice
from rrr_sm.private.base import PrivateModel
from rrr_sm.private.statespace.engine import fitting, kalman
from rrr_sm.private.statespace.engine.em import Coordinates, Smoothing
from rrr_sm.private.statespace.engine.equations import Equations
from rrr_sm.private.statespace.engine.specification import Specification
from rrr_sm.private.statespace.engine.uncertainty import Slopes, difference_steps


class StateSpaceLikelihood(PrivateModel, MLEModel):  # type: ignore[misc]
    """The parameters, the system matrices at them, and the likelihood's derivatives."""

    param_names: Any = None  # a plain attribute, in place of MLEModel's property

    def __init__(self, spec: Specification, param_names: list[str]) -> None:
        self._spec = spec
        self._first = self._equations = Equations(spec, spec.first_guess())
        MLEModel.__init__(self, self._first.endog, spec.k_states, tolerance=0)
        self._attach(self.endog, param_names)
        self.exog = spec.exog

    @cached_property
    def _coordinates(self) -> Coordinates:
        return Coordinates(self._first)

    @property
    def start_params(self) -> Array:
        """Where ``fit`` starts: least squares, with the ratio drawn straight between anchors."""
        return self._coordinates.start.copy()

    def transform_params(self, unconstrained: TableLike) -> Array:
        """Parameters from the unconstrained coordinates that the optimisers use.

        Parameters
        ----------
        unconstrained : array
            Any real numbers, one for each parameter.

        Returns
        -------
        ndarray
            The parameters.
        """
        return self._coordinates.params(np.asarray(unconstrained) * 1.0)

    def untransform_params(self, constrained: TableLike) -> Array:
        """The inverse of ``transform_params``.

        Parameters
        ----------
        constrained : array or Series
            The parameters. A Series is matched by name.

        Returns
        -------
        ndarray
            Their unconstrained coordinates.
        """
        return self._coordinates.point(self._check_params(constrained))

    def _check_params(self, params: Data) -> Array:
        values: Array = super()._check_params(params)
        try:
            for covariance in self._spec.covariances(values):
                np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError as error:
            raise InputError(
                "The variances in params must be above zero, and their covariance matrices "
                "positive definite."
            ) from error
        return values

    def handle_params(self, params: TableLike, *args: Any, **kwargs: Any) -> Array:
        """Parameters as an array.

        Parameters
        ----------
        params : array or Series
            The parameters. A Series is matched by name.
        *args, **kwargs
            As in statsmodels.

        Returns
        -------
        ndarray
            The parameters, followed by the transformation's slopes if ``return_jacobian`` is true.
        """
        params = self._check_params(params) if isinstance(params, pd.Series) else params
        return cast(Array, MLEModel.handle_params(self, params, *args, **kwargs))

    def _at(self, params: Array) -> Smoothing:
        """The smoother's run at ``params``, with its own ratios inside the growth measure."""
        return fitting.in_rounds(self._first, lambda each: Smoothing(each, params))[0]

    def _show(self, equations: Equations, params: Array) -> None:
        """Give statsmodels' ``endog`` and ``ssm`` this system."""
        if equations is not self._equations:
            self._equations, self.endog[:] = equations, equations.endog
            self.ssm.bind(self.endog.T)
            # statsmodels keeps typed copies of the old observations.
            self.ssm._representations.clear()
            self.ssm._statespaces.clear()
        kalman.system(equations, params).write_to(self.ssm)

    def update(
        self, params: TableLike, transformed: bool = True, *args: Any, **kwargs: Any
    ) -> Array:
        """Set statsmodels' system matrices, ``ssm``, to those of ``params``.

        Parameters
        ----------
        params : array or Series
            The parameters. A Series is matched by name.
        transformed : bool
            False if ``params`` are unconstrained coordinates.
        *args, **kwargs
            Accepted as in statsmodels, and not used.

        Returns
        -------
        ndarray
            The parameters.
        """
        values = self.handle_params(params, transformed)  # complex, in statsmodels' derivatives
        real = self._check_params(values.real)
        self._show(
            self._at(real).equations if self._spec.has_ratio_in_growth else self._first, values
        )
        return values

    def score_obs(
        self,
        params: TableLike,
        method: str = "approx",
        transformed: bool = True,
        *args: Any,
        **kwargs: Any,
    ) -> Array:
        """Each statement's part of ``score``.

        Parameters
        ----------
        params : array or Series
            The parameters.
        method : {"approx", "harvey"}
            As in statsmodels. Both give the same slopes.
        transformed : bool
            False if ``params`` are unconstrained coordinates.
        *args, **kwargs
            Accepted as in statsmodels, and not used.

        Returns
        -------
        ndarray
            Statements by parameters.
        """
        check_choice(method, "method", ("approx", "harvey"))
        values = self._values(params, transformed)
        steps = np.diag(difference_steps(self._first, values))
        slopes = Slopes.of(self._at, values, steps).llf_obs.T
        return slopes if transformed else slopes @ self.transform_jacobian(np.asarray(params))

    def score(self, params: TableLike, transformed: bool = True, **kwargs: Any) -> Array:
        """The slope of ``loglike``.

        For a dividend payer it includes the ratio's effect on the growth measure. ``fit`` holds
        that measure, so the score is then small at the estimates, but not zero.

        Parameters
        ----------
        params : array or Series
            The parameters.
        transformed : bool
            False if ``params`` are unconstrained coordinates.
        **kwargs
            Accepted as in statsmodels, and not used.

        Returns
        -------
        ndarray
            One slope for each parameter.
        """
        if self._spec.has_ratio_in_growth:
            return np.asarray(self.score_obs(params, transformed=transformed).sum(axis=0))
        at = self._at(self._values(params, transformed))
        return at.score if transformed else self._coordinates.gradient(np.asarray(params), at)

    def opg_information_matrix(
        self, params: TableLike, transformed: bool = True, *args: Any, **kwargs: Any
    ) -> Array:
        """The mean outer product of the statements' scores, with the growth measure held.

        Parameters
        ----------
        params : array or Series
            The parameters.
        transformed : bool
            False if ``params`` are unconstrained coordinates.
        *args, **kwargs
            Accepted as in statsmodels, and not used.

        Returns
        -------
        ndarray
            Parameters by parameters.
        """
        scores = Slopes.held(self._at(self._values(params, transformed))).llf_obs
        return np.asarray(scores @ scores.T / self.nobs)

    def _values(self, params: Data, transformed: bool) -> Array:
        return self._check_params(params if transformed else self.transform_params(params))

    def hessian(self, params: TableLike, *args: Any, **kwargs: Any) -> Array:
        """Second derivatives of ``loglike``, with the growth measure held at that of ``params``.

        Parameters
        ----------
        params : array or Series
            The parameters. A Series is matched by name.
        *args, **kwargs
            Accepted as in statsmodels, and not used.

        Returns
        -------
        ndarray
            Parameters by parameters. The standard errors come from this matrix.
        """
        slopes = Slopes.held(self._at(self._check_params(params))).score
        return np.asarray((slopes + slopes.T) / 2)

    def fix_params(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply. To hold the ratio's parameters, pass a ``PriceToBookDynamics``."""
        raise NotImplementedError(
            "Fixing parameters does not apply, because EM updates them all together. To hold the "
            "ratio's, pass a PriceToBookDynamics."
        )

    fit_constrained = fix_params

    def initialize_known(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply. The ``mean`` and ``mean_sd`` of the dynamics set the first state."""
        raise NotImplementedError(
            "Initializing the state does not apply, because its first distribution follows from "
            "the dynamics. Set mean and mean_sd there."
        )

    initialize_stationary = initialize_approximate_diffuse = initialize_known
