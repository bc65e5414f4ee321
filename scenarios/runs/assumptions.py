"""The site as its nodes are told of it. A protocol is set up from this one alone."""

from dataclasses import replace
from functools import partial
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Floats, Span
from loadweave.des.streams import Streams
from loadweave.loads.group import Group
from loadweave.loads.kind import Draw
from loadweave.loads.known.equivalent import one_state
from loadweave.loads.known.parameters import MisjudgedDraw, misjudged
from loadweave.loads.site import Site
from loadweave.loads.variable.group import VariableGroup
from loadweave.loads.variable.kind import VariableKind
from loadweave.scenarios.schema.scenario import Scenario

_FORECAST_SAMPLES: Final = 24


def assumed_site(scenario: Scenario, site: Site) -> Site:
    if site.signal:
        site = replace(site, signal=None)
    if scenario.clocks:
        site = replace(site, clock_error_us=scenario.clocks.bound_us(site.span.end))
    assumed = scenario.assumed if scenario.assumed and scenario.assumed.misjudges_site else None
    if assumed:
        site = _with_forecast(site, assumed.temperature_error)
    if any(group.start for group in site.groups):
        site = replace(site, groups=[_with_one_state(group, site.span) for group in site.groups])
    if assumed and assumed.misjudges_loads:
        groups = [
            replace(group, model=misjudged(group.model, partial(_factors, scenario, group)))
            for group in site.groups
        ]
        arrays = [_misjudged_array(scenario, array) for array in site.arrays]
        site = replace(site, groups=groups, arrays=arrays)
    return site


def _with_forecast(site: Site, error_c: float) -> Site:
    true_c = site.weather.temperature_c
    weather = replace(site.weather, temperature_c=replace(true_c, values=true_c.values + error_c))
    groups = [replace(group, weather=weather) for group in site.groups]
    arrays = [replace(array, weather=weather) for array in site.arrays]
    return replace(site, weather=weather, groups=groups, arrays=arrays)


def _with_one_state(group: Group, span: Span) -> Group:
    times = np.linspace(span.begin, span.end - 1, _FORECAST_SAMPLES).astype(np.int64)
    return replace(group, model=one_state(group.model, group.weather, times), start=None)


def _factors(scenario: Scenario, group: Group | VariableGroup, key: str) -> Floats:
    assert scenario.assumed
    shares = Streams(scenario.seed).generator("assumed", group.name, key).random(len(group.nodes))
    errors = scenario.assumed.parameter_error.quantile(shares)
    if errors.min() <= -1:
        raise InputError(
            f"assumed.parameter_error: a load of fleet.{group.name} drew {errors.min():.2f}, which "
            f"leaves it no {key}; narrow the distribution, or take a uniform one"
        )
    return 1 + errors


def _misjudged_array(scenario: Scenario, array: VariableGroup) -> VariableGroup:
    kind = scenario.fleet[array.name]
    assert isinstance(kind, VariableKind)
    true = Draw(kind, array.name, array.streams, scenario.start, scenario.span.end)
    draw = MisjudgedDraw(true, partial(_factors, scenario, array))
    try:
        return kind.group(draw, array.nodes.start, array.weather, scenario.start)
    except InputError as error:
        cause = str(error).removeprefix("assumed.parameter_error: ")
        raise InputError(
            f"assumed.parameter_error: so large an error makes a load impossible ({cause})"
        ) from None
