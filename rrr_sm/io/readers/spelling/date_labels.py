"""A column of labels as dates or periods, with the questions that only all of them can settle."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs.zones import warn_if_day_early
from rrr_sm.io.readers.spelling.stamps import (
    DAY,
    Stamp,
    fiscal_year,
    full_year,
    parse_stamp,
    seconds_at,
)
from rrr_sm.io.readers.spelling.text import tidy
from rrr_sm.io.readers.spelling.units import TO_DATE, TRAILING

_ISO_SHAPE = re.compile(rb"0000-00-00([ T]00:00(:00)?)?(\.0+)?(Z|[-+]00:?00)?\n")
_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_QUARTERS = re.compile("yq|qdate|quart|qtr|trimest|kwart|kvart", re.IGNORECASE)
_WEEKS = re.compile("yw|week|woche|semaine|semana", re.IGNORECASE)
_NUMBERED_QUARTER = re.compile(r"((?:1[89]|20)\d\d)(\.|0?)([1-4])(?:e0)?")


def parse_dates(
    labels: Sequence[str], dayfirst: bool | None, name: str, header: str, from_1904: bool
) -> pd.Index:
    """Labels as dates or periods, with NaT for those that are neither.

    Times and offsets are dropped, which leaves the day on the exchange's own calendar, unless
    the rows come several times a day.
    """
    # In blocks, whose working arrays stay in the processor's cache.
    blocks = [_parse_iso(labels[i : i + 2**15]) for i in range(0, len(labels), 2**15)]
    seconds, utc = np.concatenate([block[0] for block in blocks]), blocks[0][1]
    rest, parse = np.flatnonzero(np.isnan(seconds)).tolist(), cache(parse_stamp)
    stamps = {i: stamp for i in rest if (stamp := parse(labels[i]))}
    if len(stamps) > 1 and all(fiscal_year(tidy(labels[i])) for i in stamps):
        # Alone, 2011/12 would be a month.
        stamps = {i: Stamp("Y", fiscal_year(tidy(labels[i])) or 0) for i in stamps}

    if len(rest) == len(labels):
        stamps |= _numbered_periods({i: labels[i] for i in stamps}, stamps, name, header)

    def family(stamp: Stamp) -> str:
        kind = "D" if stamp.kind == "either" else stamp.kind.replace("bare Y", "Y")
        return f"worded {kind}" if stamp.worded else kind

    # A label of another kind than most, such as a year's total among quarters, is not a date.
    kinds = Counter({"D": len(labels) - len(rest)})
    kinds.update(family(stamp) for stamp in stamps.values() if stamp.kind != "bare dotted")
    kind = kinds.most_common(1)[0][0]
    stamps = {i: stamp for i, stamp in stamps.items() if family(stamp) == kind}
    if kind != "D":
        seconds[:] = np.nan
    either = {labels[i]: stamp for i, stamp in stamps.items() if stamp.kind == "either"}
    swap = bool(either) and not _is_day_first(either, dayfirst, name)
    for i, stamp in stamps.items():
        month, day = stamp.month, stamp.day
        if swap and stamp.kind == "either":
            month, day = day, month
        seconds[i] = (seconds_at(stamp.year, month, day) or 0) + stamp.second
        utc = utc or stamp.utc
    if either:
        typed = [i for i, stamp in stamps.items() if stamp.kind == "either"]
        _refuse_half_converted(either, np.delete(seconds, typed), name)
    if from_1904 and "serial" in kind:
        seconds += 1462 * DAY
    index = _as_index(seconds, utc, name)
    return index.to_period(kind[-1]) if kind[-1] in "MQY" else index


def _parse_iso(labels: Sequence[str]) -> tuple[Array, bool]:
    """Seconds since 1970 of the ISO dates that are as long as the middle label, else NaN.

    This reads a clean column at once, and leaves what it does not know to ``parse_stamp``.
    """
    seconds = np.full(len(labels), np.nan)
    model = f"{labels[len(labels) // 2]}\n".encode()
    shape = _ISO_SHAPE.fullmatch(model.translate(_ZEROS))
    if not shape:
        return seconds, False
    width, end = len(model), max(shape.end(1), 10)
    cells = np.asarray(labels, dtype=object)
    rows = np.flatnonzero(np.fromiter(map(len, cells), int, len(cells)) == width - 1)
    joined = ("\n".join(cells[rows].tolist()) + "\n").encode("ascii", "replace")
    alike = np.frombuffer(joined.translate(_ZEROS), f"S{width}") == shape[0]
    text = np.frombuffer(joined, f"S{width}")[alike].astype(f"S{end}")
    digits = text.view(np.uint8).reshape(len(text), end)

    def field(start: int, length: int = 2) -> Array:
        value = np.zeros(len(digits), dtype=np.int32)
        for column in digits[:, start : start + length].T:
            value = 10 * value + (column - ord("0"))
        return value

    year, month, day, hour = field(0, 4), field(5), field(8), field(11)
    months = np.maximum(12 * year + month - 1, 0)
    days = _month_starts()[months] + day - 1
    time = 3600 * hour + 60 * field(14) + field(17)
    valid = (year >= 1000) & (month >= 1) & (month <= 12) & (day >= 1) & (time < DAY)
    valid &= days < _month_starts()[months + 1]
    seconds[rows[alike]] = np.where(valid, days * DAY + time, np.nan)
    return seconds, model.endswith((b"Z\n", b"+00:00\n", b"+0000\n"))


@cache
def _month_starts() -> Array:
    """The first day, counted from 1970, of every month that six digits can name."""
    months = np.arange("0000-01", "10009-01", dtype="datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64)


def _as_index(seconds: Array, utc: bool, name: str) -> pd.DatetimeIndex:
    dated = ~np.isnan(seconds)
    known = seconds[dated].astype(np.int64)
    days, time = np.divmod(known, DAY)
    if not time.any() or _count_distinct(known) < 2 * _count_distinct(days):
        if utc and time.any():
            warn_if_day_early(pd.DatetimeIndex(known.astype("datetime64[s]"), tz="UTC"), name)
        known = days * DAY
    values = np.full(len(seconds), "NaT", dtype="datetime64[s]")
    values[dated] = known
    # pandas' own unit, where it reaches: nanoseconds end in 2262.
    usual = pd.to_datetime(["2000-01-01"]).unit
    return pd.DatetimeIndex(values).as_unit(usual if (abs(known) < 9e9).all() else "us")


def _count_distinct(values: Array) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(values, kind="stable"))))


def _is_day_first(stamps: dict[str, Stamp], dayfirst: bool | None, name: str) -> bool:
    day_led = next((label for label, stamp in stamps.items() if stamp.day > 12), None)
    month_led = next((label for label, stamp in stamps.items() if stamp.month > 12), None)
    if day_led and month_led:
        raise InputError(
            f"{name} has the day first in {day_led!r} and the month first in {month_led!r}. "
            "Write all its dates one way."
        )
    if dayfirst is not None:
        if against := month_led if dayfirst else day_led:
            raise InputError(f"{name}: the date {against!r} does not fit dayfirst={dayfirst}.")
        return dayfirst
    if not month_led:
        _refuse_year_first(stamps, name)
    doubtful = next((label for label, stamp in stamps.items() if stamp.day != stamp.month), None)
    if day_led or month_led or not doubtful:
        return not month_led
    problem = f"{name}: day and month cannot be told apart in dates such as {doubtful!r}."
    if not re.match(r"\s*\d+\.", doubtful):
        raise InputError(f"{problem} Pass dayfirst=True or dayfirst=False.")
    warn(f"{problem} The day was taken to be first, as is usual with dots. Pass dayfirst=.")
    return True


def _refuse_year_first(stamps: dict[str, Stamp], name: str) -> None:
    """Refuse dates such as 20-01-31 if they lie closer together with the year first."""
    if len(stamps) < 2 or any(re.search(r"\d{4}", label[:12]) for label in stamps):
        return
    this_year = datetime.date.today().year
    as_read = [seconds_at(s.year, s.month, s.day) for s in stamps.values()]
    turned = [seconds_at(full_year(s.day), s.month, s.year % 100) for s in stamps.values()]
    if None in turned or max(full_year(s.day) for s in stamps.values()) > this_year:
        return
    if np.ptp(np.array(turned, dtype=float)) < np.ptp(np.array(as_read, dtype=float)):
        raise InputError(
            f"{name}: dates such as {next(iter(stamps))!r} may begin with the year. Write years "
            "with four digits or, if the year comes last, pass dayfirst=True or dayfirst=False."
        )


def _refuse_half_converted(typed: dict[str, Stamp], seconds: Array, name: str) -> None:
    """A spreadsheet in the other convention swaps the dates that it can, and leaves the rest."""
    converted = pd.DatetimeIndex(seconds[~np.isnan(seconds)].astype("datetime64[s]"))
    left = all(max(stamp.day, stamp.month) > 12 for stamp in typed.values())
    if left and (converted.day <= 12).all() and (converted.day != converted.month).any():
        raise InputError(
            f"{name} mixes dates that a spreadsheet has converted with dates such as "
            f"{next(iter(typed))!r} that it could not, so it may have swapped day and month. "
            "Read the original download instead."
        )


def _numbered_periods(
    labels: dict[int, str], stamps: dict[int, Stamp], name: str, header: str
) -> dict[int, Stamp]:
    """The meaning of 2019.1 and of 20191, which the other labels or the header settle."""
    if _WEEKS.search(header) and any(stamp.kind == "bare M" for stamp in stamps.values()):
        raise InputError(
            f"{name}: under {header.strip()!r}, {labels[min(labels)]!r} seems to number a week. "
            "Give each week's last day, such as 2019-01-04."
        )
    dotted = {i: stamp for i, stamp in stamps.items() if stamp.kind == "bare dotted"}
    if dotted and any(stamp.kind == "bare M" for stamp in stamps.values()):
        return {i: Stamp("bare M", s.year, 10) for i, s in dotted.items() if s.month == 1}
    found = {i: _NUMBERED_QUARTER.fullmatch(label.strip()) for i, label in labels.items()}
    parts = {i: match.groups() for i, match in found.items() if match}
    if not parts or len(parts) < len(found) - (len(found) // 2 if dotted else 0):
        return {}
    marks, quarters = ({part[k] for part in parts.values()} for k in (1, 2))
    headed = _QUARTERS.search(header) and (marks, quarters) != ({"0"}, {"3"})
    if headed or (marks == {"."} and quarters != {"1"}):
        return {i: Stamp("Q", int(year), 3 * int(q)) for i, (year, _, q) in parts.items()}
    if "0" in marks:
        return {}
    other = "a month" if dotted else "a spreadsheet's number for a day"
    raise InputError(
        f"{name}: {labels[min(parts)]!r} may be a quarter or {other}. Head the column 'Quarter', "
        "or write dates such as 2019Q1 or 2019-03-31."
    )


def span_of(labels: Sequence[str]) -> str | None:
    """What headings such as "Jan - Mar 2021" and "Jan - Jun 2021" cover, if they overlap."""
    stamps = (stamp for label in labels if (stamp := parse_stamp(label)))
    spans = sorted({(s.since, 12 * s.year + s.month) for s in stamps if s.since})
    if len({first for first, _ in spans}) < len(spans):
        return TO_DATE
    return TRAILING if any(later[0] < earlier[1] for earlier, later in pairwise(spans)) else None
