"""A battery file, and the cases that it makes of a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

from pydantic import Field

from loadweave.des.errors import InputError, suggest
from loadweave.des.settings import Settings
from loadweave.des.units import FOREVER, format_duration
from loadweave.loads.kind import MOST_LOADS
from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.schema.limits import MOST_ROWS
from loadweave.scenarios.schema.scenario import Scenario
from loadweave.scenarios.schema.source import Source, read_toml
from loadweave.service.limits import Limits
from loadweave.service.offer import Offer
from loadweave.studies.study_file import anchored

FORMAT: Final = 1
STANDARD: Final = Path(__file__).with_name("battery.toml")
LIMITS: Final = Limits(loads=MOST_LOADS, duration_us=FOREVER, series_rows=MOST_ROWS, idle_s=1e9)
"""The scenario is the user's own, and the examination keeps the time-outs itself."""
_DISTRIBUTIONS: Final = {"uniform", "triangular", "normal", "lognormal", "exponential"}


class _Entry(Settings):
    description: str = ""
    set: dict[str, Any] = Field(default_factory=dict)


class _Battery(Settings):
    format: int = Field(FORMAT, ge=1)
    cases: dict[str, _Entry] = Field(min_length=1)


@dataclass(frozen=True)
class Case:
    name: str
    description: str
    offer: Offer


def read_cases(
    source: Source, overrides: Mapping[str, Any], battery: Path | None, names: Sequence[str]
) -> list[Case]:
    """The named cases, or all. Whatever is wrong with one is found here, before any runs."""
    _checked_offer(source, overrides)
    path = battery or STANDARD
    entries = _read_entries(path)
    for name in names:
        if name not in entries:
            raise InputError(f"--case: the battery has no case {name!r}; {suggest(name, entries)}")
    cases = []
    for name in dict.fromkeys(names or entries):
        changes = _dotted(entries[name].set, path.absolute().parent)
        kept = {key: value for key, value in overrides.items() if key not in changes}
        try:
            offer = _checked_offer(source, kept | changes)
        except InputError as error:
            raise InputError(f"{battery or 'the battery'}, case {name!r}: {error}") from None
        cases.append(Case(name, entries[name].description, offer))
    return cases


def _read_entries(path: Path) -> dict[str, _Entry]:
    table = read_toml(path)
    if isinstance(version := table.get("format"), int) and version > FORMAT:
        raise InputError(f"{path} has format {version}; this Loadweave reads {FORMAT}; upgrade it")
    try:
        return _Battery.read(table).cases
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _dotted(table: Mapping[str, Any], folder: Path, prefix: str = "") -> dict[str, Any]:
    """TOML nests `channel.loss`; unnested, it changes one key and leaves the rest of its table."""
    changes: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and not value.keys() & _DISTRIBUTIONS:
            changes |= _dotted(value, folder, f"{prefix}{key}.")
        else:
            changes[prefix + key] = anchored(folder, key, value)
    return changes


def _checked_offer(source: Source, overrides: Mapping[str, Any]) -> Offer:
    offer = Offer(source, overrides, fixed=True)
    offer.check(LIMITS)
    scenario = offer.default
    for key, fault in scenario.script:
        if fault.at >= scenario.span.end:
            raise InputError(
                f"{key}: the run is over at {format_duration(int(fault.at))}, so this would test "
                'nothing; give an earlier time, or a share such as "50%"'
            )
    _rehearse(scenario)
    return offer


def _rehearse(scenario: Scenario) -> None:
    """Run one step, lest the controller be blamed for a bad input file or key of `[require]`."""
    run = Run(scenario)
    simulation, span = run.simulation(scenario.protocol), scenario.span
    simulation.advance(span.begin + span.step_us, FOREVER)
    run.result(simulation)
