"""From rows of volumes or flows to draws that follow one another."""

from typing import Final

import numpy as np

from loadweave.des.series import Floats, Ints
from loadweave.des.units import HOUR
from loadweave.scenarios.readers.timeseries.stamps import local_steps, usual_step

_JITTER: Final = 0.1
"""The share by which a logger's steps may differ, and still be even."""
_FEWEST_WITHOUT_ZEROS: Final = 24


def series_steps(times_us: Ints, has_zeros: bool) -> Ints | None:
    """How long each row of a regular series lasts. None if the rising times are a mere list."""
    moments, rows = np.unique(times_us, return_inverse=True)
    gaps, step = np.diff(moments), usual_step(moments)
    if has_zeros:
        even = np.isclose(gaps[1:], gaps[:-1], rtol=_JITTER)
    elif len(moments) >= _FEWEST_WITHOUT_ZEROS and step <= HOUR:
        even = np.isclose(gaps, step, rtol=_JITTER)
    else:
        return None
    if 2 * even.sum() <= len(even):
        return None
    steps = local_steps(moments) if has_zeros else np.full(len(moments), step)
    gaps = np.append(gaps, steps[-1])
    lengths: Ints = np.where(gaps < 1.5 * steps, gaps, steps)[rows]
    return lengths


def added_up(
    begins_us: Ints, lengths_us: Ints, litres: Floats, period_us: int
) -> tuple[Ints, Ints, Floats]:
    """The beginning, end and litres of each stretch of even flow.

    Flows that overlap add up. What passes the end of the period flows at its beginning.
    """
    begins_us = begins_us % period_us
    ends_us, flows = begins_us + lengths_us, litres / lengths_us
    late = ends_us > period_us
    begins_us = np.append(begins_us, np.zeros(late.sum(), np.int64))
    ends_us = np.append(np.minimum(ends_us, period_us), ends_us[late] - period_us)
    flows = np.append(flows, flows[late])

    edges, places = np.unique(np.append(begins_us, ends_us), return_inverse=True)
    signs = np.repeat([1, -1], len(flows))
    # The sum of the flows keeps a residue of rounding, so the count tells when all taps are shut.
    taps = np.bincount(places, signs).cumsum()[:-1]
    flow = np.where(taps > 0, np.bincount(places, signs * np.tile(flows, 2)).cumsum()[:-1], 0)
    firsts = np.flatnonzero(np.append(True, ~np.isclose(flow[1:], flow[:-1], rtol=1e-7, atol=0)))
    volumes = np.add.reduceat(flow * np.diff(edges), firsts)
    bounds, drawn = np.append(edges[firsts], edges[-1]), volumes > 0
    return bounds[:-1][drawn], bounds[1:][drawn], volumes[drawn]
