"""The progress of a long call, shown where the caller is a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Final

_QUIET_S: Final = 0.5
"""Work that takes less shows no bar. Nor is a bar drawn more often."""


class _Bar:
    def __init__(self, name: str, wall: Callable[[], float]) -> None:
        self._name, self._wall = name, wall
        self._began = self._drawn = wall()
        self._handle: Any = None

    def advance(self, stage: str, share: float) -> None:
        if self._wall() - self._drawn >= _QUIET_S:
            self._draw(f"{stage}, {share:.0%}", share)

    def finish(self, outcome: str, share: float) -> None:
        if self._handle:
            self._draw(f"{outcome} after {self._wall() - self._began:.0f} s", share)

    def _draw(self, words: str, share: float) -> None:
        import html

        from IPython.display import display

        self._drawn, text = self._wall(), f"{self._name}: {words}"
        bar = f'<progress value="{share:.3f}"></progress> {html.escape(text)}'
        forms = {"text/html": bar, "text/plain": text}
        if self._handle:
            self._handle.update(forms, raw=True)
        else:
            self._handle = display(forms, raw=True, display_id=True)


@contextmanager
def progress(
    name: str, wall: Callable[[], float] = time.monotonic
) -> Iterator[Callable[[str, float], None]]:
    """Yields a function that takes a stage's name and the share of it that is done."""
    ipython = sys.modules.get("IPython")
    if not hasattr(ipython and ipython.get_ipython(), "kernel"):
        yield lambda stage, share: None
        return
    bar = _Bar(name, wall)
    try:
        yield bar.advance
    except BaseException:
        bar.finish("stopped", 0)
        raise
    bar.finish("done", 1)
