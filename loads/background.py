"""Uncontrolled load that shares the fleet's meter."""

from collections.abc import Iterator
from datetime import datetime
from typing import Final, Literal, Self

import numpy as np
from pydantic import model_validator

from loadweave.des.distributions import RandomNumber, constant
from loadweave.des.errors import InputError
from loadweave.des.series import Signal
from loadweave.des.settings import Idle, Period, Settings
from loadweave.des.streams import Streams
from loadweave.des.units import MINUTE
from loadweave.loads.grid.buses import Buses
from loadweave.loads.grid.line import PowerFactor
from loadweave.loads.profiles import DailyProfile, daily_profile

_MOST_STEPS: Final = 2_000_000


class Background(Settings):
    """A `[background.NAME]` table. A random `kw` is drawn anew at every `step`."""

    kw: RandomNumber | None = None
    step: Period = MINUTE
    profile: DailyProfile | None = None
    file: str | None = None
    timezone: str | None = None
    column: str | None = None
    unit: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    stamps: Literal["instant", "start", "end"] | None = None
    scale: float = 1.0
    power_factor: PowerFactor = 1.0
    bus: Buses | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.kw is None) == (self.file is None):
            raise ValueError("give one of kw and file")
        foreign = (
            ("profile",)
            if self.kw is None
            else ("timezone", "column", "unit", "date_order", "stamps")
        )
        if stray := [key for key in foreign if getattr(self, key) is not None]:
            raise ValueError(f"{stray[0]} goes only with {'kw' if self.kw is None else 'file'}")
        return self

    def _idle_keys(self) -> Iterator[Idle]:
        if self.kw is None or self.kw.shape == "constant":
            yield Idle(["step"], "without a random kw", "Give {table}.kw a distribution.")
        elif self.kw.against:
            yield Idle(["kw.against"], "outside a fleet", "Leave it out.")
        if self.kw == constant(0):
            yield Idle(["profile", "scale"], "while kw is 0", "Set {table}.kw above 0.")

    def drawn_kw(self, streams: Streams, start: datetime, end: int) -> Signal:
        """Of a table without a file, before `scale`."""
        assert self.kw
        steady = self.kw.shape == "constant"
        if not steady and end // self.step > _MOST_STEPS:
            raise InputError(f"background: its step makes over {_MOST_STEPS:,} draws; lengthen it")
        times = np.zeros(1, np.int64) if steady else np.arange(0, end, self.step)
        drawn = Signal(times, self.kw.quantile(streams.generator().random(len(times))), held=True)
        if self.profile is None:
            return drawn
        shape = daily_profile(self.profile, start, end)
        times = np.union1d(times, shape.times)
        return Signal(times, drawn.at(times) * shape.at(times), held=True)
