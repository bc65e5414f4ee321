"""Messages to bytes, and back. The twin has C for plain numbers, and leaves the rest to msgpack."""

from collections.abc import Callable
from typing import Any

import msgpack


class Packer:
    """`pack` takes a message's code and fields, and `pair` a code and two whole numbers."""

    def __init__(self) -> None:
        self.pack: Callable[[tuple[Any, ...]], bytes] = msgpack.Packer().pack
        self.pair: Callable[[tuple[int, int, int]], bytes] = self.pack


unpack: Callable[[bytes], Any] = msgpack.unpackb
