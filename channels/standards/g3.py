"""G3-PLC (ITU-T G.9903) in the CENELEC A band, for frames of normal priority."""

from collections.abc import Mapping
from math import ceil
from typing import Any, Final

from loadweave.channels.standards.base import Standard

SYMBOL_US: Final = 695
SLOT_US: Final = 2 * SYMBOL_US
SPACE_US: Final = 8 * SYMBOL_US
"""Before an acknowledgement, and again before the contention begins."""
RESERVED_US: Final = 8 * SLOT_US
"""One slot for a frame's further segments, and seven for frames of high priority."""
EXTENDED_SPACE_US: Final = 201_000
"""The silence after a frame that was not understood or not acknowledged."""
MIN_WINDOW: Final = 8
MAX_WINDOW: Final = 256
WINDOW_STEP: Final = 64
FAIRNESS_LIMIT: Final = 15
FAIRNESS_EVERY: Final = 5
MAX_BACKOFFS: Final = 50
MAX_RETRIES: Final = 5
ACK_BYTES: Final = 5

_BIT_RATE: Final = 26_000.0
_CARRIERS: Final = 36
_CODING: Final = {"normal": (1, 16), "robust": (4, 8)}
"""How often each bit is repeated, and the bytes of Reed-Solomon parity."""
_SLOT_TURNS: Final = 2
"""A lost frame costs the line three turns or more, so this bears a loss of about 10 %."""


class G3(Standard):
    """Another bit rate stands for more or fewer carriers. Symbols and spaces keep their length."""

    @staticmethod
    def figures(chosen: Mapping[str, Any], downlink: bool) -> dict[str, Any]:
        return {
            "overhead_bytes": 36,
            "max_payload_bytes": 97 if chosen["modulation"] == "robust" else 199,
            "bit_rate": _BIT_RATE,
            "preamble": 15_115,
        }

    @property
    def ack_us(self) -> int:
        """An acknowledgement is a preamble and header alone."""
        return self.keys.preamble

    def _frame_us(self, size: int) -> int:
        """DBPSK at code rate ½ with six bits of tail, in groups of four symbols."""
        keys = self.keys
        assert keys.bit_rate
        repeats, parity_bytes = _CODING[keys.modulation]
        coded_bits = 2 * repeats * (8 * (size + keys.overhead_bytes + parity_bytes) + 6)
        groups = ceil(coded_bits * _BIT_RATE / (4 * _CARRIERS * keys.bit_rate))
        return keys.preamble + 4 * groups * SYMBOL_US

    def air_us(self, size: int) -> int:
        return sum(map(self._frame_us, self.keys.frame_sizes(size)))

    def around_us(self, acknowledged: bool) -> int:
        """For how much longer than its air time a frame keeps others off the line."""
        return RESERVED_US + SPACE_US + (SPACE_US + self.ack_us) * acknowledged

    def turn_us(self, size: int) -> int:
        each_us = self.around_us(True) + (MIN_WINDOW - 1) * SLOT_US // 2
        return self.air_us(size) + self.keys.frames(size) * each_us

    def slack_us(self, size: int) -> int:
        """Another's frame before it, and every retry."""
        failed_us = self.air_us(size) + RESERVED_US + EXTENDED_SPACE_US
        return 2 * self.turn_us(size) - self.air_us(size) + MAX_RETRIES * failed_us

    def slot_us(self, size: int) -> int:
        return _SLOT_TURNS * self.turn_us(size)
