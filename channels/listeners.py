"""Hands messages to their handlers. The twin calls an `Actor` without making objects."""

from collections.abc import Callable
from typing import Any

import msgpack

from loadweave.channels.messages import CONTROLLER
from loadweave.des.kernel.logs import BytesLog, IntLog
from loadweave.des.series import Ints


class Listeners(dict[int, Callable[..., object]]):
    """The handlers of one kind of message, by address. A `message` begins with its sender."""

    put = dict.__setitem__

    def drop(self, node: int) -> None:
        self.pop(node, None)

    def tell(self, node: int, message: list[Any]) -> None:
        if handler := self.get(node):
            handler(*message)

    def tell_all(self, nodes: Ints, message: list[Any]) -> None:
        arguments = tuple(message)
        for handler in filter(None, map(self.get, nodes.tolist())):
            handler(*arguments)


def read_out(senders: IntLog, payloads: BytesLog, handlers: dict[int, Listeners]) -> None:
    """Unpack each payload for the controller's handler of its code, if it has one."""
    # Behind an array's header, the payloads unpack in one call.
    messages = msgpack.unpackb(b"\xdd" + len(payloads).to_bytes(4) + payloads.joined())
    for sender, message in zip(senders, messages, strict=True):
        if listeners := handlers.get(message[0]):
            message[0] = sender
            listeners[CONTROLLER](*message)
