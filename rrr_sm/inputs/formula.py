"""patsy formulas, with what their transforms learnt from the data."""

from __future__ import annotations

import ast
import importlib
import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from types import ModuleType
from typing import Any, cast

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from rrr_sm.core.errors import InputError
from rrr_sm.core.limits import check_memory
from rrr_sm.inputs.tables import as_table

PATSY_NAMES = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
UFUNCS = {name: value for name, value in vars(np).items() if isinstance(value, np.ufunc)}
SPLINES = {"bs", "cr", "cc", "te"}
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


def with_plain_types(data: pd.DataFrame) -> pd.DataFrame:
    """Columns of NumPy's types, with NaN for ``pd.NA``: patsy knows no other missing value."""
    plain = data.copy(deep=False)
    for name, column in data.items():
        nullable = not isinstance(column.dtype, np.dtype)
        kind = pd.api.types.infer_dtype(column) if nullable or column.dtype == object else None
        if kind == "floating" or (kind in ("integer", "mixed-integer-float") and column.hasnans):
            plain[name] = column.to_numpy(float, na_value=np.nan)
        elif kind in ("integer", "boolean") and nullable and not column.hasnans:
            plain[name] = column.to_numpy(bool if kind == "boolean" else int)
        elif kind in ("string", "boolean"):
            plain[name] = column.astype(object).where(column.notna(), None)
    return plain


class _Spline(patsy.EvalFactor):  # type: ignore[misc]
    """A factor that places its knots by all of its own values, whatever other columns lack."""

    def __init__(self, code: str, data: pd.DataFrame) -> None:
        super().__init__(code)
        self._data = data.dropna()

    def memorize_chunk(self, state: Any, which_pass: int, data: Any) -> None:
        super().memorize_chunk(state, which_pass, self._data)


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
            cells = values if values.dtype == object else ()
            if 0 < sum(isinstance(value, int | float) for value in cells) < len(values):
                as_table(values, "data")  # names the text that would make the column a category
        environment = patsy.EvalEnvironment([self._namespace, NUMPY_NAMES, UFUNCS])
        complete = self.data.dropna()
        if complete.empty and self.columns:
            raise InputError(f"data has no row with a value in each of {self.columns}.")
        self._check_size(complete)
        terms = [patsy.Term(list(map(self._learner, term.factors))) for term in self._terms]
        try:
            with np.errstate(all="ignore"):
                return patsy.incr_dbuilder(
                    patsy.ModelDesc([], terms), lambda: iter([complete]), environment
                )
        except (patsy.PatsyError, ValueError, TypeError, NameError) as error:
            raise InputError(f"The formula {self.text!r} cannot be evaluated: {error}") from error

    def _check_size(self, complete: pd.DataFrame) -> None:
        """Text and dates are categories to patsy, with a column for each distinct value."""
        categories = {"C": lambda values, *_, **__: pd.Categorical(values)}
        names = [complete, self._namespace, NUMPY_NAMES, UFUNCS, categories, PATSY_NAMES]
        terms, widths = self._terms, {}
        for factor in {factor for term in terms for factor in term.factors}:
            with suppress(Exception), np.errstate(all="ignore"):  # patsy will name the fault
                table = pd.DataFrame(patsy.EvalEnvironment(names).eval(factor.code))
                numeric = table.dtypes.iloc[0].kind in "iufc"
                widths[factor] = table.shape[1] if numeric else table.iloc[:, 0].nunique()
        sizes = {t.name(): math.prod(widths.get(f, 1) for f in t.factors) for t in terms}
        if (columns := sum(sizes.values())) > 1:
            widest = max(sizes, key=sizes.__getitem__)
            check_memory(
                columns * (4 * len(self.data) + 12 * max(widths.values(), default=0)),
                f"The formula, whose term {widest} has up to {sizes[widest]:,} columns,",
                "Text and dates count as categories: make them numbers, or use fewer levels.",
            )

    @property
    def levels(self) -> list[tuple[Any, ...]]:
        """The levels of each categorical factor."""
        if not self.columns:
            return []
        return [info.categories for info in self._design.factor_infos.values() if info.categories]

    def _learner(self, factor: Any) -> Any:
        if factor.code == "Intercept" and self.has_intercept:  # patsy's name for the constant
            return patsy.EvalFactor("Q('Intercept')")
        names = _names([patsy.Term([factor])])
        own = [name for name in names if name in self.columns]
        return _Spline(factor.code, self.data[own]) if SPLINES.intersection(names) else factor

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
        plain = with_plain_types(data[self.columns].infer_objects())
        try:
            with np.errstate(all="ignore"):
                (design,) = patsy.build_design_matrices(
                    [self._design], plain, return_type="dataframe"
                )
        except (patsy.PatsyError, NotImplementedError, AttributeError) as error:
            raise InputError(f"The data do not fit the formula {self.text!r}: {error}") from error
        return design.iloc[:, int(self.has_intercept) :].reindex(data.index)

    def __getstate__(self) -> dict[str, Any]:
        # Neither patsy's design nor a module pickles; both are rebuilt on the other side.
        modules = {k: v.__name__ for k, v in self._namespace.items() if isinstance(v, ModuleType)}
        others = {k: v for k, v in self._namespace.items() if k not in modules}
        return {"text": self.text, "data": self.data, "modules": modules, "others": others}

    def __setstate__(self, state: dict[str, Any]) -> None:
        modules = {key: importlib.import_module(name) for key, name in state["modules"].items()}
        Formula.__init__(self, state["text"], state["data"], state["others"] | modules)


def right_side(
    text: str, data: pd.DataFrame, companies: Any, namespace: Mapping[str, Any]
) -> tuple[Formula, pd.DataFrame | None]:
    """The formula and its columns. A level that no usable row has gets no column.

    Such a level, as a year before the company was listed, would leave the columns collinear.
    """
    formula = Formula(text, data, namespace)
    if formula.levels:
        known = pd.DataFrame(companies).notna().all(axis=1) & formula.data.notna().all(axis=1)
        used = formula.data[known]
        for name in used.select_dtypes("category"):
            used = used.assign(**{name: used[name].cat.remove_unused_categories()})
        narrow = Formula(text, used, namespace)
        if known.any() and (narrow.levels != formula.levels or not _covers(formula, data)):
            return narrow, cast(pd.DataFrame, narrow.transform(used)).reindex(data.index)
    return formula, formula.transform(data)


def _covers(formula: Formula, data: pd.DataFrame) -> bool:
    try:
        formula.transform(data)
    except InputError:
        return False
    return True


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
