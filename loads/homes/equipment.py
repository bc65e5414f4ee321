"""How a compressor answers to the outdoor air, and the resistance heat behind a heat pump."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from loadweave.des.series import Floats

LEAST_SHARE: Final = 0.1
"""Of the rating. A line that is drawn far past its measurements stops here."""


@dataclass(frozen=True)
class Slopes:
    """Relative changes for each °C by which it is warmer outdoors than `rating_outdoor`."""

    power: Floats
    capacity: Floats
    rating_outdoor: Floats

    def power_at(self, outdoor_c: Floats | float) -> Floats:
        """The electric power, as a share of the rating."""
        return self._line(self.power, outdoor_c)

    def capacity_at(self, outdoor_c: Floats | float) -> Floats:
        """The heat moved, as a share of that at the rating."""
        return self._line(self.capacity, outdoor_c)

    def _line(self, slope: Floats, outdoor_c: Floats | float) -> Floats:
        return np.maximum(1 + slope * (outdoor_c - self.rating_outdoor), LEAST_SHARE)


@dataclass(frozen=True)
class Backup:
    """A second stage. While its heat pump runs, it heats from `below` the band up to the band."""

    power_kw: Floats
    running: Floats
    """What it adds to the rate at which the air warms, in °C/h."""
    below: Floats
