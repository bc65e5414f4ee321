"""For how long tanks were too cold to use."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from loadweave.des.figures import Figure, declare, headlines
from loadweave.des.findings import Findings
from loadweave.des.series import Floats, Span
from loadweave.des.units import SECOND
from loadweave.loads.group import Group

FIGURES: Final = declare(
    too_cold_share=Figure("Time that tanks were too cold to use", "share", "headline"),
    too_cold_worst_s=Figure("Time too cold, worst tank", "s", "headline"),
)


class HotWaterMeter:
    """A tank's piece is a + c·exp(−k·t). It passes a level once at most, at a known time."""

    def __init__(self, span: Span, groups: Sequence[Group]) -> None:
        self._span = span
        self._usable = np.full(groups[-1].nodes.stop, np.nan)
        """By node, as an output."""
        for group in groups:
            if (model := group.model).usable is not None:
                self._usable[group.nodes] = 0.5 + (model.usable - model.setpoint) / model.band
        self._cold_us = np.zeros(len(self._usable))

    def fold(self, pieces: Floats) -> None:
        node, since, end, a, _, c, k, _ = pieces.T
        nodes = node.astype(int)
        first, last = (np.maximum(time, self._span.begin) - since for time in (since, end))
        gap = self._usable[nodes] - a
        cold_first, cold_last = (c * np.exp(-k * t) < gap for t in (first, last))
        with np.errstate(all="ignore"):
            passed = np.where(cold_first == cold_last, last, np.log(c / gap) / k).clip(first, last)
        cold_us = cold_first * (passed - first) + cold_last * (last - passed)
        self._cold_us += np.bincount(nodes, cold_us, len(self._usable))

    def findings(self, span: Span) -> Findings:
        cold_us = self._cold_us[~np.isnan(self._usable)]
        summary = {
            "too_cold_share": float(cold_us.mean()) / span.length_us,
            "too_cold_worst_s": float(cold_us.max()) / SECOND,
        }
        return Findings(summary, labels=headlines(FIGURES))
