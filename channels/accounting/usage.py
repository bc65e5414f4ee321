"""How hard the link is used: its busiest minute and node, and its time on air."""

from collections import Counter
from typing import Final

import numpy as np

from loadweave.channels.access.ideal import SHARED
from loadweave.channels.messages import CONTROLLER, METER
from loadweave.channels.settings import LinkSettings
from loadweave.channels.traffic import ints
from loadweave.des.figures import Figure, declare
from loadweave.des.findings import Summary
from loadweave.des.series import Floats, Ints, Span
from loadweave.des.units import MINUTE, SECOND

FIGURES: Final = declare(
    busiest_minute_bps=Figure("Busiest minute", "bit/s"),
    busiest_node=Figure("Busiest sender"),
    busiest_node_bps=Figure("Rate of the busiest sender", "bit/s"),
    link_utilisation=Figure("Time on air, of the whole"),
    link_demand=Figure("Air time asked for, of that allowed"),
)


def _by_node(nodes: Ints, amounts: Ints | Floats, loads: int) -> Floats:
    """Sums in the order of the addresses, which begin at METER."""
    return np.bincount(nodes - METER, amounts, loads - METER).astype(float)


class Busiest:
    """The most wire bits in one of the span's consecutive minutes, and from one sender."""

    def __init__(self, span: Span, loads: int) -> None:
        self._begin, self._loads = span.begin, loads
        self._node_bits = np.zeros(loads - METER)
        self._minute_bits: Counter[int] = Counter()
        """Of the minutes that can still grow."""
        self._most_bits = 0

    def fold_senders(self, senders: Ints, bits: Ints) -> None:
        self._node_bits += _by_node(senders, bits, self._loads)

    def fold(self, times: Ints, bits: Ints) -> None:
        """Times never fall."""
        minutes = (times - self._begin) // MINUTE
        firsts = np.r_[0, 1 + np.flatnonzero(minutes[1:] != minutes[:-1])]
        sums = np.add.reduceat(bits, firsts)
        self._minute_bits.update(dict(zip(minutes[firsts].tolist(), sums.tolist(), strict=True)))
        self._most_bits = max(self._most_bits, *self._minute_bits.values())

    def settle(self, now: int) -> None:
        """Forget the minutes that are over."""
        minute = (now - self._begin) // MINUTE
        self._minute_bits = Counter({minute: self._minute_bits[minute]})

    def summary(self, span: Span) -> Summary:
        node, bits = int(self._node_bits.argmax()) + METER, float(self._node_bits.max())
        name = {CONTROLLER: "controller", METER: "meter"}.get(node, f"load {node}")
        return {
            "busiest_minute_bps": self._most_bits * SECOND / min(MINUTE, span.length_us),
            "busiest_node": name if bits else None,
            "busiest_node_bps": bits * SECOND / span.length_us,
        }


class Airtime:
    """The time on air that senders asked for, and the time for which each medium was busy."""

    def __init__(self, span: Span, loads: int, up: LinkSettings, down: LinkSettings) -> None:
        self._span, self._loads = span, loads
        self._limited = bool(up.bit_rate or down.bit_rate)
        self._asked_us, self._busy_us = np.zeros(loads - METER), np.zeros(loads - METER)
        self._duty_cycles = np.full(loads - METER, up.duty_cycle)
        self._duty_cycles[[CONTROLLER - METER, SHARED - METER]] = down.duty_cycle, 1
        self._booked = np.zeros((0, 3), np.int64)
        """Transmissions that have not ended. A run may be closed before they do."""

    def ask(self, link: LinkSettings, senders: Ints, sizes: Ints, transmissions: Ints) -> None:
        distinct, places = np.unique(sizes, return_inverse=True)
        air_us = np.array([*map(link.air_us, distinct.tolist())], float)[places] * transmissions
        self._asked_us += _by_node(senders, air_us, self._loads)
        if link.shared:
            self._asked_us[SHARED - METER] += air_us.sum()

    def fold_asked(self, asked: list[float]) -> None:
        """What `ask` works out for an ideal medium, a real one reports itself."""
        if asked:
            self._asked_us += _by_node(np.array(asked[::2]), np.array(asked[1::2]), self._loads)

    def fold(self, on_air: list[int], now: int) -> None:
        if on_air:
            booked = np.concatenate((self._booked, ints(on_air).reshape(-1, 3)))
            over = booked[:, 1] <= now
            self._busy_us += self._within(booked[over], self._span)
            self._booked = booked[~over]

    def _within(self, booked: Ints, span: Span) -> Floats:
        starts, ends = booked[:, :2].clip(span.begin, span.end).T
        return _by_node(booked[:, 2], ends - starts, self._loads)

    def summary(self, span: Span) -> Summary:
        spent_us = {
            "link_utilisation": self._busy_us + self._within(self._booked, span),
            "link_demand": self._asked_us / self._duty_cycles,
        }
        return {
            key: float(by_node.max()) / span.length_us if self._limited else None
            for key, by_node in spent_us.items()
        }
