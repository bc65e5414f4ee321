"""A statistic of several runs, with its 95 % confidence interval."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from loadweave.des.series import Floats

CONFIDENCE: Final = 0.95


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float
    runs: int

    def columns(self, key: str) -> dict[str, float | None]:
        """As KEY, KEY_low and KEY_high. A lone run has no interval."""
        low, high = (self.low, self.high) if self.runs > 1 else (None, None)
        return {key: self.value, f"{key}_low": low, f"{key}_high": high}


def estimate(values: Floats, statistic: str | float = "mean") -> Estimate:
    """The "mean", "median", "min" or "max", or a quantile. Extremes and lone runs get no width."""
    if statistic == "mean":
        return _mean(values)
    share = (
        {"min": 0.0, "median": 0.5, "max": 1.0}[statistic]
        if isinstance(statistic, str)
        else statistic
    )
    return _quantile(values, share)


def ratio_of_means(above: Floats, below: Floats) -> Estimate | None:
    """Of paired runs, with Fieller's interval: the ratios r at which Student's interval for the
    mean of `above` − r × `below` includes zero.

    None if the interval of `below` itself includes zero, since the ratio then has no bounds.
    """
    runs, divisor = len(below), _mean(below)
    if divisor.low <= 0 <= divisor.high:
        return None
    ratio = float(above.mean()) / divisor.value
    if runs == 1:
        return Estimate(ratio, ratio, ratio, runs)
    # The quadratic is in the distance from that ratio, so that no digits cancel.
    t = _students_t(runs)
    (residual, shared), (_, own) = t**2 * np.cov(above - ratio * below, below) / runs
    lead = divisor.value**2 - own
    half = np.sqrt(shared**2 + lead * residual)
    low, high = (ratio + float((end - shared) / lead) for end in (-half, half))
    return Estimate(ratio, low, high, runs)


def _mean(values: Floats) -> Estimate:
    """Student's interval."""
    mean, runs = float(values.mean()), len(values)
    half = 0.0
    if runs > 1 and np.ptp(values):
        half = float(_students_t(runs) * (values.std(ddof=1) / runs**0.5))
    return Estimate(mean, mean - half, mean + half, runs)


def _students_t(runs: int) -> np.float64:
    """How many standard errors an interval reaches to each side."""
    from scipy.special import stdtrit  # Far quicker to import than scipy.stats.

    return np.float64(stdtrit(runs - 1, (1 + CONFIDENCE) / 2))


def _quantile(values: Floats, share: float) -> Estimate:
    """From order statistics, which assume no distribution; with few runs, their whole range."""
    value, runs = float(np.quantile(values, share)), len(values)
    if share in (0, 1):
        return Estimate(value, value, value, runs)
    from scipy import stats

    below, above = stats.binom.interval(CONFIDENCE, runs, share)
    low, high = np.sort(values)[np.clip([int(below) - 1, int(above)], 0, runs - 1)]
    return Estimate(value, min(float(low), value), max(float(high), value), runs)
