"""Says what nodes are told of a link that a study varies.

If they are told each latency, the protocol is tuned anew for each. If they are told one, it meets
a link that it did not expect. The same sweep can mean either, and the two curves are far apart.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Final

from loadweave.channels.settings import DIRECTIONS, Channel, Direction, LinkSettings
from loadweave.des.distributions import Distribution
from loadweave.metrics.reports.figures import as_text
from loadweave.studies.study import Cell, Study

_DELAYS: Final = {"latency", "jitter"}
_TIMING: Final = _DELAYS | {
    *("bit_rate", "preamble", "duty_cycle", "shared", "profile", "access", "channels"),
    *("spreading_factor", "downlink_factor", "device_class", "modulation"),
}

_Place = tuple[Direction, int, str]
"""A direction, the number of one of its links, and a key."""
_Values = dict[_Place, Any]


def what_nodes_are_told(study: Study) -> list[str]:
    """A sentence for each varied key that changes a link's timing, or what is assumed of a link."""
    keys = [key for key in study.varied if key.split(".")[0] in ("channel", "assumed")]
    return [sentence for key in keys for sentence in _along(key, study)]


def _along(key: str, study: Study) -> Iterator[str]:
    """Another varied key may change the answer. Each answer then says where it holds."""
    others = [other for other in study.varied if other != key]
    curves: dict[tuple[str, ...], list[Cell]] = {}
    for cell in study.cells:
        curves.setdefault(tuple(as_text(cell.values[k]) for k in others), []).append(cell)
    places: dict[str | None, list[tuple[str, ...]]] = {}
    for place, cells in curves.items():
        places.setdefault(_meaning(key, cells), []).append(place)
    for meaning, where in places.items():
        if meaning:
            conditions = [
                f"{other} = {' or '.join(own)}"
                for axis, other in enumerate(others)
                if len(own := dict.fromkeys(p[axis] for p in where))
                < len({p[axis] for p in curves})
            ]
            yield f"With {' and '.join(conditions)}: {meaning}" if conditions else meaning


def _meaning(key: str, cells: Sequence[Cell]) -> str | None:
    """Of cells that differ in this key alone."""
    true = [_values(cell.channel) for cell in cells]
    told = [_values(cell.assumed_channel) for cell in cells]
    moved, retold = _varying(true), _varying(told)
    if not moved:
        only_told = f"As {key} varies, only what nodes are told changes, and not the real link."
        return only_told if retold else None
    pairs = [(p[2], a.get(p), b.get(p)) for a, b in zip(true, told, strict=True) for p in moved]
    if all(real == assumed for _, real, assumed in pairs):
        if _TIMING.isdisjoint(name for name, _, _ in pairs):
            return None
        return (
            f"Nodes are told each value of {key}, so the protocol is tuned anew for each. "
            f"To vary the real link alone, set assumed.{key.removeprefix('assumed.')}."
        )
    if not retold:
        return (
            f"Nodes are told {_fixed(cells[0].assumed_channel, moved)} at every value of {key}, "
            "so only the real link varies."
        )
    if all(name in _DELAYS and _is_half(assumed, real) for name, real, assumed in pairs):
        return (
            f"Nodes are told half of the real delay at each value of {key}, so the protocol is "
            "tuned anew for each, but for a faster link."
        )
    return f"As {key} varies, both the real link and what nodes are told change, but not alike."


def _values(channel: Channel) -> _Values:
    keys = LinkSettings.model_fields.keys() - {"links"}
    return {
        (way, number, key): getattr(link, key)
        for way in DIRECTIONS
        for number, link in enumerate(channel.link(way).variants())
        for key in keys
    }


def _varying(links: Sequence[_Values]) -> set[_Place]:
    places = {place for link in links for place in link}
    return {p for p in places if any(link.get(p) != links[0].get(p) for link in links)}


def _fixed(told: Channel, moved: set[_Place]) -> str:
    """The value itself, where there is just one."""
    written = {
        (key, str(link.model_dump().get(key)))
        for way, number, key in moved
        for link in told.link(way).variants()[number : number + 1]
    }
    key, value = min(written, default=("", "None"))
    return f"{key} = {value}" if len(written) == 1 and value != "None" else "the same link"


def _is_half(told: Distribution | int | None, true: Distribution | int | None) -> bool:
    """To the microsecond. A distribution goes by its first parameter."""
    if told is None or true is None:
        return False
    told_us, true_us = (d.parameters[0] if isinstance(d, Distribution) else d for d in (told, true))
    return abs(2 * told_us - true_us) <= 1
