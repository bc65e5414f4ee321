"""The `[feeder]` table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from loadweave.des.settings import Period, Settings
from loadweave.des.units import DAY, MINUTE, SECOND


class FeederSettings(Settings):
    file: str | None = None
    preset: Literal["village"] | None = None
    scale: float = Field(1.0, ge=0, le=1000)
    step: Period = MINUTE
    low_pu: float = Field(0.95, ge=0, le=2)
    high_pu: float = Field(1.05, ge=0, le=2)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.file is None) == (self.preset is None):
            raise ValueError('give one of file and preset, as in file = "Master.dss"')
        if self.low_pu >= self.high_pu:
            raise ValueError("low_pu must be under high_pu")
        if not SECOND <= self.step <= DAY:
            raise ValueError('step must lie from "1s" to "24h"')
        return self
