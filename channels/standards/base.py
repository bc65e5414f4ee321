"""The times that a designer can work out for a link. As it stands, the class is ideal access."""

from collections.abc import Mapping
from math import ceil
from typing import Any

from loadweave.channels.standards.keys import MediumKeys
from loadweave.des.series import Ints
from loadweave.des.units import SECOND


class Standard:
    """Sizes are those of a whole message's payload, in bytes."""

    def __init__(self, keys: MediumKeys, delay_us: int = 0) -> None:
        """`delay_us` is the link's latency with its jitter."""
        self.keys, self.delay_us = keys, delay_us

    @staticmethod
    def figures(chosen: Mapping[str, Any], downlink: bool) -> dict[str, Any]:
        """The values that it brings for one direction's other keys, given those that are chosen."""
        return {}

    def air_us(self, size: int) -> int:
        """The time on air of one transmission, with all its fragments."""
        keys = self.keys
        if keys.bit_rate is None:
            return 0
        return keys.frames(size) * keys.preamble + ceil(
            keys.wire_bits(size) * SECOND / keys.bit_rate
        )

    def turn_us(self, size: int) -> int:
        """From one unicast to the next in a queue, with the mean back-off and acknowledgement."""
        return self.air_us(size)

    def spacing_us(self, size: int) -> int:
        """The same where both are one sender's, which may have to wait out its duty cycle."""
        return max(self.turn_us(size), round(self.air_us(size) / self.keys.duty_cycle))

    def slack_us(self, size: int) -> int:
        """What to allow beyond the time on air, for a few other senders and a retry."""
        return 0

    def slot_us(self, size: int) -> int:
        """How far apart senders must be, on average, for nearly all their frames to arrive."""
        return 0

    def charged_bits(self, sizes: Ints, transmissions: Ints) -> Ints:
        """What messages that are each transmitted so often put on the wire."""
        return self.keys.wire_bits(sizes) * transmissions
