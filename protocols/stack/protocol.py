"""The `[protocol]` table of the priority stack."""

from typing import Any, Literal

from loadweave.channels.port import Port
from loadweave.channels.settings import Channel
from loadweave.des.settings import Period
from loadweave.des.units import MINUTE
from loadweave.loads.device import Load
from loadweave.loads.meter import SiteMeter
from loadweave.loads.site import Site
from loadweave.protocols.base import Controller, Rhythm, Setup
from loadweave.protocols.stack.controller import StackController
from loadweave.protocols.stack.device import StackAgent
from loadweave.protocols.stack.messages import MESSAGES
from loadweave.protocols.tracking import Tracking


class Stack(Tracking):
    """Follows a target by switching the loads that were nearest to switching anyway."""

    name = "stack"
    messages = MESSAGES
    summary_keys = ()

    report: Period = MINUTE
    feedback: Literal["meter", "reports"] = "meter"

    def rhythms(self, loads: int) -> list[Rhythm]:
        return [*super().rhythms(loads), Rhythm("protocol.report", self.report, loads)]

    def commission(self, site: Site, channel: Channel) -> dict[str, Any]:
        own = {"report_us": self.report, "metered": self.feedback == "meter"}
        return super().commission(site, channel) | own

    def meter_agent(self, meter: SiteMeter, port: Port, setup: Setup) -> None:
        if self.feedback == "meter":
            super().meter_agent(meter, port, setup)

    def agent(self, load: Load, port: Port, setup: Setup) -> object:
        return StackAgent(load, port, setup)

    def controller(self) -> Controller | None:
        return StackController
