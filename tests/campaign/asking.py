"""Strategies for a case in which the fleet is asked for something: a target, events or caps."""

from itertools import product

from hypothesis import strategies as st

from .drawing import TIMETABLES, cases, one, table

_JOBS = {
    "target-stack": {"name": "stack"},
    "target-pem": {"name": "pem"},
    "events-offset": {"name": "offset"},
    "events-priority": {"name": "priority", "topology": "central"},
    "schedule-central": {"name": "priority", "topology": "central"},
    "schedule-distributed": {"name": "priority", "topology": "distributed"},
}
ASKED = {
    f"{job}-{way}": protocol | {"delivery": way}
    for (job, protocol), way in product(_JOBS.items(), ("plain", "reliable"))
}

_ASKS = one(
    *({"cut": cut} for cut in ("60%", "100%", "10%", 2)),
    *({"cap": cap_kw} for cap_kw in (3, 0, 50)),
    *({"offset": offset_c} for offset_c in (0.25, 1, 9)),
)
_WARNINGS = one(
    *({}, {"notice": "4min"}, {"notice": "2h"}, {"notice": "0s"}),
    {"precool": 0.4, "notice": "5min"},
    {"precool": 3, "precool_for": "5min"},
    {"precool": 0.05, "precool_for": "5min", "notice": "40min"},
)
_PRECOOL_S = 300
_TARGETS = table({"capacity": one("100%", "20%", 4)}, skip=one("7min", "1s"))
_FRAMES = one(
    *({}, {"frame": "2min", "horizon": "20min"}, {"frame": "1min", "horizon": "3min"}),
    *({"frame": "3min"}, {"frame": "10min"}, {"horizon": "9min"}, {"horizon": "2h"}),
)
_LEVELS = one(3, "none", 0, "bound", 8)


@st.composite
def _events(draw):
    """They fall within the faults, across their end or after it, and some touch one another."""
    events, free_s = [], 0
    for _ in range(draw(one(2, 1, 3))):
        event = draw(_ASKS) | draw(_WARNINGS)
        at_s = free_s + _PRECOOL_S * ("precool" in event) + draw(one(1200, 0, 397, 2820))
        length_s, release_s = draw(one(900, 1800, 61, 1)), draw(one(0, 300, 45))
        times = {"at": at_s, "duration": length_s, "release": release_s}
        events.append(event | {key: f"{time_s}s" for key, time_s in times.items()})
        free_s = at_s + length_s + release_s
    return events


@st.composite
def _schedules(draw):
    times_s = st.lists(one(3000, 0, 610, 1800, 3001, 3629, 4200), min_size=1, unique=True)
    return [{"at": f"{at_s}s", "kw": draw(_LEVELS)} for at_s in sorted(draw(times_s))]


@st.composite
def asked_cases(draw, variant, access=None):
    case = draw(cases(ASKED[variant], access))
    request, protocol = variant.partition("-")[0], case["protocol"]
    if request == "target":
        case["target"] = draw(_TARGETS)
    elif request == "schedule":
        protocol["cap"] = draw(_schedules())
    else:
        case["events"] = draw(_events())
        for group in case["fleet"].values():
            group.setdefault("margin", draw(one(1.0, 0.3, 0)))
        if protocol["name"] == "priority":
            protocol |= draw(st.one_of(one({"cap": "none"}, {}), table({"cap": _schedules()})))
    if loss := draw(one(0, 0, 0.5, 1)):
        meter = {"nodes": ["meter"], "loss": loss}
        case["channel"]["links"] = [*case["channel"].get("links", ()), meter]
    return case


@st.composite
def timetable_cases(draw, variant, access=None):
    case = draw(cases(TIMETABLES[variant], access))
    case["protocol"] |= draw(_FRAMES)
    if draw(one(False, False, True)):
        case["protocol"]["cap"] = draw(_schedules())
    return case
