"""How far curves stray from a band, measured along chords. Here by NumPy, in the twin by loops."""

from typing import Final

import numpy as np

from loadweave.des.series import Floats

CHORDS: Final = 8


def strays(curves: Floats, first: Floats, length: Floats, edge: float) -> Floats:
    """Three rows: each curve's mean size, its share of the time beyond ±`edge`, and its most.

    A curve is a + b·t + c·exp(−k·t), and its `first` to `first` + `length` is measured. The rows of
    `curves` are a, b, c and k, and may go on with the size and rate of a second exponential.
    """
    a, b, c, k, *second = curves
    t = first + length * np.linspace(0, 1, CHORDS + 1)[:, None]
    y = a + b * t + c * np.exp(-k * t)
    if second:
        y += second[0] * np.exp(-second[1] * t)
    low, high = np.minimum(y[:-1], y[1:]), np.maximum(y[:-1], y[1:])
    rise = np.maximum(high - low, 1e-300)
    size = np.where(low * high < 0, (low**2 + high**2) / rise, np.abs(low + high)) / 2
    beyond = (np.clip(high - edge, 0, rise) + np.clip(-edge - low, 0, rise)) / rise
    return np.array([size.mean(axis=0), beyond.mean(axis=0), np.abs(y).max(axis=0)])
