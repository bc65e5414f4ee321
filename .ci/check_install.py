"""Checks that the installed Loadweave is wholly of one build, and that it gives a pinned digest."""

import argparse
import json
import runpy
import subprocess
import sys
from importlib import import_module
from importlib.machinery import ExtensionFileLoader
from pathlib import Path

import loadweave

ROOT = Path(__file__).resolve().parents[1]
WORDS = {"compiled": "(compiled)", "plain": "(plain Python)"}
RUN = "priority-reliable-script"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", choices=WORDS)
    build = parser.parse_args().build

    version = subprocess.check_output([sys.executable, "-m", "loadweave", "--version"], text=True)
    if not version.strip().endswith(WORDS[build]):
        sys.exit(f"expected the {build} build, and found {version.strip()}")

    modules = runpy.run_path(str(ROOT / "building" / "layout.py"))["compiled_modules"](ROOT)
    for name in modules:
        loader = import_module(name.removesuffix(".__init__")).__loader__
        if isinstance(loader, ExtensionFileLoader) != (build == "compiled"):
            sys.exit(f"{name} is not {build}")

    pinned = runpy.run_path(str(ROOT / "tests" / "promises" / "pinned_runs.py"))
    expected = json.loads(pinned["PINS"].read_bytes())[RUN]["summary"]["digest"]
    digest = loadweave.run(*pinned["RUNS"][RUN]).summary["digest"]
    if digest != expected:
        sys.exit(f"{RUN} gives the digest {digest}, where {expected} is pinned")
    print(f"{version.strip()}: {len(modules)} modules checked, and {RUN} gives {digest}")


if __name__ == "__main__":
    main()
