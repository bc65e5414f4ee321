"""One direction of a channel that has nothing but independent loss and a constant latency."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Final

import numpy as np

from loadweave.channels.messages import ALL, CONTROLLER
from loadweave.channels.settings import LinkSettings
from loadweave.channels.traffic import Traffic
from loadweave.channels.transit import Arrival, Transit
from loadweave.des.clock import Clock
from loadweave.des.series import Ints
from loadweave.des.streams import PerNode, Streams

_DRAWS_AT_ONCE: Final = 4096


class PlainLink:
    """The common case, made fast. A `StagedLink` gives the same run from the same settings.

    Each sender has its own random streams, so one node's traffic never shifts another's luck.
    """

    def __init__(
        self,
        clock: Clock,
        settings: LinkSettings,
        loads: int,
        streams: Streams,
        transit: Transit,
        traffic: Traffic,
    ) -> None:
        self._clock, self._transit, self._traffic = clock, transit, traffic
        self._sent, self._streams = traffic.sent, streams
        self._loads = np.arange(loads)
        self._loss = float(settings.loss)
        self._whole = settings.loss_scope == "broadcast"
        self._dice: dict[int, Callable[[], float]] = {}
        self._audiences = PerNode(self._draw_audiences)
        self._latency_us = round(settings.latency.parameters[0])
        # All that is sent to the controller in one instant joins one batch, looked up once.
        self._batch: list[Arrival] = []
        self._batch_sent = self._batch_due = -1

    def carry(self, sender: int, to: int, code: int, payload: bytes) -> None:
        now, loss = self._clock.now, self._loss
        self._sent.extend((now, sender, to, code, payload))
        if to == ALL:
            self._broadcast(now, sender, code, payload)
        elif loss > 0.0 and (self._dice.get(sender) or self._new_dice(sender))() < loss:
            self._traffic.dropped += (now, 1, "loss")
        elif to == CONTROLLER:
            if now != self._batch_sent or not self._batch:  # Without latency, it may have arrived.
                self._batch_sent, self._batch_due = now, now + self._latency_us
                self._batch = []
                self._transit[self._batch_due].for_controller.append((now, self._batch))
            self._batch.append((sender, self._batch_due, payload))
        else:
            batch = self._transit[now + self._latency_us]
            batch.for_loads.append((now, sender, int(to), code, payload))

    def _broadcast(self, now: int, sender: int, code: int, payload: bytes) -> None:
        if not self._loss:
            receivers = self._others(sender)
        elif not self._whole:
            receivers = next(self._audiences[sender])
        elif (self._dice.get(sender) or self._new_dice(sender))() < self._loss:
            receivers = self._loads[:0]
        else:
            receivers = self._others(sender)
        if lost := len(self._loads) - (sender != CONTROLLER) - len(receivers):
            self._traffic.dropped += (now, lost, "loss")
        if len(receivers):
            batch = self._transit[now + self._latency_us]
            batch.for_loads.append((now, sender, receivers, code, payload))

    def _others(self, sender: int) -> Ints:
        return self._loads if sender == CONTROLLER else self._loads[self._loads != sender]

    def _new_dice(self, sender: int) -> Callable[[], float]:
        dice = self._dice[sender] = self._streams.dice("loss", sender)
        return dice

    def _draw_audiences(self, sender: int) -> Iterator[Ints]:
        """Who hears each of a sender's broadcasts. A small fleet's are drawn many at a time."""
        generator = self._streams.generator("broadcast-loss", sender)
        offered = len(self._others(sender))
        shape = (1 + _DRAWS_AT_ONCE // len(self._loads), offered)
        while True:
            heard = generator.random(shape) >= self._loss
            receivers = np.broadcast_to(self._others(sender), shape)[heard]
            for first, end in pairwise([0, *heard.sum(axis=1).cumsum().tolist()]):
                yield receivers[first:end]
