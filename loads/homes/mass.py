"""A building's mass m as a second state, which exchanges heat with the air x alone.

    dx/dt = −leak·x + air·(m − x) + drive
    dm/dt = mass·(x − m)

With a drive that is linear in time, x is a + b·t + c·exp(−fast·t) + d·exp(−slow·t).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loadweave.des.series import Floats


class Modes(NamedTuple):
    """The two ways in which air and mass settle. Without a mass, the fast one is all there is."""

    fast: Floats
    slow: Floats
    fast_mass: Floats
    """How far the mass is from its steady course, for each degree that the air is."""
    slow_mass: Floats
    slow_of_air: Floats
    """How much of the slow mode comes of each degree that the air is off its steady course."""
    slow_of_mass: Floats
    lag: Floats
    """The time by which the mass follows a ramp of the air."""
    inertia: Floats
    """The capacitance of both over that of the air."""


@dataclass(frozen=True)
class Mass:
    """The two rates of the equation. `air` is zero for a load that has no mass."""

    air: Floats
    mass: Floats

    def modes(self, leak: Floats | float) -> Modes:
        """Rates and times are in the unit of time that `leak` and the mass have."""
        joined = self.air > 0
        air, mass = np.where(joined, self.air, 1.0), np.where(joined, self.mass, 1.0)
        # The rates lie on either side of `mass`. The product of their distances from it is known,
        # so the nearer one needs no difference of like numbers.
        middle = (leak + air - mass) / 2
        far = np.abs(middle) + np.sqrt(middle**2 + air * mass)
        near = air * mass / far
        above, under = np.where(middle > 0, (far, near), (near, far))
        fast, apart = mass + above, above + under
        return Modes(
            fast=np.where(joined, fast, leak),
            slow=joined * leak * mass / fast,
            fast_mass=-mass / above,
            slow_mass=mass / under,
            slow_of_air=joined * under / apart,
            slow_of_mass=joined * air / apart,
            lag=joined / mass,
            inertia=1 + joined * air / mass,
        )
