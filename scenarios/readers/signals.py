"""A file's series as the signal of one run."""

from calendar import isleap
from datetime import datetime
from functools import lru_cache
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Floats, Ints, Signal
from loadweave.des.units import DAY, HOUR, MINUTE
from loadweave.scenarios.readers.timeseries import stamps
from loadweave.scenarios.readers.timeseries.quantities import QUANTITIES
from loadweave.scenarios.readers.timeseries.reading import LONGEST_GAP_US, Place, Reading, Series
from loadweave.scenarios.readers.timeseries.stamps import EPOCH, MICROSECOND

_MARGIN_US: Final = 2 * DAY
"""Kept on either side of a run, for a controller that looks ahead."""


def to_signal(
    reading: Reading, name: str, start: datetime, end: int, warnings: list[str], begin: int = 0
) -> Signal:
    """In microseconds from `start`. The file must cover `begin` to `end`, with no long gap.

    The reading's warnings join `warnings`, as does the count of values filled within the run.
    """
    series, noun = reading.series[name], QUANTITIES[name].noun
    zero = (start - EPOCH) // MICROSECOND
    times, values = series.times, series.values
    if reading.typical:
        times, values = _in_years(reading, series, zero + begin, zero + end)
    times = times - zero

    def at(time: int) -> str:
        return f"{start + int(time) * MICROSECOND:%Y-%m-%d %H:%M%z}"

    first = max(int(np.searchsorted(times, begin - _MARGIN_US)) - 1, 0)
    near = slice(first, int(np.searchsorted(times, end + _MARGIN_US)) + 1)
    times, values = times[near], values[near]
    longest = LONGEST_GAP_US
    if series.held and len(series.times) > 2 and series.step_us > LONGEST_GAP_US:
        longest = series.step_us * 9 // 8  # Daily and monthly values, of uneven days and months.
    # How far the values reach past the last row and, unless they are held, before the first.
    reach = min(series.step_us, longest if series.held else HOUR) * (len(series.times) > 1)
    early = 0 if series.held else reach
    long = (np.diff(times) > longest) & (times[1:] > begin) & (times[:-1] < end)
    # Between the ends of a part of a typical year lies no gap, but the rest of the year.
    outside = long & (np.diff(times) > 28 * DAY) & reading.typical
    if series.held:
        long &= times[:-1] + reach < end
    else:
        long &= ~outside | ((times[1:] > begin + early) & (times[:-1] + reach < end))
    spans_run = len(times) and times[0] <= begin + early and times[-1] + reach >= end
    if not spans_run or (long & outside).any():
        form = "%d %B %H:%M" if reading.typical else "%Y-%m-%d %H:%M%z"
        raise InputError(
            f"{reading.source} does not cover the run, which needs {noun} from {at(begin)} to "
            f"{at(end)}. Its rows go from {reading.start:{form}} to {reading.end:{form}}"
            f"{f', and lack {series.missing:,} values' * bool(series.missing)}. "
            "Change start, warmup or duration"
        )
    if long.any():
        gap = int(long.argmax())
        raise InputError(
            f"{reading.source} has no {noun} from {at(times[gap])} to {at(times[gap + 1])}, and "
            f"only gaps of up to {longest / HOUR:g} h are filled. Fill it, or move the run"
        )

    # Gaps elsewhere in the file are no concern of this run.
    of_gaps = tuple(f"{one.column} lacks " for one in reading.series.values())
    found = [text for text in reading.warnings if not text.startswith(of_gaps)]
    steps = stamps.local_steps(times)
    inside = (times[1:] > begin) & (times[:-1] + steps[:-1] * series.held < end) & ~outside
    steps = np.minimum(steps, max(series.step_us, HOUR))
    if filled := int(np.maximum(np.rint(np.diff(times) / steps[:-1]) - 1, 0)[inside].sum()):
        how = "with the value before" if series.held else "along a straight line"
        found.append(
            f"{filled:,} missing {noun} value{'s were' if filled > 1 else ' was'} filled {how}."
        )
    warnings += [line for text in found if (line := f"{reading.source}: {text}") not in warnings]
    return Signal(times, values.copy(), series.held)


def _in_years(reading: Reading, series: Series, first: int, last: int) -> tuple[Ints, Floats]:
    """A typical year, repeated around `first` to `last`. 28 February serves as the 29th."""
    days = (series.times - series.lead_us + reading.standard_offset_us) // DAY
    rest, leap_day = series.times - days * DAY, stamps.is_leap_day(days)
    _, month, day = stamps.calendar(days)
    eve = (month == 2) & (day == 28) & ~leap_day.any()
    low, high = stamps.calendar(np.array([first, last]) // DAY + [-3, 3])[0]
    times, values = [], []
    for year in range(low, high + 1):
        own = stamps.in_year(days, year) * DAY + rest
        kept = ~leap_day | isleap(year)
        times += [own[kept], own[eve & isleap(year)] + DAY]
        values += [series.values[kept], series.values[eve & isleap(year)]]
    rising, rows = np.unique(np.concatenate(times), return_index=True)
    return rising, np.concatenate(values)[rows]


@lru_cache(maxsize=8)
def clear_sky(site: Place, start: datetime, end: int) -> Signal:
    """pvlib's model of Ineichen and Perez, with its own maps of altitude and turbidity."""
    import pandas as pd
    from pvlib.location import Location

    times = np.arange(0, end + _MARGIN_US, 10 * MINUTE)
    moments = pd.to_datetime(times + (start - EPOCH) // MICROSECOND, unit="us", utc=True)
    sky = Location(site.latitude, site.longitude).get_clearsky(moments)
    return Signal(times, np.nan_to_num(sky["ghi"].to_numpy(float)))
