"""Row labels as dates: which labels are dates, how they read, and their days."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array

WITHIN_A_DAY = pd.offsets.Hour | pd.offsets.Minute | pd.offsets.Second
_PERIOD_TEXT = {r"\d{4}-?Q[1-4]": "Q", r"\d{4}-\d\d": "M", r"(18|19|20|21)\d\d": "Y"}


def is_dated(index: pd.Index) -> bool:
    """Whether the labels are timestamps or periods."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def looks_like_years(index: pd.Index) -> bool:
    """Whether the labels are whole numbers such as 2019, which then give the rows' order."""
    whole = pd.api.types.is_integer_dtype(index.dtype) and len(index) > 0
    return bool(whole and index.min() >= 1800 and index.max() <= 2200)


def parse_index(index: pd.Index, name: str) -> pd.Index:
    """Turn labels that can only be dates into dates, and leave other labels alone."""
    if isinstance(index, pd.MultiIndex):
        raise InputError(
            f"{name} has several levels of row labels. Unstack it to one row per date and one "
            "column per company."
        )
    if is_dated(index) or index.empty or pd.api.types.is_numeric_dtype(index.dtype):
        return index
    labels = index.astype(object)
    kind = pd.api.types.infer_dtype(labels)
    try:
        if kind in ("date", "datetime", "datetime64"):
            local = [pd.Timestamp(label).tz_localize(None) for label in labels]
            return pd.DatetimeIndex(local, name=index.name)
        if kind == "period":
            return pd.PeriodIndex(labels)
        return _parse_text(labels.str.strip()) if kind == "string" else index
    except ValueError as error:
        raise InputError(
            f"The row labels of {name} are not dates that can be read safely ({error}). Read the "
            "file with rrr_sm.read_table, or convert them with pandas.to_datetime."
        ) from error


def _parse_text(text: pd.Index) -> pd.Index:
    def all_match(pattern: str) -> bool:
        return all(re.fullmatch(pattern, label, re.IGNORECASE) for label in text.dropna())

    for pattern, freq in _PERIOD_TEXT.items():
        if all_match(pattern):
            return pd.PeriodIndex(text, freq=freq)
    if all_match(r"\d{4}[-/]\d\d[-/]\d\d([ T].*)?"):
        return pd.to_datetime(text.str[:19].str.replace("/", "-"), format="ISO8601")
    for label in text.dropna():
        if re.search(r"\d[-/.]\d+[-/.]\d|(Q[1-4]|FY|[A-Z][a-z]{2}).{0,6}\b(19|20)\d\d\b", label):
            raise ValueError(f"such as {label!r}")
    return text


def show(label: Any) -> str:
    """A row label as it reads in a message."""
    midnight = isinstance(label, pd.Timestamp) and label.time() == datetime.time()
    return str(label.date() if midnight else label)


def timestamps(index: pd.Index) -> pd.DatetimeIndex:
    """Local times without a zone. A period of a day or more stands for its last day."""
    if isinstance(index, pd.PeriodIndex):
        if isinstance(index.freq, WITHIN_A_DAY):
            return index.to_timestamp()
        last_days = index.asfreq("D", how="end")
        with suppress(pd.errors.OutOfBoundsDatetime):  # nanoseconds run from 1677 to 2262
            return last_days.to_timestamp()
        return pd.DatetimeIndex(last_days.asi8.astype("datetime64[D]"), name=index.name)
    return index if index.tz is None else index.tz_localize(None)


def day_numbers(index: pd.Index) -> Array:
    """Days since 1970, with fractions."""
    if isinstance(index, pd.PeriodIndex) and not isinstance(index.freq, WITHIN_A_DAY):
        return np.asarray(index.asfreq("D", how="end").asi8, dtype=float)
    seconds: Array = timestamps(index).to_numpy().astype("datetime64[s]").astype(float)
    return seconds / 86400


def weekdays(days: Array) -> Array:
    """The day of the week of each of ``day_numbers``, from 0 for Monday."""
    return np.asarray((np.floor(days).astype(int) + 3) % 7)


def localize(times: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Local times in a zone. One that a clock change skips moves on; of two, the first is taken."""
    first = np.ones(len(times), dtype=bool)
    zoned = times.tz_localize(zone, ambiguous=first, nonexistent="shift_forward")
    with suppress(Exception):  # pytz has errors of its own for dates that a clock change moved
        return pd.DatetimeIndex(zoned, freq=times.freq)
    return zoned
