"""Faults that a scenario sets for a time: an outage, a partition, and a load's restart."""

import re
from typing import Annotated, Final, Self

from pydantic import Field, PlainSerializer, PlainValidator

from loadweave.des.settings import Settings
from loadweave.des.units import format_duration, parse_duration

PERCENT: Final = re.compile(r"([0-9]{1,3}(?:\.[0-9]{1,9})?) ?%")


def _read_time(value: object) -> int | float:
    if not str(value).endswith("%"):
        return parse_duration(value)
    if not (match := PERCENT.fullmatch(str(value))) or float(match[1]) > 100:
        raise ValueError(f'a share of the run lies from "0%" to "100%", got {value!r}')
    return float(match[1]) / 100


def _write_time(time: int | float) -> str:
    return f"{time:.9%}" if isinstance(time, float) else format_duration(time)


Time = Annotated[int | float, PlainValidator(_read_time), PlainSerializer(_write_time)]
"""Microseconds; or, as a float, a share of the measured span, until the scenario places it."""


def placed_time(time: int | float, origin: int, span_us: int) -> int:
    return origin + round(time * span_us) if isinstance(time, float) else time


Node = Annotated[int, Field(ge=0)]


class Scripted(Settings):
    at: Time
    nodes: list[Node] | None = Field(None, min_length=1)
    """None is every load."""

    def placed(self, warmup_us: int, span_us: int) -> Self:
        """The same fault, with its shares turned into microseconds."""
        return self.model_copy(update={"at": placed_time(self.at, warmup_us, span_us)})


class Restart(Scripted):
    """Loads lose their agents' memory, and every command that is in force."""


class Outage(Scripted):
    """Nothing that is sent to or by these loads arrives."""

    duration: Time

    def placed(self, warmup_us: int, span_us: int) -> Self:
        placed = super().placed(warmup_us, span_us)
        return placed.model_copy(update={"duration": placed_time(self.duration, 0, span_us)})


class Partition(Outage):
    """These loads reach one another, and nobody else: neither other loads nor the controller."""
