"""Calendars: how often rows come, which are absent, what follows, and which periods match."""

from rrr_sm.inputs.dates.continuation import following, position, with_absent_periods
from rrr_sm.inputs.dates.frequency import (
    LONGEST_HOLIDAY,
    MONDAY_TO_FRIDAY,
    PERIOD_NAMES,
    infer_periods_per_year,
    rows_per_year,
    steps_between,
    trading_week,
)
from rrr_sm.inputs.dates.labels import (
    day_numbers,
    is_dated,
    localize,
    looks_like_years,
    parse_index,
    show,
    timestamps,
    weekdays,
)
from rrr_sm.inputs.dates.periods import closing_days, has_live_row, marks_period_starts, period_keys

__all__ = [
    "LONGEST_HOLIDAY",
    "MONDAY_TO_FRIDAY",
    "PERIOD_NAMES",
    "closing_days",
    "day_numbers",
    "following",
    "has_live_row",
    "infer_periods_per_year",
    "is_dated",
    "localize",
    "looks_like_years",
    "marks_period_starts",
    "parse_index",
    "period_keys",
    "position",
    "rows_per_year",
    "show",
    "steps_between",
    "timestamps",
    "trading_week",
    "weekdays",
    "with_absent_periods",
]
