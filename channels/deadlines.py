"""Which copies arrived after their deadline. Messages without one are never late."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import msgpack

from loadweave.channels.messages import MessageType


def next_instant(time: int, period_us: int, lead_us: int = 0) -> int:
    """The first, from `time` on, that lies `lead_us` before a multiple of the period."""
    return time + -(time + lead_us) % period_us


class Deadlines:
    def __init__(self, kinds: Iterable[MessageType], terms: Mapping[str, Any]) -> None:
        self._due: dict[int, Callable[[int], int]] = {}
        from_loads = {}
        for kind in kinds:
            # A plug-in may borrow another protocol's messages, without the terms that time them.
            with suppress(KeyError):
                if kind.deadline:
                    kind.deadline(terms, 0)
                    self._due[kind.code] = partial(kind.deadline, terms)
                    if kind.sender == "load":
                        from_loads[kind.deadline] = self._due[kind.code]
        self._from_loads = list(from_loads.values())

    def __bool__(self) -> bool:
        return bool(self._due)

    def missed(self, code: int, sent_at: int, now: int) -> bool:
        return code in self._due and now > self._due[code](sent_at)

    def count(self, payloads: Iterator[bytes], sent_at: int, now: int) -> int:
        """Of what loads sent at one instant. Nothing is unpacked unless some of it may be late."""
        if all(now <= due(sent_at) for due in self._from_loads):
            return 0
        return sum(self.missed(msgpack.unpackb(payload)[0], sent_at, now) for payload in payloads)
