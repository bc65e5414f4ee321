"""The two messages, and how plans and rates are packed into them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from math import log2
from typing import Final, NamedTuple

from loadweave.channels.messages import MessageType, blob, flag, unsigned

CALL: Final = MessageType(
    1,
    "call",
    "controller",
    *(unsigned("version", 32, counted=False), unsigned("start", 32), unsigned("first", 32)),
    blob("entries"),
)
REPORT: Final = MessageType(
    2,
    "report",
    "load",
    *(unsigned("version", 16), unsigned("second", 16, counted=False), flag("on")),
    *(unsigned("age", 7), unsigned("output", 7), unsigned("rise", 8), unsigned("fall", 8)),
)
MESSAGES: Final = (CALL, REPORT)

WRAP: Final = 2**16
"""A report gives the version and the second modulo this."""
NO_PLAN: Final = 0
OLDEST: Final = 127
LONGEST_HORIZON: Final = 120
MOST_ENTRIES: Final = 64
_SKIP, _ASK, _PLAN = range(3)
_OUTPUT_STEPS, _OUTPUT_ZERO = 100, 14
_RATES_PER_HALVING: Final = 24
_STILL: Final = 255


class Change(NamedTuple):
    """The steps of a plan from `offset` after the call's start. Those before stay as they are."""

    offset: int
    steps: Sequence[bool]


def pack_output(y: float) -> int:
    return min(max(round(y * _OUTPUT_STEPS) + _OUTPUT_ZERO, 0), 127)


def unpack_output(code: int) -> float:
    return (code - _OUTPUT_ZERO) / _OUTPUT_STEPS


def pack_rate(bands_per_step: float) -> int:
    """In steps of 3 %, from a whole band in a minute down to one in a day."""
    if bands_per_step <= 0:
        return _STILL
    return min(max(round(-_RATES_PER_HALVING * log2(bands_per_step)), 0), _STILL)


def unpack_rate(code: int) -> float:
    return 0.0 if code == _STILL else 2 ** (-code / _RATES_PER_HALVING)


def pack_calls(
    changes: Mapping[int, Change | None], most_bytes: int
) -> Iterator[tuple[list[int], bytes]]:
    """The loads that each message calls, and its entries. None asks for a report alone."""
    nodes: list[int] = []
    entries = b""
    for node in sorted(changes):
        entry = _pack_entry(changes[node])
        if nodes:
            longer = entries + bytes(node - nodes[-1] - 1) + entry
            if len(longer) <= most_bytes and node - nodes[0] < MOST_ENTRIES:
                nodes, entries = [*nodes, node], longer
                continue
            yield nodes, entries
        nodes, entries = [node], entry
    if nodes:
        yield nodes, entries


def _pack_entry(change: Change | None) -> bytes:
    if change is None:
        return bytes([_ASK])
    lengths = [len(list(spell)) for _, spell in groupby(change.steps)]
    return bytes([_PLAN + 2 * (len(lengths) - 1) + change.steps[0], change.offset, *lengths])


def find_entry(entries: bytes, place: int) -> tuple[int, Change | None] | None:
    """The turn in which the load at this place answers, and its change; None if not called."""
    at = turn = 0
    for _ in range(place):
        if at >= len(entries):
            return None
        turn += entries[at] != _SKIP
        at += _size(entries[at])
    if at >= len(entries) or (head := entries[at]) == _SKIP or at + _size(head) > len(entries):
        return None
    if head == _ASK:
        return turn, None
    offset, *lengths = entries[at + 1 : at + _size(head)]
    if not offset < offset + sum(lengths) <= LONGEST_HORIZON:
        return None
    steps = [(head + n) % 2 == 1 for n, length in enumerate(lengths) for _ in range(length)]
    return turn, Change(offset, steps)


def _size(head: int) -> int:
    return 1 if head < _PLAN else 3 + (head - _PLAN) // 2
