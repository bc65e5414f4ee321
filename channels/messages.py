"""Message types and their encoding: one msgpack array, `[code, field, field, …]`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import isfinite
from typing import Any, Final, Literal

import msgpack

from loadweave.channels import dialects
from loadweave.channels.packing import unpack
from loadweave.des.errors import InputError

CONTROLLER: Final = -1
ALL: Final = -2
"""Every load but the sender. Loads are numbered from zero."""
METER: Final = -3
"""The site's meter. It only sends, and only to the controller."""
OPERATOR: Final = -4
"""The grid operator. It speaks to the controller alone, and not over the channel."""

UNREADABLE: Final = -1
"""The code under which the ledger files a payload that fits no message type."""
LARGEST_PAYLOAD_BYTES: Final = 65_535
"""That a node can read."""
LARGEST_SEND_BYTES: Final = 1_000_000
"""That a controller can hand to the channel. So much fits in one request to the service."""

Deadline = Callable[[Mapping[str, Any], int], int]
"""From the protocol's terms and the time of sending, the last time at which a copy is of use."""


class UnreadableError(ValueError):
    """A peer's fault, and not ours: it is counted, and the run goes on."""


@dataclass(frozen=True)
class Field:
    """`bits` is the width that a paper would count. Bookkeeping, such as a round's tag, has none.

    A field of None bits is counted by the length of its bytes.
    """

    name: str
    bits: int | None
    form: str
    accepts: Callable[[Any], bool]
    is_time: bool = False


# A field's test is made of named functions, since a compiled lambda cannot be pickled.


def _is_whole(lowest: int, end: int, value: Any) -> bool:
    return type(value) is int and lowest <= value < end


def _is_real(value: Any) -> bool:
    return (type(value) is float or type(value) is int) and isfinite(value)


def _is_a(kind: type, value: Any) -> bool:
    return type(value) is kind


def unsigned(name: str, bits: int, *, counted: bool = True) -> Field:
    return Field(name, bits * counted, f"uint{bits}", partial(_is_whole, 0, 2**bits))


def signed(name: str, bits: int, *, counted: bool = True) -> Field:
    top = 2 ** (bits - 1)
    return Field(name, bits * counted, f"int{bits}", partial(_is_whole, -top, top))


def flag(name: str, *, counted: bool = True) -> Field:
    return Field(name, int(counted), "bool", partial(_is_a, bool))


def real(name: str, bits: int = 64) -> Field:
    """A finite number. Whatever its declared width, msgpack spends nine bytes on a float."""
    return Field(name, bits, "number", _is_real)


def instant(name: str) -> Field:
    """A time in microseconds, as a number. One that a 32-bit float has rounded is unreadable."""
    return replace(real(name), is_time=True)


def blob(name: str) -> Field:
    return Field(name, None, "bin", partial(_is_a, bytes))


class MessageType:
    """One kind of message. Its `code`, from 0 to 99, is unique within its protocol.

    `code_bits` is what the choice of this kind itself tells, where a paper counts that. A copy that
    arrives after its `deadline` is delivered all the same, and counted in `copies_late`.
    """

    # The makers of fields, within reach of a plug-in that imports only public names.
    unsigned, signed = staticmethod(unsigned), staticmethod(signed)
    flag, real, blob = staticmethod(flag), staticmethod(real), staticmethod(blob)

    def __init__(
        self,
        code: int,
        name: str,
        sender: Literal["load", "controller", "operator"],
        *fields: Field,
        code_bits: int = 0,
        deadline: Deadline | None = None,
    ) -> None:
        if not 0 <= code < 100 and sender != "operator":
            raise ValueError(f"message {name!r}: a code lies from 0 to 99, got {code}")
        self.code, self.name, self.sender, self.fields = code, name, sender, fields
        self.code_bits, self.deadline = code_bits, deadline
        self.fixed_bits = code_bits + sum(field.bits or 0 for field in fields)
        self.times = [place for place, field in enumerate(fields) if field.is_time]
        self.has_blob = any(field.bits is None for field in fields)

    def pack(self, *values: object) -> bytes:
        payload: bytes = msgpack.packb((self.code, *values))
        return payload

    def information_bits(self, values: Iterable[Any]) -> int:
        pairs = zip(self.fields, values, strict=True)
        return self.fixed_bits + sum(8 * len(value) for field, value in pairs if field.bits is None)


class Codec:
    """Reads one protocol's messages, and refuses all else."""

    def __init__(self, kinds: Iterable[MessageType]) -> None:
        self.kinds: dict[int, MessageType] = {}
        for kind in kinds:
            if self.kinds.setdefault(kind.code, kind) is not kind:
                raise ValueError(f"two message types have the code {kind.code}")

    def read(
        self, payload: bytes, sender: str, lenient: bool = False
    ) -> tuple[MessageType, list[Any]]:
        """The type and fields of a payload from a "load" or the "controller".

        A `lenient` reading also takes the forms of `dialects`, and gives the values as declared.
        """
        if len(payload) > LARGEST_PAYLOAD_BYTES:
            raise UnreadableError(f"it is over the limit of {LARGEST_PAYLOAD_BYTES} bytes")
        try:
            message = dialects.unpack(payload) if lenient else unpack(payload)
        except (ValueError, TypeError, msgpack.UnpackException):
            raise UnreadableError("it is not msgpack") from None
        code = message[0] if type(message) is list and message else None
        if type(code := dialects.as_whole(code) if lenient else code) is not int:
            raise UnreadableError("it is not an array that begins with a message code")
        kind, values = self.kinds.get(code), message[1:]
        if kind is None or kind.sender != sender:
            raise UnreadableError(f"no message from a {sender} has the code {code}")
        if len(values) != len(kind.fields):
            raise UnreadableError(f"{kind.name} has {len(kind.fields)} fields, not {len(values)}")
        exact = kind.times
        for place, field in enumerate(kind.fields):
            if not field.accepts(values[place]):
                values[place] = _as_declared(kind, field, values[place], lenient)
                exact = [*exact, place]
        for place in dialects.rounded(payload, message) if exact else ():
            if place - 1 in exact:
                name = kind.fields[place - 1].name
                raise UnreadableError(f"the {name} of {kind.name} {dialects.ROUNDED}")
        return kind, values


def _as_declared(kind: MessageType, field: Field, value: Any, lenient: bool) -> Any:
    for reading in (dialects.as_whole, dialects.as_text, dialects.as_bytes) if lenient else ():
        if field.accepts(meant := reading(value)):
            return meant
    raise UnreadableError(f"the {field.name} of {kind.name} must be {field.form}")


def check_send(to: Any, payload: bytes, loads: int) -> None:
    """What any controller is held to, in this process or behind a socket."""
    if to != ALL and (type(to) is str or not 0 <= to < loads):
        raise InputError(
            f"the controller sent to a node that is not among {loads} loads: {to!r}. "
            f"They are numbered from 0 to {loads - 1}"
        )
    if len(payload) > LARGEST_SEND_BYTES:
        raise InputError(
            f"the controller sent a payload of {len(payload):,} bytes, "
            f"which is over the limit of {LARGEST_SEND_BYTES:,}"
        )
