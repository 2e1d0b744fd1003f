"""Time zones and date offsets as plain data, and back."""

from __future__ import annotations

import datetime
import importlib
import re
import zoneinfo
from contextlib import suppress
from typing import Any

import dateutil.relativedelta
import dateutil.tz
import numpy as np
import pandas as pd

_ZONE_NAME = re.compile(r"[A-Za-z][\w+-]*(/[\w+-]+)*")

#: The library that made a zone, and the zone's name or its fixed offset in seconds.
Zone = tuple[str, str | float]
#: The name of one of pandas' offsets, and its arguments.
Offset = tuple[str, dict[str, Any]]


def describe_zone(zone: datetime.tzinfo) -> Zone | None:
    """None if the zone has neither a name nor a fixed offset, like a computer's local time."""
    library = type(zone).__module__.partition(".")[0]
    file = getattr(zone, "_filename", "").rpartition("zoneinfo/")[2]  # dateutil 2 has no key
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or file
    if _ZONE_NAME.fullmatch(name):
        return library, name
    offset = zone.utcoffset(None)
    return None if offset is None else (library, offset.total_seconds())


def build_zone(library: str, key: str | float) -> datetime.tzinfo:
    """The zone from its own library, since pandas does not take two libraries' zones as equal."""
    if isinstance(key, str) and not _ZONE_NAME.fullmatch(key):  # dateutil would open any path
        raise ValueError(f"{key!r} is not a time zone")
    zone = None
    if library == "dateutil" and isinstance(key, str):
        with suppress(AttributeError):  # pandas 2.2 cannot use the zones of dateutil 3
            zone = pd.DatetimeIndex([0], tz=dateutil.tz.gettz(key)).tz
    elif library == "dateutil":
        zone = dateutil.tz.tzoffset(None, key) if key else dateutil.tz.UTC
    elif library == "pytz":
        with suppress(ImportError):
            pytz = importlib.import_module("pytz")
            zone = pytz.timezone(key) if isinstance(key, str) else pytz.FixedOffset(key // 60)
    if isinstance(key, str):
        return zone or zoneinfo.ZoneInfo(key)
    return zone or datetime.timezone(datetime.timedelta(seconds=key))


def zone_of_format_1(text: str) -> Any:
    """Format 1 holds ``str(zone)``, which pandas reads only for a name or for "UTC+05:30"."""
    if found := re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", text):
        return build_zone("dateutil", found[1])
    if found := re.fullmatch(r"tzutc\(\)|tzoffset\(.*, (-?\d+)\)", text):
        return build_zone("dateutil", int(found[1] or 0))
    if found := re.fullmatch(r"pytz\.FixedOffset\((-?\d+)\)", text):
        return build_zone("pytz", 60 * int(found[1]))
    if text.startswith("dateutil/"):
        raise ValueError(f"{text!r} is not a time zone")
    return text


def describe_offset(offset: pd.DateOffset) -> Offset:
    """A user's own class of offset goes by the one of pandas that it derives from."""
    cls = next(c for c in type(offset).__mro__ if getattr(pd.offsets, c.__name__, None) is c)
    arguments = {"n": offset.n, "normalize": offset.normalize, **offset.kwds}
    if arguments.get("calendar") is not None:
        arguments["calendar"] = offset.calendar.weekmask.astype(int), offset.calendar.holidays
        arguments["holidays"] = np.array(offset.holidays, "datetime64[D]")
    if hasattr(arguments.get("weekday"), "weekday"):  # dateutil's FR(-1)
        arguments["weekday"] = offset.weekday.weekday, offset.weekday.n
    return cls.__name__, arguments


def build_offset(name: str, arguments: dict[str, Any]) -> pd.DateOffset:
    """The inverse of ``describe_offset``."""
    cls = getattr(pd.offsets, name)
    if not issubclass(cls, pd.offsets.BaseOffset):
        raise ValueError(f"{name!r} is not a date offset")
    if arguments.get("calendar") is not None:
        arguments["calendar"] = np.busdaycalendar(*arguments["calendar"])
        arguments["holidays"] = tuple(arguments["holidays"])
    if isinstance(arguments.get("weekday"), tuple):
        arguments["weekday"] = dateutil.relativedelta.weekday(*arguments["weekday"])
    return cls(**arguments)
