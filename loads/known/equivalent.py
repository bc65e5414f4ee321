"""The load with one state and constant power that is most like a home. Nodes are told of it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Final

import numpy as np

from loadweave.des.series import Floats, Ints
from loadweave.loads.group import Model
from loadweave.loads.weather import Weather

_DUTIES: Final = (0.1, 0.9)
"""Beyond these a load hardly cycles, so its cycle is matched here."""


def one_state(model: Model, weather: Weather, times: Ints) -> Model:
    """It has the same rating, resistance and gains, smooth use of water, and no backup heat.

    Its capacity makes it run for as long over the `times`, and its capacitance gives it the same
    cycle at that mean duty. A fit to the temperature instead would miss the cycles.
    """
    plain = replace(model, slopes=None, mass=None, backup=None, draws=None)
    if not (model.slopes or model.mass):
        return plain
    duty, moved = np.zeros((2, len(model.rated_kw)))
    for time in times[:, None]:
        share = model.duty(model.setpoint, weather, time)[0].clip(1e-9, 1) / len(times)
        duty += share
        moved += share * model.capacity(weather, time)[0]
    plain = replace(plain, running=model.running * moved / duty)
    if not model.mass:
        return plain
    reach = np.abs(plain.running) / plain.leak
    pace = _leak_of_same_cycle(model, reach, duty.clip(*_DUTIES)) / plain.leak
    pace = np.where(model.mass.air > 0, pace, 1)
    rates = ("running", "leak", "bias", "outdoor", "sun", "usage")
    return replace(plain, **{rate: getattr(plain, rate) * pace for rate in rates})


def _leak_of_same_cycle(model: Model, reach: Floats, duty: Floats) -> Floats:
    """`reach` is how far running moves the steady state. No capacitance changes that."""
    assert model.mass
    modes = model.mass.modes(model.leak)
    # The parts of `reach` that are settled at each mode's rate.
    fast_part = (1 - modes.slow_of_air) * model.leak / modes.fast

    def swing(decay: Floats) -> Floats:
        """Of one mode, from end to end of a cycle that lasts `decay` time constants."""
        share: Floats = np.expm1(-decay * duty) * np.expm1(-decay * (1 - duty)) / -np.expm1(-decay)
        return share

    def both(period: Floats) -> Floats:
        slow_decay = np.maximum(modes.slow * period, 1e-300)
        return fast_part * swing(modes.fast * period) + (1 - fast_part) * swing(slow_decay)

    band = np.minimum(model.band / reach, 0.9)
    return _where_it_reaches(swing, band) / _where_it_reaches(both, band)


def _where_it_reaches(rising: Callable[[Floats], Floats], level: Floats) -> Floats:
    """Bisects the logarithm for all loads at once, to about one part in a million."""
    logarithm = np.zeros(len(level))
    for step in 16 / 2.0 ** np.arange(25):
        logarithm += np.where(rising(np.exp(logarithm)) < level, step, -step)
    return np.exp(logarithm)
