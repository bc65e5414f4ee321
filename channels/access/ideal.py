"""Capacity: senders queue for a medium that carries one frame at a time."""

from bisect import bisect_right
from collections import defaultdict, deque
from typing import Final

import numpy as np

from loadweave.channels.links.stages import LOST, Copies, Stage
from loadweave.channels.messages import ALL
from loadweave.channels.settings import LinkSettings
from loadweave.channels.traffic import Traffic
from loadweave.des.streams import PerNode
from loadweave.des.units import LONGEST_US

SHARED: Final = ALL
"""The number of the medium that all share. A sender's own medium has the sender's number."""
_NEVER_US: Final = 4 * LONGEST_US
"""Later than any run ends. A longer backlog would overflow the ledger's integers."""


class Medium:
    """A calendar of busy spells. Access is ideal: first come, first served, with no collisions.

    A sender that waits out its duty cycle books a later time, and leaves the gap to others.
    """

    def __init__(self) -> None:
        self._starts: list[int] = []
        self._ends: list[int] = []

    def book(self, now: int, earliest: int, air_us: int) -> int:
        """Take the first free time from `earliest` on, and return its start."""
        starts, ends = self._starts, self._ends
        past = bisect_right(ends, now)
        del starts[:past], ends[:past]
        first = last = bisect_right(ends, earliest)
        start = earliest
        while last < len(starts) and starts[last] < start + air_us:
            start = ends[last]
            last += 1
        # Gaps that were too short are given up with it, so that no search passes them twice.
        starts[first:last] = [starts[first] if last > first else start]
        ends[first:last] = [start + air_us]
        return start


class Transmitters(Stage):
    """Delays copies until they have been transmitted, and drops those that meet a full queue.

    It stands before every loss, since a frame that nobody hears has used its air time too.
    """

    def __init__(self, settings: LinkSettings, shared: Medium, traffic: Traffic) -> None:
        super().__init__("queue")
        self._settings, self._shared, self._traffic = settings, shared, traffic
        self._air_us, self._spacing_us = PerNode(settings.air_us), PerNode(settings.spacing_us)
        self._ready: defaultdict[int, int] = defaultdict(int)
        self._queues: defaultdict[int, deque[int]] = defaultdict(deque)
        """When each of a sender's messages will have left it."""

    def apply(self, copies: Copies) -> None:
        now, queue = copies.sent_at, self._queues[copies.sender]
        if self._is_full(queue, now):
            copies.drop_all()
            return
        turns = 1 if self._settings.broadcast else len(copies.receivers)
        ends = [self._transmit(now, copies.sender, copies.size_bytes) for _ in range(turns)]
        queue.append(ends[-1])
        copies.delays_us = copies.delays_us + (
            ends[0] - now if turns == 1 else np.array(ends) - now
        )

    def delay_one(self, now: int, sender: int, to: int, size_bytes: int) -> int:
        if self._is_full(queue := self._queues[sender], now):
            return LOST
        queue.append(end := self._transmit(now, sender, size_bytes))
        return end - now

    def _is_full(self, queue: deque[int], now: int) -> bool:
        while queue and queue[0] <= now:
            queue.popleft()
        return len(queue) >= self._settings.queue

    def _transmit(self, now: int, sender: int, size_bytes: int) -> int:
        """Book the sender's next turn, and return its end."""
        air_us, start, medium = self._air_us[size_bytes], max(now, self._ready[sender]), sender
        if self._settings.shared:
            start, medium = self._shared.book(now, start, air_us), SHARED
        self._ready[sender] = start + self._spacing_us[size_bytes]
        end = min(start + air_us, _NEVER_US)
        self._traffic.on_air += (min(start, end), end, medium)
        return end
