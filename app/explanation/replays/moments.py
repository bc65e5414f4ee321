"""Times within a run, as people give them and as they read them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from numbers import Real
from typing import Final

from loadweave.des.errors import InputError
from loadweave.des.series import Span
from loadweave.des.units import DAY, HOUR, LONGEST_US, MILLISECOND, MINUTE, SECOND, parse_duration

Moment = str | float | timedelta | datetime
"""Seconds or a duration since the start, a time of day, or a date and time."""

_TICK: Final = timedelta(microseconds=1)
_TIME_OF_DAY: Final = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?")
_SECONDS: Final = re.compile(r"\d{1,12}(\.\d{1,9})?")


@dataclass(frozen=True)
class Calendar:
    start: datetime
    span: Span

    def read(self, moment: Moment) -> int:
        """In microseconds since the start. It must lie within the measured span."""
        span, time_us = self.span, self._since_start(moment)
        if time_us is None:
            raise InputError(
                "at: expected a time of day such as 16:05, a date and time such as "
                f"{self.start:%Y-%m-%dT16:05}, or a time since the start such as 90min; "
                f"got {moment!r}"
            )
        if not span.begin <= time_us < span.end:
            first, end = (f"{self.local(t):%Y-%m-%d %H:%M:%S}" for t in (span.begin, span.end))
            warm_up = ", after its warm-up," * bool(span.begin)
            raise InputError(
                f"at: {moment} is outside the run, which is measured from {first}{warm_up} "
                f"until just before {end}"
            )
        return time_us

    def _since_start(self, moment: object) -> int | None:
        if isinstance(moment, str):
            return self._parsed(moment.strip())
        if isinstance(moment, datetime):
            zoned = moment if moment.tzinfo else moment.replace(tzinfo=self.start.tzinfo)
            return (zoned - self.start) // _TICK
        if isinstance(moment, timedelta):
            return moment // _TICK
        if isinstance(moment, Real) and not isinstance(moment, bool):
            time_us = float(moment) * SECOND
            return round(time_us) if abs(time_us) <= LONGEST_US else None
        return None

    def _parsed(self, text: str) -> int | None:
        with suppress(ValueError):
            if _SECONDS.fullmatch(text):
                return self._since_start(float(text))
            if _TIME_OF_DAY.fullmatch(text):
                of_day = time.fromisoformat("0" * (text[1] == ":") + text)
                then = datetime.combine(self.start.date(), of_day, self.start.tzinfo)
                return self.span.begin + ((then - self.start) // _TICK - self.span.begin) % DAY
            if re.match(r"\d{4}-", text):
                return self._since_start(datetime.fromisoformat(text))
            return parse_duration(text)
        return None

    def local(self, time_us: int) -> datetime:
        return self.start + time_us * _TICK

    def clock(self, time_us: int) -> str:
        """The time of day, with as many digits as it needs, down to the millisecond."""
        local = self.local(time_us)
        if local.microsecond >= MILLISECOND:
            return f"{local:%H:%M:%S}.{local.microsecond // MILLISECOND:03}"
        return f"{local:%H:%M:%S}" if local.second else f"{local:%H:%M}"

    def words(self, time_us: int) -> str:
        """With the date, if the run has that time of day twice."""
        day = f" on {self.local(time_us):%b %d}" if self.span.end > DAY else ""
        return self.clock(time_us) + day


def length_in_words(time_us: int) -> str:
    """To three digits."""
    for unit, size_us in (("h", HOUR), ("min", MINUTE), ("s", SECOND)):
        if time_us >= size_us:
            return f"{time_us / size_us:.3g} {unit}"
    return f"{time_us / MILLISECOND:.3g} ms"
