"""LoRaWAN in Europe, at 125 kHz and code rate 4/5, with The Things Network's channel plan."""

from collections.abc import Mapping
from typing import Any, Final

from loadweave.channels.standards.base import Standard
from loadweave.des.units import SECOND

LARGEST_PAYLOAD_BYTES: Final = {7: 222, 8: 222, 9: 115, 10: 51, 11: 51, 12: 51}
"""By spreading factor."""
BUILT_IN_CHANNELS: Final = 3
"""They lie in one sub-band, and all further ones in a second."""
DEMODULATORS: Final = 8
CAPTURE_DB: Final = 6
PATH_LOSS_EXPONENT: Final = 3.76
WINDOW_US: Final = SECOND
"""A load of class A listens so long after its uplink, and again after as long."""
FIXED_SYMBOLS: Final = 20.25
_CHECKSUM_BITS: Final = 16
_SLOT_FRAMES: Final = 40
"""With frames so far apart on each channel, pure ALOHA delivers exp(−2 / 40), or 95 %."""
_LEAST_SLOT_FRAMES: Final = 1.25


def symbol_us(factor: int) -> int:
    return 8 << factor


def block_bits(factor: int) -> int:
    """What five symbols carry. At the two slowest factors, each gives up two bits."""
    return 4 * (factor - 2 if factor >= 11 else factor)


class Lorawan(Standard):
    @staticmethod
    def figures(chosen: Mapping[str, Any], downlink: bool) -> dict[str, Any]:
        factor = chosen["downlink_factor" if downlink else "spreading_factor"]
        return {
            "overhead_bytes": 13,
            "max_payload_bytes": LARGEST_PAYLOAD_BYTES[factor],
            "bit_rate": block_bits(factor) * SECOND / (5 * symbol_us(factor)),
            "preamble": round(FIXED_SYMBOLS * symbol_us(factor)),
            "duty_cycle": 0.1 if downlink else 0.01,
            "broadcast": not downlink or chosen["device_class"] == "C",
        }

    def frame_us(self, size: int, checksum: bool) -> int:
        """Semtech's formula (AN1200.13), for an explicit header and 8 symbols of preamble."""
        keys = self.keys
        assert keys.bit_rate
        factor = keys.downlink_factor if keys._downlink else keys.spreading_factor
        bits = 8 * (size + keys.overhead_bytes) - 4 * factor + 28 + _CHECKSUM_BITS * checksum
        blocks = max(-(-bits // block_bits(factor)), 0)
        return max(keys.preamble + round(blocks * block_bits(factor) * SECOND / keys.bit_rate), 1)

    def air_us(self, size: int) -> int:
        """Only uplinks have a checksum."""
        checksum = not self.keys._downlink
        return sum(self.frame_us(part, checksum) for part in self.keys.frame_sizes(size))

    def spacing_us(self, size: int) -> int:
        """The duty cycle is a budget for each hour, so frames may follow each other at once."""
        return self.air_us(size)

    def slack_us(self, size: int) -> int:
        """A downlink may wait for another, or for a receive window once its load has sent."""
        if not self.keys._downlink:
            return 0
        return 2 * WINDOW_US if self.keys.device_class == "A" else self.air_us(size)

    def slot_us(self, size: int) -> int:
        """The gateway has one channel to itself, and hears nothing while it uses that."""
        frames = 0 if self.keys._downlink else _SLOT_FRAMES / self.keys.channels
        return round(max(frames, _LEAST_SLOT_FRAMES) * self.air_us(size))
