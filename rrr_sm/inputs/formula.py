"""patsy formulas, with what their transforms learnt from the data."""

from __future__ import annotations

import ast
import importlib
from collections.abc import Mapping
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from rrr_sm.core.errors import InputError
from rrr_sm.inputs.tables import as_table

PATSY_NAMES = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
UFUNCS = {name: value for name, value in vars(np).items() if isinstance(value, np.ufunc)}
NUMPY_NAMES = {"np": np, "numpy": np}


def _trees(terms: list[Any]) -> list[ast.AST]:
    return [ast.parse(factor.code, mode="eval") for term in terms for factor in term.factors]


def quoted_column(node: ast.AST) -> str | None:
    """The column that ``Q("...")`` names."""
    match node:
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(column))]):
            return column
    return None


def _names(terms: list[Any]) -> list[str]:
    nodes = (node for tree in _trees(terms) for node in ast.walk(tree))
    found = (node.id if isinstance(node, ast.Name) else quoted_column(node) for node in nodes)
    return [name for name in dict.fromkeys(found) if name is not None]


def _parse(text: str) -> Any:
    try:
        description = patsy.ModelDesc.from_formula(text)
        _trees(description.lhs_termlist + description.rhs_termlist)
    except (patsy.PatsyError, SyntaxError, TypeError) as error:
        raise InputError(f"The formula {text!r} cannot be read: {error}") from error
    return description


def right_side_code(text: str) -> list[ast.AST]:
    """The Python expressions that the right side of a formula would run."""
    return _trees(_parse(text).rhs_termlist)


class Formula:
    """A formula, and the data from which its transforms learnt their means, knots and levels."""

    def __init__(self, text: str, data: pd.DataFrame, namespace: Mapping[str, Any]) -> None:
        self.text = text
        names = _names(self._terms)
        self.columns = [name for name in names if name in data.columns]
        self.data = data[self.columns]
        self._namespace = {
            name: namespace[name] for name in names if name in namespace and name not in data
        }
        for name, value in self._namespace.items():
            if isinstance(value, pd.Series | np.ndarray) and len(value) == len(data):
                raise InputError(f"The formula's {name!r} must be a column of data. Add it there.")

    @property
    def _terms(self) -> list[Any]:
        return list(_parse(self.text).rhs_termlist)

    @property
    def has_intercept(self) -> bool:
        return patsy.INTERCEPT in self._terms

    @cached_property
    def _design(self) -> Any:
        for column in self.columns:
            values = self.data[column].dropna()
            numbers = values.astype(object).map(lambda value: isinstance(value, int | float))
            if values.dtype == object and 0 < numbers.sum() < len(values):
                as_table(values, "data")  # names the text that would make the column a category
        environment = patsy.EvalEnvironment([self._namespace, NUMPY_NAMES, UFUNCS])
        complete = self.data.dropna()
        try:
            with np.errstate(all="ignore"):
                return patsy.incr_dbuilder(
                    patsy.ModelDesc([], self._terms), lambda: iter([complete]), environment
                )
        except (patsy.PatsyError, ValueError, TypeError, NameError) as error:
            raise InputError(f"The formula {self.text!r} cannot be evaluated: {error}") from error

    def transform(self, data: pd.DataFrame) -> pd.DataFrame | None:
        """The right side's columns, less the intercept, with NaN in incomplete rows."""
        if all(term == patsy.INTERCEPT for term in self._terms):
            return None
        absent = [column for column in self.columns if column not in data.columns]
        if absent:
            raise InputError(
                f"exog must have the formula's columns {self.columns}. It lacks {absent}, and "
                f"has {list(data.columns)}."
            )
        try:
            with np.errstate(all="ignore"):
                (design,) = patsy.build_design_matrices(
                    [self._design], data[self.columns], return_type="dataframe"
                )
        except (patsy.PatsyError, NotImplementedError) as error:
            raise InputError(f"The data do not fit the formula {self.text!r}: {error}") from error
        return design.drop(columns="Intercept", errors="ignore").reindex(data.index)

    def __getstate__(self) -> dict[str, Any]:
        # Neither patsy's design nor a module pickles; both are rebuilt on the other side.
        modules = {k: v.__name__ for k, v in self._namespace.items() if isinstance(v, ModuleType)}
        others = {k: v for k, v in self._namespace.items() if k not in modules}
        return {"text": self.text, "data": self.data, "modules": modules, "others": others}

    def __setstate__(self, state: dict[str, Any]) -> None:
        modules = {key: importlib.import_module(name) for key, name in state["modules"].items()}
        Formula.__init__(self, state["text"], state["data"], state["others"] | modules)


def left_side(text: str, data: pd.DataFrame, namespace: Mapping[str, Any]) -> Any:
    """The companies that a formula lists: a Series for one, a DataFrame for several."""
    terms = _parse(text).lhs_termlist
    if not terms or any(len(term.factors) != 1 for term in terms):
        raise InputError(f'List the companies left of "~", as in "JNJ + PEP ~ x", not {text!r}.')
    environment = patsy.EvalEnvironment([data, namespace, PATSY_NAMES, NUMPY_NAMES, UFUNCS])
    columns = {}
    for term, tree in zip(terms, _trees(terms), strict=True):
        code = term.factors[0].code
        quoted = quoted_column(next(ast.iter_child_nodes(tree)))
        try:
            values = environment.eval(code) if quoted is None else data[quoted]
        except (NameError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{code} in the formula cannot be evaluated ({error}). The data have the columns "
                f"{list(data.columns)}."
            ) from error
        if not set(_names([term])) & set(data.columns):
            raise InputError(f"The formula's {code!r} must be a column of data. Add it there.")
        columns[quoted or code] = values
    table = pd.DataFrame(columns, index=data.index)
    return table.iloc[:, 0] if len(columns) == 1 else table
