"""A drawn group of variable-power loads, and its course through time, apart from any clock."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from loadweave.des.series import Floats, Signal, Span
from loadweave.des.streams import Streams
from loadweave.des.units import DAY, MINUTE
from loadweave.loads.journal import Strain
from loadweave.loads.variable.physics import Conditions, Physics
from loadweave.loads.weather import Weather

_BLOCK: Final = 12_000
"""Loads that are stepped at once: few enough that their working arrays stay in the cache."""
_WEATHER_SAMPLE_US: Final = 5 * MINUTE
_ROUNDING: Final = 1e-6


@dataclass(frozen=True)
class VariableGroup:
    name: str
    kind: str
    unit: str
    """Of the state: "°C" for thermal loads."""
    nodes: range
    physics: Physics
    weather: Weather
    streams: Streams
    time_of_day_us: int
    """Local, when the clock reads zero."""
    power_factor: float = 1.0

    @property
    def rated_kw(self) -> Floats:
        return self.physics.rated_kw

    @property
    def step_us(self) -> int:
        return self.physics.step_us

    def unperturbed(self, span: Span) -> tuple[Signal, int]:
        """The power of loads that are left alone, and how many of them are too small.

        Those run flat out, past their tolerance, and still lose ground. One that is only
        catching up after a setback gains it.
        """
        course, u = Course(self), np.zeros(len(self.nodes))
        times = np.arange(0, span.end, self.step_us)
        power_kw, undersized = np.zeros(len(times)), np.zeros(len(u), bool)
        before = np.zeros(len(u))
        for index in range(len(times)):
            power_kw[index] = course.step(u)
            if course.time > span.begin:
                flat_out = course.power_kw >= self.rated_kw * (1 - _ROUNDING)
                excess = course.excess() * flat_out if flat_out.any() else np.zeros(len(u))
                undersized |= (before > _ROUNDING) & (excess >= before)
                before = excess
        return Signal(times, power_kw, held=True), int(undersized.sum())


class _Block(NamedTuple):
    loads: slice
    physics: Physics
    state: Floats


class Course:
    """The states of a group's loads, from time zero. Every course meets the same random usage."""

    def __init__(self, group: VariableGroup) -> None:
        self.time = 0
        """The end of the last step, to which the states belong."""
        self.state = group.physics.initial(group.time_of_day_us)
        self.power_kw = np.zeros(len(group.nodes))
        """Each load's mean over the last step."""
        self._group = group
        self._draws = group.streams.generator("usage")
        parts = (slice(first, first + _BLOCK) for first in range(0, len(group.nodes), _BLOCK))
        self._blocks = [_Block(p, group.physics.part(p), self.state[:, p]) for p in parts]
        samples = -(-group.step_us // _WEATHER_SAMPLE_US)
        self._samples_us = (2 * np.arange(samples) + 1) * group.step_us // (2 * samples)

    def step(self, u: Floats) -> float:
        """Take one step under its mean weather, and return the group's power in kW."""
        weather, times = self._group.weather, self.time + self._samples_us
        conditions = Conditions(
            self._time_of_day_us(self.time),
            float(weather.temperature_c.at(times).mean()),
            float(weather.ghi_w_m2.at(times).mean()),
            self._draws,
        )
        for loads, physics, state in self._blocks:
            self.power_kw[loads] = physics.step(state, u[loads].clip(-1, 1), conditions)
        self.time += self._group.step_us
        return float(self.power_kw.sum())

    def excess(self) -> Floats:
        """How far each load is past its tolerance."""
        return np.concatenate([error - tolerance for error, tolerance in self._errors()])

    def strain(self, borne: Floats | None = None, length_us: int = 0) -> Strain:
        """Each load's own part, held for `length_us`, is added to `borne`."""
        total = deviation = excursion = 0.0
        tolerant = outside = 0
        for block, (error, tolerance) in zip(self._blocks, self._errors(), strict=True):
            past, flexible = error - tolerance, tolerance > 0
            beyond = past > _ROUNDING
            total += float(error.sum())
            deviation += float((error * flexible / np.maximum(tolerance, 1e-300)).sum())
            tolerant += int(np.count_nonzero(flexible))
            outside += int(np.count_nonzero(beyond))
            excursion = max(excursion, float(past.max()))
            if borne is not None:
                borne[0, block.loads] += error * length_us
                borne[1, block.loads][beyond] += length_us
        return Strain(total, deviation, tolerant, outside, excursion if outside else 0.0)

    def departures(self, after: int, until: int) -> tuple[int, int]:
        """How many loads left in a part of the last step, and how many of them short."""
        time_of_day_us = self._time_of_day_us(after)
        departed, short = zip(
            *(p.departures(state, time_of_day_us, until - after) for _, p, state in self._blocks),
            strict=True,
        )
        return sum(departed), sum(short)

    def _errors(self) -> Iterator[tuple[Floats, Floats]]:
        """Each block's distances from the unperturbed setpoint, zero if away, and tolerances."""
        for _, physics, state in self._blocks:
            setpoint, tolerance = physics.band(self._time_of_day_us(self.time))
            yield np.fmax(np.abs(state[0] - setpoint), 0), tolerance

    def _time_of_day_us(self, time: int) -> int:
        return (self._group.time_of_day_us + time) % DAY
