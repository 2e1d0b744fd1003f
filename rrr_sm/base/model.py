"""The base class of all models: formulas, appended rows and the arguments to rebuild from."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from statsmodels.base.data import handle_data
from statsmodels.base.model import LikelihoodModel

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.formula import Formula, left_side
from rrr_sm.inputs.future import exog_table, follows_at_once
from rrr_sm.inputs.sample import Sample
from rrr_sm.inputs.tables import (
    align,
    as_frame,
    as_table,
    in_order,
    is_labelled,
    label_like,
    select_columns,
)
from rrr_sm.io.saving.archive import Saved

ModelT = TypeVar("ModelT", bound="Model")


class Model(LikelihoodModel, ABC):  # type: ignore[misc]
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

    def _attach(self, y: Array, param_names: list[str]) -> None:
        """Set the attributes that statsmodels looks for. ``y`` holds the modelled rows."""
        sample = self._sample
        self.endog = y
        self.exog = sample.psi[len(sample.psi) - len(y) :] if sample.psi.size else None
        self.data = handle_data(y, None, "none", False)
        self.data.param_names = self.param_names = param_names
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
        model._formula = saved.formula
        return model._restore(saved.state)

    @property
    def endog_names(self) -> Any:
        """The variable's name, or a list of names if there are several."""
        names = self._sample.names
        return names[0] if len(names) == 1 else list(names)

    @property
    def exog_names(self) -> list[str]:
        """The names of the trend terms and exogenous variables."""
        return self._sample.psi_names

    @property
    def periods_per_year(self) -> float | None:
        """As given, or inferred from the dates; None if neither."""
        return self._sample.periods_per_year

    @classmethod
    def from_formula(
        cls: type[ModelT], formula: str, data: Data, subset: Data = None, **kwargs: Any
    ) -> ModelT:
        """Build the model from a patsy formula, such as ``"JNJ + PEP ~ inflation"``.

        Parameters
        ----------
        formula : str
            The companies on the left, the exogenous variables on the right. Its intercept
            takes the place of ``trend``.
        data : DataFrame
            A row per date.
        subset : array, optional
            The rows to use, as ``data.loc`` takes them.
        **kwargs
            The constructor's other arguments. Data may be given as column names of ``data``.
        """
        for key in kwargs.keys() & {"trend", "exog", cls._data_arguments[0]}:
            raise InputError(f'The formula sets {key}: leave it out. "- 1" drops the constant.')
        caller = inspect.currentframe()
        caller = caller.f_back if caller else None
        namespace = {**caller.f_globals, **caller.f_locals} if caller else {}
        given = as_frame(data, "data")
        given = given if subset is None else given.loc[subset]
        table = in_order(given.copy(), "data")
        for name, column in () if dates.is_dated(table.index) else table.items():
            if column.dtype.kind == "M" and not column.is_monotonic_increasing:
                warn(
                    f"The rows are taken in the order given, but their column {name!r} does not "
                    f"rise. If it holds the dates, pass data.set_index({name!r})."
                )
        companies = left_side(formula, table, namespace)
        for key in kwargs.keys() & set(cls._data_arguments):
            kwargs[key] = cls._from_columns(key, kwargs[key], given, companies)
        right = Formula(formula, table, namespace)
        trend = "c" if right.has_intercept else "n"
        model = cls(companies, exog=right.transform(table), trend=trend, **kwargs)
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
        own = as_table(new[main], main).index
        labels = _continuation(kept, own, new[main], main)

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
            before, data = arguments[key], new.get(key)
            sparse = key in self._sparse_arguments
            if not sparse and is_labelled(before) == (data is None):
                need = "does not take" if data is not None else "needs the new rows of"
                raise InputError(f"This model's append {need} {key}.")
            if data is not None:
                named = isinstance(data, pd.DataFrame | Mapping) or key == "exog"
                arguments[key] = _joined(before, kept, rows(key, data), key, named)
        model = type(self)(**arguments)
        model._formula = self._formula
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

    def predict(self, params: Data, *args: Any, **kwargs: Any) -> Any:
        """``predict`` of the results at ``params``."""
        return self.smooth(params).predict(*args, **kwargs)

    def information(self, params: Data) -> Array:
        """The observed information: minus the Hessian."""
        return -np.asarray(self.hessian(params))


def _continuation(old: pd.Index, new: pd.Index, data: Data, name: str) -> pd.Index:
    """The labels of appended rows, which must follow the sample without gap or overlap."""
    expected = dates.following(old, len(new))
    if dates.is_dated(old) and dates.is_dated(new):
        follows = follows_at_once(old, new)
        overlaps = not follows and dates.day_numbers(new)[0] < dates.day_numbers(expected)[0]
    elif is_labelled(data) and dates.looks_like_years(old) and dates.looks_like_years(new):
        follows, overlaps = new[0] == expected[0], new[0] <= old[-1]
    else:
        return expected if pd.api.types.is_integer_dtype(old) or dates.is_dated(old) else new
    if not follows:
        fault = "overlap the sample. Drop the rows that it already has"
        fault = fault if overlaps else "leave a gap. Add the missing rows, as NaN if unknown"
        raise InputError(
            f"The sample ends at {dates.show(old[-1])}, so {name} must start at "
            f"{dates.show(expected[0])}. Its rows start at {dates.show(new[0])} and {fault}."
        )
    if type(new) is not type(old):
        return dates.following(old, int(dates.steps_between(new, old).sum()) + 1)
    if isinstance(new, pd.DatetimeIndex) and new.tz != old.tz:
        return new.tz_localize(None).tz_localize(old.tz)
    return new


def _joined(before: Any, kept: pd.Index, later: pd.DataFrame, name: str, named: bool) -> Any:
    if before is None:
        return later
    if not is_labelled(before):
        raise InputError(f"This model's {name} is not a dated table, so it takes no new rows.")
    table = as_frame(before, name)
    if kept[-1] in table.index:  # incomplete rows past the sample's end give way
        table = table.iloc[: table.index.get_loc(kept[-1]) + 1]
    later = select_columns(later, list(table.columns), name, named)
    joined = pd.concat([table, later]).rename_axis(table.index.name)
    return joined.iloc[:, 0] if isinstance(before, pd.Series) else joined
