"""Whether stamps that their column's name leaves open start or end an interval."""

from dataclasses import replace
from typing import Final

import numpy as np

from loadweave.des.units import DAY, HOUR, format_duration
from loadweave.scenarios.readers.timeseries.choices import Choice
from loadweave.scenarios.readers.timeseries.formats.glossary import variable_called
from loadweave.scenarios.readers.timeseries.header import BEGINNING, ENDING
from loadweave.scenarios.readers.timeseries.layouts import Layout
from loadweave.scenarios.readers.timeseries.quantities import words_of
from loadweave.scenarios.readers.timeseries.reading import Label, Options
from loadweave.scenarios.readers.timeseries.stamps import NONE, usual_step
from loadweave.scenarios.readers.timeseries.wallclock import WallClock, with_hour_24

_FEWEST_TIMES: Final = 8
"""From which the first and last stamp say anything."""


def with_intervals(
    layout: Layout, wall: WallClock, choices: list[Choice], options: Options, warnings: list[str]
) -> WallClock:
    """By the other time columns, the legend, the variables' codes, or else the run of the day."""
    if wall.label != "instant" or options.stamps or not layout.is_general:
        return wall
    known = (variable_called(wall.table.names[choice.column]) for choice in choices)
    is_held = any(choice.quantity.held for choice in choices)
    times = wall.days * DAY + wall.clocks
    label = _by_other_columns(layout, wall)
    # A date names its own day, even where a legend tells when that day's reading was taken.
    if wall.clocks.any():
        label = label or layout.legend.label(layout.time.used)
        label = label or next((one.stamps for one in known if one and one.stamps), None)
    elif label == "end":
        label = None
    step = usual_step(times)
    if not label and step <= HOUR and times.min() % DAY == step:
        label = _by_the_day(wall, int(times.max()), step, is_held, options, warnings)
    return with_hour_24(replace(wall, label=label)) if label else wall


def _by_other_columns(layout: Layout, wall: WallClock) -> Label | None:
    """The stamps are the same as those of a column that says what it marks."""
    if (stamp := layout.time.stamp) is None:
        return None
    head = wall.table.take(slice(5))
    for column, name in enumerate(map(words_of, head.names)):
        if head.texts(column) == head.texts(stamp):
            if BEGINNING.search(name):
                return "start"
            if ENDING.search(name):
                return "end"
    return None


def _by_the_day(
    wall: WallClock, last: int, step: int, is_held: bool, options: Options, warnings: list[str]
) -> Label | None:
    """Of rows that begin one step after a midnight."""
    if len(np.unique(wall.clocks)) < _FEWEST_TIMES or (last + step) % DAY == 0:
        return None
    if last % DAY == 0:
        return "end"
    # Midnight in UTC is 01:00 in many places.
    if not is_held or (step == HOUR and (wall.offsets != NONE).any()):
        return None
    are_ends = step < HOUR and last % HOUR == 0
    warnings.append(
        f"The times begin {format_duration(step)} after midnight, as they do if each ends its "
        f"interval. They were read as {'ends' if are_ends else 'starts'}. To settle it, set "
        f"{options.remedy('stamps')} to end or start."
    )
    return "end" if are_ends else None
