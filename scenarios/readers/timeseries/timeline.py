"""When each row begins: wall clocks placed in their zone, and a typical year put into one year."""

from calendar import isleap
from dataclasses import dataclass
from datetime import UTC, datetime, timezone, tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loadweave.des.series import Ints
from loadweave.des.units import DAY, HOUR
from loadweave.scenarios.readers.tables.numbers import truth_of
from loadweave.scenarios.readers.timeseries import stamps
from loadweave.scenarios.readers.timeseries.layouts import Layout
from loadweave.scenarios.readers.timeseries.reading import Options
from loadweave.scenarios.readers.timeseries.stamps import EPOCH, MICROSECOND, NONE
from loadweave.scenarios.readers.timeseries.wallclock import WallClock
from loadweave.scenarios.readers.timeseries.zones import parse_zone, standard_offset, zone_within

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Timeline:
    begins: Ints
    """Of each row, since 1970 UTC; `NONE` for a time that the change to summer time skips."""
    zone: tzinfo | None
    is_assumed: bool
    """Whether neither the file nor the user gave the zone."""
    start: datetime
    end: datetime
    typical: bool
    standard_offset_us: int


def place_rows(layout: Layout, wall: WallClock, options: Options, warnings: list[str]) -> Timeline:
    year = int(stamps.calendar(wall.days[:1])[0][0])
    zone, is_assumed = _zone(layout, wall, options, year, warnings)
    naive = wall.days * DAY + wall.clocks
    widths = _widths(naive) if wall.label == "end" else np.zeros(len(naive), np.int64)
    begins = naive - widths - wall.offsets
    if (bare := wall.offsets == NONE).any():
        begins = np.where(bare, _localised(layout, wall, widths, zone or UTC, options), begins)
    if not (real := np.flatnonzero(begins != NONE)).size:
        raise wall.table.fault(0, layout.time.used[0], f"does not exist in {zone}")

    offset_us = standard_offset(zone or UTC, year) // MICROSECOND
    in_one = _in_one_year(layout, wall, begins, offset_us)
    order = (begins if in_one is None else in_one)[real]
    start, end = (
        _moment(begins[row], wall.offsets[row] if layout.zone is None else NONE, zone, options)
        for row in (real[order.argmin()], real[order.argmax()])
    )
    typical = in_one is not None
    if typical and layout.is_general:
        warnings.append("The rows are of no single year, and were read as a typical year.")
    begins = begins if in_one is None else in_one
    return Timeline(begins, zone, is_assumed, start, end, typical, offset_us)


def _moment(time: int, offset_us: int, zone: tzinfo | None, options: Options) -> datetime:
    moment = EPOCH + int(time) * MICROSECOND
    if offset_us != NONE and not options.timezone:
        return moment.astimezone(timezone(int(offset_us) * MICROSECOND))
    return moment.astimezone(zone) if zone else moment.replace(tzinfo=None)


def _zone(
    layout: Layout, wall: WallClock, options: Options, year: int, warnings: list[str]
) -> tuple[tzinfo | None, bool]:
    def kept(zone: tzinfo) -> tzinfo:
        return timezone(standard_offset(zone, year)) if layout.standard_time else zone

    stated, remedy = layout.zone, options.remedy("timezone")
    if stated is None and layout.time.zone is not None:
        stated = zone_within(wall.table.cells[0, layout.time.zone])
    zoned = wall.offsets != NONE
    if options.timezone:
        zone = kept(parse_zone(options.timezone))
        probes = [datetime(year, month, 1) for month in (1, 7)]
        differs = stated and any(stated.utcoffset(day) != zone.utcoffset(day) for day in probes)
        if differs and not zoned.all():
            warnings.append(f"The file's own zone is {stated}, but {remedy} makes it {zone}.")
        return zone, False
    if zoned.all():
        return layout.zone or timezone(int(wall.offsets.min()) * MICROSECOND), False
    if stated:
        return stated, False
    if isinstance(options.fallback_zone, str):
        return kept(parse_zone(options.fallback_zone)), False
    if zoned.any():
        problem = f"has no UTC offset, as other rows have; set {remedy}"
        raise wall.table.fault(int(zoned.argmin()), layout.time.used[0], problem)
    assumed = options.fallback_zone and kept(options.fallback_zone)
    warnings.append(
        f"The times have no zone, and were read as {assumed}. If that is wrong, set {remedy}."
        if assumed
        else f"The times have no zone. Name it with {remedy}, such as UTC or America/Chicago."
    )
    return assumed, True


def _widths(ends: Ints) -> Ints:
    """Of intervals that are known by their ends."""
    times, rows = np.unique(ends, return_inverse=True)
    steps = stamps.local_steps(times)
    return np.concatenate((steps[:1], steps[:-1]))[rows]


def _localised(
    layout: Layout, wall: WallClock, widths: Ints, zone: tzinfo, options: Options
) -> Ints:
    naive, flag = wall.days * DAY + wall.clocks, layout.time.repeated
    second = None
    if flag is not None:
        second = np.array([bool(truth_of(text)) for text in wall.table.texts(flag)])
    begins = _in_zone(naive - widths, zone, second)
    if wall.label == "end" and not isinstance(zone, timezone):
        # Markets name the hour from 1 to 2 "2", even if clocks then change. Loggers read the clock.
        ends = _in_zone(naive, zone, second)
        by_end = np.where(ends == NONE, NONE, ends - widths)
        for day in np.unique(wall.days[by_end != begins]):
            rows = wall.days == day
            if _faults(by_end[rows]) < _faults(begins[rows]):
                begins[rows] = by_end[rows]
    return _with_counted_days(begins, layout, wall, widths, zone, options)


def _with_counted_days(
    begins: Ints, layout: Layout, wall: WallClock, widths: Ints, zone: tzinfo, options: Options
) -> Ints:
    """A day whose hours are simply counted from midnight has 23 or 25 of them."""
    odd = (wall.clocks >= DAY + HOUR) | (wall.clocks > DAY) & (wall.label == "end")
    if wall.label == "end" and not isinstance(zone, timezone):
        odd |= _in_zone(wall.days * DAY + wall.clocks - widths, zone, None) == NONE
    for day in np.unique(wall.days[odd]):
        rows = wall.days == day
        midnight, following = _in_zone(np.array([day, day + 1]) * DAY, zone, None)
        latest = wall.clocks[rows].max()
        if latest > DAY and latest > following - midnight:
            raise wall.table.fault(
                int((odd & rows).argmax()),
                layout.time.clock or layout.time.used[0],
                f"is past the end of its day. If clocks went back, set {options.remedy('timezone')}"
                " to a zone such as America/Chicago",
            )
        unbroken = (np.diff(np.unique(wall.clocks[rows])) <= widths[rows].max()).all()
        if latest > DAY or (latest <= following - midnight and unbroken):
            begins[rows] = midnight + wall.clocks[rows] - widths[rows]
    return begins


def _faults(times: Ints) -> int:
    """How many do not exist, or repeat another."""
    return len(times) - len(np.unique(times[times != NONE]))


def _in_zone(naive: Ints, zone: tzinfo, second: Flags | None) -> Ints:
    """An hour that comes twice is told apart by `second`, or else by the order of the rows."""
    if isinstance(zone, timezone):
        return naive - zone.utcoffset(None) // MICROSECOND
    index = pd.DatetimeIndex(naive.astype("datetime64[us]"))
    one, other = (
        index.tz_localize(zone, ambiguous=np.full(len(naive), summer), nonexistent="NaT").asi8
        for summer in (True, False)
    )
    early, late = np.minimum(one, other), np.maximum(one, other)
    if second is None:
        second = np.zeros(len(naive), bool)
        twice = np.flatnonzero(early != late)[:: 1 if naive[0] <= naive[-1] else -1]
        for day in np.unique(naive[twice] // DAY):
            rows = twice[naive[twice] // DAY == day]
            again = pd.Index(naive[rows]).duplicated()
            went_back = naive[rows] < np.maximum.accumulate(naive[rows])
            second[rows] = again if 2 * again.sum() == len(rows) else again | went_back
    return np.where(early < NONE, NONE, np.where(second, late, early))


def _in_one_year(layout: Layout, wall: WallClock, begins: Ints, offset_us: int) -> Ints | None:
    """The rows of a typical year, in its standard time. None for a file of actual dates."""
    if not layout.typical and np.abs(np.diff(wall.days)).max(initial=0) < 300:
        return None
    years = stamps.calendar(wall.days)[0]
    since_midnight = begins + offset_us - wall.days * DAY
    real = begins != NONE
    nominal = (stamps.in_year(wall.days, 2000) * DAY + since_midnight)[real]
    if layout.typical:
        if _faults(nominal) > _faults(begins[real]) + 24:
            return None  # The same dates come in several years, so the years are meant.
    else:
        seams = np.diff(nominal)[np.diff(years[real]) != 0]
        steps = stamps.usual_step(nominal)
        overlaps = _faults(nominal) > _faults(begins[real])
        if overlaps or not len(seams) or np.abs(seams).max() > DAY + 2 * steps:
            return None
    has_leap_day = bool(stamps.is_leap_day(wall.days).any())
    year = next(y for y in range(int(years[0]), 0, -1) if isleap(y) == has_leap_day)
    return np.where(real, stamps.in_year(wall.days, year) * DAY + since_midnight - offset_us, NONE)
