"""What the tests of the twins share."""

import struct
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from hypothesis import HealthCheck, settings


def load(file, name):
    spec = spec_from_file_location(name, file)
    spec.loader.exec_module(module := module_from_spec(spec))
    return module


def twins(name):
    """A module of Loadweave as it is compiled from its `.pyx` file, and its Python twin."""
    compiled = import_module(f"loadweave.{name}")
    file = Path(compiled.__file__).with_name(name.rpartition(".")[2] + ".py")
    return compiled, load(file, f"plain.{name}")


def examples(count):
    """The same ones in every run, so that a failure repeats."""
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )


def exactly(value):
    """Equal only for equal types and bits: 1, 1.0 and True differ, and NaN is NaN."""
    if isinstance(value, list | tuple):
        return type(value), [exactly(item) for item in value]
    if isinstance(value, dict):
        return type(value), [exactly(item) for item in value.items()]
    return type(value), struct.pack("d", value) if isinstance(value, float) else value


def outcome(function, *arguments):
    """Exactly what a call returns, or the type of what it raises."""
    try:
        return exactly(function(*arguments))
    except Exception as error:
        return type(error)
