import errno
import json
import os
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from plotly.offline import get_plotlyjs

import loadweave
from loadweave.scenarios.runs.saving import write_files

MARKUP = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "out"
    changes = {
        "name": MARKUP,
        "description": MARKUP,
        "duration": "2h",
        "warmup": "10min",
        "fleet.homes.count": 6,
        "fleet.homes.setpoint": {"normal": ["73F", "1F"]},
        f"fleet.{MARKUP}.kind": "pump",
        "background.rest.kw": {"uniform": [1, 2]},
        "channel.loss": 0.2,
        "channel.up.latency": {"lognormal": ["200ms", 0.5]},
        "require.peak_kw": ["> 0", "< 0"],
    }
    result = loadweave.run("peak-shaving", changes, seed=7)
    result.save(folder)
    return result, folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_loaded_result_is_the_saved_one(saved, tmp_path):
    result, folder = saved
    loaded = loadweave.load_result(folder)
    for part in ("summary", "warnings", "requirements", "labels"):
        assert getattr(loaded, part) == getattr(result, part)
    pd.testing.assert_frame_equal(loaded.series, result.series, check_exact=True)
    assert loaded.series.index[0].isoformat() == "2020-08-14T00:10:00-07:00"
    loaded.save(tmp_path)
    assert contents(tmp_path) == contents(folder)


def test_the_resolved_scenario_gives_the_same_run(saved):
    result, folder = saved
    assert loadweave.run(folder / "scenario.toml").summary == result.summary


def test_the_report_stands_alone_and_keeps_names_as_text(saved):
    page = (saved[1] / "report.html").read_text(encoding="utf-8")
    assert MARKUP not in page
    library = get_plotlyjs()
    assert library in page
    page = page.replace(library, "")
    assert "<h1>&lt;script&gt;" in page
    assert not re.search("https?://", page)
    for title in ("Power", "Temperatures in their bands", "Message fates", "Data rate"):
        assert f"<h2>{title}</h2><svg" in page


def test_a_newer_or_partial_result_is_refused(saved, tmp_path):
    folder = shutil.copytree(saved[1], tmp_path / "copy")
    details = json.loads((folder / "result.json").read_bytes())
    assert details["format"] == 1
    (folder / "result.json").write_text(json.dumps(details | {"format": 2}))
    with pytest.raises(loadweave.InputError, match="newer Loadweave"):
        loadweave.load_result(folder)
    (folder / "summary.json").unlink()
    with pytest.raises(loadweave.InputError, match=r"summary\.json is missing"):
        loadweave.load_result(folder)


def fail_at(monkeypatch, owner, name, failing):
    real, calls = getattr(owner, name), []

    def flaky(*arguments):
        calls.append(arguments)
        if len(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(owner, name, flaky)


def test_a_full_disk_leaves_no_folder(tmp_path, monkeypatch):
    fail_at(monkeypatch, os, "fsync", 2)
    with pytest.raises(loadweave.InputError, match="No space"):
        write_files(tmp_path / "out", {"a": "new", "b": "new"}, force=False)
    assert not contents(tmp_path)


@pytest.mark.parametrize("move", [1, 2, 3, 4])
def test_a_failed_overwrite_leaves_the_earlier_files(tmp_path, monkeypatch, move):
    write_files(tmp_path, {"a": "old", "b": "old"}, force=False)
    fail_at(monkeypatch, Path, "rename", move)
    with pytest.raises(loadweave.InputError, match="No space"):
        write_files(tmp_path, {"a": "new", "b": "new"}, force=True)
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}
