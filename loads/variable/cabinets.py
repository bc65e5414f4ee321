"""Water heaters and refrigerators: C·dT/dt = (ambient − T)/R ± (COP·P − usage).

Units are kWh/°C, °C/kW and kW. Each load is used in a morning and an evening period of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Final

import numpy as np

from loadweave.des.distributions import (
    RandomDifference,
    RandomNumber,
    RandomTemperature,
    constant,
    uniform,
)
from loadweave.des.series import Floats
from loadweave.des.settings import Idle, Share
from loadweave.des.units import DAY, HOUR
from loadweave.loads.kind import Draw
from loadweave.loads.variable.kind import VariableKind, daily_time_us
from loadweave.loads.variable.physics import Conditions, Physics, time_since

_WATER_KWH_M3_C: Final = 997 * 4.186 / 3600


@dataclass(frozen=True)
class Cabinets(Physics):
    direction: int
    ambient: Floats
    reach: Floats
    """The share of the way to where it would settle that the temperature goes in one step."""
    rise_c_per_kw: Floats
    usage_c: Floats
    """How far use moves the temperature at which a cabinet would settle."""
    setpoint: Floats
    tolerance: Floats
    morning_begins_us: Floats
    morning_lasts_us: Floats
    evening_begins_us: Floats
    evening_lasts_us: Floats

    def band(self, time_of_day_us: int) -> tuple[Floats, Floats]:
        return self.setpoint, self.tolerance

    def step(self, state: Floats, u: Floats, conditions: Conditions) -> Floats:
        target = self.setpoint + self.direction * self.tolerance * u
        now = conditions.time_of_day_us
        busy_us = self._overlap_us(self.morning_begins_us, self.morning_lasts_us, now)
        busy_us += self._overlap_us(self.evening_begins_us, self.evening_lasts_us, now)
        drift = self.ambient + self.usage_c * (busy_us / self.step_us) - state[0]
        power_kw: Floats = ((target - state[0]) / self.reach - drift) / self.rise_c_per_kw
        power_kw = np.minimum(np.maximum(power_kw, 0), self.rated_kw)
        state[0] += self.reach * (drift + self.rise_c_per_kw * power_kw)
        return power_kw

    def _overlap_us(self, begins_us: Floats, lasts_us: Floats, time_of_day_us: int) -> Floats:
        """How much of a step falls in a daily period, which no step meets on two days."""
        end_us = time_since(begins_us, time_of_day_us + self.step_us)
        overlap_us: Floats = np.minimum(end_us, lasts_us) - np.maximum(end_us - self.step_us, 0)
        return np.maximum(overlap_us, 0)


class _Cabinet(VariableKind):
    direction: ClassVar[int]

    ambient: RandomTemperature = constant(20)
    morning_begins: RandomNumber = uniform(5, 8)
    evening_begins: RandomNumber = uniform(17, 20)

    def _idle_periods(self, usage: str) -> Iterator[Idle]:
        """`usage` is the key that says how much the periods of use take."""
        if self._is_zero("morning_h") and self._is_zero("evening_h") and not self._is_zero(usage):
            why = "while morning_h and evening_h are 0"
            yield Idle([usage], why, "Set {table}.morning_h above 0.")
        periods = "morning_begins", "morning_h", "evening_begins", "evening_h"
        yield from self._idle_at_zero(usage, *periods)
        yield from self._idle_at_zero("morning_h", "morning_begins")
        yield from self._idle_at_zero("evening_h", "evening_begins")

    def _cabinets(
        self,
        draw: Draw,
        resistance: Floats,
        capacitance: Floats,
        cop: Floats,
        rated_kw: Floats,
        usage_kw: Floats,
    ) -> Cabinets:
        longest_h = DAY / HOUR / 2
        return Cabinets(
            step_us=self.step,
            rated_kw=rated_kw,
            direction=self.direction,
            ambient=draw("ambient"),
            reach=-np.expm1(-self.step / HOUR / (resistance * capacitance)),
            rise_c_per_kw=self.direction * cop * resistance,
            usage_c=-self.direction * usage_kw * resistance,
            setpoint=draw("setpoint"),
            tolerance=draw.within("tolerance"),
            morning_begins_us=daily_time_us(draw, "morning_begins"),
            morning_lasts_us=draw.within("morning_h", longest_h) * HOUR,
            evening_begins_us=daily_time_us(draw, "evening_begins"),
            evening_lasts_us=draw.within("evening_h", longest_h) * HOUR,
        )


class VariableWaterHeater(_Cabinet):
    """Heats a well-mixed tank at variable power, by resistance or with a heat pump."""

    kind = "variable-water-heater"
    direction = 1
    per_load = ("heat_pump_share",)

    volume_m3: RandomNumber = uniform(0.19, 0.38)
    radius_m: RandomNumber = constant(0.3)
    insulation: RandomNumber = uniform(1060, 1410)
    heat_kw: RandomNumber = uniform(4, 5)
    heat_pump_share: Share = 0.25
    cop: RandomNumber = uniform(2, 2.5)
    setpoint: RandomTemperature = uniform(43, 54)
    tolerance: RandomDifference = constant(4)
    usage_kw: RandomNumber = uniform(0.25, 1.3)
    morning_h: RandomNumber = constant(3)
    evening_h: RandomNumber = constant(4)

    def _idle_keys(self) -> Iterator[Idle]:
        yield from super()._idle_keys()
        yield from self._idle_periods("usage_kw")
        yield from self._idle_at_zero("heat_pump_share", "cop")

    def physics(self, draw: Draw) -> Cabinets:
        volume_m3 = draw.positive("volume_m3")
        wall_m2 = 2 * volume_m3 / draw.positive("radius_m")
        has_heat_pump = draw.shares("heat_pump_share") < draw("heat_pump_share")
        cop = np.where(has_heat_pump, draw.positive("cop"), 1.0)
        return self._cabinets(
            draw,
            resistance=draw.positive("insulation") / wall_m2,
            capacitance=_WATER_KWH_M3_C * volume_m3,
            cop=cop,
            rated_kw=draw.positive("heat_kw") / cop,
            usage_kw=draw.within("usage_kw"),
        )


class VariableRefrigerator(_Cabinet):
    """Cools a cabinet at variable power, against its room and the opening of its door."""

    kind = "variable-refrigerator"
    direction = -1

    resistance: RandomNumber = uniform(80, 100)
    capacitance: RandomNumber = uniform(0.4, 0.8)
    rated_kw: RandomNumber = uniform(0.7, 0.85)
    cop: RandomNumber = uniform(1.5, 2.5)
    setpoint: RandomTemperature = uniform(2, 3.5)
    tolerance: RandomDifference = constant(1)
    usage_share: RandomNumber = uniform(0.25, 0.35)
    morning_h: RandomNumber = constant(2)
    evening_h: RandomNumber = constant(2)

    def _idle_keys(self) -> Iterator[Idle]:
        yield from super()._idle_keys()
        yield from self._idle_periods("usage_share")

    def physics(self, draw: Draw) -> Cabinets:
        cop, rated_kw = draw.positive("cop"), draw.positive("rated_kw")
        return self._cabinets(
            draw,
            resistance=draw.positive("resistance"),
            capacitance=draw.positive("capacitance"),
            cop=cop,
            rated_kw=rated_kw,
            usage_kw=draw.within("usage_share") * cop * rated_kw,
        )
