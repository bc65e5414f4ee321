"""Heated and cooled buildings, with the temperatures T of their air and Tm of their mass.

    C·dT/dt = (θ − T)/R + (Tm − T)/Rm + gain ± COP·P        Cm·dTm/dt = (T − Tm)/Rm

Units are kWh/°C, °C/kW and kW. The air settles within minutes, so forward Euler would be unstable
at a step of an hour; the step is exact for inputs that are held.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Final

import numpy as np
from pydantic import Field

from loadweave.des.distributions import (
    Distribution,
    RandomDifference,
    RandomNumber,
    RandomTemperature,
    constant,
    uniform,
)
from loadweave.des.series import Floats
from loadweave.des.settings import Idle, Share, Temperature
from loadweave.des.units import DAY, HOUR
from loadweave.loads.kind import Draw
from loadweave.loads.variable.kind import VariableKind, daily_time_us
from loadweave.loads.variable.physics import Conditions, Physics, time_since

_AIR_KWH_M3_C: Final = 1.2 * 1.005 / 3600


def transition(
    resistance: Floats,
    capacitance: Floats,
    mass_resistance: Floats,
    mass_capacitance: Floats,
    step_h: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The entries of exp(A·step), row by row, by Sylvester's formula.

    The two eigenvalues of a thermal circuit are real, negative and distinct.
    """
    b, c = 1 / (mass_resistance * capacitance), 1 / (mass_resistance * mass_capacitance)
    leak = 1 / (resistance * capacitance)
    a, d = -leak - b, -c
    gap = np.sqrt((a - d) ** 2 + 4 * b * c)
    fast = (a + d - gap) / 2
    slow = leak * c / fast  # From the determinant, since a + d + gap would cancel.
    decay = np.exp(slow * step_h)
    slope = -decay * np.expm1(-gap * step_h) / gap
    return decay + slope * (a - slow), slope * b, slope * c, decay + slope * (d - slow)


@dataclass(frozen=True)
class Buildings(Physics):
    direction: int
    resistance: Floats
    rise_c_per_kw: Floats
    """How far electric power moves the temperature at which a building would settle."""
    air_air: Floats
    air_mass: Floats
    mass_air: Floats
    mass_mass: Floats
    gain_kw: Floats
    sun_kw_per_w_m2: Floats
    setpoint: Floats
    tolerance: Floats
    night_shift: Floats
    night_widening: Floats
    night_begins_us: Floats
    night_lasts_us: Floats

    def initial(self, time_of_day_us: int) -> Floats:
        return np.tile(self.band(time_of_day_us)[0], (2, 1))

    def band(self, time_of_day_us: int) -> tuple[Floats, Floats]:
        night = time_since(self.night_begins_us, time_of_day_us) < self.night_lasts_us
        return (
            self.setpoint + night * self.night_shift,
            self.tolerance + night * self.night_widening,
        )

    def step(self, state: Floats, u: Floats, conditions: Conditions) -> Floats:
        setpoint, tolerance = self.band(conditions.time_of_day_us + self.step_us)
        target = setpoint + self.direction * tolerance * u
        # Both states decay towards one temperature, at which the losses match the heat put in.
        gain_kw = self.gain_kw + self.sun_kw_per_w_m2 * conditions.ghi_w_m2
        settled = conditions.outdoor_c + self.resistance * gain_kw
        air, mass = state
        kept, reach = self.air_air * air + self.air_mass * mass, 1 - self.air_air - self.air_mass
        power_kw: Floats = ((target - kept) / reach - settled) / self.rise_c_per_kw
        power_kw = np.minimum(np.maximum(power_kw, 0), self.rated_kw)
        settled += self.rise_c_per_kw * power_kw
        state[1] = settled + self.mass_air * (air - settled) + self.mass_mass * (mass - settled)
        state[0] = kept + reach * settled
        return power_kw


class _Building(VariableKind):
    direction: ClassVar[int]
    per_load = ("design_outdoor", "setback_share")

    floor_m2: RandomNumber = uniform(170, 200)
    ceiling_m: RandomNumber = uniform(2.9, 3.1)
    air_multiple: RandomNumber = uniform(2, 4)
    mass_multiple: RandomNumber = uniform(10, 12)
    mass_coupling: RandomNumber = uniform(5, 7)
    design_kw: RandomNumber = uniform(14, 21)
    design_outdoor: Temperature = -10.0
    oversize: RandomNumber = uniform(1.5, 1.75)
    cop: RandomNumber = uniform(2.5, 3.5)
    gain_w_m2: RandomNumber = Distribution("triangular", (2.5, 9))
    sun_kw: RandomNumber = uniform(2, 4)
    design_sun: float = Field(650.0, gt=0)
    setpoint: RandomTemperature = uniform(19, 25)
    tolerance: RandomDifference = constant(1)
    setback_share: Share = 0.5
    setback: RandomDifference = uniform(2, 4)
    night_tolerance: RandomDifference = constant(2)
    night_begins: RandomNumber = uniform(21, 23)
    night_ends: RandomNumber = uniform(5, 7)

    def _idle_keys(self) -> Iterator[Idle]:
        yield from super()._idle_keys()
        night = "setback", "night_tolerance", "night_begins", "night_ends"
        yield from self._idle_at_zero("setback_share", *night)
        yield from self._idle_at_zero("sun_kw", "design_sun")

    def physics(self, draw: Draw) -> Buildings:
        floor_m2, setpoint, cop = draw.positive("floor_m2"), draw("setpoint"), draw.positive("cop")
        design_kw, gain_kw = draw.positive("design_kw"), floor_m2 * draw.within("gain_w_m2") / 1000
        lift_c = self.direction * (setpoint - draw("design_outdoor"))
        conducted_kw = design_kw + self.direction * gain_kw
        if lift_c.min() <= 0:
            side = "below" if self.direction > 0 else "above"
            raise draw.error(
                "design_outdoor", f"must lie {side} every load's setpoint", lift_c <= 0
            )
        if conducted_kw.min() <= 0:
            raise draw.error(
                "design_kw",
                "must exceed every building's own heat gain; raise it",
                conducted_kw <= 0,
            )
        resistance = lift_c / conducted_kw
        air_m3 = floor_m2 * draw.positive("ceiling_m")
        capacitance = _AIR_KWH_M3_C * air_m3 * draw.positive("air_multiple")
        air_air, air_mass, mass_air, mass_mass = transition(
            resistance,
            capacitance,
            resistance / draw.positive("mass_coupling"),
            capacitance * draw.positive("mass_multiple"),
            self.step / HOUR,
        )
        sets_back = draw.shares("setback_share") < draw("setback_share")
        tolerance, night_begins_us = draw.within("tolerance"), daily_time_us(draw, "night_begins")
        return Buildings(
            step_us=self.step,
            rated_kw=draw.positive("oversize") * design_kw / cop,
            direction=self.direction,
            resistance=resistance,
            rise_c_per_kw=self.direction * cop * resistance,
            air_air=air_air,
            air_mass=air_mass,
            mass_air=mass_air,
            mass_mass=mass_mass,
            gain_kw=gain_kw,
            sun_kw_per_w_m2=draw.within("sun_kw") / self.design_sun,
            setpoint=setpoint,
            tolerance=tolerance,
            night_shift=-self.direction * draw.within("setback") * sets_back,
            night_widening=(draw.within("night_tolerance") - tolerance) * sets_back,
            night_begins_us=night_begins_us,
            night_lasts_us=(daily_time_us(draw, "night_ends") - night_begins_us) % DAY,
        )


class VariableHeatPump(_Building):
    """Heats a building's air and mass at variable power, with a setback at night."""

    kind = "variable-heat-pump"
    direction = 1


class ResistanceHeater(_Building):
    """Heats a building's air and mass at variable power, at a COP of 1."""

    kind = "resistance-heater"
    direction = 1

    cop: RandomNumber = constant(1)


class VariableAirConditioner(_Building):
    """Cools a building's air and mass at variable power, with a setback at night."""

    kind = "variable-air-conditioner"
    direction = -1

    design_kw: RandomNumber = uniform(8, 12)
    design_outdoor: Temperature = 40.0
    design_sun: float = Field(1000.0, gt=0)
    setpoint: RandomTemperature = uniform(23, 26)
