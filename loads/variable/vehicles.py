"""Electric vehicles: dE/dt = −r·E + η·P while charging, and −r·E + P/η while discharging.

Each comes home at its own time every day, and follows a straight line from the energy that it
came with to the energy that it wants. It may be plugged in for only a part of a step.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

import numpy as np

from loadweave.des.distributions import RandomNumber, constant, uniform
from loadweave.des.series import Floats
from loadweave.des.settings import Idle
from loadweave.des.units import DAY, HOUR
from loadweave.loads.kind import Draw
from loadweave.loads.variable.kind import VariableKind, daily_time_us
from loadweave.loads.variable.physics import Conditions, Physics, time_since

_SHORT_KWH: Final = 0.01


@dataclass(frozen=True)
class Vehicles(Physics):
    discharge_kw: Floats
    capacity_kwh: Floats
    efficiency: Floats
    loss_per_h: Floats
    arrives_us: Floats
    stays_us: Floats
    arrival_kwh: Floats
    needed_kwh: Floats
    """From arrival to departure."""
    tolerance_kwh: Floats
    shrinks: bool

    def initial(self, time_of_day_us: int) -> Floats:
        setpoint, _ = self.band(time_of_day_us)
        return np.where(np.isnan(setpoint), self.arrival_kwh, setpoint)[None]

    def band(self, time_of_day_us: int) -> tuple[Floats, Floats]:
        done = time_since(self.arrives_us, time_of_day_us) / self.stays_us
        setpoint, tolerance = self._trajectory(done)
        return np.where(done < 1, setpoint, np.nan), tolerance

    def step(self, state: Floats, u: Floats, conditions: Conditions) -> Floats:
        # Times count from the last arrival before the step's end.
        end_us = time_since(self.arrives_us, conditions.time_of_day_us + self.step_us)
        begin_us, leaves_us = end_us - self.step_us, np.minimum(end_us, self.stays_us)
        plugged_h = np.maximum(leaves_us - np.maximum(begin_us, 0), 0) / HOUR
        setpoint, tolerance = self._trajectory(leaves_us / self.stays_us)
        target = np.minimum(np.maximum(setpoint + tolerance * u, 0), self.capacity_kwh)

        lost = -np.expm1(-self.loss_per_h * plugged_h)
        kept_kwh = np.where(begin_us > 0, state[0], self.arrival_kwh) * (1 - lost)
        charging_h = lost / self.loss_per_h
        chemical_kw = (target - kept_kwh) / np.maximum(charging_h, 1e-12)
        chemical_kw = np.minimum(chemical_kw, self.rated_kw * self.efficiency)
        chemical_kw = np.maximum(chemical_kw, -self.discharge_kw / self.efficiency)
        state[0] = kept_kwh + charging_h * chemical_kw
        # Either way the losses add to what the grid supplies, so the greater is the one that holds.
        grid_kw = np.maximum(chemical_kw / self.efficiency, chemical_kw * self.efficiency)
        power_kw: Floats = grid_kw * plugged_h * (HOUR / self.step_us)
        return power_kw

    def departures(self, state: Floats, time_of_day_us: int, within_us: int) -> tuple[int, int]:
        gone_us = time_since(self.arrives_us, time_of_day_us + within_us) - self.stays_us
        left = (gone_us >= 0) & (gone_us < within_us)
        short = left & (state[0] < self.arrival_kwh + self.needed_kwh - _SHORT_KWH)
        return int(np.count_nonzero(left)), int(np.count_nonzero(short))

    def _trajectory(self, done: Floats) -> tuple[Floats, Floats]:
        """The setpoint and tolerance when a share of the stay is over."""
        left = np.maximum(1 - done, 0) if self.shrinks else done < 1
        return self.arrival_kwh + self.needed_kwh * done, self.tolerance_kwh * left


class ElectricVehicle(VariableKind):
    """Charges at variable power between its arrival and departure, and can feed the grid."""

    kind = "electric-vehicle"
    unit = "kWh"

    capacity_kwh: RandomNumber = uniform(60, 80)
    rated_kw: RandomNumber = uniform(7, 11.5)
    discharge_kw: RandomNumber = uniform(2.5, 3.5)
    efficiency: RandomNumber = uniform(0.85, 0.95)
    daily_loss: RandomNumber = uniform(0.01, 0.03)
    arrives: RandomNumber = uniform(16, 20)
    departs: RandomNumber = uniform(6, 9)
    arrival_charge: RandomNumber = uniform(0.2, 0.4)
    departure_charge: RandomNumber = uniform(0.7, 0.9)
    tolerance: RandomNumber = constant(0.25)
    tolerance_shrinks: bool = True

    def _idle_keys(self) -> Iterator[Idle]:
        yield from super()._idle_keys()
        yield from self._idle_at_zero("tolerance", "tolerance_shrinks")

    def physics(self, draw: Draw) -> Vehicles:
        capacity_kwh, arrives_us = draw.positive("capacity_kwh"), daily_time_us(draw, "arrives")
        stays_us = (daily_time_us(draw, "departs") - arrives_us) % DAY
        if (faulty := (stays_us == 0) | (stays_us >= DAY - self.step)).any():
            raise draw.error(
                "departs",
                "every vehicle must stay for some time, and be away for more than one step; "
                "move it further from arrives",
                faulty,
            )
        arrival_kwh = draw.within("arrival_charge", 1) * capacity_kwh
        room_kwh = np.minimum(arrival_kwh, capacity_kwh - arrival_kwh)
        return Vehicles(
            step_us=self.step,
            rated_kw=draw.positive("rated_kw"),
            discharge_kw=draw.within("discharge_kw"),
            capacity_kwh=capacity_kwh,
            efficiency=draw.positive("efficiency", 1),
            loss_per_h=np.maximum(-np.log1p(-draw.within("daily_loss", 0.99)) / 24, 1e-15),
            arrives_us=arrives_us,
            stays_us=stays_us,
            arrival_kwh=arrival_kwh,
            needed_kwh=draw.within("departure_charge", 1) * capacity_kwh - arrival_kwh,
            tolerance_kwh=draw.within("tolerance", 1) * room_kwh,
            shrinks=self.tolerance_shrinks,
        )
