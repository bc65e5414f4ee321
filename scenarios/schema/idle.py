"""Names the keys that a user has set, and that cannot affect the run."""

from collections.abc import Iterator
from functools import cache
from typing import Any, Final

from loadweave.scenarios.schema.idle_across import Finding, across_tables
from loadweave.scenarios.schema.overrides import value_at
from loadweave.scenarios.schema.scenario import Scenario
from loadweave.scenarios.schema.source import built_in_names, load_scenario
from loadweave.scenarios.schema.world.conditions import field_table

_MOST_NAMED: Final = 8


def idle_warnings(scenario: Scenario, briefed: bool = False) -> list[str]:
    """One for each reason. A key is named once, under the first reason that is found.

    `briefed` is whether the controller was given forecasts, as a user's own is.
    """
    named: set[str] = set()
    by_reason: dict[tuple[str, str], list[str]] = {}
    for path, table, idle in (*across_tables(scenario, briefed), *_within_tables(scenario)):
        for key in idle.keys:
            dotted = f"{path}.{key}" if path else key
            # What is no field lies deeper in the table, and its rule has seen that it is set.
            is_set = key not in type(table).model_fields or table._is_changed(key)
            if is_set and named.isdisjoint(_with_parents(dotted)) and _is_users(scenario, dotted):
                named.add(dotted)
                why, remedy = (text.replace("{table}", path) for text in (idle.why, idle.remedy))
                by_reason.setdefault((why, remedy), []).append(dotted)
    return [_in_words(keys, *reason) for reason, keys in by_reason.items()]


def _is_users(scenario: Scenario, dotted: str) -> bool:
    """What a built-in scenario or `conditions` supplies is not, though it may be idle."""
    suppliers = [_built_in(scenario.name)] if scenario.name in built_in_names() else []
    if scenario.conditions == "field":
        suppliers.append(field_table(scenario.fleet))
    supplied = [value for table in suppliers if (value := value_at(table, dotted)) is not None]
    return not supplied or value_at(scenario.table(), dotted) not in supplied


@cache
def _built_in(name: str) -> dict[str, Any]:
    return load_scenario(name).table()


def _within_tables(scenario: Scenario) -> Iterator[Finding]:
    for path, table in scenario.tables.items():
        yield from (Finding(path, table, idle) for idle in table._idle_keys())


def _with_parents(dotted: str) -> Iterator[str]:
    while dotted:
        yield dotted
        dotted = dotted.rpartition(".")[0]


def _in_words(keys: list[str], why: str, remedy: str) -> str:
    if len(keys) > _MOST_NAMED:
        keys = [*keys[: _MOST_NAMED - 1], f"{len(keys) - _MOST_NAMED + 1:,} more"]
    subject = f"{', '.join(keys[:-1])} and {keys[-1]} have" if keys[1:] else f"{keys[0]} has"
    return f"{subject} no effect{',' * why.startswith('since ')} {why}. {remedy}"
