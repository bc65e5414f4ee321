"""What a load tells the stack."""

from typing import Final

from loadweave.channels.messages import MessageType, flag, unsigned
from loadweave.protocols.delivery import confirmed
from loadweave.protocols.tracking import ORDER, SHARED

TOP: Final = 2**7 - 1
LONGEST_WAIT_S: Final = 2**12 - 1

STATE: Final = MessageType(
    3,
    "state",
    "load",
    unsigned("second", 32, counted=False),
    *(flag("on"), unsigned("output", 7), unsigned("wait", 12)),
)
MESSAGES: Final = (*SHARED, STATE, *confirmed(ORDER, STATE))
