"""The base of the variable-power kinds."""

from datetime import datetime

import numpy as np
from pydantic import field_validator

from loadweave.des.series import Floats
from loadweave.des.settings import Period
from loadweave.des.units import DAY, HOUR, SECOND
from loadweave.loads.kind import Draw, Kind
from loadweave.loads.profiles import since_midnight_us
from loadweave.loads.variable.group import VariableGroup
from loadweave.loads.variable.physics import Physics
from loadweave.loads.weather import Weather


class VariableKind(Kind):
    """A subclass that sets `kind` adds its keys as fields and supplies `physics`."""

    step: Period = HOUR

    @field_validator("step")
    @classmethod
    def _within_limits(cls, step_us: int) -> int:
        if not SECOND <= step_us <= HOUR:
            raise ValueError("must lie from 1s to 1h")
        return step_us

    def physics(self, draw: Draw) -> Physics:
        raise NotImplementedError

    def group(
        self, draw: Draw, first_node: int, weather: Weather, start: datetime
    ) -> VariableGroup:
        with np.errstate(all="ignore"):
            physics = self.physics(draw)
        if not all(np.isfinite(value).all() for value in vars(physics).values()):
            raise draw.error("kind", "a load's parameters are too extreme; check their units")
        return VariableGroup(
            name=draw.name,
            kind=self.kind,
            unit=self.unit,
            nodes=range(first_node, first_node + self.count),
            physics=physics,
            weather=weather,
            streams=draw.streams,
            time_of_day_us=since_midnight_us(start),
            power_factor=self.power_factor,
        )


def daily_time_us(draw: Draw, key: str) -> Floats:
    """A key that gives an hour of the day. Whole microseconds compare exactly, even as floats."""
    return np.rint(draw(key) * HOUR) % DAY
