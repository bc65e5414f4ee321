"""The device side. While the operator is heard, a load runs exactly when it holds a packet."""

from collections.abc import Generator

from loadweave.channels.messages import CONTROLLER
from loadweave.channels.port import Port
from loadweave.des.clock import Phase, Timer
from loadweave.des.units import FOREVER
from loadweave.loads.device import Load
from loadweave.protocols.delivery import Courier
from loadweave.protocols.packetized import messages
from loadweave.protocols.packetized.terms import Terms
from loadweave.protocols.timing import Ahead, follow_lead


class PacketHolder:
    """Runs its load for each packet. No message is needed to stop it."""

    def __init__(self, load: Load, port: Port, terms: Terms) -> None:
        self._load, self._port, self._terms = load, port, terms
        self._packets: set[int] = set()
        """By the time at which they start."""
        self._ruled_until = 0
        """When the thermostat takes over, unless the operator is heard again."""
        self._released_until = 0
        """The operator cannot hear this load, so its heartbeats promise no packet."""
        self._courier = Courier(port, terms.retries, terms.packet_us // 2)
        self._lease_us = terms.lease_us
        follow_lead(self._courier, self._lengthen_lead)
        self._courier.on(messages.GRANT, self._hear_grant)
        port.on(messages.HEARTBEAT, self._hear_operator)
        port.on(messages.RELEASE, lambda sender: self._release(2 * terms.packet_us))
        port.every(terms.packet_us, self._act, phase=Phase.ACT)

    def _lengthen_lead(self, lead_us: int) -> None:
        """Heartbeats leave earlier too, and their delay is less sure."""
        terms = self._terms
        more_us = min(lead_us, terms.packet_us) - terms.report_lead_us
        self._lease_us = max(self._lease_us, terms.lease_us + more_us)

    def _hear_operator(self, sender: int) -> None:
        if self._port.now >= self._released_until:
            self._ruled_until = self._port.now + self._lease_us

    def _release(self, for_us: int) -> None:
        now = self._port.now
        if now < self._ruled_until and not self._packets:
            self._load.hold(self._load.on, now)
        self._ruled_until, self._released_until = 0, now + for_us

    def _hear_grant(self, sender: int, start: int) -> None:
        self._released_until = 0
        self._hear_operator(sender)
        now, packet_us = self._port.now, self._terms.packet_us
        latest = now + packet_us + self._terms.guard_us  # Its clock may be behind.
        if now - packet_us < start <= latest and start not in self._packets:
            self._packets.add(start)
            self._port.process(self._packet(start))

    def _packet(self, start: int) -> Generator[Timer, None, None]:
        """A grant that comes late is good for what is left of its packet."""
        clock, end = self._port.clock, start + self._terms.packet_us
        yield Timer(clock, max(start, clock.now), Phase.ACT, [])
        self._act(clock.now)
        yield Timer(clock, end, Phase.ACT, [])
        self._packets.discard(start)
        self._act(end)

    def _act(self, now: int) -> None:
        packet_us = self._terms.packet_us
        end = max((start + packet_us for start in self._packets if start <= now), default=now)
        if end > now:
            # Held through the last instant, or the thermostat would act before a renewal does.
            self._load.hold(True, end + 1)
        elif now < self._ruled_until:
            self._load.hold(False, self._ruled_until)


class Reporter(PacketHolder):
    """Full information: sends its reading ahead of every packet."""

    def __init__(self, load: Load, port: Port, terms: Terms) -> None:
        super().__init__(load, port, terms)
        self._first = True
        slot_us = terms.slot_us(load.node)
        self._ahead = Ahead(port, terms.packet_us, terms.report_lead_us, self._report, slot_us)

    def _lengthen_lead(self, lead_us: int) -> None:
        super()._lengthen_lead(lead_us)
        self._ahead.lengthen(lead_us)

    def _report(self, now: int) -> None:
        load, courier, start = self._load, self._courier, now + self._ahead.lead_us
        error = messages.reading(load.output(start), load.band)
        if now >= courier.needs_time_at:
            courier.send(CONTROLLER, messages.READING, start, error)
        elif self._first:  # The operator can carry it forward if later ones are lost.
            courier.repeat(CONTROLLER, messages.READING, start, error)
        else:
            self._port.send(CONTROLLER, messages.READING, start, error)
        self._first = False


class Requester(PacketHolder):
    """Remark 5: requests at one edge of its band, and withdraws at the other."""

    def __init__(self, load: Load, port: Port, terms: Terms) -> None:
        super().__init__(load, port, terms)
        self._wants = load.on
        self._ask_at = 0
        """A request that has brought no grant by then may have been lost."""
        self._alarm: Timer | None = None
        port.every(terms.packet_us, self._look, first=terms.slot_us(load.node))

    def _hear_grant(self, sender: int, start: int) -> None:
        if self._wants:
            self._ask_at = self._port.now + self._terms.silence_us
            super()._hear_grant(sender, start)
        else:
            self._courier.send(CONTROLLER, messages.WITHDRAWAL)

    def _look(self, now: int) -> None:
        output = self._load.output(now)
        if self._wants and output >= 1:
            self._wants, self._ask_at = False, 0
            self._packets.clear()
            self._courier.send(CONTROLLER, messages.WITHDRAWAL)
            self._act(now)
        elif (self._wants or output <= 0) and now >= self._ask_at:
            if self._ask_at or self._courier.unreachable:
                self._release(FOREVER)  # The last request went unheard, so only a grant ends this.
            self._wants, self._ask_at = True, now + self._terms.silence_us
            self._courier.send(CONTROLLER, messages.REQUEST)
        self._watch_edge(now)

    def _act(self, now: int) -> None:
        super()._act(now)
        self._watch_edge(now)

    def _watch_edge(self, now: int) -> None:
        if self._alarm:
            self._alarm.cancel()
        load, port, packet_us = self._load, self._port, self._terms.packet_us
        if load.on == self._wants:
            wait_us = load.time_to_exit(load.on, packet_us)
            if wait_us < packet_us:
                self._alarm = port.call_at(now + max(wait_us, 1), lambda: self._look(port.now))
