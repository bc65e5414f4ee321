"""What is for the controller, on its way or in its inbox."""

from collections.abc import Iterable, Iterator

from loadweave.des.kernel.logs import BytesLog, IntLog

Arrival = tuple[int, int, bytes]
"""Sender, time and payload."""


class Mail:
    """Payloads with their senders, in runs that share a time.

    Under way that is the time of sending, and in the inbox that of arrival.
    """

    def __init__(self, arrivals: Iterable[Arrival] = ()) -> None:
        self.senders, self.payloads = IntLog(), BytesLog()
        self._runs = IntLog()
        """The time of each, and the place of its first payload."""
        self._time = -1
        for sender, time, payload in arrivals:
            self.add(sender, time, payload)

    def __len__(self) -> int:
        return len(self.senders)

    def __iter__(self) -> Iterator[Arrival]:
        times: list[int] = []
        for run in range(self.runs()):
            time, first, end = self.run(run)
            times += [time] * (end - first)
        return zip(self.senders[:], times, self.payloads[:], strict=True)

    def runs(self) -> int:
        return len(self._runs) // 2

    def run(self, number: int) -> tuple[int, int, int]:
        """Its time, the place of its first payload, and that after its last."""
        runs, place = self._runs, 2 * number
        end = runs.at(place + 3) if place + 2 < len(runs) else len(self.senders)
        return runs.at(place), runs.at(place + 1), end

    def add(self, sender: int, time: int, payload: bytes) -> None:
        if time != self._time:
            self._begin_run(time)
        self.senders.append(sender)
        self.payloads.append(payload)

    def take_over(self, other: "Mail", time: int) -> None:
        """Add all of the other's payloads, and leave it empty."""
        if time != self._time:
            self._begin_run(time)
        if self.senders:
            self.senders.extend(other.senders)
            self.payloads.extend(other.payloads)
        else:
            self.senders, other.senders = other.senders, self.senders
            self.payloads, other.payloads = other.payloads, self.payloads
        other.clear()

    def take(self, most: int) -> list[Arrival]:
        """Remove the first so many."""
        arrivals = list(self) if most and self.senders else []
        if arrivals:
            self.clear()
            for sender, time, payload in arrivals[most:]:
                self.add(sender, time, payload)
        return arrivals[:most]

    def clear(self) -> None:
        self.senders.clear()
        self.payloads.clear()
        self._runs.clear()
        self._time = -1

    def _begin_run(self, time: int) -> None:
        self._time = time
        self._runs.add2((time, len(self.senders)))
