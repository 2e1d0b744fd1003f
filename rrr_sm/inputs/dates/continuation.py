"""The labels that follow the last row, or that fill a gap, and a date's row among them."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.limits import check_memory
from rrr_sm.inputs.dates.frequency import (
    MONDAY_TO_FRIDAY,
    YEAR,
    infer_periods_per_year,
    median_step,
    rows_per_year,
    steps_between,
    trading_week,
)
from rrr_sm.inputs.dates.labels import (
    WITHIN_A_DAY,
    day_numbers,
    is_dated,
    localize,
    show,
    timestamps,
)


def following(index: pd.Index, steps: int, after: Any = None) -> pd.Index:
    """The labels of the ``steps`` periods after the last label, or after ``after``.

    Where they might pass the year 9999, as in a long simulation, they are row numbers instead.
    """
    last = index[-1] if after is None else after
    spacing = 1.5 * median_step(day_numbers(index)) if is_dated(index) and len(index) > 1 else 0
    if spacing and last.year + steps * spacing / YEAR > 9999:
        return pd.RangeIndex(len(index), len(index) + steps)
    ahead = np.arange(1, steps + 1)
    if isinstance(index, pd.PeriodIndex):
        daily = infer_periods_per_year(index) == 252 and index.freqstr == "D"
        if daily:
            return following(timestamps(index), steps, last.to_timestamp()).to_period("D")
        stride = int(median_step(index.asi8)) if len(index) > 1 else index.freq.n
        ordinals = last.ordinal + ahead * stride
        return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=index.dtype), name=index.name)
    if not is_dated(index):
        if not pd.api.types.is_integer_dtype(index.dtype):
            return pd.RangeIndex(len(index), len(index) + steps)
        stride = int(median_step(index.to_numpy())) if len(index) > 1 else 1
        return pd.Index(max(last, index.max() if after is None else last) + ahead * abs(stride))
    return _following_dates(index, steps, last).rename(index.name)


def _period_offset(index: pd.DatetimeIndex) -> Any:
    """The step from one date to the next, judged by the most recent ones."""
    frequency, recent = infer_periods_per_year(index), timestamps(index[-12:])
    days = day_numbers(recent)
    if frequency == 252 or (frequency is None and rows_per_year(index)):
        week = trading_week(day_numbers(index))
        text = "".join(map(str, week))
        return pd.offsets.BDay() if week == MONDAY_TO_FRIDAY else pd.offsets.CDay(weekmask=text)
    whole_weeks = len(days) > 4 and np.ptp(np.diff(days)) == 0 and (days[1] - days[0]) % 7 == 0
    if frequency not in (12, 4, 2, 1) or whole_weeks:
        step = median_step(day_numbers(index)) if len(index) > 1 else 1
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
    # Days follow the clock on the wall, and hours the time that passes.
    by_the_clock = index.tz is not None and not isinstance(offset, pd.Timedelta | WITHIN_A_DAY)
    if by_the_clock:
        last = last.tz_localize(None)
        if timestamps(index[-12:]).hour.min() == 0 and last.time() == datetime.time(1):
            last = last.normalize()  # a clock change left that day without a midnight
    if isinstance(offset, pd.offsets.MonthEnd | pd.offsets.BMonthEnd | pd.offsets.BMonthBegin):
        before, after = offset.base.rollback(last), offset.base.rollforward(last)
        last = before if last - before < after - last else after
    # Microseconds reach far past 2262, where nanoseconds end.
    unit = "ns" if isinstance(offset, pd.offsets.Nano) else "us"
    dates = pd.date_range(last.as_unit(unit), periods=steps + 1, freq=offset, unit=unit)
    dates = dates[dates > last][:steps]
    dates = dates.as_unit(index.unit) if dates[-1].year < 2262 else dates
    return localize(dates, index.tz) if by_the_clock else dates


def position(index: pd.Index, key: Any, last: bool) -> int:
    """The first or ``last`` row within the date or period ``key``, counting on past the end."""
    if not is_dated(index):
        return int(index.get_loc(key))
    when, parts = _moment(index, key, last), [index]
    moment = when.to_datetime64().astype("datetime64[us]")
    ahead = moment.astype(float) / 86400e6 - day_numbers(index[-1:])[0]
    if ahead > -YEAR:
        spacing = np.ptp(day_numbers(following(index, 8))) / 7
        steps = int(1.6 * max(ahead, 0) / (spacing or 1 / 1440)) + 8
        check_memory(4 * steps, f"The periods up to {key}", "Give an earlier date.")
        parts.append(following(index, steps))
        if not is_dated(parts[-1]):
            raise InputError("that date is too far ahead. Give a number of periods instead.")
    if isinstance(index, pd.PeriodIndex):
        starts, moment = np.concatenate([p.asi8 for p in parts]), when.to_period(index.freq).ordinal
        ends = starts + index.freq.n - 1
    else:
        starts = ends = np.concatenate([timestamps(part).as_unit("us") for part in parts])
    return int((starts <= moment).sum() - 1 if last else (ends < moment).sum())


def _moment(index: pd.Index, key: Any, last: bool) -> pd.Timestamp:
    """The first or ``last`` moment of a date or period, in the local time of ``index``."""
    if pd.isna(pd.Period(key) if isinstance(key, str) else key):
        raise ValueError("it is empty")
    if not isinstance(key, str | pd.Period):
        return pd.Timestamp(key).tz_localize(None)
    period = pd.Period(key)
    fiscal = isinstance(key, str) and isinstance(index, pd.PeriodIndex)
    if fiscal and type(period.freq) is type(index.freq):  # "2000Q1" is the index's own quarter
        period = pd.Period(key, index.freq.base)
    return period.end_time if last else period.start_time


def with_absent_periods(index: pd.Index) -> pd.Index:
    """Sorted labels with a label added for every period that they skip."""
    steps = steps_between(index)
    gaps = np.flatnonzero(steps > 1)
    if not len(gaps):
        return index
    if steps.sum() < 20_000 + 10 * len(index):
        absent = [following(index, int(steps[i]) - 1, index[i]) for i in gaps]
        if all(is_dated(labels) == is_dated(index) for labels in absent):
            return index.append(absent).unique().sort_values().rename(index.name)
    widest = int(steps.argmax())
    raise InputError(
        f"No row lies between {show(index[widest])} and {show(index[widest + 1])}, which are "
        f"{steps[widest]:,} periods apart. Correct the date, or drop the rows on one side."
    )
