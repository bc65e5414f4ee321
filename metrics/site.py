"""What the site allows, whatever protocol runs on it."""

from typing import Final

import numpy as np

from loadweave.des.figures import Figure, declare
from loadweave.des.findings import Findings
from loadweave.des.purpose import Purpose
from loadweave.loads.site import Site

BOUND: Final = declare(bound_kw=Figure("Variable-speed bound", "kW"))
FIGURES: Final = declare(
    undersized_loads=Figure("Loads too small for their setpoint"), caveat=Figure("Caveat")
)


def about_site(
    site: Site, baseline: bool, purpose: Purpose, forecast_error_c: float = 0.0
) -> Findings:
    times, undersized = site.span.times(), site.undersized_loads
    found = Findings(
        {
            "bound_kw": site.bound_kw,
            "undersized_loads": undersized,
            "caveat": _caveat(site, purpose, forecast_error_c),
        },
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
        backed = ", or call on backup heat" * any(group.model.backup for group in site.groups)
        found.warnings.append(
            f"{undersized} of {len(site.rated_kw)} loads are too small to hold their setpoint "
            f"at some time, and then run flat out{backed}."
        )
    return found


def _caveat(site: Site, purpose: Purpose, forecast_error_c: float) -> str | None:
    """Where the fleet's need never changes, there is nothing to foresee."""
    if purpose.foresees and forecast_error_c:
        return (
            f"{purpose.foresees} comes from a forecast that is {abs(forecast_error_c):.3g} °C too "
            f"{'warm' if forecast_error_c > 0 else 'cool'}, and otherwise perfect."
        )
    if purpose.foresees is None or np.ptp(site.variable_speed_kw.values) < 1e-6:
        return None
    return f"{purpose.foresees} comes from perfect foresight of the run's weather."
