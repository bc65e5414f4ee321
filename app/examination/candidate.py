"""The controller's process, with its children and the end of its output."""

import os
import shutil
import signal
import subprocess
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Final, Self

from loadweave.des.errors import InputError

_TAIL_BYTES: Final = 8192
_GRACE_S: Final = 1.0


def check_command(command: Sequence[str]) -> None:
    if not shutil.which(command[0]):
        raise InputError(
            f"cannot start {command[0]!r}: there is no such program, or it is not executable; "
            "after --, give a command such as: python controller.py"
        )


class Candidate:
    """Starts in a process group of its own. Leaving its `with` block ends the whole group."""

    def __init__(self, command: Sequence[str], address: str) -> None:
        # A buffer that is never flushed would hide the last words of a controller that hangs.
        environment = {"PYTHONUNBUFFERED": "1", **os.environ, "LOADWEAVE_ADDRESS": address}
        try:
            self._process = subprocess.Popen(
                command,
                bufsize=0,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"cannot start {command[0]!r}: {error.strerror}") from None
        self._tail = b""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE_S)
        self._signal(signal.SIGKILL)
        self._process.wait()
        self._reader.join(_GRACE_S)  # A child that left the group may hold the pipe open.

    @property
    def status(self) -> int | None:
        """None while it runs, and negative if a signal ended it."""
        return self._process.poll()

    @property
    def output(self) -> str:
        return self._tail.decode(errors="replace")

    def _signal(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, number)

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            while chunk := pipe.read(65_536):
                self._tail = (self._tail + chunk)[-_TAIL_BYTES:]
