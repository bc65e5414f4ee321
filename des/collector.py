"""Keeps Python's cycle collector from searching a large fleet again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

_NEW_OBJECTS: Final = 200_000
"""Between two searches. Python's own 700 are fewer than one broadcast's copies."""


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """A fleet's objects are many and hold little garbage, so searching them is nearly all waste.

    The same goes for the objects that an import makes.
    """
    before = gc.get_threshold()
    raises = 0 < before[0] < _NEW_OBJECTS  # Otherwise another run, or the user, has seen to it.
    if raises:
        gc.set_threshold(_NEW_OBJECTS)
    try:
        yield
    finally:
        if raises:
            gc.set_threshold(*before)
