"""Stamps, zones, the days on which clocks change, and typical years. All files are synthetic."""

from datetime import datetime, time, timedelta

import numpy as np
import pytest

from loadweave import InputError
from loadweave.des.units import DAY, HOUR
from loadweave.scenarios.readers.series import PRICE, TEMPERATURE, to_signal

at = datetime.fromisoformat


def utc_us(text):
    return round(at(text).timestamp() * 1e6)


@pytest.mark.parametrize(
    ("names", "stamp"),
    [
        ("time", "2021-08-13T18:00:00.000Z"),
        ("time", "2021-08-13 13:00:00-05:00"),
        ("time", "2021-08-13 13:00 CDT"),
        ("time", "20210813T130000-0500"),
        ("time", "2021081313"),
        ("time", "2021/8/13 13:00"),
        ("time", "8/13/21 1:00 PM"),
        ("time", "13.08.2021 13.00"),
        ("time", "13-Aug-2021 13:00"),
        ("time", '"Friday, August 13, 2021 1:00 p.m."'),
        ("time", "1628877600"),
        ("time", "1628877600000"),
        ("time", "44421.5416667"),
        ("", "2021-08-13 13:00"),
        ("local time,time_utc", "2021-08-13 13:00,2021-08-13T18:00Z"),
        ("Date,Time", "13/08/2021,13:00:00"),
        ("Date,Time", "44421,13:00"),
        ("Date,Hour", "2021-08-13,13"),
        ("Date,Time,AM/PM", "2021-08-13,1:00,PM"),
        ("Date,Hour,", "2021-08-13,1,p.m."),
        ("time,period", "2021-08-13 13:00,PM"),
        ("Date,Hour Ending", "2021-08-13 00:00:00,14"),
        ("Date,Time,tz", "2021-08-13,11:00,PDT"),
        ("YEAR,MO,DY,HR", "2021,8,13,13"),
        ("Year,DOY,HHMM", "2021,225,1300"),
    ],
)
def test_spellings_of_one_instant(read, names, stamp):
    reading = read(f"{names},price_per_mwh\n{stamp},5\n", timezone="America/Chicago")
    assert reading.series[PRICE].times.tolist() == [utc_us("2021-08-13T18:00Z")]


@pytest.mark.parametrize(
    ("head", "hours"),
    [
        ("time (UTC−6)", -6),
        ("time (UTC–06:00)", -6),
        ("time (UTC - 6)", -6),
        ("time GMT-6hrs", -6),
        ("time (UTC+5.5)", 5.5),
        ("timezone: Etc/GMT+5\ntime", -5),
        ("All times UTC - 1 hour means\ntime", 0),
    ],
)
def test_an_offset_in_the_header(read, head, hours):
    assert read(f"{head},temp_c\n2021-08-13 13:00,5\n").start.utcoffset() == timedelta(hours=hours)


def test_a_range_without_spaces_is_told_from_an_offset(read):
    def begins(*clocks):
        text = "time,load_kw\n" + "".join(f"2021-08-13 {clock},5\n" for clock in clocks)
        times = read(text, timezone="UTC").series["power_kw"].times
        return (times % DAY // HOUR).tolist()

    assert begins("08:00-09:00", "09:00-10:00", "10:00-11:00") == [8, 9, 10]
    assert begins("08:00-09:00", "09:00-09:00", "10:00-09:00") == [17, 18, 19]


def test_a_workbooks_own_dates_and_times(read):
    day = datetime(2021, 8, 13)
    late = day + timedelta(hours=13, milliseconds=-1)
    whole = {"A": [["Time", "temp_c"], [day, 1], [late, 2]]}
    apart = {"A": [["Date", "Time", "temp_c"], [day, time(0), 1], [None, time(13), 2]]}
    for book in (whole, apart):
        assert (read(book).start, read(book).end) == (day, day.replace(hour=13))


def test_day_and_month_in_doubt(read):
    text = "time,temp_c\n01/02/2021 00:00Z,1\n01/02/2021 01:00Z,2\n"
    with pytest.raises(InputError, match=r"line 2: .*either order.*--date-order"):
        read(text)
    assert read(text, date_order="dmy").start.month == 2
    assert read(text, date_order="mdy").start.month == 1
    assert read(text.replace("time", "time (MM/DD/YYYY)")).start.month == 1
    two_days = read(text + "02/02/2021 00:00Z,1\n02/02/2021 01:00Z,2\n")
    assert two_days.start.month == 2 and "either order" in two_days.warnings[0]


def test_without_a_zone_the_clock_is_shown_as_written(read):
    reading = read("time,temp_c\n2021-08-13 13:00,1\n")
    assert (reading.timezone, reading.start) == (None, datetime(2021, 8, 13, 13))
    assert "--timezone" in reading.warnings[0]


def hours(first, *others):
    return [*first, *(hour for part in others for hour in part)]


@pytest.mark.parametrize("spell", ["{}".format, "{:02}:00".format], ids=["1", "01:00"])
@pytest.mark.parametrize(
    ("day", "ends", "flags"),
    [
        ("03/14/2021", hours([1, 2], range(4, 25)), "NY"),
        ("03/14/2021", hours([1], range(3, 25)), "NY"),
        ("03/14/2021", hours(range(1, 24)), "NY"),
        ("11/07/2021", hours([1, 2], range(2, 25)), "NY"),
        ("11/07/2021", hours([1, 2], range(2, 25)), ("false", "True")),
        ("11/07/2021", hours(range(1, 26)), "NN"),
    ],
    ids=["no-3", "no-2", "1-23", "flag", "boolean", "1-25"],
)
def test_ercot_days_of_23_and_25_hours(read, spell, day, ends, flags):
    rows = (f"{day},{spell(end)},HB_X,{n},{flags[end in ends[:n]]}\n" for n, end in enumerate(ends))
    head = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
    series = read(head + "".join(rows)).series[PRICE]
    midnight = utc_us("2021-03-14T00:00-06:00" if day < "1" else "2021-11-07T00:00-05:00")
    assert series.times.tolist() == [midnight + n * HOUR for n in range(len(ends))]
    assert series.values.tolist() == list(range(len(ends)))


AUTUMN = [
    f"2021-10-31 {clock},{n}\n"
    for n, clock in enumerate(("1:30", "2:00", "2:30", "2:00", "2:30", "3:00"))
]


@pytest.mark.parametrize("order", [list, reversed, sorted])
def test_an_unflagged_repeated_hour_goes_by_the_order_of_rows(read, order):
    text = "time,price_per_mwh\n" + "".join(order(AUTUMN))
    series = read(text, timezone="Europe/Berlin").series[PRICE]
    assert series.values.tolist() == list(range(6))
    assert set(np.diff(series.times)) == {HOUR // 2}
    with pytest.raises(InputError, match=r"came before.*clocks went back.*--timezone"):
        read(text)


def test_the_hour_that_clocks_skip_must_be_empty(read):
    text = "MTU (CET/CEST),Price [EUR/MWh]\n" + "".join(
        f"28.03.2021 0{h}:00 - 28.03.2021 0{h + 1}:00,{value}\n"
        for h, value in ((1, -4), (2, ""), (3, 6))
    )
    reading = read(text)
    assert (reading.rows, reading.warnings) == (3, ())
    assert np.diff(reading.series[PRICE].times).tolist() == [HOUR]
    with pytest.raises(InputError, match="line 3: this time does not exist in Europe"):
        read(text.replace(",\n", ",5\n"))


def test_hours_1_to_24_end_their_interval_unless_told(read):
    text = "date,hour,price_per_mwh\n" + "".join(f"2021-08-13,{h},5\n" for h in range(1, 25))
    assert read(text).start.hour == 0
    assert read(text, stamps="start").start.hour == 1


def stitched(midnight):
    """The last day of a leap year's February, and then the first of another year's March."""
    head = "1,X,X,0,50,0,0\nDate (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C)\n"
    rows = [f"02/28/1996,{h}:00,{h / 2}" for h in range(1, 24)] + [f"{midnight},12"]
    return head + "\n".join(rows + [f"03/01/1990,{h}:00,{12 + h / 2}" for h in range(1, 25)])


@pytest.mark.parametrize(
    "midnight", ["02/28/1996,24:00", "02/28/1996,00:00", "02/29/1996,00:00", "03/01/1996,00:00"]
)
def test_hour_24_of_february_invents_no_leap_day(read, midnight):
    reading = read(stitched(midnight))
    assert (reading.start, reading.end) == (at("1996-02-28T00:00Z"), at("1990-03-01T23:00Z"))
    for year, expected in ((2023, [11.5, 12, 12.5, 23.5]), (2024, [11.5, 12, 0.5, 11.5])):
        signal = to_signal(reading, TEMPERATURE, at(f"{year}-02-28T23:00Z"), DAY, [])
        assert signal.at(np.array([0, 1, 2, 24]) * HOUR).tolist() == expected


def test_any_table_may_be_a_typical_year_but_new_year_is_none(read):
    def rows(*days):
        return "time,temp_c\n" + "".join(
            f"{d}T{h:02}:00Z,{h / 2}\n" for d in days for h in range(24)
        )

    typical = read(rows("2009-06-30", "2004-07-01"))
    assert to_signal(typical, TEMPERATURE, at("2030-06-30T23:00Z"), HOUR, []).at(HOUR) == 0
    assert not read(rows("2020-12-31", "2021-01-01")).typical
    assert not read(rows("2020-06-30", "2021-06-30")).typical
    with pytest.raises(InputError, match=r"does not cover the run.*30 June 00:00 to 01 July"):
        to_signal(typical, TEMPERATURE, at("2030-07-01T12:00Z"), DAY, [])


def test_a_column_of_am_and_pm_places_midnight_and_noon(read):
    hours = [datetime(2021, 8, 13, hour) for hour in range(24)]
    twelve = "".join(f"{t:%Y-%m-%d,%I:%M,%p},{t.hour}\n" for t in hours)
    found = read("Date,Time,Half,temperature_c\n" + twelve, timezone="UTC")
    assert (found.start, found.end) == (at("2021-08-13T00:00Z"), at("2021-08-13T23:00Z"))
    with pytest.raises(InputError, match="line 15"):
        read("Date,Time,Half,temperature_c\n" + twelve.replace("PM,13", ",13"), timezone="UTC")
