"""Which method fits which link, at what data rate, and how much loss it bears.

    python examples/link_study.py --out link-study --page docs/link-study.md

Runs are stored under --out, so the same command resumes.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import loadweave

PROFILES = ["udp", "mqtt", "6lowpan", "g3-plc", *(f"lorawan-sf{n}" for n in range(7, 13))]
DELIVERIES = ["plain", "reliable"]
LOSSES = [0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9]
RATES = ["information_bps", "payload_bps", "wire_bps"]


@dataclass(frozen=True)
class Method:
    title: str
    scenario: str
    keys: dict[str, Any]
    setting: str
    benefit: Callable[[pd.DataFrame], "pd.Series[float]"]


def steadier(runs: pd.DataFrame) -> "pd.Series[float]":
    return 1 - runs.std_kw / runs.baseline_std_kw


AFTERNOON = {"start": "2020-08-14T12:00:00-07:00", "warmup": "30min", "duration": "3h"}
KINDS = ("homes", "water_heaters", "refrigerators", "pumps", "vehicles")
METHODS = {
    "priority": Method(
        "Priority control, central",
        "peak-shaving",
        AFTERNOON,
        "50 loads, for the three hottest hours. The benefit is the cut in the peak.",
        lambda runs: runs.peak_reduction,
    ),
    "distributed": Method(
        "Priority control, distributed",
        "peak-shaving",
        AFTERNOON | {"protocol.topology": "distributed"},
        "The same. Each load is taken to reach every other over the link.",
        lambda runs: runs.peak_reduction,
    ),
    "packetized": Method(
        "Packetized control",
        "packetized",
        {"fleet.homes.count": 50, "warmup": "10min", "duration": "1h"},
        "50 loads for an hour. The benefit is the cut in the standard deviation of power.",
        steadier,
    ),
    "on-count": Method(
        "On-count bounds",
        "on-count",
        {"warmup": "10min", "duration": "1h"},
        "50 loads for an hour. The benefit is the cut in the standard deviation of power.",
        steadier,
    ),
    "desync": Method(
        "Desynchronization",
        "desync",
        {"fleet.homes.count": 200, "protocol.step_at": "10min", "duration": "10h"},
        "200 loads. The benefit is the oscillation that is removed, over the fleet's mean power.",
        lambda runs: (runs.baseline_oscillation_kw - runs.oscillation_kw) / runs.baseline_mean_kw,
    ),
    "setpoint": Method(
        "Setpoint broadcast",
        "setpoint-cost",
        {f"fleet.{kind}.count": 10 for kind in KINDS} | {"protocol.scenarios": 10},
        "50 loads for a day, trained over a perfect link. The benefit is the cut in cost.",
        lambda runs: runs.cost_reduction,
    ),
}

INTRODUCTION = """\
# Which method fits which link

`python examples/link_study.py --out link-study --page docs/link-study.md` writes this page. Figures
are means of {runs} seeds. The weather and prices are synthetic. [Links](links.md) describes the
profiles, and [Reliable delivery](delivery.md) the second half of each table.

- A method **fits** if, with no loss, it asks for no more air time than the link allows and keeps
  half the benefit that it has on a perfect link. Where it asks for more, the table says how much.
- The **data rates** are information / payload / wire, in bit/s for the whole fleet, with no loss.
- The **half loss** is the independent loss of each copy at which half of that benefit is left. It
  is interpolated between losses of {losses} %, so read it to a few points.
"""


class Study:
    def __init__(self, method: Method, folder: Path, runs: int, jobs: int | None) -> None:
        self.method, self.folder, self.runs, self.jobs = method, folder, runs, jobs
        self.keys = dict(method.keys)
        if method.scenario.startswith("setpoint"):
            models = folder / "trained" / "models.json"
            if not models.exists():
                loadweave.run(method.scenario, self.keys).save(models.parent)
            self.keys["protocol.models_file"] = str(models.resolve())

    def means(self, name: str, vary: dict[str, list[Any]]) -> pd.DataFrame:
        """By the first of the varied keys."""
        out, scenario = self.folder / name, self.method.scenario
        print(out, file=sys.stderr)
        runs = loadweave.sweep(
            scenario, vary, self.runs, overrides=self.keys, out=out, jobs=self.jobs
        )
        if runs.error.notna().any():
            sys.exit(f"{out}: {runs.error.dropna().iloc[0]}")
        runs = runs.assign(benefit=self.method.benefit(runs), demand=runs.link_demand.astype(float))
        return runs.groupby(next(iter(vary)))[["benefit", "demand", *RATES]].mean()

    def cells(self, delivery: str, profiles: list[str], half: float) -> dict[str, list[str]]:
        """Raises the loss step by step, on those links that still keep half the benefit."""
        fixed: dict[str, list[Any]] = {"protocol.delivery": [delivery]}
        clean = self.means(delivery, {"channel.profile": profiles} | fixed)
        fits = (clean.benefit >= half) & ~(clean.demand > 1)
        breaks = {name: f"over {LOSSES[-1]:.0%}" if fits[name] else "–" for name in profiles}
        before, above = 0.0, clean.benefit[fits]
        for loss in LOSSES:
            if above.empty:
                break
            vary = {"channel.profile": list(above.index), "channel.loss": [loss]} | fixed
            left = self.means(f"{delivery}-{loss}", vary).benefit
            for name in left.index[left < half]:
                breaks[name] = f"{np.interp(half, [left[name], above[name]], [loss, before]):.0%}"
            before, above = loss, left[left >= half]
        return {
            name: [
                "yes" if fits[name] else refusal(clean.demand[name]),
                " / ".join(figure(clean[rate][name]) for rate in RATES),
                breaks[name].replace("%", " %"),
            ]
            for name in profiles
        }

    def section(self, profiles: list[str]) -> str:
        whole = self.means("perfect", {"channel.loss": [0]}).benefit.iloc[0]
        plain, reliable = (self.cells(delivery, profiles, whole / 2) for delivery in DELIVERIES)
        rows = [
            "| Link | Plain: fits | Data rates | Half loss "
            "| Reliable: fits | Data rates | Half loss |",
            "|---" * 7 + "|",
            *(f"| `{name}` | {' | '.join(plain[name] + reliable[name])} |" for name in profiles),
        ]
        about = f"{self.method.setting}\nOn a perfect link it is {100 * whole:.0f} %."
        if self.method.scenario == "peak-shaving":
            billed = loadweave.load_sweep(self.folder / "perfect").peak_15min_reduction.mean()
            about += f" The 15-minute peak falls by {100 * billed:.0f} %."
        return f"## {self.method.title}\n\n{about}\n\n" + "\n".join(rows) + "\n"


def figure(value: float) -> str:
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:g}"


def refusal(demand: float) -> str:
    return f"no: {figure(demand)} × the air time" if demand > 1 else "no: too slow"


def main() -> None:
    parser = argparse.ArgumentParser(description="Which method fits which link.")
    parser.add_argument("--out", type=Path, required=True, help="where the runs are stored")
    parser.add_argument("--page", type=Path, help="write the page here; by default, print it")
    parser.add_argument("--runs", type=int, default=3, help="seeds for each figure")
    parser.add_argument("--jobs", type=int, help="processes; by default one a core")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--profiles", nargs="+", choices=PROFILES, default=PROFILES)
    given = parser.parse_args()

    losses = ", ".join(f"{100 * loss:g}" for loss in LOSSES)
    parts = [INTRODUCTION.format(runs=given.runs, losses=losses)]
    for name in given.methods:
        study = Study(METHODS[name], given.out / name, given.runs, given.jobs)
        parts.append(study.section(given.profiles))
    if given.page:
        given.page.write_text("\n".join(parts), encoding="utf-8")
    else:
        print("\n".join(parts))


if __name__ == "__main__":
    main()
