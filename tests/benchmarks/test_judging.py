"""How the benchmarks judge, on made-up times. Nothing is timed here."""

import subprocess
from importlib import import_module
from pathlib import Path

import pytest

pytest.importorskip("resource")


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "benchmarks")
    return import_module


@pytest.mark.parametrize(
    ("case", "ours", "released", "passes", "remark"),
    [
        ("priority", (1, 200, "same"), True, True, ""),
        ("priority", (1.01, 100, "same"), True, False, "MISSED"),
        ("priority", (1, 100, "other"), True, False, "OTHER WORK"),
        ("g3-plc", (1, 100, "other"), True, True, "other work, as docs/upgrading.md says"),
        ("g3-plc", (1, 100, "other"), False, False, "OTHER WORK"),
        ("large-fleet", (1, 100, "same"), True, True, "100 MB then"),
        ("large-fleet", (1, 101, "same"), True, False, "MORE MEMORY"),
    ],
)
def test_a_case_must_be_fast_and_do_the_same_work(script, case, ours, released, passes, remark):
    release = script("release")
    theirs, ours = release.Turn(4, 100, "same"), release.Turn(*ours)
    passed, remarks = release.verdict(release.CASES[case], theirs, ours, 4, released)
    assert passed == passes
    assert "; ".join(remarks).startswith(remark)


def test_each_excuse_for_other_work_is_on_the_upgrade_page(script):
    page = (script("revisions").ROOT / "docs" / "upgrading.md").read_text("utf-8")
    excuses = {case.corrected for case in script("release_cases").CASES.values()} - {""}
    assert [excuse for excuse in excuses if f"| {excuse} |" not in page] == []


def test_a_revision_needs_git_and_the_commit(script, monkeypatch, tmp_path):
    unpack = script("revisions").unpack
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SystemExit, match="git is needed"):
        unpack("HEAD", tmp_path)
    refusal = subprocess.CompletedProcess([], 128, b"", b"not a valid object name")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: refusal)
    with pytest.raises(SystemExit, match="cannot unpack revision absent: not a valid"):
        unpack("absent", tmp_path)


@pytest.mark.parametrize(
    ("loads", "mosaik_s", "met"), [(50, 7, True), (50, 6, False), (500, 5, True), (500, 4, False)]
)
def test_the_yardstick_counts_the_fastest_peer_and_not_the_floor(
    script, monkeypatch, loads, mosaik_s, met
):
    yardstick, work = script("yardstick"), script("workload").Work(1, 1, 1, 1)
    seconds = {"loadweave": 1, "numpy": 0.1, "simpy": 20, "mosaik": mosaik_s}
    taken = {name: (each, work) for name, each in seconds.items()}
    monkeypatch.setattr(yardstick, "take_turns", lambda *_: taken)
    assert yardstick.race(dict.fromkeys(seconds), loads, turns=1) == met
