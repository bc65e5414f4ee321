"""The choice of loads, as a pure function."""

from collections.abc import Iterable, Sequence


def fill(queue: Iterable[int], rated_kw: Sequence[float], gap_kw: float) -> list[int]:
    """Take loads from the head of a queue, each if it brings their sum nearer to the gap."""
    chosen = []
    for node in queue:
        if 2 * gap_kw > rated_kw[node]:
            chosen.append(node)
            gap_kw -= rated_kw[node]
    return chosen
