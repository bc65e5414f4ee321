"""IEEE 802.15.4 at 2.4 GHz, without beacons, and with the standard's default attributes."""

from collections.abc import Mapping
from functools import cache
from math import comb, exp
from typing import Any, Final

from loadweave.channels.standards.base import Standard
from loadweave.channels.standards.keys import MediumKeys
from loadweave.des.units import SECOND

FIGURES: Final = {
    "overhead_bytes": 36,
    "max_payload_bytes": 91,
    "bit_rate": 250_000.0,
    "preamble": 192,
}
MIN_EXPONENT: Final = 3
MAX_EXPONENT: Final = 5
MAX_BACKOFFS: Final = 4
"""One more finding of a busy channel ends the frame, with no retry."""
MAX_RETRIES: Final = 3
ACK_BYTES: Final = 5
_SYMBOL_BITS: Final = 4
_SLOT_TURNS: Final = 2.5
"""In ns-3, 99 % of frames arrive once senders are 10 ms apart, which is so many turns."""


@cache
def bit_error_rate(rivals: int) -> float:
    """Of O-QPSK beneath so many frames of equal power (IEEE 802.15.4-2006, section E.4.1.7)."""
    terms = ((-1) ** k * comb(16, k) * exp(20 / rivals * (1 / k - 1)) for k in range(2, 17))
    return min(sum(terms) / 30, 0.5)


class Ieee802154(Standard):
    """The standard counts its times in symbols, so they follow the bit rate."""

    def __init__(self, keys: MediumKeys, delay_us: int = 0) -> None:
        super().__init__(keys, delay_us)
        assert keys.bit_rate
        self.bit_us = SECOND / keys.bit_rate
        self.backoff_us = self._symbols_us(20)
        self.listen_us = self._symbols_us(8)
        self.turnaround_us = self._symbols_us(12)
        self.ack_us = keys.preamble + self._symbols_us(8 * ACK_BYTES // _SYMBOL_BITS)
        self.ack_wait_us = self.backoff_us + self.turnaround_us + self.ack_us
        self.space_us = self._symbols_us(40)
        """Between a sender's frames."""

    def _symbols_us(self, symbols: int) -> int:
        return max(round(symbols * _SYMBOL_BITS * self.bit_us), 1)

    @staticmethod
    def figures(chosen: Mapping[str, Any], downlink: bool) -> dict[str, Any]:
        return dict(FIGURES)

    def turn_us(self, size: int) -> int:
        before_us = (2**MIN_EXPONENT - 1) * self.backoff_us // 2 + self.listen_us
        after_us = 2 * self.turnaround_us + self.ack_us + self.space_us
        return self.air_us(size) + self.keys.frames(size) * (before_us + after_us)

    def slack_us(self, size: int) -> int:
        """The longest that a frame waits for a busy channel, and every retry on a free one."""
        exponents = (min(MIN_EXPONENT + busy, MAX_EXPONENT) for busy in range(MAX_BACKOFFS + 1))
        waits_us = sum((2**power - 1) * self.backoff_us + self.listen_us for power in exponents)
        return self.keys.frames(size) * waits_us + MAX_RETRIES * self.turn_us(size)

    def slot_us(self, size: int) -> int:
        return round(_SLOT_TURNS * self.turn_us(size))
