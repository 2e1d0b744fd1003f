"""Tables, arrays and settings as JSON, with the arrays' bytes beside it."""

from __future__ import annotations

import dataclasses
import importlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError

_ARRAY_KINDS = "biufM"


def public_class(name: str) -> Any:
    """One of the package's public classes: a file can name no other."""
    found = getattr(importlib.import_module("rrr_sm"), name, None)
    if name.startswith("_") or not isinstance(found, type):
        raise ValueError(f"{name!r} is not a class of rrr_sm")
    return found


def public_name(cls: type) -> str:
    """The name of the package's own class that ``cls`` is, or that a user derived it from."""
    own = (parent for parent in cls.__mro__ if parent.__module__.startswith("rrr_sm."))
    return next(own, cls).__name__


def encode(value: Any, blobs: list[bytes]) -> Any:
    """``value`` as JSON. Whatever is not a scalar or a list becomes {tag: contents}."""

    def tagged(tag: str, *parts: Any) -> Any:
        return {tag: [encode(part, blobs) for part in parts]}

    match value:
        case np.generic():
            return encode(value.item(), blobs)
        case None | bool() | int() | float() | str():
            return value
        case list():
            return [encode(item, blobs) for item in value]
        case tuple():
            return tagged("tuple", *value)
        case Mapping():
            return tagged("dict", list(value.keys()), list(value.values()))
        case np.ndarray() if value.dtype.kind in _ARRAY_KINDS:
            little_endian = value.astype(value.dtype.newbyteorder("<"))
            blobs.append(little_endian.tobytes())
            return tagged("array", len(blobs) - 1, little_endian.dtype.str, value.shape)
        case np.ndarray():
            return tagged("objects", value.tolist())
        case pd.DataFrame():
            columns = [_values(value.iloc[:, i]) for i in range(value.shape[1])]
            return tagged("frame", columns, value.index, value.columns)
        case pd.Series():
            return tagged("series", _values(value), value.index, value.name)
        case pd.Categorical():
            return tagged("categorical", value.codes, value.categories, value.ordered)
        case pd.RangeIndex():
            return tagged("range", value.start, value.stop, value.step, value.name)
        case pd.DatetimeIndex():
            zone = None if value.tz is None else str(value.tz)
            instants = (value if zone is None else value.tz_convert(None)).to_numpy()
            return tagged("dates", instants, zone, value.name, value.freq is not None)
        case pd.PeriodIndex():
            return tagged("periods", value.asi8, _period_rule(value.freqstr), value.name)
        case pd.Index():
            return tagged("index", _values(value), value.name)
        case _ if value is pd.NA:
            return None
        case _ if dataclasses.is_dataclass(value):
            fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
            return tagged("settings", public_name(type(value)), fields)
    raise InputError(
        f"A {type(value).__name__} such as {value!r} cannot be saved as plain data. Use numbers, "
        "text or dates for labels and values, or pickle the results."
    )


def _values(column: Any) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array
    if not isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf" and column.hasnans:
        return column.to_numpy(dtype=float, na_value=np.nan)
    return column.to_numpy()


def _period_rule(rule: str) -> str:
    return "Y" + rule[1:] if rule.startswith("A") else rule  # pandas renamed years in 2.2


def _column(values: Any) -> Any:
    """pandas would repeat a scalar over any length of index, and crashes on some other shapes."""
    if getattr(values, "ndim", None) != 1:
        raise ValueError("a column or an index is not an array of one dimension")
    return values


def _dates(values: Any, zone: str | None, name: Any, regular: bool) -> pd.Index:
    index = pd.DatetimeIndex(_column(values), name=name)
    index = index if zone is None else index.tz_localize("UTC").tz_convert(zone)
    return pd.DatetimeIndex(index, freq="infer") if regular else index


def _settings(name: str, fields: dict[str, Any]) -> Any:
    cls = public_class(name)
    if not dataclasses.is_dataclass(cls):
        raise ValueError(f"{name!r} is not a class of settings")
    return public_class(name)(**fields)


def decode(node: Any, blob: Callable[[int], bytes]) -> Any:
    """The inverse of ``encode``; ``blob(i)`` gives the bytes of array ``i``."""
    if isinstance(node, list):
        return [decode(item, blob) for item in node]
    if not isinstance(node, dict):
        return node

    def array(number: int, dtype: str, shape: tuple[int, ...]) -> Any:
        if np.dtype(dtype).kind not in _ARRAY_KINDS:
            raise ValueError(f"an array of {dtype!r} is not plain data")
        return np.frombuffer(blob(number), dtype).reshape(shape).copy()

    builders: dict[str, Callable[..., Any]] = {
        "tuple": lambda *items: items,
        "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
        "array": array,
        "objects": lambda items: np.array(items, dtype=object),
        "frame": lambda columns, index, names: pd.DataFrame(
            dict(enumerate(map(_column, columns))), index
        ).set_axis(names, axis=1),
        "series": lambda values, index, name: pd.Series(_column(values), index, name=name),
        "categorical": lambda codes, levels, ordered: pd.Categorical.from_codes(
            _column(codes), levels, ordered
        ),
        "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
        "dates": _dates,
        "periods": lambda ordinals, rule, name: pd.PeriodIndex(
            pd.arrays.PeriodArray(_column(ordinals), dtype=pd.PeriodDtype(rule)), name=name
        ),
        "index": lambda values, name: pd.Index(_column(values), name=name),
        "settings": _settings,
    }
    ((tag, parts),) = node.items()
    return builders[tag](*decode(parts, blob))
