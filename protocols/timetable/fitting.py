"""Fits the calls and the frame to the assumed link."""

from math import ceil
from typing import Final, NamedTuple

from loadweave.channels.settings import Channel
from loadweave.des.units import MINUTE, SECOND
from loadweave.protocols.timetable.messages import MOST_ENTRIES
from loadweave.protocols.timetable.terms import CALLS_IN_A_FRAME, STEP_US

_REPORT_BYTES: Final = 15
_HEAD_BYTES: Final = 16
_ENTRY_BYTES: Final = 8
_LARGEST_BYTES: Final = 1000
_MOST_MULTICAST: Final = 256
"""Loads. Each reads every multicast, which a larger fleet does only to save air time."""
_PATIENCE_US: Final = SECOND // 2
SHORTEST_FRAME_US: Final = 5 * MINUTE
_CALLS_ON_AVERAGE: Final = 2
"""In a frame, with retries. A duty cycle must have room for so many."""


class Fit(NamedTuple):
    """As in `Terms`."""

    frame_us: int
    """The shortest that the link has room for."""
    message_bytes: int
    slot_us: int
    pace_us: int
    round_trip_us: int
    wake_us: int


def fit(channel: Channel, loads: int, multicast: bool | None, spread_us: int | None) -> Fit:
    """What is None is chosen."""
    up, down = channel.link("up"), channel.link("down")
    if multicast is None:
        multicast = down.broadcast and (loads <= _MOST_MULTICAST or down.bit_rate is not None)
    room = min(down.max_payload_bytes or _LARGEST_BYTES, _LARGEST_BYTES) - _HEAD_BYTES
    each = min(max(room // _ENTRY_BYTES, 1), MOST_ENTRIES, loads) if multicast else 1
    calls, size = ceil(loads / each), _HEAD_BYTES + each * _ENTRY_BYTES
    sendings = calls * (loads if multicast and not down.broadcast else 1)

    # Answers are timed from the call, and so need no room for clock error.
    slot_us = min(channel.slot_us("up", _REPORT_BYTES), 2 * up.standard().turn_us(_REPORT_BYTES))
    slot_us = slot_us if spread_us is None else spread_us // loads
    delay_us = up.longest_delay_us() + down.longest_delay_us()
    pace_us = down.standard().spacing_us(size) * sendings // calls + delay_us * multicast
    wake_us = 0
    if down.access == "lorawan" and down.device_class == "A":
        wake_us = _whole_steps(_CALLS_ON_AVERAGE * up.air_us(_REPORT_BYTES) / up.duty_cycle)
    # Without slots, all calls and all answers queue at once.
    answers_us = channel.allowance_us("up", 1 if slot_us else loads, _REPORT_BYTES)
    calls_us = channel.allowance_us("down", 1 if slot_us else sendings, size)
    round_trip_us = answers_us + calls_us + wake_us + _PATIENCE_US

    once_us = round_trip_us + (loads * slot_us + calls * pace_us if slot_us else 0)
    owed_us = (
        up.air_us(_REPORT_BYTES) / up.duty_cycle,
        sendings * down.air_us(size) / down.duty_cycle,
    )
    frame_us = max(SHORTEST_FRAME_US, CALLS_IN_A_FRAME * once_us, _CALLS_ON_AVERAGE * max(owed_us))
    message_bytes = max(room, 1) * multicast
    return Fit(_whole_steps(frame_us), message_bytes, slot_us, pace_us, round_trip_us, wake_us)


def _whole_steps(time_us: float) -> int:
    return ceil(time_us / STEP_US) * STEP_US
