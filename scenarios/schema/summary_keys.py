"""The keys that a scenario's summary can have, so that a misspelt one is found before the run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from loadweave.des.errors import InputError, suggest
from loadweave.scenarios.schema.requirements import Requirement

if TYPE_CHECKING:
    from loadweave.scenarios.schema.scenario import Scenario

_OF_THE_FLEET: Final = (
    *("peak_kw", "min_kw", "mean_kw", "std_kw", "energy_kwh", "peak_15min_kw", "bound_kw"),
    *("on_count_min", "on_count_max", "switches_per_hour", "shortest_dwell_s"),
    *("temp_error_c", "out_of_band_share", "worst_excursion_c"),
    *("setpoint_deviation", "vehicles_departed", "vehicles_short"),
)
_OF_THE_LINE: Final = ("voltage_min_pu", "voltage_max_pu", "voltage_outside_share")
_OF_THE_RUN: Final = (
    *("undersized_loads", "commands_refused", "messages_sent", "messages_fragmented"),
    *("copies_offered", "copies_duplicated", "copies_delivered", "copies_dropped"),
    *("copies_in_flight", "copies_unreadable", "copies_overflowed"),
    *(
        f"{side}{level}_bps"
        for side in ("", "up_", "down_")
        for level in ("information", "payload", "wire")
    ),
    *("busiest_minute_bps", "busiest_node", "busiest_node_bps", "link_utilisation", "link_demand"),
    *("latency_p50_s", "latency_p95_s", "latency_p99_s", "latency_max_s"),
    *("age_mean_s", "age_max_s", "digest"),
)


def possible_keys(scenario: Scenario) -> set[str] | None:
    """More than any one run gives. None if the protocol does not declare its own."""
    # Not inherited, since a subclass may add figures.
    if (own := vars(type(scenario.protocol)).get("summary_keys")) is None:
        return None
    keys = {*_OF_THE_FLEET, *own, *(_OF_THE_LINE if scenario.line else ())}
    if scenario.baseline:
        if "summary_keys" not in vars(other := type(scenario.protocol.baseline())):
            return None
        keys |= {f"baseline_{key}" for key in (*keys, *other.summary_keys)}
        keys |= {"peak_reduction", "range_reduction"}
        if scenario.demand_charge is not None:
            keys |= {"demand_saving", "demand_saving_15min"}
    return keys | set(_OF_THE_RUN)


def check_keys(scenario: Scenario, requirements: list[Requirement]) -> None:
    if not requirements or (keys := possible_keys(scenario)) is None:
        return
    for requirement in requirements:
        for key in (requirement.key, requirement.limit):
            if isinstance(key, str) and key not in keys:
                hint = _lacking(scenario, key) or suggest(key, keys)
                raise InputError(f"require: the summary has no key {key!r}; {hint}")


def _lacking(scenario: Scenario, key: str) -> str | None:
    """The setting that would bring a key which is spelt right."""
    compares = key.startswith("baseline_") or key in ("peak_reduction", "range_reduction")
    if not scenario.baseline and (compares or key.startswith("demand_saving")):
        return "it needs baseline = true"
    if key in ("demand_saving", "demand_saving_15min"):
        return "it needs demand_charge"
    return "it needs a [line]" if key.removeprefix("baseline_") in _OF_THE_LINE else None
