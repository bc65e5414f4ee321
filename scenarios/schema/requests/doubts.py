"""Warns where a protocol or a fleet cannot meet what the operator asks."""

from collections.abc import Iterator

from loadweave.des.units import format_duration
from loadweave.loads.kind import LoadKind
from loadweave.protocols import ours
from loadweave.protocols.ours import is_a, is_exactly
from loadweave.protocols.thermostat import Thermostat
from loadweave.scenarios.schema.plugins import is_ours
from loadweave.scenarios.schema.scenario import Scenario


def request_doubts(scenario: Scenario) -> Iterator[str]:
    yield from _unheeded(scenario)
    yield from _bare_shares(scenario)
    yield from _outside_the_run(scenario)
    if moves_bands(scenario):
        yield from _beyond_the_margins(scenario)
    if scenario.has_requests and not scenario.baseline:
        yield "Events and targets need the baseline, so it was run despite baseline = false."


def moves_bands(scenario: Scenario) -> bool:
    """Whether one of our protocols meets the scenario's events."""
    protocol = scenario.protocol
    central = is_a(protocol, ours.PRIORITY) and protocol.topology == "central"
    return bool(scenario.events) and (central or is_a(protocol, ours.OFFSET))


def _unheeded(scenario: Scenario) -> Iterator[str]:
    protocol = scenario.protocol
    name, tracks = repr(protocol.name), is_a(protocol, ours.TRACKING)
    if type(protocol) is Thermostat or is_exactly(protocol, ours.DIRECT):
        return
    if not is_ours(type(protocol)):
        if scenario.has_requests and not protocol.controller():
            yield f"Nobody hears the operator, since the {name} protocol has no controller."
        return
    if scenario.events and not moves_bands(scenario):
        yield f'This {name} protocol does not act on events; "offset" and central "priority" do.'
    if scenario.target and not tracks:
        yield f'The {name} protocol does not follow a target; "stack" and "pem" do.'
    if tracks and not scenario.target:
        yield f'The {name} protocol has nothing to follow. Add [target], with capacity = "20%".'
    if is_a(protocol, ours.OFFSET) and not scenario.events:
        yield f"The {name} protocol has nothing to pass on. Add [[events]]."


def _bare_shares(scenario: Scenario) -> Iterator[str]:
    powers = {f"events.{number}.cut": event.cut for number, event in enumerate(scenario.events)}
    powers["target.capacity"] = scenario.target.capacity if scenario.target else None
    for key, power in powers.items():
        if power and not power.is_share and power.amount < 1:
            share = f'"{100 * power.amount:g}%"'
            yield f"{key} is {power.amount:g} kW. For a share of the baseline, write {share}."


def _outside_the_run(scenario: Scenario) -> Iterator[str]:
    span = scenario.span
    measured = f"from {format_duration(span.begin)} to {format_duration(span.end)} after its start"
    for number, entry in enumerate(scenario.events):
        event = entry.event(number)
        if event.begin < span.begin or event.end > span.end:
            how = (
                "outside"
                if event.end <= span.begin or event.begin >= span.end
                else "partly outside"
            )
            yield f"events.{number} lies {how} the run, which is measured {measured}."
        elif event.last >= span.end:
            yield f"The run ends with events.{number}, and misses its rebound. Lengthen duration."


def _beyond_the_margins(scenario: Scenario) -> Iterator[str]:
    asked_c = max(max(event.offset or 0, event.precool or 0) for event in scenario.events)
    if is_a(scenario.protocol, ours.OFFSET):
        asked_c = max(asked_c, scenario.protocol.offset or 0)
    margins_c = {
        name: kind.margin
        for name, kind in scenario.fleet.items()
        if isinstance(kind, LoadKind) and kind.unit == "°C"
    }
    if not any(margins_c.values()):
        yield (
            "No event can move a band, since no thermal load has a margin. Set the margin of a "
            "group of the fleet, in °C."
        )
    elif short := [f"fleet.{name}.margin" for name, c in margins_c.items() if c < asked_c - 1e-9]:
        margins = ", ".join(short)
        yield f"An offset of {asked_c:.3g} °C is asked, but loads go no further than {margins}."
