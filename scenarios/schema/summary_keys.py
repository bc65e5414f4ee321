"""The keys that a scenario's summary can have, so that a misspelt one is found before the run."""

import typing
from collections.abc import Mapping, Sequence
from typing import Final

from loadweave.channels.accounting import frames, ledger, timeliness, usage
from loadweave.des import digest
from loadweave.des.errors import InputError, suggest
from loadweave.loads import journal
from loadweave.loads.grid.line import FeederLine
from loadweave.loads.kind import Kind
from loadweave.metrics import (
    comfort,
    comparison,
    cost,
    groups,
    hot_water,
    power,
    site,
    variable,
    voltage,
    wear,
)
from loadweave.metrics.feeder import meter as feeder
from loadweave.metrics.requests import events, tracking
from loadweave.protocols.base import Protocol
from loadweave.scenarios.schema.prices import PriceSettings
from loadweave.scenarios.schema.requirements import Requirement

_OF_THE_FLEET: Final = (
    power.FIGURES
    | comfort.FIGURES
    | wear.FIGURES
    | variable.FIGURES
    | site.BOUND
    | groups.FIGURES
    | hot_water.FIGURES
)
"""A baseline has these too."""
_OF_THE_RUN: Final = (
    site.FIGURES
    | journal.FIGURES
    | ledger.FIGURES
    | usage.FIGURES
    | frames.FIGURES
    | timeliness.FIGURES
    | digest.FIGURES
)


class Measured(typing.Protocol):
    """The parts of a scenario that decide what is measured."""

    @property
    def protocol(self) -> Protocol: ...
    @property
    def fleet(self) -> Mapping[str, Kind]: ...
    @property
    def prices(self) -> PriceSettings: ...
    @property
    def paired(self) -> bool: ...
    @property
    def events(self) -> Sequence[object]: ...
    @property
    def target(self) -> object: ...
    @property
    def demand_charge(self) -> float | None: ...
    @property
    def line(self) -> FeederLine | None: ...
    @property
    def feeder(self) -> object: ...


def possible_keys(scenario: Measured) -> set[str] | None:
    """More than any one run gives. None if the protocol does not declare its own."""
    # Not inherited, since a subclass may add figures.
    if (own := vars(type(scenario.protocol)).get("summary_keys")) is None:
        return None
    keys = {*_OF_THE_FLEET, *own, *(voltage.FIGURES if scenario.line else ())}
    keys |= {*groups.group_keys(scenario.fleet), *(cost.FIGURES if _priced(scenario) else ())}
    keys |= set(feeder.FIGURES if scenario.feeder else ())
    keys |= set(tracking.FIGURES if scenario.target else ())
    keys |= set(events.FIGURES if scenario.events else ())
    if scenario.paired:
        if "summary_keys" not in vars(other := type(scenario.protocol.baseline())):
            return None
        keys |= {f"baseline_{key}" for key in (*keys, *other.summary_keys)}
        keys |= {*comparison.FIGURES, *(comparison.PRICED if _priced(scenario) else ())}
        keys |= set(tracking.PAIRED if scenario.target else ())
        keys |= set(events.PAIRED if scenario.events else ())
        if scenario.demand_charge is not None:
            keys |= set(comparison.SAVINGS)
    return keys | set(_OF_THE_RUN)


def check_keys(scenario: Measured, requirements: list[Requirement]) -> None:
    if not requirements or (keys := possible_keys(scenario)) is None:
        return
    for requirement in requirements:
        for key in (requirement.key, requirement.limit):
            if isinstance(key, str) and key not in keys:
                hint = _lacking(scenario, key) or suggest(key, keys)
                raise InputError(f"require: the summary has no key {key!r}; {hint}")


def _priced(scenario: Measured) -> bool:
    return bool(scenario.prices.preset or scenario.prices.file or scenario.prices.carbon_file)


def _lacking(scenario: Measured, key: str) -> str | None:
    """The setting that would bring a key which is spelt right."""
    compares = key.startswith("baseline_") or key in comparison.FIGURES | comparison.PRICED
    if not scenario.paired and (compares or key in comparison.SAVINGS):
        return "it needs baseline = true"
    if key in comparison.SAVINGS:
        return "it needs demand_charge"
    needs = {
        "[prices]": cost.FIGURES | comparison.PRICED,
        "a [line] or a [feeder]": voltage.FIGURES,
        "a [feeder]": feeder.OWN_FIGURES,
        "[[events]]": events.FIGURES | events.PAIRED,
        "a [target]": tracking.FIGURES | tracking.PAIRED,
    }
    own = key.removeprefix("baseline_")
    return next((f"it needs {table}" for table, keys in needs.items() if own in keys), None)
