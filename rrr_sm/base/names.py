"""The names of variables and parameters. A lone variable's name is left out of its parameters'."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement

from rrr_sm.core.errors import InputError


def variable_named(key: str | int, variables: Sequence[str | int], argument: str) -> str | int:
    """The variable that has the name ``key``, or else that position."""
    if key in variables:
        return key
    if key in range(len(variables)):
        return variables[int(key)]
    raise InputError(f"{argument} must be one of {list(variables)}, not {key!r}.")


def coefficient_names(variables: Sequence[object], terms: Sequence[str]) -> list[list[str]]:
    """Equations by terms: ``JNJ.const``, or ``const`` for one variable."""
    prefixes = [f"{name}." if len(variables) > 1 else "" for name in variables]
    return [[prefix + term for term in terms] for prefix in prefixes]


def covariance_names(
    variables: Sequence[object], scalar: str = "sigma2", matrix: str = "cov"
) -> dict[tuple[int, int], str]:
    """By (row, column) of the upper triangle, row by row: ``cov.JNJ.PEP``, or ``sigma2``."""
    return {
        (i, j): f"{matrix}.{variables[i]}.{variables[j]}" if len(variables) > 1 else scalar
        for i, j in combinations_with_replacement(range(len(variables)), 2)
    }
