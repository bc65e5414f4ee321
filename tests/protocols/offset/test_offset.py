"""The broadcast offset: one message, which each load then carries out by itself."""

import numpy as np
import pytest

import loadweave
from loadweave.des.units import MINUTE
from loadweave.protocols.offset.messages import Call
from loadweave.protocols.offset.theory import moves

STREET = {
    "duration": "5h",
    "weather": {"temperature": 34},
    "fleet": {"homes": {"kind": "air-conditioner", "count": 60, "margin": 2.0, "setpoint": 24}},
    "events": [{"at": "1h", "duration": "1h", "offset": 1.5, "notice": "30min"}],
    "protocol": {"name": "offset"},
}
CALL = Call(first=0, begin=600, end=1200, last=1440, offset=200, precool=50)


def middles(result):
    low, high = (result.series.filter(like=edge).iloc[:, 0] for edge in ("_low_c", "_high_c"))
    return ((low + high) / 2).to_numpy()


def test_a_staggered_load_lets_go_in_its_turn_and_a_ramped_one_in_steps():
    before = [(0, -0.5), (10 * MINUTE, 2.0)]
    assert moves(CALL, False, 0.25) == [*before, (21 * MINUTE, 0.0)]
    steps = [((20 + step) * MINUTE, 1.5 - step / 2) for step in range(4)]
    assert moves(CALL, True, 0.0) == [*before, *steps]


@pytest.mark.parametrize(
    ("changes", "way"),
    [({}, 1), ({"fleet.homes.kind": "heat-pump", "weather.temperature": 0}, -1)],
    ids=["cooling", "heating"],
)
def test_one_message_moves_the_band_towards_less_use_and_back(changes, way):
    result = loadweave.run(STREET, changes | {"events.0.precool": 0.5})
    expected = np.repeat([0, -0.5, 1.5, 0], [30, 30, 60, 180])
    assert middles(result) - middles(result)[0] == pytest.approx(way * expected)
    assert result.summary["messages_sent"] == 1
    assert result.summary["shed_kwh"] > 10


def test_a_pump_has_no_temperature_to_move():
    pumps = {"fleet.pumps": {"kind": "pump", "count": 3, "margin": 0.2}}
    summary = loadweave.run(STREET, pumps).summary
    assert summary["group_pumps_energy_kwh"] == summary["baseline_group_pumps_energy_kwh"]


@pytest.mark.parametrize("manner", ["staggered", "ramped"])
def test_a_slow_release_lowers_the_rebound(manner):
    at_once = loadweave.run(STREET).summary
    slow = loadweave.run(STREET, {"events.0.release": "2h", "protocol.release": manner}).summary
    assert slow["shed_kwh"] == pytest.approx(at_once["shed_kwh"])
    assert slow["rebound_kw"] < 0.8 * at_once["rebound_kw"]


@pytest.mark.parametrize(
    ("fault", "plain"),
    [
        ({"channel.loss": 0.3}, pytest.approx(0.7, abs=0.15)),
        ({"restarts": [{"at": "90min"}]}, pytest.approx(0.5)),
    ],
)
def test_reliable_delivery_reaches_those_that_missed_or_forgot_the_call(fault, plain):
    assert loadweave.run(STREET, fault).summary["delivered_share"] == plain
    reliable = loadweave.run(STREET, fault | {"protocol.delivery": "reliable"})
    assert reliable.summary["delivered_share"] > 0.98


def test_a_link_that_fails_after_the_call_does_not_strand_the_band():
    result = loadweave.run(STREET, {"channel.outages": [{"at": "31min", "duration": "5h"}]})
    assert middles(result)[[90, 120]] == pytest.approx([25.5, 24])


def test_a_controller_that_was_down_at_the_notice_hears_the_reminder():
    result = loadweave.run(STREET, {"crashes": [{"at": "0s", "duration": "75min"}]})
    assert result.summary["delivered_share"] == pytest.approx(0.75)
