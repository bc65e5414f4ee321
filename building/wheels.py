"""Makes setuptools compile for a wheel, all or none, and for nothing else."""

import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from setuptools import Distribution
from setuptools.command.build_ext import build_ext

from building.layout import Files
from building.libraries import libraries
from building.toolchain import BuildError


def wanted_libraries(work: Path) -> Files:
    """A compiled module cannot stand on a plain one, so one failure drops them all."""
    pure = os.environ.get("LOADWEAVE_PURE", "")
    if pure not in ("", "0", "1"):
        sys.exit(f"error: LOADWEAVE_PURE is {pure!r}; give 1 for plain Python, or 0 for compiled")
    try:
        return {} if pure == "1" else libraries(Path.cwd(), work)
    except BuildError as error:
        if pure == "0":
            sys.exit(f"error: LOADWEAVE_PURE=0 forbids plain Python, and {error}")
        print(f"warning: Loadweave stays plain Python, which is slower: {error}", file=sys.stderr)
        return {}


class CompiledIfPossible(Distribution):
    """Compiles before setuptools chooses the wheel's tag, so that the tag tells what it holds.

    No extension is declared. So an editable install has none to put beside the sources, and
    setuptools still finds the packages by itself.
    """

    built: Files | None = None

    def has_ext_modules(self) -> bool:
        return bool(self.built)

    def run_commands(self) -> None:
        if "bdist_wheel" not in self.commands:
            super().run_commands()
            return
        # In build/, setuptools would pack whatever an earlier wheel had left there.
        with TemporaryDirectory() as folder:
            self.get_option_dict("build")["build_base"] = ("setup.py", str(Path(folder, "build")))
            self.built = wanted_libraries(Path(folder))
            self.cmdclass["build_ext"] = _CopyLibraries
            super().run_commands()


class _CopyLibraries(build_ext):
    distribution: CompiledIfPossible

    def run(self) -> None:
        for path, library in (self.distribution.built or {}).items():
            shutil.copy(library, Path(self.build_lib, path))
