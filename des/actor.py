"""A way for compiled code to call a protocol's busiest methods without making objects."""


class Actor:
    """Its methods are given to `every` and `on` like any others, and mean the same.

    The compiled build knows them by their names, and calls them with C's numbers.
    """

    __slots__ = ()

    def tick(self, now: int) -> None:
        """An action for `every`."""
        raise NotImplementedError

    def hear_pair(self, sender: int, first: int, second: int) -> None:
        """A handler for a message of two whole numbers."""
        raise NotImplementedError

    def hear_triple(self, sender: int, first: int, second: int, third: int) -> None:
        """A handler for a message of three."""
        raise NotImplementedError


def actor_of(function: object, name: str) -> Actor | None:
    """The actor whose method of this name it is, if any."""
    owner = getattr(function, "__self__", None)
    return owner if isinstance(owner, Actor) and function == getattr(owner, name) else None
