"""The tables of `record=True`, against the run's own figures."""

import gc
import json
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import loadweave
from loadweave.protocols.direct.messages import OFFSET, PACKET, SWITCH
from loadweave.scenarios.runs.record.record import TABLES

pytestmark = pytest.mark.usefixtures("no_advice", "blank_charts")
MINUTE = 60_000_000
FAULTY = {
    "start": "2020-08-14T14:30:00-07:00",
    "duration": "2h",
    "fleet.homes.count": 12,
    "channel": {"loss": 0.1, "jitter": "1s", "duplicate": 0.05},
    "protocol.lead": "1500ms",
}


@pytest.fixture(scope="module")
def recorded():
    return loadweave.run("peak-shaving", FAULTY, record=True)


@pytest.mark.parametrize(
    ("scenario", "overrides"),
    [
        ("peak-shaving", FAULTY),
        ("peak-shaving", {"duration": "20min", "conditions": "field", "channel.profile": "g3-plc"}),
        ("regulation", {"duration": "10min", "fleet.homes.count": 20}),
    ],
)
def test_recording_changes_nothing(scenario, overrides):
    plain, recorded = (loadweave.run(scenario, overrides, record=on) for on in (False, True))
    assert plain.summary == recorded.summary and plain.record is None
    pd.testing.assert_frame_equal(plain.series, recorded.series, check_exact=True)


def test_the_tables_add_up_to_the_summary_and_the_series(recorded):
    record, summary, series = recorded.record, recorded.summary, recorded.series
    assert len(record.switches) / 12 / 2 == pytest.approx(summary["switches_per_hour"])
    fates = record.messages.fate.value_counts()
    assert (fates["delivered"], fates["loss"]) == (
        summary["copies_delivered"],
        summary["copies_dropped"],
    )
    assert record.messages.late.sum() == summary["copies_late"] > 0
    assert json.loads(record.messages.fields[0]).keys() == {"round", "score"}

    states = record.states.merge(record.loads)
    power_kw = (states.on * states.rated_kw).groupby(states.time_s).sum()
    assert list(power_kw) == pytest.approx(list(series.power_kw))
    traced = next(c for c in series if c.startswith("load_") and c.count("_") == 2)
    own = states[states.load == int(traced.split("_")[1])]
    assert list(own.state) == pytest.approx(list(series[traced]), abs=1e-5)


def test_variable_power_loads_have_their_power(street):
    street["fleet"]["tanks"] = {"kind": "variable-air-conditioner", "count": 4}
    result = loadweave.run(street, record=True)
    states = result.record.states.query("load >= 5")
    power_kw = states.groupby("time_s").power_kw.sum()
    assert power_kw.max() > 0
    assert list(power_kw) == pytest.approx(list(result.series.group_0_kw), abs=1e-4)


def switches_under(street, commands, **keys):
    def controller(port, setup):
        for number, (minute, kind, *fields) in enumerate(commands):
            time = minute * MINUTE
            port.call_at(time, lambda m=(kind, number, time, *fields): port.send(0, *m))

    home = {"kind": "air-conditioner", "setpoint": 24, "band": 1.0, "margin": 0.5}
    home |= {"initial": 24, "initial_on": 0} | keys
    street |= {"fleet": {"home": home}, "protocol": {"name": "direct"}}
    return loadweave.run(street, controller=controller, record=True).record.switches


def test_each_switch_has_its_cause(street):
    alone = switches_under(street, [])
    assert set(alone.cause) == {"band edge"}
    assert list(alone.state[:2]) == pytest.approx([24.5, 23.5])
    first_min = int(alone.time_s[0] / 60)

    assert switches_under(street, [(1, SWITCH, True)]).cause[0] == "command"
    moved = switches_under(street, [(1, OFFSET, 0.3)]).iloc[0]
    assert (moved.cause, moved.state) == ("moved band edge", pytest.approx(24.8))
    held = switches_under(street, [(1, PACKET, False, 200 * MINUTE)]).iloc[0]
    assert (held.cause, held.state) == ("margin", pytest.approx(25))
    freed = switches_under(street, [(1, PACKET, False, (first_min + 1) * MINUTE)]).iloc[0]
    assert (freed.cause, freed.time_s) == ("hold ended", 60 * (first_min + 2))
    for sample in ("0s", "1min"):
        locked = switches_under(street, [], min_on="30min", sample=sample)
        assert list(locked.cause[:2]) == ["band edge", "lockout ended"]
        assert set(switches_under(street, [], min_on="1min", sample=sample).cause) == {"band edge"}


def test_the_tables_are_saved_opened_and_taken_away_with_their_result(recorded, tmp_path):
    recorded.save(tmp_path / "a")
    loadweave.load_result(tmp_path / "a").save(tmp_path / "b")
    for name in TABLES:
        opened = getattr(loadweave.load_result(tmp_path / "b").record, name.removesuffix(".csv"))
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a" / name), opened)
    assert pickle.loads(pickle.dumps(recorded)).summary == recorded.summary

    plain = loadweave.run("peak-shaving", {"duration": "5min"})
    plain.save(tmp_path / "a", force=True)
    assert not [name for name in TABLES if (tmp_path / "a" / name).exists()]
    (tmp_path / "a" / "loads.csv").write_text("the user's own", "utf-8")
    plain.save(tmp_path / "a", force=True)
    assert (tmp_path / "a" / "loads.csv").read_text("utf-8") == "the user's own"


def test_a_name_is_no_formula_and_the_temporary_folder_goes(street):
    street["fleet"] = {'=HYPERLINK("x")': street["fleet"]["homes"], "NA": {"kind": "pump"}}
    record = loadweave.run(street, record=True).record
    assert list(record.loads.group.unique()) == ['\'=HYPERLINK("x")', "NA"]
    folder = record.folder
    del record
    gc.collect()
    assert not folder.exists()


def test_memory_stays_flat(monkeypatch):
    monkeypatch.setattr("loadweave.scenarios.runs.meters._FOLD_AT", 2000)

    def extra_bytes(hours):
        overrides = {"duration": f"{hours}h", "fleet.homes.count": 10, "baseline": False}
        peaks = []
        for record in (False, True):
            tracemalloc.start()
            result = loadweave.run("external", overrides, record=record)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        return np.diff(peaks)[0], sum(f.stat().st_size for f in result.record.folder.iterdir())

    extra_bytes(1)  # Imports.
    (short, _), (long, written) = extra_bytes(2), extra_bytes(10)
    assert long - short < written / 5
