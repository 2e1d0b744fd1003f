"""Checks of scalar arguments."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Seed


def check_count(value: Any, name: str, minimum: int = 0) -> int:
    """A whole number, no less than ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of {minimum} or more, not {value!r}.")
    return int(value)


def check_positive(value: Any, name: str, *, or_zero: bool = False) -> float:
    """A finite number above zero."""
    number = float(value) if isinstance(value, Real) else math.nan
    if not (math.isfinite(number) and (number > 0 or (or_zero and number == 0))):
        bound = "of zero or more" if or_zero else "above zero"
        raise InputError(f"{name} must be a finite number {bound}, not {value!r}.")
    return number


def check_probability(value: Any, name: str = "alpha") -> float:
    """A number strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.05, not {value!r}.")
    return float(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def check_flag(value: Any, name: str) -> bool:
    """True or False; a list would otherwise pass as True."""
    if not isinstance(value, bool | np.bool_ | Integral):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def generator(rng: Seed) -> np.random.Generator:
    """The generator that a seed, a Generator or None stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise InputError(f"rng must be a seed or a numpy Generator, not {rng!r}.") from error
