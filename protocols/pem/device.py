"""The device side. It asks at random, the more often the nearer its thermostat is to switching."""

from collections.abc import Generator
from math import log1p
from typing import Final

import simpy

from loadweave.channels.messages import CONTROLLER
from loadweave.channels.port import Port
from loadweave.des.units import SECOND
from loadweave.loads.device import Load
from loadweave.protocols.base import Setup
from loadweave.protocols.pem.messages import REQUEST
from loadweave.protocols.pem.theory import mean_wait_us
from loadweave.protocols.tracking import ORDER, Sender

_LOOK_US: Final = 20 * SECOND
"""For so long the rate of requests is taken to stay as it is."""


class PemAgent:
    def __init__(self, load: Load, port: Port, setup: Setup) -> None:
        self._load, self._port, self._terms = load, port, setup.terms
        self._sender = Sender(port, setup.terms)
        self._dice = setup.streams(load.node).dice("requests")
        self._asked: bool | None = None
        """The state that it has asked for since it last switched."""
        self._packet: simpy.Event | None = None
        self._sender.on(ORDER, self._hear_order)
        load.on_switch = self._switched
        port.process(self._ask())

    def _ask(self) -> Generator[simpy.Event, None, None]:
        load, terms, clock = self._load, self._terms, self._port.clock
        waits_us = terms["start_request_us"], terms["stop_request_us"]
        while True:
            if (locked_us := self._free_at() - clock.now) > 0:
                yield clock.timeout(locked_us)
                continue
            on = load.on
            wait_us = -log1p(-self._dice()) * mean_wait_us(load.output(clock.now), on, *waits_us)
            asks = wait_us < _LOOK_US
            yield clock.timeout(round(wait_us) if asks else _LOOK_US)
            if asks and load.on == on and clock.now >= self._free_at():
                self._asked = not on
                self._sender.send(CONTROLLER, REQUEST, not on)
                yield clock.timeout(terms["patience_us"])

    def _free_at(self) -> int:
        load = self._load
        shortest_us = self._terms["min_packet_us"] if self._packet else 0
        return max(load.unlocks_at, load.switched_at + shortest_us)

    def _hear_order(self, sender: int, on: bool) -> None:
        if on == self._asked and self._load.switch(on) and on:
            self._packet = self._port.clock.timeout(self._terms["packet_us"])
            self._packet.callbacks.append(self._end_packet)

    def _switched(self, commanded: bool) -> None:
        self._asked = self._packet = None

    def _end_packet(self, packet: simpy.Event) -> None:
        """If the device refuses to stop, its thermostat ends the run."""
        if packet is self._packet and not self._port.closed:
            self._load.switch(False)
