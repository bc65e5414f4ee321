"""The built-in on/off loads. Defaults are typical values, not measurements.

The thermal ones follow C·dT/dt = (ambient − T)/R + gain ± COP·P·u, in kWh/°C, °C/kW and kW.
"""

from collections.abc import Iterator
from typing import ClassVar, Final

from pydantic import Field

from loadweave.des.distributions import (
    RandomDifference,
    RandomNumber,
    RandomTemperature,
    constant,
    uniform,
)
from loadweave.des.settings import Idle, Temperature
from loadweave.loads.group import Model
from loadweave.loads.kind import Draw, LoadKind
from loadweave.loads.profiles import DailyProfile

# Synthetic: quiet at night, with a morning and an evening peak.
_HOUSEHOLD_USE: Final = [0.0] * 6 + [3.0] * 3 + [0.5] * 9 + [2.5] * 4 + [0.25] * 2


def _with_mean_one(profile: list[float]) -> list[float]:
    return [value * len(profile) / sum(profile) for value in profile]


class _Room(LoadKind):
    """A building as one resistance and one capacitance, against the outdoor air."""

    direction: ClassVar[int]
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

    def _idle_keys(self) -> Iterator[Idle]:
        yield from super()._idle_keys()
        yield from self._idle_at_zero("gain_kw", "gain_steady", "gain_solar", "design_sun")
        yield from self._idle_at_zero("gain_solar", "design_sun")
        if self.rated_kw is not None:
            sizing = ["oversize", "design_outdoor", "design_indoor"]
            yield Idle(sizing, "beside a given rating", "Leave out {table}.rated_kw to size loads.")
            if self._is_zero("gain_steady") and self._is_zero("gain_solar"):
                why = "while gain_steady and gain_solar are 0"
                yield Idle(["gain_kw"], why, "Set {table}.gain_steady above 0.")

    def model(self, draw: Draw) -> Model:
        resistance, capacitance = draw.positive("resistance"), draw.positive("capacitance")
        cop, setpoint, gain_kw = draw.positive("cop"), draw("setpoint"), draw("gain_kw")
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
        )


class AirConditioner(_Room):
    """Cools a building against the outdoor air, the sun and its internal heat."""

    kind = "air-conditioner"
    direction = -1

    setpoint: RandomTemperature = uniform(23, 26)
    design_outdoor: Temperature = 40.0


class HeatPump(_Room):
    """Heats a building against the outdoor air, at a constant COP."""

    kind = "heat-pump"
    direction = 1

    setpoint: RandomTemperature = uniform(19, 22)
    design_outdoor: Temperature = -10.0


class _Cabinet(LoadKind):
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

    resistance: RandomNumber = uniform(500, 700)
    capacitance: RandomNumber = uniform(0.22, 0.44)
    cop: RandomNumber = constant(1)
    setpoint: RandomTemperature = uniform(48, 54)
    band: RandomDifference = constant(4)
    rated_kw: RandomNumber = constant(4.5)
    usage_kw: RandomNumber = uniform(0.15, 0.45)


class Refrigerator(_Cabinet):
    """Cools a cabinet against its room and the opening of its door."""

    kind = "refrigerator"
    direction = -1

    resistance: RandomNumber = uniform(80, 100)
    capacitance: RandomNumber = uniform(0.04, 0.08)
    cop: RandomNumber = constant(2)
    setpoint: RandomTemperature = uniform(2, 4)
    band: RandomDifference = constant(2)
    rated_kw: RandomNumber = constant(0.3)
    usage_kw: RandomNumber = constant(0)


class Pump(LoadKind):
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
