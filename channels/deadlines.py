"""Which copies arrived after their deadline. Messages without one are never late."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from loadweave.channels.mail import Mail
from loadweave.channels.messages import Deadline, MessageType
from loadweave.channels.packing import unpack


def next_instant(time: int, period_us: int, lead_us: int = 0) -> int:
    """The first, from `time` on, that lies `lead_us` before a multiple of the period."""
    return time + -(time + lead_us) % period_us


class _Due:
    """A deadline under one run's terms. Copies come in runs that share their time of sending."""

    def __init__(self, deadline: Deadline, terms: Mapping[str, Any]) -> None:
        self._deadline, self._terms = deadline, terms
        self._sent_at, self._due = 0, deadline(terms, 0)

    def missed(self, sent_at: int, now: int) -> bool:
        if sent_at != self._sent_at:
            self._sent_at, self._due = sent_at, self._deadline(self._terms, sent_at)
        return now > self._due


class Deadlines:
    def __init__(self, kinds: Iterable[MessageType], terms: Mapping[str, Any]) -> None:
        self._by_code: dict[int, _Due] = {}
        from_loads = {}
        for kind in kinds:
            # A plug-in may borrow another protocol's messages, without the terms that time them.
            with suppress(KeyError):
                if kind.deadline:
                    self._by_code[kind.code] = _Due(kind.deadline, terms)
                    if kind.sender == "load":
                        from_loads[kind.deadline] = self._by_code[kind.code]
        self._from_loads = list(from_loads.values())

    def __bool__(self) -> bool:
        return bool(self._by_code)

    def missed(self, code: int, sent_at: int, now: int) -> bool:
        due = self._by_code.get(code)
        return due is not None and due.missed(sent_at, now)

    def count(self, mail: Mail, run: int, now: int) -> int:
        """Of what loads sent at one instant. Nothing is unpacked unless some of it may be late."""
        sent_at, first, end = mail.run(run)
        for due in self._from_loads:
            if due.missed(sent_at, now):
                codes = [unpack(payload)[0] for payload in mail.payloads[first:end]]
                return sum([self.missed(code, sent_at, now) for code in codes])
        return 0
