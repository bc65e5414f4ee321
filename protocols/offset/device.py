"""The device side. It keeps the events that it has heard of, and runs them by its own clock."""

from bisect import bisect_left, bisect_right
from operator import attrgetter
from typing import Final

from loadweave.channels.port import Port
from loadweave.des.units import FOREVER, SECOND
from loadweave.loads.device import Load
from loadweave.protocols.base import Setup
from loadweave.protocols.offset.messages import CALL, Call
from loadweave.protocols.offset.theory import moves
from loadweave.protocols.setback import Setback

_MOST_CALLS: Final = 1000
"""As many as a scenario may have events. Of more, a load keeps those that begin first."""


class OffsetAgent:
    def __init__(self, load: Load, port: Port, setup: Setup) -> None:
        self._port, self._setback = port, Setback(load)
        self._streams, self._ramped = setup.streams(load.node), setup.terms["ramped"]
        self._calls: list[Call] = []
        """In the order in which they begin."""
        self._wakes_at = FOREVER
        port.on(CALL, self._hear_call)

    def _hear_call(self, sender: int, *fields: int) -> None:
        call, calls = Call(*fields), self._calls
        place = bisect_left(calls, call)
        if (
            call.first <= call.begin <= call.end <= call.last
            and call not in calls[place : place + 1]
        ):
            calls.insert(place, call)
            self._move()

    def _move(self) -> None:
        """Where events overlap, the one that begins last counts."""
        now, calls = self._port.now, self._calls
        begun = bisect_right(calls, now // SECOND, key=attrgetter("first"))
        times = [call.first * SECOND for call in calls[begun : begun + 1]]
        calls[:begun] = current = [call for call in calls[:begun] if now < call.last * SECOND]
        offset_c = 0.0
        if current:
            call = current[-1]
            plan = moves(
                call, self._ramped, self._streams.generator("release", call.begin).random()
            )
            offset_c = [c for time, c in plan if time <= now][-1]
            times += [call.last * SECOND, *(time for time, _ in plan if time > now)]
        del calls[_MOST_CALLS:]
        self._setback.move(offset_c)
        if times and not now < self._wakes_at <= min(times):
            self._wakes_at = min(times)
            self._port.call_at(self._wakes_at, self._move)
