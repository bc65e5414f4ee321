"""Each publisher's layout gives the same two days, however the file was saved."""

import csv
import io
import re
from datetime import datetime

import numpy as np
import pytest

from loadweave.des.units import HOUR, MINUTE
from loadweave.scenarios.readers.series import PRICE, SUN, TEMPERATURE, to_signal
from loadweave.scenarios.readers.timeseries.reading import Place

NOON = datetime.fromisoformat("2021-08-13T12:00-06:00")


def content(reading):
    series = {k: (s.times.tolist(), s.values.round(9).tolist()) for k, s in reading.series.items()}
    return reading.rows, reading.start, reading.end, reading.site, reading.warnings, series


def test_each_layout_gives_the_same_hours(read, layout):
    name, text, options = layout
    reading = read(text, **options)

    def at(quantity, *times):
        return to_signal(reading, quantity, NOON, 24 * HOUR, []).at(np.array(times)).tolist()

    assert reading.format == name.split()[0]
    assert not reading.warnings
    if PRICE in reading.series:
        assert at(PRICE, 0, 14 * MINUTE, 12 * HOUR) == [1153, 1153, -50]
        return
    assert at(TEMPERATURE, 0, 11 * HOUR, 12 * HOUR) == pytest.approx([19, 24.5, 14])
    assert (SUN in reading.series) == ("lcd" not in name)
    if SUN in reading.series:
        # 800 cos 60°. A clock that is off by half an hour gives 306 or 487.
        assert at(SUN, 4 * HOUR, 12 * HOUR) == pytest.approx([400, 0], abs=4)
    if name in ("epw", "tmy3", "nsrdb", "pvgis", "open-meteo"):
        assert reading.site == Place(30, -90)


def rewritten(text, delimiter=",", cell=lambda text: text, **style):
    out = io.StringIO()
    rows = ([cell(value) for value in row] for row in csv.reader(io.StringIO(text)))
    csv.writer(out, delimiter=delimiter, **style).writerows(rows)
    return out.getvalue()


def with_comma(cell):
    return cell.replace(".", ",") if re.fullmatch(r"([^\d]*)-?\d+\.\d+", cell) else cell


def as_typed(cell):
    return float(cell) if re.fullmatch(r" ?-?\d+(\.\d+)?", cell) else cell


VARIANTS = {
    "utf-16 tabs": lambda text: rewritten(text, "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows, decimal commas": lambda text: rewritten(text, ";", with_comma).encode("cp1252"),
    "marked, quoted": lambda text: "\ufeffsep=,\n" + rewritten(text, quoting=csv.QUOTE_ALL),
    "spaced capitals": lambda text: rewritten(text, cell=lambda cell: f" {cell.upper()} "),
    "framed": lambda text: "Our site\n\n" + text.replace("\n", ",,\n,,\n") + "End of report\n",
    "workbook": lambda text: {"Data": [map(as_typed, r) for r in csv.reader(io.StringIO(text))]},
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_what_the_clean_file_gives(read, layout, variant):
    _, text, options = layout
    changed = VARIANTS[variant](text)
    if variant == "workbook":
        changed = {name: list(map(list, rows)) for name, rows in changed.items()}
    assert content(read(changed, **options)) == content(read(text, **options))


def test_lcd_takes_other_reports_only_where_routine_ones_lack(read, layouts):
    text = layouts["noaa-lcd newer"].replace("T05:00:00,FM-15,,15.5", "T05:00:00,FM-12,,15.5s")
    series = read(text + "USW00099999,2021-08-13T08:20:00,FM-16,,30,,\n").series[TEMPERATURE]
    assert series.values[:10].tolist() == [13 + hour / 2 for hour in range(10)]


def test_lcd_without_pressure_is_told_by_its_station(read, layouts):
    for name in ("noaa-lcd older", "noaa-lcd newer"):
        reading = read(layouts[name].replace("HourlyStationPressure", "Other"))
        assert reading.series[TEMPERATURE].values[0] == pytest.approx(13)


def test_midc_takes_the_lowest_thermometer(read, layouts):
    reading = read(layouts["midc"].replace("@ 2m", "@ 80m"))
    assert reading.series[TEMPERATURE].column == "Temperature @ 50m [deg C]"


def test_open_meteo_with_a_daily_block(read, layouts):
    daily = "\ntime,temperature_2m_max (°F)\n2021-08-13,76\n2021-08-14,78\n"
    assert content(read(layouts["open-meteo"] + daily)) == content(read(layouts["open-meteo"]))


def test_an_epw_of_half_hours_keeps_its_minutes(read, layouts):
    head, rows = layouts["epw"].split("8/14\n")
    halves = re.sub(r"(?m)^(.*),0,\?(.*)$", r"\1,30,?\2\n\1,60,?\2", rows)
    reading = read(f"{head}8/14\n{halves}")
    assert (reading.rows, reading.series[SUN].step_us) == (96, 30 * MINUTE)
    assert f"{reading.start:%H:%M} {reading.end:%H:%M}" == "00:00 23:30"


def test_a_wrong_zone_shows_in_the_sun_and_can_be_overridden(read, layouts):
    wrong = layouts["epw"].replace("-6.0,6", "0,6")
    assert re.search("peaks 6.* h before solar noon.*--timezone", read(wrong).warnings[0])
    # The format keeps standard time, so the zone's summer time does not apply.
    righted = read(wrong, timezone="America/Chicago")
    assert content(righted)[-1] == content(read(layouts["epw"]))[-1]
    assert ["own zone is UTC" in text for text in righted.warnings] == [True]
