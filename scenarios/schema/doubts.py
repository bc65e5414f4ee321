"""Warns of values in a table whose unit is in doubt, by the rules that hold for files."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray

from loadweave.des.distributions import Distribution
from loadweave.des.errors import InputError
from loadweave.des.series import Floats
from loadweave.loads.kind import Kind
from loadweave.protocols import ours
from loadweave.protocols.ours import is_a
from loadweave.scenarios.readers.fleet_doubts import implausible
from loadweave.scenarios.readers.fleet_keys import TEMPERATURE, Measure, key_named
from loadweave.scenarios.readers.timeseries.reading import PLAUSIBLE_C
from loadweave.scenarios.schema.scenario import Scenario
from loadweave.scenarios.schema.weather import WeatherSettings

_TAILS: Final = (0.01, 0.99)
"""The quantiles by which a distribution without ends is judged."""


def doubts(scenario: Scenario) -> Iterator[str]:
    """With all that the readers of the fleet's files and of recordings have doubted."""
    channel = scenario.channel
    if scenario.conditions == "field" and not channel.loss and not any(channel.latency.parameters):
        yield (
            "The scenario gives channel.loss and channel.latency as 0, and that wins over "
            'conditions = "field". Leave them out for the field\'s link.'
        )
    for recording in channel.recordings:
        yield from _of_recording(*recording)
    for path, table in scenario.tables.items():
        if isinstance(table, Kind):
            yield from _of_fleet(path, table)
            yield from table.listing.warnings if table.listing else ()
        elif isinstance(table, WeatherSettings) and table.temperature is not None:
            yield from _of_outdoors(f"{path}.temperature", table.temperature)
        elif is_a(table, ours.SETPOINT):
            yield from _of_outdoors(f"{path}.heating_below", table.heating_below)


def _of_recording(file: str, column: str | None, sender: str | None) -> Iterator[str]:
    """A faulty one is refused later, by the link that would play it."""
    from loadweave.scenarios.readers.packets.log import read_log

    with suppress(InputError):
        for warning in read_log(Path(file), column, sender).warnings:
            yield f"{Path(file).name}: {warning}"


def _of_outdoors(key: str, value_c: float) -> Iterator[str]:
    def is_odd(values: Floats) -> NDArray[np.bool_]:
        return (values < PLAUSIBLE_C[0]) | (values > PLAUSIBLE_C[1])

    if is_odd(np.array([value_c])).any():
        remedy = _remedy(value_c, TEMPERATURE, is_odd)
        yield f"{key} is read as {value_c:g} °C, which is implausible outdoors. {remedy}"


def _of_fleet(path: str, table: Kind) -> Iterator[str]:
    """The reader of a file has judged its columns."""
    listed = table.listing.titles if table.listing else {}
    for name, given in table:
        is_number = isinstance(given, Distribution | float)
        if is_number and name not in listed and table._is_changed(name):
            key, ends = key_named(type(table), name), _ends(given)
            is_odd = partial(implausible, type(table), key)
            if len(odd := ends[is_odd(ends)]):
                verb = "is read as" if ends[0] == ends[-1] else "reaches"
                reading = f"{odd[-1]:g} {key.measure.unit}".strip()
                yield (
                    f"{path}.{name} {verb} {reading}, which is implausible for the kind "
                    f"{table.kind}. {_remedy(odd[-1], key.measure, is_odd)}"
                )


def _ends(given: Distribution | float) -> Floats:
    """They do not depend on the seed or the count, so neither does the warning."""
    if not isinstance(given, Distribution):
        return np.array([given])
    if given.shape in ("constant", "uniform", "triangular"):
        return np.array(given.parameters)
    return np.array([float(f"{tail:.3g}") for tail in given.quantile(np.array(_TAILS))])


def _remedy(value: float, measure: Measure, is_odd: Callable[[Floats], NDArray[np.bool_]]) -> str:
    """Names the first unit in which the value would be plausible."""
    for unit, size in measure.sizes.items():
        meant = (value - (measure.zeros or {}).get(unit, 0)) * size
        if not is_odd(np.array([meant])).any():
            written = f'"{value:g}F"' if unit == "°F" else f"{meant:g}"
            return f"If that is in {unit}, write it as {written}."
    return "Check its unit."
