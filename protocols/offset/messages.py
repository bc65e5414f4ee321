"""The one message. It holds a whole event, so a load that has heard it needs no other."""

from typing import Final, NamedTuple, Self

from loadweave.channels.messages import MessageType, unsigned
from loadweave.des.units import SECOND
from loadweave.loads.grid.requests import Event

_STEPS_PER_C: Final = 100

CALL: Final = MessageType(
    1,
    "call",
    "controller",
    *(unsigned(name, 32) for name in ("first", "begin", "end", "last")),
    *(unsigned(name, 16) for name in ("offset", "precool")),
)
MESSAGES: Final = (CALL,)


class Call(NamedTuple):
    """Times are in seconds since the run began, and offsets in hundredths of a degree."""

    first: int
    begin: int
    end: int
    last: int
    offset: int
    precool: int

    @classmethod
    def of(cls, event: Event, offset_c: float) -> Self:
        times = (event.first, event.begin, event.end, event.last)
        offsets = (min(round(c * _STEPS_PER_C), 2**16 - 1) for c in (offset_c, event.precool_c))
        return cls(*(max(time, 0) // SECOND for time in times), *offsets)

    @property
    def offset_c(self) -> float:
        return self.offset / _STEPS_PER_C

    @property
    def precool_c(self) -> float:
        return self.precool / _STEPS_PER_C
