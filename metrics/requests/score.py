"""A regulation score in the manner of PJM's: correlation, delay and precision.

It follows open implementations of PJM's Manual 12, and not the manual itself.
"""

from typing import Final, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from loadweave.des.series import Floats
from loadweave.des.units import SECOND

SAMPLE_US: Final = 10 * SECOND
_WINDOW: Final = 30
_SHIFTS: Final = 31
FEWEST_SAMPLES: Final = _WINDOW + _SHIFTS - 1
_DELAY_SCORES: Final = np.minimum(1 - (np.arange(_SHIFTS) - 1) / (_SHIFTS - 1), 1)
"""By shift. The first 10 s are free."""
_FLAT: Final = 1e-9
_STARTS_AT_ONCE: Final = 10_000


class Score(NamedTuple):
    correlation: float
    delay: float
    precision: float

    @property
    def mean(self) -> float:
        return sum(self) / len(self)

    def beyond(self, chance: "Score") -> "Score":
        """Each part as a share of the way from what chance earns up to 1."""
        pairs = zip(self, chance, strict=True)
        return Score(*((own - luck) / (1 - luck) if own > luck else 0.0 for own, luck in pairs))


def score(signal: Floats, response: Floats, scored: int | None = None) -> Score | None:
    """Both are deviations from the baseline, every 10 s. The first `scored` samples are judged.

    A window counts if the data reach ten minutes past its start, and the signal moves in it. With
    no such window there is no score.
    """
    signal_now, response_now = signal[:scored], response[:scored]
    starts = min(len(signal_now), len(signal) - FEWEST_SAMPLES + 1)
    reach = FEWEST_SAMPLES - 1
    blocks = (
        slice(first, min(first + _STARTS_AT_ONCE, starts) + reach)
        for first in range(0, starts, _STARTS_AT_ONCE)
    )
    best = np.hstack([np.zeros((2, 0)), *(_best_shifts(signal[b], response[b]) for b in blocks)])
    if not best.size or not signal_now.any():
        return None
    error = np.abs(response_now - signal_now).mean() / np.abs(signal_now).mean()
    correlation, delay = best.mean(axis=1).tolist()
    return Score(correlation, delay, max(1 - float(error), 0.0))


def _best_shifts(signal: Floats, response: Floats) -> Floats:
    """The correlation and delay score of each window, at the shift where their sum is largest."""
    asked, given = _standardised(signal)[: 1 - _SHIFTS], _standardised(response)
    shifted = sliding_window_view(given, _SHIFTS, axis=0)
    correlations = np.einsum("wi,wis->ws", asked, shifted)[asked.any(axis=1)].clip(0, 1)
    shifts = (correlations + _DELAY_SCORES).argmax(axis=1)
    best = correlations[np.arange(len(shifts)), shifts]
    return np.stack((best, _DELAY_SCORES[shifts] * (best > 0)))


def _standardised(values: Floats) -> Floats:
    """A row for each window, with a mean of 0 and a length of 1; all zeros if it is flat."""
    windows = sliding_window_view(values, _WINDOW)
    centred = windows - windows.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    rows: Floats = centred / np.where(lengths > _FLAT, lengths, np.inf)
    return rows
