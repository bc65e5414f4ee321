"""The keys of `[weather]` and `[prices]` that say how a file is read. All files are synthetic."""

import numpy as np
import pytest

import loadweave
from loadweave.des.units import DAY, HOUR
from loadweave.scenarios.readers.tables import cells
from loadweave.scenarios.runs.site import draw_site
from loadweave.scenarios.schema.idle import idle_warnings
from loadweave.scenarios.schema.source import load_scenario

BARE = "time,a,b\n2021-08-13 18:00,50,7\n2021-08-13 19:00,59,8\n2021-08-13 20:00,68,9\n"


@pytest.fixture
def noon(street):
    return street | {"start": "2021-08-13T12:00:00-06:00"}


def site_of(scenario, overrides):
    warnings = []
    return draw_site(load_scenario(scenario, overrides), warnings), warnings


def test_temperature_and_sun_from_two_files(noon, saved, layouts):
    keys = {"file": saved(BARE), "timezone": "UTC", "column": "a", "unit": "F"}
    site, warnings = site_of(noon, {"weather": keys | {"sun_file": saved(layouts["midc"])}})
    assert site.weather.temperature_c.at(np.array([0, HOUR])) == pytest.approx([10, 15])
    # The sun's file states its own zone, which the other's does not replace.
    assert (site.weather.ghi_w_m2.at(0), warnings) == (800, [])


def test_a_file_without_sun_gets_a_clear_sky_where_the_site_is_known(noon, saved, layouts):
    file = {"weather.file": saved(layouts["noaa-lcd older"]), "duration": "24h"}
    dark, _ = site_of(noon, file)
    placed, warnings = site_of(noon, file | {"weather.latitude": 30, "weather.longitude": -90})
    sunless = layouts["open-meteo"].replace("shortwave_radiation (W/m²)", "wind")
    stated, _ = site_of(noon, file | {"weather.file": saved(sunless)})
    assert not dark.weather.ghi_w_m2.values.any()
    assert "clear sky at 30.00° N, 90.00° W" in warnings[0] and "clear sky" in placed.weather.source
    at_noon, at_dusk, at_night = placed.weather.ghi_w_m2.at(np.array([0, 6, 12]) * HOUR)
    assert 850 < at_noon < 1050 and 0 < at_dusk < 150 and at_night == 0
    assert stated.weather.ghi_w_m2.at(0) == at_noon


def test_each_price_file_has_its_own_keys(noon, saved, layouts):
    path = saved(BARE)
    prices = {"file": saved(layouts["ercot day-ahead"]), "point": "LZ_X"}
    prices |= {"reserve_file": path, "reserve_column": 3, "reserve_unit": "$/kWh"}
    prices |= {"carbon_file": path, "carbon_column": "a", "carbon_unit": "g/kWh"}
    prices |= {"reserve_timezone": "UTC", "carbon_timezone": "UTC", "carbon_stamps": "end"}
    site, warnings = site_of(noon, {"prices": prices})
    parts = site.prices.energy_per_mwh, site.prices.reserve_per_mw_h, site.prices.carbon_kg_per_mwh
    assert ([part.at(0) for part in parts], warnings) == ([1153, 7000, 59], [])


def test_a_further_files_key_without_that_file_gets_a_warning(noon, saved, layouts):
    prices = {"file": saved(layouts["csv prices"]), "carbon_column": "CO2"}
    (warning,) = idle_warnings(load_scenario(noon, {"prices": prices}))
    assert "prices.carbon_column has no effect without prices.carbon_file" in warning


@pytest.mark.parametrize("key", ["weather.", "weather.sun_", "prices.", "prices.carbon_"])
def test_an_error_names_the_key_and_the_flag(noon, saved, key):
    with pytest.raises(loadweave.InputError, match=f"^{key}file: .*{key}column .*--column"):
        site_of(noon, {f"{key}file": saved(BARE)})


def test_training_takes_a_typical_year_and_its_errors_name_its_keys(noon, saved, layouts):
    def trained(text):
        table = {"start": "2011-08-13T12:00:00-06:00", "weather": {"file": saved(text)}}
        return draw_site(load_scenario(noon, {"training": table}).for_training(DAY), [])

    assert trained(layouts["tmy3"]).weather.temperature_c.at(0) == 19
    with pytest.raises(loadweave.InputError, match=r"training\.weather\.column"):
        trained(BARE)


def test_a_sweep_reads_each_file_once(noon, saved, layouts, monkeypatch):
    reads, read_bytes = [], cells.read_bytes
    monkeypatch.setattr(cells, "read_bytes", lambda *a: reads.append(a[0]) or read_bytes(*a))
    weather, prices = saved(layouts["midc"]), saved(layouts["ercot day-ahead"])
    files = {"weather": {"file": str(weather)}, "prices": {"file": str(prices)}}
    runs = loadweave.sweep(noon | files, vary={"prices.point": ["LZ_X", "HB_X"]}, runs=2, jobs=1)
    assert len(runs) == 4 and sorted(reads) == [weather, prices]
