"""One load's way through an event, as a pure function."""

from typing import Final

from loadweave.des.units import MINUTE, SECOND
from loadweave.protocols.offset.messages import Call

_MOST_STEPS: Final = 60


def moves(call: Call, ramped: bool, turn: float) -> list[tuple[int, float]]:
    """The times at which the band moves, each with its offset from then on.

    `turn`, from 0 to 1, is the load's place in the release. Staggered, it lets go all at once in
    its turn. Ramped, it lets go in equal steps, about a minute apart.
    """
    first, begin, end, last = (time * SECOND for time in call[:4])
    steps = min(max((last - end) // MINUTE, 1), _MOST_STEPS) if ramped else 1
    release = [
        (
            end + round((last - end) * (step + turn) / steps),
            call.offset_c * (1 - (step + 1) / steps),
        )
        for step in range(steps)
    ]
    return [(first, -call.precool_c), (begin, call.offset_c), *release]
