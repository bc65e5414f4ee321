"""Readies the loads and generators that a feeder's script defines, for a run through time."""

from datetime import datetime
from typing import Any, Final

from loadweave.des.errors import InputError
from loadweave.loads.grid.feeder.engine import Engine

_SHAPED: Final = ("load", "generator", "pvsystem", "storage", "vsource", "isource")
_YEAR_H: Final = 360 * 24
"""A shape that lasts so long is taken for one of a year."""


def follow_shapes(engine: Engine, start: datetime) -> datetime:
    """Make each follow its daily shape, or else its yearly one. Return when the shapes begin.

    That is the midnight before the start or, if a shape covers a year, New Year.
    """
    circuit, followed = engine.circuit, set()
    for kind in _SHAPED:
        circuit.SetActiveClass(kind)
        for name in circuit.ActiveClass.AllNames if circuit.ActiveClass.Count else ():
            circuit.SetActiveElement(f"{kind}.{name}")
            for prefix in ("t", "") if kind == "pvsystem" else ("",):
                daily, yearly = (_shape(circuit, prefix + key) for key in ("daily", "yearly"))
                if daily and daily != yearly:
                    circuit.ActiveCktElement.Properties(f"{prefix}yearly").Val = daily
            followed.add(daily or yearly)
    lengths_h = [_length_h(shape) for shape in circuit.LoadShapes if shape.Name in followed]
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
    return midnight.replace(month=1, day=1) if max(lengths_h, default=0) >= _YEAR_H else midnight


def scale_loads(engine: Engine, scale: float) -> None:
    """`LoadMult` would pass over a fixed load, and one whose shape is in kW."""
    circuit, copies = engine.circuit, dict[str, str]()
    in_kw = {shape.Name for shape in circuit.LoadShapes if shape.UseActual}
    for name in [load.Name for load in circuit.Loads]:
        load = circuit.Loads
        load.Name = name
        kw, kvar, shape = load.kW, load.kvar, load.Yearly
        if shape in in_kw:
            # A generator may follow the same shape, so the loads get a copy.
            copies[shape] = copies.get(shape) or _scaled_copy(engine, shape, scale)
            engine.run(f'edit "load.{name}" yearly="{copies[shape]}"')
        else:
            load.kW, load.kvar = kw * scale, kvar * scale


def _scaled_copy(engine: Engine, name: str, scale: float) -> str:
    copy = f"{name}_loadweave"
    engine.run(f'new "loadshape.{copy}" like="{name}"')
    shape = engine.circuit.LoadShapes
    shape.Name = copy
    shape.Pmult = shape.Pmult * scale
    if len(shape.Qmult) == shape.Npts and shape.Qmult.any():
        shape.Qmult = shape.Qmult * scale
    return copy


def _shape(circuit: Any, key: str) -> str:
    name: str = circuit.ActiveCktElement.Properties(key).Val
    return name.lower()


def _length_h(shape: Any) -> float:
    """The engine would crash on a shape that lacks its values."""
    length_h: float = shape.Npts * shape.HrInterval or shape.TimeArray.max()
    if not length_h > 0 or len(shape.Pmult) < shape.Npts:
        raise InputError(
            f"LoadShape.{shape.Name} has no values or no times; give npts, then mult, and "
            "an interval or hour"
        )
    return length_h
