"""What a short run spends on imports, beside an earlier revision of this repository.

    python benchmarks/imports.py [REVISION [TURNS]]

Each case runs in a fresh interpreter that has its bytecode, and the two trees take turns. Every
import counts, up to the end of the run. Times are medians of the main thread's processor time. The
exit status is 1 if a short run's imports take over half of what they took at that revision.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from revisions import build_in_use, unpack

REVISION = "553b746"
TURNS = 15
MOST_RATIO = 0.5

COMMAND = "sys.argv[1:] = {!r}; runpy.run_module('loadweave', run_name='__main__')"
SHORT_RUNS = {
    "loadweave run": COMMAND.format(["run", "peak-shaving"]),
    "loadweave.run()": "import loadweave; loadweave.run('peak-shaving')",
}
CASES = SHORT_RUNS | {
    "loadweave run --out": COMMAND.format(["run", "peak-shaving", "--out", "out", "--force"])
}
LIBRARIES = """
import logging, msgpack, numpy.random, pydantic, simpy, tomli_w, tomllib
pydantic.create_model("Table", key=(int, pydantic.Field(0)))
numpy.unique([0])
"""
"""What any run needs of others, with the parts that they import at their first use."""

# `-X importtime` leaves out what `import_module` loads. Both ways lead through `_find_and_load`.
STOPWATCH = """
import atexit, runpy, sys, time
from importlib import _bootstrap

load, importing, imports_s = _bootstrap._find_and_load, False, 0.0

def timed(*arguments):
    global importing, imports_s
    if importing:
        return load(*arguments)
    importing, began = True, time.thread_time()
    try:
        return load(*arguments)
    finally:
        importing, imports_s = False, imports_s + time.thread_time() - began

_bootstrap._find_and_load = timed
atexit.register(lambda: print(imports_s, time.thread_time(), len(sys.modules)))
"""


def measure(code: str, folder: Path, tree: Path | None = None) -> list[float]:
    """The seconds of the imports and of the whole, and the number of modules.

    Without a `tree`, it is of the Loadweave that Python finds.
    """
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | ({"PYTHONPATH": str(tree)} if tree else {})
    printed = subprocess.check_output([sys.executable, "-c", STOPWATCH + code], cwd=folder, env=env)
    return [float(word) for word in printed.splitlines()[-1].split()]


def compare(name: str, folder: Path, then: Path, turns: int) -> float:
    """The ratio of the imports, as the median over the turns. A first turn makes the bytecode."""
    taken = [[measure(CASES[name], folder, t) for t in (then, None)] for _ in range(1 + turns)][1:]
    ratio = median(now[0] / then[0] for then, now in taken)
    for tree, side in zip(("then", "now"), zip(*taken, strict=True), strict=True):
        imports_s, whole_s, modules = map(median, zip(*side, strict=True))
        figures = f"{imports_s:>12.3f}{whole_s:>10.3f}{modules:>9,.0f}"
        print(f"{name:<21}{tree:<5}{figures}" + f"{ratio:>7.2f}" * (tree == "now"), flush=True)
    return ratio


def main(revision: str = REVISION, turns: str | int = TURNS) -> bool:
    print(f"Now: {build_in_use()}")
    print(f"Beside {revision}, over {turns} turns; a short run's limit is {MOST_RATIO}")
    print(f"{'':<26}{'imports, s':>12}{'whole, s':>10}{'modules':>9}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        unpack(revision, then := folder / "then")
        ratios = {name: compare(name, folder, then, int(turns)) for name in CASES}
        least_s = median(measure(LIBRARIES, folder)[0] for _ in range(int(turns)))
    print(f"{'the libraries alone':<26}{least_s:>12.3f}")
    return all(ratios[name] <= MOST_RATIO for name in SHORT_RUNS)


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:3]))
