"""The `[prices]` table, and how it becomes the prices of one run."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal

from loadweave.des.series import Span
from loadweave.des.settings import Idle
from loadweave.loads.prices import Prices, scarcity
from loadweave.scenarios.readers.timeseries.reading import CARBON, PRICE, DateOrder, Label
from loadweave.scenarios.schema.inputs import FileSettings, Name, Zone, blamed_on


class PriceSettings(FileSettings):
    """Each file replaces its own part of the preset."""

    preset: Literal["scarcity"] | None = None
    reserve_file: str | None = None
    reserve_timezone: Zone | None = None
    reserve_column: Name | None = None
    reserve_unit: str | None = None
    reserve_point: Name | None = None
    reserve_date_order: DateOrder | None = None
    reserve_stamps: Label | None = None
    carbon_file: str | None = None
    carbon_timezone: Zone | None = None
    carbon_column: Name | None = None
    carbon_unit: str | None = None
    carbon_point: Name | None = None
    carbon_date_order: DateOrder | None = None
    carbon_stamps: Label | None = None

    def _idle_keys(self) -> Iterator[Idle]:
        further = self.reserve_file or self.carbon_file
        yield from self._idle_options("", but=["timezone"] if further else [])
        yield from self._idle_options("reserve_")
        yield from self._idle_options("carbon_")
        if self.file and self.reserve_file and self.carbon_file:
            yield Idle(["preset"], "since files replace all its parts", "Leave out one of those.")

    def prices(self, start: datetime, span: Span, warnings: list[str]) -> Prices:
        prices = scarcity(start, span.end) if self.preset else Prices()
        sources = []
        for part, prefix, quantity in (
            ("energy_per_mwh", "", PRICE),
            ("reserve_per_mw_h", "reserve_", PRICE),
            ("carbon_kg_per_mwh", "carbon_", CARBON),
        ):
            if getattr(self, f"{prefix}file") is None:
                continue
            from loadweave.scenarios.readers.signals import to_signal

            with blamed_on(f"prices.{prefix}file"):
                reading = self._reading("prices", prefix, (quantity,), start)
                signal = to_signal(reading, quantity, start, span.end, warnings, span.begin)
            named = f"{part.partition('_')[0]}: {reading.source}"
            named += f" at {reading.point}" if reading.point else ""
            sources.append(named)
            read: dict[str, Any] = {part: signal}
            prices = replace(prices, **read)
        if self.preset and not (self.file and self.reserve_file and self.carbon_file):
            sources.append(f"the rest: {prices.source}" if sources else prices.source)
        return replace(prices, source="; ".join(sources))
