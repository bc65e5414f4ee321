"""Weather files, seen through the outdoor temperature of a run. The fixtures are synthetic."""

import csv
from datetime import date, datetime, timedelta

import pytest

import loadweave
from loadweave.des.units import HOUR
from loadweave.scenarios.readers.series import SUN, read_series, to_signal

CSV = "time,temperature_c\n2020-08-14T19:00Z,30\n2020-08-14T20:00Z,32\n2020-08-14T21:00Z,31\n"


def epw(*days, zone=-8):
    """The temperature spells the day and hour: 14.09 °C in the ninth hour of the 14th."""
    lines = [f"LOCATION,Test,,,synthetic,0,38,-121,{zone},6", *["COMMENTS 1,none"] * 7]
    for day in map(date.fromisoformat, days):
        for hour in range(1, 25):
            row = [day.year, day.month, day.day, hour, 0, "?", day.day + hour / 100] + [0] * 28
            row[13] = 10 * hour
            lines.append(",".join(map(str, row)))
    return "\n".join(lines) + "\n"


AUGUST = epw("1999-08-13", "1999-08-14")


@pytest.fixture
def run_on(street, tmp_path):
    def run(text, overrides=None, encoding="utf-8"):
        path = tmp_path / "weather.txt"
        path.write_bytes(text.encode(encoding))
        changes = {"weather.file": path, "series_step": "1h", **(overrides or {})}
        return loadweave.run(street, changes)

    return run


def outdoors(result):
    return pytest.approx(result.series["outdoor_c"].tolist())


@pytest.mark.parametrize(
    ("text", "start", "expected"),
    [
        (AUGUST, "2020-08-14T12:00-08:00", [14.12, 14.13]),
        (AUGUST, "2020-08-14T12:00-07:00", [14.11, 14.12]),
        (AUGUST, "2031-08-14T08:00Z", [13.24, 14.01]),
        (epw("1999-08-14", zone=5.5), "2020-08-14T06:00Z", [14.115, 14.125]),
        (epw("2005-01-01", "1999-12-31"), "2020-12-31T23:30-08:00", [31.235, 16.125]),
        (epw("1999-02-28", "1999-03-01"), "2020-02-29T12:00-08:00", [28.12, 28.13]),
        (epw("2000-02-28", "2000-02-29"), "2020-02-29T12:00-08:00", [29.12, 29.13]),
    ],
    ids=["standard", "daylight", "utc", "half-hour", "new-year", "no-leap-day", "leap-day"],
)
def test_epw_rows_match_by_month_day_and_hour(run_on, text, start, expected):
    assert outdoors(run_on(text, {"start": start})) == expected


def test_epw_sun_stands_in_the_middle_of_its_hour(tmp_path):
    (path := tmp_path / "site.epw").write_text(AUGUST)
    start = datetime.fromisoformat("2020-08-14T11:30-08:00")
    assert to_signal(read_series(path), SUN, start, HOUR, []).at([0, HOUR]).tolist() == [120, 130]


def test_epw_missing_value_is_bridged(run_on):
    assert outdoors(run_on(AUGUST.replace(",14.11,", ",99.9,"))) == [14.11, 14.12]


def test_epw_padded_by_a_spreadsheet(run_on):
    assert outdoors(run_on(AUGUST.replace("\n", ",,\r\n,,,\r\n"))) == [14.11, 14.12]


def test_real_epw_agrees_with_its_own_rows(real_data, street):
    path = real_data / "sacramento_aug2020-jul2021.epw"
    rows = list(csv.reader(path.read_text(encoding="latin-1").splitlines()))[8:]
    expected = [float(row[6]) for row in rows if row[1:3] == ["8", "14"]]
    # The first hour of Pacific standard time ends at 02:00 by daylight time.
    day = {"start": "2020-08-14T02:00-07:00", "duration": timedelta(days=1), "series_step": "1h"}
    assert outdoors(loadweave.run(street, {"weather.file": path, **day})) == expected


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CSV, "utf-8"),
        (CSV.replace("\n", "\r\n"), "utf-8-sig"),
        (CSV.replace(",", "\t"), "utf-16"),
        (CSV.replace(",", ";"), "utf-8"),
        ("\n" + CSV.upper().replace(",", ", ").replace("\n", "\n\n"), "utf-8"),
        (CSV.replace("T20:00Z", "T22:00+02:00"), "utf-8"),
        (CSV + "2020-08-14T18:00Z,20\n2020-08-14T19:00Z,30\n", "utf-8"),
        ("location," + CSV.strip().replace("\n", "\nroof,"), "utf-8"),
    ],
    ids=["plain", "bom", "tabs", "semicolons", "spaces", "offsets", "unsorted", "extra-column"],
)
def test_csv_as_people_save_it(run_on, text, encoding):
    result = run_on(text, {"series_step": "30min"}, encoding)
    assert outdoors(result) == [30, 31, 32, 31.5]
    assert not result.warnings


def test_csv_without_offsets_takes_the_named_zone_or_warns(run_on):
    naive = CSV.replace("Z", "")
    named = run_on(naive, {"weather.timezone": "Europe/Paris", "start": "2020-08-14T17:00Z"})
    guessed = run_on(naive, {"start": "2020-08-14T19:00-07:00"})
    assert outdoors(named) == [30, 32]
    assert outdoors(guessed) == [30, 32]
    assert not named.warnings
    assert "weather.timezone" in guessed.warnings[0]


def test_solar_gain_without_sun_warns(run_on):
    solar = {"fleet.homes.gain_kw": 1, "fleet.homes.gain_solar": 0.5}
    sunny = CSV.replace("\n", ",800\n").replace("_c,800", "_c,ghi_w_m2")
    dark, lit = run_on(CSV, solar), run_on(sunny, solar)
    assert "no sun" in dark.warnings[0]
    assert not lit.warnings
    # 0.5 kW × 800 / 1000 in each of five homes, at a COP of 3.
    assert lit.summary["bound_kw"] - dark.summary["bound_kw"] == pytest.approx(5 * 0.4 / 3)


REFUSED = {
    "line 3: temperature_c '95'": CSV.replace(",32", ",95"),
    "line 4: temperature_c 'hot'": "\n" + CSV.replace(",32", ",hot"),
    "line 3: column 3 '5' lies beyond the header": CSV.replace(",32", ",32,5"),
    "line 5: its time came before": CSV + "2020-08-14T20:00Z,12\n",
    "no time column": "date,temp\n1,2\n",
    "does not cover the run": epw("1999-03-01"),
    "no temperature from": "time,temperature_c\n2020-08-14T10:00Z,1\n2020-08-15T10:00Z,2\n",
    "line 33: its time came before": epw("1999-08-14", "1999-08-14").replace("14.01", "3", 1),
    "EPW layout": "LOCATION,nowhere\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_doubtful_file_is_refused(run_on, cause):
    with pytest.raises(loadweave.InputError, match=cause):
        run_on(REFUSED[cause])
