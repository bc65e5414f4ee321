"""Whether each row's packet arrived, in a log that has rows for the lost ones too; and when."""

import re
from typing import Final

import numpy as np
from numpy.typing import NDArray

from loadweave.des.errors import InputError
from loadweave.des.series import Floats, Ints
from loadweave.des.units import DAY, SECOND
from loadweave.scenarios.readers.packets.columns import claim
from loadweave.scenarios.readers.tables.cells import Table, last_key
from loadweave.scenarios.readers.tables.numbers import is_blank, is_number, truth_of
from loadweave.scenarios.readers.timeseries import stamps
from loadweave.scenarios.readers.timeseries.quantities import words_of
from loadweave.scenarios.readers.timeseries.stamps import NONE, distinct

Flags = NDArray[np.bool_]

_ARRIVED: Final = re.compile(
    r"((is|was|packet|pkt|crc)_)?(rece?i?ved|recv|rcvd|rx_ok|delivered|arrived|success(ful)?|ok"
    r"|replied|reply|answered|reachable|empfangen)(_(ok|flag))?"
)
_LOST: Final = re.compile(
    r"((is|was|packet|pkt)_)?(lost|loss|drop(ped)?|missed|missing|time_?out|timed_out|fail(ed)?"
    r"|verloren)(_flag)?"
)
_ACKNOWLEDGED: Final = re.compile(r"(is_)?ack(ed|nowledged)?")
_WORDS: Final = {
    **dict.fromkeys(("ok", "received", "delivered", "success", "arrived", "reply", "ack"), True),
    **dict.fromkeys(("acked", "rx", "pass", "up", "recv"), True),
    **dict.fromkeys(("lost", "loss", "timeout", "timed out", "dropped", "drop", "missed"), False),
    **dict.fromkeys(("fail", "failed", "failure", "no reply", "unreachable", "nack"), False),
}
MEASURED: Final = re.compile(
    r"(^|_)(rtt|latency|delay|rssi|l?snr|round_?trip|(rx|recv|received?|arrival)_(time|at))(_|$)"
)
"""What only a packet that arrives can have."""
_TIME: Final = re.compile(r"time|date|stamp|epoch|millis|elapsed|^(t|ts|sec|seconds|zeit)(_|$)")
_UNITS_US: Final = {"us": 1, "μs": 1, "ms": 1000, "millis": 1000, "min": 60 * SECOND}
_SETTING: Final = re.compile(r"(^|_)(adr|ack|confirmed|port|gateway|gw|channel|antenna|node)(_|$)")
_NARROW: Final = 4
_TIMED_ROWS: Final = 5000


def is_outcome(title: str, labels: list[str]) -> bool:
    name = words_of(title)
    is_named = any(words.fullmatch(name) for words in (_ARRIVED, _LOST, _ACKNOWLEDGED))
    return is_named or all(label.lower() in _WORDS for label in labels)


def flagged(table: Table, counter: int | None, numbers: Ints) -> tuple[Flags, int] | None:
    """Whether each packet arrived by a flag or a word, and that column."""
    gaps = np.concatenate(([False], np.abs(np.diff(numbers)) > 1))
    for column, title in enumerate(table.names):
        name = words_of(last_key(title))
        first = next((cell for cell in table.cells[:, column] if cell.strip()), "").strip().lower()
        is_named = bool(_ARRIVED.fullmatch(name) or _LOST.fullmatch(name))
        # LoRaWAN's own bit says that a downlink was heard, and nothing of this packet.
        is_named |= bool(
            _ACKNOWLEDGED.fullmatch(words_of(title))
            and not gaps.any()
            and not any("cnt" in key for key in table.keys)
        )
        if column == counter or not (is_named or first in _WORDS):
            continue
        rows, texts = distinct([cell.lower() for cell in table.texts(column)])
        if any(_WORDS.get(text) is False for text in texts):
            return np.array([_WORDS.get(text, False) for text in texts])[rows], column
        truths = [_WORDS.get(text, text == "x" or truth_of(text)) for text in texts]
        if not is_named or any(
            truth is None and not is_blank(text) for truth, text in zip(truths, texts, strict=True)
        ):
            continue
        raised = np.array(list(map(bool, truths)))[rows]
        if not _LOST.fullmatch(name) and (raised.any() or table.form == "ping"):
            return raised, column
        # A receiver may count the packets that it missed before each row.
        if _LOST.fullmatch(name) and not raised.all() and not gaps[raised.argmax()]:
            return ~raised, column
    return None


def are_flags(table: Table, column: int) -> bool:
    is_counter = claim(table.names[column]) is not None or len(table) < 3
    return not is_counter and set(map(truth_of, set(table.texts(column)))) == {True, False}


def by_any_flag(table: Table, counter: int | None) -> tuple[Flags, int] | None:
    """A narrow log's only flag, under any title. Its rarer value is taken to mark the losses."""
    columns = (c for c in range(len(table.names)) if c != counter)
    if len(table.names) > _NARROW or len(flags := [c for c in columns if are_flags(table, c)]) != 1:
        return None
    if _SETTING.search(words_of(table.names[flags[0]])):
        return None
    raised = np.array([bool(truth_of(cell)) for cell in table.texts(flags[0])])
    return raised if raised.mean() >= 0.5 else ~raised, flags[0]


def unmeasured(table: Table) -> tuple[Flags, int] | None:
    """Whether each packet has any of the figures that only its arrival gives, and their first."""
    columns = [c for c, name in enumerate(table.names) if MEASURED.search(words_of(name))]
    if not columns or table.form:
        return None
    arrived = np.zeros(len(table), np.bool_)
    for column in columns:
        rows, texts = distinct(table.texts(column))
        is_duration = bool(re.search("rtt|latency|delay|trip", table.keys[column]))
        known = [bool(re.search(r"\d", t)) and not (is_duration and t[0] == "-") for t in texts]
        arrived |= np.array(known)[rows]
    return (arrived, columns[0]) if arrived.any() and not arrived.all() else None


def times_us(table: Table, counter: int | None, rows: int = _TIMED_ROWS) -> Floats | None:
    """Of the first rows, from any zero, and NaN where a row has none."""
    head = table.take(slice(rows))
    for column in (c for c in range(len(table.names)) if c != counter):
        texts, name = head.texts(column), words_of(table.names[column])
        if not (first := next(filter(None, texts), "")):
            continue
        if not is_number(first):
            times = _stamped(texts) if stamps.is_stamp(first) or ":" in first[:3] else None
        else:
            times = _counted(head, column, name) if _TIME.search(name) else None
        # A time that does not run one way is a delay, such as ping's "time".
        if times is not None and len(steps := np.diff(times[np.isfinite(times)])):
            is_steady = abs(np.sign(steps).sum()) >= 0.8 * np.count_nonzero(steps) > 0
            if is_steady or not is_number(first):
                return times
    return None


def _stamped(texts: list[str]) -> Floats:
    dates, rests = stamps.split(texts)
    clocks, offsets, _ = np.array(list(map(stamps.clock, rests)), np.int64).T
    rows, dates = distinct(dates)
    days = next(iter(stamps.days_by_order(dates, None).values()))[rows] if any(dates) else 0 * rows
    times = (days * float(DAY)) + clocks - np.where(offsets == NONE, 0, offsets)
    return np.where((clocks == NONE) | (days == NONE), np.nan, times)


def _counted(table: Table, column: int, name: str) -> Floats | None:
    try:
        numbers = table.numbers(column)
    except InputError:
        return None
    if len(known := numbers[np.isfinite(numbers)]) < 2:
        return None
    unit = next((size for word, size in _UNITS_US.items() if word in name.split("_")), None)
    # A spreadsheet's count of days moves on by fractions too small for seconds.
    is_serial = 2e4 < known.min() < 8e4 and np.median(np.abs(np.diff(known))) < 0.05
    unit = unit or (DAY if is_serial and "s" not in name.split("_") else None)
    # Unix time shows its unit by its size.
    sizes = ((1e17, 1e-3), (1e14, 1), (1e11, 1000), (0, SECOND))
    return numbers * (unit or next(s for low, s in sizes if np.abs(known).max() >= low))


def step_us(numbers: Ints, times: Floats | None) -> int | None:
    """The usual time from one packet to the next, lost ones included."""
    if times is None:
        return None
    known = np.isfinite(times)
    numbers, firsts = np.unique(numbers[: len(times)][known], return_index=True)
    # Stamps may be coarser than the packets' step, so each span is of many packets.
    apart = max(1, min(len(numbers) // 4, 20))
    times = times[known][firsts]
    steps = (times[apart:] - times[:-apart]) / (numbers[apart:] - numbers[:-apart])
    return round(step) if len(steps) and 1 <= (step := float(np.median(steps))) < 1e14 else None
