"""Judges a run beside its baseline, by the same rules for every protocol."""

from collections.abc import Iterator
from typing import Final

from loadweave.des.figures import BRIEF_LABELS
from loadweave.des.findings import Findings, Summary
from loadweave.des.purpose import Purpose
from loadweave.des.series import Span
from loadweave.des.units import HOUR, SECOND, format_duration
from loadweave.metrics.groups import group_key, groups_in

OUT_OF_BAND_FACTOR: Final = 1.25
OUT_OF_BAND_SLACK: Final = 0.02
"""A share of the time, beyond that factor."""
TOO_COLD_SLACK: Final = 0.002
"""The same for hot water: three minutes a day."""
SWITCHING_SLACK: Final = 1.0
"""Switches per load and hour, beyond the purpose's factor."""
LEAST_BENEFIT: Final = 0.02
_NO_BENEFIT: Final = "The protocol gave almost none of its benefit."


def harms(run: Summary, baseline: Findings, purpose: Purpose, span: Span) -> list[str]:
    before = baseline.summary
    return [
        *_discomfort(run, before, purpose),
        *_cold_water(run, before),
        *_waste(run["energy_kwh"] - before["energy_kwh"], _fleet_kwh(baseline, span), purpose),
        *_wear(run, before, purpose),
        *_voltage(run, before),
        *(list(_higher_peak(run, before, purpose)) or _no_benefit(run, before, purpose)),
    ]


def uncontrolled_start(run: Summary, purpose: Purpose) -> list[str]:
    if run["peak_at_s"] * SECOND >= purpose.control_from_us:
        return []
    return [
        f"The peak of {run['peak_kw']:,.1f} kW fell in the first round, which is uncontrolled: "
        "messages must be sent ahead of a round, and none were sent before the start. Set warmup "
        f'to "{format_duration(purpose.control_from_us)}" or more.'
    ]


def _discomfort(run: Summary, before: Summary, purpose: Purpose) -> Iterator[str]:
    """Of the whole fleet or else of a group, since a mean can hide a small one."""
    keys = {"Loads": "out_of_band_share"} | {
        f"The loads of fleet.{name}": group_key(name, "out_of_band_share")
        for name in groups_in(run)
    }
    slack = OUT_OF_BAND_SLACK + purpose.out_of_band
    for subject, key in keys.items():
        now, then = run[key], before[key]
        if now is not None and now > OUT_OF_BAND_FACTOR * then + slack:
            yield (
                f"{subject} were out of band for {now:.1%} of the time, against {then:.1%} in the "
                "baseline."
            )
            return


def _cold_water(run: Summary, before: Summary) -> Iterator[str]:
    now, then = run.get("too_cold_share", 0), before.get("too_cold_share", 0)
    if now > OUT_OF_BAND_FACTOR * then + TOO_COLD_SLACK:
        yield (
            f"Tanks were too cold to use for {now:.2%} of the time, against {then:.2%} in the "
            "baseline."
        )


def _wear(run: Summary, before: Summary, purpose: Purpose) -> Iterator[str]:
    now, then = run["switches_per_hour"], before["switches_per_hour"]
    if now > purpose.switching * then + SWITCHING_SLACK:
        yield (
            f"Each load switched {now:,.1f} times an hour, against {then:,.1f} in the baseline. So "
            "much switching wears them."
        )


def _voltage(run: Summary, before: Summary) -> Iterator[str]:
    """On a feeder."""
    now, then = run.get("voltage_any_outside_share", 0), before.get("voltage_any_outside_share", 0)
    if now > OUT_OF_BAND_FACTOR * then:
        lowest, highest = (
            f"{run[f'{key}_pu']:.3f} p.u. (bus {run[f'{key}_bus']}, {run[f'{key}_time']})"
            for key in ("voltage_min", "voltage_max")
        )
        yield (
            f"Some customer was outside the voltage limits for {now:.1%} of the time, against "
            f"{then:.1%} in the baseline. Voltages ran from {lowest} to {highest}."
        )


def _fleet_kwh(baseline: Findings, span: Span) -> float:
    """Without the background, which would dilute a rise, or with PV turn its sign."""
    rows_kw = baseline.series.get("fleet_kw", baseline.series["power_kw"])
    return float((rows_kw * span.widths_us()).sum()) / HOUR


def _waste(more_kwh: float, fleet_kwh: float, purpose: Purpose) -> Iterator[str]:
    if more_kwh > purpose.energy_rise * fleet_kwh + 1e-6:
        share = f", or {more_kwh / fleet_kwh:.1%}," if fleet_kwh > 1e-6 else ""
        yield f"The fleet used {more_kwh:,.1f} kWh{share} more energy than in the baseline."


def _higher_peak(run: Summary, before: Summary, purpose: Purpose) -> Iterator[str]:
    for name, key in (("peak", "peak_kw"), ("15-minute peak", "peak_15min_kw")):
        now, then = run[key], before[key]
        if now - then > purpose.peak_rise * abs(then) + 1e-6:
            share = f" by {now / then - 1:.1%}" if then > 0 else ""
            yield f"The {name} rose{share}: to {now:,.1f} kW, from {then:,.1f} kW in the baseline."
            return


def _no_benefit(run: Summary, before: Summary, purpose: Purpose) -> Iterator[str]:
    gains = {
        key: (before[key] - run[key]) / abs(before[key])
        for key in purpose.lowers
        if run.get(key) is not None and before.get(key)
    }
    if gains and gains[best := max(gains, key=gains.__getitem__)] < LEAST_BENEFIT:
        name = BRIEF_LABELS.get(best, best).split(",")[0].lower()
        others = f" That is its best figure of {', '.join(gains)}." if len(gains) > 1 else ""
        change = f"{0 - gains[best]:+.1%}"
        yield f"{_NO_BENEFIT} Its {name} differs from the baseline's by {change}.{others}"
    if (share := run.get(purpose.delivers or "")) is not None and share < LEAST_BENEFIT:
        yield f"{_NO_BENEFIT} Its {purpose.delivers} is {share:.1%}."
