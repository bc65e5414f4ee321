"""Named randomness: each stream derives from the seed and a name, and from nothing else."""

import hashlib
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from loadweave.des.kernel.die import Die

_V = TypeVar("_V")


@dataclass(frozen=True)
class Streams:
    """A family of streams. Making or using one never shifts another."""

    seed: int
    path: tuple[str | int, ...] = ()

    def child(self, *name: str | int) -> "Streams":
        return Streams(self.seed, self.path + name)

    def generator(self, *name: str | int) -> np.random.Generator:
        """A stream for drawing arrays."""
        return np.random.Generator(np.random.PCG64(self._entropy(name)))

    def dice(self, *name: str | int) -> Callable[[], float]:
        """A stream of single draws from [0, 1), ten times cheaper each than NumPy's."""
        return random.Random(self._entropy(name)).random

    def die(self, *name: str | int) -> Die:
        """The same draws, for compiled code."""
        return Die(self._entropy(name))

    def _entropy(self, name: tuple[str | int, ...]) -> int:
        text = ascii((self.seed, *self.path, *name))
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16])


class PerNode(dict[int, _V]):
    """A value for each node, such as its stream, made when it is first needed."""

    def __init__(self, make: Callable[[int], _V]) -> None:
        self._make = make

    def __missing__(self, node: int) -> _V:
        value = self[node] = self._make(node)
        return value
