"""The outside forces on a group during one run, worked out for all its loads at once."""

import numpy as np

from loadweave.des.kernel.logs import FloatLog
from loadweave.des.series import Floats, Ints
from loadweave.des.units import FOREVER, HOUR
from loadweave.loads.group import Group


class Forcing:
    """The group's equation in the form that devices use, for the present stretch of time.

    Devices work in *output* y, which is 0 at the edge of the band where a load must start and 1
    where it must stop, so that running always raises it. From `since` to `until`,

        dy/dt = −leak·y + drive + drive_slope·(t − since) + running·u,   per microsecond.
    """

    def __init__(self, group: Group) -> None:
        model = group.model
        self._group = group
        self._noise = group.streams.generator("disturbance")
        self._disturbance: Floats | float = 0.0
        self.scale: Floats = model.band * np.sign(model.running)
        self.origin: Floats = model.setpoint - self.scale / 2
        self.leak: Floats = np.broadcast_to(model.leak / HOUR, len(group.nodes))
        self.running: Floats = model.running / self.scale / HOUR
        self.drive, self.drive_slope = FloatLog(), FloatLog()
        self.since = self.until = 0
        self.advance()

    def advance(self) -> None:
        """Move on to the stretch that begins at `until`."""
        group, model = self._group, self._group.model
        now = self.since = self.until
        following = np.searchsorted(group.knots, now, "right")
        self.until = int(group.knots[following]) if following < len(group.knots) else FOREVER
        if group.disturbance:
            step_us = group.disturbance_step_us
            self.until = min(self.until, now - now % step_us + step_us)
            if now % step_us == 0:
                limit = group.disturbance
                self._disturbance = self._noise.uniform(-limit, limit, len(group.nodes))

        times: Ints = np.array([now, now + (self.until - now + 1) // 2])
        outdoor, later_outdoor = group.weather.temperature_c.at(times).tolist()
        sun, later_sun = group.weather.ghi_w_m2.at(times).tolist()
        if self.until - now == 1:  # No time lies inside, and a held input jumps at the end.
            later_outdoor, later_sun = outdoor, sun
        drive = (
            model.bias
            + model.leak * (self._disturbance - self.origin)
            + model.outdoor * outdoor
            + model.sun * sun
            + model.usage * model.usage_profile.at(times)[0]
        )
        change = model.outdoor * (later_outdoor - outdoor) + model.sun * (later_sun - sun)
        self.drive.load(drive / self.scale / HOUR)
        self.drive_slope.load(change / (times[1] - now) / self.scale / HOUR)
