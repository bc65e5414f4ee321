"""Schedules of hot-water draws, against draws that are known beforehand."""

import re
from datetime import date, time

import numpy as np
import pytest

from loadweave.des.errors import InputError
from loadweave.des.units import DAY, MINUTE
from loadweave.scenarios.readers.draws.flows import added_up
from loadweave.scenarios.readers.draws.schedule import read_draws

GALLON = 3.785411784
TWO = [(450, 455, 40), (1140, 1150, 80)]
"""Each draw's first and last minute, and its litres."""


def hourly(title, amounts, hours=range(24), stamp="2021-02-01 {:02}:00"):
    return f"{title}\n" + "".join(f"{stamp.format(h)},{amounts.get(h, 0)}\n" for h in hours)


def check(schedule, draws, days=1):
    found = np.column_stack(
        (schedule.begins_us / MINUTE, schedule.ends_us / MINUTE, schedule.litres)
    )
    assert found == pytest.approx(np.array(draws))
    assert schedule.days == days


@pytest.mark.parametrize(
    "content",
    [
        "time,litres\n07:30,40\n19:00,80\n",
        "time,litres\n19:00,80\n07:30,40\n",
        "My home\n\nUse;Zeit;Volume [m³]\nshower;7:30;0,04\nbath;19:00;0,08\nTotal;;0,12\n",
        "time,volume\nhh:mm,L\n7:30 AM,40\n7:00 PM,80\n",
        "time,half,volume\n7:30,AM,40 L\n7:00,PM,80 L\n",
        "minute,volume_l\n-,-\n450,40\n1140,80\n",
        "hour,minutes,litres\n7,30,40\n19,0,80\n",
        "time (s),litres\n27000,40\n68400,80\n",
        "time,litres,minutes\n07:30,40,5\n19:00,80,\n",
        "time,flow (L/h),duration\n07:30,480,300 s\n19:00,480,0:10:00\n",
        "time,gpm,run time (s)\n07:30,8 L/min,300\n19:00,8 L/min,600\n",
        "start,end,flow_lpm\n07:30,07:35,8\n19:00,19:10,8\n",
        "end,litres\n07:35,40\n19:10,80\n",
        "time,L/min\n07:30,8\n07:35,0\n19:00,8\n19:10,0\n",
        "time,litres\n2021-02-01T19:00-05:00,80\n2021-02-01T07:30+01:00,40\n",
        "date,time,litres\n13/02/2021,07:30,40\n13/02/2021,19:00,80\n",
        "start,litres\n44228.3125,40\n44228.7916667,80\n",
        "start,flow,duration\n,L/min,min\n2021-02-01 07:30,8,5\n2021-02-01 19:00,8,10\n",
        {"Notes": [["by", "me"]], "Draws": [["Time", "L"], [time(7, 30), 40], [time(19), 80]]},
    ],
)
def test_the_same_two_draws_however_they_are_written(saved, content):
    schedule = read_draws(saved(content))
    check(schedule, TWO)
    assert schedule.warnings == ()


@pytest.mark.parametrize(
    ("unit", "litres"),
    [
        ("gal", 2 * GALLON),
        ("Imperial gallons", 9.09218),
        ("gpm", 10 * GALLON),
        ("l/s", 600),
        ("litres per minute", 10),
        ("L/day", 10 / 1440),
        ("m3/h", 2000 / 12),
    ],
)
def test_a_unit_counts_in_the_title_and_the_key_overrides_it(saved, unit, litres):
    text = "time,water ({}),duration (min)\n07:30,2,5\n"
    check(read_draws(saved(text.format(unit))), [(450, 455, litres)])
    check(read_draws(saved(text.format("mL")), unit), [(450, 455, litres)])


def test_a_column_can_be_chosen_even_without_a_header(saved):
    both = saved("time,cold (L),hot (L)\n07:30,1,40\n19:00,2,80\n")
    check(read_draws(both, column="hot"), TWO)
    check(read_draws(saved("07:30,1,40\n19:00,2,80\n"), "L", "3"), TWO)


def test_hpwhsim_gives_gallons_in_a_minute_and_a_default_for_the_rest(saved):
    text = "default 0,\nminute,value\n10,2\n11,2\n12,0\n1440,1\n"
    check(read_draws(saved(text)), [(10, 12, 4 * GALLON), (1440, 1441, GALLON)], days=2)
    filled = [(0, 10, 5), (10, 12, 4), (13, 1440, 713.5), (1440, 1441, 1), (1441, 2880, 719.5)]
    check(read_draws(saved(text.replace("t 0", "t 0.5")), "L"), filled, days=2)


def test_hpwhsims_own_year(real_data):
    if not (path := real_data / "homes" / "hot-water-draws-year.csv").exists():
        pytest.skip("the publisher's file is not here")
    schedule = read_draws(path)
    assert schedule.litres.sum() / GALLON == pytest.approx(15_933.28, abs=0.005)
    assert (schedule.days, schedule.first_day, schedule.warnings) == (365, None, ())


@pytest.mark.parametrize(
    "text",
    [
        hourly("time,litres", {7: 30, 8: 30, 23: 6}),
        hourly("time,L/min", {7: 0.5, 8: 0.5, 23: 0.1}),
        hourly("time,litres", {7: 30, 8: 30, 23: 6}, range(25), "{}:00"),
        hourly("hour,litres", {8: 30, 9: 30, 24: 6}, range(1, 25), "{}"),
    ],
)
def test_a_row_of_a_series_lasts_one_step_and_equal_flows_merge(saved, text):
    schedule = read_draws(saved(text))
    check(schedule, [(420, 540, 60), (1380, 1440, 6)])
    assert schedule.warnings == ()


def test_even_rows_without_zeros_are_a_series_only_if_many(saved):
    check(read_draws(saved(hourly("time,L", dict.fromkeys(range(24), 5)))), [(0, 1440, 120)])
    few = read_draws(saved("time,L\n07:00,8\n08:00,8\n09:00,8\n"))
    check(few, [(420, 421, 8), (480, 481, 8), (540, 541, 8)])


def test_days_without_draws_count(saved):
    dated = read_draws(saved("time,L\n2021-02-01 07:30,40\n2021-02-03 00:00,80\n"))
    numbered = read_draws(saved("day,time,L\n1,07:30,40\n3,00:00,80\n"))
    for schedule in (dated, numbered):
        check(schedule, [(450, 455, 40), (2880, 2890, 80)], days=3)
    assert (dated.first_day, numbered.first_day) == (date(2021, 2, 1), None)


def test_overlaps_add_up_and_the_last_midnight_leads_to_the_first(saved):
    schedule = read_draws(saved("time,L\n00:01,16\n23:58,32\n"))
    check(schedule, [(0, 1, 8), (1, 2, 16), (2, 3, 8), (1438, 1440, 16)])


def test_random_draws_keep_each_minutes_water():
    rng = np.random.default_rng(1)
    begins, lengths = rng.integers(0, 1441, 200), rng.integers(1, 30, 200)
    litres, expected, found = rng.uniform(0.01, 90, 200), np.zeros(1440), np.zeros(1440)
    for begin, length, volume in zip(begins, lengths, litres, strict=True):
        expected[np.arange(begin, begin + length) % 1440] += volume / length
    starts, ends, volumes = added_up(begins * MINUTE, lengths * MINUTE, litres, DAY)
    for start, end, volume in zip(starts // MINUTE, ends // MINUTE, volumes, strict=True):
        found[start:end] = volume / (end - start)
    assert found == pytest.approx(expected)
    assert (starts[1:] >= ends[:-1]).all() and ends[-1] <= DAY and volumes.min() > 0


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("time,L\n07:30,0.04\n", "0.04 L a day.*set tanks.draws_unit"),
        ("time,gal\n07:30,400\n", "1,514.2 L a day"),
        (hourly("time,L", {7: 40}, range(12)), "no rows for 12.0 of its 24 hours"),
        (hourly("time,L", {2: 20}, [0, 1, 2, *range(2, 24)]), "line 5 repeats a time"),
        ("time,L\n1612164600,40\n1612206000,80\n", "Unix times"),
    ],
)
def test_a_doubt_is_a_warning(saved, text, doubt):
    (warning,) = read_draws(saved(text), keys="tanks.draws_").warnings
    assert re.search(doubt, warning)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("minute,value\n450,40\n", "'value' names no unit.*set tanks.draws_unit"),
        ("time,water (1000 gal)\n07:30,4\n", "names no unit"),
        ("time,cold (L),hot (L)\n07:30,1,40\n", "Choose with tanks.draws_column"),
        ("time,L\n07:30,40\n08:00,-1\n", "line 3: L '-1' is negative"),
        ("time,L\n07:30,\n08:00,1\n", "line 2: L '' is blank"),
        ("time,L\n07:30,40\n08:00,lots\n", "line 3: L 'lots' is not a number"),
        ("time,L\n07:30,99999\n", "line 2.*over a day"),
        ("time,L,duration (s)\n07:30,40,1\n", "line 2.*over 1,000 L/min"),
        ("time,L\n07:30,40\n08:00,1,5\n", "line 3.*beyond the header"),
        ("time,L\n07:30,0\n", "no draws"),
        ("time,L\n", "no rows with a time"),
        ("default -1\nminute,value\n1,2\n", "its default is"),
        (hourly("time,L", {h: 500 + h // 6 for h in range(24)}), "line 25.*running total"),
        ("time,Meter (m3)\n07:00,1.2\n08:00,1.25\n12:00,1.3\n", "running total"),
        ("time,L\n07:30,40\n19:00,80\n07:00,40\n", "line 4.*earlier than the row above"),
        ("time,L\n07:30,40\n27:00,80\n", "line 3.*no time of day"),
        ("time,L\n07:30,40\nnoon,80 L\n", "line 3.*no time of day"),
        ("time,L\n450,40\n", "title the column 'minute'"),
        ("minute,L\n-5,40\n", "line 2.*no number from 0"),
        ("time,L\n01/02/2021 07:30,40\n02/02/2021 07:30,40\n", "line 2.*write ISO dates"),
        ("date,L\n2021-02-01,140\n2021-02-02,120\n", "no time of day"),
        ("time,L\n2021-02-01 07:30,40\n2121-02-01 07:30,40\n", "line 3.*days after"),
        ("time,gpm\n07:30,2\n", "line 2.*without a duration"),
        ("time,L,duration\n07:30,40,5\n", "line 2.*needs a unit"),
        ("time,L,duration (min)\n07:30,40,-5\n", "line 2.*is negative"),
        ("time,L,duration (min)\n07:30,40,0\n", "line 2.*in no time"),
        ("date,duration,time,L\n2021-02-01,0:05:00,07:30,40\n", "could be the time of day"),
        ({name: [["time", "L"], ["07:30", 40]] for name in "AB"}, "on the sheets A, B"),
    ],
)
def test_what_is_wrong_is_named(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_draws(saved(content), keys="tanks.draws_")


def test_an_unknown_unit_names_its_key(saved):
    with pytest.raises(InputError, match="unknown unit 'kg'; set draws_unit"):
        read_draws(saved("time,L\n07:30,40\n"), "kg")


def test_a_file_is_read_once_until_it_changes(saved):
    path = saved("time,L\n07:30,40\n")
    schedule = read_draws(path)
    assert read_draws(path) is schedule and not schedule.litres.flags.writeable
    path.write_text("time,L\n07:30,40\n19:00,80\n", encoding="utf-8")
    check(read_draws(path), TWO)
