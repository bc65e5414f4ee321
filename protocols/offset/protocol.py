"""The `[protocol]` table of the broadcast offset."""

from typing import Annotated, Any, Literal

from pydantic import Field

from loadweave.channels.port import Port
from loadweave.channels.settings import Channel
from loadweave.des.settings import TemperatureDifference
from loadweave.loads.device import Load
from loadweave.loads.site import Site
from loadweave.protocols.base import Controller, Protocol, Setup
from loadweave.protocols.offset.controller import OffsetController
from loadweave.protocols.offset.device import OffsetAgent
from loadweave.protocols.offset.messages import MESSAGES


class Offset(Protocol):
    """Meets an event by one broadcast, which moves every thermostat's band for its duration."""

    name = "offset"
    messages = MESSAGES
    summary_keys = ()

    offset: Annotated[TemperatureDifference, Field(gt=0, le=50)] | None = None
    release: Literal["staggered", "ramped"] = "staggered"
    delivery: Literal["plain", "reliable"] = "plain"

    def commission(self, site: Site, channel: Channel) -> dict[str, Any]:
        return {
            "offset_c": self.offset or site.widest_margin_c,
            "ramped": self.release == "ramped",
            "repeats": self.delivery == "reliable",
        }

    def agent(self, load: Load, port: Port, setup: Setup) -> object:
        return OffsetAgent(load, port, setup)

    def controller(self) -> Controller | None:
        return OffsetController
