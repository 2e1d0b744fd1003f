"""One date or period, as people and spreadsheets spell them."""

from __future__ import annotations

import calendar
import datetime
import re
from typing import NamedTuple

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
        "bare M": [r"(?P<y>(?:1[89]|2[01])\d\d)\.?(?P<m>\d\d)(?:e0)?", r"(?P<m>\d\d)\.Y"],
        # A quarter, or an October that has lost its zero.
        "bare dotted": [r"(?P<y>(?:1[89]|20)\d\d)\.(?P<m>[1-4])(?:e0)?"],
        "bare Y": [r"(?P<y>(?:1[89]|2[01])\d\d)(?:\.0)?"],
    }.items()
    for spelling in spellings
]
_FISCAL_YEAR = re.compile(r"(?:fy ?)?([12]\d{3})[-/](?:[12]\d)?(\d\d)")
_REMARK = re.compile(
    r"(?:[ (\[,*]|(?:as )?restated|(?:un)?audited|actual|[$€£](?: ?'?000s?|[mk]|bn)?|[tk]?eur|usd"
    r"|gbp|[)\]])+$"
)
_LENGTHS = {"three": 3, "six": 6, "nine": 9, "twelve": 12}
_ENDING = re.compile(
    r"(?:as (?:at|of|on)|at|fye|y/?e|(?:for the )?(?:(?:fiscal |financial )?(?:year|quarter|period)"
    r"|(?P<months>\w+) months|\d\d weeks) (?:end(?:ed|ing)?|to)(?: on)?):? (?P<end>.+)"
)
_TO = re.compile(
    r" (?:-|to|through|bis) |(?<=[a-z.])-(?=[a-z]|\d\d?\.)|(?<=\d{4})-(?=[a-z])|(?<=-\d\d)/"
)
_SERIAL = re.compile(r"([1-7]\d{4}(?:[.,]\d+)?)(?:e0)?")
_UNIX = re.compile(r"(\d{9}|[12]\d{9})(?:000)?")
_SURELY_AN_AMOUNT = re.compile(r"-[\d.,]+|(?!\d\d\.[12]\d{3}$)\d{1,3}([.,]\d+)?")
_EPOCH = datetime.datetime(1970, 1, 1)
DAY = 86_400


class Stamp(NamedTuple):
    """A label's meaning. Of the kind "either", ``day`` and ``month`` may be the other way round."""

    kind: str
    year: int
    month: int = 1
    day: int = 1
    second: int = 0
    utc: bool = False
    #: Whether words such as "Year ended" came with the date, and the first month that they name.
    worded: bool = False
    since: int | None = None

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
        second = min(3600 * hour + 60 * int(time[2]) + int(time[3] or 0), DAY - 1)
        utc = not time[6].strip("+-0:") if time[6] else time[5] in ("z", "utc", "gmt")
        text = text[: time.start()]
    text = _WEEKDAY.sub("", text)
    for kind, spelling in _SPELLINGS:
        match = spelling.fullmatch(text)
        if match and (stamp := _stamp(kind, match.groupdict())):
            return stamp._replace(second=second, utc=utc)
    if year := fiscal_year(text):
        return Stamp("Y", year)
    if match := _SERIAL.fullmatch(text):
        days = float(match[1].replace(",", ".")) - 25_569  # Excel's number for 1 January 1970
        return _counted("bare serial D", round(days * DAY))
    if match := _UNIX.fullmatch(text):
        return _counted("bare Unix D", int(match[1]))._replace(utc=True)
    return _heading(" ".join(text.split())) if re.search(r"\d\d\D|\D \d\d", text) else None


def _heading(text: str) -> Stamp | None:
    """The last day of what heads a statement: "Jan - Dec 2021", "Year ended 31 March 2021"."""
    if (remark := _REMARK.search(text)) and (stamp := parse_stamp(text[: remark.start()])):
        return stamp if not stamp.is_bare or stamp.kind == "bare Y" else None
    ending, ends = _ENDING.fullmatch(text), _TO.split(text)
    end = parse_stamp(ending["end"] if ending else ends[1]) if ending or len(ends) == 2 else None
    if end is None or end.kind not in ("D", "M", "either"):
        return None
    if end.kind == "M":
        end = end._replace(kind="D", day=calendar.monthrange(end.year, end.month)[1])
    last = 12 * end.year + end.month
    if ending:
        months = ending["months"] or ""
        length = int(months) if months.isdecimal() else _LENGTHS.get(months)
        return end._replace(worded=True, since=length and last + 1 - length)
    start = parse_stamp(f"{ends[0]} {end.year}") or parse_stamp(ends[0])
    if start is None or start.is_bare:
        return None
    since = None if end.kind == "either" else last - (end.month - start.month) % 12
    return end._replace(worded=True, since=since)


def _counted(kind: str, seconds: int) -> Stamp:
    moment = _EPOCH + datetime.timedelta(seconds=seconds)
    return Stamp(kind, moment.year, moment.month, moment.day, seconds % DAY)


def fiscal_year(text: str) -> int | None:
    """The year in which a span such as 2019/20 ends."""
    match = _FISCAL_YEAR.fullmatch(text)
    year = int(match[1]) + 1 if match else 0
    return year if match and year % 100 == int(match[2]) and 1700 <= year <= 2200 else None


def full_year(year: int) -> int:
    """Two digits stand for the latest such year that is at most ten years ahead."""
    latest = datetime.date.today().year + 10
    return year if year > 99 else latest - (latest - year) % 100


def _stamp(kind: str, parts: dict[str, str]) -> Stamp | None:
    year, day = full_year(int(parts["y"])), int(parts.get("d", 1))
    if "name" in parts:
        month = _MONTHS.get(fold(parts["name"]), 0)
    else:
        month = 3 * int(parts["q"]) if "q" in parts else int(parts.get("m", 1))
    if "d" not in parts and not 1700 <= year <= 2200:
        return None  # pandas 2 cannot give the days of such a period
    valid = seconds_at(year, month, day) is not None
    if valid or (kind == "either" and seconds_at(year, day, month) is not None):
        return Stamp(kind, year, month, day)
    return None


def seconds_at(year: int, month: int, day: int) -> int | None:
    """Seconds from 1970 to a day, if there is such a day."""
    try:
        return (datetime.datetime(year, month, day) - _EPOCH).days * DAY
    except ValueError:
        return None
