"""Reads a trace as a stream, and decodes its payloads by the types in its header."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Final, NamedTuple

import msgpack

from loadweave.channels import dialects
from loadweave.channels.messages import UNREADABLE, Field, MessageType
from loadweave.des.errors import InputError
from loadweave.scenarios.runs.traces.layout import (
    CLOSING,
    FORMAT,
    OPENING,
    Header,
    StoredField,
    StoredType,
)

_TYPES: Final = [int, int, int, int, bytes, str, int]
_LAST: Final = msgpack.unpackb(CLOSING)
_MALFORMED: Final = (ValueError, TypeError, msgpack.UnpackException)


class Copy(NamedTuple):
    """One message on its way to one receiver."""

    sent_us: int
    sender: int
    receiver: int
    code: int
    payload: bytes
    fate: str
    fate_us: int

    @property
    def is_dropped(self) -> bool:
        """Whether the link lost it. One that nobody could read is its sender's fault."""
        return self.fate not in ("delivered", "in-flight", "unreadable")

    @property
    def is_frame(self) -> bool:
        """Whether it is one transmission on the medium instead, from its start to its end."""
        return ":" in self.fate


def decode(
    kinds: Mapping[int, StoredType | MessageType], code: int, payload: bytes
) -> tuple[str, dict[str, Any]] | None:
    if code == UNREADABLE or code not in kinds:
        return None
    kind = kinds[code]
    try:
        values = dialects.unpack(payload)[1:]
        fields: Sequence[StoredField | Field] = kind.fields
        return kind.name, {
            field.name: dialects.as_bytes(value) if field.form == "bin" else value
            for field, value in zip(fields, values, strict=True)
        }
    except (*_MALFORMED, KeyError):
        return None


def is_trace(beginning: bytes) -> bool:
    return beginning.startswith(OPENING)


def holds_trace(path: Path) -> bool:
    """Whether it begins as one. What is no file to read is refused."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot read {path}: it is a folder, a pipe or a device; name a file")
        with path.open("rb") as file:
            return is_trace(file.read(len(OPENING)))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


class Trace:
    """Making one checks both ends of the file, so a truncated trace is refused before any copy."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._opened() as file:
            self.header = self._read_header(msgpack.Unpacker(file))
            file.seek(-len(CLOSING), os.SEEK_END)
            if file.read() != CLOSING:
                raise self._truncated()
        self._types = {kind.code: kind for kind in self.header.messages}

    def copies(self, node: int | None, sent: range) -> Iterator[Copy]:
        """Those sent within these times, by or to this node, in the order of the file."""
        with self._opened() as file:
            values = msgpack.Unpacker(file)
            self._read_header(values)
            for value in values:
                if type(value) is not list or list(map(type, value)) != _TYPES:
                    if value == _LAST and not values.read_bytes(1):
                        return
                    break
                if value[0] in sent and node in (None, value[1], value[2]):
                    yield Copy(*value)
            raise ValueError

    def decode(self, copy: Copy) -> tuple[str, dict[str, Any]] | None:
        """The message's name and fields; None if its payload fits no type."""
        return decode(self._types, copy.code, copy.payload)

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            with self._path.open("rb") as file:
                if not is_trace(file.read(len(OPENING))):
                    raise InputError(f"{self._path} is not a trace")
                yield file
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror or error}") from None
        except InputError:
            raise
        except _MALFORMED:
            raise InputError(
                f"the trace {self._path} is damaged; copy or record it again"
            ) from None

    def _read_header(self, values: msgpack.Unpacker) -> Header:
        try:
            header = values.unpack()
        except msgpack.OutOfData:
            raise self._truncated() from None
        if isinstance(header, dict) and (version := header.get("format", 0)) > FORMAT:
            raise InputError(
                f"the trace {self._path} has format {version}, and this Loadweave reads {FORMAT}; "
                "upgrade it"
            )
        return Header.model_validate(header)

    def _truncated(self) -> InputError:
        return InputError(
            f"the trace {self._path} is cut short, or altered at its end; copy or record it again"
        )
