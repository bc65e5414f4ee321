"""A trace is a stream of msgpack values: `OPENING`, a `Header`, an array a copy, and `CLOSING`."""

from typing import Final, Self

import msgpack
from pydantic import BaseModel, ConfigDict

from loadweave.scenarios.schema.scenario import Scenario

FORMAT: Final = 1
OPENING: Final[bytes] = msgpack.packb("loadweave trace")
CLOSING: Final[bytes] = msgpack.packb("end of trace")
COLUMNS: Final = ("sent_us", "sender", "receiver", "code", "payload", "fate", "fate_us")


class _Stored(BaseModel):
    """Keys that a later release adds within this format are passed over."""

    model_config = ConfigDict(frozen=True, strict=True, defer_build=True)


class StoredField(_Stored):
    name: str
    form: str


class StoredType(_Stored):
    code: int
    name: str
    sender: str
    fields: list[StoredField]


class Header(_Stored):
    """All that it takes to read the copies without their scenario."""

    format: int
    scenario: str
    protocol: str
    seed: int
    start: str
    warmup_us: int
    end_us: int
    loads: int
    messages: list[StoredType]
    columns: list[str]
    frames: bool = False
    """Whether there is an array for each frame on the medium as well."""

    @classmethod
    def of(cls, scenario: Scenario, frames: bool = False) -> Self:
        return cls(
            format=FORMAT,
            scenario=scenario.name,
            protocol=scenario.protocol.name,
            seed=scenario.seed,
            start=scenario.start.isoformat(),
            warmup_us=scenario.warmup,
            end_us=scenario.span.end,
            loads=scenario.loads,
            messages=[
                StoredType(
                    code=kind.code,
                    name=kind.name,
                    sender=kind.sender,
                    fields=[StoredField(name=field.name, form=field.form) for field in kind.fields],
                )
                for kind in scenario.protocol.messages
            ],
            columns=list(COLUMNS),
            frames=frames,
        )
