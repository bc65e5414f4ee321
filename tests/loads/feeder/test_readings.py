"""A load reads its own bus, and a controller knows only what reaches it."""

import numpy as np
import pytest

import loadweave
from loadweave.protocols.direct.messages import VOLTAGE

REPORTING = {"protocol.name": "direct", "protocol.voltage": "1min"}


def listen(run_on, master, changes):
    heard, setups = [], []

    def controller(port, setup):
        setups.append(setup)
        port.on(VOLTAGE, lambda *message: heard.append(message))

    result = run_on(master, REPORTING | changes, controller=controller)
    return np.array(heard).reshape(-1, 3), setups[0], result


def test_each_load_reports_its_own_bus_in_the_last_whole_step(write, run_on, busy):
    heard, setup, result = listen(run_on, write(), busy)
    readings = heard[:, 2].reshape(59, 8)
    assert list(heard[::8, 1]) == list(range(60_000_000, 3_600_000_000, 60_000_000))
    assert readings.min(axis=1) == pytest.approx(result.series.voltage_min_pu[:59], abs=5e-5)
    assert readings.max(axis=1) == pytest.approx(result.series.voltage_max_pu[:59], abs=5e-5)
    lowest = setup.loads[readings.min(axis=0).argmin()]["bus"]
    assert lowest == result.summary["voltage_min_bus"]
    assert setup.terms["voltage_limits_pu"] == [0.95, 1.05]


def test_readings_are_lost_like_any_message_and_go_by_own_clocks(write, run_on, busy):
    assert len(listen(run_on, write(), busy | {"channel.up.loss": 1.0})[0]) == 0
    clocks = {"clocks.offset": {"uniform": ["-1s", "1s"]}}
    heard = listen(run_on, write(), busy | clocks)[0]
    assert len(heard) > 400 and 0.9 < heard[:, 2].min() < 1


def test_a_load_of_three_phases_reads_its_lowest(write, run_on):
    heard, _, result = listen(run_on, write(), {"fleet.homes.bus": "far.1.2.3"})
    assert set(heard[:, 2]) == {round(result.summary["voltage_min_pu"], 4)}


def test_without_a_feeder_nothing_is_sent_and_the_key_is_named(street):
    plain = loadweave.run(street, {"protocol.name": "direct"})
    asked = loadweave.run(street, REPORTING)
    assert asked.summary == plain.summary
    assert asked.warnings == ["protocol.voltage has no effect without a feeder. Add [feeder]."]


def test_a_feeder_that_nobody_reads_changes_nothing_else(write, run_on, busy):
    busy |= {"protocol.name": "priority", "channel.loss": 0.1}
    without = run_on("", busy | {"feeder": None}).summary
    assert without.items() < run_on(write(), busy).summary.items()
