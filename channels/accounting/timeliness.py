"""How late copies arrive, and how old the controller's knowledge of its loads is."""

from collections import Counter
from typing import Final

import numpy as np

from loadweave.channels.accounting.passes import advance_ages
from loadweave.channels.traffic import Traffic
from loadweave.des.figures import Figure, declare
from loadweave.des.findings import Summary
from loadweave.des.series import Span
from loadweave.des.units import SECOND

_PERCENTILES: Final = (50, 95, 99)
FIGURES: Final = declare(
    **{f"latency_p{p}_s": Figure(f"Latency, {p}th percentile", "s") for p in _PERCENTILES},
    latency_max_s=Figure("Longest latency", "s"),
    age_mean_s=Figure("Mean age of information", "s"),
    age_max_s=Figure("Greatest age of information", "s"),
)


class Latency:
    """Counts delays to three digits, which bounds the memory whatever the length of the run."""

    def __init__(self) -> None:
        self._copies: Counter[int] = Counter()
        self._longest_us = 0

    def fold(self, traffic: Traffic) -> None:
        heard = traffic.heard.array().reshape(-1, 3)
        to_loads = traffic.delays.array().reshape(-1, 2)
        delays_us = np.concatenate((heard[:, 0] - heard[:, 1], to_loads[:, 0]))
        self._longest_us = int(delays_us.max(initial=self._longest_us))
        steps = 10 ** np.log10(delays_us.clip(100) / 100).astype(np.int64)
        distinct, places = np.unique((delays_us + steps // 2) // steps * steps, return_inverse=True)
        copies = np.bincount(places, np.concatenate((heard[:, 2], to_loads[:, 1])))
        self._copies.update(dict(zip(distinct.tolist(), copies.astype(int).tolist(), strict=True)))

    def summary(self) -> Summary:
        keys = [*(f"latency_p{percent}_s" for percent in _PERCENTILES), "latency_max_s"]
        if not self._copies:
            return dict.fromkeys(keys)
        delays_us, copies = np.array(sorted(self._copies.items())).T
        places = (100 * copies.cumsum()).searchsorted(np.array(_PERCENTILES) * copies.sum())
        found_us = [*delays_us[places].clip(max=self._longest_us).tolist(), self._longest_us]
        return {key: delay_us / SECOND for key, delay_us in zip(keys, found_us, strict=True)}


class Age:
    """The age of information: the time since a load sent the newest message that has arrived.

    Until the first one, the controller knows only what it was told at time zero.
    """

    def __init__(self, span: Span, loads: int) -> None:
        self._begin = span.begin
        self._newest = np.zeros(loads, np.int64)
        self._heard = False
        self._oldest_us = 0
        self._waited = 0
        """Each advance of `_newest`, times how far into the span it came. Whole, and so exact."""

    def fold(self, traffic: Traffic) -> None:
        heard, senders = traffic.heard.array().reshape(-1, 3), traffic.heard_from.array()
        if found := advance_ages(heard, senders, self._newest, self._begin):
            self._heard, self._oldest_us = True, max(self._oldest_us, found[0])
            self._waited += found[1]

    def summary(self, span: Span) -> Summary:
        if not self._heard:
            return {"age_mean_s": None, "age_max_s": None}
        newest = sum(self._newest.tolist()) - self._waited / span.length_us
        mean_us = (span.begin + span.end) / 2 - newest / len(self._newest)
        oldest_us = max(self._oldest_us, span.end - int(self._newest.min()))
        return {"age_mean_s": mean_us / SECOND, "age_max_s": oldest_us / SECOND}
