"""From a group's keys to the parts of its model. A part is None where no load has it."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from loadweave.des.series import Floats
from loadweave.loads.homes.draws import (
    WATER_KWH_PER_L_C,
    Draws,
    RandomDraws,
    ScheduledDraws,
)
from loadweave.loads.homes.equipment import Backup, Slopes
from loadweave.loads.homes.mass import Mass
from loadweave.loads.kind import Draw

BACKUP_BELOW_C: Final = 1.0
DRAW_L: Final = 20.0
FLOW_L_MIN: Final = 4.5
INLET_C: Final = 15.0
USABLE_C: Final = 40.0

_STEEPEST: Final = 0.1
_LONGEST_H: Final = 100_000
_MOST_DRAWS_A_DAY: Final = 1440


def slopes_of(draw: Draw, rating_outdoor: float) -> Slopes | None:
    power, capacity = (_slope(draw, key) for key in ("power_slope", "capacity_slope"))
    rating_c = draw.between("rating_outdoor", -60, 60, default=rating_outdoor)
    return Slopes(power, capacity, rating_c) if power.any() or capacity.any() else None


def _slope(draw: Draw, key: str) -> Floats:
    hint = "; it is a share for each °C, so 2 % is 0.02"
    return draw.between(key, -_STEEPEST, _STEEPEST, default=0, hint=hint)


def mass_of(draw: Draw, resistance: Floats, capacitance: Floats) -> Mass | None:
    mass = draw.within("mass_capacitance", default=0)
    if not mass.any():
        return None
    joined, coupling = mass > 0, draw.within("mass_resistance")
    in_series = capacitance * mass / (capacitance + mass)
    if (quick := joined & (3600 * coupling * in_series < 1)).any():
        message = "air and mass would settle in under 1 s; raise it, or set mass_capacitance = 0"
        raise draw.error("mass_resistance", message, quick)
    if (slow := (resistance + coupling) * mass > _LONGEST_H).any():
        message = f"a mass would take over {_LONGEST_H:,} h to settle; check the units of its keys"
        raise draw.error("mass_capacitance", message, slow)
    air, own = np.where(joined, (1 / (coupling * capacitance), 1 / (coupling * mass)), 0)
    return Mass(air, own)


def backup_of(draw: Draw, capacitance: Floats) -> Backup | None:
    power_kw = draw.within("backup_kw", default=0)
    if not power_kw.any():
        return None
    below, running = draw.positive("backup_below", default=BACKUP_BELOW_C), power_kw / capacitance
    if (quick := 3600 * below < running).any():
        message = "the backup would make that up in under 1 s; raise it, or check backup_kw"
        raise draw.error("backup_below", message, quick)
    return Backup(power_kw, running, below)


def usable_of(draw: Draw, highest: Floats) -> Floats:
    """`highest` is the top of each tank's band."""
    usable = draw.between("usable", 0, 100, default=USABLE_C)
    if (never := usable >= highest).any():
        raise draw.error(
            "usable", "a tank would be too cold even at the top of its band; lower it", never
        )
    return usable


def draws_of(draw: Draw, capacitance: Floats, lowest: Floats, profile: Sequence[float]) -> Draws:
    """`lowest` is the foot of each tank's band."""
    volume_l = capacitance / WATER_KWH_PER_L_C
    inlet = draw.between("inlet", 0, 100, default=INLET_C)
    if (warm := inlet >= lowest).any():
        raise draw.error("inlet", "the cold water must be colder than the tank's band", warm)
    pattern: RandomDraws | ScheduledDraws
    if schedule := draw.schedule:
        daily_l = draw.within("daily_use_l", default=schedule.daily_l)
        in_turn = np.arange(len(inlet), dtype=float)
        ahead = draw.between("draws_days_ahead", -1e6, 1e6, default=in_turn)
        pattern = ScheduledDraws(daily_l, schedule, np.floor(ahead).astype(np.int64), draw.start)
        fastest = (schedule.litres / (schedule.ends_us - schedule.begins_us)).max()
        flow_l_s, key = 1e6 * fastest * daily_l / schedule.daily_l, "draws_file"
    else:
        pattern = _random_draws(draw, profile)
        flow_l_s, key = pattern.flow_l_min / 60, "flow_l_min"
    if (quick := flow_l_s > volume_l).any():
        raise draw.error(key, "a draw would empty a tank in under 1 s; check the units", quick)
    return Draws(volume_l, inlet, pattern)


def _random_draws(draw: Draw, profile: Sequence[float]) -> RandomDraws:
    daily_l, draw_l = draw.within("daily_use_l"), draw.positive("draw_l", default=DRAW_L)
    flow_l_min = draw.positive("flow_l_min", default=FLOW_L_MIN)
    if (long := daily_l >= 1440 * flow_l_min).any():
        message = "so much water cannot flow in a day; lower it, or raise flow_l_min"
        raise draw.error("daily_use_l", message, long)
    if (many := daily_l > _MOST_DRAWS_A_DAY * draw_l).any():
        message = f"a tank would have over {_MOST_DRAWS_A_DAY:,} draws a day; raise it"
        raise draw.error("draw_l", message, many)
    return RandomDraws(daily_l, draw_l, flow_l_min, list(profile), draw.start, draw.streams)
