"""A grid operator's regulation signal, normalised to ±1."""

from loadweave.scenarios.readers.regulation.window import read_signal

__all__ = ["read_signal"]
