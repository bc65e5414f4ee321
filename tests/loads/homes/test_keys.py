"""The keys of measured homes: the preset, sheets, and values that make no sense."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import loadweave
from loadweave.loads.homes.presets import SOURCES
from loadweave.loads.kind import KINDS
from loadweave.scenarios.runs.site import draw_site
from loadweave.scenarios.schema.idle import idle_warnings
from loadweave.scenarios.schema.source import load_scenario

PAGE = (Path(__file__).parents[3] / "docs" / "homes.md").read_text(encoding="utf-8")
MEASURED = ["air-conditioner", "heat-pump", "water-heater", "refrigerator"]
MASS = {"mass_capacitance": 17, "mass_resistance": 0.3}
TANK = {"kind": "water-heater", "daily_use_l": 150}


def scenario(keys, changes=None):
    return load_scenario({"fleet": {"a": {"kind": "air-conditioner"} | keys}}, changes)


def model(keys, warnings=None):
    return draw_site(scenario(keys), [] if warnings is None else warnings).groups[0].model


@pytest.mark.parametrize("kind", MEASURED)
def test_a_preset_is_quiet_and_its_saved_copy_is_the_same(kind):
    first = scenario({"kind": kind, "preset": "measured"}, {"weather.temperature": 20})
    again, warnings = load_scenario(tomllib.loads(first.toml())), []
    draw_site(again, warnings)
    assert dict(again.fleet["a"]) == dict(first.fleet["a"])
    assert not [text for text in warnings + idle_warnings(again) if "fleet.a" in text]


@pytest.mark.parametrize("kind", MEASURED)
def test_the_manual_has_each_value_with_its_source(kind):
    section = PAGE.split(f"### {kind}\n")[1].split("\n#")[0]
    rows = re.findall(r"^\| `(\w+)` \| (.+?) \| (.+?) \|$", section, re.M)
    assert {key: source for key, _, source in rows} == {
        k: v.source for k, v in KINDS[kind].measured.items()
    }
    for key, text, source in rows:
        assert source.startswith(tuple(SOURCES))
        if text.startswith("`"):
            assert tomllib.loads(f"v = {text.strip('`')}")["v"] == KINDS[kind].measured[key].value


def test_the_manuals_example_runs():
    example = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE, re.S)[1])
    assert "too_cold_share" in loadweave.run(example, {"duration": "1h"}).summary


def test_keys_that_the_user_gives_win():
    own = model({"preset": "measured", "rated_kw": 5, "mass_capacitance": 0, "power_slope": 0.01})
    assert (own.rated_kw, own.mass, own.slopes.power, own.slopes.capacity) == (
        5,
        None,
        0.01,
        -0.005,
    )
    sized = [model({"preset": "measured", "oversize": factor}).rated_kw for factor in (1.5, 3)]
    assert sized[1] == pytest.approx(2 * sized[0])
    assert model({"kind": "water-heater", "preset": "measured", "usage_kw": 0.2}).draws is None


def test_the_preset_outlasts_a_change_of_kind():
    assert scenario({"preset": "measured"}, {"fleet.a.kind": "heat-pump"}).fleet["a"].backup_kw


def test_a_sheet_gives_each_home_its_own_parts_in_its_own_units(tmp_path):
    (path := tmp_path / "homes.csv").write_text(
        "preset,Power slope (%/°F),capacity_slope,Rating outdoor (°F),mass capacitance (MJ/K),"
        "mass_resistance (K/kW),Backup (W),backup below (°F),capacitance\n"
        "measured,1,0.02,47,36,0.5,9000,1.8,1\nmeasured,0,0,41,0,0,0,3.6,2\n"
    )
    homes = model({"kind": "heat-pump", "file": str(path)})
    slopes, backup = homes.slopes, homes.backup
    found = [
        slopes.power,
        slopes.capacity,
        slopes.rating_outdoor,
        homes.mass.air,
        homes.mass.mass,
        backup.power_kw,
        backup.below,
    ]
    expected = [[0.018, 0], [0.02, 0], [25 / 3, 5], [2, 0], [0.2, 0], [9, 0], [1, 2]]
    assert np.array(found) == pytest.approx(np.array(expected))
    keys = {"fleet": {"a": {"kind": "heat-pump", "file": str(path)}}, "weather": {"temperature": 5}}
    assert (
        loadweave.run(keys, {"protocol.name": "on-count", "duration": "2h"}).summary[
            "out_of_band_share"
        ]
        < 0.05
    )


def test_a_sheet_gives_each_tank_its_own_draws(tmp_path):
    (path := tmp_path / "tanks.csv").write_text(
        "daily use (gal/day),draw (L),flow (gpm),inlet (°F),usable\n50,30,2,50,41\n0,10,1,59,38\n"
    )
    tanks = model({"kind": "water-heater", "file": str(path)})
    pattern = tanks.draws.pattern
    found = [pattern.daily_l, pattern.draw_l, pattern.flow_l_min, tanks.draws.inlet, tanks.usable]
    expected = [[189.27, 0], [30, 10], [7.571, 3.785], [10, 15], [41, 38]]
    assert np.array(found) == pytest.approx(np.array(expected), rel=1e-3)


def test_every_new_number_takes_a_distribution():
    spread = {
        "heat-pump": {
            "power_slope": 0.01,
            "capacity_slope": 0.01,
            "rating_outdoor": 8,
            "backup_kw": 5,
            "backup_below": 1,
        }
        | MASS,
        "water-heater": {"daily_use_l": 99, "draw_l": 9, "flow_l_min": 4, "inlet": 9, "usable": 20},
    }
    for kind, keys in spread.items():
        drawn = model(
            {"kind": kind, "count": 2} | {k: {"uniform": [v, 2 * v]} for k, v in keys.items()}
        )
        parts = (
            [drawn.slopes, drawn.mass, drawn.backup]
            if drawn.mass
            else [drawn.draws, drawn.draws.pattern]
        )
        assert all(
            np.ptp(v) for part in parts for v in vars(part).values() if isinstance(v, np.ndarray)
        )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"power_slope": 2},
            "power_slope: must lie from -0.1 to 0.1, but a load got 2; it is a share",
        ),
        ({"power_slope": 0.09, "gain_kw": 3}, "power_slope: leaves a load no power at 23 °C"),
        (
            {"capacity_slope": -0.1, "rating_outdoor": 30},
            "capacity_slope: leaves a load no capacity at 44",
        ),
        ({"power_slope": 0.02, "rating_outdoor": 95}, 'write it as "95F"'),
        ({"mass_capacitance": 17}, "mass_capacitance needs mass_resistance"),
        ({"mass_resistance": 0.3}, "mass_resistance needs mass_capacitance"),
        (MASS | {"mass_capacitance": -1}, "mass_capacitance: cannot be negative"),
        (MASS | {"mass_resistance": 0}, "mass_resistance: air and mass would settle in under 1 s"),
        (MASS | {"mass_capacitance": 6e7}, "mass_capacitance: a mass would take over"),
        ({"backup_kw": 5}, "backup_kw: unknown key"),
        ({"kind": "heat-pump", "backup_kw": -5}, "backup_kw: cannot be negative"),
        (
            {"kind": "heat-pump", "backup_kw": 5, "backup_below": 0},
            "backup_below: must be above zero",
        ),
        (
            {"kind": "heat-pump", "backup_kw": 5, "backup_below": 1e-6},
            "backup_below: the backup would",
        ),
        (TANK | {"daily_use_l": -1}, "daily_use_l: cannot be negative"),
        (TANK | {"daily_use_l": 7000}, "daily_use_l: so much water cannot flow in a day"),
        (TANK | {"draw_l": 0.01}, "draw_l: a tank would have over 1,440 draws a day"),
        (TANK | {"flow_l_min": 1e6}, "flow_l_min: a draw would empty a tank"),
        (TANK | {"inlet": 55}, "inlet: the cold water must be colder than the tank's band"),
        (TANK | {"usable": 104}, "usable: must lie from 0 to 100"),
        (TANK | {"usable": 60}, "usable: a tank would be too cold even at the top of its band"),
        (TANK | {"draws_file": "nowhere.csv"}, "nowhere.csv"),
        ({"kind": "pump", "preset": "measured"}, "we have no measurements of a pump"),
        ({"preset": "real"}, "preset: must be 'measured'"),
    ],
)
def test_a_value_that_makes_no_sense_is_refused_by_name(keys, words):
    with pytest.raises(loadweave.InputError, match=re.escape(words)):
        model(keys)


def test_fitted_and_synthetic_inputs_are_labelled():
    tanks = scenario({"kind": "water-heater", "preset": "measured"}, {"weather.temperature": 20})
    assert tanks.about == "Synthetic: hot-water draws. Fitted: the measured preset."
    assert scenario({}, {"weather.temperature": 20}).about == ""
