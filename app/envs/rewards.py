"""What a step came to, and the default reward for it. Only these see the true state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Floats


@dataclass(frozen=True)
class Outcome:
    """The truth about one step. Powers are means over it, and the rest is as it ends."""

    time_s: float
    duration_s: float
    power_kw: float
    """With the background load."""
    peak_kw: float
    """Its highest value at any instant of the step."""
    fleet_kw: float
    rated_kw: float
    """Of the whole fleet."""
    outputs: Floats
    """Each load's place in its owner's band: 0 where it must start, and 1 where it must stop."""
    commands: int
    energy_per_mwh: float | None
    """This and the next two are read in the middle of the step, if the scenario has them."""
    target_kw: float | None
    limit_kw: float | None
    """What an event's cut or cap leaves the fleet; infinite outside such events."""

    @property
    def beyond_band(self) -> Floats:
        """How far each load is outside its band, in widths of that band."""
        return np.maximum(np.abs(self.outputs - 0.5) - 0.5, 0)


Reward = Callable[[Outcome], Any]
"""Returns one number, or one for each load."""


def default_reward(outcome: Outcome) -> Floats:
    """For each load, −(power / rated power)² − (its distance from its band)².

    The square favours level power. Under a target or events, the power is the fleet's distance
    from the target, or its excess over the limit.
    """
    if outcome.target_kw is not None:
        power_kw = outcome.fleet_kw - outcome.target_kw
    elif outcome.limit_kw is not None:
        power_kw = max(outcome.fleet_kw - outcome.limit_kw, 0)
    else:
        power_kw = outcome.power_kw
    return -((power_kw / outcome.rated_kw) ** 2) - outcome.beyond_band**2


def rewards_by_load(reward: Reward, outcome: Outcome) -> Floats:
    given, loads = reward(outcome), len(outcome.outputs)
    try:
        rewards = np.full(loads, given, float)
        if np.isfinite(rewards).all():
            return rewards
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"reward must return a finite number, or one for each of the {loads} loads; "
        f"at {outcome.time_s:g} s it returned {given!r:.80}"
    )
