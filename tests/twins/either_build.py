"""Runs the campaign's cases. As a script, it does so from the `.py` files of a compiled package.

The script reads pickled arguments of `run_case` from its input, and writes each answer back.
"""

import hashlib
import pickle
import runpy
import sys
import traceback
from functools import cache, partial
from importlib.machinery import ExtensionFileLoader, FileFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path


@cache
def random_commands():
    return runpy.run_path(Path(__file__).parents[1] / "campaign" / "standins.py")["RandomCommands"]


def run_case(case, models_file):
    """Once as a user would and once traced, since a trace takes other paths through a link.

    Faults never heal here. That takes patched stages, which the compiled build does not allow.
    """
    from loadweave import InputError
    from loadweave.scenarios.runs.run import run_scenario
    from loadweave.scenarios.schema.source import load_scenario

    table, name = {k: v for k, v in case.items() if k != "calm_s"}, case["protocol"]["name"]
    if name == "setpoint":
        table["protocol"] = table["protocol"] | {"models_file": str(models_file)}
    controller = partial(random_commands(), 0) if name == "direct" else None
    copies = []
    try:
        result = run_scenario(load_scenario(table), controller)
        traced = run_scenario(load_scenario(table), controller, trace=lambda *c: copies.append(c))
    except InputError as error:
        return {"refusal": str(error)}
    return {
        "digests": [result.summary["digest"], traced.summary["digest"]],
        "copies": hashlib.sha256(repr(copies).encode()).hexdigest(),
        "summary": dict(result.summary),
        "series": {name: column.to_numpy() for name, column in result.series.items()},
    }


def pass_over_extensions():
    package = Path(find_spec("loadweave").origin).parent

    def sources_only(folder):
        if not Path(folder).is_relative_to(package):
            raise ImportError
        return FileFinder(folder, (SourceFileLoader, [".py"]))

    sys.path_hooks.insert(0, sources_only)


def extensions():
    """The compiled modules of Loadweave that this process has imported."""
    ours = (module for name, module in sys.modules.items() if name.startswith("loadweave."))
    return [each.__name__ for each in ours if isinstance(each.__loader__, ExtensionFileLoader)]


def serve():
    pass_over_extensions()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while sys.stdin.buffer.peek(1):
        arguments = pickle.load(sys.stdin.buffer)
        try:
            answer = run_case(*arguments)
        except Exception:
            answer = {"error": traceback.format_exc()}
        pickle.dump((answer, extensions()), answers)
        answers.flush()


if __name__ == "__main__":
    serve()
