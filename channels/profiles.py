"""Named links. docs/links.md gives each figure's source, and what the profile leaves out."""

from collections.abc import Mapping
from typing import Any, Final, NamedTuple

from loadweave.channels.standards import ieee802154
from loadweave.channels.standards.lorawan import (
    FIXED_SYMBOLS,
    LARGEST_PAYLOAD_BYTES,
    block_bits,
    symbol_us,
)
from loadweave.des.units import MILLISECOND


class Profile(NamedTuple):
    description: str
    keys: dict[str, Any]
    """Values of the `[channel]` table on an ideal medium, with durations in microseconds."""
    selects: Mapping[str, Any] = {}
    """Its own access, and the keys from which that takes its figures."""

    def under(self, access: str | None) -> dict[str, Any]:
        """The keys that it sets, where this access is chosen or none is."""
        own = self.selects and access in (None, self.selects["access"])
        return dict(self.selects if own else self.keys)


def _lorawan(factor: int, bit_rate: float) -> Profile:
    """For an ideal medium, Semtech's time on air (AN1200.13) is a straight line through its steps.

    At 125 kHz and coding rate 4/5 a frame has 20.25 fixed symbols, and then blocks of five. The
    blocks carry 44 − 4 × `factor` bits besides the bytes, and on average the last is half empty.
    """
    symbols = FIXED_SYMBOLS + 5 * ((44 - 4 * factor) / block_bits(factor) + 0.5)
    return Profile(
        f"LoRaWAN in Europe at spreading factor {factor}: {bit_rate:,.0f} bit/s, 1 % duty cycle",
        {
            "overhead_bytes": 13,
            "max_payload_bytes": LARGEST_PAYLOAD_BYTES[factor],
            "bit_rate": bit_rate,
            "preamble": round(symbols * symbol_us(factor)),
            "duty_cycle": 0.01,
            "broadcast": False,
        },
        {"access": "lorawan", "spreading_factor": factor},
    )


PROFILES: Final = {
    "udp": Profile(
        "UDP over IPv4, on a link too fast to matter",
        {"overhead_bytes": 28, "max_payload_bytes": 1472},
    ),
    "mqtt": Profile(
        "MQTT over TCP, through a broker; a broadcast costs one message for each load",
        {"overhead_bytes": 60, "max_payload_bytes": 1440, "broadcast": False},
        {"access": "tcp", "broker": True},
    ),
    "6lowpan": Profile(
        "6LoWPAN over IEEE 802.15.4: 250 kbit/s, shared",
        ieee802154.FIGURES,
        {"access": "csma"},
    ),
    "lorawan-sf7": _lorawan(7, 5470.0),
    "lorawan-sf8": _lorawan(8, 3125.0),
    "lorawan-sf9": _lorawan(9, 1760.0),
    "lorawan-sf10": _lorawan(10, 980.0),
    "lorawan-sf11": _lorawan(11, 440.0),
    "lorawan-sf12": _lorawan(12, 250.0),
    "g3-plc": Profile(
        "G3 power line in the CENELEC A band: 26 kbit/s, shared",
        {
            "overhead_bytes": 36,
            "max_payload_bytes": 199,
            "bit_rate": 26_000.0,
            "preamble": 15 * MILLISECOND,
        },
        {"access": "g3"},
    ),
}
