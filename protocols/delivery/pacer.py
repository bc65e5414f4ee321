"""Keeps a controller's unicasts apart, so that the answers to them do not collide."""

from collections.abc import Callable, Hashable

from loadweave.channels.port import Port

Send = Callable[[], bool]
"""Returns whether there was still something to send."""


class Pacer:
    def __init__(self, port: Port, pace_us: int) -> None:
        self._port, self._pace_us = port, pace_us
        self._waiting: dict[Hashable, Send] = {}
        self._resting = False

    def submit(self, key: Hashable, send: Send) -> None:
        """It takes the place of any that waits under the same key, so the line stays bounded."""
        self._waiting[key] = send
        if not self._resting:
            self._send_next()

    def _send_next(self) -> None:
        waiting, self._resting = self._waiting, False
        while waiting and not self._resting:
            self._resting = waiting.pop(next(iter(waiting)))()
        if self._resting:
            self._port.call_at(self._port.now + self._pace_us, self._send_next)
