"""The events to come: by time, then by phase, then in the order in which they were pushed."""

from heapq import heappop, heappush
from typing import Any


class Heap:
    def __init__(self) -> None:
        self._entries: list[tuple[int, int, int, Any]] = []
        self._tickets = 0
        self.time = self.ticket = 0
        """Of the entry that was popped last."""

    def __len__(self) -> int:
        return len(self._entries)

    def push(self, time: int, phase: int, event: object) -> int:
        """Return the entry's ticket, a number from one on that no other entry has."""
        ticket = self._tickets = self._tickets + 1
        heappush(self._entries, (time, phase, ticket, event))
        return ticket

    def first(self) -> tuple[int, int, int]:
        """The time, phase and ticket of the first entry."""
        return self._entries[0][:3]

    def pop_before(self, time: int, phase: int) -> Any:
        """The first event, if it comes before this phase of this time; or else None."""
        entries = self._entries
        if entries and entries[0] < (time, phase):
            self.time, _, self.ticket, event = heappop(entries)
            return event
        return None
