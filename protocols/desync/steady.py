"""The power that a fleet would draw after a step if it did not ring."""

from dataclasses import replace
from typing import Final

import numpy as np

from loadweave.des.series import Floats, Signal
from loadweave.des.units import HOUR, MINUTE
from loadweave.loads.group import Group
from loadweave.loads.site import Site

_SINCE_US: Final = np.geomspace(MINUTE, 1000 * HOUR, 100).astype(np.int64)


def steady_after_step(site: Site, setpoints: Floats, step_at: int) -> Signal:
    """That of variable-speed loads which hold these setpoints, by node, from the step on."""
    groups = [
        replace(group, model=replace(group.model, setpoint=setpoints[group.nodes]))
        for group in site.groups
    ]
    steady_kw = replace(site, groups=groups).variable_speed_kw
    for before, after in zip(site.groups, groups, strict=True):
        if before.model.mass:
            mass_kw = _owed_to_mass(before, after, step_at)
            times = np.union1d(steady_kw.times, mass_kw.times)
            steady_kw = Signal(times, steady_kw.at(times) + mass_kw.at(times))
    return steady_kw


def _owed_to_mass(before: Group, after: Group, step_at: int) -> Signal:
    """A building's mass takes hours to follow its air. That moves the power, and is no ringing."""
    model, mass, changes_kw = after.model, after.model.mass, []
    assert mass
    for since_us in _SINCE_US:
        behind = (before.model.setpoint - model.setpoint) * np.exp(-mass.mass * since_us / HOUR)
        drawn_on = replace(model, bias=model.bias + mass.air * behind)
        when = after.weather, np.array([step_at + since_us])
        changes_kw.append((drawn_on.steady_kw(*when) - model.steady_kw(*when)).sum())
    return Signal(step_at + _SINCE_US, np.array(changes_kw))
