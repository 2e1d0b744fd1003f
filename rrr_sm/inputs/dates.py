"""Calendars: how often rows come, which are absent, what follows, and which periods match."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array

PERIOD_NAMES: dict[float | None, str] = {
    1: "year",
    2: "half-year",
    4: "quarter",
    12: "month",
    52: "week",
    **dict.fromkeys(range(190, 367), "day"),  # from four days a week to seven
}
#: The longest closure of an exchange, in days, that is taken for a holiday and not for a gap.
LONGEST_HOLIDAY = 11
_YEAR = 365.25
MONDAY_TO_FRIDAY = (1, 1, 1, 1, 1, 0, 0)
_WITHIN_A_DAY = pd.offsets.Hour | pd.offsets.Minute | pd.offsets.Second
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
    midnight = isinstance(label, pd.Timestamp) and label.time() == datetime.time()
    return str(label.date() if midnight else label)


def timestamps(index: pd.Index) -> pd.DatetimeIndex:
    """Local times without a zone. A period of a day or more stands for its last day."""
    if isinstance(index, pd.PeriodIndex):
        if isinstance(index.freq, _WITHIN_A_DAY):
            return index.to_timestamp()
        last_days = index.asfreq("D", how="end")
        with suppress(pd.errors.OutOfBoundsDatetime):  # nanoseconds run from 1677 to 2262
            return last_days.to_timestamp()
        return pd.DatetimeIndex(last_days.asi8.astype("datetime64[D]"), name=index.name)
    return index if index.tz is None else index.tz_localize(None)


def day_numbers(index: pd.Index) -> Array:
    """Days since 1970, with fractions."""
    if isinstance(index, pd.PeriodIndex) and not isinstance(index.freq, _WITHIN_A_DAY):
        return np.asarray(index.asfreq("D", how="end").asi8, dtype=float)
    seconds: Array = timestamps(index).to_numpy().astype("datetime64[s]").astype(float)
    return seconds / 86400


def weekdays(days: Array) -> Array:
    """The day of the week of each of ``day_numbers``, from 0 for Monday."""
    return np.asarray((np.floor(days).astype(int) + 3) % 7)


def trading_week(days: Array) -> tuple[int, ...]:
    """Whether there are rows on each day of the week. Under four weeks cannot tell."""
    if len(days) < 8 or days[-1] - days[0] < 28:
        return MONDAY_TO_FRIDAY
    return tuple(int(n > 0.05 * len(days)) for n in np.bincount(weekdays(days), minlength=7))


def _weekdays_between(days: Array, calendar: Array) -> Array:
    """The days of the calendar's own week from each of ``days`` to the next."""
    dates = np.floor(days).astype(int).astype("datetime64[D]")
    return np.asarray(np.busday_count(dates[:-1], dates[1:], trading_week(calendar)))


def _median_step(values: Array) -> float:
    # The lower median, so that one gap among three dates does not set the frequency.
    steps = np.sort(np.diff(values))
    return float(steps[(len(steps) - 1) // 2])


def infer_periods_per_year(index: pd.Index) -> int | None:
    """The kind of calendar, from the median spacing of sorted labels, or None if it is unknown.

    It is 1, 2, 4, 12, 52, 365, or 252 for any week of trading days. Annualise by ``rows_per_year``.
    """
    if not is_dated(index):
        named = str(index.name).lower() in ("year", "years", "fy", "fiscal_year", "fiscal year")
        return 1 if named and looks_like_years(index) else None
    if len(index) < 2:
        return None
    days = day_numbers(index)
    spacing = _median_step(days)
    if 0.9 < spacing < 1.5:
        rows = np.bincount(weekdays(days), minlength=7)
        return 365 if rows[5:].min() > 0.05 * len(days) and rows[4] else 252
    return next((n for n, (low, high) in _SPACINGS.items() if low <= spacing <= high), None)


def rows_per_year(index: pd.Index, filled: Array | None = None) -> int | None:
    """As ``infer_periods_per_year``, but trading days are counted, with long gaps left out.

    The usual 252 stands where the count is within 1% or three rows of it. It also stands where
    it would be, were some of the rows that are not ``filled`` holidays.
    """
    kind = infer_periods_per_year(index)
    if kind not in (252, None) or not is_dated(index) or len(index) < 2:
        return kind
    days = day_numbers(index)
    week, usual = sum(trading_week(days)), np.diff(days) <= LONGEST_HOLIDAY
    # Time is measured in days of the market's week, so that a weekend at either end counts alike.
    rows, years = usual.sum(), _weekdays_between(days, days)[usual].sum() / (week * _YEAR / 7)
    if kind is None:  # a short week, such as Monday, Wednesday and Friday, or no calendar at all
        regular = years > 0.1 and week < 5 and 45 < rows / years / week < 53
        return round(rows / years) if regular else None
    fewest = rows if filled is None or week != 5 else (usual & filled[1:]).sum()
    slack = max(2.52 * years, 3)
    usual_year = not years or fewest - slack <= 252 * years <= rows + slack
    return 252 if usual_year else round(rows / years)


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
        return np.where(spans > LONGEST_HOLIDAY, _weekdays_between(days, day_numbers(calendar)), 1)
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
        stride = int(_median_step(index.asi8)) if len(index) > 1 else index.freq.n
        ordinals = last.ordinal + ahead * stride
        return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=index.dtype), name=index.name)
    if not is_dated(index):
        if not pd.api.types.is_integer_dtype(index.dtype):
            return pd.RangeIndex(len(index), len(index) + steps)
        stride = int(_median_step(index.to_numpy())) if len(index) > 1 else 1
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
    # Days follow the clock on the wall, and hours the time that passes.
    by_the_clock = index.tz is not None and not isinstance(offset, pd.Timedelta | _WITHIN_A_DAY)
    if by_the_clock:
        last = last.tz_localize(None)
        if timestamps(index[-12:]).hour.min() == 0 and last.time() == datetime.time(1):
            last = last.normalize()  # a clock change left that day without a midnight
    if isinstance(offset, pd.offsets.MonthEnd | pd.offsets.BMonthEnd | pd.offsets.BMonthBegin):
        before, after = offset.base.rollback(last), offset.base.rollforward(last)
        last = before if last - before < after - last else after
    # Whole seconds reach far past 2262, where nanoseconds end.
    dates = pd.date_range(last.as_unit("s"), periods=steps + 1, freq=offset, unit="s")
    dates = dates[dates > last][:steps]
    dates = dates.as_unit(index.unit) if dates[-1].year < 2262 else dates
    return localize(dates, index.tz) if by_the_clock else dates


def localize(times: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Local times in a zone. One that a clock change skips moves on; of two, the first is taken."""
    first = np.ones(len(times), dtype=bool)
    zoned = times.tz_localize(zone, ambiguous=first, nonexistent="shift_forward")
    with suppress(Exception):  # pytz has errors of its own for dates that a clock change moved
        return pd.DatetimeIndex(zoned, freq=times.freq)
    return zoned


def position(index: pd.Index, key: Any, last: bool) -> int:
    """The first or ``last`` row within the date or period ``key``, counting on past the end."""
    if not is_dated(index):
        return int(index.get_loc(key))
    when, parts = _moment(index, key, last), [index]
    moment = when.to_datetime64().astype("datetime64[us]")
    ahead = moment.astype(float) / 86400e6 - day_numbers(index[-1:])[0]
    if ahead > -_YEAR:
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


def _on_the_first(index: pd.DatetimeIndex) -> bool:
    day = index.day.to_numpy()
    if day.max(initial=0) > 4:
        return False
    return bool((day == 1).all() or ((day == 1).any() and (index.day_of_week < 5).all()))


def marks_period_starts(index: pd.Index) -> bool:
    """Whether the dates are the first days of months, and so name the period that they open.

    A download may date its first and last rows by the days on which it starts and ends.
    """
    if not isinstance(index, pd.DatetimeIndex):
        return False
    return _on_the_first(index[int(len(index) > 4) : len(index) - int(len(index) > 3)]) or (
        _on_the_first(index)
    )


def closing_days(index: pd.Index) -> Array:
    """The last day that each row of prices covers, as whole ``day_numbers``.

    A bar that is dated on the first of a month, or on a Monday, holds its period's last price.
    """
    days = np.floor(day_numbers(index))
    frequency = _bars_per_year(index)
    if frequency is None:
        return days
    if frequency == 52:
        return np.asarray(days - weekdays(days) + 6)
    months, length = days.astype("datetime64[D]").astype("datetime64[M]"), 12 // frequency
    opens_calendar_period = months[-2].astype(int) % length == 0
    ends = months - months.astype(int) % length + length if opens_calendar_period else months + 1
    return np.asarray(ends.astype("datetime64[D]").astype(float) - 1)


def _bars_per_year(index: pd.Index) -> int | None:
    """The frequency of rows that are dated on their periods' first days, or else None."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return None
    bars = index[:-1] if len(index) > 3 else index
    if len(bars) > 2 and bars[-1].day_of_week == 0 and not weekdays(day_numbers(bars[1:])).any():
        return 52 if infer_periods_per_year(bars) == 52 else None
    frequency = infer_periods_per_year(bars) if marks_period_starts(index) else None
    return frequency if frequency in (1, 2, 4, 12) else None


def has_live_row(index: pd.Index) -> bool:
    """Whether bars that are dated on their first days end with the day of the download."""
    frequency = _bars_per_year(index) if len(index) > 3 else None
    if frequency is None:
        return False
    if frequency == 52:
        return bool(index[-1].day_of_week != 0)
    return not _on_the_first(index[1:]) or steps_between(index[-2:], index)[0] == 0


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
