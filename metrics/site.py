"""What the site allows, whatever protocol runs on it."""

from typing import Final

from loadweave.des.figures import Figure, declare
from loadweave.des.findings import Findings
from loadweave.loads.site import Site

BOUND: Final = declare(bound_kw=Figure("Variable-speed bound", "kW"))
FIGURES: Final = declare(undersized_loads=Figure("Loads too small for their setpoint"))


def about_site(site: Site, baseline: bool) -> Findings:
    times, undersized = site.span.times(), site.undersized_loads
    found = Findings(
        {"bound_kw": site.bound_kw, "undersized_loads": undersized},
        {
            "variable_speed_kw": site.variable_speed_kw.at(times) + site.background_kw.at(times),
            "outdoor_c": site.weather.temperature_c.at(times),
        },
    )
    if site.pv_kw:
        found.series["pv_kw"] = site.pv_kw.at(times)
    if baseline:
        found.summary["baseline_bound_kw"] = site.bound_kw
    if undersized:
        found.warnings.append(
            f"{undersized} of {len(site.rated_kw)} loads are too small to hold their setpoint "
            "at some time, and then run flat out."
        )
    return found
