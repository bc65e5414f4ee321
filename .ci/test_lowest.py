"""A short pass over every dependency. `.ci/lowest` runs it on the lowest versions allowed."""

import json
import os
import re
import runpy
import subprocess
import sys
import zoneinfo
from contextlib import ExitStack
from datetime import datetime
from importlib.metadata import packages_distributions, requires, version
from pathlib import Path

import openpyxl
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

import loadweave
from loadweave.cli import app, main

TESTS = Path(__file__).resolve().parents[1] / "tests"
PROMISES = TESTS / "promises"
LAYOUTS = runpy.run_path(str(TESTS / "scenarios" / "readers" / "conftest.py"))["LAYOUTS"]
DEPENDENCIES = [
    needed
    for needed in map(Requirement, requires("loadweave"))
    if not needed.marker
    or any(needed.marker.evaluate({"extra": x}) for x in ("cluster", "grid", "gym"))
]
SMALL = ("peak-shaving", "--set", "duration=1h", "--set", "fleet.homes.count=5")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed

    return call


@pytest.fixture
def start(tmp_path):
    """Starts a module, and gives what first matches a pattern in its output."""
    with ExitStack() as stack:

        def started(*arguments, until, **environment):
            process = subprocess.Popen(
                [sys.executable, "-m", *arguments],
                cwd=tmp_path,
                env=os.environ | environment,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            lines = []
            for line in process.stdout:
                if found := re.search(until, line):
                    return found[1]
                lines.append(line)
            pytest.fail("".join(lines))

        yield started


@pytest.mark.parametrize("needed", DEPENDENCIES, ids=lambda needed: needed.name)
def test_a_dependency_has_a_floor_and_that_is_what_is_installed(needed):
    floors = [Version(limit.version) for limit in needed.specifier if limit.operator == ">="]
    assert floors == [Version(version(needed.name))]


def test_a_feeder(tmp_path):
    result = loadweave.run("feeder", {"warmup": "18h", "duration": "2h"})
    result.save(tmp_path / "shed")
    assert result.summary["voltage_min_pu"] < 0.95 < result.summary["baseline_voltage_min_pu"]


def test_the_learning_environments():
    import gymnasium
    from gymnasium.utils.env_checker import check_env
    from pettingzoo.test import parallel_api_test

    from loadweave.envs import ParallelFleetEnv

    short = {"duration": "10min", "fleet.homes.count": 3}
    check_env(gymnasium.make("loadweave.envs:Fleet-v0", overrides=short).unwrapped)
    parallel_api_test(ParallelFleetEnv(overrides=short))
    envs = gymnasium.make_vec("loadweave.envs:Fleet-v0", 2, overrides=short)
    envs.reset(seed=1)
    infos = [envs.step(envs.action_space.sample())[-1] for _ in range(10)]
    assert len(infos[-1]["summary"]["digest"]) == 2


def test_help_and_a_wrong_flag(cli):
    for name in ("", *(entry.name or entry.callback.__name__ for entry in app.registered_commands)):
        assert "Usage: loadweave" in cli(*name.split(), "--help").out
    assert "--seed" in cli("run", "peak-shaving", "--seed", "x", status=2).err
    assert "SCENARIO" in json.loads(cli("run", "--log-json", status=2).err)["event"]


def test_a_run_with_its_logs_its_report_and_its_trace(cli):
    done = cli("run", *SMALL, "--verbose", "--out", "out", "--trace", "trace")
    assert "Peak, kW" in done.out
    assert "[info" in done.err
    assert "<svg" in Path("out/report.html").read_text("utf-8")
    summary = loadweave.load_result("out").summary
    again = cli("run", "out/scenario.toml", "--json", "--log-json")
    assert json.loads(again.out) == summary
    assert {json.loads(line)["level"] for line in again.err.splitlines()} >= {"info"}
    assert len(json.loads(cli("inspect", "trace", "--json").out)) >= summary["messages_sent"] > 0


def test_bad_input_is_named(cli):
    error = cli("run", *SMALL, "--set", "channel.loss=1.5", status=2).err
    assert "channel.loss: must be less than or equal to 1" in error


def test_a_released_trace_reads_whole(cli):
    listed = json.loads(cli("inspect", PROMISES / "stored" / "run.trace", "--json").out)
    stored = json.loads((PROMISES / "stored" / "run.trace.json").read_bytes())
    assert [copy["payload"] for copy in listed] == [copy["payload"] for copy in stored]


@pytest.mark.parametrize(
    "name",
    ["priority-reliable-script", "packetized-queue-jitter", "desync-loss", "setpoint-peak-loss"],
)
def test_a_pinned_run_has_its_digest(name):
    pinned = runpy.run_path(str(PROMISES / "pinned_runs.py"))
    digest = json.loads(pinned["PINS"].read_bytes())[name]["summary"]["digest"]
    assert loadweave.run(*pinned["RUNS"][name]).summary["digest"] == digest


@pytest.mark.parametrize("layout", ["epw", "tmy3"])
def test_a_weather_file_is_read_and_drawn(cli, layout):
    Path("weather").write_text(LAYOUTS[layout], "utf-8")
    account = json.loads(cli("inspect", "weather", "--json", "--plot", "plot.png").out)
    assert (account["format"], account["rows"], account["timezone"]) == (layout, 48, "UTC-06:00")
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_workbook_in_a_named_zone_under_a_clear_sky(cli):
    assert zoneinfo.TZPATH == (), "the zones must come from tzdata"
    book = openpyxl.Workbook()
    book.active.append(["time", "temperature_c"])
    for hour in range(24):
        book.active.append([datetime(2020, 8, 14, hour), 35])
    book.save("site.xlsx")
    account = json.loads(cli("inspect", "site.xlsx", "--timezone", "America/Chicago", "--json").out)
    assert account["start"] == "2020-08-14T00:00:00-05:00"

    def energy_kwh(**sun):
        weather = {"file": "site.xlsx", "timezone": "America/Chicago", **sun}
        noon = {"start": "2020-08-14T11:00:00-05:00", "duration": "4h", "weather": weather}
        return loadweave.run("external", noon).summary["energy_kwh"]

    assert energy_kwh(latitude=30, longitude=-90) > 1.1 * energy_kwh()


def test_a_sweep_carries_a_class_to_its_workers(tmp_path):
    class Idle(loadweave.Protocol):
        name = "idle"

    small = {"duration": "1h", "fleet.homes.count": 5}
    vary = {"protocol.name": ["idle", "priority"]}
    rows = loadweave.sweep("peak-shaving", vary, runs=2, overrides=small, jobs=1, out=tmp_path)
    assert list(rows.messages_sent > 0) == [False, False, True, True]
    assert "±" in (tmp_path / "report.html").read_text("utf-8")


def test_a_cluster_in_the_c_locale_gives_what_this_machine_gives(cli, start, tmp_path):
    Path("météo.csv").write_text(
        "time,temperature_c,ghi\n2020-08-13T23:00-07:00,31,0\n2020-08-14T03:00-07:00,39,0\n",
        "utf-8",
    )
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    setting = {"LC_ALL": "C", "PYTHONUTF8": "0", "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    address = start("dask", "scheduler", "--port=0", *local, until=r"at: +(tcp\S+)", **setting)
    start("dask", "worker", address, "--no-nanny", *local, until="(Registered) to", **setting)
    sweep = ("sweep", *SMALL, "--set", "weather.file=météo.csv", "--runs", "2", "--json")
    assert cli(*sweep, "--scheduler", address).out == cli(*sweep, "--jobs", "1").out


def test_a_client_with_keys_drives_a_fleet(cli, start):
    cli("keygen", "service")
    cli("keygen", "client")
    flags = ("--bind", "tcp://127.0.0.1:*", "--key", "service.key_secret", "--allow", "client.key")
    address = start("loadweave", "serve", *SMALL, *flags, until=r"on (tcp\S+)")
    with loadweave.Client(address, key="client.key_secret", server_key="service.key") as client:
        end = client.open()["end"]
        assert client.step(until=end)["inbox"]
        assert client.close()["summary"]["peak_kw"] > 0


def test_the_tests_above_have_touched_every_dependency():
    homes = packages_distributions()
    touched = {canonicalize_name(name) for module in sys.modules for name in homes.get(module, ())}
    assert {canonicalize_name(needed.name) for needed in DEPENDENCIES} - touched == set()
