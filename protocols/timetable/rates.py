"""How fast a load crosses its band, as it works that out for its reports."""

from typing import Final

from loadweave.channels.port import Port
from loadweave.des.units import DAY
from loadweave.loads.device import Load
from loadweave.protocols.timetable.terms import STEP_US

_FIRST_GUESS: Final = 0.05
_AHEAD_US: Final = 5 * STEP_US
"""About the shortest spell of a plan. A home with a mass slows down later in a long one."""
_STALE_US: Final = 20 * STEP_US
_SHORTEST_US: Final = 2 * STEP_US
_SMOOTHING: Final = 0.7


class Rates:
    """In bands a step, as the load predicts them for the first minutes after each switch."""

    def __init__(self, load: Load, port: Port) -> None:
        self._load, self._port = load, port
        self._known: dict[bool, float] = {}
        load.on_switch = self._on_switch

    def of(self, on: bool) -> float:
        load, now = self._load, self._port.now
        if on == load.on and (on not in self._known or now - load.switched_at > _STALE_US):
            self._predict()
        return self._known[on] if on in self._known else self._guess(on)

    def _on_switch(self, commanded: bool) -> None:
        self._predict()

    def _predict(self) -> None:
        load, now = self._load, self._port.now
        gain = (load.output(now + _AHEAD_US) - load.output(now)) * STEP_US / _AHEAD_US
        self._known[load.on] = gain if load.on else -gain

    def _guess(self, on: bool) -> float:
        """For a state that it has not been in: the way to the edge, over the time to get there."""
        y = self._load.output(self._port.now)
        way, time_us = 1 - y if on else y, self._load.time_to_exit(on, DAY)
        return way * STEP_US / time_us if way > 0 and time_us else _FIRST_GUESS


class MeasuredRates(Rates):
    """From its sensor's readings at its last switches, with no model of the load."""

    def __init__(self, load: Load, port: Port) -> None:
        super().__init__(load, port)
        self._since, self._y = port.now, load.output(port.now)

    def of(self, on: bool) -> float:
        return self._known.get(on, _FIRST_GUESS)

    def _on_switch(self, commanded: bool) -> None:
        now, was_on = self._port.now, not self._load.on
        y = self._load.output(now)
        if now - self._since > _SHORTEST_US:
            rate = abs(y - self._y) * STEP_US / (now - self._since)
            before = self._known.get(was_on, rate)
            self._known[was_on] = before + _SMOOTHING * (rate - before)
        self._since, self._y = now, y
