"""Whatever results hold comes back the same."""

import contextlib
import datetime
import decimal
import json
import zoneinfo

import dateutil.relativedelta
import dateutil.tz
import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

from rrr_sm import DataWarning, InputError
from rrr_sm.io.saving import calendars
from rrr_sm.io.saving.encoding import decode, encode

DAYS = pd.date_range("2021-03-25", periods=8, name="day")
ZONES = [
    "UTC",
    "Europe/London",
    "+05:30",
    zoneinfo.ZoneInfo("America/Port-au-Prince"),
    datetime.timezone(datetime.timedelta(hours=-3), "BRT"),
    dateutil.tz.tzoffset("IST", 19800),
    dateutil.tz.tzutc(),
]
with contextlib.suppress(AttributeError):  # pandas 2.2 cannot use the zones of dateutil 3
    ZONES.append(DAYS.tz_localize(dateutil.tz.gettz("Europe/London")).tz)
OFFSETS = [
    "B",
    "2W-TUE",
    "36h",
    "BQS-FEB",
    "SMS",
    "WOM-3FRI",
    pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu", holidays=["2021-04-14"]),
    pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar()),
    pd.offsets.CustomBusinessDay(calendar=np.busdaycalendar("1111110", ["2021-04-14"])),
    pd.offsets.CustomBusinessMonthEnd(holidays=["2021-03-31"]),
    pd.offsets.BusinessHour(start="09:30", end="16:30"),
    pd.offsets.FY5253Quarter(weekday=5, startingMonth=1, variation="last"),
    pd.DateOffset(months=3),
    pd.DateOffset(months=1, day=31, weekday=dateutil.relativedelta.FR(-1)),
]


def again(value):
    blobs = []
    text = json.dumps(encode(value, blobs))
    return decode(json.loads(text), dict(enumerate(blobs)), 10**6)


@pytest.mark.parametrize(
    "index",
    [
        *(DAYS.tz_localize(zone) for zone in ZONES),
        *(pd.date_range("2021-03-25 09:30", periods=8, freq=offset) for offset in OFFSETS),
        DAYS.as_unit("s"),
        pd.to_timedelta([1, 2, 5], "D"),
        pd.period_range("2001", periods=3, freq="2Q-JAN"),
        pd.period_range("1500", periods=3, freq="Y-JUN"),
        pd.Index([1, 2], dtype="UInt8"),
        pd.Index([(1, "a"), (2, "b")], tupleize_cols=False),
        pd.MultiIndex.from_product([["a", "b"], DAYS]),
        pd.CategoricalIndex(["b", "a"], ordered=True),
        pd.interval_range(0, 3),
    ],
    ids=lambda index: f"{index.dtype} {getattr(index, 'freqstr', '')}",
)
def test_an_index(index):
    copy = again(index)
    pd.testing.assert_index_equal(copy, index, exact=True)
    if isinstance(index, pd.DatetimeIndex):
        assert copy.freq == index.freq


def test_a_table_of_many_types():
    table = pd.DataFrame(
        {
            "whole": pd.array([1, None], "Int32"),
            "real": pd.array([None, 0.5], "Float64"),
            "flag": pd.array([True, None], "boolean"),
            "single": np.float32([0.1, 0.2]),
            "band": pd.cut([1, 5], [0, 2, 9]),
            "zoned": DAYS[:2].tz_localize("Asia/Tokyo"),
            "month": DAYS[:2].to_period("M"),
            "mixed": [datetime.date(2020, 1, 2), decimal.Decimal("1.10")],
            7: ["a", None],
        }
    )
    table.attrs = {"kind": "log", "horizon": None}
    pd.testing.assert_frame_equal(again(table), table)
    assert again(table).attrs == again(table["band"]).attrs == table.attrs


@pytest.mark.parametrize(
    "value",
    [
        pd.Timestamp("2020-06-01 12:00", tz="Europe/Paris"),
        pd.Period("2020Q1", "Q-JAN"),
        pd.Timedelta(days=3),
        np.datetime64("2020-01-01T00:00:00.000000001"),
        pd.NaT,
        pd.NA,
        {(1, 2): [None, np.inf]},
    ],
    ids=str,
)
def test_a_scalar(value):
    assert repr(again(value)) == repr(value)


def test_a_zone_without_a_name_keeps_its_local_times():
    class Local(dateutil.tz.tzlocal):
        def utcoffset(self, when):
            return None if when is None else datetime.timedelta(hours=2)

    with pytest.warns(DataWarning, match="keeps the local times"):
        assert again(DAYS.tz_localize(Local())).equals(DAYS)


def test_what_is_not_data_is_refused_by_name():
    with pytest.raises(InputError, match="A set such as"):
        again(pd.Index([{1}]))


@pytest.mark.parametrize("zone", ZONES[5:], ids=str)
def test_the_zones_that_format_1_wrote_as_text(zone):
    found = calendars.zone_of_format_1(str(zone))
    assert DAYS.tz_localize(found).equals(DAYS.tz_localize(zone))


@pytest.mark.parametrize("name", ["/etc/localtime", "../zone", "Europe/../../zone"])
def test_a_zone_cannot_name_a_file(name):
    with pytest.raises(ValueError, match="not a time zone"):
        calendars.build_zone("dateutil", name)
    with pytest.raises(ValueError, match="not a time zone"):
        calendars.zone_of_format_1(f"dateutil/{name}")
