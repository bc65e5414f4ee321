"""Keeps a bind from deleting what lies at an ipc path."""

import errno
import socket
import stat
from pathlib import Path

from loadweave.des.errors import InputError


def check_vacant(address: str) -> None:
    """libzmq unlinks whatever lies at an ipc path, so only a dead socket may be there."""
    name = address.removeprefix("ipc://")
    if name == address or name.startswith("*"):
        return
    try:
        problem = _occupant(name)
    except FileNotFoundError:
        return
    except (OSError, ValueError) as error:
        problem = str(error)
    if problem:
        raise InputError(f"cannot bind {address}: {problem}")


def _occupant(name: str) -> str | None:
    if not stat.S_ISSOCK(Path(name).lstat().st_mode):
        return "something is there that is not a socket"
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        is_dead = probe.connect_ex(name) == errno.ECONNREFUSED
    return None if is_dead else "the socket there is in use"
