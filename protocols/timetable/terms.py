"""What every node of a timetable is told at set-up."""

from dataclasses import dataclass
from typing import Final

from loadweave.des.units import MINUTE
from loadweave.protocols.caps import Schedule

STEP_US: Final = MINUTE
"""A plan says for each step whether its load runs."""
CALLS_IN_A_FRAME: Final = 4
"""A roll call, the plans, and two repairs."""


@dataclass(frozen=True, slots=True)
class Terms:
    cap_kw: float
    adaptive: bool
    cap_margin: float
    horizon: int
    """In steps, as are the next two."""
    min_on: int
    min_off: int
    reserve: float
    measures: bool
    """Whether loads measure their rates, in place of predicting them."""
    guard_us: int
    """Loads stop so long before the others start."""
    tries: int
    repairs: int
    frame_us: int
    message_bytes: int
    """Of the entries in one call; zero for a unicast to each load."""
    slot_us: int
    """Between the answers to one call."""
    pace_us: int
    """What a call adds to its slots, before the next may be sent."""
    round_trip_us: int
    """From the last call until the answers have come."""
    wake_us: int
    """Where a load hears only after it has sent, it reports so often unasked."""
    schedule: Schedule | None = None
