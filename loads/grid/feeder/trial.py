"""Tries a script in a child process, since the engine crashes on many an incomplete element."""

import faulthandler
import gc
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from mmap import mmap
from typing import Final, NoReturn, TypeVar

from loadweave.des.errors import InputError
from loadweave.loads.grid.feeder.engine import Engine, borrowed
from loadweave.loads.grid.feeder.script import Script

_LONGEST_S: Final = 600
_T = TypeVar("_T")


def tried(script: Script, work: Callable[[Engine], _T]) -> _T:
    """What `work` makes of the loaded script. Windows cannot fork, so there it runs unguarded."""
    with borrowed() as engine:
        if sys.platform == "win32":
            engine.load(script)
            return work(engine)
        with mmap(-1, 8) as shared, memoryview(shared).cast("q") as begun:

            def attempt() -> _T:
                engine.load(script, lambda count: begun.__setitem__(0, count))
                begun[0] = 0
                made = work(engine)
                engine.run("clear")  # Damage to its memory shows when that is freed.
                return made

            outcome: _T | Exception | None = _in_child(attempt)
            count = begun[0]
    if isinstance(outcome, Exception):
        raise outcome
    if outcome is None:
        place = script.commands[count - 1].place if count else script.name
        raise InputError(
            f"{place}: OpenDSS crashes or hangs on {'this command' if count else 'this feeder'}. "
            "Look there, or before it, for an element that lacks something: a curve without npts "
            "or values, a meter or control without its element, or a line without a bus"
        )
    return outcome


def _in_child(attempt: Callable[[], _T]) -> _T | Exception | None:
    """None if the child died."""
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        # Python warns of other threads' locks. The child needs none: it only calls the engine.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if not child:
        _answer(attempt, writing)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        answer = pipe.read()
    with suppress(ChildProcessError):
        os.waitpid(child, 0)
    outcome: _T | Exception | None = pickle.loads(answer) if answer else None
    return outcome


def _answer(attempt: Callable[[], object], pipe: int) -> NoReturn:
    """It leaves no core file or message, and finalizes nothing of the parent's."""
    try:
        import resource

        gc.disable()
        faulthandler.disable()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(_LONGEST_S)
        try:
            outcome = attempt()
        except Exception as error:
            outcome = error
        with os.fdopen(pipe, "wb") as file:
            file.write(pickle.dumps(outcome))
    finally:
        os._exit(0)
