"""What every node of on-count control is told at set-up."""

from dataclasses import dataclass
from typing import TypedDict

from loadweave.protocols.delivery import Retries


class Forecast(TypedDict):
    times_us: list[int]
    needed: list[float]
    """The count that keeps every load in the middle of its band; linear between the times."""
    derived: list[str]
    """Which of "lower" and "upper" follow from it, and so may be corrected."""


@dataclass(frozen=True, slots=True)
class Terms:
    """Lists are by node. They describe the output y: dy/dt = drive − leak·y + running·u."""

    strategy: str
    glb: float
    lub: float
    count_lower: int
    count_upper: int
    tick_us: int
    report_us: int
    up_us: int
    """The longest that a report is expected to take, with its retries."""
    down_us: int
    leak_per_h: list[float]
    running_per_h: list[float]
    start_margin: list[float]
    """Under this output, an idle load is in the margin of the edge where it must start."""
    stop_margin: list[float]
    sample_us: list[int]
    retries: Retries | None
    stamp_slack_us: int = 0
    forecast: Forecast | None = None
    """With reliable delivery, what the bounds rest on."""
    spread_us: int = 0
    """Loads report in turn, over so long a window."""
    pace_us: int = 0
    """Between the controller's unicasts."""
