"""Where on a feeder the fleet, the background and the PV are connected."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Final, NamedTuple

import numpy as np

from loadweave.des.errors import InputError, near_miss
from loadweave.des.series import Floats, Ints, Signal
from loadweave.loads.grid.feeder.script import Script
from loadweave.loads.grid.feeder.settings import FeederSettings
from loadweave.loads.grid.feeder.survey import Point, Survey

_NEUTRAL: Final = 4
"""By custom, the node of a neutral wire."""


class Uncontrolled(NamedTuple):
    """A background load or the PV, whose power is known in advance."""

    power_kw: Signal
    kvar_per_kw: float
    shares: Floats
    """Of its power, by point."""


@dataclass(frozen=True, eq=False)
class Feeder:
    """A feeder with the site's loads placed on it."""

    settings: FeederSettings
    script: Script
    survey: Survey
    points: list[Point]
    """The customers: the feeder's own load points, and any further one that a `bus` key names."""
    point_of: Ints
    """By load of the fleet, its place in `points`."""
    uncontrolled: list[Uncontrolled]

    @cached_property
    def names(self) -> list[str]:
        """By point: its bus and phases, as "671.1.2.3"."""
        return [self.survey.name(point) for point in self.points]

    @cached_property
    def customers(self) -> dict[str, str]:
        """Each live node of a point, with the neutral or ground against which it is measured."""
        nodes: dict[str, str] = {}
        for point in self.points:
            live = self.survey.live(point)
            neutral = next((each for each in point.conductors if each not in live), 0)
            nodes |= dict.fromkeys(self.survey.live_nodes(point), f"{point.bus}.{neutral}")
        return nodes


class Placer:
    """Gives out the points of one feeder."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._places = {point: place for place, point in enumerate(survey.points)}
        self._own = list(self._places.values())
        self._on_bus = defaultdict(list)
        for point in self._places:
            self._on_bus[point.bus].append(point)
        self._phases_of = defaultdict(list)
        for bus, _, conductor in (node.rpartition(".") for node in survey.volts):
            if survey.is_live(f"{bus}.{conductor}"):
                self._phases_of[bus].append(int(conductor))

    @property
    def points(self) -> list[Point]:
        return list(self._places)

    def at(self, buses: Sequence[str] | None) -> list[int]:
        """The places of the points on these buses; by default, of the feeder's own load points."""
        if buses is None and not self._own:
            raise InputError("the feeder has no loads over which to spread; name a bus")
        if buses is None:
            return self._own
        points = dict.fromkeys(point for bus in buses for point in self._named(bus))
        return [self._places.setdefault(point, len(self._places)) for point in points]

    def spread(self, count: int, places: list[int], taken: Counter[int]) -> Ints:
        """A place for each of `count` loads, in turns, so that all places get the same number.

        Those left over go where `taken` has fewest so far, evenly by phase and along the feeder.
        """
        rounds, left = divmod(count, len(places))
        extra: list[int] = []
        if left:
            points = self.points
            ranked = sorted(places, key=lambda place: (points[place].conductors, place))
            for level in sorted({taken[place] for place in places}):
                emptiest = [place for place in ranked if taken[place] == level]
                wanted = min(left - len(extra), len(emptiest))
                extra += [
                    emptiest[(2 * n + 1) * len(emptiest) // (2 * wanted)] for n in range(wanted)
                ]
        chosen = places * rounds + sorted(extra)
        taken.update(chosen)
        return np.array(chosen, np.int64)

    def _named(self, name: str) -> list[Point]:
        """A bus alone means its load points or, if it has none, each of its phases."""
        bus, *given = name.strip().lower().replace(",", ".").split(".")
        if bus not in self._phases_of:
            if bus in self._survey.base_v:
                raise InputError(f"no supply reaches the bus {bus!r}")
            buses = list(self._phases_of)
            hint = near_miss(bus, buses) or f"its first are {', '.join(buses[:8])}"
            raise InputError(f"the feeder has no bus {bus!r}; {hint}")
        has = self._phases_of[bus]
        # A spreadsheet writes the bus 671 as 671.0, and in OpenDSS the node 0 is no phase either.
        asked = [each for each in given if each != "0"]
        if lacking := [each for each in asked if each not in map(str, has)]:
            raise InputError(
                f"the bus {bus!r} has no phase {lacking[0]}; it has {', '.join(map(str, has))}"
            )
        phases = list(dict.fromkeys(map(int, asked)))
        live = self._survey.live
        if own := [p for p in self._on_bus[bus] if not phases or set(live(p)) == set(phases)]:
            return own
        neutral = _NEUTRAL if f"{bus}.{_NEUTRAL}" in self._survey.volts else 0
        if len(phases) == 2:
            return [Point(bus, tuple(phases), 1, is_delta=True)]
        if phases:
            return [Point(bus, (*phases, neutral), len(phases))]
        return [Point(bus, (phase, neutral), 1) for phase in has]
