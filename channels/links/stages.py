"""What can happen to a message on its way. Every stage of a link has the same two methods."""

from collections.abc import Callable, Iterable
from typing import Final

import numpy as np
from numpy.typing import NDArray

from loadweave.channels.messages import METER
from loadweave.channels.script import Outage, Partition
from loadweave.des.distributions import Distribution
from loadweave.des.kernel.logs import IntLog
from loadweave.des.series import Ints
from loadweave.des.streams import PerNode, Streams
from loadweave.des.units import LONGEST_US

LOST: Final = -1
"""In place of a delay."""
_DELAYS_AT_ONCE: Final = 128


class Copies:
    """The copies of one transmission that are still under way. Arrays are replaced, not edited."""

    def __init__(
        self,
        sent_at: int,
        sender: int,
        to_all: bool,
        size_bytes: int,
        receivers: Ints,
        delays_us: Ints,
    ) -> None:
        self.sent_at, self.sender, self.to_all = sent_at, sender, to_all
        self.size_bytes, self.receivers, self.delays_us = size_bytes, receivers, delays_us

    def copy(self) -> "Copies":
        return Copies(
            self.sent_at, self.sender, self.to_all, self.size_bytes, self.receivers, self.delays_us
        )

    def keep(self, which: NDArray[np.bool_] | Ints) -> None:
        self.receivers, self.delays_us = self.receivers[which], self.delays_us[which]

    def drop_all(self) -> None:
        self.receivers, self.delays_us = self.receivers[:0], self.delays_us[:0]


class Stage:
    def __init__(self, reason: str) -> None:
        self.reason = reason
        """What the ledger calls the drops of this stage."""

    def apply(self, copies: Copies) -> None:
        """Delay, drop or repeat copies. The link counts what goes missing and what is added."""
        raise NotImplementedError

    def delay_one(self, now: int, sender: int, to: int, size_bytes: int) -> int:
        """What `apply` would add to the delay of a unicast, or LOST. It draws as `apply` does.

        Arrays of length one would cost many times the work itself.
        """
        raise NotImplementedError


class _Drawn:
    """One sender's delays, which are drawn many at a time and used in order."""

    def __init__(self, delay_us: Distribution, generator: np.random.Generator) -> None:
        self._delay_us, self._generator = delay_us, generator
        self._ahead, self._used = IntLog(), 0

    def one(self) -> int:
        if self._used == len(self._ahead):
            self._ahead.load(self._draw(_DELAYS_AT_ONCE))
            self._used = 0
        self._used += 1
        return self._ahead.at(self._used - 1)

    def many(self, count: int) -> Ints:
        if not (early := self._ahead[self._used : self._used + count]):
            return self._draw(count)
        self._used += len(early)
        return np.concatenate((early, self._draw(count - len(early))))

    def _draw(self, count: int) -> Ints:
        delays_us = self._delay_us.quantile(self._generator.random(count))
        return delays_us.clip(0, LONGEST_US).astype(np.int64)


class RandomDelay(Stage):
    """Each copy draws its own delay, so messages can overtake one another."""

    def __init__(self, delay_us: Distribution, streams: Streams) -> None:
        super().__init__("delay")
        self._drawn = PerNode(lambda sender: _Drawn(delay_us, streams.generator(sender)))

    def apply(self, copies: Copies) -> None:
        delays_us = self._drawn[copies.sender].many(len(copies.receivers))
        copies.delays_us = copies.delays_us + delays_us

    def delay_one(self, now: int, sender: int, to: int, size_bytes: int) -> int:
        drawn = self._drawn[sender]
        return drawn.one()


class Cut(Stage):
    """Drops what is sent during an outage, to or by one of its loads."""

    def __init__(self, outages: list[Outage]) -> None:
        super().__init__("outage")
        self._outages = [(o.at, o.at + o.duration, o.nodes) for o in outages]

    def apply(self, copies: Copies) -> None:
        for begin, end, nodes in self._outages:
            if not begin <= copies.sent_at < end:
                continue
            if nodes is None or copies.sender in nodes:
                copies.drop_all()
            else:
                copies.keep(~np.isin(copies.receivers, nodes))

    def delay_one(self, now: int, sender: int, to: int, size_bytes: int) -> int:
        for begin, end, nodes in self._outages:
            if begin <= now < end and (nodes is None or sender in nodes or to in nodes):
                return LOST
        return 0


class Split(Stage):
    """Drops what is sent across the border of a partition."""

    def __init__(self, partitions: list[Partition], loads: int) -> None:
        super().__init__("partition")
        self._partitions = [
            (p.at, p.at + p.duration, members(p.nodes or range(loads), loads)) for p in partitions
        ]

    def apply(self, copies: Copies) -> None:
        for begin, end, inside in self._partitions:
            if begin <= copies.sent_at < end:
                copies.keep(inside[copies.receivers] == inside[copies.sender])

    def delay_one(self, now: int, sender: int, to: int, size_bytes: int) -> int:
        for begin, end, inside in self._partitions:
            if begin <= now < end and inside[to] != inside[sender]:
                return LOST
        return 0


class Crash(Stage):
    """Drops what the controller sends while it is down."""

    def __init__(self, crashed: Callable[[int], bool]) -> None:
        super().__init__("crash")
        self._crashed = crashed

    def apply(self, copies: Copies) -> None:
        if self._crashed(copies.sent_at):
            copies.drop_all()

    def delay_one(self, now: int, sender: int, to: int, size_bytes: int) -> int:
        return LOST if self._crashed(now) else 0


class Duplicates(Stage):
    """Repeats a copy once. It stands before the delays, so that each twin draws its own.

    One delay cannot stand for two copies, so a route with this stage always takes arrays.
    """

    def __init__(self, chance: float, streams: Streams) -> None:
        super().__init__("duplicate")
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
