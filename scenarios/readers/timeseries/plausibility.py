"""Warnings about values that are possible, but more likely a wrong unit, clock or sensor."""

from calendar import month_name
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Final

import numpy as np

from loadweave.des.series import Floats
from loadweave.des.units import DAY, HOUR, MINUTE
from loadweave.scenarios.readers.timeseries.quantities import QUANTITIES
from loadweave.scenarios.readers.timeseries.reading import (
    CARBON,
    PLAUSIBLE_C,
    PRICE,
    SUN,
    TEMPERATURE,
    Options,
    Place,
    Series,
)
from loadweave.scenarios.readers.timeseries.stamps import calendar
from loadweave.scenarios.readers.timeseries.timeline import Timeline

_PLAUSIBLE: Final = {
    TEMPERATURE: PLAUSIBLE_C,
    # Sun above the solar constant lasts only moments, at the edge of a cloud.
    SUN: (0, 1361),
    PRICE: (-900, 20_000),
    CARBON: (0, 1500),
}
_JUMP_C: Final = 20


def doubts(
    series: Mapping[str, Series], timeline: Timeline, site: Place | None, options: Options
) -> Iterator[str]:
    for name, one in series.items():
        yield from _odd_values(name, one, options)
    remedy = f"Check the clock, or set {options.remedy('timezone')}."
    site = site if timeline.zone else None
    # UTC says nothing of where noon falls.
    if site or timeline.is_assumed or timeline.standard_offset_us:
        if SUN in series:
            yield from (f"{text} {remedy}" for text in _far_from_noon(series[SUN], timeline, site))
        elif TEMPERATURE in series:
            found = _warm_at_night(series[TEMPERATURE], timeline, site)
            yield from (f"{text} {remedy}" for text in found)


def _odd_values(name: str, series: Series, options: Options) -> Iterator[str]:
    if name not in _PLAUSIBLE:
        return
    values, (low, high), unit = series.values, _PLAUSIBLE[name], QUANTITIES[name].usual
    remedy = f"If its unit is not {series.unit}, set {options.remedy('unit', name)}."
    if name == SUN and series.step_us < 10 * MINUTE:
        high = 1700
    if len(odd := values[(values < low) | (values > high)]):
        yield (
            f"{series.column} is implausible in {len(odd):,} of {len(values):,} values, "
            f"and reaches {odd[np.abs(odd).argmax()]:g} {unit}. {remedy}"
        )
    if name == SUN and 0 < values.max() < 2 and np.ptp(series.times) >= 20 * HOUR:
        yield f"{series.column} is implausibly weak, at most {values.max():g} {unit}. {remedy}"
    if name == TEMPERATURE:
        jumps = np.abs(np.diff(values))[np.diff(series.times) <= HOUR]
        if jumps.max(initial=0) > _JUMP_C:
            yield f"{series.column} jumps by an implausible {jumps.max():.3g} °C within an hour."


def _hours(series: Series, timeline: Timeline, site: Place | None) -> Floats:
    """Of the solar day where the site is known, and otherwise of standard time."""
    if site is None:
        return (series.times + timeline.standard_offset_us) % DAY / HOUR
    from pvlib.solarposition import equation_of_time_spencer71

    minutes = np.asarray(equation_of_time_spencer71(series.times / DAY % 365.2425 + 1), float)
    return np.asarray((series.times % DAY / HOUR + site.longitude / 15 + minutes / 60) % 24)


def _peak_hour(hours: Floats, values: Floats) -> tuple[float, float] | None:
    """The peak and amplitude of the mean day's first harmonic, if the rows go round the clock."""
    slots = (hours // 3).astype(np.int64) % 8
    counts = np.bincount(slots, minlength=8)
    if not counts.all():
        return None
    weights = 1 / counts[slots] / 8
    wave = ((values - values @ weights) * weights) @ np.exp(2j * np.pi * hours / 24)
    return float(np.angle(wave) * 12 / np.pi % 24), float(2 * abs(wave))


def _far_from_noon(sun: Series, timeline: Timeline, site: Place | None) -> Iterator[str]:
    """Month by month, since summer time may shift only some. Clouds skew a few days more."""
    every = max(1, 10 * MINUTE // sun.step_us)
    sun = replace(
        sun, times=sun.times[::every], values=sun.values[::every], step_us=every * sun.step_us
    )
    hours, months = _hours(sun, timeline, site), calendar(sun.times // DAY)[1]
    late_h = {}
    for month in np.unique(months):
        rows = months == month
        if (peak := _peak_hour(hours[rows], sun.values[rows])) and peak[1] > 5:
            is_long = rows.sum() * sun.step_us >= 14 * DAY
            if abs(peak[0] - 12) > (0.67 if is_long else 1.75) + (0 if site else 1.5):
                late_h[int(month)] = peak[0] - 12
    if late_h:
        worst = max(late_h, key=lambda month: abs(late_h[month]))
        side = "after" if late_h[worst] > 0 else "before"
        others = f", and far from it in {len(late_h) - 1} more months" * (len(late_h) > 1)
        yield (
            f"The sun peaks {abs(late_h[worst]):.1f} h {side} "
            f"{'solar ' * bool(site)}noon in {month_name[worst]}{others}."
        )


def _warm_at_night(temperature: Series, timeline: Timeline, site: Place | None) -> Iterator[str]:
    if np.ptp(temperature.times) < 7 * DAY:
        return
    peak = _peak_hour(_hours(temperature, timeline, site), temperature.values)
    if peak and peak[1] > 1.5 and not 11.5 < peak[0] < 18.5:
        yield f"Days are warmest at about {peak[0]:.0f}:00, and not in the afternoon."
