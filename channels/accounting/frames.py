"""The medium access's own work: its frames, retries and acknowledgements, and their air time."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from loadweave.channels.settings import LinkSettings
from loadweave.channels.traffic import ACK, FIRST_TRY, FRAME_FIELDS, FRAME_KINDS, RETRY, ints
from loadweave.des.figures import Figure, declare
from loadweave.des.findings import Chart, Findings, Line
from loadweave.des.series import Span
from loadweave.des.units import SECOND

FIGURES: Final = declare(
    mac_frames=Figure("Frames sent, with retries"),
    mac_retries=Figure("Retries by the link"),
    mac_collisions=Figure("Frames that collided"),
    mac_air_s=Figure("Air time of frames and acknowledgements", "s", brief="Air time, s"),
)
_NAMES: Final = {FIRST_TRY: "first tries", RETRY: "retries", ACK: "acknowledgements"}


class Frames:
    """On an ideal medium, or with no messages, there is no such work and its figures are null."""

    def __init__(self, span: Span, links: Sequence[LinkSettings]) -> None:
        self._span = span
        self._real = any(link.access != "ideal" for link in links)
        self._on_air = any(link.contended for link in links)
        self._totals = np.zeros((len(FRAME_KINDS), 3), np.int64)
        """By kind: the frames, those that collided, and their air time."""
        rows = span.rows * self._real
        self._series = {
            key: np.zeros(rows) for key in ("mac_frames", "mac_retries", "mac_collisions")
        }

    def fold(self, frames: list[int]) -> None:
        if not frames:
            return
        times, kinds, counts, air_us, collided = ints(frames).reshape(-1, FRAME_FIELDS).T
        amounts = np.column_stack((counts, counts * collided, counts * air_us))
        for kind, totals in enumerate(self._totals):
            totals += amounts[kinds == kind].sum(axis=0)
        rows, data = self._span.row_of(times), kinds != ACK
        chosen = data, kinds == RETRY, data * collided
        for series, which in zip(self._series.values(), chosen, strict=True):
            series += np.bincount(rows, counts * which, len(series))

    def findings(self) -> Findings:
        if not self._real:
            return Findings(dict.fromkeys(FIGURES))
        found = Findings({key: int(rows.sum()) for key, rows in self._series.items()})
        found.summary["mac_air_s"] = (
            int(self._totals[:, 2].sum()) / SECOND if self._on_air else None
        )
        if not self._totals.any():
            return found
        found.series = self._series
        found.tables["Medium access"] = [
            {"frames": _NAMES[kind], "sent": sent}
            | ({"collided": collided, "air_s": air_us / SECOND} if self._on_air else {})
            for kind, (sent, collided, air_us) in enumerate(self._totals.tolist())
            if sent
        ]
        lines = [Line("sent", "mac_frames"), Line("retries", "mac_retries")]
        found.charts = [
            Chart(
                "Frames on the medium",
                f"frames per {self._span.step_us / SECOND:g} s",
                lines + [Line("collided", "mac_collisions")] * self._on_air,
                caption="Each try of each fragment is a frame. Acknowledgements are left out.",
            )
        ]
        return found
