"""Columns, units, points, gaps and limits. All files are synthetic."""

import gzip
import os
import zipfile
from datetime import datetime

import numpy as np
import pytest

from loadweave import InputError
from loadweave.des.units import DAY, HOUR
from loadweave.scenarios.readers.series import (
    CARBON,
    POWER,
    PRICE,
    SUN,
    TEMPERATURE,
    read_series,
    to_signal,
)
from loadweave.scenarios.readers.tables import cells, delimited

START = datetime.fromisoformat("2021-08-13T00:00Z")


def table(names, *rows, delimiter=",", minutes=60):
    clocks = (divmod(n * minutes, 60) for n in range(len(rows)))
    lines = (
        f"2021-08-13T{h:02}:{m:02}Z{delimiter}{row}\n"
        for (h, m), row in zip(clocks, rows, strict=True)
        if row is not None
    )
    return f"time{delimiter}{names}\n{''.join(lines)}"


@pytest.mark.parametrize(
    ("name", "cell", "quantity", "value"),
    [
        ("Outdoor Temp (°F)", 50, TEMPERATURE, 10),
        ("air_temperature_k", 283.15, TEMPERATURE, 10),
        ("temperature", "50 °F", TEMPERATURE, 10),
        ("T\n,deg F", 50, TEMPERATURE, 10),
        ("GHI [kW/m²]", 0.8, SUN, 800),
        ("GHI (Wh/m2)", 200, SUN, 800),
        ("ghi", -3, SUN, 0),
        ("Preis (ct/kWh)", -1.5, PRICE, -15),
        ("Prix (c€/kWh)", 12, PRICE, 120),
        ("Price (Eurocent/kWh)", 12, PRICE, 120),
        ("Price (cts/kWh)", 12, PRICE, 120),
        ("Price (C$/kWh)", 0.12, PRICE, 120),
        ("Price C (€/kWh)", 0.12, PRICE, 120),
        ("Price ($/kWh)", "$0.12", PRICE, 120),
        ("LMP $/MWh", '"$1,200.50"', PRICE, 1200.5),
        ("price_per_mwh", "(20.5)", PRICE, -20.5),
        ("Carbon intensity gCO₂eq/kWh (direct)", 400, CARBON, 400),
        ("CO2 (lbs/MWh)", 1000, CARBON, 453.59237),
        ("Load (MW)", 2, POWER, 2000),
        ("loadkW", 2, POWER, 2),
        ("Load (k W)", 2, POWER, 2),
        ("power_w", 500, POWER, 0.5),
        ("Consumption kWh", 2, POWER, 8),
        ("Load (kW·h)", 2, POWER, 8),
    ],
)
def test_a_column_tells_its_quantity_and_unit(read, name, cell, quantity, value):
    reading = read(table(name, cell, cell, minutes=15))
    assert {key: s.values[0] for key, s in reading.series.items()} == pytest.approx(
        {quantity: value}
    )
    assert not reading.warnings


@pytest.mark.parametrize(
    ("text", "doubt", "option", "value"),
    [
        (table("temp", 77, 95), "states no unit.*--unit", {"unit": "F"}, 25),
        (table("price", 0.1, 0.2), "states no unit.*--unit", {"unit": "EUR/kWh"}, 100),
        (table("load", 3, 4), "states no unit.*--unit", {"unit": "MW"}, 3000),
        (table("value", 3, 4), "--column.*--unit", {"unit": "kW"}, 3),
        (
            table("a_temp_c,b_temp_c", "1,2"),
            "a_temp_c, b_temp_c.*--column",
            {"column": "B temp C"},
            2,
        ),
        (table("temp_c,temp_c", "1,2"), "--column", {"column": "3"}, 2),
        (table("x,y", "1,2"), "It has x, y", {"point": "Y", "unit": "$/MWh"}, 2),
        (
            table("node,price_per_mwh", "A,1", "A,1") + "2021-08-13T00:00Z,B,2\n",
            "2 points: A, B.*--point",
            {"point": "b"},
            2,
        ),
        (
            {name: [["time", "temp_c"], [START.isoformat(), n]] for n, name in enumerate("AB")},
            "2 points: A, B.*--point",
            {"point": "B"},
            1,
        ),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, text, doubt, option, value):
    with pytest.raises(InputError, match=doubt):
        read(text)
    (series,) = read(text, **option).series.values()
    assert series.values[0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table("temp", 20, 21), "states no unit, and was read as °C"),
        (table("temp_c", 60, 61), "implausible in 2 of 2 values"),
        (table("temp_c", 5, 30), "jumps by an implausible 25"),
        (table("ghi", *[0.5] * 24), "implausibly weak"),
        (table("price_per_mwh", 5, 90_000), "implausible in 1 of 2"),
        (
            table("temp_c", 5, -9999, "n/a", 6),
            "lacks 2 of 4 values, 1 marked by a code such as -9999",
        ),
        (table("temp_c", 5, 6) + "2021-08-13T01:00Z,7", "first at line 4. The mean was taken"),
        (table("temp_c", 5, 6) + ",11", "line 4 has no time"),
        (table("Price ¢/kWh", 5, 6).encode("cp437"), "not Unicode"),
    ],
)
def test_what_is_odd_gets_one_warning(read, text, warning):
    assert [warning in found for found in read(text).warnings] == [True]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (table("temp_c", 1, "warm"), {}, "line 3: temp_c 'warm' is not a number"),
        (table("temp_c", 1, 2, 3).replace("13T01", "33T01"), {}, "line 3: time .* is no time"),
        (table("temp_c", 1, 2).replace("13T01", "33T01"), {}, "line 3: time .* is no time"),
        ("date,hour,temp_c\n2021-08-13,1,3\n2021-08-13,1e999,4", {}, "line 3: hour .* is no time"),
        ("site,time,temp_c\nMinsk,2021-08-13,1\nMinsk,,2\nMinsk,2021-08-15,3", {}, "line 3: time"),
        (table("temp_c", 1, '"2', 3), {}, "line 3: a quotation mark is never closed"),
        (table("load_kw", 1, '"1,234"'), {}, "line 3: .* could be 1.234 or 1234"),
        (table("load_kwh", *range(20)), {}, "running total"),
        (table("price_per_mwh", 1, 2) + "2021-08-13T01:00Z,3", {}, "line 4: its time came before"),
        (table("dew point", 1), {"wanted": TEMPERATURE}, "named as temperature. It has dew point"),
        (table("temp_c", 1), {"column": "wind"}, "no column 'wind'; it has temp_c"),
        (table("temp_c", 1), {"unit": "furlong"}, "unknown unit 'furlong'"),
        (table("temp_c", 1), {"unit": "kW"}, "no power for the unit kW"),
        (table("temp_c", 1), {"point": "A"}, "has no point 'A'"),
        (table("temp_c", 1), {"timezone": "Texas"}, "unknown time zone 'Texas'"),
        ("a,b\n1,2\n", {}, "no time column"),
        ("\n\n", {}, "is empty"),
        (bytes(range(256)), {}, "not a text file"),
        (gzip.compress(b"time")[:-6], {}, "damaged gzip archive"),
        (b"\xd0\xcf\x11\xe0", {}, "save it as xlsx or CSV"),
        (b"PK\x03\x04 cut short", {}, "damaged workbook"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_is_refused_with_its_cause(read, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read(content, **options)


def test_thousands_and_decimal_marks(read):
    text = table("load_kw", "1.234", "1.234,5", "12,5", "1 000", delimiter=";")
    assert read(text).series[POWER].values.tolist() == [1234, 1234.5, 12.5, 1000]


def test_sheets_under_one_header_are_joined_and_faults_name_the_sheet(read):
    book = {
        "Notes": [["Synthetic"]],
        "Jan": [["time", "temp_c"], ["2021-01-31T23:00Z", 1]],
        "Feb": [[], ["Temp C", "Time"], [2, "2021-02-01T00:00Z"]],
    }
    assert read(book).series[TEMPERATURE].values.tolist() == [1, 2]
    book["Feb"].append(["warm", "2021-02-01T01:00Z"])
    with pytest.raises(InputError, match="sheet Feb, row 4: temp_c 'warm'"):
        read(book)


def test_short_gaps_are_filled_and_counted_and_long_ones_refused_inside_the_run(read):
    reading = read(
        table("temp_c,price_per_mwh", "0,1", None, ",", "3,4", "4,5", *[None] * 7, "5,6")
    )
    for name, filled in ((TEMPERATURE, 2), (PRICE, 1)):
        warnings = []
        assert to_signal(reading, name, START, 4 * HOUR, warnings).at(2 * HOUR) == filled
        assert ["2 missing" in text for text in warnings] == [True]
        with pytest.raises(InputError, match=r"no \w+ from 2021-08-13 04:00.* to 2021-08-13 12:00"):
            to_signal(reading, name, START, 6 * HOUR, [])


def test_a_price_holds_for_its_step_and_no_longer(read):
    daily = read("date,price_per_mwh\n2021-08-13,1\n2021-08-14,2\n2021-08-15,3\n", timezone="UTC")
    signal = to_signal(daily, PRICE, START, 3 * DAY, [])
    assert signal.at(np.array([DAY - 1, DAY])).tolist() == [1, 2]
    for begin, end in ((0, 3 * DAY + 1), (-1, DAY)):
        with pytest.raises(InputError, match="does not cover the run"):
            to_signal(daily, PRICE, START, end, [], begin)


def test_a_change_of_step_is_no_gap(read):
    quarters = table("load_kwh", *[None] * 24, *[1] * 8, minutes=15).partition("\n")[2]
    series = read(table("load_kwh", *[4] * 6) + quarters).series[POWER]
    assert (series.missing, set(series.values)) == (0, {4})


def test_both_ways_of_splitting_agree(saved, monkeypatch):
    path = saved("\nTitle\n ;;\ntime;a;b\n1;;x\n\n2;3\nNA;null;4;5\n")
    (short,) = cells.read_tables(path)
    monkeypatch.setattr(delimited, "_LONG", 0)
    (long,) = cells.read_tables(path)
    assert short.lines.tolist() == long.lines.tolist() == [2, 4, 5, 7, 8]
    assert short.cells.tolist() == long.cells.tolist()


def test_limits_of_size(saved, monkeypatch):
    with (path := saved("")).open("wb") as file:
        file.truncate(cells.LARGEST_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 200 MB"):
        read_series(path)

    monkeypatch.setattr(cells, "LARGEST_BYTES", 10**6)
    with zipfile.ZipFile(path := saved({"A": [["time"]]}), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 10**6)
    with pytest.raises(InputError, match="unpacks to over the limit of 1 MB"):
        read_series(path)
    with pytest.raises(InputError, match="column XFD and row 2001, over the limit"):
        read_series(saved({"A": [["time"], *[[]] * 1999, {"XFD": 1}]}))


def test_a_file_that_changes_is_read_again(saved):
    path = saved(table("temp_c", 1))
    assert read_series(path) is read_series(path)
    path.write_text(table("temp_c", 2))
    os.utime(path, (2e8, 2e8))
    assert read_series(path).series[TEMPERATURE].values.tolist() == [2]
