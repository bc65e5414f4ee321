"""Streams a trace to a hidden file, which takes its name only once it is whole."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import msgpack

from loadweave.channels.settings import DIRECTIONS
from loadweave.channels.traffic import FrameTracer, Tracer
from loadweave.des.errors import InputError
from loadweave.scenarios.runs.traces.layout import CLOSING, OPENING, Header
from loadweave.scenarios.schema.scenario import Scenario


@contextmanager
def tracing(
    path: Path | None, scenario: Scenario, force: bool, frames: bool = False
) -> Iterator[Tracer | None]:
    """Yield what records a copy, given a path. If the body fails, the disk is left as it was."""
    if frames and path is None:
        raise InputError("frames go into a trace; name its file with --trace (in Python, trace=)")
    if frames and all(scenario.channel.link(way).access == "ideal" for way in DIRECTIONS):
        raise InputError("an ideal medium has no frames to trace; set channel.access or a profile")
    if path is None:
        yield None
        return
    with _writing(path):
        target = Path(os.path.realpath(path))
        _check(path, force)
        folder = next(parent for parent in target.parents if parent.exists())
        scratch = folder / f".loadweave-{secrets.token_hex(6)}"
        file = scratch.open("xb")
    pack = msgpack.Packer(unicode_errors="backslashreplace").pack

    def record(*copy: object) -> None:
        try:
            file.write(pack(copy))
        except OSError as error:
            raise _refusal(path, error) from None

    try:
        with _writing(path):
            file.write(OPENING + pack(Header.of(scenario, frames).model_dump()))
        yield FrameTracer(record) if frames else record
        with _writing(path):
            file.write(CLOSING)
            file.flush()
            os.fsync(file.fileno())
            file.close()
            _check(path, force)  # Another run may have taken the name meanwhile.
            target.parent.mkdir(parents=True, exist_ok=True)
            scratch.replace(target)
    finally:
        with suppress(OSError):  # On a full disk, the last flush fails too.
            file.close()
        scratch.unlink(missing_ok=True)


def _check(path: Path, force: bool) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(
            f"cannot write the trace to {path}: it is a folder or a device; name a file"
        )
    if not force:
        raise InputError(
            f"{path} already exists; choose another name, or overwrite it with --force "
            "(in Python, force=True)"
        )


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _refusal(path, error) from None


def _refusal(path: Path, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "; make room, or trace a shorter run or a smaller fleet" if full else ""
    return InputError(f"cannot write the trace to {path}: {error.strerror or error}{remedy}")
