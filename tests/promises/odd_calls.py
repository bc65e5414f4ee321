"""Calls with odd arguments, which Python lets a plug-in make and C's types might not.

As a script, it pins the digest of each call in each world, if it works there and has no pin yet.
"""

import copy
import json
import pickle
from contextlib import suppress
from functools import partial
from itertools import product
from math import inf
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

import loadweave
from loadweave import ALL, CONTROLLER, MessageType
from loadweave.protocols.base import PROTOCOLS

PINS = Path(__file__).with_name("runs") / "odd_calls.json"
MINUTE = 60_000_000
SAID = MessageType(1, "said", "load", MessageType.blob("text"))
ORDER = MessageType(2, "order", "controller", MessageType.flag("on"))
LEVEL = MessageType(3, "level", "load", MessageType.real("level"))
TOLD = MessageType(4, "told", "controller", MessageType.blob("text"))

HOMES = {"kind": "air-conditioner", "count": 3, "capacitance": 0.3, "margin": 1}
MASS = {"mass_capacitance": 5, "mass_resistance": 1}
WORLDS = {
    "perfect": {"fleet": {"homes": HOMES}},
    "rooms, jitter": {"fleet": {"homes": HOMES | MASS}, "channel": {"jitter": "1s", "loss": 0.1}},
    "own clocks": {"fleet": {"homes": HOMES}, "clocks": {"offset": "3s", "drift_ppm": 500}},
}
HUGE = {"2**63": 2**63, "10**30": 10**30}
NEVER = HUGE | {"inf": inf, "1e30": 1e30}
NUMBERS = {"float": float, "np.int64": np.int64, "np.float64": np.float64}


class Empty(partial):
    def __len__(self):
        return 0


def waits(n, event):
    """Start a process that waits for what `event` makes, and then says so."""

    def steps():
        yield event()
        n.say("woke")

    n.port.process(steps())


def each(values, **calls):
    return {
        f"{name} {label}": lambda n, call=call, value=value: call(n, value)
        for name, call in calls.items()
        for label, value in values.items()
    }


# Each is given a node: its `load`, `port`, `now`, and `say`, which sends its arguments as text.
OF_ANY_NODE = {
    **each(
        HUGE,
        call_at=lambda n, time: n.port.call_at(time, n.say).triggered,
        every_first=lambda n, time: n.port.every(MINUTE, n.say, time),
    ),
    **each(
        NEVER,
        every_period=lambda n, time: n.port.every(time, n.say, n.now + MINUTE),
        timeout=lambda n, time: waits(n, lambda: n.port.clock.timeout(time)),
        timeout_or=lambda n, time: waits(
            n, lambda: n.port.clock.timeout(time) | n.port.clock.timeout(MINUTE)
        ),
    ),
    **each(
        NUMBERS,
        every_period=lambda n, kind: n.port.every(kind(99 * MINUTE), n.say, n.now + MINUTE),
        timeout=lambda n, kind: waits(n, lambda: n.port.clock.timeout(kind(99 * MINUTE))),
        timeout_zero=lambda n, kind: waits(n, lambda: n.port.clock.timeout(kind(0))),
        phase=lambda n, kind: n.port.call_at(n.now + MINUTE, n.say, kind(5)).triggered,
        every_phase=lambda n, kind: n.port.every(MINUTE, n.say, 0, kind(5)),
        true_time=lambda n, kind: n.port.clock.true_time(kind(n.now + MINUTE)),
        local_time=lambda n, kind: n.port.clock.local_time(kind(n.now + MINUTE)),
        send_to_one=lambda n, kind: n.send(kind(1)),
        send_to_all=lambda n, kind: n.send(kind(ALL)),
    ),
    "send_to True": lambda n: n.send(True),
    "send_to np.uint8": lambda n: n.send(np.uint8(1)),
    "call_at keywords": lambda n: n.port.call_at(phase=5, action=n.say, time=n.now + 1).ok,
    "every keywords": lambda n: n.port.every(phase=5, first=7, action=n.say, period_us=MINUTE),
    "stop keywords": lambda n: (n.port.every(MINUTE, n.say), n.port.stop(action=n.say)),
    "on keywords": lambda n: n.port.on(handler=n.say, kind=n.hears),
    "on a handler that is false": lambda n: n.port.on(n.hears, Empty(n.say)),
    "off keywords": lambda n: n.port.off(kind=n.hears),
    "copy a port": lambda n: copy.copy(n.port).every(MINUTE, n.say),
    "copy a timer": lambda n: copy.copy(n.port.call_at(n.now + 1, n.say)).time,
    "pickle the set-up": lambda n: pickle.loads(pickle.dumps(n.setup)) == n.setup,
    "deepcopy the set-up": lambda n: copy.deepcopy(n.setup) == n.setup,
    "deepcopy a message type": lambda n: copy.deepcopy(ORDER).pack(True),
}
OF_A_LOAD = {
    **each(
        NEVER,
        hold=lambda n, time: n.load.hold(not n.load.on, time),
        hold_since=lambda n, time: n.load.hold(not n.load.on, -time),
        time_to_exit=lambda n, time: n.load.time_to_exit(True, time),
        narrow_band=lambda n, time: n.load.narrow_band(0.2, time),
    ),
    **each(
        NUMBERS,
        hold=lambda n, kind: n.load.hold(not n.load.on, kind(99 * MINUTE)),
        time_to_exit=lambda n, kind: n.load.time_to_exit(False, kind(9 * MINUTE)),
        output=lambda n, kind: n.load.output(kind(n.now + MINUTE)),
        switches_by=lambda n, kind: n.load.switches_by(kind(n.now + 4 * MINUTE)),
        narrow_band=lambda n, kind: n.load.narrow_band(np.float64(0.2), kind(MINUTE)),
        offset_setpoint=lambda n, kind: n.load.offset_setpoint(kind(1)),
        send_to_the_seat=lambda n, kind: n.send(kind(CONTROLLER)),
    ),
    **each(
        {"np.bool_": np.bool_, "int": int, "np.int64": np.int64, "float": float},
        switch=lambda n, kind: (n.load.switch(kind(not n.load.on)), n.load.on),
        hold_on=lambda n, kind: n.load.hold(kind(True), n.now + MINUTE),
        time_to_exit_on=lambda n, kind: n.load.time_to_exit(kind(True), 9 * MINUTE),
    ),
    "output with a fraction": lambda n: round(n.load.output(n.now + 1000.5), 6),
    "time_to_exit with a fraction": lambda n: n.load.time_to_exit(True, 1000.5),
    "switches_by with a fraction": lambda n: n.load.switches_by(n.now + 4 * MINUTE + 0.5),
    "hold with a fraction": lambda n: n.load.hold(not n.load.on, 99 * MINUTE + 0.5),
    "send np.float64": lambda n: n.port.send(CONTROLLER, LEVEL, np.float64(0.5)),
    "send 2**63": lambda n: n.port.send(CONTROLLER, LEVEL, 2**63),
    "switch keywords": lambda n: n.load.switch(on=not n.load.on),
    "hold keywords": lambda n: n.load.hold(until=n.now + MINUTE, on=not n.load.on),
    "output keywords": lambda n: n.load.output(time=n.now),
    "time_to_exit keywords": lambda n: n.load.time_to_exit(horizon_us=9 * MINUTE, on=True),
    "switches_by keywords": lambda n: n.load.switches_by(time=n.now + 4 * MINUTE),
    "offset_setpoint keywords": lambda n: n.load.offset_setpoint(offset=0.5),
    "narrow_band keywords": lambda n: n.load.narrow_band(decay_us=MINUTE, share=0.2),
    "copy a load": lambda n: (copy.copy(n.load).output(n.now), copy.copy(n.load).on),
    "pickle the limits": lambda n: pickle.loads(pickle.dumps(n.load.limits)) == n.load.limits,
}
OF_AN_AUDIT = {
    "pickle the journal's switches": lambda n: again(n.view.journal.switches)[:],
    "deepcopy the journal's pieces": lambda n: len(copy.deepcopy(n.view.journal.pieces)),
    "copy the journal": lambda n: copy.copy(n.view.journal).running_kw,
    "pickle the journal": lambda n: again(n.view.journal).switches[:],
    "copy the timebases": lambda n: [copy.copy(own).reading(7) for own in n.view.timebases],
}
CALLS = {
    **{f"load: {name}": call for name, call in (OF_ANY_NODE | OF_A_LOAD | OF_AN_AUDIT).items()},
    **{f"controller: {name}": call for name, call in OF_ANY_NODE.items()},
}


def again(thing):
    return pickle.loads(pickle.dumps(thing))


def text(value):
    """Numbers count by their first nine digits, and not by their types."""
    if isinstance(value, tuple | list):
        return " ".join(map(text, value))
    return f"{float(value):.9g}" if isinstance(value, int | float | np.generic) else repr(value)


def digest(name, world):
    """Of a run in which each load, or the controller, makes the call once."""
    views = []

    def start(port, setup, load=None):
        node = SimpleNamespace(port=port, setup=setup, load=load, view=views[-1])
        if load:
            node.hears = ORDER
            node.say = lambda *said: port.send(CONTROLLER, SAID, text(said).encode())
            node.send = lambda to: port.send(to, SAID, b"hello")
            port.on(ORDER, lambda sender, on: load.switch(on))
            port.on(SAID, lambda sender, said: node.say("heard", sender))
            port.every(4 * MINUTE, node.say)
        else:
            node.hears = SAID
            node.say = lambda *said: port.send(ALL, TOLD, text(said).encode())
            node.send = lambda to: port.send(to, ORDER, True)
            port.every(7 * MINUTE, lambda now: node.send(ALL))
            port.every(9 * MINUTE, lambda now: node.send(0))

        def call():
            node.now = port.now
            node.say(CALLS[name](node))

        if name.startswith("load" if load else "controller"):
            port.call_at(5 * MINUTE, call)

    with patch.dict(PROTOCOLS):

        class Odd(loadweave.Protocol):
            name = "odd"
            messages = (SAID, ORDER, LEVEL, TOLD)

            def audit(self, view):
                views.append(view)
                return super().audit(view)

            def agent(self, load, port, setup):
                start(port, setup, load)

            def controller(self):
                return start

        table = {"duration": "20min", "baseline": False, "weather": {"temperature": 35}}
        table |= {"protocol": {"name": "odd"}} | WORLDS[world]
        return loadweave.run(table).summary["digest"]


if __name__ == "__main__":
    pins = json.loads(PINS.read_text()) if PINS.exists() else {}
    for name, world in product(CALLS, WORLDS):
        if world not in pins.get(name, ()):
            with suppress(Exception):
                pins[name] = pins.get(name, {}) | {world: digest(name, world)}
    lines = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in pins.items())
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
