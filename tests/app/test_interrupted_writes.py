"""Each command that writes meets a full disk, and Ctrl-C, as it finishes each of its files."""

import errno
import os
import resource
from contextlib import nullcontext
from pathlib import Path

import pytest

from loadweave.metrics.reports import page
from loadweave.reproduction import measuring, reproduction
from loadweave.studies import sweep
from loadweave.studies.job import outcomes

SMALL = ("--set", "duration=5min", "--set", "fleet.homes.count=2")
OUT = ("--out", "out")
COMMANDS = {
    "run": ("run", "peak-shaving", *SMALL, *OUT),
    "trace": ("run", "peak-shaving", *SMALL, "--trace", "out/trace"),
    "sweep": ("sweep", "peak-shaving", *SMALL, "--runs", "1", *OUT),
    "tolerance": (
        *("tolerance", "peak-shaving", *SMALL[:2], "--runs", "1", *OUT),
        *("--find", "fleet.homes.count=1:2", "--require", "peak_kw >= 0"),
    ),
    "reproduce": ("reproduce", *OUT),
    "examine": ("examine", "external", *SMALL, "--case", "clean", *OUT, "--", "true"),
    "plot": ("inspect", "homes.csv", "--plot", "out/homes.svg"),
}


@pytest.fixture(autouse=True)
def quick(cli, monkeypatch):
    """The work is beside the point here, and so is what the pages show."""
    Path("homes.csv").write_text("rated_kw,cop\n4,3\n5,3.5\n")
    monkeypatch.setattr(page.Page, "html", lambda self: "<html>")
    monkeypatch.setattr("loadweave.inspection.picture.picture", lambda *given: b"<svg>")
    monkeypatch.setattr("loadweave.studies.outputs.study_charts", lambda *given: {})
    monkeypatch.setattr(reproduction, "reproduce", lambda *given: [])
    monkeypatch.setattr(measuring, "processes", nullcontext)

    def work(jobs, files):
        return (run for job in jobs for run in outcomes(job))

    monkeypatch.setattr(sweep, "local_workers", lambda width, pool: work)


def on_disk():
    """A sweep's store is meant to keep the runs that finished."""
    paths = (path for path in Path().rglob("*") if path.name not in ("out", "study.sqlite"))
    return {path: path.is_file() and path.read_bytes() for path in paths}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_disk_is_left_as_it_was(cli, monkeypatch, name):
    def attempt(failing, fault):
        synced = []

        def fsync(file):
            synced.append(file)
            if len(synced) == failing:
                raise fault

        monkeypatch.setattr(os, "fsync", fsync)
        verb, *rest = COMMANDS[name]
        return cli(verb, "--force", *rest), len(synced)

    before = on_disk()
    assert attempt(1, KeyboardInterrupt)[0].status == 130
    assert on_disk() == before

    files = attempt(0, None)[1]
    for path, content in on_disk().items() - before.items():
        if content:
            path.write_text("an earlier result")
    before = on_disk()
    done, _ = attempt(files, OSError(errno.ENOSPC, "No space left on device"))
    assert done.status == 2 and "No space left" in done.err
    assert on_disk() == before


def test_a_full_disk_leaves_no_half_of_a_key_pair(cli):
    before, limits = on_disk(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (80, limits[1]))
    try:
        done = cli("keygen", "mine")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (done.status, on_disk()) == (2, before)
