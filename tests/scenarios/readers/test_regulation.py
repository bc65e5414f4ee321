"""Regulation signals in each layout, and each way in which one can be unfit for a run."""

import re
from datetime import datetime, time, timedelta

import numpy as np
import pytest

from loadweave.des.errors import InputError
from loadweave.des.units import DAY, HOUR, SECOND, parse_duration
from loadweave.scenarios.readers.regulation import read_signal, samples

VALUES = [0.5, -0.25, 1, -1, 0.125, 0]
START = datetime(2024, 8, 1, 23, 59, 54)
MOMENTS = [START + timedelta(seconds=2 * row) for row in range(6)]
DATES = ["2024-08-01", "2024-08-02", "2024-08-03"]


def text(head, form, values=VALUES):
    rows = (
        form.format(n=n, s=2 * n, t=START + timedelta(seconds=2 * n), v=value)
        for n, value in enumerate(values)
    )
    return head + "\n".join(rows) + "\n"


def timed(values):
    return text("time_s,regd\n", "{s},{v}", values)


def by_day(titles, corner="", closing=None):
    """Four rows a day. A value's tenths tell its column, and its hundredths its row."""
    clocks = ["00:00:00", "06:00:00", "12:00:00", "18:00:00", *([closing] if closing else [])]
    rows = [
        [clock, *(f"-0.{day + 1}{row}" for day in range(len(titles)))]
        for row, clock in enumerate(clocks)
    ]
    return "\n".join(map(",".join, [[corner, *titles], *rows])) + "\n"


def window(path, length="12s", skip="0", before="0", step=None, column=None, warnings=None):
    return read_signal(
        path,
        column=column,
        step_us=step and parse_duration(step),
        skip_us=parse_duration(skip),
        before_us=parse_duration(before),
        length_us=parse_duration(length),
        warnings=[] if warnings is None else warnings,
    )


@pytest.fixture
def signal(saved):
    return lambda content, *args, **keys: window(saved(content), *args, **keys)


@pytest.fixture
def refusal(saved):
    def refused(content, *args, **keys):
        path = saved(content)
        with pytest.raises(InputError) as caught:
            window(path, *args, **keys)
        assert str(caught.value).startswith(str(path))
        return str(caught.value)

    return refused


def seconds(signal):
    return (signal.times / SECOND).tolist()


@pytest.mark.parametrize(
    "content",
    [
        timed(VALUES),
        timed(VALUES).replace(",", ";").replace(".", ","),
        timed(VALUES).encode("utf-16"),
        "RegD of a test\nExported,2024-08-05\n\n" + timed(VALUES) + "Mean,0.06\n",
        text("", "{s},{v}"),
        text("time,regd\ns,-\n", "{s},{v}"),
        text("Time,regd\n,-\n", "{t:%H:%M:%S},{v}"),
        text("Time (ms),regd (2 s)\n", "{s}000,{v}"),
        text(",time_s,regd\n", "{n},{s},{v}"),
        text("product,time_s,value\n", "RegD,{s},{v}"),
        text("", "{t:%H:%M:%S},{v}"),
        text("when,regd\n", "{t:%Y-%m-%dT%H:%M:%S}Z,{v}"),
        text("when,regd\n", "{t:%m/%d/%Y %I:%M:%S %p},{v}"),
        text("date,time,regd\n", "{t:%d.%m.%Y,%H:%M:%S},{v}"),
        "time,regd\n" + "".join(f"{45505 + n / 43200:.8f},{v}\n" for n, v in enumerate(VALUES)),
        {"Notes": [["A test"]], "Data": [["time", "regd"], *zip(MOMENTS, VALUES, strict=True)]},
    ],
    ids=lambda content: repr(content)[:40],
)
def test_times_and_values_are_read_however_they_are_written(signal, content):
    warnings = []
    read = signal(content, warnings=warnings)
    assert (seconds(read), read.values.tolist()) == ([0, 2, 4, 6, 8, 10], VALUES)
    assert read.held and read.times.dtype == np.int64 and not warnings


@pytest.mark.parametrize(
    "content",
    [
        text("", "{v}"),
        text("regd\n", "{v}"),
        text("regd (2 s)\n", "{v}"),
        text("", "{v}").replace(".", ","),
        text("regd\n", "{v}").replace(".", ","),
        text("regd\n", "{v}").replace("\n", "\r\r\n"),
        text(",regd\n", "{n},{v}"),
    ],
)
def test_values_alone_need_a_step(signal, refusal, content):
    read = signal(content, "24s", step="4s")
    assert (seconds(read), read.values.tolist()) == ([0, 4, 8, 12, 16, 20], VALUES)
    assert "target.step is required" in refusal(content)


def test_a_step_must_agree_with_the_times(signal, refusal):
    assert len(signal(timed(VALUES), step="2s").times) == 6
    assert "2s apart, which contradicts target.step of 1s" in refusal(timed(VALUES), step="1s")


def test_stamps_may_jitter_and_clocks_may_change(signal):
    jittery = "t,regd\n0,1\n1.99,0\n4.01,-1\n6,0\n"
    assert seconds(signal(jittery, "8s", step="2s")) == [0, 1.99, 4.01, 6]
    autumn = "time,regd\n2024-11-03T01:59:58-04:00,1\n2024-11-03T01:00:00-05:00,-1\n"
    assert seconds(signal(autumn, "4s")) == [0, 2]


def test_a_column_or_a_sheet_is_chosen_by_name(signal, refusal):
    both = text("time,RegA,RegD\n", "{s},40,{v}")
    assert signal(both, column="regd").values.tolist() == VALUES
    assert "RegA, RegD; choose one with target.column" in refusal(both)
    assert "no column of values 'x'" in refusal(both, column="x")
    assert "cannot name '2024-08-01'" in refusal(timed(VALUES), column="2024-08-01")
    book = {name: [["t", "v"], [0, v], [2, 0]] for name, v in (("Slow", 1), ("Fast", -1))}
    assert signal(book, "2s", column="fast").values.tolist() == [-1]
    assert "several sheets: Slow, Fast" in refusal(book)


@pytest.mark.parametrize(
    ("skip", "before", "times", "first"),
    [
        ("4s", "0", [0, 2], 2),
        ("4s", "3s", [-3, -2, 0, 2], 0),
        ("4s", "1h", [-4, -2, 0, 2], 0),
        ("3s", "0", [0, 1, 3], 1),
    ],
)
def test_times_count_from_the_skip(signal, skip, before, times, first):
    read = signal(timed(VALUES), "4s", skip, before)
    assert (seconds(read), read.values.tolist()) == (times, VALUES[first : first + len(times)])


def test_a_warm_up_reaches_back_to_a_gap(signal):
    assert seconds(signal(timed([1, "", 0.5, -1, 0, ""]), "4s", "6s", "1h")) == [-2, 0, 2]


@pytest.mark.parametrize(
    "content",
    [
        by_day(DATES),
        by_day(DATES, "Time", "24:00:00"),
        by_day([f"{date} 00:00:00" for date in DATES], closing="00:00:00"),
        by_day(["8/1/2024", "8/2/2024", "8/3/2024"]),
        by_day(["45505", "45506", "45507"]),
        "RegD,August\n" + by_day([*DATES, "Mean"]),
        {
            "Dynamic": [
                [None, *map(datetime.fromisoformat, DATES)],
                *([time(6 * r % 24), *(-(d + r) / 100 for d in (10, 20, 30))] for r in range(5)),
            ]
        },
    ],
    ids=range(7),
)
def test_days_follow_each_other(signal, refusal, content):
    read = signal(content, "12h", "18h", "1d", column="2024-08-02")
    assert (read.times // HOUR).tolist() == [-24, -18, -12, -6, 0, 6]
    assert read.values.tolist() == [-0.13, -0.2, -0.21, -0.22, -0.23, -0.3]
    assert "lasts 72h" in refusal(content, "73h")


def test_days_are_sorted_and_a_missing_one_is_a_gap(signal, refusal):
    content = by_day(["2024-08-04", "2024-08-01", "2024-08-03"])
    assert signal(content, "6h").values.tolist() == [-0.2]
    told = refusal(content, "30h")
    assert "gap of 24h, from 24h to 48h" in told and 'target.skip = "48h"' in told
    assert "no column for 2024-08-02" in refusal(content, column="8/2/2024")
    assert "must be a date" in refusal(content, column="regd")
    assert "'2024-08-01' repeats" in refusal(by_day([*DATES, DATES[0]]))
    assert "'2024-07-32' is no date" in refusal(by_day(["2024-07-32", *DATES]))
    blank = by_day(DATES).replace("-0.21", "")
    assert "line 3, column 2024-08-02: the signal has a gap of 6h" in refusal(blank, "2d")


def test_a_short_signal_is_told_with_what_the_run_needs(refusal):
    assert "too short: the signal lasts 12s, and the run needs 13s" in refusal(timed(VALUES), "13s")
    told = refusal(timed(VALUES), "10s", "1min")
    assert "need 1min 10s" in told and 'target.skip to at most "2s"' in told


@pytest.mark.parametrize(
    ("content", "place"),
    [
        (timed([1, "", "NaN", -1, 0, 1]), ", line 3"),
        (timed(VALUES).replace("2,-0.25\n4,1\n", ""), ", before line 3"),
        ("regd\n1\n\n\n-1\n0\n1\n", ", before line 5"),
    ],
)
def test_a_gap_is_told_with_a_skip_that_avoids_it(signal, refusal, content, place):
    told = refusal(content, "6s", step="2s")
    assert f"{place}: the signal has a gap of 4s, from 2s to 6s" in told
    skip = re.search(r'target.skip = "(.*)"', told)[1]
    assert seconds(signal(content, "6s", skip, step="2s")) == [0, 2, 4]
    assert seconds(signal(content, "2s", step="2s")) == [0]
    assert "no target.skip avoids it" in refusal(content, "7s", step="2s")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (timed(VALUES).replace("\n8,", "\n6,"), "line 6: time_s '6' repeats"),
        (timed(VALUES).replace("\n8,", "\n5,"), "line 6: time_s '5' makes the times run backwards"),
        ("t,v\n12:00:02,1\n12:00:00,0\n", "run backwards"),
        (timed(VALUES).replace("\n8,", "\n,"), "line 6: time_s '' is no time"),
        (text("time,regd\n", "{s} ticks,{v}"), "line 2: time '0 ticks' is no time"),
        (timed(["#DIV/0!", *VALUES]), "line 2: regd '#DIV/0!' is not a number; mend it"),
        (text("regd\n", "{v}", ["about 0.25", *VALUES]), "line 2: regd 'about 0.25' is not a"),
        (timed(["", ""]), "has no values in regd"),
        ("time_s,regd\n", "holds no regulation signal"),
        (timed([0, 0, 25, -80]), "not normalised to ±1: it ranges from -80 to 25"),
        (timed([0, 0, 25, -80]), "by 100 if it is in per cent"),
        (timed([0, 0, 250, -400]), "Divide by the regulation capacity, which is at least 400"),
        (timed(["0.5%", "-0.5%"]), "not normalised"),
        (timed([0.5] * 2000 + [-9999]), "Only 1 of its values"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_anywhere_in_the_file_is_named(refusal, content, cause):
    assert cause in refusal(content, "2s", step="2s")


def test_a_slight_overshoot_is_clipped(signal):
    warnings = []
    assert signal(timed([1.02, -1.05]), "4s", warnings=warnings).values.tolist() == [1, -1]
    assert not warnings


@pytest.mark.parametrize(
    ("values", "doubt"), [([0, 0.5, 1], "never negative"), ([0.01, -0.01], "stays tiny")]
)
def test_a_doubtful_scale_is_a_warning_on_every_reading(saved, values, doubt):
    path = saved(timed(values))
    for warnings in ([], []):
        window(path, "2s", warnings=warnings)
        assert len(warnings) == 1 and doubt in warnings[0]


def test_a_file_is_read_once_until_it_changes(saved, monkeypatch):
    readings, find = [], samples.find_sheets
    monkeypatch.setattr(samples, "find_sheets", lambda path: readings.append(path) or find(path))
    monkeypatch.setattr(samples, "version_of", lambda path: path.stat().st_size)
    path = saved(by_day(DATES))
    window(path, column=DATES[0]).values[:] = 0
    assert [window(path, column=day).values[0] for day in DATES] == [-0.1, -0.2, -0.3]
    assert len(readings) == 1
    path.write_text(timed(VALUES))
    assert window(path).values.tolist() == VALUES


def test_a_day_of_regd(real_data):
    path, warnings = real_data / "signals" / "pjm-regd-day.csv", []
    read = window(path, "24h", warnings=warnings)
    assert np.array_equal(read.times, np.arange(0, DAY, 2 * SECOND)) and not warnings
    expected = np.loadtxt(path, delimiter=",", skiprows=1)[:-1, 1]
    assert np.array_equal(read.values, expected.clip(-1, 1))
