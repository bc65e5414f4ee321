"""The key `cap`: one level, one that adapts, or a schedule of levels."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf
from operator import itemgetter
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from loadweave.channels.deadlines import next_instant
from loadweave.des.settings import Duration, Idle, Settings
from loadweave.des.units import LARGEST
from loadweave.loads.site import Site

Schedule = Sequence[Sequence[Any]]
"""Pairs of a time and the cap from then on, which None lifts. The first is at time zero."""


def _read_level(level: Any, words: tuple[str, ...], more: str = "") -> Any:
    if level in words:
        return str(level)
    if type(level) in (int, float) and 0 <= level < LARGEST:
        return float(level)
    *first, last = (f'"{word}"' for word in words)
    raise ValueError(
        f"expected a power in kW from 0 up, {', '.join(first)} or {last}{more}; got {level!r}"
    )


class CapStep(Settings):
    at: Duration
    kw: Annotated[float | str, PlainValidator(lambda kw: _read_level(kw, ("bound", "none")))]


def _read_cap(cap: Any) -> Any:
    if not isinstance(cap, list) or not cap:
        schedule = ', or a list such as [{ at = "17h", kw = 80 }]'
        return _read_level(cap, ("bound", "adaptive", "none"), schedule)
    steps = [CapStep.read(step) for step in cap]
    if any(later.at <= earlier.at for earlier, later in pairwise(steps)):
        raise ValueError("the times of a schedule must rise")
    return steps


def _write_cap(cap: Any) -> Any:
    return [step.model_dump() for step in cap] if isinstance(cap, list) else cap


Cap = Annotated[float | str | list[CapStep], PlainValidator(_read_cap), PlainSerializer(_write_cap)]


def levels(cap: float | str | list[CapStep]) -> list[float | str]:
    return [step.kw for step in cap] if isinstance(cap, list) else [cap]


def planned_caps(
    cap: float | str | list[CapStep], margin: float, site: Site, round_us: int
) -> tuple[float, Schedule | None]:
    """The lowest cap in kW and, unless that holds throughout, a schedule in whole rounds."""

    def kw(level: float | str) -> float | None:
        if level == "bound":
            level = float(site.variable_speed_kw.values.max())
        if isinstance(level, str):
            return 0.0 if level == "adaptive" else None
        return level * (1 + margin)

    if not isinstance(cap, list) and (only_kw := kw(cap)) is not None:
        return only_kw, None
    steps = cap if isinstance(cap, list) else []
    caps = {0: None} | {next_instant(step.at, round_us): kw(step.kw) for step in steps}
    lowest_kw = min((c for c in caps.values() if c is not None), default=float(site.rated_kw.sum()))
    return lowest_kw, [list(pair) for pair in caps.items()]


def cap_at(schedule: Schedule, time: int) -> float:
    cap_kw = schedule[max(bisect_right(schedule, time, key=itemgetter(0)) - 1, 0)][1]
    return inf if cap_kw is None else float(cap_kw)


def idle_margin(cap: float | str | list[CapStep]) -> Iterator[Idle]:
    if cap == 0:
        yield Idle(["cap_margin"], "on a cap of 0", "Raise protocol.cap.")
    if cap == "none":
        yield Idle(["cap_margin"], "without a cap of the protocol's own", "Set protocol.cap.")
