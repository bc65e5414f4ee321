"""The keys of `[channel]` that describe the medium, and the framing that follows from them."""

from collections.abc import Iterator
from typing import Final, Literal, TypeVar

from pydantic import Field, PrivateAttr

from loadweave.des.series import Ints
from loadweave.des.settings import Duration, Idle, Settings
from loadweave.des.units import MINUTE

Access = Literal["ideal", "csma", "lorawan", "g3", "tcp"]

_Size = TypeVar("_Size", int, Ints)
_OWN_KEYS: Final[dict[tuple[Access, ...], list[str]]] = {
    ("csma", "lorawan"): ["capture"],
    ("lorawan",): ["channels", "spreading_factor", "downlink_factor", "device_class"],
    ("g3",): ["modulation"],
    ("tcp",): ["broker", "qos", "keep_alive"],
}
_FRAGMENT_UNIT_BYTES: Final = 8
"""Over IEEE 802.15.4, all fragments but the last are multiples of it (RFC 4944, section 5.3)."""


class MediumKeys(Settings):
    access: Access = "ideal"
    overhead_bytes: int = Field(28, ge=0, le=10_000)
    max_payload_bytes: int | None = Field(None, ge=1, le=1_000_000)
    oversize: Literal["fragment", "error"] = "fragment"
    fragment_bytes: int = Field(5, ge=0, le=10_000)
    broadcast: bool = True
    bit_rate: float | None = Field(None, ge=1, le=1e12)
    preamble: Duration = 0
    shared: bool = True
    duty_cycle: float = Field(1.0, ge=1e-4, le=1)
    queue: int = Field(256, ge=1, le=100_000)
    capture: bool = True
    channels: int = Field(8, ge=1, le=64)
    spreading_factor: int = Field(7, ge=7, le=12)
    downlink_factor: int = Field(9, ge=7, le=12)
    device_class: Literal["A", "C"] = "C"
    modulation: Literal["normal", "robust"] = "normal"
    broker: bool = False
    qos: int = Field(0, ge=0, le=1)
    keep_alive: Duration = MINUTE

    _downlink: bool = PrivateAttr(False)
    """Whether these are the keys of what the controller sends."""

    @property
    def contended(self) -> bool:
        """Whether the access itself puts frames on the air. Otherwise senders take ideal turns."""
        return self.access not in ("ideal", "tcp")

    def frames(self, size_bytes: _Size) -> _Size:
        """How many frames a payload takes. Each fragment gives up `fragment_bytes` of its room."""
        largest = self.max_payload_bytes
        if largest is None or self.oversize == "error":
            return 0 * size_bytes + 1
        room, whole = self._fragment_room(largest)
        return 1 + (size_bytes > largest) * ((size_bytes - room + whole - 1) // whole)

    def frame_sizes(self, size_bytes: int) -> list[int]:
        """What each of those frames carries."""
        earlier = self.frames(size_bytes) - 1
        if not (earlier and self.max_payload_bytes):
            return [size_bytes]
        whole = self._fragment_room(self.max_payload_bytes)[1]
        parts = [whole] * earlier + [size_bytes - earlier * whole]
        return [part + self.fragment_bytes for part in parts]

    def _fragment_room(self, largest: int) -> tuple[int, int]:
        """The most that the last fragment holds, and what each of the others does."""
        room = largest - self.fragment_bytes
        rounded = room - room % _FRAGMENT_UNIT_BYTES if self.access == "csma" else room
        return room, rounded or room

    def wire_bits(self, size_bytes: _Size) -> _Size:
        frames = self.frames(size_bytes)
        header_bytes = self.overhead_bytes + (frames > 1) * self.fragment_bytes
        return 8 * (size_bytes + frames * header_bytes)

    def _unused(self) -> Iterator[Idle]:
        """Of one link, with all that it inherits filled in."""
        if not self.bit_rate:
            keys = ["shared"] if self.access == "tcp" else ["shared", "queue"]
            yield Idle(keys, "without a bit rate", "Set {table}.bit_rate.")
        if not self.max_payload_bytes:
            why, remedy = "without a largest payload", "Set {table}.max_payload_bytes."
            yield Idle(["oversize", "fragment_bytes"], why, remedy)
        elif self.oversize == "error":
            why, remedy = 'with oversize = "error"', 'Set {table}.oversize = "fragment".'
            yield Idle(["fragment_bytes"], why, remedy)
        for users, keys in _OWN_KEYS.items():
            if self.access not in users:
                names = " or ".join(f'"{name}"' for name in users)
                yield Idle(
                    keys, f'with access = "{self.access}"', f"Set {{table}}.access = {names}."
                )
        if self.access == "tcp" and not self.broker:
            yield Idle(["qos", "keep_alive"], "without a broker", "Set {table}.broker = true.")
        if self.access in ("csma", "lorawan") and not self.shared:
            yield Idle(["capture"], "where no frames collide", "Set {table}.shared = true.")
        if self.access == "lorawan" and self._downlink:
            keys = ["capture", "channels", "spreading_factor"]
            yield Idle(keys, "on what the gateway sends", "Give it for the uplink.")
        elif self.access == "lorawan":
            keys = ["downlink_factor", "device_class"]
            yield Idle(keys, "on what loads send", "Give it for the downlink.")
