from datetime import timedelta

import numpy as np
import pytest

from loadweave.scenarios.schema.overrides import apply_overrides, parse_assignment
from loadweave.scenarios.schema.source import load_scenario


@pytest.mark.parametrize(
    ("text", "value"),
    [("0.1", 0.1), ("200ms", "200ms"), ("<= 5", "<= 5"), ("{uniform=[1,2]}", {"uniform": [1, 2]})],
)
def test_a_value_is_toml_or_else_text(text, value):
    assert parse_assignment(f"a.b={text}") == ("a.b", value)


def test_one_weather_source_replaces_another_but_removing_one_does_not():
    table = {"weather": {"preset": "heat-wave"}}
    assert apply_overrides(table, {"weather.temperature": 3}) == {"weather": {"temperature": 3}}
    assert apply_overrides(table, {"weather.file": None}) == {"weather": {"preset": "heat-wave"}}


def test_a_new_choice_drops_only_the_old_ones_keys():
    changes = {"fleet.homes.band": 0.2, "fleet.homes.kind": "pump", "protocol.name": "thermostat"}
    table = load_scenario("peak-shaving", changes).table()
    homes = table["fleet"]["homes"]
    assert table["protocol"] == {"name": "thermostat"}
    assert (homes["count"], homes["band"], homes["setpoint"]) == (50, 0.2, 2)


def test_python_values_are_accepted(street):
    scenario = load_scenario(street, {"duration": timedelta(seconds=3), "seed": np.int64(4)})
    assert (scenario.duration, scenario.seed) == (3_000_000, 4)


def test_paths_follow_the_file_and_overrides_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/a.toml").write_text('weather.file = "w.csv"\nfleet.a.kind = "pump"')
    assert load_scenario("site/a.toml").weather.file == str(tmp_path / "site/w.csv")
    changed = load_scenario("site/a.toml", {"weather.file": "w.csv"})
    assert changed.weather.file == str(tmp_path / "w.csv")
