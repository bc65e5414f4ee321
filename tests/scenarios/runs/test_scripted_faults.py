"""Outages and restarts in whole runs."""

import tomllib

import pytest

import loadweave
from loadweave.des.errors import InputError
from loadweave.des.units import FOREVER, HOUR, MINUTE
from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.schema.source import load_scenario

SMALL = {"duration": "2h", "warmup": "1h", "fleet.homes.count": 6, "fleet.homes.margin": 1}
FAULTS = {
    "channel": {"loss": 0.2, "burst": "3min", "duplicate": 0.3, "jitter": "2s"},
    "channel.down.outages": [{"at": "50%", "duration": "10%"}],
    "restarts": [{"at": "25%"}, {"at": "2h", "nodes": [1]}],
}


@pytest.mark.parametrize("topology", ["central", "distributed"])
def test_under_every_fault_the_copies_balance_and_the_baseline_stays(topology):
    small = SMALL | {"protocol.topology": topology}
    clean, faulty = (loadweave.run("peak-shaving", small | more).summary for more in ({}, FAULTS))
    came = faulty["copies_offered"] + faulty["copies_duplicated"]
    assert came == sum(faulty[f"copies_{fate}"] for fate in ("delivered", "dropped", "in_flight"))
    assert min(faulty["copies_duplicated"], faulty["copies_dropped"]) > 0
    baseline = [key for key in clean if key.startswith("baseline_")]
    assert [faulty[key] for key in baseline] == [clean[key] for key in baseline]


def test_shares_become_times_that_read_back():
    scenario = load_scenario("peak-shaving", SMALL | FAULTS)
    outage = scenario.channel.link("down").outages[0]
    assert (outage.at, outage.duration) == (2 * HOUR, 12 * MINUTE)
    assert [restart.at for restart in scenario.restarts] == [90 * MINUTE, 2 * HOUR]
    assert load_scenario(tomllib.loads(scenario.toml())) == scenario


def test_a_restart_takes_the_agent_and_commands_of_its_loads_only():
    changes = {"weather.temperature": 38, "restarts": [{"at": "1min", "nodes": [1]}]}
    scenario = load_scenario("peak-shaving", SMALL | changes)
    simulation = Run(scenario).simulation(scenario.protocol)
    loads, agents = simulation.view.loads[:2], list(simulation.view.agents)
    owners = [load.setpoint for load in loads]
    assert all(load.offset_setpoint(0.5) for load in loads)
    simulation.advance(3 * HOUR, FOREVER)
    assert [load.setpoint for load in loads] == pytest.approx([owners[0] + 0.5, owners[1]])
    assert [n for n, agent in enumerate(simulation.view.agents) if agent is not agents[n]] == [1]
    times = [time for node, time, _ in simulation.collect() if node == 1]
    assert len(times) == len(set(times)) > 1  # The old agent does not report beside the new.


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"restarts": [{"at": "120%"}]}, "restarts.0.at: a share"),
        ({"restarts": [{"at": 0.5}]}, "needs a number and a unit"),
        ({"channel.up.outages": [{"at": "1h", "duration": "1h", "nodes": [6]}]}, "no node 6"),
        ({"channel.outages": [{"at": "1h"}]}, "duration: this key is required"),
    ],
)
def test_a_bad_fault_is_named(fault, message):
    with pytest.raises(InputError, match=message):
        load_scenario("peak-shaving", SMALL | fault)
