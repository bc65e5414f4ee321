"""The messages of setpoint broadcast: one number down and one up, at every step."""

from collections.abc import Mapping
from typing import Any, Final

from loadweave.channels.messages import MessageType, real, signed, unsigned

FULL_SCALE: Final = 2**15 - 1
"""The value of `u` that stands for 1."""

_STEP: Final = unsigned("step", 32, counted=False)


def _while_held(terms: Mapping[str, Any], sent_at: int) -> int:
    step_us, lead_us = terms["step_us"], terms["lead_us"]
    return int(((sent_at + lead_us) // step_us + terms["hold_steps"] + 1) * step_us - lead_us - 1)


SETPOINT: Final = MessageType(
    1, "setpoint", "controller", _STEP, signed("u", 16), deadline=_while_held
)
READING: Final = MessageType(2, "reading", "load", _STEP, real("power_kw", 32))

MESSAGES: Final = (SETPOINT, READING)
