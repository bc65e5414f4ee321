"""The device side: it reports, and carries out each command at most once."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import Final

from loadweave.channels.messages import CONTROLLER
from loadweave.channels.port import Port
from loadweave.des.clock import Phase
from loadweave.des.units import FOREVER
from loadweave.loads.device import Load
from loadweave.protocols.direct import messages
from loadweave.protocols.direct.messages import Reason

_VOLTAGE_DIGITS: Final = 4
"""A meter's resolution. The solver's own last digits could differ between processors."""


def report_voltage(load: Load, port: Port, period_us: int, slot_us: int) -> None:
    def report(now: int) -> None:
        if (voltage_pu := load.voltage_pu) is not None:
            port.send(CONTROLLER, messages.VOLTAGE, now, round(voltage_pu, _VOLTAGE_DIGITS))

    port.every(period_us, report, first=slot_us % period_us)


@dataclass
class _Latest:
    """The newest of the commands that replace one another, and its answer."""

    sequence: int = -1
    refusal: Reason | None = None


class DirectAgent:
    def __init__(
        self, load: Load, port: Port, report_us: int, slack_us: int = 0, slot_us: int = 0
    ) -> None:
        self._load, self._port, self._report_us = load, port, report_us
        self._slack_us = slack_us
        # At the start of a run there is no old command, whatever the load's clock shows.
        restarted = port.now > slack_us // 2
        self._stale_until = port.now + slack_us // 2 if restarted else None
        self._switching, self._offsetting = _Latest(), _Latest()
        self._offset = 0.0
        self._packet_end: int | None = None
        port.on(messages.SWITCH, self._hear_switch)
        port.on(messages.OFFSET, self._hear_offset)
        port.on(messages.PACKET, self._hear_packet)
        port.every(report_us, self._on_beat, first=slot_us)
        load.on_switch = self._on_switch

    def _on_beat(self, now: int) -> None:
        self._report()
        self._watch_packet()

    def _on_switch(self, commanded: bool) -> None:
        if not commanded and self._packet_end is not None:
            # The margin is used up. Left in force, the hold would keep the opposite state.
            self._hold(self._load.on, None)
        self._report()

    def _report(self) -> None:
        load, now = self._load, self._port.now
        fields = (now, load.on, load.output(now), load.state, self._offset, load.unlocks_at)
        self._port.send(CONTROLLER, messages.REPORT, *fields)

    def _hear_switch(self, sender: int, sequence: int, time: float, on: bool) -> None:
        self._answer(self._switching, sequence, time, lambda: self._hold(on, None))

    def _hear_offset(self, sender: int, sequence: int, time: float, offset: float) -> None:
        self._answer(self._offsetting, sequence, time, lambda: self._move_band(offset))

    def _hear_packet(
        self, sender: int, sequence: int, time: float, on: bool, duration: float
    ) -> None:
        self._answer(self._switching, sequence, time, lambda: self._packet(on, time + duration))

    def _answer(
        self, latest: _Latest, sequence: int, time: float, obey: Callable[[], Reason | None]
    ) -> None:
        refusal: Reason | None
        if self._stale_until is not None and time <= self._stale_until:
            # A restart loses the sequence numbers, so only its time can betray an old command.
            refusal = "restarted"
        elif sequence < latest.sequence:
            refusal = "overtaken"
        else:
            if sequence > latest.sequence:
                latest.sequence = sequence
                future = time > self._port.now + self._slack_us
                latest.refusal = "future" if future else obey()
            refusal = latest.refusal
        if refusal:
            self._port.send(CONTROLLER, messages.REFUSAL, sequence, refusal)
        else:
            self._port.send(CONTROLLER, messages.ACK, sequence)

    def _move_band(self, offset: float) -> Reason | None:
        if not self._load.offset_setpoint(offset):
            return "margin"
        self._offset = offset
        return None

    def _hold(self, on: bool, until: int | None) -> Reason | None:
        if not self._load.hold(on, until or 0):
            return "locked" if self._port.now < self._load.unlocks_at else "band"
        self._packet_end = until
        self._watch_packet()
        return None

    def _packet(self, on: bool, end: float) -> Reason | None:
        return "expired" if end <= self._port.now else self._hold(on, ceil(min(end, FOREVER)))

    def _watch_packet(self) -> None:
        """Only a near end gets a timer, so that long packets do not pile up in the clock."""
        end, now = self._packet_end, self._port.now
        if end is not None and end <= now + self._report_us:
            self._port.call_at(end, self._end_packet, Phase.ACT)

    def _end_packet(self) -> None:
        """This runs after the instant's deliveries, so a packet can be renewed without a gap."""
        if self._packet_end == self._port.now:
            self._packet_end = None
            if self._load.on:
                self._load.switch(False)
