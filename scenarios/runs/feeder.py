"""Reads a scenario's feeder, and places the site's loads on it."""

from collections import Counter
from dataclasses import replace
from typing import Final

import numpy as np

from loadweave.des.series import Floats, Ints, Signal
from loadweave.loads.grid.feeder.placement import Feeder, Placer, Uncontrolled
from loadweave.loads.grid.feeder.settings import FeederSettings
from loadweave.loads.grid.feeder.survey import survey
from loadweave.loads.grid.line import kvar_per_kw
from loadweave.loads.kind import Kind
from loadweave.loads.site import Site
from loadweave.scenarios.readers.opendss.scripts import read_script
from loadweave.scenarios.schema.built_in import built_in_feeder
from loadweave.scenarios.schema.inputs import blamed_on
from loadweave.scenarios.schema.scenario import Scenario

_MOST_SYSTEMS: Final = 1_000_000
"""More PV systems than this are shared out equally, and not one by one."""


def place_on_feeder(
    scenario: Scenario,
    settings: FeederSettings,
    site: Site,
    backgrounds_kw: dict[str, Signal],
    warnings: list[str],
) -> Feeder:
    with blamed_on("feeder"):
        script = read_script(settings.file or built_in_feeder(str(settings.preset)))
        surveyed = survey(script)
    warnings += [*script.warnings, *surveyed.warnings()]
    placer, taken = Placer(surveyed), Counter[int]()
    point_of = [_group(placer, g.name, scenario.fleet[g.name], taken) for g in site.fleet]

    parts: list[tuple[Signal, float, Ints]] = []
    for name, part in scenario.background.items():
        with blamed_on(f"background.{name}.bus"):
            places = np.array(placer.at(part.bus))
        parts.append((backgrounds_kw[name], kvar_per_kw(part.power_factor), places))
    if (pv := scenario.pv) and pv.count and site.pv_kw:
        with blamed_on("pv.bus"):
            places = np.array(placer.at(pv.bus))
        if pv.count <= _MOST_SYSTEMS:
            places = placer.spread(pv.count, places.tolist(), Counter())
        parts.append((replace(site.pv_kw, values=-site.pv_kw.values), 0.0, places))

    points = placer.points
    uncontrolled = [Uncontrolled(kw, ratio, _shares(at, len(points))) for kw, ratio, at in parts]
    feeder = Feeder(settings, script, surveyed, points, np.concatenate(point_of), uncontrolled)
    with blamed_on("feeder"):
        warnings += surveyed.base_doubts(feeder.customers)
    return feeder


def _group(placer: Placer, name: str, kind: Kind, taken: Counter[int]) -> Ints:
    """Each load's place among the feeder's points."""
    listing, key = kind.listing, f"fleet.{name}.bus"
    if not listing or not listing.buses:
        with blamed_on(key):
            return placer.spread(kind.count, placer.at(kind._buses), taken)
    rows_by_bus: dict[str, list[int]] = {}
    for row, bus in enumerate(listing.buses):
        rows_by_bus.setdefault(bus, []).append(row)
    places = np.zeros(kind.count, np.int64)
    for bus, rows in rows_by_bus.items():
        with blamed_on(f"{key}: {listing.place('bus', rows[0])}"):
            places[rows] = placer.spread(len(rows), placer.at([bus]), taken)
    return places


def _shares(places: Ints, points: int) -> Floats:
    return np.bincount(places, minlength=points) / len(places)
