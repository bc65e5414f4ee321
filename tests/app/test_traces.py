import json
import subprocess
import sys
import tracemalloc
from collections import Counter
from pathlib import Path

import msgpack
import pytest

import loadweave
from loadweave.des.units import FOREVER, MINUTE
from loadweave.protocols.timetable.messages import CALL
from loadweave.scenarios.runs.traces.reading import Trace
from loadweave.scenarios.runs.traces.writing import tracing
from loadweave.scenarios.schema.source import load_scenario

SMALL = {"start": "2020-08-14T15:00:00-07:00", "duration": "1h", "fleet.homes.count": 12}
RUN = ("run", "peak-shaving", *(f"--set={key}={value}" for key, value in SMALL.items()))
ROUGH = {
    "warmup": "10min",
    "channel": {"loss": 0.2, "latency": "20s", "jitter": "70s", "duplicate": 0.1},
    "channel.outages": [{"at": "20%", "duration": "5min"}],
    "crashes": [{"at": "50%", "duration": "10min"}],
}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "rough.trace"
    return path, loadweave.run("peak-shaving", SMALL | ROUGH, trace=path)


def test_the_fates_sum_to_the_ledger(recorded):
    path, result = recorded
    copies = Trace(path).copies(None, range(FOREVER))
    fates = Counter(copy.fate for copy in copies if copy.fate_us >= 10 * MINUTE)
    summary = result.summary
    assert set(fates) == {"delivered", "in-flight", "loss", "outage", "crash"}
    assert fates.total() == summary["copies_offered"] + summary["copies_duplicated"]
    assert fates.pop("delivered") == summary["copies_delivered"]
    assert fates.pop("in-flight") == summary["copies_in_flight"]
    assert fates.total() == summary["copies_dropped"]


@pytest.mark.parametrize(
    "changes",
    [
        ROUGH,
        {"channel.loss": 0.2, "channel.latency": "1s"},
        {"channel.loss": 0.2, "channel.loss_scope": "broadcast"},
        {"channel.loss": 0.2, "protocol.topology": "distributed"},
        {"channel.profile": "lorawan-sf12"},
    ],
)
def test_tracing_changes_nothing_and_misses_nothing(tmp_path, changes):
    changes = SMALL | changes | {"baseline": False, "warmup": "0s"}
    summary = loadweave.run("peak-shaving", changes, trace=tmp_path / "t").summary
    assert summary == loadweave.run("peak-shaving", changes).summary
    copies = list(Trace(tmp_path / "t").copies(None, range(FOREVER)))
    assert len(copies) == summary["copies_offered"] + summary["copies_duplicated"] > 0


def test_memory_stays_flat_in_writing_and_reading(tmp_path):
    scenario = load_scenario("peak-shaving")
    tracemalloc.start()
    try:
        with tracing(tmp_path / "t", scenario, False) as record:
            for time in range(20_000):
                record(time, 0, 1, 1, bytes(1000), "delivered", time)
        count = sum(1 for _ in Trace(tmp_path / "t").copies(None, range(FOREVER)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 20_000 and peak < (tmp_path / "t").stat().st_size / 3


@pytest.mark.parametrize("failure", [KeyboardInterrupt, RuntimeError])
def test_a_run_that_stops_leaves_the_disk_as_it_was(tmp_path, failure):
    def fail():
        raise failure

    def controller(port, setup):
        port.call_at(30 * MINUTE, fail)

    (old := tmp_path / "old").write_text("kept")
    for path in (old, tmp_path / "new" / "t"):
        with pytest.raises(failure):
            loadweave.run("peak-shaving", SMALL, controller=controller, trace=path, force=True)
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "kept"


@pytest.mark.usefixtures("blank_charts")
def test_a_trace_can_lie_among_the_results_and_is_overwritten_only_by_force(cli):
    assert cli(*RUN, "--out", "out", "--trace", "out/t").status == 0
    first = Path("out/t").read_bytes()
    assert "already exists" in cli(*RUN, "--seed", "2", "--trace", "out/t").err
    assert Path("out/t").read_bytes() == first
    assert cli(*RUN, "--seed", "2", "--trace", "out/t", "--force").status == 0
    assert Trace(Path("out/t")).header.seed == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--trace", "."), "name a file"),
        (("--trace", "out", "--out", "out"), "choose another name"),
        (("--trace", "out/series.csv", "--out", "out", "--force"), "choose another name"),
        (("--trace", "t", "--set", "require.peak=< 5"), "peak_kw"),
    ],
)
def test_a_refused_run_writes_nothing(cli, tmp_path, arguments, cause):
    done = cli(*RUN, *arguments)
    assert done.status == 2 and cause in done.err
    assert not list(tmp_path.iterdir())


def test_inspect_filters_by_node_and_time(cli, recorded):
    path = str(recorded[0])
    every = json.loads(cli("inspect", path, "--json").out)
    wanted = [
        copy
        for copy in every
        if 3 in (copy["sender"], copy["receiver"]) and 10 * MINUTE <= copy["sent_us"] < 30 * MINUTE
    ]
    filters = ("--node", "3", "--from", "10min", "--to", "30min")
    assert json.loads(cli("inspect", path, *filters, "--json").out) == wanted
    table = cli("inspect", path, *filters).out.splitlines()
    assert table[-1] == f"{len(wanted)} copies" and len(table) == len(wanted) + 3
    assert wanted[0]["message"] in table[2]
    assert json.loads(cli("inspect", path, "--from", "9h", "--json").out) == []


def test_bytes_that_came_as_str_are_listed_as_the_load_read_them(cli):
    def send(port, setup):
        port.send(0, CALL, 1, 2, 0, b"\xff\x01")

    changes = SMALL | {"protocol.name": "timetable", "duration": "1min", "baseline": False}
    loadweave.run("peak-shaving", changes, controller=send, trace="t")
    listed = json.loads(cli("inspect", "t", "--json").out)[0]
    as_bin, as_str = b"\xc4\x02\xff\x01", b"\xd9\x02\xff\x01"
    payload = bytes.fromhex(listed["payload"])
    other = payload.replace(as_bin, as_str)
    Path("t").write_bytes(Path("t").read_bytes().replace(payload, other))
    assert other != payload and listed["message"] == "call"
    assert json.loads(cli("inspect", "t", "--json").out)[0] == listed | {"payload": other.hex()}


def newer(data):
    return data.replace(msgpack.packb("format") + b"\x01", msgpack.packb("format") + b"\x02", 1)


@pytest.mark.parametrize(
    ("spoil", "arguments", "cause"),
    [
        (lambda data: data[:-1], (), "cut short"),
        (lambda data: data[:40], (), "cut short"),
        (lambda data: data[:5000] + b"\xc1" * 50 + data[5050:], (), "damaged"),
        (lambda data: data + data, (), "damaged"),
        (lambda data: b"", (), "is empty"),
        (lambda data: b"a,b", ("--node", "1"), "not a trace"),
        (newer, (), "has format 2"),
        (bytes, ("--node", "12"), "give 0 to 11"),
        (bytes, ("--from", "5"), "--from: a duration needs"),
        (bytes, ("--from", "2h", "--to", "1h"), "later than --from"),
    ],
)
def test_inspect_names_what_is_wrong(cli, recorded, spoil, arguments, cause):
    Path("t").write_bytes(spoil(recorded[0].read_bytes()))
    done = cli("inspect", "t", *arguments)
    assert done.status == 2 and cause in done.err


def test_a_reader_that_leaves_early_gets_no_complaint(recorded):
    command = [sys.executable, "-m", "loadweave", "inspect", recorded[0], "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
