import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import loadweave

SMALL = ("--set", "duration=2h", "--set", "fleet.homes.count=6")
RUN = ("run", "peak-shaving", *SMALL)


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("channel.los=0.1", "channel.los: unknown key; did you mean 'loss'"),
        ("channel.loss=1.5", "channel.loss: must be less than or equal to 1, got 1.5"),
        ("channel.loss=nan", "channel.loss"),
        ("fleet.homes.count=-3", "fleet.homes.count: must be greater than or equal to 1"),
        ("channel.latency=200", "channel.latency: a duration needs a number and a unit"),
        ("duration=0s", "duration: must be longer than zero"),
        ("weather.file=absent.epw", "absent.epw: there is no such file"),
        ("weather.file=short.csv", "does not cover the run"),
        ("weather.timezone=Pacific", "weather.timezone: unknown time zone"),
        ("start=2020-08-14", "start: expected a date and time with its UTC offset"),
        ("protocol.name=priorty", "did you mean 'priority'"),
        ("fleet.homes.kind=fridge", "unknown kind 'fridge'"),
        ("fleet.homes.cop=-1", "fleet.homes.cop: must be above zero"),
        ("require.peak=< 5", "did you mean 'peak_kw'"),
        ("require.peak_kw=low", "cannot read the requirement"),
        ("plugins=['absent.py']", "plugins: cannot import"),
        ("seed.x=1", "seed is a value, not a table"),
        ("loss", "expected KEY=VALUE"),
    ],
)
def test_bad_input_exits_2_names_the_cause_and_writes_nothing(cli, tmp_path, assignment, cause):
    Path("short.csv").write_text("time,temperature_c\n2020-08-14T06:00Z,20\n2020-08-14T07:00Z,21\n")
    done = cli(*RUN, "--set", assignment, "--out", "out", "--json")
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["short.csv"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("run", "absent.toml"), "no such file"),
        (("run", "peak-shavng"), "did you mean 'peak-shaving'"),
        (("show", "peak-shavng"), "did you mean 'peak-shaving'"),
        (("run", "broken.toml"), "line 2"),
        ((*RUN, "--out", "broken.toml"), "not a folder"),
    ],
)
def test_a_bad_name_or_file_exits_2(cli, arguments, cause):
    Path("broken.toml").write_text("seed = 1\nduration = 2h\n")
    done = cli(*arguments)
    assert done.status == 2
    assert cause in done.err


def test_list_names_what_can_be_chosen(cli):
    listed, text = json.loads(cli("list", "--json").out), cli("list").out
    for section, name in zip(listed, ("peak-shaving", "priority", "pump"), strict=False):
        assert listed[section][name] in text


def test_a_shown_scenario_runs_as_the_built_in_one(cli):
    Path("mine.toml").write_text(cli("show", "peak-shaving").out, encoding="utf-8-sig")
    shown = cli("run", "mine.toml", *SMALL, "--json")
    assert (shown.status, shown.out) == (0, cli(*RUN, "--json").out)


def test_json_is_the_summary_alone_even_with_logs_and_warnings(cli):
    done = cli(*RUN, "--set", "fleet.homes.rated_kw=0.1", "--seed", "3", "--json", "--verbose")
    changes = {"duration": "2h", "fleet.homes.count": 6, "fleet.homes.rated_kw": 0.1}
    assert json.loads(done.out) == loadweave.run("peak-shaving", changes, seed=3).summary
    assert done.status == 0
    assert "too small" in done.err


def test_json_logs_carry_simulated_time(cli):
    lines = [json.loads(line) for line in cli(*RUN, "--log-json", "-v").err.splitlines()]
    for stage in ("priority", "baseline"):
        times = [line["sim_time_s"] for line in lines if line.get("stage") == stage]
        assert times == [*range(0, 7201, 720), 7200]


@pytest.mark.usefixtures("blank_charts")
def test_requirements_decide_the_status(cli):
    met = cli(*RUN, "--set", "require.peak_kw=>= mean_kw")
    assert met.status == 0
    assert "met: peak_kw >= mean_kw" in met.out
    assert re.search(r"^Peak, kW +[\d.]+ +[\d.]+$", met.out, re.M)
    failed = cli(*RUN, "--set", "require.peak_kw=< 0", "--out", "out")
    assert failed.status == 1
    assert "FAILED: peak_kw < 0" in failed.out
    assert not loadweave.load_result("out").passed
    quiet = cli(*RUN, "--set", "require.peak_kw=< 0", "--json")
    assert (quiet.status, json.loads(quiet.out)["peak_kw"] > 0) == (1, True)
    assert "peak_kw < 0" in quiet.err


@pytest.mark.usefixtures("blank_charts")
def test_only_force_overwrites_and_other_files_stay(cli):
    Path("out").mkdir()
    for name in ("summary.json", "notes.txt"):
        Path("out", name).write_text("mine")
    refused = cli(*RUN, "--out", "out")
    assert refused.status == 2
    assert "--force" in refused.err
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine", "mine"]
    forced = cli(*RUN, "--out", "out", "--force", "--json")
    assert Path("out/summary.json").read_text() == forced.out
    assert Path("out/notes.txt").read_text() == "mine"


def python(*arguments, **environment):
    command = [sys.executable, "-P", *arguments]
    env = os.environ | environment
    return subprocess.run(command, env=env, capture_output=True, text=True, check=True)


def test_digests_agree_across_processes_and_hash_seeds(cli):
    lossy = ("channel.loss=0.2", "channel.jitter=1s", "fleet.tanks.kind=pump")
    arguments = (*RUN, *(f"--set={assignment}" for assignment in lossy), "--json")
    here = json.loads(cli(*arguments).out)
    assert here["copies_dropped"] > 0
    for seed in ("1", "2"):
        assert json.loads(python("-m", "loadweave", *arguments, PYTHONHASHSEED=seed).stdout) == here


def test_help_imports_no_heavy_library():
    done = python("-X", "importtime", "-m", "loadweave", "--help")
    imported = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "Exit status" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "pvlib", "matplotlib", "pydantic", "simpy"}


def test_every_public_name_exists():
    assert all(hasattr(loadweave, name) for name in loadweave.__all__)
    assert not hasattr(loadweave, "nonsense")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((*RUN, "--set", "channel.los=1", "--set", "seed=-1"), "channel.los"),
        (("sweep", "peak-shaving", "--runs", "many"), "--runs"),
        (("serve", "--absent"), "--absent"),
    ],
)
def test_an_error_is_a_json_line_among_json_logs(cli, arguments, cause):
    done = cli(*arguments, "--log-json")
    (line,) = map(json.loads, done.err.splitlines())
    assert (done.status, line["level"]) == (2, "error")
    assert cause in line["event"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((*RUN, "--set", "require.peak_kw=< baseline_peek_kw"), "mean 'baseline_peak_kw'"),
        ((*RUN, "--set", "require.peak_reduction=> 0", "--set", "baseline=false"), "baseline = "),
        ((*RUN, "--set", "require.voltage_min_pu=> 0"), "needs a [line]"),
        (("sweep", "desync", "--set", "require.cap_kw=> 0"), "no key 'cap_kw'"),
        (
            ("tolerance", "desync", "--find", "channel.loss=0:1", "--require", "peek_kw<1"),
            "peak_kw",
        ),
    ],
)
def test_a_misspelt_requirement_is_found_before_the_run(cli, monkeypatch, arguments, cause):
    monkeypatch.delattr("loadweave.scenarios.runs.simulation.Simulation.__init__")
    done = cli(*arguments)
    assert done.status == 2
    assert cause in done.err
