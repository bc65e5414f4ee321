"""A table and `--set` get the warning about a doubtful unit that a sheet gets."""

import pytest

import loadweave
from loadweave.des.distributions import Distribution
from loadweave.loads.kind import KINDS
from loadweave.scenarios.schema.doubts import doubts as doubts_about
from loadweave.scenarios.schema.source import load_scenario

OURS = [name for name, kind in KINDS.items() if kind.__module__.startswith("loadweave.")]


def doubts(scenario, changes):
    return list(doubts_about(load_scenario(scenario, changes)))


def test_a_setpoint_in_fahrenheit_is_explained_and_the_advice_works():
    def run(setpoint):
        short = {"duration": "30min", "fleet.homes.count": 5}
        return loadweave.run("peak-shaving", short | {"fleet.homes.setpoint": setpoint})

    wrong, right = run(75), run("75F")
    assert wrong.warnings[0] == (
        "fleet.homes.setpoint is read as 75 °C, which is implausible for the kind "
        'air-conditioner. If that is in °F, write it as "75F".'
    )
    assert wrong.summary["energy_kwh"] == 0 < right.summary["energy_kwh"]
    assert not any("implausible" in text for text in right.warnings)


def test_the_doubt_comes_with_an_error_that_it_may_explain(street):
    with pytest.raises(loadweave.InputError, match=r'(?s)cannot be sized.*setpoint is read.*"75F"'):
        loadweave.run(street, {"fleet.homes.setpoint": 75})


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("setpoint", {"uniform": [72, 78]}, "reaches 78 °C"),
        ("setpoint", {"triangular": [22, 24, 75]}, '"75F"'),
        ("setpoint", {"normal": [75, 1]}, "reaches 77.3 °C"),
        ("setpoint", {"normal": [24, 20]}, "reaches 70.5 °C"),
        (
            "setpoint",
            -20,
            "is read as -20 °C, which is implausible for the kind air-conditioner. Check",
        ),
        ("setpoint", 297.15, "If that is in K, write it as 24."),
        ("initial", 80, '"80F"'),
        ("design_outdoor", 104, '"104F"'),
        ("rated_kw", 5500, "If that is in W, write it as 5.5."),
        ("rated_kw", {"lognormal": [5000, 0.1]}, "reaches 6310 kW"),
        ("gain_kw", {"exponential": [2000]}, "reaches 9210 kW"),
        ("cop", 300, "If that is in %, write it as 3."),
    ],
)
def test_a_fleets_value_is_doubted(street, key, value, words):
    [warning] = doubts(street, {f"fleet.homes.{key}": value})
    assert warning.startswith(f"fleet.homes.{key} ") and words in warning


@pytest.mark.parametrize("key", ["weather.temperature", "training.weather.temperature"])
def test_a_constant_temperature_is_doubted_as_a_files_is(street, key):
    [warning] = doubts(street, {key: 95})
    assert warning.startswith(f"{key} is read as 95 °C") and '"95F"' in warning
    assert doubts(street, {key: -61})
    for value in ("95F", 54, -60):
        assert not doubts(street, {key: value})


def test_a_protocols_outdoor_temperature_is_doubted():
    [warning] = doubts("setpoint-peak", {"protocol.heating_below": 59})
    assert warning.startswith("protocol.heating_below is read as 59 °C")


@pytest.mark.parametrize("kind", OURS)
def test_a_table_and_a_sheet_doubt_the_same_keys(street, tmp_path, kind):
    fields = KINDS[kind].model_fields
    keys = [key for key, field in fields.items() if isinstance(field.default, Distribution)]
    counts = []
    for value in (1, 80, 90_000):
        (path := tmp_path / f"{value}.csv").write_text(
            f"{','.join(keys)}\n{','.join([str(value)] * len(keys))}\n", encoding="utf-8"
        )
        sheet = {"fleet": {"a": {"kind": kind, "file": path}}}
        listed = doubts(street, sheet)
        by_sheet = {key for key in keys if any(f": {key} '" in text for text in listed)}
        written = doubts(street, {"fleet": {"a": {"kind": kind} | dict.fromkeys(keys, value)}})
        assert {text.split()[0].removeprefix("fleet.a.") for text in written} == by_sheet
        assert len(listed) == len(by_sheet), "a column is doubted once, with its line"
        counts.append(len(by_sheet))
    assert counts[0] < counts[1] <= counts[2]
