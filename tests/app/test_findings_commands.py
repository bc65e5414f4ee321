"""`tolerance` and `reproduce`, from the command line."""

import json
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pytest

from loadweave.des.findings import Line
from loadweave.des.units import HOUR
from loadweave.reproduction import measuring, packetized
from loadweave.reproduction.claim import Claim
from loadweave.reproduction.curves import over_time

SHORT = ("--set", "duration=30min", "--set", "start=2020-08-14T15:00:00-07:00")


@pytest.mark.usefixtures("no_worker_processes")
def test_tolerance_finds_the_latency_at_which_reports_miss_their_round(cli):
    done = cli(
        *("tolerance", "peak-shaving", *SHORT, "--find", "channel.latency=0s:1min"),
        *("--require", "switches_per_hour > baseline_switches_per_hour", "--set", "protocol.cap=0"),
        *("--runs", "2", "--jobs", "1", "--json", "--out", "out"),
    )
    found = json.loads(done.out)
    assert done.status == 0 and found["low"] <= 30 <= found["high"]
    assert found["value"] == pytest.approx(30, abs=0.5)
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "channel.latency, s" in page
    (told,) = found["told"]
    assert told.startswith("Nodes are told each value of channel.latency") and told in page


@pytest.mark.usefixtures("no_worker_processes")
def test_tolerance_says_when_a_requirement_never_holds(cli):
    find = ("--find", "channel.loss=0:1", "--runs", "1", "--jobs", "1")
    find += ("--set", "assumed.channel.loss=0.1")
    done = cli("tolerance", "peak-shaving", *SHORT, *find, "--require", "peak_kw < 1")
    assert done.status == 1 and "holds at no value" in done.out
    assert "Nodes are told loss = 0.1 at every value" in done.out


def test_reproduce_keeps_every_claim_and_fails_on_one_out_of_range(cli, monkeypatch):
    claims = [
        Claim("Met", "1", lambda lab: [1.0], (0, 2)),
        Claim("Unlike the paper", "5", lambda lab: [1.0], (0, 2), differs="it errs"),
        Claim("Missed", "1", lambda lab: [3.0, 3.1, 2.9], (0, 2)),
    ]
    monkeypatch.setattr(packetized, "CLAIMS", claims)
    monkeypatch.setattr(packetized, "figures", lambda lab: [])
    done = cli("reproduce", "packetized", "--quick", "--json", "--out", "out")
    verdicts = [claim["verdict"] for claim in json.loads(done.out)["claims"]]
    assert (done.status, verdicts) == (1, ["agrees", "differs: it errs", "OUT OF RANGE"])
    assert "| Missed | 1 (0.5 to 1.5) | 3 (2.752 to 3.248) |" in Path("out/claims.md").read_text()
    assert "<td>3</td><td>2.752 to 3.248</td>" in Path("out/report.html").read_text("utf-8")
    assert "on-count" in cli("reproduce", "oncount").err


def test_reproduce_shows_what_a_figure_rests_on_everywhere(cli, monkeypatch):
    def loads(lab):
        return [50 + lab.result("peak-shaving", {"duration": "1min"}).summary["copies_dropped"]]

    monkeypatch.setattr(packetized, "CLAIMS", [Claim("Loads", "50", loads, None, source="Fig. 1")])
    monkeypatch.setattr(packetized, "figures", lambda lab: [])
    monkeypatch.setattr(measuring, "processes", lambda jobs: nullcontext(map))
    done = cli("reproduce", "packetized", "--out", "out")
    files = [Path("out", name).read_text("utf-8") for name in ("claims.md", "report.html")]
    for text in (" ".join(done.out.split()), *files):
        assert "rests on a fitted input: heat gains" in text and "47.5 to 52.5" in text
        assert "the steady and the solar share" in text
        assert "0 in agreement outright, 1 given what they rest on, 0 different" in text
    whole = json.loads(cli("reproduce", "packetized", "--json").out)
    [claim] = whole["claims"]
    assert (done.status, whole["tolerance"]) == (0, 0.05)
    assert (claim["outcome"], claim["source"]) == ("agrees", "Fig. 1")
    assert claim["verdict"].startswith("rests on a fitted input: heat gains")
    assert [(premise["kind"], premise["name"]) for premise in claim["rests_on"]] == [
        ("fitted input", "heat gains"),
        ("changed reading", "threshold"),
        ("assumed input", "synthetic weather"),
    ]


def test_a_papers_figure_counts_time_from_the_end_of_the_warm_up():
    series = pd.DataFrame({"time_s": [7200.0, 9000.0], "power_kw": [100.0, 300.0]})
    drawn = over_time(series, HOUR, Line("fleet", "power_kw", style="steps"), scale=0.5)
    assert drawn == [Line("fleet", x=[0, 0.5], y=[50, 150], style="steps")]
