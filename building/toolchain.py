"""Runs Cython and the C compiler, with the directives and flags that every build shares."""

import os
import subprocess
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from setuptools import Distribution, Extension
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # The annotations are mypy's. C types come from the .pxd files.
    "infer_types": True,  # A local takes the C type of what is assigned to it.
    "binding": True,  # Functions keep their signatures.
}
# A fused multiply-add rounds differently, and would change digests.
FLAGS = ["-O2", "-g0", "-ffp-contract=off"]
# Calls into Python and libm take the shortest way.
FLAGS += ["-fno-plt"] * (sys.platform == "linux")
# These two are false alarms about Cython's own code.
FLAGS += ["-Wno-maybe-uninitialized", "-Wno-array-bounds"]
MSVC_FLAGS = ["/fp:precise"]


class BuildError(Exception):
    """There is no working compiler, or a module did not compile."""


def cython_identity() -> str:
    """All that shapes Cython's output, but the source."""
    try:
        return repr((import_module("Cython").__version__, DIRECTIVES))
    except ImportError as error:
        raise BuildError("Cython is not installed") from error


def cythonize(source: Path, folder: Path, output: Path) -> None:
    """`source` is relative to `folder`, so that tracebacks give it under its installed name."""
    directives = ",".join(f"{name}={value}" for name, value in DIRECTIVES.items())
    command = [sys.executable, "-P", "-m", "cython", "-X", directives, "-I", "."]
    if subprocess.run([*command, "-o", str(output), str(source)], cwd=folder).returncode:
        raise BuildError(f"Cython refused {source}")


def cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


class Compiler:
    """The C compiler that setuptools chooses. Making one proves that it can build an extension."""

    def __init__(self, more_flags: Sequence[str] = ()) -> None:
        with TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(
                "#include <Python.h>\nPyMODINIT_FUNC PyInit_probe(void) { return NULL; }\n", "ascii"
            )
            self._more_flags = list(more_flags)
            try:
                command = self._build("probe", probe, [])
            except BuildError as error:
                raise BuildError(f"no C compiler works, or Python.h is missing: {error}") from error
        self.suffix: str = command.get_ext_filename("probe").removeprefix("probe")
        tools = [getattr(command.compiler, name, None) for name in ("compiler_so", "linker_so")]
        self.identity = repr((sys.version, self.suffix, tools, FLAGS, MSVC_FLAGS, self._more_flags))
        """All that shapes its output, but the source."""

    def build(self, name: str, source: Path, headers: Sequence[Path]) -> Path:
        """Return the library, which lies in the folder of its C source or below it."""
        return Path(self._build(name, source, headers).get_ext_fullpath(name))

    def _build(self, name: str, source: Path, headers: Sequence[Path]) -> build_ext:
        extension = Extension(
            name,
            [str(source)],
            include_dirs=[*map(str, headers)],
            extra_compile_args=self._more_flags,
            extra_link_args=self._more_flags,
        )
        command = _WithFlags(Distribution({"ext_modules": [extension]}))
        command.build_lib = command.build_temp = str(source.parent)
        try:
            command.ensure_finalized()
            command.run()
        except (BaseError, CCompilerError, OSError) as error:
            raise BuildError(str(error)) from error
        return command


class _WithFlags(build_ext):
    def build_extension(self, ext: Extension) -> None:
        is_msvc = self.compiler.compiler_type == "msvc"
        ext.extra_compile_args = [*(MSVC_FLAGS if is_msvc else FLAGS), *ext.extra_compile_args]
        ext.libraries = [] if is_msvc else ["m"]
        super().build_extension(ext)
