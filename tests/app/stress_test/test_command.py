import csv
import json
from pathlib import Path

import pytest

import loadweave
from loadweave.stress_test.faults import NAMES

PLUGIN = """
from loadweave import CONTROLLER, MessageType, Protocol, Purpose
from loadweave.des.findings import Findings

MINUTE = 60_000_000
PING = MessageType(1, "ping", "load")

class Counter:
    def __init__(self, port, setup):
        self.heard = 0
        port.on(PING, self.hear)

    def hear(self, sender):
        self.heard += 1

class RollCall(Protocol):
    name = "roll-call"
    messages = (PING,)
    tag: str = ""

    def agent(self, load, port, setup):
        for minute in range(100):
            port.call_at(minute * MINUTE + 1, lambda *now: port.send(CONTROLLER, PING))

    def controller(self):
        return Counter

    def conclude(self, view, run, trials):
        if view.controller is None:
            raise RuntimeError("the count is gone")
        return Findings({"heard_share": view.controller.heard / 200})

    def declared_purpose(self, terms):
        return Purpose(lowers=(), delivers="heard_share")
"""
SCENARIO = """
description = "A made-up street."
plugins = ["roll_call.py"]
duration = "100min"
baseline = false
weather.preset = "heat-wave"
fleet.homes = { kind = "air-conditioner", count = 2 }
protocol.name = "roll-call"
"""


def test_a_plug_in_is_stressed_stored_and_resumed(cli):
    Path("roll_call.py").write_text(PLUGIN)
    Path("street.toml").write_text(SCENARIO)
    command = ["stress", "street.toml", "--vary", "protocol.tag==<b>", "--out", "out", "--jobs=1"]
    command += ["--fault=outage", "--fault=crash", "--fault=forecast"]
    first = cli(*command, "--runs=1")
    assert first.status == 1 and "the count is gone" in first.err
    assert "despite baseline = false" in first.err
    assert "heard_share, 100.0% in the reference" in first.out and "no effect" in first.out

    second = cli(*command, "--runs=2", "--json", "--log-json")
    assert {"runs": 14, "stored": 7}.items() <= json.loads(second.err.splitlines()[1]).items()
    whole = json.loads(second.out)
    assert whole["format"] == 1 and whole == json.loads(Path("out/stress.json").read_bytes())
    assert [
        (r["fault"], r["failed"], r["no_effect"], r["benefit_kept"]) for r in whole["rows"]
    ] == [
        *[("crash", 2, False, None)] * 2,
        ("outage", 0, False, pytest.approx(0.9)),
        ("outage", 0, False, pytest.approx(0.99)),
        *[("forecast", 0, True, None)] * 2,
        ("none", 0, False, 1),
    ]
    table = list(csv.DictReader(Path("out/stress.csv").read_text("utf-8").splitlines()))
    assert [(row["protocol.tag"], row["label"]) for row in table] == [
        ("'=<b>", row["label"]) for row in whole["rows"]
    ]
    page = Path("out/report.html").read_text("utf-8")
    assert page.count("<svg") == 1 and "<b>" not in page
    assert "Synthetic: weather" in page and "the count is gone" in page
    assert Path("out/figures/benefit-kept.svg").is_file()
    assert list(loadweave.load_sweep("out").groupby("fault").size()) == [4, 4, 2, 4]


@pytest.mark.usefixtures("no_worker_processes")
def test_every_fault_runs_and_those_that_reach_nothing_raise_no_warning(cli):
    small = ["--set=duration=10min", "--set=fleet.homes.count=2", "--runs=1", "--jobs=1"]
    done = cli("stress", "on-count", *small, "--set=protocol.name=thermostat", "--json")
    assert (done.status, done.err) == (0, "")
    rows = json.loads(done.out)["rows"]
    assert len(rows) == 1 + 2 * len(NAMES) and {row["benefit_kept"] for row in rows} == {None}
    assert {row["fault"] for row in rows if not row["no_effect"]} <= {"none", "clocks", "all"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--fault", "clock"], "did you mean 'clocks'"),
        (["--runs", "0"], "runs: must be a whole number"),
        (["--runs", "1000000"], "25,000,000 runs"),
        (["--set", "clocks.offset=1d"], "with fault=clocks, level=mild: clocks"),
    ],
)
def test_bad_input_names_its_cause(cli, flags, cause):
    done = cli("stress", "peak-shaving", "--set=duration=10min", *flags)
    assert done.status == 2 and cause in done.err


def test_the_manual_lists_every_fault():
    page = (Path(__file__).parents[3] / "docs/stress.md").read_text("utf-8")
    assert [name for name in NAMES if f"\n| `{name}` |" not in page] == []
