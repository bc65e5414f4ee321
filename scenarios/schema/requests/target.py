"""The `[target]` table, and the synthetic signal that it has by default."""

from collections.abc import Iterator
from pathlib import Path
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Signal, Span
from loadweave.des.settings import Duration, Idle, Period, Settings
from loadweave.des.streams import Streams
from loadweave.des.units import DAY, SECOND, format_duration
from loadweave.scenarios.schema.inputs import Name, blamed_on
from loadweave.scenarios.schema.requests.power import Power, PowerOrShare

_LONGEST_US: Final = 366 * DAY
_STEP_US: Final = 2 * SECOND
# Fitted to one day of PJM's RegD: its autocorrelation, and the time that it spends at a limit.
_RISE_S: Final = 40
_FALL_S: Final = 90
_RETURN_S: Final = 1800
_SPREAD: Final = 0.78
_MEMORY: Final = 3600


class TargetSettings(Settings):
    capacity: PowerOrShare = Power(0.2, True)
    file: str | None = None
    column: Name | None = None
    step: Period | None = None
    skip: Duration = 0

    def _idle_keys(self) -> Iterator[Idle]:
        if self.file is None:
            yield Idle(["column", "step"], "without {table}.file", "Name that file.")

    @property
    def source(self) -> str:
        """For a report."""
        where = f", from {format_duration(self.skip)}" if self.skip else ""
        return (Path(self.file).name if self.file else "synthetic, fitted to a day of RegD") + where

    def signal(self, span: Span, streams: Streams, warnings: list[str]) -> Signal:
        """The point at `skip` falls on the end of the warm-up."""
        if span.end + self.skip * (self.file is None) > _LONGEST_US:
            raise InputError(
                f"target: a signal is followed for {format_duration(_LONGEST_US)} at most; "
                "shorten duration or target.skip"
            )
        if self.file is None:
            first = max(self.skip - span.begin, 0) // _STEP_US
            samples = (self.skip + span.length_us) // _STEP_US + 1
            times = np.arange(first, samples) * _STEP_US + span.begin - self.skip
            return Signal(times, synthetic_signal(samples, streams, first), held=True)
        from loadweave.scenarios.readers.regulation import read_signal

        with blamed_on("target.file"):
            read = read_signal(
                Path(self.file),
                column=self.column,
                step_us=self.step,
                skip_us=self.skip,
                before_us=span.begin,
                length_us=span.length_us,
                warnings=warnings,
            )
        return Signal(read.times + span.begin, read.values, held=True)


def synthetic_signal(samples: int, streams: Streams, first: int = 0) -> np.ndarray:
    """Noise that is smoothed, drawn back to a mean of zero, and clipped to ±1; from `first` on."""
    time_s = np.arange(_MEMORY) * (_STEP_US / SECOND)
    pulse = np.exp(-time_s / _FALL_S) - np.exp(-time_s / _RISE_S)
    tail = np.exp(-time_s / _RETURN_S) - np.exp(-time_s / _FALL_S)
    kernel = pulse - tail * pulse.sum() / tail.sum()
    noise = streams.generator("signal").standard_normal(samples + _MEMORY - 1)[first:]
    return np.convolve(noise, kernel * _SPREAD / np.linalg.norm(kernel), "valid").clip(-1, 1)
