"""A feeder's description as OpenDSS commands, of which none touches a file or runs a program."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple


class Command(NamedTuple):
    text: str
    place: str
    """Where the user wrote it: "Lines.dss, line 7"."""


@dataclass(frozen=True, eq=False)
class Script:
    """It is whole in itself: redirected files and the numbers of data files are written out."""

    name: str
    commands: list[Command]
    coordinates: Mapping[str, tuple[float, float]]
    """The x and y of a bus, by its name in lower case."""
    warnings: list[str]
    files: list[str]
    """All that were read for it, the master first."""
    digest: str
    """Of their contents."""
