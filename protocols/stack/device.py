"""The device side: it reports where it is in its band, and switches when it is told."""

from loadweave.channels.messages import CONTROLLER
from loadweave.channels.port import Port
from loadweave.des.units import SECOND
from loadweave.loads.device import Load
from loadweave.protocols.base import Setup
from loadweave.protocols.stack.messages import LONGEST_WAIT_S, STATE, TOP
from loadweave.protocols.timing import slot_us
from loadweave.protocols.tracking import ORDER, Sender


class StackAgent:
    def __init__(self, load: Load, port: Port, setup: Setup) -> None:
        self._load, self._port, self._sender = load, port, Sender(port, setup.terms)
        self._report_us: int = setup.terms["report_us"]
        self._sender.on(ORDER, self._hear_order)
        slot = slot_us(load.node, len(setup.loads), self._report_us)
        port.every(self._report_us, self._report, first=slot)
        load.on_switch = self._announce

    def _report(self, now: int) -> None:
        self._port.send(CONTROLLER, STATE, *self._state())

    def _announce(self, commanded: bool) -> None:
        self._sender.send(CONTROLLER, STATE, *self._state())

    def _hear_order(self, sender: int, on: bool) -> None:
        if on != self._load.on and not self._load.switch(on):
            self._announce(False)

    def _state(self) -> tuple[int, bool, int, int]:
        load, now = self._load, self._port.now
        output = round(min(max(load.output(now), 0.0), 1.0) * TOP)
        wait_s = -(-self._wait_us(now) // SECOND)
        return now // SECOND, load.on, output, min(wait_s, LONGEST_WAIT_S)

    def _wait_us(self, now: int) -> int:
        """A load that could not sit out the lockout after a switch waits for its next report."""
        load = self._load
        if now < load.unlocks_at:
            return load.unlocks_at - now
        locked_us = max(load.limits.min_off_us if load.on else load.limits.min_on_us, SECOND)
        return 0 if load.time_to_exit(not load.on, locked_us) == locked_us else self._report_us
