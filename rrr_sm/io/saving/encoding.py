"""Tables, arrays and settings as JSON, with the arrays' bytes beside it.

Every tag and the order of its parts belong to the saved format. A new format may add a tag, or
an optional last part.
"""

from __future__ import annotations

import dataclasses
import datetime
import decimal
import importlib
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.io.saving import calendars

_ARRAY_KINDS = "biufMm"
_NULLABLE = re.compile(r"(U?Int|Float)\d+|boolean")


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
    """``value`` as JSON. Whatever is not a scalar or a list becomes {tag: parts}."""
    if isinstance(value, np.generic) and value.dtype.kind not in "Mm":
        value = float(value) if value.dtype.kind == "f" else value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Fraction):
        return float(value)
    if isinstance(value, list):
        return [encode(item, blobs) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in _ARRAY_KINDS:
        # Long doubles differ between processors.
        dtype = np.dtype("<f8") if value.itemsize > 8 else value.dtype.newbyteorder("<")
        blobs.append(value.astype(dtype).tobytes())
        return {"array": [len(blobs) - 1, dtype.str, encode(value.shape, blobs)]}
    tag, *parts = _index_parts(value) if isinstance(value, pd.Index) else _parts(value)
    return {tag: encode(parts, blobs)}


def _parts(value: Any) -> tuple[Any, ...]:
    """The tag of a value, and the simpler values that it is built from."""
    match value:
        case tuple():
            return "tuple", *value
        case Mapping():
            return "dict", list(value.keys()), list(value.values())
        case np.ndarray():
            return "objects", value.ravel().tolist(), value.shape
        case pd.DataFrame():
            columns = [_values(column) for _, column in value.items()]
            return "frame", columns, value.index, value.columns, value.attrs
        case pd.Series():
            return "series", _values(value), value.index, value.name, value.attrs
        case pd.Categorical():
            return "categorical", value.codes, value.categories, value.ordered
        case pd.api.extensions.ExtensionArray() if _NULLABLE.fullmatch(value.dtype.name):
            numbers = value.to_numpy(value.dtype.numpy_dtype, na_value=0)
            return "nullable", numbers, value.isna()
        case _ if value is pd.NA or value is pd.NaT:
            return "missing", value is pd.NaT
        case datetime.datetime() | datetime.timedelta() | pd.Period() | pd.Interval():
            return "label", pd.Index([value])
        case np.datetime64() | np.timedelta64():
            return "label", np.array([value])
        case datetime.date() | datetime.time() | decimal.Decimal():
            return type(value).__name__.lower(), str(value)
        case _ if dataclasses.is_dataclass(value):
            name = public_name(type(value))
            fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
            with suppress(ValueError):
                return "settings", public_class(name).__name__, fields
    raise InputError(
        f"A {type(value).__name__} such as {value!r} cannot be saved as plain data. Use numbers, "
        "text or dates for labels and values, or pickle the results."
    )


def _index_parts(index: pd.Index) -> tuple[Any, ...]:
    match index:
        case pd.RangeIndex():
            return "range", index.start, index.stop, index.step, index.name
        case pd.DatetimeIndex():
            zone = index.tz and calendars.describe_zone(index.tz)
            if index.tz and not zone:
                warn(
                    f"The time zone {index.tz} has no name, so the file keeps the local times "
                    'without it. To keep it, use tz_convert with a name such as "Europe/London".'
                )
            times = index.tz_convert(None) if zone else index.tz_localize(None)
            offset = index.freq and calendars.describe_offset(index.freq)
            return "dates", times.to_numpy(), zone, index.name, offset
        case pd.PeriodIndex():
            rule = re.sub(r"^(\d*)A", r"\1Y", index.freqstr)  # pandas renamed years in 2.2
            return "periods", index.asi8, rule, index.name
        case pd.MultiIndex():
            return "levels", [index.get_level_values(i) for i in range(index.nlevels)]
        case pd.IntervalIndex():
            return "intervals", index.left, index.right, index.closed, index.name
    return "index", _values(index), index.name


def _values(column: pd.Series | pd.Index) -> Any:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype) or _NULLABLE.fullmatch(dtype.name):
        return column.array
    if isinstance(dtype, pd.DatetimeTZDtype | pd.PeriodDtype | pd.IntervalDtype):
        return pd.Index(column.array)
    return column.to_numpy()


def _column(values: Any) -> Any:
    """pandas would repeat a scalar over any length of index, and crashes on some other shapes."""
    if getattr(values, "ndim", None) != 1 or isinstance(values, pd.RangeIndex):
        raise ValueError("a column or an index is not an array of one dimension")
    return values


def _array(blob: bytes, dtype: str, shape: tuple[int, ...]) -> Any:
    if np.dtype(dtype).kind not in _ARRAY_KINDS:
        raise ValueError(f"an array of {dtype!r} is not plain data")
    return np.frombuffer(blob, dtype).reshape(shape).copy()


def _frame(columns: list[Any], index: Any, names: Any, attrs: Any = ()) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(map(_column, columns))), index).set_axis(names, axis=1)
    frame.attrs = dict(attrs)
    return frame


def _series(values: Any, index: Any, name: Any, attrs: Any = ()) -> pd.Series:
    series = pd.Series(_column(values), index, name=name)
    series.attrs = dict(attrs)
    return series


def _objects(items: list[Any], shape: tuple[int, ...] | None = None) -> Any:
    if shape is None:  # format 1
        return np.array(items, dtype=object)
    return np.fromiter(items, dtype=object).reshape(shape)


def _nullable(numbers: Any, absent: Any) -> Any:
    values = pd.array(_column(numbers))
    values[_column(absent)] = pd.NA
    return values


def _dates(values: Any, zone: Any, name: Any, offset: Any) -> pd.Index:
    index = pd.DatetimeIndex(_column(values), name=name)
    if zone is not None:
        as_text = isinstance(zone, str)
        zone = calendars.zone_of_format_1(zone) if as_text else calendars.build_zone(*zone)
        index = index.tz_localize("UTC").tz_convert(zone)
    if offset:
        freq = "infer" if offset is True else calendars.build_offset(*offset)  # True in format 1
        with suppress(ValueError):  # pandas may keep a freq that the dates have ceased to follow
            return pd.DatetimeIndex(index, freq=freq)
    return index


def _settings(name: str, fields: dict[str, Any]) -> Any:
    cls = public_class(name)
    if not dataclasses.is_dataclass(cls):
        raise ValueError(f"{name!r} is not a class of settings")
    return public_class(name)(**fields)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "tuple": lambda *items: items,
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "objects": _objects,
    "frame": _frame,
    "series": _series,
    "categorical": lambda codes, levels, ordered: pd.Categorical.from_codes(
        _column(codes), levels, ordered
    ),
    "nullable": _nullable,
    "missing": lambda is_time: pd.NaT if is_time else pd.NA,
    "label": lambda index: index[0],
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "decimal": decimal.Decimal,
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "dates": _dates,
    "periods": lambda ordinals, rule, name: pd.PeriodIndex(
        pd.arrays.PeriodArray(_column(ordinals), dtype=pd.PeriodDtype(rule)), name=name
    ),
    "levels": lambda levels: pd.MultiIndex.from_arrays(list(map(_column, levels))),
    "intervals": lambda left, right, closed, name: pd.IntervalIndex.from_arrays(
        _column(left), _column(right), closed, name
    ),
    "index": lambda values, name: pd.Index(_column(values), name=name, tupleize_cols=False),
    "settings": _settings,
}


def decode(node: Any, blobs: dict[int, bytes], longest: int) -> Any:
    """The inverse of ``encode``. It takes each array's bytes out of ``blobs``.

    No axis may be longer than ``longest``: a range, or an array that also has an axis of length
    zero, takes no room in the file.
    """
    if isinstance(node, list):
        return [decode(item, blobs, longest) for item in node]
    if not isinstance(node, dict):
        return node
    ((tag, parts),) = node.items()
    parts = decode(parts, blobs, longest)
    value = _array(blobs.pop(parts[0]), *parts[1:]) if tag == "array" else _BUILDERS[tag](*parts)
    if tag in ("array", "range", "objects") and max(value.shape, default=0) > longest:
        raise ValueError(f"it is too small to hold {max(value.shape):,} values in one dimension")
    return value
