"""The built-in on/off loads. Defaults are typical values; `preset` has measured ones.

The thermal ones follow C·dT/dt = (ambient − T)/R + gain ± COP·P·u, in kWh/°C, °C/kW and kW.
"""

from collections.abc import Iterator
from dataclasses import replace
from types import MappingProxyType
from typing import ClassVar, Final, Self

from pydantic import Field, model_validator

from loadweave.des.distributions import (
    RandomDifference,
    RandomNumber,
    RandomTemperature,
    constant,
    uniform,
)
from loadweave.des.settings import Idle, Temperature
from loadweave.loads.group import Model
from loadweave.loads.homes import keys, presets
from loadweave.loads.homes.presets import Appliance
from loadweave.loads.kind import Draw, LoadKind
from loadweave.loads.profiles import DailyProfile

# Synthetic: quiet at night, with a morning and an evening peak.
_HOUSEHOLD_USE: Final = [0.0] * 6 + [3.0] * 3 + [0.5] * 9 + [2.5] * 4 + [0.25] * 2


def _with_mean_one(profile: list[float]) -> list[float]:
    return [value * len(profile) / sum(profile) for value in profile]


class _Room(Appliance):
    """A building as one resistance and one capacitance, against the outdoor air."""

    direction: ClassVar[int]
    rated_at: ClassVar[float]
    """The outdoor temperature of a standard rating."""
    per_load = (*LoadKind.per_load, "design_outdoor", "gain_steady", "gain_solar")

    resistance: RandomNumber = uniform(2, 3)
    capacitance: RandomNumber = uniform(1.5, 2.5)
    cop: RandomNumber = constant(3)
    setpoint: RandomTemperature
    band: RandomDifference = constant(1)
    rated_kw: RandomNumber | None = None
    oversize: RandomNumber = constant(2)
    design_outdoor: Temperature
    design_indoor: RandomTemperature | None = None
    gain_kw: RandomNumber = constant(0)
    gain_steady: float = Field(1.0, ge=0)
    gain_solar: float = Field(0.0, ge=0)
    design_sun: float = Field(1000.0, gt=0)
    power_slope: RandomNumber | None = None
    capacity_slope: RandomNumber | None = None
    rating_outdoor: RandomTemperature | None = None
    mass_capacitance: RandomNumber | None = None
    mass_resistance: RandomNumber | None = None

    @model_validator(mode="after")
    def _mass_is_joined(self) -> Self:
        if self.mass_resistance is None and not self._is_zero("mass_capacitance"):
            raise ValueError("mass_capacitance needs mass_resistance, which joins it to the air")
        if self.mass_resistance is not None and self.mass_capacitance is None:
            raise ValueError("mass_resistance needs mass_capacitance, the mass that it leads to")
        return self

    def _idle_keys(self) -> Iterator[Idle]:
        yield from super()._idle_keys()
        yield from self._idle_at_zero("gain_kw", "gain_steady", "gain_solar", "design_sun")
        yield from self._idle_at_zero("gain_solar", "design_sun")
        yield from self._idle_at_zero("mass_capacitance", "mass_resistance")
        if self._is_zero("power_slope") and self._is_zero("capacity_slope"):
            yield Idle(["rating_outdoor"], "without a slope", "Set {table}.power_slope.")
        if self.rated_kw is not None:
            sizing = ["oversize", "design_outdoor", "design_indoor"]
            yield Idle(sizing, "beside a given rating", "Leave out {table}.rated_kw to size loads.")
            if self._is_zero("gain_steady") and self._is_zero("gain_solar"):
                why = "while gain_steady and gain_solar are 0"
                yield Idle(["gain_kw"], why, "Set {table}.gain_steady above 0.")

    def model(self, draw: Draw) -> Model:
        resistance, capacitance = draw.positive("resistance"), draw.positive("capacitance")
        cop, setpoint, gain_kw = draw.positive("cop"), draw("setpoint"), draw("gain_kw")
        slopes = keys.slopes_of(draw, self.rated_at)
        if self.rated_kw is not None:
            rated_kw = draw.positive("rated_kw")
        else:
            indoor = setpoint if self.design_indoor is None else draw("design_indoor")
            design_kw = self.direction * ((indoor - draw("design_outdoor")) / resistance - gain_kw)
            if design_kw.min() <= 0:
                raise draw.error(
                    "design_outdoor",
                    "a load has nothing to do in these design conditions, so it cannot be "
                    "sized; change them or give rated_kw",
                    design_kw <= 0,
                )
            rated_kw = draw.positive("oversize") * design_kw / cop
            if slopes:
                rated_kw /= slopes.capacity_at(draw("design_outdoor"))
        leak = 1 / (resistance * capacitance)
        return Model(
            rated_kw=rated_kw,
            setpoint=setpoint,
            band=draw.positive("band"),
            running=self.direction * cop * rated_kw / capacitance,
            leak=leak,
            outdoor=leak,
            bias=draw("gain_steady") * gain_kw / capacitance,
            sun=draw("gain_solar") * gain_kw / self.design_sun / capacitance,
            slopes=slopes,
            mass=keys.mass_of(draw, resistance, capacitance),
        )


class AirConditioner(_Room):
    """Cools a building against the outdoor air, the sun and its internal heat."""

    kind = "air-conditioner"
    direction = -1
    rated_at = 35.0
    typical = MappingProxyType({"rating_outdoor": rated_at, "mass_capacitance": 17.0})
    measured = presets.AIR_CONDITIONER

    setpoint: RandomTemperature = uniform(23, 26)
    design_outdoor: Temperature = 40.0


class HeatPump(_Room):
    """Heats a building against the outdoor air, perhaps with resistance heat behind it."""

    kind = "heat-pump"
    direction = 1
    rated_at = 8.3
    typical = MappingProxyType({"rating_outdoor": rated_at, "mass_capacitance": 18.0})
    measured = presets.HEAT_PUMP

    setpoint: RandomTemperature = uniform(19, 22)
    design_outdoor: Temperature = -10.0
    backup_kw: RandomNumber | None = None
    backup_below: RandomDifference | None = None

    def _idle_keys(self) -> Iterator[Idle]:
        yield from super()._idle_keys()
        yield from self._idle_at_zero("backup_kw", "backup_below")

    def model(self, draw: Draw) -> Model:
        return replace(super().model(draw), backup=keys.backup_of(draw, draw("capacitance")))


class _Cabinet(Appliance):
    """An insulated volume that stands indoors, and that its users work against."""

    direction: ClassVar[int]

    ambient: RandomTemperature = constant(20)
    usage_profile: DailyProfile = _HOUSEHOLD_USE

    def _idle_keys(self) -> Iterator[Idle]:
        yield from super()._idle_keys()
        yield from self._idle_at_zero("usage_kw", "usage_profile")

    def model(self, draw: Draw) -> Model:
        capacitance, rated_kw = draw.positive("capacitance"), draw.positive("rated_kw")
        leak = 1 / (draw.positive("resistance") * capacitance)
        return Model(
            rated_kw=rated_kw,
            setpoint=draw("setpoint"),
            band=draw.positive("band"),
            running=self.direction * draw.positive("cop") * rated_kw / capacitance,
            leak=leak,
            bias=leak * draw("ambient"),
            usage=-self.direction * draw("usage_kw") / capacitance,
            usage_profile=draw.daily(_with_mean_one(self.usage_profile)),
        )


class WaterHeater(_Cabinet):
    """Heats a well-mixed tank against standing losses and daily draws."""

    kind = "water-heater"
    direction = 1
    measured = presets.WATER_HEATER
    typical = MappingProxyType(
        {"daily_use_l": 165.0, "inlet": keys.INLET_C, "usable": keys.USABLE_C}
    )

    resistance: RandomNumber = uniform(500, 700)
    capacitance: RandomNumber = uniform(0.22, 0.44)
    cop: RandomNumber = constant(1)
    setpoint: RandomTemperature = uniform(48, 54)
    band: RandomDifference = constant(4)
    rated_kw: RandomNumber = constant(4.5)
    usage_kw: RandomNumber = uniform(0.15, 0.45)
    daily_use_l: RandomNumber | None = None
    draw_l: RandomNumber | None = None
    flow_l_min: RandomNumber | None = None
    draws_file: str | None = None
    draws_column: str | int | None = None
    draws_unit: str | None = None
    draws_days_ahead: RandomNumber | None = None
    inlet: RandomTemperature | None = None
    usable: RandomTemperature | None = None

    @property
    def _has_draws(self) -> bool:
        return self.daily_use_l is not None or self.draws_file is not None

    def _idle_keys(self) -> Iterator[Idle]:
        if self.draws_file is None:
            of_file = ["draws_column", "draws_unit", "draws_days_ahead"]
            yield Idle(of_file, "without a schedule", "Set {table}.draws_file.")
        else:
            random = ["draw_l", "flow_l_min", "usage_profile"]
            yield Idle(random, "beside a schedule", "Leave out {table}.draws_file.")
        if self._has_draws:
            yield Idle(["usage_kw"], "beside separate draws", "Set {table}.daily_use_l instead.")
        else:
            of_draws = ["draw_l", "flow_l_min", "inlet"]
            yield Idle(of_draws, "without separate draws", "Set {table}.daily_use_l.")
        for idle in super()._idle_keys():
            if not (self._has_draws and "usage_profile" in idle.keys):
                yield idle

    def model(self, draw: Draw) -> Model:
        model = super().model(draw)
        if self._has_draws or self.usable is not None:
            model = replace(model, usable=keys.usable_of(draw, model.state(1)))
        if not self._has_draws:
            return model
        schedule = draw.schedule
        profile = schedule.hourly_l().sum(axis=0).tolist() if schedule else self.usage_profile
        draws = keys.draws_of(draw, draw("capacitance"), model.state(0), profile)
        renewal = draws.pattern.daily_l / draws.volume_l / 24
        return replace(
            model,
            draws=draws,
            usage=renewal * (draws.inlet - model.setpoint),
            usage_profile=draw.daily(_with_mean_one(profile)),
        )


class Refrigerator(_Cabinet):
    """Cools a cabinet against its room and the opening of its door."""

    kind = "refrigerator"
    direction = -1
    measured = presets.REFRIGERATOR

    resistance: RandomNumber = uniform(80, 100)
    capacitance: RandomNumber = uniform(0.04, 0.08)
    cop: RandomNumber = constant(2)
    setpoint: RandomTemperature = uniform(2, 4)
    band: RandomDifference = constant(2)
    rated_kw: RandomNumber = constant(0.3)
    usage_kw: RandomNumber = constant(0)


class Pump(Appliance):
    """Keeps a tank's level against its outflow. Nothing about it is thermal."""

    kind = "pump"
    unit = "m"

    area_m2: RandomNumber = uniform(4, 6)
    inflow_m3_h: RandomNumber = constant(12)
    outflow_m3_h: RandomNumber = uniform(3, 6)
    usage_profile: DailyProfile = Field([1.0])
    setpoint: RandomNumber = constant(2)
    band: RandomNumber = constant(0.4)
    rated_kw: RandomNumber = constant(1.5)

    def _idle_keys(self) -> Iterator[Idle]:
        why = "on a tank, which has no equilibrium to move"
        remedy = "Vary its outflow by {table}.usage_profile."
        yield Idle(["disturbance", "disturbance_step"], why, remedy)
        yield from super()._idle_keys()

    def model(self, draw: Draw) -> Model:
        area_m2 = draw.positive("area_m2")
        return Model(
            rated_kw=draw.positive("rated_kw"),
            setpoint=draw("setpoint"),
            band=draw.positive("band"),
            running=draw.positive("inflow_m3_h") / area_m2,
            usage=-draw.positive("outflow_m3_h") / area_m2,
            usage_profile=draw.daily(_with_mean_one(self.usage_profile)),
        )
