"""The part of a file's signal that one run uses."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Signal
from loadweave.des.units import HOUR, MINUTE, SECOND
from loadweave.scenarios.readers.regulation.samples import Samples, read_samples


def read_signal(
    path: Path,
    *,
    column: str | None,
    step_us: int | None,
    skip_us: int,
    before_us: int,
    length_us: int,
    warnings: list[str],
) -> Signal:
    """In microseconds from `skip_us` after the first sample, or after that of the day `column`.

    It covers 0 to `length_us`, and as much of `before_us` as the file has without a gap.
    """
    samples, origin = read_samples(path, column)
    samples = _with_step(samples, step_us)
    zero = origin + skip_us
    _check_length(samples, origin, skip_us, length_us)
    begins, ends = samples.stretches
    stretch = int(np.searchsorted(begins, zero, "right")) - 1
    if stretch < 0 or ends[stretch] < zero + length_us:
        raise _gap(samples, origin, zero, length_us)
    begin = max(int(begins[stretch]), zero - before_us)
    first = int(np.searchsorted(samples.times, begin, "right")) - 1
    used = slice(first, max(int(np.searchsorted(samples.times, zero + length_us)), first + 1))
    warnings += [warning for warning in samples.warnings if warning not in warnings]
    times = np.maximum(samples.times[used], begin) - zero
    return Signal(times, samples.values[used].copy(), held=True)


def spelt(time_us: int) -> str:
    """Exactly, and as a scenario takes it: `24h 2s` where `format_duration` has `86402s`."""
    hours, rest = divmod(time_us, HOUR)
    minutes, rest = divmod(rest, MINUTE)
    parts = (hours, "h"), (minutes, "min"), (rest / SECOND, "s")
    words = [f"{size:f}".rstrip("0").rstrip(".") + unit for size, unit in parts if size]
    return " ".join(words) or "0s"


def _with_step(samples: Samples, step_us: int | None) -> Samples:
    if samples.step_us is None:
        if not step_us:
            raise InputError(
                f"{samples.source} has values without times, so target.step is required; set it "
                'to the time between them, such as "2s"'
            )
        return replace(samples, times=samples.times * step_us, step_us=step_us)
    if step_us is not None and abs(step_us - samples.step_us) > samples.step_us / 1000:
        raise InputError(
            f"{samples.source}: its times are {spelt(samples.step_us)} apart, which contradicts "
            f"target.step of {spelt(step_us)}; leave target.step out"
        )
    return samples


def _check_length(samples: Samples, origin: int, skip_us: int, length_us: int) -> None:
    has_us = samples.end - origin
    if has_us >= skip_us + length_us:
        return
    needs, remedy = "the run needs", "Shorten the run, or give target.file a longer signal"
    parts = f" ({spelt(length_us)} after a skip of {spelt(skip_us)})" * bool(skip_us)
    if skip_us:
        needs = "the run and target.skip need"
    if has_us >= length_us:
        remedy = f'Shorten the run, or set target.skip to at most "{spelt(has_us - length_us)}"'
    raise InputError(
        f"{samples.source} is too short: the signal lasts {spelt(has_us)}"
        f"{' from the day in target.column' * bool(origin)}, and {needs} "
        f"{spelt(skip_us + length_us)}{parts}. {remedy}"
    )


def _gap(samples: Samples, origin: int, zero: int, length_us: int) -> InputError:
    begin, end = next(gap for gap in samples.gaps() if gap[1] > zero)
    begin = max(begin, origin)
    begins, ends = samples.stretches
    begins = np.maximum(begins, origin)
    fitting = begins[ends - begins >= length_us]
    if len(fitting):
        start = int(next(iter(fitting[fitting > zero]), fitting[-1]))
        remedy = f'set target.skip = "{spelt(start - origin)}", which avoids it'
    else:
        longest = spelt(max(int((ends - begins).max()), 0))
        remedy = f"shorten the run: no target.skip avoids it, as the longest part lasts {longest}"
    return InputError(
        f"{samples.place(begin)}: the signal has a gap of {spelt(end - begin)}, from "
        f"{spelt(begin - origin)} to {spelt(end - origin)} after its beginning. "
        f"Supply the missing values, or {remedy}"
    )
