"""What can happen to a message on its way. Every stage of a link has the same one method."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from loadweave.channels.messages import METER
from loadweave.channels.script import Outage, Partition
from loadweave.des.distributions import Distribution
from loadweave.des.series import Ints
from loadweave.des.streams import PerNode, Streams
from loadweave.des.units import LONGEST_US


@dataclass(slots=True)
class Copies:
    """The copies of one transmission that are still under way. Arrays are replaced, not edited."""

    sent_at: int
    sender: int
    to_all: bool
    size_bytes: int
    receivers: Ints
    delays_us: Ints

    def keep(self, which: NDArray[np.bool_] | Ints) -> None:
        self.receivers, self.delays_us = self.receivers[which], self.delays_us[which]

    def drop_all(self) -> None:
        self.receivers, self.delays_us = self.receivers[:0], self.delays_us[:0]


class Stage(Protocol):
    reason: str
    """What the ledger calls the drops of this stage."""

    def apply(self, copies: Copies) -> None:
        """Delay, drop or repeat copies. The link counts what goes missing and what is added."""


class RandomDelay:
    """Each copy draws its own delay, so messages can overtake one another."""

    reason = "delay"

    def __init__(self, delay_us: Distribution, streams: Streams) -> None:
        self._delay_us = delay_us
        self._draws = PerNode(streams.generator)

    def apply(self, copies: Copies) -> None:
        delays = self._delay_us.quantile(self._draws[copies.sender].random(len(copies.receivers)))
        copies.delays_us = copies.delays_us + delays.clip(0, LONGEST_US).astype(np.int64)


class Cut:
    """Drops what is sent during an outage, to or by one of its loads."""

    reason = "outage"

    def __init__(self, outages: list[Outage]) -> None:
        self._outages = [(o.at, o.at + o.duration, o.nodes) for o in outages]

    def apply(self, copies: Copies) -> None:
        for begin, end, nodes in self._outages:
            if not begin <= copies.sent_at < end:
                continue
            if nodes is None or copies.sender in nodes:
                copies.drop_all()
            else:
                copies.keep(~np.isin(copies.receivers, nodes))


class Split:
    """Drops what is sent across the border of a partition."""

    reason = "partition"

    def __init__(self, partitions: list[Partition], loads: int) -> None:
        self._partitions = [
            (p.at, p.at + p.duration, members(p.nodes or range(loads), loads)) for p in partitions
        ]

    def apply(self, copies: Copies) -> None:
        for begin, end, inside in self._partitions:
            if begin <= copies.sent_at < end:
                copies.keep(inside[copies.receivers] == inside[copies.sender])


class Crash:
    """Drops what the controller sends while it is down."""

    reason = "crash"

    def __init__(self, crashed: Callable[[int], bool]) -> None:
        self._crashed = crashed

    def apply(self, copies: Copies) -> None:
        if self._crashed(copies.sent_at):
            copies.drop_all()


class Duplicates:
    """Repeats a copy once. It stands before the delays, so that each twin draws its own."""

    reason = "duplicate"

    def __init__(self, chance: float, streams: Streams) -> None:
        self._chance = chance
        self._draws = PerNode(streams.generator)

    def apply(self, copies: Copies) -> None:
        twice = self._draws[copies.sender].random(len(copies.receivers)) < self._chance
        if twice.any():
            copies.keep(np.arange(len(twice)).repeat(1 + twice))


def members(nodes: Iterable[int], loads: int) -> NDArray[np.bool_]:
    """A mask to index by address. Those of the controller and the meter count from its end."""
    mask = np.zeros(loads - METER, np.bool_)
    mask[list(nodes)] = True
    return mask
