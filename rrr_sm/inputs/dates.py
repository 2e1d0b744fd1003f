"""Calendars: how often rows come, which are absent, what follows, and which periods match."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array

PERIOD_NAMES: dict[float | None, str] = {
    1: "year", 2: "half-year", 4: "quarter", 12: "month", 52: "week", 252: "day", 365: "day",
}  # fmt: skip
#: The longest closure of an exchange, in days, that is taken for a holiday and not for a gap.
LONGEST_HOLIDAY = 11
_YEAR = 365.25
_SPACINGS = {52: (5, 9), 12: (26, 35), 4: (80, 100), 2: (170, 195), 1: (350, 380)}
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
    midnight = isinstance(label, pd.Timestamp) and label == label.normalize()
    return str(label.date() if midnight else label)


def timestamps(index: pd.Index) -> pd.DatetimeIndex:
    """Local times without a zone. A period stands for its last day."""
    if isinstance(index, pd.PeriodIndex):
        return index.asfreq("D", how="end").to_timestamp()
    return index if index.tz is None else index.tz_localize(None)


def day_numbers(index: pd.Index) -> Array:
    """Days since 1970, with fractions."""
    if isinstance(index, pd.PeriodIndex):
        return np.asarray(index.asfreq("D", how="end").asi8, dtype=float)
    seconds: Array = timestamps(index).to_numpy().astype("datetime64[s]").astype(float)
    return seconds / 86400


def _median_step(values: Array) -> float:
    # The lower median, so that one gap among three dates does not set the frequency.
    steps = np.sort(np.diff(values))
    return float(steps[(len(steps) - 1) // 2])


def infer_periods_per_year(index: pd.Index) -> int | None:
    """Periods per year from the median spacing of sorted labels, or None if it is unknown."""
    if not is_dated(index):
        named = str(index.name).lower() in ("year", "years", "fy", "fiscal_year", "fiscal year")
        return 1 if named and looks_like_years(index) else None
    if len(index) < 2:
        return None
    days = day_numbers(index)
    spacing = _median_step(days)
    if 0.9 < spacing < 1.5:
        weekdays = np.bincount((days.astype(int) + 3) % 7, minlength=7)
        return 365 if weekdays[5:].min() > 0.05 * len(days) and weekdays[4] else 252
    return next((n for n, (low, high) in _SPACINGS.items() if low <= spacing <= high), None)


def steps_between(index: pd.Index, calendar: pd.Index | None = None) -> Array:
    """How many periods of ``calendar`` (by default, its own) lie between successive labels."""
    calendar = index if calendar is None else calendar
    if len(calendar) < 2 or not (is_dated(index) or looks_like_years(index)):
        return np.ones(max(len(index) - 1, 0), dtype=int)
    if not is_dated(index):
        return np.asarray(np.diff(index.to_numpy()) // int(_median_step(calendar.to_numpy())))
    days, frequency = day_numbers(index), infer_periods_per_year(calendar)
    spans = np.diff(days)
    if frequency == 252:
        dates = days.astype(int).astype("datetime64[D]")
        return np.where(spans > LONGEST_HOLIDAY, np.busday_count(dates[:-1], dates[1:]), 1)
    length = _YEAR / frequency if frequency else _median_step(day_numbers(calendar))
    if frequency is None and length < _SPACINGS[52][0]:
        return np.ones(len(spans), dtype=int)  # nights and weekends are not gaps
    return np.asarray(np.rint(spans / length), dtype=int)


def following(index: pd.Index, steps: int, after: Any = None) -> pd.Index:
    """The labels of the ``steps`` periods after the last label, or after ``after``.

    Where they might pass the year 9999, as in a long simulation, they are row numbers instead.
    """
    last = index[-1] if after is None else after
    spacing = 1.5 * _median_step(day_numbers(index)) if is_dated(index) and len(index) > 1 else 0
    if spacing and last.year + steps * spacing / _YEAR > 9999:
        return pd.RangeIndex(len(index), len(index) + steps)
    ahead = np.arange(1, steps + 1)
    if isinstance(index, pd.PeriodIndex):
        daily = infer_periods_per_year(index) == 252 and index.freqstr == "D"
        if daily:
            return following(timestamps(index), steps, last.to_timestamp()).to_period("D")
        stride = int(_median_step(index.asi8)) if len(index) > 1 else 1
        every = pd.period_range(last, periods=steps * stride + 1, name=index.name)
        return every[stride::stride]
    if not is_dated(index):
        if not pd.api.types.is_integer_dtype(index.dtype):
            return pd.RangeIndex(len(index), len(index) + steps)
        stride = int(_median_step(index.to_numpy())) if len(index) > 1 else 1
        return pd.Index(max(last, index.max() if after is None else last) + ahead * abs(stride))
    return _following_dates(index, steps, last).rename(index.name)


def _period_offset(index: pd.DatetimeIndex) -> Any:
    """The step from one date to the next, judged by the most recent ones."""
    frequency, recent = infer_periods_per_year(index), index[-12:]
    days = day_numbers(recent)
    if frequency == 252:
        return pd.offsets.BDay()
    whole_weeks = len(days) > 4 and np.ptp(np.diff(days)) == 0 and (days[1] - days[0]) % 7 == 0
    if frequency not in (12, 4, 2, 1) or whole_weeks:
        step = _median_step(day_numbers(index)) if len(index) > 1 else 1
        return pd.DateOffset(days=round(step)) if step > 0.9 else pd.Timedelta(days=step).round("s")
    months = 12 // frequency
    if recent.is_month_end.all():
        return pd.offsets.MonthEnd(months)
    if recent.day.min() < recent.day.max():
        for offset in (pd.offsets.BMonthEnd(months), pd.offsets.BMonthBegin(months)):
            if np.mean([offset.is_on_offset(date) for date in recent]) > 0.7:
                return offset  # the exceptions are holidays
    return pd.DateOffset(months=months)


def _following_dates(index: pd.DatetimeIndex, steps: int, last: pd.Timestamp) -> pd.Index:
    offset = index.freq or _period_offset(index)
    if isinstance(offset, pd.offsets.MonthEnd | pd.offsets.BMonthEnd | pd.offsets.BMonthBegin):
        before, after = offset.base.rollback(last), offset.base.rollforward(last)
        last = before if last - before < after - last else after
    # Whole seconds reach far past 2262, where nanoseconds end.
    dates = pd.date_range(last.as_unit("s"), periods=steps + 1, freq=offset, unit="s")
    dates = dates[dates > last][:steps]
    return dates.as_unit(index.unit) if dates[-1].year < 2262 else dates


def position(index: pd.Index, key: Any, last: bool) -> int:
    """The first or ``last`` row within the date or period ``key``, counting on past the end."""
    if not is_dated(index):
        return int(index.get_loc(key))
    if isinstance(key, str | pd.Period):
        when = pd.Period(key).end_time if last else pd.Period(key).start_time
    else:
        when = pd.Timestamp(key).tz_localize(None)
    years = (when - timestamps(index[-1:])[0]).days / _YEAR
    if years > -1:
        steps = int(1.05 * (years + 1) * (infer_periods_per_year(index) or 365)) + 1
        index = index.append(following(index, steps))
    if isinstance(index, pd.PeriodIndex):
        when = when.to_period(index.freq)
    else:
        index = timestamps(index)
    return int((index <= when).sum() - 1 if last else (index < when).sum())


def with_absent_periods(index: pd.Index) -> pd.Index:
    """Sorted labels with a label added for every period that they skip."""
    steps = steps_between(index)
    absent = [following(index, int(steps[i]) - 1, index[i]) for i in np.flatnonzero(steps > 1)]
    if not absent:
        return index
    return index.append(absent).unique().sort_values().rename(index.name)


def marks_period_starts(index: pd.Index) -> bool:
    """Whether the dates are the first days of months, and so name the period that they open."""
    if not isinstance(index, pd.DatetimeIndex):
        return False
    business_start = (index.day <= 4) & (index.day_of_week < 5)
    return bool((index.day == 1).all() or (business_start.all() and (index.day == 1).any()))


def period_keys(index: pd.Index, frequency: int) -> Array | None:
    """Number each label's calendar period, or give None if two labels share one.

    A date closes its period, which is named after the calendar period that holds its middle:
    a fiscal quarter that ends on 2 April is the first quarter, as is one that ends on 28 March.
    """
    if not is_dated(index):
        return np.asarray(index.to_numpy() - 1970)
    days = day_numbers(index).astype(int)
    half = {12: 14, 4: 45, 2: 90, 1: 180}.get(frequency, 0)
    for shift in (0,) if marks_period_starts(index) else (half, 0):
        if frequency > 52:
            keys = days
        elif frequency == 52:
            keys = (days + 3) // 7
        else:
            months = (days - shift).astype("datetime64[D]").astype("datetime64[M]").astype(int)
            keys = months // (12 // frequency)
        if (np.diff(keys) > 0).all():
            return np.asarray(keys)
    return None
