import tomllib

import pytest

import loadweave
from loadweave.channels.messages import ALL, CONTROLLER
from loadweave.des.units import HOUR, MINUTE
from loadweave.protocols.base import Setup
from loadweave.protocols.host import Host
from loadweave.protocols.priority.messages import SCORE, THRESHOLD
from loadweave.scenarios.runs.run import run_scenario
from loadweave.scenarios.schema.source import load_scenario

HALF_HOUR = [{"at": "30min", "duration": "30min"}]


class Diary:
    """A controller that notes when each of its lives begins, ticks and hears."""

    def __init__(self):
        self.lives = []

    def __call__(self, port, setup):
        ticks, heard = [], []
        self.lives.append((port.now, ticks, heard))
        port.on(SCORE, lambda *_: heard.append(port.now))
        port.every(10 * MINUTE, ticks.append)
        port.every(10 * MINUTE, lambda now: port.send(ALL, THRESHOLD, 0, 0, 0))


@pytest.mark.parametrize(
    ("crashes", "ticks"),
    [
        ([("30min", "25min")], {0: [0, 10, 20], 55: [60, 70]}),
        ([("30min", "0s")], {0: [0, 10, 20], 30: [30, 40, 50, 60, 70]}),
        ([("20min", "5min"), ("10min", "40min"), ("50min", "10min")], {0: [0], 60: [60, 70]}),
        ([("25%", "1d")], {0: [0, 10]}),
        ([("1d", "1h")], {0: [0, 10, 20, 30, 40, 50, 60, 70]}),
    ],
    ids=["one", "instant", "overlapping", "for good", "after the end"],
)
def test_a_crash_ends_a_controller_and_a_new_one_follows(street, crashes, ticks):
    diary = Diary()
    changes = {"duration": "80min", "protocol.name": "priority"}
    changes["crashes"] = [{"at": at, "duration": duration} for at, duration in crashes]
    loadweave.run(street, changes, controller=diary)
    assert {born // MINUTE: [t // MINUTE for t in own] for born, own, _ in diary.lives} == ticks


def test_a_crashed_controller_hears_nothing(street):
    diary = Diary()
    changes = {"protocol.name": "priority", "crashes": HALF_HOUR}
    summary = loadweave.run(street, changes, controller=diary).summary
    (_, _, before), (_, _, after) = diary.lives
    assert max(before) < 30 * MINUTE and min(after) >= HOUR
    assert summary["copies_dropped"] > 0


def test_late_mail_for_a_crashed_controller_does_not_reach_the_next():
    diary = Diary()
    host = Host(diary, Setup([], {}, HOUR, 1), [range(10, 20)])
    score = bytes([0x93, SCORE.code, 0, 0])
    host.run(30, [(0, 5, score), (0, 25, score)])
    assert [len(heard) for _, _, heard in diary.lives] == [0, 1]


@pytest.mark.parametrize(
    "protocol",
    [
        {"name": "priority"},
        {"name": "priority", "score": "on-time", "cap": "adaptive"},
        {"name": "priority", "delivery": "reliable"},
        {"name": "packetized"},
        {"name": "packetized", "mode": "request"},
        {"name": "on-count"},
        {"name": "desync", "step_at": "45min"},
    ],
    ids=lambda table: "-".join(table.values()),
)
def test_each_controller_speaks_again_after_a_late_start(street, protocol):
    changes = {"protocol": protocol, "crashes": HALF_HOUR, "fleet.homes.margin": 0.5}
    scenario = load_scenario(street, changes | {"fleet.homes.count": 20, "baseline": False})
    copies = []
    run_scenario(scenario, trace=lambda *copy: copies.append(copy))
    spoken = [sent_us for sent_us, sender, *_ in copies if sender == CONTROLLER]
    assert max(spoken) >= HOUR
    assert not [time for time in spoken if 30 * MINUTE <= time < HOUR]


def test_without_a_controller_a_crash_changes_nothing_and_says_so(street):
    changes = {"protocol": {"name": "priority", "topology": "distributed"}}
    crashed = loadweave.run(street, changes | {"crashes": HALF_HOUR})
    assert crashed.summary == loadweave.run(street, changes).summary
    assert "has no controller" in " ".join(crashed.warnings)


def test_figures_from_a_controllers_records_are_not_given_in_part(street):
    changes = {"protocol": {"name": "packetized", "mode": "request"}, "fleet.homes.margin": 0.5}
    assert loadweave.run(street, changes).summary["queue_length_mean"] is not None
    crashed = loadweave.run(street, changes | {"crashes": HALF_HOUR})
    assert crashed.summary["queue_length_mean"] is None


def test_crashes_are_placed_and_saved_and_spare_the_training(street):
    changes = {"warmup": "1h", "crashes": [{"at": "50%", "duration": "25%"}]}
    scenario = load_scenario(street, changes)
    assert scenario.downtimes == [range(2 * HOUR, 150 * MINUTE)]
    assert load_scenario(tomllib.loads(scenario.toml())).downtimes == scenario.downtimes
    assert scenario.for_training(9 * HOUR).downtimes == []


def test_a_crash_names_no_loads(street):
    with pytest.raises(loadweave.InputError, match="for loads, use restarts"):
        load_scenario(street, {"crashes": [HALF_HOUR[0] | {"nodes": [1]}]})
