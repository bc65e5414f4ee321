"""msgpack as other languages write it.

Perl writes text as bin, or bytes as str. MATLAB, Octave and JavaScript write whole numbers as
floats. Each function gives the value that was meant where only one can be, and otherwise leaves
it as it is.
"""

from contextlib import suppress
from typing import Any, Final

import msgpack

_FLOAT32: Final = 0xCA
_EXACT_IN_FLOAT32: Final = 2**24
_EXACT_IN_FLOAT64: Final = 2**53
_ARRAY_HEADERS: Final = frozenset(map(chr, (*range(0x90, 0xA0), 0xDC, 0xDD)))

ROUNDED: Final = (
    "came as a 32-bit float, which rounds whole numbers over 16,777,216 (16.8 s in microseconds); "
    "send an integer or a 64-bit float"
)


def unpack(data: bytes) -> Any:
    """A str that is not UTF-8 keeps its bytes, which `as_bytes` gives back."""
    return msgpack.unpackb(data, unicode_errors="surrogateescape")


def as_whole(value: Any) -> Any:
    exact = type(value) is float and value.is_integer() and abs(value) <= _EXACT_IN_FLOAT64
    return int(value) if exact else value


def as_text(value: Any) -> Any:
    """What is not UTF-8 comes back as bytes, in whichever form it came."""
    value = as_bytes(value)
    if type(value) is bytes:
        with suppress(UnicodeDecodeError):
            return value.decode()
    return value


def as_bytes(value: Any) -> Any:
    return value.encode(errors="surrogateescape") if type(value) is str else value


def as_payload(value: Any) -> Any:
    """Some encoders write each byte as a character. No message's own bytes are valid UTF-8."""
    if type(value) is str and value[:1] in _ARRAY_HEADERS:
        with suppress(UnicodeEncodeError):
            return value.encode("latin-1")
    return as_bytes(value)


def rounded(packed: bytes, values: list[Any] | dict[Any, Any]) -> list[Any]:
    """The places of an array, or keys of a map, whose floats were too narrow for whole numbers."""
    if _FLOAT32 not in packed:
        return []
    reader = msgpack.Unpacker(unicode_errors="surrogateescape")
    reader.feed(packed)
    is_map, found = type(values) is dict, []
    for place in range(reader.read_map_header() if is_map else reader.read_array_header()):
        key = as_text(reader.unpack()) if is_map else place
        narrow, value = packed[reader.tell()] == _FLOAT32, reader.unpack()
        if narrow and abs(value) > _EXACT_IN_FLOAT32:
            found.append(key)
    return found
