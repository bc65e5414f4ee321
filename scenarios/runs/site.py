"""Draws a scenario's site. It depends on the seed, and on neither the protocol nor the channel."""

from dataclasses import replace
from pathlib import Path
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Signal
from loadweave.des.streams import Streams
from loadweave.loads.appliances import WaterHeater
from loadweave.loads.grid.line import kvar_per_kw
from loadweave.loads.group import Group
from loadweave.loads.homes.schedule import Schedule
from loadweave.loads.kind import Draw, Kind, LoadKind
from loadweave.loads.site import Site
from loadweave.loads.variable.group import VariableGroup
from loadweave.loads.variable.kind import VariableKind
from loadweave.loads.weather import Weather
from loadweave.protocols.ours import BUILDINGS, is_a
from loadweave.scenarios.schema.doubts import doubts
from loadweave.scenarios.schema.inputs import blamed_on
from loadweave.scenarios.schema.limits import check_power
from loadweave.scenarios.schema.scenario import Scenario

_MOST_IN_STEP: Final = 5
"""Tanks that take the same day of a schedule."""


def draw_site(scenario: Scenario, warnings: list[str]) -> Site:
    warnings += doubts(scenario)
    start, span, streams = scenario.start, scenario.span, Streams(scenario.seed)
    table = "training.weather" if scenario.weather is scenario.training.weather else "weather"
    weather = scenario.weather.weather(start, span.end, streams.child("weather"), warnings, table)
    try:
        groups, arrays = _draw_fleet(scenario, weather, streams.child("fleet"), warnings)
    except InputError as error:
        # A value in the wrong unit is often refused under the name of another key.
        raise InputError("\n".join([str(error), *doubts(scenario)])) from None
    sunless = scenario.weather.file and not weather.ghi_w_m2.values.any()
    if scenario.pv and not weather.ghi_w_m2.values.any():
        warnings.append(f"The weather has no sun, so PV supplies nothing. Set {table}.sun_file.")
    sun = [group.model.sun for group in groups]
    sun += [a.physics.sun_kw_per_w_m2 for a in arrays if is_a(a.physics, BUILDINGS)]
    if sunless and any(map(np.any, sun)):
        warnings.append(
            "The weather file has no sun, so the loads' solar gain is zero. "
            f"Set {table}.sun_file, or {table}.latitude and {table}.longitude for a clear sky."
        )

    backgrounds = {n: _background_kw(n, scenario, streams, warnings) for n in scenario.background}
    parts = [(backgrounds[name], part.power_factor) for name, part in scenario.background.items()]
    pv_kw = scenario.pv.output_kw(weather.ghi_w_m2, span.end) if scenario.pv else None
    if pv_kw:
        parts.append((replace(pv_kw, values=-pv_kw.values), 1.0))
    times = np.unique(np.concatenate([[0], *(power.times for power, _ in parts)]))
    real, reactive = np.zeros((2, len(times)))
    for power, power_factor in parts:
        real += power.at(times)
        reactive += power.at(times) * kvar_per_kw(power_factor)
    kw, kvar = Signal(times, real, held=True), Signal(times, reactive, held=True)
    prices = scenario.prices.prices(start, span, warnings)
    site = Site(start, span, weather, groups, kw, kvar, pv_kw, scenario.line, prices, arrays)
    check_power(site)
    if scenario.feeder:
        from loadweave.scenarios.runs.feeder import place_on_feeder

        feeder = place_on_feeder(scenario, scenario.feeder, site, backgrounds, warnings)
        site = replace(site, feeder=feeder)
    if scenario.events:
        site = replace(site, enrolled=True)
    if scenario.target:
        site = replace(site, signal=scenario.target.signal(span, streams.child("target"), warnings))
    return site


def _background_kw(name: str, scenario: Scenario, streams: Streams, warnings: list[str]) -> Signal:
    part, start, end = scenario.background[name], scenario.start, scenario.span.end
    if part.file is None:
        power = part.drawn_kw(streams.child("background", name), start, end)
    else:
        from loadweave.scenarios.readers.series import POWER, read_series, to_signal

        reading = read_series(
            part.file,
            wanted=POWER,
            fallback_zone=start.tzinfo,
            keys=f"background.{name}.",
            **part.model_dump(include={"timezone", "column", "unit", "date_order", "stamps"}),
        )
        power = to_signal(reading, POWER, start, end, warnings)
    return replace(power, values=part.scale * power.values)


def _draw_fleet(
    scenario: Scenario, weather: Weather, streams: Streams, warnings: list[str]
) -> tuple[list[Group], list[VariableGroup]]:
    groups: list[Group] = []
    arrays: list[VariableGroup] = []
    kinds: list[tuple[str, Kind]] = list(scenario.fleet.items())
    node = 0
    for name, kind in sorted(kinds, key=lambda item: isinstance(item[1], VariableKind)):
        schedule = _schedule(kind, f"fleet.{name}", warnings)
        draw = Draw(kind, name, streams.child(name), scenario.start, scenario.span.end, schedule)
        if isinstance(kind, LoadKind):
            groups.append(kind.group(draw, node, weather))
        elif isinstance(kind, VariableKind):
            arrays.append(kind.group(draw, node, weather, scenario.start))
        node += kind.count
    return groups, arrays


def _schedule(kind: Kind, table: str, warnings: list[str]) -> Schedule | None:
    if not isinstance(kind, WaterHeater) or kind.draws_file is None:
        return None
    from loadweave.scenarios.readers.draws.schedule import read_draws

    column = None if kind.draws_column is None else str(kind.draws_column)
    with blamed_on(f"{table}.draws_file"):
        schedule = read_draws(Path(kind.draws_file), kind.draws_unit, column, f"{table}.draws_")
    warnings += schedule.warnings
    if kind.count > _MOST_IN_STEP * schedule.days:
        warnings.append(
            f"{table} has {kind.count:,} tanks and a schedule of {schedule.days:,} d, so many draw "
            "in the same instant. Give a longer one, or daily_use_l alone for random draws."
        )
    return schedule
