"""The scores that a node has heard. The twin keeps them in buffers, and sorts only at need."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence


class Scores(defaultdict[int, dict[int, int]]):
    """By the round's tag, then by node."""

    def __init__(self) -> None:
        super().__init__(dict)

    def hear_pair(self, sender: int, tag: int, score: int) -> None:
        self[tag][sender] = score


def power_of(scores: Mapping[int, int], rated_kw: Sequence[float]) -> float:
    """Of the loads that have a score, added up in the order in which they were first heard."""
    return sum(map(rated_kw.__getitem__, scores))


def ascending(scores: Mapping[int, int]) -> Iterable[tuple[int, int]]:
    """Each score with its node."""
    return sorted(zip(scores.values(), scores, strict=True))
