"""A signal's times: counts of seconds, times of day, or dates with times."""

import re
from typing import Final

import numpy as np

from loadweave.des.series import Ints
from loadweave.des.units import DAY, HOUR, MILLISECOND, MINUTE, SECOND
from loadweave.scenarios.readers.tables.cells import Table, key_of
from loadweave.scenarios.readers.timeseries import stamps
from loadweave.scenarios.readers.timeseries.stamps import NONE

_UNITS: Final = {
    r"s|secs?|seconds?": SECOND,
    r"ms|milliseconds?": MILLISECOND,
    r"mins?|minutes?": MINUTE,
    r"h|hrs?|hours?": HOUR,
}
_TITLE: Final = re.compile(rf"t|elapsed|date|(date)?time(stamp)?|{'|'.join(_UNITS)}")
_DAY_ZERO: Final = re.compile(r"^(1899-12-3[01]|1900-01-01)([ T]|$)")
"""What a workbook may put before a time of day."""
_REMEDY: Final = "write seconds, HH:MM:SS, or a date and time such as 2024-08-01 13:00:02"


def names_time(title: str) -> bool:
    return any(map(_TITLE.fullmatch, key_of(re.split(r"[(\[]", title)[0]).split("_")))


def is_clock(cell: str) -> bool:
    return ":" in cell and stamps.clock(_DAY_ZERO.sub("", cell))[0] != NONE


def days_of(dates: list[str]) -> Ints:
    """Days since 1970, or `NONE`. The month comes first wherever it can, as PJM writes it."""
    found = stamps.days_by_order(dates, None)
    return found.get("mdy", next(iter(found.values())))


def day_named(title: str) -> int:
    return int(days_of(stamps.split([title.strip()])[0])[0]) if stamps.is_stamp(title) else NONE


def counted(table: Table, column: int) -> Ints:
    """Seconds, unless the title or the numbers themselves show another unit."""
    numbers = table.numbers(column)
    table.refuse(~(np.abs(numbers) < 5e12), column, f"is no time; {_REMEDY}")
    words = key_of(table.names[column]).split("_")
    units = [size for name, size in _UNITS.items() if any(re.fullmatch(name, w) for w in words)]
    if not units and len(numbers) > 1 and 1e-5 < np.median(np.diff(numbers)) < 9e-4:
        numbers = np.rint(numbers * (DAY // SECOND))  # A spreadsheet's fractions of a day.
    unit = units[0] if units else MILLISECOND if numbers[0] > 1e11 else SECOND
    elapsed = (numbers - numbers[0]) * unit
    table.refuse(np.abs(elapsed) > 1e17, column, f"is no time; {_REMEDY}")
    return np.asarray(np.rint(elapsed), np.int64)


def stamped(table: Table, column: int, date_column: int | None = None) -> Ints:
    """Since 1970 or, without dates, since the first midnight."""
    texts = [text.lstrip("'") for text in table.texts(column)]
    if _DAY_ZERO.match(texts[0]) or _DAY_ZERO.match(texts[-1]):
        texts = [_DAY_ZERO.sub("", text) or "00:00" for text in texts]
    dates, rests = ([""] * len(texts), texts) if is_clock(texts[0]) else stamps.split(texts)
    if date_column is not None:
        dates = stamps.split(table.texts(date_column))[0]
    codes, clocks = stamps.distinct(rests)
    # A spreadsheet writes midnight as the date alone.
    read = [stamps.clock(text or "0" * bool(dates[0]))[:2] for text in clocks]
    times, offsets = np.array(read, np.int64)[codes].T
    table.refuse(times == NONE, column, f"is no time; {_REMEDY}")
    if (zoned := offsets != NONE).any():
        table.refuse(~zoned, column, "lacks the UTC offset that other rows have; add it")
        times = times - offsets
    if not dates[0]:
        # A smaller fall is no midnight, but a row out of order.
        midnights = np.diff(times, prepend=times[0]) < -12 * HOUR
        return np.asarray(times + DAY * np.cumsum(midnights))
    codes, spellings = stamps.distinct(dates)
    days = days_of(spellings)[codes]
    place = column if date_column is None else date_column
    table.refuse(days == NONE, place, "has no valid date; write one such as 2024-08-01")
    return np.asarray(days * DAY + times)


def check_rising(table: Table, column: int, times: Ints) -> None:
    steps = np.diff(times, prepend=times[0] - 1)
    table.refuse(
        steps < 0,
        column,
        "makes the times run backwards; sort the rows, oldest first, and where the clocks "
        "change, write UTC",
    )
    table.refuse(
        steps == 0,
        column,
        "repeats the time before it; keep one row for each time, and write times with seconds",
    )
