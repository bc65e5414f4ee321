"""TCP over IPv4 with Linux's timers, and MQTT 3.1.1 above it where there is a broker."""

from collections.abc import Mapping
from typing import Any, Final

from loadweave.channels.standards.base import Standard
from loadweave.des.series import Ints
from loadweave.des.units import MILLISECOND, SECOND

LONGEST_WAIT_US: Final = 120 * SECOND
"""Between two retransmissions, and between two tries to connect again."""
FIRST_RECONNECT_US: Final = SECOND
_SEGMENT_BYTES: Final = 52
"""IPv4, and TCP with time stamps. A bare acknowledgement is no more than that."""
_PACKET_BYTES: Final = 1500
_PUBLISH_BYTES: Final = 4 + 16
"""Its fixed header and the topic's length, and a topic of 16 bytes."""
_IDENTIFIER_BYTES: Final = 2
_PUBACK_BYTES: Final = 4
KEEP_ALIVE_BITS: Final = 8 * (3 * _SEGMENT_BYTES + 2 + 2)
"""PINGREQ, PINGRESP and the acknowledgement of that."""
_LEAST_WAIT_US: Final = 200 * MILLISECOND
_GIVES_UP_US: Final = 925 * SECOND
"""When Linux has made its 15 retransmissions."""
_ALLOWED_RETRANSMISSIONS: Final = 3


class Tcp(Standard):
    @staticmethod
    def figures(chosen: Mapping[str, Any], downlink: bool) -> dict[str, Any]:
        publish_bytes = _PUBLISH_BYTES + _IDENTIFIER_BYTES * chosen["qos"]
        header_bytes = _SEGMENT_BYTES + publish_bytes * chosen["broker"]
        return {
            "overhead_bytes": header_bytes,
            "max_payload_bytes": _PACKET_BYTES - header_bytes,
            "broadcast": False,
        }

    @property
    def keep_alive_us(self) -> int:
        """Zero if there are none."""
        return self.keys.keep_alive if self.keys.broker else 0

    @property
    def keeps_messages(self) -> bool:
        """Whether what is unsent outlives its connection, as at QoS 1 in a persistent session."""
        return self.keys.broker and self.keys.qos == 1

    @property
    def first_wait_us(self) -> int:
        """Before the first retransmission. Each further wait is twice the last."""
        return min(_LEAST_WAIT_US + 2 * self.delay_us, LONGEST_WAIT_US)

    @property
    def breaks_after_us(self) -> int:
        """A broker drops a client that has been silent for one and a half keep-alives."""
        return min(3 * self.keep_alive_us // 2 or _GIVES_UP_US, _GIVES_UP_US)

    def slack_us(self, size: int) -> int:
        return ((1 << _ALLOWED_RETRANSMISSIONS) - 1) * self.first_wait_us

    def charged_bits(self, sizes: Ints, transmissions: Ints) -> Ints:
        """Each segment is acknowledged. A broker gets a message once, and sends each copy."""
        keys = self.keys
        puback_bytes = (_SEGMENT_BYTES + _PUBACK_BYTES) * self.keeps_messages
        hop_bits = keys.wire_bits(sizes) + 8 * (keys.frames(sizes) * _SEGMENT_BYTES + puback_bytes)
        return hop_bits * (transmissions + keys.broker)
