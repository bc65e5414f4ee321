"""A study pays for an interpreter and its imports once for each worker."""

import subprocess
from contextlib import closing

import pytest

import loadweave
from loadweave.studies.local import Pool
from loadweave.studies.study import load_study
from loadweave.studies.sweep import swept
from loadweave.studies.tolerance import Range


@pytest.fixture
def street(street):
    return street | {"duration": "10min"}


@pytest.fixture
def started(monkeypatch):
    """Every process that is started."""
    processes = []

    class Listed(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            processes.append(self)

    monkeypatch.setattr("loadweave.studies.local.subprocess.Popen", Listed)
    return processes


def have_ended(processes):
    return all(process.returncode is not None for process in processes)


def test_a_worker_of_a_sweep_takes_job_after_job(street, started):
    runs = loadweave.sweep(street, {"protocol.name": ["priority", "packetized"]}, 4, jobs=2)
    assert len(runs) == 8 and runs.error.isna().all()
    assert len(started) == 2 and have_ended(started)


def test_a_search_keeps_its_workers_from_step_to_step(street, started):
    found = loadweave.tolerance(street, {"fleet.homes.count": (1, 60)}, "peak_kw <= 50", 1, jobs=2)
    assert found.outcome == "found" and len(found.runs) > len(Range("", 1, 60, "whole").scan())
    assert len(started) == 2 and have_ended(started)


def test_a_search_that_is_interrupted_between_steps_leaves_no_worker(street, started, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("loadweave.studies.tolerance.Search._point", interrupt)
    with pytest.raises(KeyboardInterrupt):
        loadweave.tolerance(street, {"fleet.homes.count": (1, 9)}, "peak_kw <= 50", 1, jobs=1)
    assert len(started) == 1 and have_ended(started)


def test_a_worker_that_dies_between_sweeps_is_replaced(street, started):
    study = load_study(street, runs=2)
    with closing(Pool()) as pool:
        with swept(study, jobs=1, pool=pool) as done:
            before = list(done.rows())
        started[0].kill()
        with swept(study, jobs=1, pool=pool) as done:
            assert list(done.rows()) == before
    assert len(started) == 2 and have_ended(started)
