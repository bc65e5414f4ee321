"""A trace's copies as lines, for people or as JSON. Each is made only when it is asked for."""

import json
from collections.abc import Iterable, Iterator
from math import isfinite
from typing import Any, Final

from loadweave.channels.messages import ALL, CONTROLLER, METER
from loadweave.des.errors import InputError
from loadweave.des.units import HOUR, MILLISECOND, MINUTE, SECOND, format_duration
from loadweave.scenarios.runs.traces.reading import Copy, Trace

_NAMES: Final = {CONTROLLER: "controller", METER: "meter"}
_SHOWN: Final = _NAMES | {ALL: "all"}
_ROW: Final = "{:>15}  {:>10}  {:>10}  {:<17}  {:>10}  {}"


def read_node(text: str, loads: int) -> int:
    """A load's number, or the name of another node."""
    named = {name: node for node, name in _NAMES.items()}
    if text.lower() in named:
        return named[text.lower()]
    if text.isdecimal() and len(text) < 10 and int(text) < loads:
        return int(text)
    raise InputError(f"there is no node {text!r}; give 0 to {loads - 1}, {' or '.join(named)}")


def as_table(trace: Trace, copies: Iterable[Copy]) -> Iterator[str]:
    header, count, frames = trace.header, 0, 0
    yield _printable(
        f"{header.scenario}: {header.protocol}, {header.loads:,} loads, seed {header.seed}, "
        f"{format_duration(header.end_us)} from {header.start}"
    )
    yield _ROW.format("sent", "from", "to", "fate", "after, ms", "message")
    for copy in copies:
        count, frames = count + (not copy.is_frame), frames + copy.is_frame
        name, fields = trace.decode(copy) or ("unreadable", {"payload": copy.payload})
        row = _ROW.format(
            _clock_time(copy.sent_us),
            _NAMES.get(copy.sender, copy.sender),
            _SHOWN.get(copy.receiver, copy.receiver),
            copy.fate,
            f"{(copy.fate_us - copy.sent_us) / MILLISECOND:.3f}",
            message_in_words(name, fields),
        )
        yield _printable(row)
    total = "1 copy" if count == 1 else f"{count:,} copies"
    yield total + (f", {frames:,} frame{'s' * (frames > 1)}" if frames else "")


def as_json(trace: Trace, copies: Iterable[Copy]) -> Iterator[str]:
    """One array, with an object on each line."""
    waiting = None
    yield "["
    for copy in copies:
        if waiting:
            yield f"{waiting},"
        name, fields = trace.decode(copy) or (None, {})
        waiting = json.dumps(
            {
                "sent_us": copy.sent_us,
                "sender": _NAMES.get(copy.sender, copy.sender),
                "receiver": _SHOWN.get(copy.receiver, copy.receiver),
                "fate": copy.fate,
                "fate_us": copy.fate_us,
                "message": name,
                "fields": plain_fields(fields),
                "payload": copy.payload.hex(),
            }
        )
    if waiting:
        yield waiting
    yield "]"


def message_in_words(name: str, fields: dict[str, Any]) -> str:
    return " ".join([name, *(f"{key}={_brief(value)}" for key, value in fields.items())])


def plain_fields(fields: dict[str, Any]) -> dict[str, Any]:
    """As JSON can hold them."""
    return {key: _plain(value) for key, value in fields.items()}


def _clock_time(time_us: int) -> str:
    hours, minutes = time_us // HOUR, time_us % HOUR // MINUTE
    return f"{hours}:{minutes:02}:{time_us % MINUTE / SECOND:09.6f}"


def _plain(value: Any) -> int | float | str:
    if isinstance(value, int) or (isinstance(value, float) and isfinite(value)):
        return value
    return value.hex() if isinstance(value, bytes) else str(value)


def _brief(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"{value:.6g}" if isinstance(value, float) else str(_plain(value))


def _printable(line: str) -> str:
    """A file's own text must not steer the terminal."""
    return line if line.isprintable() else line.encode("unicode_escape").decode()
