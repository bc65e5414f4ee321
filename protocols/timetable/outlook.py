"""Whether the cap could bind, as pure functions. Until it could, nobody talks."""

from math import sqrt
from typing import Final, NamedTuple, Self

import numpy as np

from loadweave.des.series import Floats

_DEVIATIONS: Final = 3.6
"""Thermostats left alone pass their mean by so many standard deviations once in 6,000 looks."""
_FASTEST_RISE: Final = 0.2 / 60
"""Of the fleet's rating, in a step. Demand is taken to grow no faster while nobody is asked."""


class Demand(NamedTuple):
    """A fleet's power, if its thermostats are left alone and run independently."""

    mean_kw: float
    spread_kw: float
    """The standard deviation."""
    most_kw: float

    @classmethod
    def of(cls, rated_kw: Floats, duty: Floats) -> Self:
        variance = rated_kw**2 @ (duty * (1 - duty))
        return cls(float(rated_kw @ duty), sqrt(variance), float(rated_kw.sum()))


def quiet_steps(demand: Demand, caps_kw: Floats, horizon: int) -> int:
    """How long planning can wait, given the caps of the coming steps. It must lead by a horizon."""
    waited = (np.arange(len(caps_kw)) - horizon).clip(0)
    now_kw = demand.mean_kw + _DEVIATIONS * demand.spread_kw
    binds = (now_kw + _FASTEST_RISE * demand.most_kw * waited).clip(max=demand.most_kw) > caps_kw
    return int(waited[binds.argmax() if binds.any() else -1])
