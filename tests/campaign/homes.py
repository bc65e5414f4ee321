"""Gives a case's loads the parts of a measured home: slopes, a mass, backup heat and draws.

They come from a stream of their own, so that they shift none of the case's other draws.
"""

from copy import deepcopy
from random import Random

from .drawing import WEATHER, between

SHARE = 0.5
"""Of the cases. The rest keep loads with one state and constant power."""

_MASSES = (
    {"mass_capacitance": 17, "mass_resistance": 0.28},
    {"mass_capacitance": between(0.1, 2), "mass_resistance": between(0.2, 1)},
    {"mass_capacitance": between(2, 20), "mass_resistance": 3},
)
_COOLING = (
    {"power_slope": between(0.012, 0.025), "capacity_slope": -0.005},
    {"power_slope": 0.05, "rating_outdoor": between(25, 35)},
    {"capacity_slope": between(-0.03, 0)},
)
_HEATING = (
    {"power_slope": 0.011, "capacity_slope": 0.027},
    {"power_slope": between(-0.02, 0.02), "rating_outdoor": 0},
    {"capacity_slope": between(0, 0.02)},
)
# Most of these pumps are too small, since only a strong command would call on the others' backup.
_BACKUPS = (
    {"backup_kw": 10, "oversize": 0.2},
    {"backup_kw": between(4, 12), "backup_below": 0.3, "oversize": between(0.1, 0.6)},
    {"backup_kw": 1, "backup_below": 0.1, "oversize": 0.3},
    {"backup_kw": 5, "backup_below": between(0.02, 0.2)},
)
_SPENT = {"capacity_slope": 0.1, "rating_outdoor": 15, "rated_kw": 3}
"""A pump that is left with the least share of its capacity. Only steady weather gets it, since a
room's capacity is a straight line between two samples of the weather, even across that floor."""
_DRAWS = (
    {"daily_use_l": 600},
    {"daily_use_l": between(300, 1500), "draw_l": 3, "flow_l_min": between(1, 3)},
    {"daily_use_l": 1500, "draw_l": between(5, 30), "flow_l_min": 12, "inlet": between(5, 25)},
    {"daily_use_l": 1000, "draw_l": 8, "usage_profile": [1]},
)
_USABLE = ({"usable": 45}, {"usable": between(46, 48)})
_SUN = ({"gain_kw": 1, "gain_solar": 1, "gain_steady": 0.2},)
_MEASURED = ({"preset": "measured"},)
_PARTS = {
    "air-conditioner": ((_MASSES, 0.7), (_COOLING, 0.7), (_SUN, 0.2), (_MEASURED, 0.25)),
    "heat-pump": ((_MASSES, 0.6), (_HEATING, 0.6), (_BACKUPS, 0.8), (_MEASURED, 0.25)),
    "water-heater": ((_DRAWS, 0.8), (_USABLE, 0.7), (_MEASURED, 0.25)),
    "refrigerator": ((_MEASURED, 0.25),),
}
"""The choices for each part, and the chance that a group has it."""


def with_homes(case, share=SHARE):
    """The same case always gets the same additions."""
    draws, case = Random(f"homes {case!r}"), deepcopy(case)
    if draws.random() >= share:
        return case
    room = next(kind for kind, weathers in WEATHER.items() if case["weather"] in weathers)
    for group in case["fleet"].values():
        if group["kind"] in ("pump", "refrigerator") and draws.random() < 0.6:
            for key in ("area_m2", "usage_profile", "usage_kw"):
                group.pop(key, None)
            group |= {"kind": room, "capacitance": between(0.15, 0.5)}
        for choices, chance in _PARTS.get(group["kind"], ()):
            if draws.random() < chance:
                group |= draws.choice(choices)
        if "daily_use_l" in group or ("preset" in group and group["kind"] == "water-heater"):
            group.pop("usage_kw", None)
        if "backup_kw" in group and "temperature" in case["weather"] and draws.random() < 0.15:
            group |= _SPENT
    return case
