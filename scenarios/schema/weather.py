"""The `[weather]` table, and how it becomes the weather of one run."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Final, Literal, Self

from pydantic import Field, field_validator, model_validator

from loadweave.des.errors import suggest
from loadweave.des.series import Signal
from loadweave.des.settings import Idle, Temperature
from loadweave.des.streams import Streams
from loadweave.loads.weather import PRESETS, Weather, broken_cloud
from loadweave.scenarios.readers.timeseries.reading import SUN, TEMPERATURE, DateOrder, Label, Place
from loadweave.scenarios.schema.inputs import FileSettings, Name, Zone, blamed_on

_CLEAR_SKY: Final = "Only a file without sun takes a clear sky from them."


class WeatherSettings(FileSettings):
    preset: str | None = None
    temperature: Temperature | None = None
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    sun: Literal["broken-cloud"] | None = None
    sun_file: str | None = None
    sun_timezone: Zone | None = None
    sun_column: Name | None = None
    sun_unit: str | None = None
    sun_point: Name | None = None
    sun_date_order: DateOrder | None = None
    sun_stamps: Label | None = None

    @field_validator("preset")
    @classmethod
    def _known_preset(cls, preset: str | None) -> str | None:
        if preset is not None and preset not in PRESETS:
            raise ValueError(f"unknown preset {preset!r}; {suggest(preset, PRESETS)}")
        return preset

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.file, self.preset, self.temperature].count(None) < 2:
            raise ValueError("give only one of file, preset and temperature")
        if self.sun and self.sun_file:
            raise ValueError("give only one of sun and sun_file")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude")
        return self

    def _idle_keys(self) -> Iterator[Idle]:
        other_sun = "sun" if self.sun else "sun_file" if self.sun_file else None
        sun_in_file = self.file and not other_sun
        yield from self._idle_options("", but=["timezone"] if self.sun_file else [])
        yield from self._idle_options("sun_", but=["column", "unit"] if sun_in_file else [])
        site = ["latitude", "longitude"]
        if self.file is None:
            yield Idle(site, "without {table}.file", _CLEAR_SKY)
        elif other_sun:
            yield Idle(site, f"beside {{table}}.{other_sun}", "Leave that out for a clear sky.")

    def weather(
        self,
        start: datetime,
        end: int,
        streams: Streams,
        warnings: list[str],
        table: str = "weather",
    ) -> Weather:
        """With nothing given, it is the heat wave. `table` is where these keys stand."""
        if self.file is not None:
            with blamed_on(f"{table}.file"):
                weather = self._from_file(start, end, warnings, table)
        elif self.temperature is not None:
            source = f"a constant {self.temperature:.4g} °C, without sun"
            weather = Weather(Signal.constant(self.temperature), Signal.constant(0), source)
        else:
            weather = PRESETS[self.preset or "heat-wave"](start, end, streams)

        if self.sun_file is not None:
            from loadweave.scenarios.readers.signals import to_signal

            with blamed_on(f"{table}.sun_file"):
                reading = self._reading(table, "sun_", (SUN,), start)
                sun, source = to_signal(reading, SUN, start, end, warnings), reading.source
        elif self.sun:
            sun, source = broken_cloud(end, streams.generator("sun")), "synthetic broken cloud"
        else:
            return weather
        main = weather.source.removesuffix(", without sun")
        return replace(weather, ghi_w_m2=sun, source=f"{main}; sun: {source}")

    def _from_file(self, start: datetime, end: int, warnings: list[str], table: str) -> Weather:
        from loadweave.scenarios.readers.signals import clear_sky, to_signal

        needs_sun = not self.sun and self.sun_file is None
        if needs_sun:
            column = {TEMPERATURE: self.column, SUN: self.sun_column}
            unit = {TEMPERATURE: self.unit, SUN: self.sun_unit}
            reading = self._reading(table, "", (TEMPERATURE, SUN), start, column=column, unit=unit)
        else:
            reading = self._reading(table, "", (TEMPERATURE,), start)
        temperature_c = to_signal(reading, TEMPERATURE, start, end, warnings)
        if SUN in reading.series:
            sun = to_signal(reading, SUN, start, end, warnings)
            if self.latitude is not None:
                warnings.append(
                    f"{table}.latitude and {table}.longitude have no effect, since {table}.file "
                    f"has its own sun. {_CLEAR_SKY}"
                )
            return Weather(temperature_c, sun, reading.source)
        site = reading.site
        if self.latitude is not None and self.longitude is not None:
            site = Place(self.latitude, self.longitude)
        if not needs_sun or site is None:
            return Weather(temperature_c, Signal.constant(0), f"{reading.source}, without sun")
        sky = f"a modelled clear sky at {site}"
        warnings.append(
            f"{reading.source} has no sun, so the run takes {sky}. "
            f"For measured sun, set {table}.sun_file."
        )
        return Weather(temperature_c, clear_sky(site, start, end), f"{reading.source}; sun: {sky}")
