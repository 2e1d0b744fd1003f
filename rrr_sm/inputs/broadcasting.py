"""Broadcasting by label: NumPy's rules for arrays, and exact matches for pandas objects."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs.dates import show
from rrr_sm.inputs.tables import is_labelled

_LABELS_SHOWN = 5


def spell(label: object) -> str:
    """A label as a user would write it."""
    return ", ".join(map(show, label)) if isinstance(label, tuple) else show(label)


def listing(labels: Iterable[object]) -> str:
    """The first few labels, for a message."""
    first = [f"'{spell(label)}'" for label in islice(labels, _LABELS_SHOWN + 1)]
    return ", ".join(first[:_LABELS_SHOWN]) + (", ..." if len(first) > _LABELS_SHOWN else "")


def like(template: Data, values: Array) -> Data:
    """``values`` under the labels of ``template``. A lone number becomes a float."""
    if isinstance(template, pd.DataFrame):
        return pd.DataFrame(values, template.index, template.columns)
    if isinstance(template, pd.Series):
        return pd.Series(values, template.index, name=template.name)
    return values if np.ndim(values) else float(values)


def positions(value: Data) -> Data:
    """Each element's place in the flattened ``value``, under the same labels.

    Aligning these in place of the values lets one alignment serve several arrays.
    """
    places = np.arange(np.size(value)).reshape(np.shape(value))
    return like(value, places) if is_labelled(value) else places


def find(labels: pd.Index, target: pd.Index) -> Array | None:
    """Where each of ``target`` stands in ``labels``, or None unless they hold the same labels.

    ``labels`` may also match one level of ``target``, and then repeats over the other levels.
    """
    if labels.equals(target):
        return np.arange(len(target))
    if not labels.is_unique:
        return None
    candidates = [target]
    if labels.nlevels == 1 < target.nlevels:
        levels = [target.get_level_values(level) for level in reversed(range(target.nlevels))]
        candidates = sorted(levels, key=lambda level: level.name != labels.name)
    elif labels.nlevels != target.nlevels or not target.is_unique:
        return None
    for candidate in candidates:
        found: Array = labels.get_indexer(candidate)
        if (found >= 0).all() and len(np.unique(found)) == len(labels):
            return found
    return None


def _mismatch(name: str, labels: pd.Index, other: str, target: pd.Index) -> InputError:
    for owner, index in (name, labels), (other, target):
        if not index.is_unique:
            return InputError(
                f"{owner} has the label {listing(index[index.duplicated()].unique())} more than "
                "once, so it cannot be matched by label. Give each entry its own label."
            )
    sides = (name, labels, set(target)), (other, target, set(labels))
    strays = {owner: [x for x in index if x not in known] for owner, index, known in sides}
    detail = "; ".join(f"only {owner} has {listing(x)}" for owner, x in strays.items() if x)
    return InputError(
        f"The labels of {name} and {other} do not match: {detail}. "
        "Give both the same labels, in any order."
    )


def conform(value: Data, name: str, template: Data, template_name: str) -> Array:
    """``value`` as an array of the shape and order of ``template``.

    A Series follows a DataFrame's columns if it has their labels, and otherwise its rows.
    """
    if is_labelled(value) and is_labelled(template) and value.ndim <= template.ndim:
        value = _reorder(value, name, template, template_name)
    try:
        return np.broadcast_to(np.asarray(value), np.shape(template))
    except ValueError:
        raise InputError(
            f"{name} has shape {np.shape(value)}, which does not fit the shape "
            f"{np.shape(template)} of {template_name}. Give one number, or one for each entry."
        ) from None


def _reorder(value: Data, name: str, template: Data, template_name: str) -> Array:
    values: Array = value.to_numpy()
    if value.ndim < template.ndim:
        if (columns := find(value.index, template.columns)) is not None:
            return values.take(columns)
        if (rows := find(value.index, template.index)) is not None:
            return values.take(rows)[:, None]
        nearest = template.index if set(value.index) & set(template.index) else template.columns
        raise _mismatch(name, value.index, template_name, nearest)
    for axis, (labels, target) in enumerate(zip(value.axes, template.axes, strict=True)):
        if (found := find(labels, target)) is None:
            raise _mismatch(name, labels, template_name, target)
        values = values.take(found, axis)
    return values


def broadcast(arguments: Mapping[str, Data]) -> tuple[list[Array], Data]:
    """Broadcast the arguments together. Also give a template that has the result's labels."""
    labelled = [name for name, value in arguments.items() if is_labelled(value)]
    if labelled:
        lead = max(
            labelled,
            key=lambda name: (len(axes := arguments[name].axes), sum(a.nlevels for a in axes)),
        )
        template = arguments[lead]
        return [conform(v, name, template, lead) for name, v in arguments.items()], template
    try:
        arrays = list(np.broadcast_arrays(*arguments.values()))
    except ValueError:
        shapes = ", ".join(f"{name} is {np.shape(value)}" for name, value in arguments.items())
        raise InputError(
            f"The shapes do not fit together: {shapes}. Give one number, or one for each entry."
        ) from None
    check_memory(8 * arrays[0].size, f"A result of shape {arrays[0].shape}", "Work in parts.")
    return arrays, arrays[0]
