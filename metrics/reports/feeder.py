"""A feeder at its worst step: the voltage along it, and its map."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Final

from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from loadweave.loads.grid.buses import bus_of
from loadweave.metrics.feeder.profile import Profile
from loadweave.metrics.reports.drawing import COLOURS, house_style, saved_as
from loadweave.metrics.reports.page import Picture, Table

_MOST_ROWS: Final = 10
_SIZE: Final = (4.5, 3.4)


def feeder_pictures(profile: Profile, start: datetime) -> list[Picture]:
    when = (
        f"At {start + timedelta(seconds=profile.at_s):%H:%M on %Y-%m-%d}, when a customer came "
        "nearest to a limit or went furthest past it."
    )
    with house_style({}):
        pictures = [Picture("Voltage profile", _along(profile), f"{when} Dots are customers.")]
        if any(bus_of(row["bus"]) in profile.coordinates for row in profile.customers):
            caption = f"{when} Each customer's bus has its worst phase; a ring is past a limit. "
            caption += "The square is nearest to the source."
            pictures.append(Picture("Map", _map(profile), caption))
    return pictures


def customer_table(profile: Profile) -> Table:
    rows = profile.worst_first()
    some = f"The worst {_MOST_ROWS} of {len(rows):,} customers"
    return Table.of(some if len(rows) > _MOST_ROWS else "Customers", rows[:_MOST_ROWS])


def _along(profile: Profile) -> bytes:
    figure = Figure(figsize=_SIZE, layout="constrained")
    axes, handles = figure.subplots(), []
    by_phase: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    for node, voltage_pu in profile.voltage_pu.items():
        bus, _, phase = node.rpartition(".")
        if bus in profile.distance_km:
            by_phase[phase][bus] = profile.distance_km[bus], voltage_pu
    customers = {row["bus"] for row in profile.customers}
    for (phase, at), colour in zip(sorted(by_phase.items()), COLOURS, strict=False):
        segments = [(at[a], at[b]) for a, b in profile.branches if a in at and b in at]
        axes.add_collection(LineCollection(segments, colors=colour, linewidths=0.9))
        if dots := [point for bus, point in at.items() if f"{bus}.{phase}" in customers]:
            axes.plot(*zip(*dots, strict=True), "o", color=colour, markersize=3)
        handles.append(Line2D([], [], color=colour, label=f"phase {phase}"))
    for limit in profile.limits_pu:
        line = axes.axhline(limit, color="#222222", linestyle="--", linewidth=1, label="limits")
    axes.autoscale()
    reach_km = [profile.distance_km.get(bus_of(node), 0.0) for node in customers]
    near, far = min(reach_km), max(reach_km)
    if 0 < far - near < far / 4:  # A long line without customers would squeeze them together.
        axes.set_xlim(near - (far - near) / 3, far + (far - near) / 20)
    axes.set(xlabel="km from the source", ylabel="p.u.")
    figure.legend(handles=[*handles, line], loc="outside upper left", ncols=4)
    return saved_as(figure, ["svg"])["svg"]


def _map(profile: Profile) -> bytes:
    figure = Figure(figsize=_SIZE, layout="constrained")
    axes, at, (low, high) = figure.subplots(), profile.coordinates, profile.limits_pu
    segments = [(at[a], at[b]) for a, b in profile.branches if a in at and b in at]
    axes.add_collection(LineCollection(segments, colors="#8c8c8c", linewidths=0.8, zorder=1))
    nodes = [row["bus"] for row in profile.customers]
    nodes.sort(key=lambda node: abs(profile.voltage_pu[node] - (low + high) / 2))
    worst = {bus_of(node): profile.voltage_pu[node] for node in nodes}
    worst = {bus: voltage_pu for bus, voltage_pu in worst.items() if bus in at}
    dots = axes.scatter(
        [at[bus][0] for bus in worst],
        [at[bus][1] for bus in worst],
        c=list(worst.values()),
        s=36 if len(worst) < 200 else 12,
        cmap="RdYlBu",
        norm=Normalize(low, high),
        edgecolors=["#8c8c8c" if low <= v <= high else "#000000" for v in worst.values()],
        linewidths=[0.4 if low <= v <= high else 1.4 for v in worst.values()],
    )
    if head := next((bus for bus in profile.distance_km if bus in at), None):
        x, y = at[head]
        axes.plot(x, y, "s", color="#222222", markersize=5)
        axes.annotate(head, (x, y), (5, 5), textcoords="offset points")
    bar = figure.colorbar(dots, ax=axes, label="p.u.", extend="both", shrink=0.85)
    if bar.solids:
        bar.solids.set_rasterized(False)  # The page allows no embedded image.
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    return saved_as(figure, ["svg"])["svg"]
