"""What a user's controller sent, and when: all that it takes to repeat a run without it.

The file is a stream of msgpack values. A map comes first. Each message is then
`[turn, time_us, heard, to, payload]`, and the close is `[turn, time_us, heard]`. Within one turn,
nothing else happened. `heard` counts the messages that had reached the controller, which places
the turn within its instant.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, Final, NamedTuple

import msgpack

from loadweave.des.errors import InputError
from loadweave.des.series import Span

FORMAT: Final = 1
FILE: Final = "conversation.msgpack"


Place = tuple[int, int, int]
"""The turn, the time, and the messages heard so far."""


class Turn(NamedTuple):
    time: int
    heard: int
    sends: list[tuple[int, bytes]]


class ConversationWriter:
    def __init__(self, file: BinaryIO, span: Span) -> None:
        self._file, self._pack = file, msgpack.Packer().pack
        # A run that is closed early is saved under a shorter duration than it was set up for.
        header = {"format": FORMAT, "duration_us": span.length_us, "series_step_us": span.step_us}
        file.write(self._pack(header))

    def add(self, place: Place, to: int, payload: bytes) -> None:
        self._file.write(self._pack((*place, int(to), payload)))

    def close(self, place: Place) -> None:
        self._file.write(self._pack(place))


class Conversation:
    def __init__(self, path: Path) -> None:
        self._path = path
        match next(self._values(), None):
            case {"format": int(version)} if version > FORMAT:
                raise InputError(f"{path} has format {version}, which needs a newer Loadweave")
            case {"duration_us": int(duration_us), "series_step_us": int(step_us)}:
                self.duration_us, self.series_step_us = duration_us, step_us
            case _:
                raise self._damaged()

    def turns(self) -> Iterator[Turn]:
        """The run ends with the last of them."""
        values, number, turn = self._values(), 0, Turn(0, 0, [])
        next(values)
        for value in values:
            match value:
                case [int(own), int(time), int(heard), *message] if time >= turn.time:
                    if own != number:
                        yield turn
                        number, turn = own, Turn(time, heard, [])
                case _:
                    break
            match message:
                case [int(to), bytes(payload)]:
                    turn.sends.append((to, payload))
                case []:
                    yield turn
                    return
                case _:
                    break
        raise self._damaged()

    def _values(self) -> Iterator[Any]:
        try:
            with self._path.open("rb") as file:
                yield from msgpack.Unpacker(file)
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror or error}") from None
        except (ValueError, TypeError, msgpack.UnpackException):
            raise self._damaged() from None

    def _damaged(self) -> InputError:
        return InputError(f"{self._path} is damaged or cut short; copy or record it again")
