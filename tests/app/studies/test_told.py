import json
from pathlib import Path

import pytest

import loadweave
from loadweave.studies import outputs
from loadweave.studies.study import load_study
from loadweave.studies.told import what_nodes_are_told

SMALL = {"duration": "10min", "fleet.homes.count": 3}
DELAYS = ["100ms", "1s"]
FIXED, FIELD = {"assumed.channel.latency": "200ms"}, {"conditions": "field"}


def told(vary, overrides=None):
    return what_nodes_are_told(load_study("peak-shaving", vary, 1, SMALL | (overrides or {})))


@pytest.mark.parametrize(
    ("key", "values", "overrides", "words"),
    [
        ("channel.latency", DELAYS, {}, "told each value of channel.latency"),
        ("channel.up.latency", DELAYS, {}, "set assumed.channel.up.latency."),
        ("channel.jitter", DELAYS, FIXED, "told each value"),
        ("channel.bit_rate", [1e4, 1e5], FIELD, "told each value"),
        ("channel.profile", ["6lowpan", "g3-plc"], {}, "told each value"),
        ("channel.latency", DELAYS, FIXED, "told latency = 200ms at every value"),
        ("channel.up.latency", DELAYS, FIXED, "told latency = 200ms at every value"),
        ("channel.latency", DELAYS, FIXED | FIELD, "told latency = 200ms at every value"),
        ("channel.profile", ["6lowpan", "g3-plc"], {"assumed.channel.profile": "g3-plc"}, "same"),
        ("channel.latency", ["0s", *DELAYS], FIELD, "told half"),
        ("channel.down.jitter", DELAYS, FIELD, "told half"),
        ("assumed.channel.latency", DELAYS, FIELD, "told half"),
        ("assumed.channel.latency", DELAYS, {}, "only what nodes are told changes"),
        ("channel.latency", DELAYS, {"assumed.channel.up.latency": "1s"}, "but not alike"),
    ],
)
def test_the_meaning_follows_from_the_real_and_assumed_channels(key, values, overrides, words):
    (sentence,) = told({key: values}, overrides)
    assert words in sentence


@pytest.mark.parametrize(
    "vary",
    [
        {"channel.loss": [0, 0.1]},
        {"channel.latency": ["1s"]},
        {"assumed.temperature_error": [0, 1]},
    ],
)
def test_nothing_is_said_where_there_is_one_meaning(vary):
    assert told(vary, FIXED) == []


def test_a_grid_with_two_meanings_says_where_each_holds():
    vary = {"channel.latency": DELAYS, "conditions": ["ideal", "field"], "channel.loss": [0, 0.1]}
    ideal, field = told(vary)
    assert ideal.startswith("With conditions = ideal: Nodes are told each value")
    assert field.startswith("With conditions = field: Nodes are told half")


@pytest.mark.usefixtures("no_worker_processes")
def test_a_sweep_says_it_in_the_frame_the_report_the_terminal_and_json(cli, monkeypatch):
    monkeypatch.setattr(outputs, "study_charts", lambda varied, cells: {})  # They are slow to draw.
    vary, overrides = {"channel.latency": DELAYS}, SMALL | FIXED
    runs = loadweave.sweep("peak-shaving", vary, 1, overrides=overrides, out="out", jobs=1)
    (sentence,) = runs.attrs["told"]
    assert "200ms" in sentence and sentence in Path("out/report.html").read_text("utf-8")

    command = ["sweep", "peak-shaving", "--vary", "channel.latency=100ms,1s", "--runs", "1"]
    command += ["--out", "out", *(f"--set={key}={value}" for key, value in overrides.items())]
    assert sentence in cli(*command).out
    assert [cell["told"] for cell in json.loads(cli(*command, "--json").out)] == [[sentence]] * 2
