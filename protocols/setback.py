"""Moves a thermal load's band towards less use, or towards more, whether it cools or heats."""

from loadweave.loads.device import Load


class Setback:
    def __init__(self, load: Load) -> None:
        self._load = load
        self._most_c = load.limits.margin if load.unit == "°C" else 0.0
        self._offset_c = 0.0

    def move(self, offset_c: float) -> None:
        """A positive offset saves energy, and a negative one stores it; both within the margin."""
        offset_c = max(-self._most_c, min(offset_c, self._most_c))
        if offset_c != self._offset_c:
            self._offset_c = offset_c
            self._load.offset_setpoint(offset_c if self._load.cools else -offset_c)

    def output(self, time: int) -> float:
        """As `Load.output`, but within the band that is in force."""
        return self._load.output(time) + self._offset_c / self._load.band
