"""What the service allows, so that no client can exhaust it."""

from dataclasses import dataclass
from typing import Final

from loadweave.channels.messages import LARGEST_SEND_BYTES
from loadweave.des.units import DAY

REQUEST_BYTES: Final = 2**20
FRAME_BYTES: Final = 16 * 2**20
"""The socket cuts off the sender of a larger frame, and cannot reply."""
NESTING: Final = 8
PAYLOAD_BYTES: Final = LARGEST_SEND_BYTES
ENVELOPE_FRAMES: Final = 32
ENVELOPE_BYTES: Final = 16 * 2**10
QUEUED_REQUESTS: Final = 64


@dataclass(frozen=True)
class Limits:
    sessions: int = 8
    loads: int = 10_000
    duration_us: int = 366 * DAY
    """With the warm-up."""
    series_rows: int = 50_000
    inbox_messages: int = 20_000
    """In one reply."""
    copies_in_flight: int = 100_000
    stored_replies: int = 64
    stored_bytes: int = 4 * 2**20
    idle_s: float = 600.0
    bytes_in_flight: int = 100 * 2**20
    """Of the payloads for loads."""
