"""The messages of priority control. The round's tag lets a receiver discard what came late."""

from collections.abc import Mapping
from typing import Any, Final

from loadweave.channels.deadlines import next_instant
from loadweave.channels.messages import MessageType, flag, signed, unsigned
from loadweave.protocols.delivery import TIMED_ACK, confirmed
from loadweave.protocols.timing import LEAD_MESSAGES

TAGS: Final = 128

_ROUND: Final = unsigned("round", 7, counted=False)
_SCORE: Final = unsigned("score", 16)
_NODE: Final = unsigned("node", 32, counted=False)


def _by_decision(terms: Mapping[str, Any], sent_at: int) -> int:
    return next_instant(sent_at, terms["round_us"], terms["decide_lead_us"])


def _by_round(terms: Mapping[str, Any], sent_at: int) -> int:
    return next_instant(sent_at, terms["round_us"])


SCORE: Final = MessageType(1, "score", "load", _ROUND, _SCORE, deadline=_by_decision)
OFFER: Final = MessageType(2, "offer", "load", _ROUND, _SCORE, deadline=_by_decision)
THRESHOLD: Final = MessageType(
    3, "threshold", "controller", _ROUND, _SCORE, _NODE, deadline=_by_round
)
START: Final = MessageType(4, "start", "controller", _ROUND, _SCORE, _NODE, deadline=_by_round)

# The four notices that stand in for on-time scores. Which of them was sent is two bits.
TURNED_OFF: Final = MessageType(5, "turned-off", "load", _ROUND, code_bits=2)
TURNED_ON: Final = MessageType(6, "turned-on", "load", _ROUND, code_bits=2)
WANT: Final = MessageType(7, "want", "load", _ROUND, code_bits=2, deadline=_by_decision)
NEED: Final = MessageType(8, "need", "load", _ROUND, code_bits=2, deadline=_by_decision)

# Reliable delivery alone uses these two.
_ROUNDS: Final = (unsigned("lasts", 8), unsigned("run", 8), unsigned("rest", 8))
FORECAST: Final = MessageType(
    9, "forecast", "load", _ROUND, _SCORE, flag("running"), *_ROUNDS, deadline=_by_decision
)
ORDER: Final = MessageType(10, "order", "controller", _ROUND, flag("on"), deadline=_by_round)

# These two serve events alone.
SETBACK: Final = MessageType(
    11, "setback", "controller", unsigned("round", 63, counted=False), signed("offset", 17)
)
READING: Final = MessageType(
    12, "reading", "load", unsigned("round", 63, counted=False), unsigned("watts", 40)
)

MESSAGES: Final = (
    *(SCORE, OFFER, THRESHOLD, START, TURNED_OFF, TURNED_ON, WANT, NEED, FORECAST, ORDER),
    *confirmed(FORECAST, ORDER),
    *(*LEAD_MESSAGES, TIMED_ACK, SETBACK, READING),
)
