"""The day and the time of day that each row states, before any zone is applied."""

import re
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from loadweave.des.series import Floats, Ints
from loadweave.des.units import DAY, HOUR, MINUTE, SECOND
from loadweave.scenarios.readers.tables.cells import Table
from loadweave.scenarios.readers.tables.numbers import is_number, to_number
from loadweave.scenarios.readers.timeseries import stamps
from loadweave.scenarios.readers.timeseries.counts import periods_a_day
from loadweave.scenarios.readers.timeseries.header import BEGINNING, ENDING, HALF
from loadweave.scenarios.readers.timeseries.layouts import Layout
from loadweave.scenarios.readers.timeseries.quantities import words_of
from loadweave.scenarios.readers.timeseries.reading import Label, Options
from loadweave.scenarios.readers.timeseries.stamps import NONE, distinct

_SUMMARY: Final = re.compile(
    r"(?i)(grand |sub)?(totals?|sum(me)?|averages?|avg|mean|min(imum)?|max(imum)?|count)\b"
)
_TIGHT_RANGE: Final = re.compile(r"\s*[\d:]+ ?[-–] ?([\d:]+)")


@dataclass(frozen=True)
class WallClock:
    """Days and clocks stay apart, so that hour 24 of 28 February never lands on a leap day."""

    table: Table
    """Less the rows that are no data."""
    days: Ints
    clocks: Ints
    offsets: Ints
    """`NONE` where a stamp has none."""
    label: Label


def read_wall_clock(layout: Layout, options: Options, warnings: list[str]) -> WallClock:
    table, time = layout.table, layout.time
    clocks, offsets, is_range = np.zeros(len(table), np.int64), np.full(len(table), NONE), False
    if time.stamp is None:
        days = _days_from_parts(layout)
    elif time.serial:
        serial, is_utc = stamps.from_serial(_numbers(table, time.stamp)) or (offsets, False)
        days, clocks = np.where(serial == NONE, NONE, serial // DAY), serial % DAY
        offsets = np.where(is_utc, 0, offsets)
    else:
        rows, texts = distinct(_texts(table, time.stamp, carried=time.clock is not None))
        dates, rests = stamps.split(texts)
        clocks, offsets, is_range = _clocks(rests, blank=0)
        clocks, offsets = clocks[rows], offsets[rows]
        days = _days(layout, dates, rows, options, warnings)
    counts_hours = False
    if time.clock is not None:
        clocks, offsets, is_range, counts_hours = _clock_column(layout, time.clock)
    if time.half is not None:
        clocks = _in_halves(clocks, table.texts(time.half))
    if time.is_utc:
        offsets = np.where(offsets == NONE, 0, offsets)
    if time.zone is not None:
        rows, names = distinct(table.texts(time.zone))
        known = list(map(stamps.offset_of, names))
        offsets = np.where(offsets == NONE, np.array(known)[rows], offsets)

    kept = _data_rows(layout, days, clocks, warnings)
    wall = WallClock(table.take(kept), days[kept], clocks[kept], offsets[kept], "instant")
    label = options.stamps or layout.stamps or _label(layout, wall, is_range, counts_hours)
    return with_hour_24(replace(wall, label=label))


def _texts(table: Table, column: int, carried: bool = False) -> list[str]:
    """`carried`: a date may stand only on the first row of its day, as merged cells leave it."""
    texts = table.texts(column)
    if texts[0].startswith("'") or "\xa0" in texts[0] or "\u202f" in texts[0]:
        texts = [" ".join(text.lstrip("'").split()) for text in texts]
    if carried and "" in texts:
        for row in range(1, len(texts)):
            texts[row] = texts[row] or texts[row - 1]
    return texts


def _numbers(table: Table, column: int) -> Floats:
    """NaN for whatever is no number, since a footer's words are none of its business."""
    rows, texts = distinct(table.cells[:, column])
    mark = "," if table.delimiter == ";" else "."
    return np.array([to_number(text, mark) if is_number(text) else np.nan for text in texts])[rows]


def _days_from_parts(layout: Layout) -> Ints:
    table, time = layout.table, layout.time
    by_count = time.month is None or time.day is None
    columns = (time.year, *((None, time.day_of_year) if by_count else (time.month, time.day)))
    year, month, day = (
        np.nan_to_num(_numbers(table, column)).clip(0, 9999).astype(np.int64)
        if column is not None
        else np.full(len(table), default)
        for column, default in zip(columns, (2000, 1, 1), strict=True)
    )
    if layout.typical:
        year = np.where((year < 1800) & (day > 0), 2000, year)
    keys, rows = np.unique((year * 10**4 + month) * 10**4 + day, return_inverse=True)
    fields = zip(keys // 10**8, keys // 10**4 % 10**4, keys % 10**4, strict=True)
    days = np.array([stamps.day_number(y, m, 1 if by_count else d) for y, m, d in fields])[rows]
    if by_count:
        return np.where((days == NONE) | (day < 1) | (day > 366), NONE, days + day - 1)
    return days


def _days(
    layout: Layout, dates: list[str], rows: Ints, options: Options, warnings: list[str]
) -> Ints:
    codes, dates = distinct(dates)
    rows = codes[rows]
    orders = stamps.days_by_order(dates, options.date_order)
    if len(orders) > 1 and layout.date_order in orders:
        return orders[layout.date_order][rows]
    if len(orders) == 1:
        return next(iter(orders.values()))[rows]
    remedy = f"{options.remedy('date_order')} to {' or '.join(orders)}"
    spans = {order: np.unique(days[days != NONE]) for order, days in orders.items()}
    unbroken = [o for o, days in spans.items() if len(days) > 1 and (np.diff(days) == 1).all()]
    if len(unbroken) == 1 and len(rows) >= 2 * len(dates):
        warnings.append(
            f"Day and month could be in either order. They were read as {unbroken[0]}, which makes "
            f"the days consecutive. To settle it, set {remedy}."
        )
        return orders[unbroken[0]][rows]
    one, other, *_ = orders.values()
    row = int((one != other)[rows].argmax())
    problem = f"could have its day and month in either order; set {remedy}"
    raise layout.table.fault(row, layout.time.stamp or 0, problem)


def _clocks(texts: list[str], blank: int) -> tuple[Ints, Ints, bool]:
    rows, texts = distinct(texts)
    # 08:00-09:00 is a range if the second time moves with the first, and else has a UTC offset.
    ends = {match[1] for match in map(_TIGHT_RANGE.fullmatch, texts) if match}
    if len(ends) > max(2, len(texts) / 2):
        texts = [re.sub(r" ?[-–] ?", " - ", text) for text in texts]
    found = [stamps.clock(text) if text else (blank, NONE, False) for text in texts]
    clocks, offsets, ranges = np.array(found, np.int64).T
    return clocks[rows], offsets[rows], bool(ranges.any())


def _clock_column(layout: Layout, column: int) -> tuple[Ints, Ints, bool, bool]:
    """The clocks and offsets, whether they begin ranges, and whether they count whole hours."""
    table, time = layout.table, layout.time
    rows, texts = distinct(_texts(table, column))
    # A spreadsheet puts a bare time on its day zero, and 24:00 on the day after.
    texts = [re.sub(r"^1900-01-01( 00:00:00)?$", "24:00", text) for text in texts]
    texts = [re.sub(r"^1899-12-3[01]", "", text).strip() or (text and "0:00") for text in texts]
    numbers = np.array([to_number(text, ".") if is_number(text) else np.nan for text in texts])
    is_known = np.isfinite(numbers)
    if len(table) > 1 and _SUMMARY.match(table.row(-1)[0]) and (rows == rows[-1]).sum() == 1:
        is_known[rows[-1]] = False  # The sum of the hours is no time such as 0552.
    known = numbers[is_known]
    is_counted = len(known) > len(texts) / 2 and not any(":" in text for text in texts[:2])
    if is_counted and time.minute is None and (periods := periods_a_day(known)):
        numbers = numbers * 24 / periods
    elif is_counted and (known.max() >= 100 or (layout.format == "midc" and 0 in known)):
        texts = [f"{n:04.0f}" if np.isfinite(n) else "" for n in numbers]
        is_counted = False
    clocks, offsets, is_range = _clocks(texts, blank=NONE)
    if is_counted:
        # Fractions below one are of a day, as a spreadsheet stores them; others are of an hour.
        unit = DAY if known.max() <= 1 and (known % 1).any() else HOUR
        valid = (numbers >= 0) & (numbers <= 25)
        counted = np.rint(np.where(valid, numbers, 0) * unit / SECOND).astype(np.int64) * SECOND
        clocks = np.where(valid, counted, np.where(np.isnan(numbers), clocks, NONE))
    clocks, offsets = clocks[rows], offsets[rows]
    if time.interval is not None:
        quarter = _numbers(table, time.interval)
        clocks = _plus(clocks, 15 * np.where((quarter >= 1) & (quarter <= 4), quarter, np.nan) - 60)
    elif time.minute is not None and layout.format == "epw":
        # The minute ends a part of the hour that the row names. Hourly files put 0 or 60.
        minute = np.nan_to_num(_numbers(table, time.minute))
        if len(np.unique(minute % 60)) > 1:
            clocks = _plus(clocks, np.where(minute == 0, 0, minute - 60))
    elif time.minute is not None and is_counted:
        minute = _numbers(table, time.minute)
        clocks = _plus(clocks, np.where((minute >= 0) & (minute <= 60), minute, np.nan))
    return clocks, offsets, is_range, is_counted and time.minute is None


def _in_halves(clocks: Ints, halves: list[str]) -> Ints:
    """Hours from 13 on need no AM or PM. If there are any, the column is a mere remark."""
    if clocks.max() >= 13 * HOUR:
        return clocks
    rows, texts = distinct(halves)
    letters = np.array([match[1].lower() if (match := HALF.fullmatch(t)) else "" for t in texts])
    known = (clocks != NONE) & (letters[rows] != "")
    return np.where(known, clocks % (12 * HOUR) + 12 * HOUR * (letters[rows] == "p"), NONE)


def _plus(clocks: Ints, minutes: Floats) -> Ints:
    more = (np.nan_to_num(minutes).clip(-60, 60) * MINUTE).astype(np.int64)
    return np.where((clocks == NONE) | np.isnan(minutes), NONE, clocks + more)


def is_remark(cells: list[str]) -> bool:
    """Whether a row that has no time is a total, or mere words."""
    filled = [cell for cell in cells if cell]
    return not any(map(is_number, filled)) or bool(_SUMMARY.match(filled[0]))


def _data_rows(layout: Layout, days: Ints, clocks: Ints, warnings: list[str]) -> Ints | slice:
    """Totals and remarks are passed over. A row that may be data with a faulty time is not."""
    table, time = layout.table, layout.time
    timed = (days != NONE) & (clocks != NONE)
    if timed.all():
        return slice(None)
    last = np.flatnonzero(timed).max(initial=-1)
    dated = next(c for c in (time.stamp, time.year, time.month) if c is not None)
    for row in map(int, np.flatnonzero(~timed)):
        cells = table.row(row)
        begins_as_time = re.match(r"\d+([-/.:]\d|$)", cells[dated])
        if row > last >= 0 and _SUMMARY.match(cells[0]):
            continue
        if last >= 0 and not begins_as_time and (is_remark(cells) or row > last):
            if not is_remark(cells) and row == last + 1:
                warnings.append(f"{table.place(row)} has no time, and was taken for a footer.")
            continue
        if days[row] != NONE and time.clock is not None:
            raise table.fault(row, time.clock, "is no time of day such as 13:00")
        if time.stamp is None:
            raise table.fault(row, time.day or time.day_of_year or 0, "makes no date with its row")
        raise table.fault(row, dated, "is no time such as 2020-08-14T13:00, or not like the others")
    return np.flatnonzero(timed)


def _label(layout: Layout, wall: WallClock, is_range: bool, counts_hours: bool) -> Label:
    column = layout.time.stamp if layout.time.clock is None else layout.time.clock
    name = "" if column is None else words_of(wall.table.names[column])
    if is_range or BEGINNING.search(name):
        return "start"
    if ENDING.search(name):
        return "end"
    # Days that run from 1 to 24, from the very first, count the hours that have ended.
    lowest, highest = wall.clocks.min(), wall.clocks.max()
    opening = wall.clocks[wall.days == wall.days.min()].min()
    from_one = counts_hours or opening == lowest == stamps.usual_step(wall.clocks)
    return "end" if lowest > 0 and highest >= DAY and from_one else "instant"


def with_hour_24(wall: WallClock) -> WallClock:
    """An interval that ends at 00:00 belongs to the day before, however its date is written."""
    midnight = wall.clocks == 0
    if wall.label != "end" or not midnight.any():
        return wall
    before, after_evening = np.roll(wall.days, 1), np.roll(wall.clocks, 1) >= 22 * HOUR
    after_evening[0] = False
    skips_leap_day = stamps.is_leap_day(wall.days - 1) & (before == wall.days - 2)
    days = np.where(after_evening & ((before == wall.days) | skips_leap_day), before, wall.days - 1)
    return replace(
        wall, days=np.where(midnight, days, wall.days), clocks=np.where(midnight, DAY, wall.clocks)
    )
