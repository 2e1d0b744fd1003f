"""Checks of amounts and rates: one number, or many under labels of any kind."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs.broadcasting import like, listing
from rrr_sm.inputs.tables import is_labelled

_INTERVAL = {"estimate", "lower", "upper"}
_REMEDIES = {
    "kind": "kind",
    "period": "annualize",
    "level": "alpha",
    "horizon": "horizon",
}


def is_estimate_table(value: Data) -> bool:
    """Whether ``value`` is a table such as ``required_return()`` gives, or one row of it."""
    return is_labelled(value) and _INTERVAL.issubset(value.axes[-1])


def check_numbers(value: Data, name: str, *, infinite: bool = False) -> Data:
    """``value`` as floats: a Series or DataFrame if it has labels, else an array. NaN passes."""
    if isinstance(value, Mapping):
        value = pd.Series(value, dtype=object)
    if is_estimate_table(value):
        raise InputError(
            f"{name} takes plain numbers, not a table of estimates with intervals. "
            'Pass its "estimate" column.'
        )
    if value is None:
        raise InputError(f"{name} is None. Give a number.")
    try:
        raw = np.ma.asarray(value.to_numpy() if is_labelled(value) else value)
        if raw.dtype.kind in "mMcb":
            raise TypeError(f"it holds values of type {raw.dtype}")
        absent = np.ma.getmaskarray(raw) | pd.isna(raw.data)
        floats = np.full(raw.shape, np.nan)
        floats[~absent] = raw.data[~absent].astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must hold only numbers ({error}). Give a number, a list, an array, a Series "
            "or a DataFrame, with names and dates in the index and rates as decimals."
        ) from None
    if floats.size == 0:
        raise InputError(f"{name} is empty. Give at least one number.")
    result = like(value, floats) if is_labelled(value) else floats
    if not infinite:
        refuse_where(np.isinf(floats), result, name, "Give a finite number.")
    return result


def _place(mask: Data, template: Data) -> tuple[tuple[int, ...], str]:
    """The first element at which ``mask`` holds: its index, and words that say where it is."""
    index = np.unravel_index(np.argmax(np.asarray(mask)), np.shape(mask))
    first = tuple(int(i) for i in index)
    if is_labelled(template):
        labels = (axis[i] for axis, i in zip(template.axes, first, strict=True))
        return first, f" at {listing(labels)}"
    return first, f" at position {', '.join(map(str, first))}" if first else ""


def describe(mask: Data, value: Data, name: str) -> str:
    """Words such as "rate is 8 at 'bond'", for the first element at which ``mask`` holds."""
    index, place = _place(mask, value)
    number = np.asarray(value)[index]
    return f"{name} is {'missing' if np.isnan(number) else format(number, 'g')}{place}"


def refuse_where(mask: Data, value: Data, name: str, remedy: str) -> None:
    """Raise if ``mask`` holds anywhere, naming the first such element of ``value``."""
    if np.asarray(mask).any():
        raise InputError(f"{describe(mask, value, name)}. {remedy}")


def check_amounts(value: Data, name: str) -> Data:
    """Sums of money, none of them negative."""
    value = check_numbers(value, name)
    refuse_where(value < 0, value, name, "Give what is owed or owned as an amount of zero or more.")
    return value


def check_rates(value: Data, name: str) -> Data:
    """Simple rates as decimals, each above -100%."""
    warn_if_kind_is_lost(value, name)
    if provenance(value).get("kind") == "log":
        raise InputError(
            f"{name} holds log rates, and simple rates are needed. "
            'Use required_return(kind="arithmetic").'
        )
    value = check_numbers(value, name)
    refuse_where(value <= -1, value, name, "A rate is a decimal above -1: write -0.02 for -2%.")
    if np.asarray(value >= 1).any():
        warn(
            f"{describe(value >= 1, value, name)}, which looks like a percentage. Rates are "
            "decimals, so it was taken as 100% or more. If it is in percent, divide by 100."
        )
    return value


def provenance(value: Data) -> dict[str, Any]:
    """What ``required_return()`` recorded about a table; pandas hands it on to the columns."""
    attrs = value.attrs if is_labelled(value) else {}
    return {key: attrs[key] for key in _REMEDIES if key in attrs}


def warn_if_kind_is_lost(value: Data, name: str) -> None:
    """Warn of a table of rates, or its row or ``estimate`` column, that does not say its kind."""
    is_table = is_estimate_table(value) and "std_err" in value.axes[-1]
    is_column = isinstance(value, pd.Series) and value.name == "estimate"
    if (is_table or is_column) and "kind" not in value.attrs:
        warn(
            f"{name} does not record its kind and period, so they cannot be checked: pandas drops "
            "them from joined tables, and a file does not keep them. It was taken as simple "
            "rates, not log rates, for the same period as the other rates. If that is so, set the "
            'table\'s attrs["kind"] to "arithmetic" or "geometric".'
        )


def check_same_basis(arguments: Mapping[str, Data], keys: tuple[str, ...]) -> None:
    """Refuse estimates whose records differ in one of ``keys``."""
    records = {name: provenance(value) for name, value in arguments.items()}
    for key in keys:
        found = {name: record[key] for name, record in records.items() if key in record}
        if len(set(found.values())) > 1:
            detail = " and ".join(f"{value!r} in {name}" for name, value in found.items())
            raise InputError(
                f"The {key} is {detail}, so they cannot be combined. "
                f"Call required_return() with `{_REMEDIES[key]}=` set so that they agree."
            )


def report_unknown(unknown: Array, template: Data, what: str, cause: str) -> None:
    """Warn of results that could not be computed, or raise if none could."""
    if unknown.all():
        raise InputError(f"The {what} cannot be computed: {cause}.")
    if unknown.any():
        others = f" and {unknown.sum() - 1} more" if unknown.sum() > 1 else ""
        warn(f"The {what} is NaN{_place(unknown, template)[1]}{others}: {cause}.")


def missing_from(arguments: Mapping[str, Data]) -> str:
    """A cause and a remedy that name the arguments holding NaN."""
    names = " or ".join(name for name, v in arguments.items() if np.isnan(np.asarray(v)).any())
    return f"a value of {names} is missing. Fill it in, with 0 for debt that does not exist"
