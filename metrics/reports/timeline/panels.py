"""What the timeline shows, thinned so that it stays quick and keeps every peak."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Final, Literal, NamedTuple

import numpy as np

from loadweave.channels.traffic import LATE
from loadweave.des.findings import Findings
from loadweave.des.series import Floats, Ints
from loadweave.des.units import SECOND, format_duration
from loadweave.metrics.reports.drawing import COLOURS
from loadweave.metrics.timeline import KEY, Timeline

MOST_POINTS: Final = 10_080
MOST_NAMED_GROUPS: Final = 12
RUNNING_COLOUR: Final = COLOURS[0]
OUTAGE_COLOUR: Final = "#f3d9d9"
_MISSES: Final = {LATE: "#e69f00", "loss": "#d55e00", "outage": "#7a1f1f", "crash": "#222222"}
_OTHER_MISSES: Final = ("#cc79a7", "#009e73", "#56b4e9", "#8c6d31", "#7b6fd0", "#777777")

Style = Literal["peak", "mean", "limit"]


class Curve(NamedTuple):
    """Each value lasts for one step."""

    label: str
    values: Floats
    colour: str
    style: Style = "mean"


_POWER: Final[list[tuple[str, str, str, Style]]] = [
    ("baseline_power_max_kw", "baseline max", "#d0d0d0", "peak"),
    ("baseline_power_kw", "baseline", "#9a9a9a", "mean"),
    ("power_max_kw", "this run max", "#8fc3e6", "peak"),
    ("power_kw", "this run", COLOURS[0], "mean"),
    ("fleet_kw", "fleet alone", COLOURS[2], "mean"),
    ("cap_kw", "cap", "#222222", "limit"),
    ("target_kw", "target", "#222222", "limit"),
    ("asked_kw", "asked", COLOURS[1], "limit"),
]


@dataclass(frozen=True)
class Panels:
    begin: datetime
    """The local time, without its zone."""
    length_s: float
    step_s: float
    power: list[Curve]
    timeline: Timeline | None
    """None for a result of a release that kept none."""
    missed_step_s: float
    missed: list[Curve]
    outages: list[tuple[float, float]]
    """In seconds after `begin`."""

    @property
    def missed_label(self) -> str:
        return f"copies per {_in_words(self.missed_step_s)}"

    @property
    def most_missed(self) -> float:
        """The height of their stack, or one."""
        return float(np.max(sum(curve.values for curve in self.missed), initial=1))

    @property
    def has_peaks(self) -> bool:
        """Whether curves of their own carry the peaks. Otherwise the means do."""
        return any(curve.style == "peak" for curve in self.power)

    @property
    def caption(self) -> str:
        step = _in_words(self.step_s)
        text = f"Power is the highest row of the series in each {step}."
        if self.has_peaks:
            text = f"Power is the mean of each {step}, and pale lines are its highest instant."
        if self.timeline:
            column = _in_words(self.timeline.column_s)
            text += f" The darker a load, the more of each {column} it ran."
        if self.outages:
            text += ' Outages, partitions and crashes are shaded as "down".'
        return text


def merged(values: Floats, firsts: Ints, highest: bool) -> Floats:
    """The highest or the mean of each stretch of values. Each begins at one of `firsts`."""
    if highest:
        return np.fmax.reduceat(values, firsts)
    means: Floats = np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))
    return means


def panels_of(found: Findings, start: datetime) -> Panels:
    series, times_s = found.series, found.series["time_s"]
    timeline: Timeline | None = found.records.get(KEY)
    lone_s = timeline.column_s if timeline else 1.0
    row_s = float(times_s[1] - times_s[0]) if len(times_s) > 1 else lone_s
    rows = -(-len(times_s) // MOST_POINTS)
    firsts = np.arange(0, len(times_s), rows)

    # Where no column has the peaks, the means must carry them.
    peaked = ("peak",) if "power_max_kw" in series else ("peak", "mean")
    power = [
        Curve(label, merged(series[column], firsts, style in peaked), colour, style)
        for column, label, colour, style in _POWER
        if column in series and not np.isnan(series[column]).all()
    ]
    # Loads that all switch on the rows' borders have no peaks within a row.
    if rows == 1 and all(
        np.allclose(series[column], series[column.replace("_max", "")])
        for column in ("power_max_kw", "baseline_power_max_kw")
        if column in series
    ):
        power = [curve for curve in power if curve.style != "peak"]
    if timeline:
        counts = {reason: np.array(n, float) for reason, n in timeline.missed.items()}
    else:
        dropped = series.get("copies_dropped", np.zeros_like(times_s))
        counts = {"dropped": np.add.reduceat(dropped, firsts)}
    missed = [
        Curve(reason, n, _MISSES.get(reason, _OTHER_MISSES[place % len(_OTHER_MISSES)]))
        for place, (reason, n) in enumerate(counts.items())
        if n.any()
    ]
    first_s = float(times_s[0])
    return Panels(
        start.replace(tzinfo=None) + timedelta(seconds=first_s),
        row_s * len(times_s),
        row_s * rows,
        power,
        timeline,
        timeline.column_s if timeline else row_s * rows,
        missed,
        [(a - first_s, b - first_s) for a, b in timeline.outages] if timeline else [],
    )


def _in_words(time_s: float) -> str:
    return format_duration(round(time_s * SECOND))
