"""Hot-water draws that a file lists."""

from dataclasses import dataclass
from datetime import date

from loadweave.des.series import Floats, Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """Whole days of draws, which repeat. Runs share one schedule, so none may change it."""

    begins_us: Ints
    """From local midnight of the first day. Draws are in order, and none overlaps the next."""
    ends_us: Ints
    """Each is after its draw's beginning, and none is after the end of the last day."""
    litres: Floats
    """Each is above zero, and flows evenly. There is at least one draw."""
    days: int
    first_day: date | None = None
    """None if the file has no dates. Its first day is then 1 January."""
    warnings: tuple[str, ...] = ()
