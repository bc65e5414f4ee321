"""The keys that choose a protocol's delivery, and the timing that follows from them."""

from collections.abc import Iterator
from typing import Literal, NotRequired, TypedDict

from pydantic import Field

from loadweave.des.settings import Idle
from loadweave.protocols.base import Protocol
from loadweave.protocols.delivery.round_trips import TURNAROUND_US


class Retries(TypedDict):
    """Part of a protocol's terms, where None stands for plain delivery."""

    tries: int
    wait_us: int
    sets_clocks: NotRequired[bool]
    """Whether loads set their clocks by the controller's answers."""


def retry_window_us(retries: Retries | None) -> int:
    """From the first try to the last."""
    return (retries["tries"] - 1) * retries["wait_us"] if retries else 0


class Deliverable(Protocol):
    """A protocol that runs as its paper has it, or over reliable delivery."""

    delivery: Literal["plain", "reliable"] = "plain"
    tries: int = Field(12, ge=1, le=100)

    def _idle_keys(self) -> Iterator[Idle]:
        if self.delivery == "plain":
            yield Idle(["tries"], "with plain delivery", 'Set protocol.delivery = "reliable".')

    def retries(self, round_trip_us: int, room_us: int, most: int | None = None) -> Retries | None:
        """As many of the tries as fit into `room_us`, the time for which a message is of use.

        `most` is how many the link has the capacity for.
        """
        if self.delivery == "plain":
            return None
        wait_us = round_trip_us + TURNAROUND_US
        tries = min(self.tries, 1 + max(room_us, 0) // wait_us, most or self.tries)
        return Retries(tries=tries, wait_us=wait_us)
