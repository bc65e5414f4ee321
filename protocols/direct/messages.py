"""The messages of direct control. Times are microseconds since the run began."""

from typing import Final, Literal, get_args

from loadweave.channels.messages import Field, MessageType, flag, instant, real, unsigned

Reason = Literal["locked", "band", "margin", "expired", "overtaken", "restarted", "future"]

_REASONS: Final = get_args(Reason)
_REASON: Final = Field("reason", 3, "str", lambda value: value in _REASONS)
_SEQUENCE: Final = unsigned("sequence", 32)
_TIME: Final = instant("time")
_ON: Final = flag("on")
_OFFSET: Final = real("offset", 32)

REPORT: Final = MessageType(
    1, "report", "load", _TIME, _ON, real("output", 32), real("state", 32), _OFFSET, real("unlocks")
)
ACK: Final = MessageType(2, "ack", "load", _SEQUENCE)
REFUSAL: Final = MessageType(3, "refusal", "load", _SEQUENCE, _REASON)

SWITCH: Final = MessageType(4, "switch", "controller", _SEQUENCE, _TIME, _ON)
OFFSET: Final = MessageType(5, "offset", "controller", _SEQUENCE, _TIME, _OFFSET)
PACKET: Final = MessageType(6, "packet", "controller", _SEQUENCE, _TIME, _ON, real("duration"))

READING: Final = MessageType(7, "reading", "load", _TIME, real("power_kw", 32), real("energy_kwh"))
VOLTAGE: Final = MessageType(8, "voltage", "load", _TIME, real("voltage_pu", 32))

MESSAGES: Final = (REPORT, ACK, REFUSAL, SWITCH, OFFSET, PACKET, READING, VOLTAGE)
