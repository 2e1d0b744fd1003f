"""A saved formula is code. Unless the user vouches for the file, only a plain one is run."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array
from rrr_sm.inputs.formula import (
    NUMPY_NAMES,
    PATSY_NAMES,
    UFUNCS,
    Formula,
    quoted_column,
    right_side_code,
)

_ADVICE = "If you trust the file, pass namespace= with the functions and values that it uses."
_PLAIN_SYNTAX = (
    *(ast.Expression, ast.Constant, ast.List, ast.Tuple, ast.keyword, ast.Load),
    *(ast.UnaryOp, ast.unaryop, ast.Compare, ast.cmpop, ast.BitAnd, ast.BitOr),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow),
)
#: The largest exponent of a literal number, and the largest ``df`` or ``degree`` of a spline.
_LARGEST = 200


def describe(formula: Formula) -> dict[str, Any]:
    """What a file keeps of a formula: the arguments of ``rebuild``."""
    return {"text": formula.text, "data": formula.data, "design": formula.transform(formula.data)}


def rebuild(
    path: str, namespace: Mapping[str, Any], text: str, data: pd.DataFrame, design: Any
) -> Formula:
    """Run a saved formula, and check that it gives the saved columns."""
    formula = Formula(text, data, namespace)
    again = formula.transform(data)
    if again is not None and not _same_columns(again.to_numpy(), design.to_numpy()):
        raise InputError(f"The formula {text!r} no longer gives the values in {path}. {_ADVICE}")
    return formula


def _same_columns(found: Array, saved: Array) -> bool:
    """Equal to nine digits of each column's largest value."""
    size = np.abs(np.nan_to_num(saved)).max(axis=0)
    size[size == 0] = 1
    return found.shape == saved.shape and np.allclose(
        found / size, saved / size, 1e-9, 1e-9, equal_nan=True
    )


def refuse_unless_plain(path: str, text: str, data: pd.DataFrame) -> None:
    """Allow only columns, literals, arithmetic on numbers, patsy's names and NumPy's ufuncs."""
    nodes = (node for tree in right_side_code(text) for node in ast.walk(tree))
    if not all(_is_plain(node, data) for node in nodes):
        raise InputError(f"The formula {text!r} in {path} would run other code. {_ADVICE}")


def _is_plain(node: ast.AST, data: pd.DataFrame) -> bool:
    match node:
        case ast.Attribute(value=ast.Name(id=module), attr=function):
            return module in NUMPY_NAMES and module not in data and function in UFUNCS
        case ast.Name(id=name):
            return any(name in names for names in (data, PATSY_NAMES, UFUNCS, NUMPY_NAMES))
        case ast.Call(func=ast.Name(id="Q")):
            return quoted_column(node) in data
        case ast.Call(func=ast.Name(id="bs" | "cr" | "cc"), args=args, keywords=keywords):
            sizes = [k.value for k in keywords if k.arg in ("df", "degree", None)]
            return all(map(_is_small, [*args[1:2], *args[3:4], *sizes]))
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=args):
            grows = UFUNCS.get(name) in (np.multiply, np.remainder, np.power, np.left_shift)
            return not (grows and any(_may_be_text(argument, data) for argument in args))
        case ast.BinOp(left=left, op=ast.Pow(), right=right) if not _of_data(node):
            return not isinstance(left, ast.BinOp) and _is_small(right)  # not 9**9**9
        case ast.BinOp(left=left, op=ast.Mult() | ast.Mod() | ast.Pow(), right=right):
            # Python repeats and pads text and lists to any length.
            repeats = not _of_data(node) and any(
                isinstance(part, ast.List | ast.Tuple) for part in ast.walk(node)
            )
            return not (repeats or _may_be_text(left, data) or _may_be_text(right, data))
    return isinstance(node, (ast.BinOp, *_PLAIN_SYNTAX))


def _of_data(node: ast.AST) -> bool:
    return any(isinstance(part, ast.Name) for part in ast.walk(node))


def _is_small(node: ast.AST) -> bool:
    """Whether the node is None, or arithmetic without powers on literals that comes to little."""
    match node:
        case ast.Constant(value=value):
            return value is None or (isinstance(value, int | float) and value <= _LARGEST)
        case ast.UnaryOp(operand=operand):
            return _is_small(operand)
        case ast.BinOp(left=left, op=ast.Div() | ast.Add() | ast.Sub(), right=right):
            return _is_small(left) and _is_small(right)
    return False


def _may_be_text(node: ast.AST, data: pd.DataFrame) -> bool:
    match node:
        case ast.Compare():
            return False
        case ast.Constant(value=value):
            return isinstance(value, str | bytes)
    column = node.id if isinstance(node, ast.Name) else quoted_column(node)
    if column is not None:
        return column in data and data[column].dtype.kind == "O"
    return any(_may_be_text(part, data) for part in ast.iter_child_nodes(node))
