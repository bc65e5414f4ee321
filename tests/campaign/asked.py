"""What events and schedules ask of bands and of the fleet's power, worked out from their keys."""

from math import inf

import numpy as np

from loadweave.des.units import MINUTE, SECOND
from loadweave.protocols.priority.messages import SETBACK

from .excuses import longest_delays_us
from .witness import require

_LAPSE_ROUNDS = 15
_ROUNDING_C = 0.005 + 1e-9
"""A call holds hundredths of a degree."""


def shift_at(record, path, times):
    """In bands, and towards more use."""
    set_at, _, setpoints = map(np.array, zip(*record.settings[path.node], strict=True))
    moved = setpoints[np.searchsorted(set_at, np.maximum(times, 0), "right") - 1] - setpoints[0]
    return moved / path.band * (-1 if record.view.loads[path.node].cools else 1)


def _precool_us(event):
    return (event.precool_for or event.notice) if event.precool else 0


def _announced_at(event):
    return max(event.at - (event.notice or _precool_us(event)), 0)


def caps_kw(record, rounds):
    """In the ratings that were told. An adaptive cap has only ever risen to power that ran."""
    protocol = record.scenario.protocol
    bound_kw = record.view.assumed_site.variable_speed_kw.values.max()
    words = {"bound": bound_kw, "adaptive": inf, "none": inf}
    scheduled = isinstance(protocol.cap, list)
    caps = np.full(len(rounds), inf)
    for at, level in [(s.at, s.kw) for s in protocol.cap] if scheduled else [(0, protocol.cap)]:
        caps[rounds >= at] = words.get(level, level) * (1 + protocol.cap_margin)
    for event in (event for event in record.scenario.events if not event.offset):
        # A round is decided before it begins, and so perhaps before the event is announced.
        known = rounds >= max(event.at, _announced_at(event) + protocol.round)
        for place in np.flatnonzero(known & (rounds < event.at + event.duration)):
            caps[place] = min(caps[place], _limit_kw(record, event, rounds.item(place)))
    return caps


def _limit_kw(record, event, act):
    if not event.cut:
        return event.cap / record.metered_per_rated.get(act, 1)
    said_at = np.arange(_announced_at(event), act + 1, MINUTE)
    recent = said_at[said_at >= act - record.scenario.protocol.round - MINUTE]
    baseline_kw = record.requests.forecast_kw.at(np.maximum(recent, event.at) + MINUTE // 2).max()
    return max(baseline_kw - event.cut.kw(baseline_kw), 0)


def check_setbacks(record, calm_us, since):
    """Bands are where an event puts them, and otherwise where their owners do."""
    times = np.arange(since, record.site.span.end, SECOND)
    least_c, most_c = _asked_c(record, calm_us, times)
    for path, load in zip(record.paths, record.view.loads, strict=True):
        margin_c = path.limits.margin * (load.unit == "°C")
        moved_c = -shift_at(record, path, times) * path.band
        wrong = moved_c < least_c.clip(-margin_c, margin_c) - _ROUNDING_C
        wrong |= moved_c > most_c.clip(-margin_c, margin_c) + _ROUNDING_C
        idle = (least_c == 0) & (most_c == 0)
        for where, how in ((idle, "outside any event"), (~idle, "which no event asks")):
            missed = wrong & where
            problem = f"load {path.node} is set back by {moved_c[missed][:1]} °C, {how},"
            require(not missed.any(), "recovery", f"{problem} at {times[missed][:1]} µs")


def _asked_c(record, calm_us, times):
    """The least and the most setback at each time, if no margin were in the way."""
    protocol = record.scenario.protocol
    slack_us = longest_delays_us(record, calm_us)[1] + SECOND
    slack_us += record.clock_bound_us if protocol.name == "offset" else protocol.round
    least_c, most_c = np.zeros((2, len(times)))
    sure = []
    for event in record.scenario.events:
        first, end = event.at - _precool_us(event), event.at + event.duration
        stored_c, last = -(event.precool or 0), end + event.release
        if protocol.name == "offset":
            widest_c = max(g.limits.margin * (g.unit == "°C") for g in record.site.groups)
            during_c = (event.offset or protocol.offset or widest_c,) * 2
            heard = protocol.delivery == "reliable" or _announced_at(event) >= calm_us
        else:
            during_c, heard = (event.offset,) * 2 if event.offset else (-inf, inf), True
            last = max(last, _lapsed_at(record, calm_us) * (first < calm_us + slack_us))
        near = (first - slack_us <= times) & (times <= last + slack_us)
        least_c[near] = np.minimum(least_c[near], stored_c)
        most_c[near] = np.maximum(most_c[near], during_c[1])
        if heard:
            sure += [(first, event.at, (stored_c,) * 2), (event.at, end, during_c)]
    for begin, end, bounds_c in sure:
        within = (begin + slack_us < times) & (times < end - slack_us)
        least_c[within], most_c[within] = bounds_c
    return least_c, most_c


def _lapsed_at(record, calm_us):
    """By then, a setback has run out whose end was lost, or died with its controller."""
    lasts_us = _LAPSE_ROUNDS * record.scenario.protocol.round + 2 * record.clock_error_us()
    heard = (c for c in record.copies if c.code == SETBACK.code and c.fate == "delivered")
    return max((c.fate_at + lasts_us for c in heard if c.sent_at < calm_us), default=0)
