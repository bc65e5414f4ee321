"""What every node of priority control is told at set-up."""

from dataclasses import dataclass

from loadweave.protocols.caps import Schedule
from loadweave.protocols.delivery import Retries


@dataclass(frozen=True, slots=True)
class Terms:
    """Loads act together at each multiple of `round_us`, so that a swap makes no peak."""

    score: str
    notices: bool
    rated_kw: list[float]
    cap_kw: float
    adaptive: bool
    cap_margin: float
    round_us: int
    report_lead_us: int
    """Loads report so long before they act."""
    decide_lead_us: int
    """The controller decides so long before they act."""
    min_on_us: int
    min_off_us: int
    early_start: float
    fallback_loss: float | None
    starts_between_rounds: bool
    """Whether any thermostat looks at other times than the rounds."""
    retries: Retries | None
    guard_us: int = 0
    """Loads stop so long before the others start."""
    spread_us: int = 0
    """Loads report in turn, over so long a window."""
    pace_us: int = 0
    """Between the controller's unicasts."""
    schedule: Schedule | None = None
    """Where the cap changes. `cap_kw` is then its lowest."""
    setback: dict[str, float] | None = None
    """Where events may be called: the widest margin, `most_c`, and the mean band, `band_c`."""
