"""The meter's reading, and the controller's order to one load."""

from typing import Final

from loadweave.channels.messages import MessageType, flag, unsigned

READING: Final = MessageType(
    1,
    "reading",
    "load",
    unsigned("tick", 63, counted=False),
    unsigned("watts", 40),
)
ORDER: Final = MessageType(2, "order", "controller", flag("on"))
SHARED: Final = (READING, ORDER)
