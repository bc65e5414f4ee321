import json
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import loadweave
from loadweave import InputError
from loadweave.scenarios.runs.simulation import Simulation
from loadweave.studies import sweep
from loadweave.studies.grid import parse_axes
from loadweave.studies.job import outcomes
from loadweave.studies.study import load_study
from loadweave.studies.sweep import swept

LOSS = {"channel.loss": [0, 0.3]}


@pytest.fixture
def street(street):
    return street | {"duration": "30min", "protocol": {"name": "priority"}}


@pytest.fixture
def ran(monkeypatch):
    """Does the work in this process, and lists each run as (cell, seed)."""
    runs = []

    def work(jobs, files):
        for job in jobs:
            for outcome in outcomes(job):
                runs.append((outcome.cell, outcome.seed))
                yield outcome

    monkeypatch.setattr(sweep, "local_workers", lambda count, pool: work)
    return runs


def rows(study, folder=None, force=False):
    with swept(study, folder, force, jobs=1) as done:
        return list(done.rows())


def test_commas_inside_values_do_not_split_them():
    axes = parse_axes(['a={uniform=[1,2]}, [3,4],"x,\\"y",200ms,it\'s,true'])
    assert axes == {"a": [{"uniform": [1, 2]}, [3, 4], 'x,"y', "200ms", "it's", True]}


def test_rows_equal_single_runs_for_any_number_of_workers(street):
    vary = {"protocol.name": ["priority", "thermostat"], **LOSS}
    one, two = (loadweave.sweep(street, vary, 2, seed=5, jobs=jobs) for jobs in (1, 2))
    assert one.equals(two)
    assert list(one.seed) == [5, 6] * 4
    for row in one.to_dict("records"):
        alone = loadweave.run(street, {key: row[key] for key in vary}, row["seed"]).summary
        known = {key: value for key, value in alone.items() if value is not None}
        assert {key: row[key] for key in known} == known


@pytest.mark.parametrize(
    ("vary", "simulations"),
    [
        # The lossy cells also share one run on a perfect link, which tells why they pass the cap.
        ({"channel.loss": [0, 0.1, 0.2]}, 3 + 1 + 1),
        ({"fleet.homes.count": [3, 4]}, 2 + 2),
        ({"protocol.name": ["priority", "thermostat"], "protocol.min_on": ["1min", "2min"]}, 3),
        ({"protocol.name": ["desync"], "fleet.homes.margin": [0.5], **LOSS}, 2 + 2),
    ],
)
def test_a_shared_baseline_is_run_once(street, ran, monkeypatch, vary, simulations):
    closed, close = [], Simulation.close
    monkeypatch.setattr(Simulation, "close", lambda self: closed.append(1) or close(self))
    assert not any(row["error"] for row in rows(load_study(street, vary, 1)))
    assert len(closed) == simulations


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"channel.loss": []}}, "empty"),
        ({"vary": {"channel.los": [0]}}, "did you mean 'loss'"),
        ({"vary": {"channel.loss": [0, 2]}}, "with channel.loss=2"),
        ({"vary": {"channel.loss": [0, 0.0]}}, "twice"),
        ({"vary": {"channel.loss": "0,1"}}, "a list"),
        ({"vary": {"seed": [1, 2]}}, "seed cannot"),
        ({"vary": {"weather.file": ["absent.epw"]}}, "no such file"),
        ({"vary": {"protocol.name": ["priority", "thermostat"], "protocol.scor": [1]}}, "scor"),
        ({"vary": {"a": range(10**12)}}, "10,000"),
        ({"vary": {"a": range(101), "b": range(100)}}, "limit of 10,000"),
        ({"vary": LOSS, "runs": 6_000_000}, "limit of 10,000,000"),
        ({"vary": LOSS, "overrides": {"channel.loss": 0}}, "both set and varied"),
        ({"runs": 0}, "runs"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_bad_studies_are_refused_before_anything_is_written(street, tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        loadweave.sweep(street, out=tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


def test_a_study_file_is_the_same_study_and_arguments_replace_its_keys(tmp_path):
    path = tmp_path / "study.toml"
    text = 'scenario = "peak-shaving"\nruns = 3\nseed = 4\n[vary]\nchannel.loss = [0, 0.3]\n'
    path.write_text(text + '[set]\nduration = "1h"\n"fleet.homes.cop" = {uniform = [2, 3]}\n')
    fixed = {"duration": "1h", "fleet.homes.cop": {"uniform": [2, 3]}}
    assert load_study(path) == load_study("peak-shaving", LOSS, 3, fixed, 4)
    assert load_study(path, runs=5, overrides={"channel.loss": 0.1}).size == 5
    path.write_text("format = 2\n" + text)
    with pytest.raises(InputError, match="upgrade"):
        load_study(path)


def test_runs_are_added_and_requirements_judge_the_stored_ones(street, ran, tmp_path):
    first = rows(load_study(street, LOSS, 2), tmp_path)
    assert rows(load_study(street, LOSS, 3), tmp_path)[:2] == first[:2]
    limit = max(first[0]["mean_kw"], first[1]["mean_kw"]) - 1e-6
    judged = rows(load_study(street, LOSS, 2, {"require.mean_kw": f"< {limit}"}), tmp_path)
    assert sorted(row["requirements_met"] for row in judged[:2]) == [0, 1]
    assert sorted(ran) == [(cell, seed) for cell in (0, 1) for seed in (1, 2, 3)]


def test_another_study_or_a_second_sweep_is_refused(street, ran, tmp_path):
    plugin, out = tmp_path / "mine.py", tmp_path / "out"
    plugin.write_text("")
    street["plugins"] = [str(plugin)]
    study = load_study(street, LOSS, 1)
    with swept(study, out), pytest.raises(InputError, match="in use by another sweep"):
        rows(study, out, force=True)
    for aspect, other in {
        "grid": load_study(street, {"channel.loss": [0]}, 1),
        "first seed": load_study(street, LOSS, 1, seed=2),
        "scenario": load_study(street, LOSS, 1, {"duration": "1h"}),
    }.items():
        with pytest.raises(InputError, match=f"differs in its {aspect}"):
            rows(other, out)
    plugin.write_text("changed = True")
    with pytest.raises(InputError, match="differs in its input files"):
        rows(study, out)
    assert len(ran) == 2
    assert len(rows(study, out, force=True)) == 2
    assert len(ran) == 4


def test_a_damaged_or_newer_store_is_refused(street, ran, tmp_path):
    study, path = load_study(street, runs=1), tmp_path / "study.sqlite"
    path.write_text("not a database" * 100)
    with pytest.raises(InputError, match="cannot be read"):
        rows(study, tmp_path)
    rows(study, tmp_path, force=True)
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="upgrade"):
        rows(study, tmp_path)


def test_a_full_disk_loses_only_the_run_that_did_not_fit(street, ran, tmp_path):
    resource = pytest.importorskip("resource")
    study, limits = load_study(street, LOSS, 6), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (70_000, limits[1]))
    try:
        with pytest.raises(InputError, match="finished runs are kept"):
            rows(study, tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(ran) > 1
    resumed = rows(study, tmp_path)
    assert len(ran) == 12 + 1
    assert resumed == rows(study)


def test_a_killed_sweep_leaves_no_worker_and_resumes(ran, tmp_path):
    fixed = {"duration": "10min", "fleet.homes.count": 3}
    command = [sys.executable, "-m", "loadweave", "sweep", "peak-shaving", "--runs=100000"]
    command += [f"--set={key}={value}" for key, value in fixed.items()]
    command += ["--out=out", "--jobs=1", "--verbose", "--log-json"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        events = map(json.loads, process.stderr)
        next(event for event in events if event["event"] == "stored" and event["seed"] == 5)
        process.kill()
        process.stderr.read()  # The worker holds this pipe too, so it ends only if the worker does.
    assert process.returncode == -signal.SIGKILL
    with closing(sqlite3.connect(tmp_path / "out" / "study.sqlite")) as database:
        (stored,) = database.execute("SELECT count(*) FROM runs").fetchone()
    assert stored >= 5
    study = load_study("peak-shaving", runs=stored + 2, overrides=fixed)
    resumed = rows(study, tmp_path / "out")
    assert ran == [(0, stored + 1), (0, stored + 2)]
    assert resumed == rows(study)


SCRIPT = """
import os
import loadweave

class Fragile(loadweave.Protocol):
    name = "fragile"
    fate: str = "live"

    def commission(self, site, channel):
        print("chatter")
        assert os.environ["OPENBLAS_NUM_THREADS"] == "1"
        if self.fate == "die":
            os._exit(7)
        return {"share": 1 / (self.fate != "raise")}

vary = {"protocol.fate": ["live", "die", "raise", "live on"]}
frame = loadweave.sweep(STREET, vary, 1, overrides={"protocol.name": "fragile"}, jobs=1)
print(frame.error.to_json(orient="values"))
"""


def test_a_script_without_a_guard_outlives_its_own_fragile_protocol(street, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")  # The worker must not just inherit its 1.
    (tmp_path / "script.py").write_text(SCRIPT.replace("STREET", repr(street)))
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path)
    causes = ["the worker exited with status 7", "ZeroDivisionError: division by zero"]
    assert json.loads(printed) == [None, *causes, None]
