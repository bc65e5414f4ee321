"""Loads are SimPy's processes and timers its events, and a plug-in can treat them so."""

import gc
import sys
import weakref

import pytest
import simpy

import loadweave
from loadweave.des.units import HOUR, MINUTE, SECOND
from loadweave.loads.device import Load
from loadweave.loads.homes.room import Room
from loadweave.loads.homes.tank import Tank
from loadweave.protocols.base import PROTOCOLS
from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.schema.source import load_scenario

COOLED = {"kind": "air-conditioner", "count": 3, "capacitance": 0.3}
FLEETS = {
    Load: COOLED,
    Room: COOLED | {"mass_capacitance": 5, "mass_resistance": 1},
    Tank: {"kind": "water-heater", "count": 3, "capacitance": 0.05, "daily_use_l": 600},
}
CLOCKS = {"true": {}, "local": {"clocks": {"offset": "7s", "drift_ppm": 5000}}}


@pytest.fixture
def start(street, monkeypatch):
    """Starts a simulation whose agents are their load and port."""
    monkeypatch.setitem(PROTOCOLS, "bare", None)

    class Bare(loadweave.Protocol):
        name = "bare"

        def agent(self, load, port, setup):
            return load, port

    def start(homes=COOLED, **tables):
        table = street | {"protocol": {"name": "bare"}, "fleet": {"homes": homes}} | tables
        run = Run(load_scenario(table))
        return run.simulation(run.scenario.protocol)

    return start


@pytest.fixture(params=CLOCKS)
def node(start, request):
    """The true clock, and one agent's load and port, a minute into the run."""
    simulation = start(**CLOCKS[request.param])
    simulation.clock.run_until(MINUTE)
    return simulation.clock, *simulation.view.agents[0]


@pytest.mark.parametrize("clocks", CLOCKS)
@pytest.mark.parametrize("kind", FLEETS, ids=lambda kind: kind.__name__)
def test_each_load_is_a_process_that_simpy_resumes_at_every_wake(start, kind, clocks):
    simulation = start(FLEETS[kind], **CLOCKS[clocks])
    clock, loads = simulation.clock, simulation.view.loads
    seen = {load.node: [] for load in loads}

    def note(node):
        frame = sys._getframe()
        while frame and frame.f_code is not simpy.Process._resume.__code__:
            frame = frame.f_back
        seen[node].append((clock.active_process, frame and frame.f_locals["self"]))

    for load in loads:
        assert type(load) is kind
        load.on_switch = lambda commanded, node=load.node: note(node)
    clock.run_until(2 * HOUR)
    assert clock.active_process is None
    processes = [own[0][0] for own in seen.values()]
    assert len(set(processes)) == len(loads)
    for load, process in zip(loads, processes, strict=True):
        assert type(process) is simpy.Process and process.is_alive
        assert len(seen[load.node]) > 1
        assert set(seen[load.node]) == {(process, process)}


@pytest.mark.parametrize("kind", FLEETS, ids=lambda kind: kind.__name__)
def test_a_load_moves_on_only_when_simpy_resumes_it(start, monkeypatch, kind):
    """Also where it wakes for no switch: at the end of a piece or of a hold."""
    resume, resumed_at = simpy.Process._resume, set()

    def watch(process, event):
        resumed_at.add(process.env.now)
        resume(process, event)

    monkeypatch.setattr(simpy.Process, "_resume", watch)
    simulation = start(FLEETS[kind] | {"count": 1, "margin": 5})
    clock, [load] = simulation.clock, simulation.view.loads
    assert load.hold(load.on, SECOND)
    wakes = []
    while clock.now < HOUR:
        wakes.append(load.due)
        clock.run_until(load.due + 1)
    assert wakes[0] == SECOND and len(wakes) > 2
    assert resumed_at - {0} == set(wakes)


def times_of_waking(clock, port, *events):
    """Start a process that waits for each in turn. Times are from now, by the node's own clock."""
    begin, times = port.now, []

    def steps():
        for event in events:
            yield event
            times.append(port.now - begin)

    port.process(steps())
    clock.run_until(clock.now + MINUTE)
    return times


def test_a_timer_is_an_event_that_a_process_awaits_after_its_action(node):
    clock, _, port = node
    deeds = []
    timer = port.call_at(port.now + SECOND, lambda: deeds.append("action"))
    timer.callbacks.append(deeds.append)
    assert isinstance(timer, simpy.Event) and timer.env is port.clock and not timer.processed
    assert times_of_waking(clock, port, timer, timer) == [SECOND, SECOND]
    assert deeds == ["action", timer]
    assert (timer.processed, timer.ok, timer.value) == (True, True, None)


def test_timers_join_with_each_other_and_with_simpys_own_events(node):
    clock, _, port = node
    acted = []
    timers = {n: port.call_at(port.now + n * SECOND, lambda n=n: acted.append(n)) for n in range(9)}
    first, both = timers[2] | timers[1], timers[3] & timers[4]
    mixed = [port.clock.event() | timers[5], timers[6] & port.clock.timeout(7 * SECOND)]
    every = port.clock.all_of(timers.values())
    times = times_of_waking(clock, port, first, both, *mixed, every)
    assert times == [n * SECOND for n in (1, 4, 5, 7, 8)]
    assert (list(first.value), list(both.value)) == ([timers[1]], [timers[3], timers[4]])
    assert acted == list(range(9))


def test_a_cancelled_timer_neither_acts_nor_wakes_anyone(node):
    clock, _, port = node
    acted = []
    early, late = (port.call_at(port.now + n * SECOND, lambda n=n: acted.append(n)) for n in (2, 3))
    port.call_at(port.now + SECOND, early.cancel)
    assert times_of_waking(clock, port, early | late) == [3 * SECOND]
    assert acted == [3]
    assert late.cancel() == []


@pytest.mark.parametrize("closes", [False, True])
def test_what_waited_for_a_cancelled_timer_can_be_handed_to_another(node, closes):
    clock, _, port = node
    acted, begin = [], port.now
    timer = port.call_at(begin + SECOND, lambda: acted.append(port.now - begin))
    port.call_at(begin + 5 * SECOND, lambda: None).callbacks.extend(timer.cancel())
    if closes:
        port.close()
    clock.run_until(2 * MINUTE)
    assert acted == ([] if closes else [5 * SECOND])


def test_on_switch_can_be_assigned_read_and_taken_away(node):
    clock, load, _ = node
    causes = []
    assert load.on_switch is None
    load.on_switch = causes.append
    assert load.on_switch == causes.append
    assert load.switch(not load.on)
    clock.run_until(load.due + HOUR)
    assert causes[:2] == [True, False]
    load.on_switch, switched_at = None, load.switched_at
    causes.clear()
    clock.run_until(2 * HOUR)
    assert load.switched_at > switched_at and not causes


def test_a_plug_in_may_keep_its_own_things_on_its_port(node):
    _, _, port = node
    port.notes = notes = []
    port.send = lambda *message: notes.append(message)
    port.send(loadweave.CONTROLLER, "kind")
    assert vars(port)["notes"] == [(loadweave.CONTROLLER, "kind")]
    del port.notes
    assert not hasattr(port, "notes")
    assert weakref.WeakKeyDictionary({port: "mine"})[port] == "mine"


WORLDS = {
    "perfect": {},
    "staged": {"channel": {"jitter": "2s", "loss": 0.2, "burst": "5s", "bit_rate": 9600}},
    "local clocks": CLOCKS["local"],
    **{name: {"channel": {"profile": name}} for name in ("g3-plc", "lorawan-sf7", "mqtt")},
}


@pytest.mark.parametrize(
    ("protocol", "world"),
    [
        *(({"name": "priority", "delivery": "reliable"}, world) for world in WORLDS),
        ({"name": "priority", "topology": "distributed"}, "perfect"),
        *(({"name": name}, "perfect") for name in ("packetized", "on-count", "thermostat")),
    ],
    ids=lambda value: "-".join(value.values()) if isinstance(value, dict) else value,
)
def test_a_finished_run_is_freed_by_the_cycle_collector(street, protocol, world):
    """A compiled class that hid a reference from the collector would keep the whole fleet."""
    fleet = {kind.__name__.lower(): group for kind, group in FLEETS.items()}
    if protocol["name"] == "on-count":
        fleet = {"homes": COOLED}
    table = street | {"duration": "20min", "fleet": fleet, "protocol": protocol} | WORLDS[world]
    run = Run(load_scenario(table))
    simulation = run.simulation(run.scenario.protocol)
    run.drive(simulation, run.scenario.protocol.controller(), "run")
    result = run.result(simulation)

    # A weak reference would also die with garbage that is found but cannot be taken apart.
    mark = object()
    unheld = sys.getrefcount(mark)
    simulation.mark = simulation.clock.mark = mark
    for load, port in zip(simulation.view.loads, simulation._ports, strict=True):
        load.on_switch = port.mark = mark
    del run, simulation, load, port
    # The first search closes the loads' generators, and may free no more than those.
    gc.collect()
    gc.collect()
    assert sys.getrefcount(mark) == unheld
    assert result.summary["digest"]
