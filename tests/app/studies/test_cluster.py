"""Against a real scheduler and real workers, all on loopback."""

import os
import re
import shutil
import socket
import subprocess
import sys

import pytest

from loadweave import InputError
from loadweave.protocols.base import PROTOCOLS
from loadweave.scenarios.schema.built_in import built_in_feeder
from loadweave.scenarios.schema.source import load_scenario
from loadweave.studies import cluster
from loadweave.studies.inputs import Inputs
from loadweave.studies.job import Job, perform
from loadweave.studies.study import load_study

distributed = pytest.importorskip("distributed")

PLUGIN = """
import os
from loadweave import Protocol

class Idle(Protocol):
    name = "idle"
    fatal: bool = False

    def prepare(self, site, trials):
        if self.fatal:
            os._exit(1)
        return self
"""
WEATHER = "time,temperature_c\n2020-08-14T11:00-07:00,31\n2020-08-14T15:00-07:00,39\n"


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *arguments, until):
        options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *options],
            cwd=self.folder,
            env=os.environ
            | {
                "DASK_TEMPORARY_DIRECTORY": str(self.folder),
                "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": str(self.allowed_failures),
            },
            stderr=subprocess.PIPE,
            text=True,
        )
        self.processes.append(process)
        for line in process.stderr:
            if found := re.search(until, line):
                return process, found[1]
        raise AssertionError(f"dask {arguments[0]} did not start")

    def scheduler(self, allowed_failures=3):
        self.allowed_failures = allowed_failures
        process, self.address = self.start(
            "scheduler", "--port", "0", until=r"Scheduler at: +(\S+)"
        )
        return process

    def worker(self):
        arguments = ("worker", self.address, "--nthreads", "1", "--no-nanny")
        return self.start(*arguments, until="(Registered) to")[0]


@pytest.fixture
def dask(tmp_path):
    (tmp_path / "cluster").mkdir()
    yield (dask := Dask(tmp_path / "cluster"))
    for process in dask.processes:
        process.kill()
        process.communicate()


@pytest.fixture
def home(tmp_path, street):
    """The coordinator's folder, its files, and a scenario that needs them."""
    (folder := tmp_path / "home").mkdir()
    (folder / "idle.py").write_text(PLUGIN)
    (folder / "site.csv").write_text(WEATHER)
    (folder / "homes.csv").write_text("setpoint\n22\n23\n24\n25\n26\n")
    files = [str(folder / name) for name in ("idle.py", "site.csv", "homes.csv")]
    street["fleet"]["homes"]["file"] = files[2]
    street |= {"plugins": files[:1], "weather": {"file": files[1]}, "protocol": {"name": "idle"}}
    yield folder, files, load_scenario(street).table()
    del PROTOCOLS["idle"]


def in_order(outcomes):
    return sorted(outcomes, key=lambda outcome: (outcome.cell, outcome.seed))


def test_a_study_outlives_its_first_workers_and_its_own_files(dask, home):
    folder, files, table = home
    tables = (table, table | {"protocol": {"name": "priority"}}, table | {"duration": "20h"})
    jobs = [Job((0, 1, 2), tables, seed) for seed in range(16)]
    local = [outcome for job in jobs for outcome in perform(job)]
    assert {outcome.cell for outcome in local if outcome.error} == {2}  # The weather ends early.
    dask.scheduler()
    first, second = dask.worker(), dask.worker()

    def without_the_files():
        shutil.rmtree(folder)
        yield from jobs

    remote = []
    for outcome in cluster.cluster_workers(dask.address)(without_the_files(), files):
        remote.append(outcome)
        if len(remote) == 6:
            first.kill()
        if len(remote) == 18:  # What is left falls to a worker that joins late.
            second.kill()
            dask.worker()
    assert in_order(remote) == in_order(local)
    assert len(list(dask.folder.rglob("site.csv"))) <= 2  # The living worker has tidied up.


def test_a_run_that_kills_its_worker_fails_alone(dask, home):
    _, files, table = home
    fatal = table | {"protocol": {"name": "idle", "fatal": True}}
    dask.scheduler(allowed_failures=0)
    dask.worker(), dask.worker()
    job = Job((0, 1), (table, fatal), 1)
    good, bad = cluster.cluster_workers(dask.address)([job], files)
    assert [good] == perform(Job((0,), (table,), 1))
    assert (bad.cell, bad.error) == (1, "the run killed every worker that tried it")


def test_a_scheduler_without_workers_and_one_that_dies_are_named(dask, street, monkeypatch):
    scheduler, job = dask.scheduler(), Job((0,), (street,), 1)
    workers = cluster.cluster_workers(dask.address)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="no workers"):
        patch.setattr(cluster, "_PATIENCE_S", 0)
        list(workers([job], []))

    def then_it_dies():
        yield job
        scheduler.kill()

    monkeypatch.setattr(cluster, "_CONNECT_S", 0.5)
    with pytest.raises(InputError, match="lost the scheduler"):
        list(workers(then_it_dies(), []))


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a scheduler at {address}"):
            list(cluster.cluster_workers(address)([], []))


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"loadweave\[cluster\]"):
        cluster.cluster_workers("unused")


def test_a_feeder_is_shipped_with_all_that_it_names(dask, tmp_path, street):
    (folder := tmp_path / "home/feeder").mkdir(parents=True)
    shutil.copy(built_in_feeder("village"), folder.parent)
    (folder / "shape.csv").write_text("2\n3\n")
    (folder / "Master.dss").write_text(
        f"Redirect ../village.dss\nShow Taps\nLoadShape.household.mult=(file={folder}/shape.csv)"
    )
    study = load_study(street | {"duration": "10min", "feeder": {"file": folder / "Master.dss"}})
    jobs, files = [Job((0,), (study.cells[0].table,), seed) for seed in (1, 2)], Inputs(study).files
    local = [outcome for job in jobs for outcome in perform(job)]
    assert all(outcome.warnings and outcome.summary["losses_kwh"] for outcome in local)
    dask.scheduler()
    dask.worker()

    def without_the_files():
        shutil.rmtree(folder.parent)
        yield from jobs

    assert in_order(cluster.cluster_workers(dask.address)(without_the_files(), files)) == local
