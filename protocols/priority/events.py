"""Priority control in a demand-response event. This is ours, and not the paper's.

Ranking alone sheds only what the bands can store. So the controller also moves all bands, and no
further than the event's cap needs.
"""

from collections import deque
from collections.abc import Callable
from math import inf
from typing import Final

from loadweave.channels.messages import ALL, CONTROLLER
from loadweave.channels.port import Port
from loadweave.loads.device import Load
from loadweave.loads.grid.requests import Event
from loadweave.loads.meter import WATTS_PER_KW, SiteMeter
from loadweave.protocols.operator import on_event
from loadweave.protocols.priority.messages import READING, SETBACK
from loadweave.protocols.priority.terms import Terms
from loadweave.protocols.setback import Setback

_STEPS_PER_C: Final = 1000
_LAPSE_ROUNDS: Final = 15
"""A load that hears no setback for so long puts its band back."""
_ECHO_ROUNDS: Final = 5
"""For so long the controller repeats that there is none."""
_SMOOTHING: Final = 0.2
_MOST_RATIO: Final = 3
_GAIN: Final = 0.5
"""In bands a round, when the whole fleet's rating is asked for beyond the cap."""
_CROWDING: Final = 1.1
"""The setback settles where loads ask for so many times the cap. Ranking trims the rest."""


class Curtailment:
    """The controller's side."""

    def __init__(self, port: Port, terms: Terms) -> None:
        assert terms.setback
        self._port, self._round_us, self._keys = port, terms.round_us, terms.setback
        self._fleet_kw = sum(terms.rated_kw)
        self._limits_kw: dict[Event, float] = {}
        self._needed_c = 0.0
        self._silent_from = 0
        self._counted_kw: deque[tuple[int, float]] = deque(maxlen=_ECHO_ROUNDS)
        self._metered_per_rated = 1.0
        on_event(port, self._hear_event)
        port.on(READING, self._hear_reading)

    def open_round(self, act: int, wanted_kw: float) -> float:
        """Broadcast the setback for the round that begins at `act`, and return its cap."""
        self._limits_kw = {e: kw for e, kw in self._limits_kw.items() if act < e.last}
        cap_kw, offset_c = inf, 0.0
        if event := next((e for e in self._limits_kw if e.first <= act), None):
            cap_kw, offset_c = self._meet(event, act, wanted_kw)
        else:
            self._needed_c = 0.0
        round_ = act // self._round_us
        if offset_c:
            self._silent_from = round_ + 1 + _ECHO_ROUNDS
        if round_ < self._silent_from:
            offset_c = max(-self._keys["most_c"], min(offset_c, self._keys["most_c"]))
            self._port.send(ALL, SETBACK, round_, round(offset_c * _STEPS_PER_C))
        return cap_kw

    def close_round(self, act: int, running_kw: float) -> None:
        """`running_kw` adds up the ratings of the loads that it has let run."""
        self._counted_kw.append((act // self._round_us, running_kw))

    def _meet(self, event: Event, act: int, wanted_kw: float) -> tuple[float, float]:
        """Over the release, the setback fades and the cap rises to the fleet's rating."""
        if act < event.begin:
            self._needed_c = -min(event.precool_c, self._keys["most_c"])
            return inf, self._needed_c
        share = event.in_force(act)
        if event.ask == "offset":
            return inf, share * event.amount
        limit_kw = self._limits_kw[event]
        if event.ask == "cap":  # A cut needs no meter: its baseline too is in ratings.
            limit_kw /= self._metered_per_rated
        if act < event.end:
            excess = (wanted_kw - _CROWDING * limit_kw) / self._fleet_kw
            needed_c = self._needed_c + _GAIN * self._keys["band_c"] * excess
            self._needed_c = max(min(self._needed_c, 0), min(needed_c, self._keys["most_c"]))
        return limit_kw + (1 - share) * max(self._fleet_kw - limit_kw, 0), share * self._needed_c

    def _hear_event(self, event: Event, baseline_kw: float) -> None:
        self._limits_kw[event] = event.limit_kw(baseline_kw)

    def _hear_reading(self, sender: int, round_: int, watts: int) -> None:
        if counted_kw := dict(self._counted_kw).get(round_):
            ratio = min(max(watts / WATTS_PER_KW / counted_kw, 1 / _MOST_RATIO), _MOST_RATIO)
            self._metered_per_rated += _SMOOTHING * (ratio - self._metered_per_rated)


def report_power(meter: SiteMeter, port: Port, round_us: int) -> None:
    """The meter's side. It is read a quarter into each round, well clear of any guard time."""

    def read(now: int) -> None:
        port.send(CONTROLLER, READING, now // round_us, meter.fleet_watts())

    port.every(round_us, read, first=round_us // 4)


class HeardSetback(Setback):
    """A load's side."""

    def __init__(
        self, load: Load, port: Port, round_us: int, on_move: Callable[[], object]
    ) -> None:
        super().__init__(load)
        self._port, self._on_move = port, on_move
        self._lasts_us = _LAPSE_ROUNDS * round_us
        self._round, self._lapses_at = -1, 0
        port.on(SETBACK, self._hear)

    def _hear(self, sender: int, round_: int, steps: int) -> None:
        now = self._port.now
        lapsed = now >= self._lapses_at
        if round_ > self._round or lapsed:
            self._round, self._lapses_at = round_, now + self._lasts_us
            self.move(steps / _STEPS_PER_C)
            self._on_move()
            self._port.call_at(self._lapses_at, self._lapse)

    def _lapse(self) -> None:
        if self._port.now >= self._lapses_at:
            self.move(0.0)
            self._on_move()
