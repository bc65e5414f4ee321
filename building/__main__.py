"""Brings a compiled copy of the package up to date, for use through PYTHONPATH."""

import argparse
import fcntl
import shutil
import sys
from pathlib import Path

from building.layout import installed_files
from building.libraries import libraries
from building.mirror import mirror
from building.toolchain import BuildError

ROOT = Path(__file__).resolve().parents[1]
# Cython wraps a `cpdef` method that is passed as a value with the wrong signature; use a lambda.
# gcc refuses that from version 14 on, and an install would then be plain.
STRICT = ["-Werror=incompatible-pointer-types"]
SANITIZERS = [
    "-fsanitize=address,undefined",
    "-fno-sanitize-recover=all",
    "-fno-omit-frame-pointer",
    "-fno-wrapv",  # Python's own flags would hide an overflow of a signed integer.
    "-O1",
    "-g1",
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m building", description=__doc__)
    parser.add_argument(
        "--sanitize", action="store_true", help="build/sanitized, and not build/compiled"
    )
    sanitize = parser.parse_args().sanitize
    name = "sanitized" if sanitize else "compiled"
    tree, work = ROOT / "build" / name, ROOT / "build" / "cache" / name
    work.mkdir(parents=True, exist_ok=True)
    with (work / "lock").open("wb") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # A build in another terminal finishes first.
        try:
            built = libraries(ROOT, work, STRICT + SANITIZERS if sanitize else STRICT)
        except BuildError as error:
            shutil.rmtree(tree, ignore_errors=True)  # It would go on running the old code.
            sys.exit(f"error: {error}")
        mirror(installed_files(ROOT) | built, tree)


if __name__ == "__main__":
    main()
