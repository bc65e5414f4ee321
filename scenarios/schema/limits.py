"""Refuses a run that could never end or fit in memory, before any of it is built.

The counts are estimates from the settings alone. Their limits lie far above any run that ends in
an hour, so they catch a wrong unit, and do not ration.
"""

import typing
from collections.abc import Iterator, Mapping
from typing import Final

from loadweave.channels.settings import Channel
from loadweave.des.errors import InputError
from loadweave.des.series import Span
from loadweave.des.units import MINUTE, format_duration
from loadweave.loads.background import Background
from loadweave.loads.grid.feeder.settings import FeederSettings
from loadweave.loads.kind import MOST_LOADS, Kind, LoadKind
from loadweave.loads.site import Site
from loadweave.loads.variable.kind import VariableKind
from loadweave.protocols.base import Protocol, Rhythm

MOST_GROUPS: Final = 10_000
MOST_ROWS: Final = 1_000_000
MOST_PERIODS: Final = 200_000_000
MOST_EVENTS: Final = 10_000_000_000
MOST_EVENTS_AT_ONCE: Final = 50_000_000
MOST_KW: Final = 1e9
"""Meters count whole microwatts in 64 bits."""

_AT_ONCE_US: Final = 5 * MINUTE
"""The records of so long a time may stand in memory together."""
_WAKING_US: Final = 15 * MINUTE
"""A thermostat that nobody speaks to wakes about so often."""
_EVENTS_PER_SOLVE: Final = 100
"""About what a small feeder's power flow costs."""


class Sized(typing.Protocol):
    """The parts of a scenario that decide its size."""

    @property
    def fleet(self) -> Mapping[str, Kind]: ...
    @property
    def loads(self) -> int: ...
    @property
    def background(self) -> Mapping[str, Background]: ...
    @property
    def span(self) -> Span: ...
    @property
    def protocol(self) -> Protocol: ...
    @property
    def channel(self) -> Channel: ...
    @property
    def feeder(self) -> FeederSettings | None: ...


def check_size(scenario: Sized) -> None:
    if not 0 < scenario.loads <= MOST_LOADS:
        raise InputError(
            f"fleet: has {scenario.loads:,} loads; give from 1 to the limit of {MOST_LOADS:,}"
        )
    if (groups := len(scenario.fleet) + len(scenario.background)) > MOST_GROUPS:
        raise InputError(
            f"fleet and background: {groups:,} groups are over the limit of {MOST_GROUPS:,}; "
            "list the loads of one kind in a file"
        )
    if (span := scenario.span).rows > MOST_ROWS:
        raise InputError(
            f"series_step: {format_duration(span.step_us)} makes {span.rows:,} rows, "
            f"over the limit of {MOST_ROWS:,}; lengthen it"
        )
    length_us = scenario.span.end + scenario.protocol.training_us()
    switched = sum(kind.count for kind in scenario.fleet.values() if isinstance(kind, LoadKind))
    for rhythm in (*_rhythms(scenario), Rhythm("", _WAKING_US, switched)):
        _check(rhythm, length_us, _AT_ONCE_US, scenario)
    # Copies stay in memory for as long as they are under way.
    delay_us = max(scenario.channel.link(way).longest_delay_us() for way in ("up", "down"))
    for rhythm in scenario.protocol.rhythms(switched):
        _check(rhythm, length_us, max(_AT_ONCE_US, delay_us), scenario)


def check_power(site: Site) -> None:
    backup_kw = sum(g.model.backup.power_kw.sum() for g in site.groups if g.model.backup)
    for total, unit in ((site.rated_kw.sum() + backup_kw, "kW"), (site.rated_kvar.sum(), "kvar")):
        if not total <= MOST_KW:
            raise InputError(
                f"fleet: its ratings add up to {total:.3g} {unit}, over the limit of {MOST_KW:g}; "
                "check the units of its keys"
            )


def _rhythms(scenario: Sized) -> Iterator[Rhythm]:
    if scenario.feeder:
        yield Rhythm("feeder.step", scenario.feeder.step, _EVENTS_PER_SOLVE)
    for name, kind in scenario.fleet.items():
        if isinstance(kind, VariableKind):
            yield Rhythm.of_array(f"fleet.{name}.step", kind.step, kind.count)
        elif isinstance(kind, LoadKind):
            if kind.sample:
                yield Rhythm(f"fleet.{name}.sample", kind.sample, 0)
            if kind.disturbance:
                yield Rhythm(f"fleet.{name}.disturbance_step", kind.disturbance_step, kind.count)


def _check(rhythm: Rhythm, length_us: int, window_us: int, scenario: Sized) -> None:
    key, period_us, events = rhythm
    periods = -(-length_us // period_us)
    at_once = min(periods, -(-window_us // period_us))
    window = format_duration(window_us) if window_us == _AT_ONCE_US else "the channel's delay"
    for size, most, what in (
        (periods, MOST_PERIODS, "periods"),
        (periods * events, MOST_EVENTS, "events"),
        (at_once * events, MOST_EVENTS_AT_ONCE, f"events within {window}"),
    ):
        if size > most:
            cause = f"{key}: {format_duration(period_us)}" if key else "duration: the run"
            training = " with training" if scenario.protocol.training_us() else ""
            remedy = "lengthen it, or take" if key else "take"
            raise InputError(
                f"{cause} makes {size:,} {what} for {scenario.loads:,} loads over "
                f"{format_duration(length_us)}{training}, which is over the limit of {most:,}; "
                f"{remedy} a shorter run or a smaller fleet"
            )
