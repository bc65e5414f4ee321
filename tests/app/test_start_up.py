"""A short run imports only what it uses, and what is imported late behaves as if it were there."""

import json
import pkgutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import numpy as np
import pytest

import loadweave
from loadweave.cli import terminal
from loadweave.des.log import log
from loadweave.loads.kind import KINDS, Kind
from loadweave.protocols import ours
from loadweave.protocols.base import PROTOCOLS, Protocol
from loadweave.protocols.priority import Priority
from loadweave.scenarios.schema.plugins import is_ours

OTHER_PROTOCOLS = (
    *("desync", "direct", "offset", "on_count", "packetized", "pem", "setpoint", "stack"),
    *("timetable", "tracking"),
)
UNUSED = {
    *("asyncio", "cloudpickle", "dss", "pandas", "pvlib", "pygments", "scipy", "sqlite3"),
    *("structlog", "rich.progress", "zmq"),
    *(f"loadweave.protocols.{name}" for name in OTHER_PROTOCOLS),
    *(f"loadweave.loads.variable.{n}" for n in ("buildings", "cabinets", "pumps", "vehicles")),
    *(f"loadweave.loads.grid.feeder.{name}" for name in ("engine", "placement", "solver")),
    *(f"loadweave.scenarios.readers.{name}" for name in ("tables.cells", "timeseries.zones")),
    *("loadweave.explanation", "loadweave.reproduction", "loadweave.service", "loadweave.studies"),
}
CHARTS = {"jinja2", "matplotlib", "plotly"}
COMMAND = "from loadweave.cli import main; main({!r})"


def python(code, folder=None):
    """The last line that a fresh interpreter prints, as JSON."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=folder)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout.splitlines()[-1])


def imported_by(code, folder=None):
    listing = "import atexit, json, sys; atexit.register(lambda: print(json.dumps([*sys.modules])))"
    return set(python(f"{listing}\n{code}", folder))


@pytest.mark.parametrize(
    ("code", "unused"),
    [
        ("import loadweave; loadweave.run('peak-shaving')", UNUSED | CHARTS | {"rich", "typer"}),
        # A busy machine must not bring up the bar.
        (
            "from loadweave.cli import terminal; terminal._QUIET_S = float('inf')\n"
            + COMMAND.format(["run", "peak-shaving"]),
            UNUSED | CHARTS,
        ),
        (COMMAND.format(["run", "peak-shaving", "--out", "out"]), UNUSED - {"rich.progress"}),
    ],
    ids=["function", "command", "saved"],
)
def test_a_short_run_leaves_out_what_it_does_not_use(code, unused, tmp_path):
    imported = imported_by(code, tmp_path)
    assert "loadweave.protocols.priority" in imported
    assert imported & unused == set()


def test_the_modules_to_leave_out_exist():
    for name in UNUSED:
        assert not name.startswith("loadweave.") or import_module(name)


def test_every_name_is_known_before_its_class_is_imported():
    for package in map(import_module, ("loadweave.protocols", "loadweave.loads")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)

    def named(base, key):
        own = {vars(base)[key]} if key in vars(base) and is_ours(base) else set()
        return own.union(*(named(child, key) for child in base.__subclasses__()))

    protocols, kinds = python(
        "import json\n"
        "from loadweave.loads.kind import KINDS\n"
        "from loadweave.protocols.base import PROTOCOLS\n"
        "print(json.dumps([list(PROTOCOLS), list(KINDS)]))\n"
        "assert all(c.name == name for name, c in PROTOCOLS.items())\n"
        "assert all(c.kind == name for name, c in KINDS.items())\n"
    )
    assert set(protocols) == named(Protocol, "name") <= PROTOCOLS.keys()
    assert set(kinds) == named(Kind, "kind") <= KINDS.keys()


def test_a_package_gives_its_modules_as_attributes():
    assert python(
        "import json, loadweave.protocols as p, loadweave.loads.variable as v\n"
        "from loadweave.protocols import *\n"
        "print(json.dumps([p.pem.Pem.name, stack.Stack.name, v.pumps.__name__, hasattr(p, 'x')]))"
    ) == ["pem", "stack", "loadweave.loads.variable.pumps", False]


def test_a_users_class_keeps_one_of_our_names_when_ours_is_imported_later():
    assert python(
        "import json, loadweave\n"
        "class Mine(loadweave.Protocol): name = 'pem'\n"
        "import loadweave.protocols.pem\n"
        "print(json.dumps(loadweave.protocols.base.PROTOCOLS['pem'] is Mine))"
    )


def test_each_stand_in_names_one_of_our_classes():
    tables = (*PROTOCOLS.values(), *KINDS.values())
    names = {base.__name__ for table in tables for base in table.__mro__ if is_ours(base)}
    names.add(import_module("loadweave.loads.variable.buildings").Buildings.__name__)
    assert {c.name for c in vars(ours).values() if isinstance(c, ours.Class)} <= names


def test_a_subclass_or_a_namesake_is_not_our_class():
    child = type("Child", (Priority,), {"__module__": "mine"})()
    namesake = type("Priority", (), {})()
    things = Priority(), child, namesake
    assert [ours.is_exactly(thing, ours.PEM, ours.PRIORITY) for thing in things] == [1, 0, 0]
    assert [ours.is_a(thing, ours.PEM, ours.PRIORITY) for thing in things] == [1, 1, 0]


@pytest.mark.usefixtures("blank_charts")
def test_the_series_is_saved_as_pandas_writes_it(street, tmp_path):
    result = loadweave.run(street, {"duration": "6min", "series_step": "1min"})
    odd = [float("nan"), float("inf"), 1e-7, -0.0, 1e22, 0.1 + 0.2]
    rows = len(result._found.series["time_s"])
    result._found.series['a "plug-in", with gaps'] = np.resize(odd, rows)
    result._found.series["whole"] = np.arange(rows)
    result.save(tmp_path / "out")
    written = (tmp_path / "out" / "series.csv").read_text("utf-8")
    assert written == result.series.to_csv(lineterminator="\n")


@pytest.mark.parametrize(
    ("step", "seconds"),
    [("1500ms", ["00.000", "01.500"]), ("1000500us", ["00.000000", "01.000500"])],
)
@pytest.mark.usefixtures("blank_charts")
def test_saved_times_all_have_the_digits_of_the_finest(street, tmp_path, step, seconds):
    loadweave.run(street, {"duration": "1min", "series_step": step}).save(tmp_path / "out")
    rows = (tmp_path / "out" / "series.csv").read_text("utf-8").splitlines()[1:3]
    assert [row.split(",")[0] for row in rows] == [f"2020-08-14 12:00:{s}-07:00" for s in seconds]


def test_a_slow_run_gets_its_bar_with_the_stages_so_far(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(terminal, "_QUIET_S", float("inf"))
    with terminal.progress_bar() as advance:
        advance("training", 1)
        assert not capsys.readouterr().err
        monkeypatch.setattr(terminal, "_QUIET_S", -1)
        advance("baseline", 0.25)
    shown = capsys.readouterr().err
    assert all(words in shown for words in ("training", "100%", "baseline", "25%"))


def test_edits_to_the_series_are_saved(tmp_path):
    result = loadweave.run("peak-shaving", {"duration": "10min", "warmup": "0s"})
    result.series["mine"] = 7
    result.save(tmp_path / "out")
    header, first, *_ = (tmp_path / "out" / "series.csv").read_text("utf-8").splitlines()
    assert header.endswith(",mine") and first.endswith(",7")


def test_the_log_can_be_bound_as_structlogs_can(caplog):
    with caplog.at_level("INFO", "loadweave"):
        log.bind(site="north").info("seen", loads=3)
    assert [(r.message, r.site, r.loads) for r in caplog.records] == [("seen", "north", 3)]


def in_threads_at_once(work, items):
    barrier, interval = threading.Barrier(len(items)), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(len(items)) as threads:
            list(threads.map(lambda item: (barrier.wait(), work(item)), items))
    finally:
        sys.setswitchinterval(interval)


def test_threads_share_one_bar(monkeypatch):
    made, make = [], terminal._stages_bar
    monkeypatch.setattr(terminal, "_QUIET_S", -1)
    monkeypatch.setattr(terminal, "_stages_bar", lambda: made.append(make()) or made[-1])
    for turn in range(1, 21):
        with terminal.progress_bar() as advance:
            in_threads_at_once(lambda stage: advance(stage, 0.5), "abcdefgh")
        assert (len(made), len(made[-1].tasks)) == (turn, 8)


def test_threads_import_protocols_one_at_a_time(monkeypatch):
    """Python deadlocks if one thread imports a package while another imports a module of it."""
    importing, most = set(), []

    def slow_import(name):
        importing.add(name)
        most.append(max(len(importing) for _ in range(20_000)))
        importing.remove(name)

    names = [name for name in PROTOCOLS if is_ours(PROTOCOLS[name])]
    monkeypatch.setattr("loadweave.des.settings.import_module", slow_import)
    in_threads_at_once(PROTOCOLS.__getitem__, names)
    assert most == [1] * len(names)
