"""`inspect` on synthetic files, and on real ones against figures computed without Loadweave."""

import json
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from loadweave.channels.links.losses import Bursts
from loadweave.channels.settings import LinkSettings
from loadweave.des.streams import Streams
from loadweave.des.units import SECOND, parse_duration

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
WEATHER = "time,Temp (F),Attic (F),GHI\n" + "".join(
    f"2020-08-14 {hour}:00,{degrees},104,{sun}\n"
    for hour, degrees, sun in ((4, 68, -3), (5, 77, 0), (6, 86, 90))
)
FLEET = "id,Rated (W),Setpoint (°F),sample\na,4000,68,1min\nb,5000,77,1min\n"
DRAWS = "time,volume (gal)\n07:00,10\n19:00,20\n"
SIGNAL = "time_s,regd\n0,-1\n2,0.5\n4,\n6,1.01\n12,0.5\n"
LOG = "time_s,node,fcnt\n" + "".join(
    f"{60 * n},a,{n}\n{60 * n},b,{n // 2}\n" for n in range(20) if n not in (5, 6, 7, 15)
)
T, SUN, PRICE = "temperature_c", "ghi_w_m2", "price_per_mwh"
# For each file: its flags, rows, first row, and series, each with min, mean, max and count.
REAL = {
    "sacramento_aug2020-jul2021.epw": (
        (), 8760, "2021-01-01T00:00:00-08:00",
        {T: (-1.8, 17.091, 43, 8760), SUN: (0, 186.970, 1368, 8759)},
    ),
    "austin_camp_mabry_tmy3.epw": (
        (), 8760, "1981-01-01T00:00:00-06:00",
        {T: (-9.4, 19.899, 39.4, 8760), SUN: (0, 202.532, 1072, 8760)},
    ),
    "dfw_hourly_2021-01_03.csv": (
        ("--timezone", "UTC"), 2160, "2021-01-01T00:00:00+00:00", {T: (-17.75, 9.982, 27.2, 2160)},
    ),
    "midc_1min_2018-10-14.txt": (
        (), 1440, "2018-10-14T00:00:00-07:00",
        {T: (-8.41, -6.731, -4.67, 1440), SUN: (0, 3090.3 / 24, 885.44, 1440)},
    ),
    "ercot_DAMLZHBSPP_2021.xlsx": (
        ("--point", "LZ_AEN"), 131400, "2021-01-01T00:00:00-06:00",
        {PRICE: (-3.81, 147.264, 9052.53, 8760)},
    ),
    "entsoe_dayahead_FI_2021.csv": (
        (), 8761, "2021-01-01T00:00:00+01:00", {PRICE: (-1.41, 72.342, 1000.07, 8760)},
    ),
    "nsrdb_psm4_2023-07.csv": (
        (), 1488, "2023-07-01T00:00:00-07:00",
        {T: (9.9, 23.631, 37.1, 1488), SUN: (0, 312.638, 1054, 1488)},
    ),
    "noaa_lcd_v1_atlanta_2020-01.csv": (
        (), 1115, "2020-01-01T00:52:00-05:00", {T: (-4.44, 9.483, 22.22, 744)},
    ),
    "open-meteo_berlin_2025-12.csv": (
        (), 360, "2025-12-01T00:00:00+00:00", {T: (-0.7, 5.231, 12.8, 360)},
    ),
    "pvgis_tmy_45N_8E.csv": (
        (), 8760, "2018-01-01T00:00:00+00:00",
        {T: (-2.34, 13.564, 34.33, 8760), SUN: (0, 163.911, 971, 8760)},
    ),
    "tmy3_greensboro_jan-mar.csv": (
        (), 2160, "1988-01-01T00:00:00-05:00", {T: (-16.7, 5.611, 29.4, 2160)},
    ),
}  # fmt: skip


def inspected(cli, text, *flags):
    Path("input.csv").write_text(text, encoding="utf-8")
    return cli("inspect", "input.csv", *flags)


def test_a_series_as_json(cli):
    told = json.loads(inspected(cli, WEATHER, "--timezone", "America/Chicago", "--json").out)
    assert told == {
        "format": "csv",
        "rows": 3,
        "start": "2020-08-14T04:00:00-05:00",
        "end": "2020-08-14T06:00:00-05:00",
        "timezone": "America/Chicago",
        "warnings": [],
        "series": {
            T: pytest.approx({"min": 20, "mean": 25, "max": 30, "count": 3}),
            SUN: {"min": 0, "mean": 30, "max": 90, "count": 3},
        },
    }


def test_a_column_and_its_unit_can_be_chosen_and_a_missing_zone_is_told(cli):
    done = inspected(cli, WEATHER, "--column", "attic (f)", "--unit", "F")
    assert "Attic (F), in °F" in done.out and " 40 " in done.out
    assert "unknown" in done.out and "--timezone" in done.err


def test_a_fleet_is_told_from_a_series_even_with_dates_in_it(cli):
    told = json.loads(inspected(cli, FLEET, "--json").out)
    assert (told["format"], told["rows"], told["start"]) == ("fleet", 2, None)
    assert told["series"]["setpoint"] == {"min": 20, "mean": 22.5, "max": 25, "count": 2}
    assert "sample = 1min" in inspected(cli, FLEET).out
    assert "water-heater" in inspected(cli, "rated_kw,setpoint\n4,55\n").out
    assert " 4.5 " in inspected(cli, "rated kW\n4 kW\n5 kW\n").out
    assert "Rows         2" in inspected(cli, f"```csv\n{FLEET}```\n").out
    dated = "date,rated_kw\n2019-05-20,4\n2019-05-21,5\n"
    assert "'date' is no key" in inspected(cli, dated).err
    assert "fleet" in inspected(cli, dated, "--ignore-columns", "date").out


def test_draws_are_told_with_their_days_and_unit(cli):
    told = " ".join(inspected(cli, DRAWS).out.split())
    assert "Days 1, without dates Draws 2 Litres a day 113.6 Unit gal" in told
    told = json.loads(
        inspected(cli, "minute,value\n420,30\n1900,50\n", "--unit", "L", "--json").out
    )
    assert (told["format"], told["rows"]) == ("draws", 2)
    daily = {"min": 30, "mean": 40, "max": 50, "count": 2}
    assert told["series"]["daily_l"] == pytest.approx(daily)


def test_water_beside_another_series_is_read_only_if_asked_for(cli):
    both = WEATHER.replace("Attic (F)", "Water (L)")
    assert json.loads(inspected(cli, both, "--json").out)["format"] == "csv"
    assert json.loads(inspected(cli, both, "--json", "--column", "water").out)["format"] == "draws"
    assert "line 3: Temp (F)" in inspected(cli, both.replace(",77,", ",777,")).err


def test_a_regulation_signal_is_told_with_its_step_limits_and_gaps(cli):
    told = " ".join(inspected(cli, SIGNAL).out.split())
    assert "Layout times and values Step 2s Length 14s At a limit 50.0% of the time" in told
    assert "Gaps 2: 2s after 4s, 4s after 8s" in told
    told = json.loads(inspected(cli, SIGNAL, "--json").out)
    assert (told["format"], told["rows"]) == ("regulation", 5)
    assert told["series"]["signal"] == {"min": -1, "mean": 0.25, "max": 1, "count": 4}


def test_a_regulation_signal_is_told_by_its_values_where_no_title_names_it(cli):
    assert "set target.step" in inspected(cli, "0.5\n-0.5\n0.25\n").out
    days = ",8/1/2024,8/2/2024\n00:00:00,0.5,-1\n12:00:00,0.25,1\n"
    told = " ".join(inspected(cli, days, "--column", "2024-08-02").out.split())
    assert "one column for each day Step 12h Length 24h" in told


def test_a_recording_is_told_with_its_losses_and_the_keys_that_fit(cli):
    told = json.loads(inspected(cli, LOG, "--sender", "a", "--json").out)
    keys = ("format", "packets", "lost", "mean_burst", "loss", "burst", "warnings")
    # A loss follows a loss half the time, which is 0.2 + 0.8 exp(-60 s / (0.8 × 76 s)).
    assert [told[key] for key in keys] == ["recording", 20, 4, 2, 0.2, "76s", []]
    done = inspected(cli, LOG)
    assert 'loss = 0.2, burst = "76s"' in done.out and "--sender" in done.err
    untimed = inspected(cli, "seq\n10\n11\n15\n16\n")
    assert "× the time between packets" in untimed.out
    assert "without burst" in inspected(cli, "seq\n1\n3\n4\n6\n").out


def test_a_sensors_uplinks_are_a_series_and_a_recording(cli):
    rows = (f"2020-08-14T0{n}:00Z,{n},21\n" for n in (0, 1, 2, 5))
    told = json.loads(inspected(cli, "time,fcnt,temp_c\n" + "".join(rows), "--json").out)
    assert (told["series"][T]["mean"], told["packets"], told["lost"]) == (21, 6, 2)


@pytest.mark.parametrize(("loss", "burst_s"), [(0.3, 20), (0.5, 30)])
def test_the_fitted_keys_are_those_of_the_link_that_was_recorded(cli, loss, burst_s):
    """The link's own spells, met by a packet every 10 s."""
    link = Bursts(LinkSettings(loss=loss, burst=f"{burst_s}s"), 1, Streams(1))
    good, ends = map(np.array, zip(*islice(link._draw_spells(0), 20_000), strict=True))
    arrived = np.flatnonzero(good[np.searchsorted(ends, np.arange(0, ends[-1], 10 * SECOND))])
    log = "time_s,seq\n" + "".join(f"{10 * n},{n}\n" for n in arrived)
    told = json.loads(inspected(cli, log, "--json").out)
    fitted = told["loss"], parse_duration(told["burst"]) / SECOND
    assert fitted == pytest.approx((loss, burst_s), rel=0.06)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        (WEATHER, "zone unknown"),
        (FLEET, "rated_kw (kW)"),
        (DRAWS, "hourly_l"),
        (SIGNAL, "signal"),
        (LOG, "Packets lost in a row"),
        ("regd\n0.5\nNaN\n-0.5\n", "Samples"),
    ],
)
def test_a_plot_is_drawn_and_never_overwrites(cli, text, label):
    assert inspected(cli, text, "--plot", "new/plot.svg").status == 0
    assert label in Path("new/plot.svg").read_text(encoding="utf-8")
    assert "--force" in inspected(cli, text, "--plot", "new/plot.svg").err


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (FLEET.replace("5000", "-5"), (), "line 3, column 'Rated (W)': must be above zero"),
        (FLEET, ("--kind", "pump"), "but setpoint takes m"),
        (FLEET, ("--kind", "pump", "--unit", "F"), "--unit does not apply"),
        (WEATHER, ("--from", "1h"), "--from does not apply"),
        (WEATHER, ("--plot", "plot.bmp"), "must end in .png"),
        (WEATHER, ("--timezone", "Mars"), "unknown time zone"),
        (DRAWS, ("--timezone", "UTC"), "--timezone does not apply"),
        (DRAWS.replace(" (gal)", ""), (), "set draws_unit (for inspect, --unit)"),
        (DRAWS.replace("20", "-2"), (), "line 3: volume (gal) '-2' is negative"),
        (SIGNAL.replace("0.5", "50"), (), "not normalised"),
        (SIGNAL, ("--timezone", "UTC"), "--timezone does not apply"),
        ("t,rega,regd\n0,1,1\n2,0,0\n", (), "rega, regd; choose one"),
        ("a,b\n1,2\n", (), "no time column"),
        (LOG, ("--point", "a"), "holds a recording, so --point does not apply"),
        (LOG.replace(",a,9", ",a,9.5"), (), "line 14: expected a sequence number"),
        (DRAWS.partition("\n")[0], (), "no rows under its first"),
        ("\0\1\2\0\0\3", (), "not a text file"),
    ],
)
def test_what_is_wrong_is_named(cli, text, flags, cause):
    done = inspected(cli, text, *flags)
    assert (done.status, done.out) == (2, "") and cause in done.err


@pytest.mark.parametrize("name", REAL)
def test_a_real_file_gives_its_known_figures(cli, name):
    if not (DATA / name).exists():
        pytest.skip("the publisher's file is not here")
    flags, rows, start, series = REAL[name]
    told = json.loads(cli("inspect", str(DATA / name), "--json", *flags).out)
    assert (told["rows"], told["start"]) == (rows, start)
    for key, figures in series.items():
        assert list(told["series"][key].values()) == pytest.approx(figures, abs=0.005)
