"""Synthetic files that leave something open: the message names an option, and that settles it."""

import json
import re
from datetime import datetime

import numpy as np
import pytest

from loadweave import InputError
from loadweave.des.units import HOUR, MINUTE
from loadweave.scenarios.readers.series import POWER, PRICE, SUN, TEMPERATURE


def day(head, row, hours=range(24)):
    """`row` is formatted with a stamp and its hour."""
    return "\n".join([head, *(row.format(f"2021-08-13T{h:02}:00Z", h) for h in hours), ""])


def first(reading):
    return next(iter(reading.series.values())).values[0]


def block(title, value, head="time,temp_c"):
    return day(f"{title}\n{head}", f"{{0}},{value}")


NODES = day("time,node,part,lmp $/MWh", "{0},A,x,1\n{0},A,y,2\n{0},B,x,3\n{0},B,y,4")
PARTS = day("time,LMP_TYPE,XML_DATA_ITEM,MW", "{0},LMP,LMP_PRC,40\n{0},MCC,LMP_CONG_PRC,3")
SENSORS = day("entity_id,state,last_changed", "hall_temp_c,21,{0}\nyard_temp_c,9,{0}")
SITES = [
    {"latitude": north, "hourly": {"time": day("", "{0}").split(), "temp_c": [north / 10] * 24}}
    for north in (50, 60)
]


@pytest.mark.parametrize(
    ("text", "options", "cause", "remedy", "value"),
    [
        (
            day("STN,time,temp_c", "260,{0},1\n380,{0},2"),
            {},
            "260, 380.*--point",
            {"point": "380"},
            2,
        ),
        (
            day("time,Ort,temp_c", "{0},Ulm,1\n{0},Hof,2"),
            {},
            "Hof, Ulm.*--point",
            {"point": "hof"},
            2,
        ),
        (NODES, {}, "A, B.*--point", {"point": "B,y"}, 4),
        (NODES, {"point": "B"}, 'x, y.*--point.*"B,x"', {"point": "B,x"}, 3),
        (
            day("time,site,temp_c", '{0},"Elm, N",1\n{0},Ash,2'),
            {},
            "--point",
            {"point": "Elm, N"},
            1,
        ),
        (block("Roof", 1) + block("Yard", 2), {}, "Roof, Yard.*--point", {"point": "Yard"}, 2),
        (block("", 1) + block("", 2), {}, "block 1, block 2.*--point", {"point": "block 2"}, 2),
        (SENSORS, {}, "hall_temp_c, yard_temp_c.*--point", {"point": "yard_temp_c"}, 9),
        (json.dumps(SITES), {}, "50, 60.*--point", {"point": "60"}, 6),
        (PARTS, {"point": "MLC"}, "no point 'MLC'.*LMP, MCC", {"point": "MCC"}, 3),
        (
            PARTS,
            {"wanted": POWER},
            "no power: by LMP_TYPE.*--point",
            {"point": "MCC", "column": "MW"},
            3000,
        ),
        (day("time,T", "{0},125"), {}, "no unit.*--unit.*0.1 °C", {"unit": "0.1 °C"}, 12.5),
        (
            day("time,Temp CHP1 (°C)", "{0},31"),
            {"wanted": TEMPERATURE},
            "Temp CHP1.*--column",
            {"column": "Temp CHP1"},
            31,
        ),
        (
            "2021;08;13;1;40.5;50.5;\n2021;08;13;2;41.5;51.5;\n",
            {},
            "column 5, column 6.*--column.*--unit",
            {"column": "6", "unit": "EUR/MWh"},
            50.5,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "--" in value else "",
)
def test_a_refusal_names_the_option_that_settles_it(read, text, options, cause, remedy, value):
    with pytest.raises(InputError, match=cause):
        read(text, **options)
    assert first(read(text, **options | remedy)) == pytest.approx(value)


def test_rows_that_nothing_tells_apart_are_not_blamed_on_a_point(read):
    with pytest.raises(InputError, match=r"line 3: .*No column tells these rows apart") as caught:
        read(day("time,temp_c", "{0},1\n{0},2"))
    assert "--point" not in str(caught.value)
    assert first(read(day("time,point,temp_c", "{0},a,1\n{0},b,2"), point="b")) == 2


def test_a_part_of_a_day_in_unnamed_hours_says_how_to_name_them(read):
    text = "date,n,temp_c\n" + "".join(f"2021-08-13,{h},{h}\n" for h in range(6, 18))
    with pytest.raises(InputError, match="title their column hour"):
        read(text)
    assert read(text.replace(",n,", ",hour,")).end.hour == 17


@pytest.mark.parametrize(
    ("text", "warning", "before", "remedy", "after"),
    [
        (day("time,Temp Hall F", "{0},41"), "read as °C.*--unit", 41, {"unit": "F"}, 5),
        (day("time,temp_f_wing_c", "{0},41"), "read as °C.*--unit", 41, {"unit": "F"}, 5),
        (day("time,temp_elm_f", "{0},41"), "taken to mean °F.*--unit", 5, {"unit": "C"}, 41),
        (
            day("Sun in Wh/m2\nOr sun in kJ/m2\ntime,ghi", "{0},360"),
            "read as W/m².*--unit",
            360,
            {"unit": "kJ/m2"},
            100,
        ),
        (
            day("time,temp_c,SlrW_Avg", "{0},9,500"),
            "SlrW_Avg may hold it.*--column.*--unit",
            9,
            {"column": {SUN: "SlrW_Avg"}, "wanted": SUN},
            500,
        ),
        (
            block("", 1) + block("", 50, "time,temp_f"),
            "not read: the block at line 28, with temp_f.*--column",
            1,
            {"column": "temp_f"},
            10,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "--" in value else "",
)
def test_a_warning_names_the_option_that_settles_it(read, text, warning, before, remedy, after):
    doubtful, settled = read(text), read(text, **remedy)
    assert re.search(warning, doubtful.warnings[0])
    assert [first(doubtful), first(settled)] == pytest.approx([before, after])
    assert not [text for text in settled.warnings if "peaks" not in text]


@pytest.mark.parametrize(
    ("head", "cell", "value"),
    [
        ("time,Temp Hall F", 77, 25),
        ("time,temp_f_avg", 41, 5),
        ("time,station_f_temp_c", 9, 9),
        ("time,temp_c_station_f", 9, 9),
        ("time,c_wing_temp_f", 41, 5),
        ("Unit: °C\ntime,F wing temp", 9, 9),
        ("time,Power House W", 500, 0.5),
        ("DNI in kWh/m2\ntime,ghi", 5, 5),
        ("time,Temp Site K [deg C]", 9, 9),
        ("time,Sensor (F) °C", 9, 9),
        ("Temp Elm F: air temperature in °C\ntime,Temp Elm F", 9, 9),
        ("time,Temp (0.1 °C)", -99, -9.9),
        ("time,Temp (°C x 10)", 125, 12.5),
        ("T = temperature, in tenths of a degree Celsius\ntime,T", 125, 12.5),
        ("T = temperature (°C), accuracy (0.1 °C)\ntime,T", 12, 12),
        ("T = temperature at 0.1 m (°C)\ntime,T", 12, 12),
        ("Peak demand (kW): 5\nUnit: Wh\ntime,usage", 500, 0.5),
        ("Volumes in MWh, prices in EUR/kWh\ntime,price", 0.25, 250),
    ],
)
def test_a_unit_is_taken_from_where_it_is_stated(read, head, cell, value):
    reading = read(day(head, f"{{0}},{cell}"))
    assert (first(reading), reading.warnings) == (pytest.approx(value), ())


def test_naming_the_unit_keeps_the_legends_tenths(read):
    assert first(read(day("T: in 0.1 °C\ntime,T", "{0},125"), unit="C")) == 12.5


@pytest.mark.parametrize(
    ("minutes", "stamps", "is_doubt"),
    [
        (range(15, 1441, 15), "end", False),
        (range(15, 721, 15), "end", True),
        (range(15, 700, 15), "instant", True),
        (range(60, 721, 60), "instant", True),
        (range(15, 1440, 15), "instant", False),
        (range(0, 1441, 15), "instant", False),
    ],
)
def test_a_day_that_begins_one_step_after_midnight(read, minutes, stamps, is_doubt):
    times = np.datetime64("2021-08-13T00:00") + np.array(minutes)
    text = "time,load_kw\n" + "".join(f"{time},5\n" for time in times)
    reading = read(text, timezone="UTC")
    assert reading.stamps == stamps
    assert ["--stamps" in text for text in reading.warnings] == [True] * is_doubt
    for label, begins in (("end", (minutes[0] - minutes.step) % 1440), ("start", minutes[0])):
        told = read(text, timezone="UTC", stamps=label)
        assert (told.series[POWER].times[0] // MINUTE % 1440, told.warnings) == (begins, ())


@pytest.mark.parametrize(
    ("head", "hours"),
    [
        ("Date/Time (LST)", -6),
        ("LOCAL_STANDARD_TIME", -6),
        ("All times are in local standard time\ntime", -6),
        ("Time zone: local, no DST\ntime", -6),
        ("time (local)", -5),
        ("Land surface temperature (LST) is left out\ntime", -5),
    ],
)
def test_standard_time_ignores_a_named_zones_summer(read, head, hours):
    reading = read(f"{head},temp_c\n2021-08-13 13:00,5\n", timezone="America/Chicago")
    assert reading.start.utcoffset().total_seconds() == 3600 * hours


@pytest.mark.parametrize(
    ("date", "periods", "midnight"),
    [
        ("2021;03;28", 23, "2021-03-27T23:00Z"),
        ("2021;10;31", 25, "2021-10-30T22:00Z"),
        ("2021;03;28", 92, "2021-03-27T23:00Z"),
        ("2021;10;31", 100, "2021-10-30T22:00Z"),
    ],
)
def test_counted_periods_on_the_days_when_clocks_change(read, date, periods, midnight):
    text = "MARGINALPDBC;\n" + "".join(f"{date};{n};{n};{n};\n" for n in range(1, periods + 1))
    series = read(text).series[PRICE]
    zero, step = datetime.fromisoformat(midnight).timestamp() * 1e6, HOUR // round(periods / 24)
    assert series.times.tolist() == [zero + n * step for n in range(periods)]
    assert series.values.tolist() == list(range(1, periods + 1))


def test_a_version_replaces_only_its_own_points_rows(read):
    text = day("time,where,version,price_per_mwh", "{0},A,1,10\n{0},B,2,20\n{0},A,3,30")
    assert [first(read(text, point=point)) for point in "AB"] == [30, 20]
    assert "24 superseded rows" in read(text, point="A").notes[0]


def test_numbered_homes_are_no_hours_and_a_remark_is_no_header(read):
    homes = day("time," + ",".join(map(str, range(1, 25))), "{0}" + ",{1}" * 23 + ",7")
    assert first(read(homes, column="24", unit="kW")) == 7
    remark = "Note: time and temperature sensor changed,see the log"
    parts = day("time,temp_c", "{0},1", range(12)) + day(remark, "{0},2", range(12, 24))
    assert len(read(parts).series[TEMPERATURE].values) == 24


def test_a_series_goes_on_under_a_header_that_says_the_same(read):
    morning = day("time,temp_c", "{0},1", range(12))
    reading = read(morning + day("Date,Temperature (°C)", "{0},2", range(12, 24)))
    assert (reading.series[TEMPERATURE].values.mean(), reading.warnings) == (1.5, ())
    assert "not read" in read(morning + day("time,temp_f", "{0},2", range(12, 24))).warnings[0]


def test_the_hour_that_comes_twice_is_not_superseded_by_its_later_issue(read):
    clocks = ("01:00", "02:00", "02:00", "03:00")
    rows = (f"2021-10-31 {c},{n},2021-11-01T0{n}:00Z\n" for n, c in enumerate(clocks))
    reading = read("time,price_per_mwh,updated\n" + "".join(rows), timezone="Europe/Berlin")
    assert reading.series[PRICE].values.tolist() == [0, 1, 2, 3]


def test_names_and_numbers_that_only_look_like_variables_and_hours(read):
    assert first(read(day("time,name,value", "{0},Power Exchange,40"), wanted=PRICE)) == 40
    zones = "date,zone_id,price_per_mwh\n" + "".join(
        f"2021-08-{date},{zone},{10 * zone}\n" for date in (13, 14) for zone in range(1, 25)
    )
    assert read(zones, point="5").series[PRICE].values.tolist() == [50, 50]
