"""Scores a plan on the simulated fleet, beside what the model promised."""

from typing import Final

import numpy as np

from loadweave.des.figures import Figure, declare, headlines
from loadweave.des.findings import Chart, Findings, Line, Summary
from loadweave.des.series import Floats, Signal, Span
from loadweave.des.units import HOUR
from loadweave.loads.site import Site
from loadweave.protocols.setpoint.controller import SetpointController

FIGURES: Final = declare(
    forecast_r2=Figure("Baseline model", "R²", "headline"),
    response_r2=Figure("Response model", "R²", "headline"),
    response_sigma_kw=Figure("Error of the response model", "kW"),
    predicted_peak_reduction=Figure("Peak reduction, as predicted", "share", "headline"),
    predicted_cost_reduction=Figure("Cost reduction, as predicted", "share", "headline"),
    net_cost_reduction=Figure("Cost reduction after the rebound", "share", "headline"),
    predicted_carbon_reduction=Figure("Carbon reduction, as predicted", "share"),
    net_carbon_reduction=Figure("Carbon reduction after the rebound", "share"),
    rebound_kw=Figure("Next day's rebound", "kW", "headline", brief="Rebound, kW"),
    rebound_kwh=Figure("Next day's rebound", "kWh"),
    offered_kwh=Figure("Energy offered", "kWh"),
    offer_revenue=Figure("Revenue from offers", role="aim"),
    offers_met_share=Figure("Offers met in full", "share", "promise"),
    offers_delivered_share=Figure("Offered energy delivered", "share", "headline"),
)
LABELS: Final = headlines(FIGURES)


def _tariffs(site: Site) -> dict[str, Signal]:
    given = {"cost": site.prices.energy_per_mwh, "carbon": site.prices.carbon_kg_per_mwh}
    return {name: signal for name, signal in given.items() if signal}


def _bill(power_kw: Floats, span: Span, per_mwh: Signal) -> float:
    return float(power_kw * span.widths_us() @ per_mwh.at(span.times())) / HOUR / 1000


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None


def by_row(per_step: Floats, span: Span, step_us: int) -> Floats:
    return per_step[(span.times() - span.begin) // step_us]


def by_step(per_row: Floats, span: Span, step_us: int) -> Floats:
    steps, widths_us = (span.times() - span.begin) // step_us, span.widths_us()
    return np.bincount(steps, per_row * widths_us) / np.bincount(steps, widths_us)


def achieved(site: Site, series: dict[str, Floats]) -> Findings:
    """The cost and carbon of a course of power, such as a planned one."""
    found = Findings()
    for name, tariff in _tariffs(site).items():
        key = {"cost": "energy_cost", "carbon": "carbon_kg"}[name]
        after = found.summary[key] = _bill(series["power_kw"], site.span, tariff)
        if "baseline_power_kw" in series:
            before = _bill(series["baseline_power_kw"], site.span, tariff)
            found.summary[f"baseline_{key}"] = before
            found.summary[f"{name}_reduction"] = _share(before - after, before)
    return found


def predicted(site: Site, controller: SetpointController, step_us: int) -> Findings:
    span, errors_kw = site.span, controller.errors_kw
    forecast_kw, plan_kw, u, low_kw, high_kw = (
        by_row(values, span, step_us)
        for values in (
            controller.forecast_kw,
            controller.predicted_kw,
            controller.inputs,
            errors_kw.min(axis=0),
            errors_kw.max(axis=0),
        )
    )
    peak_kw = float(forecast_kw.max())
    summary = {"predicted_peak_reduction": _share(peak_kw - float(plan_kw.max()), peak_kw)}
    planned = achieved(site, {"power_kw": plan_kw, "baseline_power_kw": forecast_kw}).summary
    for name in _tariffs(site):
        summary[f"predicted_{name}_reduction"] = planned[f"{name}_reduction"]
    series = {"forecast_kw": forecast_kw, "predicted_kw": plan_kw, "u": u}
    series |= {"predicted_low_kw": plan_kw + low_kw, "predicted_high_kw": plan_kw + high_kw}
    lines = [
        Line("forecast baseline", "forecast_kw", style="baseline"),
        Line("achieved", "power_kw"),
        Line("predicted", "predicted_kw", band=("predicted_low_kw", "predicted_high_kw")),
    ]
    caption = "The shading spans the scenarios of model error that the plan allowed for."
    charts = [
        Chart("Predicted and achieved", "kW", lines, caption=caption),
        Chart("The broadcast", "u, as a share of each load's tolerance", [Line("u", "u")]),
    ]
    return Findings(summary, series, charts=charts)


def rebound(site: Site, end: int, power_kw: Floats, baseline_kw: Floats) -> Findings:
    """From runs that go on past the plan's `end`. Net savings are shares of the plan's own days."""
    span, excess_kw = site.span, power_kw - baseline_kw
    after = span.times() >= end
    summary: Summary = {
        "rebound_kw": float(excess_kw[after].max()),
        "rebound_kwh": float(excess_kw * span.widths_us() @ after) / HOUR,
    }
    for name, tariff in _tariffs(site).items():
        before = _bill(baseline_kw * ~after, span, tariff)
        summary[f"net_{name}_reduction"] = _share(-_bill(excess_kw, span, tariff), before)
    kept = slice(None, None, 1 + span.rows // 300)
    hours = ((span.times() - end)[kept] / HOUR).tolist()
    lines = [
        Line("baseline", x=hours, y=baseline_kw[kept].tolist(), style="baseline"),
        Line("this run", x=hours, y=power_kw[kept].tolist()),
    ]
    return Findings(
        summary, charts=[Chart("The next day", "kW", lines, "hours after the plan's end")]
    )


def offers(site: Site, offer_kw: Floats, moved_kw: list[Floats], step_us: int) -> Findings:
    """`moved_kw` has, for each direction called, how far the fleet moved that way in each step."""
    assert site.prices.reserve_per_mw_h
    span, least_kw = site.span, np.min(moved_kw, axis=0)
    offer_kw = offer_kw[: len(least_kw)]
    made = offer_kw > 1e-6
    rows_kw = by_row(offer_kw, span, step_us)
    summary = {
        "offered_kwh": float(rows_kw @ span.widths_us()) / HOUR,
        "offer_revenue": _bill(rows_kw, span, site.prices.reserve_per_mw_h),
        "offers_met_share": _share(int((least_kw >= offer_kw)[made].sum()), int(made.sum())),
        "offers_delivered_share": _share(
            float(least_kw.clip(0, offer_kw)[made].sum()), float(offer_kw[made].sum())
        ),
    }
    series = {
        "offer_kw": rows_kw,
        "delivered_kw": by_row(least_kw * made, span, step_us),
        "reserve_per_mw_h": site.prices.reserve_per_mw_h.at(span.times()),
    }
    charts = [
        Chart("Offers", "kW", [Line("offered", "offer_kw"), Line("delivered", "delivered_kw")]),
        Chart(
            "Reserve price",
            "price per MW and hour",
            [Line("reserve", "reserve_per_mw_h")],
            caption=f"Prices: {site.prices.source}.",
        ),
    ]
    return Findings(summary, series, charts=charts)
