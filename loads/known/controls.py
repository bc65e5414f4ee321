"""What an agent can read of its load, and what it can tell it."""

from loadweave.loads.group import Limits

Status = tuple[bool, int, int, int]
"""A load's `on`, `switched_at`, `unlocks_at` and `due`."""


class Controls:
    """The part that a `Load` and an `OwnLoad` share, and that compiled agents call directly.

    `Load` says what each method does.
    """

    __slots__ = ("limits", "node", "rated_kw")
    node: int
    rated_kw: float
    limits: Limits

    def status(self) -> Status:
        raise NotImplementedError

    def output(self, time: int) -> float:
        raise NotImplementedError

    def time_to_exit(self, on: bool, horizon_us: int) -> int:
        raise NotImplementedError

    def switches_by(self, time: int) -> bool:
        raise NotImplementedError

    def switch(self, on: bool) -> bool:
        raise NotImplementedError

    def hold(self, on: bool, until: int) -> bool:
        raise NotImplementedError
