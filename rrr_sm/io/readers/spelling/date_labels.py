"""Dates and periods as people and spreadsheets spell them."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array
from rrr_sm.io.readers.spelling.text import fold, tidy

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro styczen stycznia январь января",
    "february februar fevrier febrero febbraio februari fevereiro luty lutego февраль февраля",
    "march marz maerz mrz mars marzo maart mrt marco marts marzec marca марта",
    "april avril abril aprile kwiecien kwietnia апрель апреля",
    "may mai mayo maggio mei maio maja май мая",
    "june juni juin junio giugno junho czerwiec czerwca июнь июня",
    "july juli juillet julio luglio julho lipiec lipca июль июля",
    "august aout agosto augustus augusti sierpien sierpnia августа",
    "september septembre septiembre settembre setembro wrzesien wrzesnia сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernika октябрь октября",
    "november novembre noviembre novembro listopada ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro desember grudzien grudnia декабрь "
    "декабря",
)
_MONTHS = {
    fold(name)[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_TIME = re.compile(
    r"(?:,? +|t)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?([a-z]{1,4})? ?([-+][\d:]{2,5})?$"
)
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b[., ]*")
_PIECES = {
    "Y": r"(?P<y>[12]\d{3})",
    "Z": r"(?P<y>[12]\d{3}|\d\d)",
    "M": r"(?P<m>\d\d?)",
    "D": r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?",
    "N": r"(?P<name>[^\W\d_]{3,12})",
    "Q": r"(?P<q>[1-4])",
    "_": r"(?: de |[-/.,' ]{0,3})",
    "~": r"(?: de |[-/.,' ]{1,3})",
}
_SPELLINGS = [
    (kind, re.compile("".join(_PIECES.get(letter, letter) for letter in spelling)))
    for kind, spellings in {
        "D": ["Y[-/. 年년] ?M[-/. 月월] ?D[.日일]?", "D_N_Z", "N_D~Z", "Y_N_D"],
        "either": [r"D(?P<mark>[-/.]) ?M(?P=mark) ?Z"],
        "Q": ["(?:fy ?)?Z_[qtk]Q", "[qtk]Q_(?:fy ?)?Z", r"Q\.? ?(?:[qt]|quartal)_(?:fy ?)?Z"],
        "M": ["Y(?:[-/年]|[- ]?m)M月?", "M[-/]Y", "N_Z", "Y_N"],
        "Y": ["(?:fye?|cy|gj|fiscal(?: year)?|year)_Z", "Y ?(?:a|fy|年)"],
        "bare D": [r"(?P<y>(?:1[89]|2[01])\d\d)(?P<m>\d\d)(?P<d>\d\d)"],
        "bare M": [r"(?P<y>(?:1[89]|2[01])\d\d)\.?(?P<m>\d\d)", r"(?P<m>\d\d)\.Y"],
        "bare Y": [r"(?P<y>(?:1[89]|2[01])\d\d)(?:\.0)?"],
    }.items()
    for spelling in spellings
]
_FISCAL_YEAR = re.compile(r"(?:fy ?)?([12]\d{3})[-/](?:[12]\d)?(\d\d)")
_SERIAL = re.compile(r"([1-7]\d{4}(?:[.,]\d+)?)(?:e0)?")
_UNIX = re.compile(r"(\d{9}|[12]\d{9})(?:000)?")
_ISO_SHAPE = re.compile(rb"0000-00-00([ T]00:00(:00)?)?(\.0+)?(Z|[-+]00:?00)?\n")
_SURELY_AN_AMOUNT = re.compile(r"-[\d.,]+|(?!\d\d\.[12]\d{3}$)\d{1,3}([.,]\d+)?")
_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_EPOCH = datetime.datetime(1970, 1, 1)
_DAY = 86_400


class Stamp(NamedTuple):
    """A label's meaning. Of the kind "either", ``day`` and ``month`` may be the other way round."""

    kind: str
    year: int
    month: int = 1
    day: int = 1
    second: int = 0
    utc: bool = False

    @property
    def is_bare(self) -> bool:
        """Whether the label could as well be an amount."""
        return self.kind.startswith("bare")


def parse_stamp(cell: str) -> Stamp | None:
    """Read one label, or give None if it is no date."""
    if _SURELY_AN_AMOUNT.fullmatch(cell):  # most cells of a file, so worth a short cut
        return None
    text = tidy(cell)
    if not 4 <= len(text) <= 60:
        return None
    second, utc = 0, False
    if time := _TIME.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        second = min(3600 * hour + 60 * int(time[2]) + int(time[3] or 0), _DAY - 1)
        utc = not time[6].strip("+-0:") if time[6] else time[5] in ("z", "utc", "gmt")
        text = text[: time.start()]
    text = _WEEKDAY.sub("", text)
    for kind, spelling in _SPELLINGS:
        match = spelling.fullmatch(text)
        if match and (stamp := _stamp(kind, match.groupdict())):
            return stamp._replace(second=second, utc=utc)
    if year := _fiscal_year(text):
        return Stamp("Y", year)
    if match := _SERIAL.fullmatch(text):
        days = float(match[1].replace(",", ".")) - 25_569  # Excel's number for 1 January 1970
        return _counted("bare serial D", round(days * _DAY))
    match = _UNIX.fullmatch(text)
    return _counted("bare Unix D", int(match[1]))._replace(utc=True) if match else None


def _counted(kind: str, seconds: int) -> Stamp:
    moment = _EPOCH + datetime.timedelta(seconds=seconds)
    return Stamp(kind, moment.year, moment.month, moment.day, seconds % _DAY)


def _fiscal_year(text: str) -> int | None:
    """The year in which a span such as 2019/20 ends."""
    match = _FISCAL_YEAR.fullmatch(text)
    year = int(match[1]) + 1 if match else 0
    return year if match and year % 100 == int(match[2]) and 1700 <= year <= 2200 else None


def _full_year(year: int) -> int:
    """Two digits stand for the latest such year that is at most ten years ahead."""
    latest = datetime.date.today().year + 10
    return year if year > 99 else latest - (latest - year) % 100


def _stamp(kind: str, parts: dict[str, str]) -> Stamp | None:
    year, day = _full_year(int(parts["y"])), int(parts.get("d", 1))
    if "name" in parts:
        month = _MONTHS.get(fold(parts["name"]), 0)
    else:
        month = 3 * int(parts["q"]) if "q" in parts else int(parts.get("m", 1))
    if "d" not in parts and not 1700 <= year <= 2200:
        return None  # pandas 2 cannot give the days of such a period
    valid = _seconds(year, month, day) is not None
    if valid or (kind == "either" and _seconds(year, day, month) is not None):
        return Stamp(kind, year, month, day)
    return None


def _seconds(year: int, month: int, day: int) -> int | None:
    try:
        return (datetime.datetime(year, month, day) - _EPOCH).days * _DAY
    except ValueError:
        return None


def parse_dates(labels: Sequence[str], dayfirst: bool | None, name: str) -> pd.Index:
    """Labels as dates or periods, with NaT for those that are neither.

    Times and offsets are dropped, which leaves the day on the exchange's own calendar, unless
    the rows come several times a day.
    """
    # In blocks, whose working arrays stay in the processor's cache.
    blocks = [_parse_iso(labels[i : i + 2**15]) for i in range(0, len(labels), 2**15)]
    seconds, utc = np.concatenate([block[0] for block in blocks]), blocks[0][1]
    rest, parse = np.flatnonzero(np.isnan(seconds)).tolist(), cache(parse_stamp)
    stamps = {i: stamp for i in rest if (stamp := parse(labels[i]))}
    if len(stamps) > 1 and all(_fiscal_year(tidy(labels[i])) for i in stamps):
        # Alone, 2011/12 would be a month.
        stamps = {i: Stamp("Y", _fiscal_year(tidy(labels[i])) or 0) for i in stamps}

    def family(stamp: Stamp) -> str:
        return "D" if stamp.kind == "either" else stamp.kind.replace("bare Y", "Y")

    # A label of another kind than most, such as a year's total among quarters, is not a date.
    kinds = Counter({"D": len(labels) - len(rest)})
    kinds.update(map(family, stamps.values()))
    kind = kinds.most_common(1)[0][0]
    stamps = {i: stamp for i, stamp in stamps.items() if family(stamp) == kind}
    if kind != "D":
        seconds[:] = np.nan
    if "serial" in kind:
        _refuse_numbered_quarters([labels[i] for i in stamps], name)
    either = {labels[i]: stamp for i, stamp in stamps.items() if stamp.kind == "either"}
    swap = bool(either) and not _is_day_first(either, dayfirst, name)
    for i, stamp in stamps.items():
        month, day = stamp.month, stamp.day
        if swap and stamp.kind == "either":
            month, day = day, month
        seconds[i] = (_seconds(stamp.year, month, day) or 0) + stamp.second
        utc = utc or stamp.utc
    if either:
        typed = [i for i, stamp in stamps.items() if stamp.kind == "either"]
        _refuse_half_converted(either, np.delete(seconds, typed), name)
    index = _as_index(seconds, utc, name)
    return index if kind.endswith("D") else index.to_period(kind[-1])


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
    valid = (year >= 1000) & (month >= 1) & (month <= 12) & (day >= 1) & (time < _DAY)
    valid &= days < _month_starts()[months + 1]
    seconds[rows[alike]] = np.where(valid, days * _DAY + time, np.nan)
    return seconds, model.endswith((b"Z\n", b"+00:00\n", b"+0000\n"))


@cache
def _month_starts() -> Array:
    """The first day, counted from 1970, of every month that six digits can name."""
    months = np.arange("0000-01", "10009-01", dtype="datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64)


def _as_index(seconds: Array, utc: bool, name: str) -> pd.DatetimeIndex:
    dated = ~np.isnan(seconds)
    known = seconds[dated].astype(np.int64)
    days, time = np.divmod(known, _DAY)
    if not time.any() or _count_distinct(known) < 2 * _count_distinct(days):
        known = days * _DAY
        if utc and time.any() and _is_day_early(days, time):
            warn(
                f"The times in {name} are in UTC, and seem to fall on the day before the "
                "exchange's own. Export the dates in the exchange's time zone."
            )
    values = np.full(len(seconds), "NaT", dtype="datetime64[s]")
    values[dated] = known
    # pandas' own unit, where it reaches: nanoseconds end in 2262.
    usual = pd.to_datetime(["2000-01-01"]).unit
    return pd.DatetimeIndex(values).as_unit(usual if (abs(known) < 9e9).all() else "us")


def _is_day_early(days: Array, time: Array) -> bool:
    """Whether the week runs from Sunday to Thursday, or the times are Europe's midnight."""
    weekdays = np.bincount((days + 3) % 7, minlength=7)
    return bool((weekdays[6] > 1 and not weekdays[4:6].any()) or (time >= 22 * 3600).all())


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
    as_read = [_seconds(s.year, s.month, s.day) for s in stamps.values()]
    turned = [_seconds(_full_year(s.day), s.month, s.year % 100) for s in stamps.values()]
    if None in turned or max(_full_year(s.day) for s in stamps.values()) > this_year:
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


def _refuse_numbered_quarters(labels: list[str], name: str) -> None:
    if all(re.fullmatch(r"(19|20)\d\d[1-4]", label.strip()) for label in labels):
        raise InputError(
            f"{name}: {labels[0]!r} may be a quarter or a spreadsheet's number for a day. Write "
            "quarters as 2019Q1, or days as 2019-03-31."
        )
