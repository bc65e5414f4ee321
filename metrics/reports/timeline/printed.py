"""The timeline as a matplotlib figure: for papers, and for a page whose scripts are off."""

from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from loadweave.des.series import Floats
from loadweave.metrics.reports.drawing import Drawing, house_style, saved_as, time_unit
from loadweave.metrics.reports.timeline.panels import (
    MOST_NAMED_GROUPS,
    OUTAGE_COLOUR,
    RUNNING_COLOUR,
    Panels,
    merged,
)
from loadweave.metrics.timeline import Timeline

_LINES: Final[dict[str, dict[str, Any]]] = {
    "peak": {"linewidth": 0.6},
    "mean": {"linewidth": 0.8},
    "limit": {"linewidth": 1.0, "linestyle": "--"},
}
_MOST_STEPS: Final = 720
"""More than a figure of this width can show."""


def figure(panels: Panels) -> Figure:
    has_misses = bool(panels.missed or panels.outages)
    heights = [1.7, *[1.4] * bool(panels.timeline), *[1.0] * has_misses]
    unit, unit_s = time_unit(panels.length_s)
    with house_style({}):
        drawn = Drawing(figsize=(4.5, sum(heights) + 1.2), layout="constrained")
        grid = drawn.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
        power, lowest = grid[0, 0], grid[-1, 0]
        for curve in panels.power:
            is_peak = curve.style == "peak" or not panels.has_peaks
            times, values = _thinned(curve.values, panels.step_s / unit_s, is_peak)
            style = {"color": curve.colour, "label": curve.label, **_LINES[curve.style]}
            power.plot(times, values, drawstyle="steps-post", **style)
        power.set_ylabel("kW")
        if panels.timeline:
            _raster(grid[1, 0], panels.timeline, unit_s)
        if has_misses:
            _misses(lowest, panels, unit_s)
        lowest.set_xlim(0, panels.length_s / unit_s)
        lowest.set_xlabel(f"{unit} after {panels.begin:%Y-%m-%d %H:%M}")
        drawn.legend(loc="outside upper left", ncols=3)
    return drawn


def svg(panels: Panels) -> bytes:
    with house_style({}):
        return saved_as(figure(panels), ["svg"])["svg"]


def _thinned(values: Floats, step: float, highest: bool) -> tuple[Floats, Floats]:
    """The edges of fewer steps, and their values, the last of them twice."""
    firsts = np.arange(0, len(values), -(-len(values) // _MOST_STEPS))
    kept = merged(values, firsts, highest)
    return np.append(firsts, len(values)) * step, np.append(kept, kept[-1])


def _raster(axes: Axes, timeline: Timeline, unit_s: float) -> None:
    lanes, columns = timeline.running.shape
    axes.imshow(
        timeline.running,
        cmap=LinearSegmentedColormap.from_list("running", ["white", RUNNING_COLOUR]),
        vmin=0,
        vmax=100,
        aspect="auto",
        extent=(0, columns * timeline.column_s / unit_s, lanes - 0.5, -0.5),
        interpolation="nearest" if columns <= _MOST_STEPS else "antialiased",
    )
    ticks = range(0, lanes, -(-lanes // 5))
    axes.set_yticks(ticks, [timeline.lanes[lane].partition("–")[0] for lane in ticks])
    axes.set_ylabel("load")
    axes.grid(False)
    if 1 < len(timeline.groups) <= MOST_NAMED_GROUPS:
        box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
        for name, lane in timeline.groups.items():
            axes.text(0, lane - 0.5, f" {name[:40]}", va="top", bbox=box, clip_on=True)


def _misses(axes: Axes, panels: Panels, unit_s: float) -> None:
    for place, (begin_s, end_s) in enumerate(panels.outages):
        label = None if place else "down"
        axes.axvspan(begin_s / unit_s, end_s / unit_s, color=OUTAGE_COLOUR, label=label, lw=0)
    # Each sum is drawn over the next larger one, so that thinning keeps the stack's own peaks.
    sums = np.cumsum([curve.values for curve in panels.missed], axis=0)
    for curve, values in reversed(list(zip(panels.missed, sums, strict=True))):
        times, values = _thinned(values, panels.missed_step_s / unit_s, highest=True)
        axes.fill_between(times, values, step="post", color=curve.colour, label=curve.label, lw=0)
    axes.set_ylim(0, 1.1 * panels.most_missed)
    axes.set_ylabel(panels.missed_label.replace(" per", "\nper"))
