"""The base class of all models: formulas, appended rows and the arguments to rebuild from."""

from __future__ import annotations

import inspect
from abc import ABCMeta, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.data import handle_data
from statsmodels.base.model import LikelihoodModel

from rrr_sm.base.origin import keeps_warnings
from rrr_sm.core.errors import InputError, collect_warnings, warn
from rrr_sm.core.types import Array, Data, Labelled, TableLike
from rrr_sm.inputs import dates
from rrr_sm.inputs.alignment import align
from rrr_sm.inputs.appending import continuation, joined
from rrr_sm.inputs.formula import Formula, left_side, right_side, with_plain_types
from rrr_sm.inputs.future import exog_table
from rrr_sm.inputs.resampling import GapWarning
from rrr_sm.inputs.sample import Sample
from rrr_sm.inputs.tables import (
    as_frame,
    as_table,
    in_fiscal_periods,
    in_order,
    is_labelled,
    label_like,
    select_columns,
)
from rrr_sm.io.readers import MarketData
from rrr_sm.io.returns import log_returns
from rrr_sm.io.saving.archive import Saved
from rrr_sm.reporting.content import Origin

ModelT = TypeVar("ModelT", bound="Model")
ListedT = TypeVar("ListedT", bound="ListedModel")


class Model(LikelihoodModel, metaclass=ABCMeta):  # type: ignore[misc]
    """What every model shares.

    A subclass's constructor sets ``_sample``, and ``_arguments``: the keywords, with clean
    tables for data, that build the same model again. ``save`` writes them and ``append``
    extends them. The subclass also gives ``param_names`` and ``_restore``.
    """

    #: The constructor's data arguments, in the order that ``append`` takes them.
    _data_arguments: ClassVar[tuple[str, ...]] = ("endog", "exog", "economic")
    #: Those with a column per company.
    _company_arguments: ClassVar[tuple[str, ...]] = ()
    #: Those that may come on dates of their own, or not at all, in appended rows.
    _sparse_arguments: ClassVar[tuple[str, ...]] = ()

    _sample: Sample
    _arguments: dict[str, Any]
    _formula: Formula | None = None
    _origin: Origin = Origin()

    def _attach(self, y: Array, param_names: list[str]) -> None:
        """Set the attributes that statsmodels looks for. ``y`` holds the modelled rows."""
        sample = self._sample
        self.endog = y
        self.exog = sample.psi[len(sample.psi) - len(y) :] if sample.psi.size else None
        self.data = handle_data(y, None, "none", False)
        self.data.param_names = self.param_names = _distinct(param_names)
        self.k_params = len(param_names)
        self.k_constant = int("c" in sample.trend)
        self._data_attr: list[str] = []

    @abstractmethod
    def _restore(self, state: dict[str, Any]) -> Any:
        """The results whose ``_state()`` was ``state``, without fitting."""

    @classmethod
    def _rebuild(cls, saved: Saved) -> Any:
        """The results that were saved."""
        model = cls(**saved.arguments)
        model._formula, model._origin = saved.formula, saved.origin
        return model._restore(saved.state)

    @property
    def endog_names(self) -> str | int | list[str | int]:
        """The variable's name, or a list of names if there are several."""
        names = self._sample.names
        return names[0] if len(names) == 1 else list(names)

    @property
    def exog_names(self) -> list[str]:
        """The names of the trend terms and exogenous variables."""
        return self._sample.psi_names

    @property
    def periods_per_year(self) -> float | None:
        """The rows in a year, as given or as the dates show; None if neither.

        Trading days are counted, and give 252 if the count is within 1% of that.
        """
        return self._sample.periods_per_year

    @classmethod
    def from_formula(
        cls: type[ModelT],
        formula: str,
        data: TableLike,
        subset: ArrayLike | slice | None = None,
        **kwargs: Any,
    ) -> ModelT:
        """Build the model from a patsy formula, such as ``"JNJ + PEP ~ inflation"``.

        Parameters
        ----------
        formula : str
            The companies on the left, the exogenous variables on the right. Its intercept
            takes the place of ``trend``.
        data : DataFrame
            A row per date. A row with a missing value is trimmed at either end, and is a gap
            inside. Later forecasts and ``append`` take these columns, untransformed, as ``exog``.
        subset : array, optional
            The rows to use, as ``data.loc`` takes them.
        **kwargs
            The constructor's other arguments. Data may be given as column names of ``data``.

        Returns
        -------
        model
            Of this class, ready to ``fit``.

        Examples
        --------
        >>> import rrr_sm
        >>> returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
        >>> rrr_sm.ConjugateBVAR.from_formula("PEP ~ center(JNJ)", returns).exog_names
        ['const', 'center(JNJ)']
        """
        if not isinstance(formula, str):
            raise InputError(
                f'formula comes first, and must be text such as "PEP ~ x", not a '
                f"{type(formula).__name__}."
            )
        for key in kwargs.keys() & {"trend", "exog", cls._data_arguments[0]}:
            raise InputError(f'The formula sets {key}: leave it out. "- 1" drops the constant.')
        caller = inspect.currentframe()
        caller = caller.f_back if caller else None
        namespace = {**caller.f_globals, **caller.f_locals} if caller else {}
        given = _rows(as_frame(data, "data"), subset)
        table = in_order(with_plain_types(given), "data")
        for name, column in () if dates.is_dated(table.index) else table.items():
            if column.dtype.kind == "M" and not column.is_monotonic_increasing:
                warn(
                    f"The rows are taken in the order given, but their column {name!r} does not "
                    f"rise. If it holds the dates, pass data.set_index({name!r})."
                )
        companies = left_side(formula, table, namespace)
        for key in kwargs.keys() & set(cls._data_arguments):
            kwargs[key] = cls._from_columns(key, kwargs[key], given, companies)
        right, exog = right_side(formula, table, companies, namespace)
        for side in (companies,) if exog is None else (companies, exog):
            as_table(side, "data")  # so that an error names the argument that the user gave
        model = cls(companies, exog=exog, trend="c" if right.has_intercept else "n", **kwargs)
        model._formula = right
        return model

    @classmethod
    def _from_columns(cls, key: str, value: Any, data: pd.DataFrame, companies: Any) -> Any:
        """A data argument of ``from_formula``, with column names replaced by the columns."""
        names = [value] if isinstance(value, str) else value
        if isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names):
            absent = [name for name in names if name not in data.columns]
            if absent:
                raise InputError(f"{key} names {absent}, but the data have {list(data.columns)}.")
            if key in cls._company_arguments:
                wanted = list(as_frame(companies, "data").columns)
                return select_columns(data[list(names)], wanted, key, named=False)
            return data[list(names)]
        unlabelled = isinstance(value, np.ndarray | list) and np.ndim(value) > 0
        if unlabelled and len(value) == len(data):  # in the order of the rows as they were given
            frame = pd.DataFrame(value, index=data.index).add_prefix(key)
            return cls._from_columns(key, list(frame.columns), frame, companies)
        return value

    def _appended(self: ModelT, new: Mapping[str, Data]) -> ModelT:
        """The same model on a sample that ``new``, by data argument, continues."""
        main, *others = self._data_arguments
        if new.get(main) is None or not new.keys() <= set(self._data_arguments):
            raise InputError(f"append takes later rows of {main}, with {others} and refit.")
        old = self._arguments[main]
        kept = old.index[: old.index.get_loc(self._sample.index[-1]) + 1]
        new = {key: in_fiscal_periods(data, kept) for key, data in new.items()}
        own = as_table(new[main], main).index
        labels = continuation(kept, own, new[main], main)

        def rows(key: str, data: Data) -> pd.DataFrame:
            if key == "exog":
                table = exog_table(self._sample, self._formula, data)
            else:
                table = as_table(data, key)
            if dates.is_dated(table.index) and dates.is_dated(labels):
                return table if key in self._sparse_arguments else align(table, labels, key)
            if dates.is_dated(own) or not (is_labelled(data) and is_labelled(new[main])):
                # Undated rows pair up, in order, with the new rows as they were given.
                table = label_like(table.to_numpy(), key, new[main]).set_axis(table.columns, axis=1)
            return align(table, own, key).set_axis(labels)

        arguments = dict(self._arguments)
        for key in self._data_arguments:
            before, data = arguments.get(key), new.get(key)
            sparse = key in self._sparse_arguments
            if not sparse and is_labelled(before) == (data is None):
                need = "does not take" if data is not None else "needs the new rows of"
                raise InputError(f"This model's append {need} {key}.")
            if data is not None:
                named = isinstance(data, pd.DataFrame | Mapping) or key == "exog"
                arguments[key] = joined(before, kept, rows(key, data), key, named)
        model = type(self)(**arguments)
        model._formula, model._origin = self._formula, self._origin + model._origin
        return model

    def _check_params(self, params: Data) -> Array:
        """A parameter vector as an array; a Series is matched by name."""
        names = list(self.param_names)
        if isinstance(params, pd.Series) and not pd.api.types.is_integer_dtype(params.index):
            if set(params.index) != set(names):
                raise InputError(f"params must be named {names}, not {list(params.index)}.")
            params = params[names]
        values = np.array(params, dtype=float)
        if values.shape != (len(names),) or not np.isfinite(values).all():
            raise InputError(
                f"params must be {len(names)} finite numbers, for {names}; got shape "
                f"{values.shape}."
            )
        return np.asarray(values)

    def predict(self, params: ArrayLike, *args: Any, **kwargs: Any) -> Labelled:
        """Expected values at the given parameters, without fitting.

        Parameters
        ----------
        params : Series or array
            In the order of ``param_names``, or matched to them by name.
        *args, **kwargs
            ``start``, ``end`` and ``exog``, as the results' ``predict`` takes them.

        Returns
        -------
        Series or DataFrame
            One step ahead inside the sample, and forecasts beyond it.
        """
        return self.smooth(params).predict(*args, **kwargs)

    def information(self, params: ArrayLike) -> Array:
        """The observed information: minus the Hessian of the log-likelihood.

        Parameters
        ----------
        params : Series or array
            In the order of ``param_names``, or matched to them by name.

        Returns
        -------
        array
            Parameters by parameters.
        """
        return -np.asarray(self.hessian(params))


class ListedModel(Model):
    """A model whose first argument is listed companies' log returns."""

    @classmethod
    @keeps_warnings
    def from_prices(
        cls: type[ListedT],
        prices: TableLike | MarketData,
        dividends: TableLike | None = None,
        freq: str | None = None,
        **kwargs: Any,
    ) -> ListedT:
        """Build the model on ``log_returns(prices, dividends, freq=freq)``.

        Parameters
        ----------
        prices : Series, DataFrame, array or MarketData
            A column of prices per company, or a download such as yfinance's history.
        dividends : Series, DataFrame or array, optional
            Dividends per share; leave them out if the prices are adjusted for them.
        freq : {"W", "M", "Q", "Y"}, optional
            Model weekly, monthly, quarterly or annual returns. By default, those between rows.
        **kwargs
            The constructor's other arguments.

        Returns
        -------
        model
            Of this class, ready to ``fit``.

        Examples
        --------
        >>> import rrr_sm
        >>> prices = rrr_sm.datasets.three_companies()
        >>> rrr_sm.ConjugateBVAR.from_prices(prices).periods_per_year
        4
        """
        with collect_warnings() as caught:
            returns = log_returns(prices, dividends, freq=freq)
        for warning in caught:
            if not isinstance(warning, GapWarning):
                warn(str(warning), type(warning))
        model = cls(returns, **kwargs)
        model._origin = getattr(prices, "_origin", Origin()) + model._origin
        return model


def _rows(data: pd.DataFrame, subset: Data) -> pd.DataFrame:
    try:
        return data if subset is None else as_frame(data.loc[subset], "The subset of data")
    except (KeyError, IndexError, TypeError, pd.errors.IndexingError) as error:
        raise InputError(
            f"subset must be row labels of data, or True or False for each row ({error})."
        ) from error


def _distinct(names: list[str]) -> list[str]:
    """Mark a regressor that is named like a later parameter, such as "sigma2" or "ar.L1"."""
    distinct: dict[str, None] = {}
    for name in reversed(names):
        while name in distinct:
            name = f"exog.{name}"
        distinct[name] = None
    return list(reversed(distinct))
