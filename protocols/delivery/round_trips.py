"""How long to wait for an answer, learnt from the answers that came."""

from collections import defaultdict
from typing import Final

from loadweave.des.units import MILLISECOND

TURNAROUND_US: Final = 50 * MILLISECOND
"""Added to a round trip, so that even on an instant channel each try has a time of its own."""
_REMEMBERED: Final = 8


class RoundTrips:
    """TCP's estimator (Paxson, Allman, Chu and Sargent, RFC 6298, 2011), for each peer.

    An answer does not say which try it is for. So it counts only if there was one try (Karn's
    rule), or if it came too late even for the last. Until an answer has proved the wait that was
    told too short, that wait stands.
    """

    def __init__(self, told_wait_us: int) -> None:
        self.told_us = self._latest_us = told_wait_us
        self._smoothed: dict[int, tuple[float, float]] = {}
        """The mean round trip, and its mean deviation."""
        self.waits_us: dict[int, int] = {}
        """By peer. It is empty until there is evidence against the wait that was told."""
        self._retried: defaultdict[int, dict[int, int]] = defaultdict(dict)
        """By peer and sequence number, when a message was last tried again."""

    def wait_us(self, peer: int) -> int:
        """A peer that has not been timed is taken to be like the last that was."""
        return self.waits_us.get(peer, self._latest_us)

    def retried(self, peer: int, sequence: int, now: int) -> None:
        retried = self._retried[peer]
        retried[sequence] = now
        if len(retried) > _REMEMBERED:
            del retried[next(iter(retried))]

    def tried_once(self, peer: int, sequence: int) -> bool:
        retried = self._retried[peer]
        forgotten = len(retried) == _REMEMBERED and sequence < next(iter(retried))
        return not forgotten and sequence not in retried

    def answered(self, peer: int, sequence: int, now: int) -> None:
        """A sequence number is the millisecond of its first try."""
        trip_us = now - (sequence + 1) * MILLISECOND
        if trip_us <= self.told_us and not self.waits_us:
            return
        if not self.tried_once(peer, sequence):
            trip_us = now - self._retried[peer].get(sequence, now)
            if trip_us <= self.wait_us(peer):
                return
        if trip_us <= self.told_us:  # A queue has cleared. Under loss, a long wait is costly.
            self._smoothed.pop(peer, None)
            self.waits_us[peer] = self._latest_us = self.told_us
            return
        mean_us, deviation_us = self._smoothed.get(peer, (trip_us, trip_us / 8))
        deviation_us += (abs(trip_us - mean_us) - deviation_us) / 4
        mean_us += (trip_us - mean_us) / 8
        self._smoothed[peer] = mean_us, deviation_us
        wait_us = round(mean_us + max(4 * deviation_us, TURNAROUND_US))
        self.waits_us[peer] = self._latest_us = wait_us
