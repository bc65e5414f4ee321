"""Imports dss-python, whose native library needs care as it starts."""

import ctypes
import faulthandler
import sys
from importlib import import_module
from typing import Any

from loadweave.des.errors import InputError


def import_dss() -> Any:
    is_first = "dss_python_backend" not in sys.modules
    if is_first and sys.platform == "linux":
        _pin_environment()
    # On Windows the engine raises and handles a fault as it starts, which faulthandler reports.
    paused = is_first and sys.platform == "win32" and faulthandler.is_enabled()
    if paused:
        faulthandler.disable()
    try:
        # The native part comes first, since what `dss` imports before it may add a variable.
        import_module("dss_python_backend")
        return import_module("dss")
    except ImportError:
        raise InputError(
            "OpenDSS needs dss-python; install the extra with pip install 'loadweave[grid]'"
        ) from None
    finally:
        if paused:
            faulthandler.enable(sys.__stderr__ or 2)


def _pin_environment() -> None:
    """Move C's list of environment variables to memory that is never freed.

    The library keeps that list's address, and reads it in each new thread. C frees its own list
    when a variable is added, and the next thread to call the engine would then crash.
    """
    libc, pointers = ctypes.CDLL(None), ctypes.POINTER(ctypes.c_void_p)
    environ = ctypes.c_void_p.in_dll(libc, "environ")
    entries, count = ctypes.cast(environ, pointers), 0
    while entries and entries[count]:
        count += 1
    size = ctypes.sizeof(ctypes.c_void_p)
    libc.calloc.restype, libc.calloc.argtypes = ctypes.c_void_p, [ctypes.c_size_t] * 2
    lasting = libc.calloc(count + 1, size)
    ctypes.memmove(lasting, entries, count * size)
    environ.value = lasting
