"""The `[protocol]` table of packetized energy management."""

from typing import Any, Self

from pydantic import model_validator

from loadweave.channels.port import Port
from loadweave.channels.settings import Channel
from loadweave.des.settings import Duration, Period
from loadweave.des.units import MINUTE, SECOND
from loadweave.loads.device import Load
from loadweave.loads.site import Site
from loadweave.protocols.base import Controller, Rhythm, Setup
from loadweave.protocols.pem.controller import PemController
from loadweave.protocols.pem.device import PemAgent
from loadweave.protocols.pem.messages import MESSAGES
from loadweave.protocols.tracking import Tracking


class Pem(Tracking):
    """Follows a target by granting some of the requests that loads make at random."""

    name = "pem"
    messages = MESSAGES
    summary_keys = ()

    start_request: Period = 10 * MINUTE
    stop_request: Period = MINUTE
    patience: Duration = 20 * SECOND
    packet: Period = 10 * MINUTE
    min_packet: Duration = 3 * MINUTE

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.min_packet > self.packet:
            raise ValueError("min_packet must not exceed packet")
        return self

    def rhythms(self, loads: int) -> list[Rhythm]:
        asking = Rhythm("protocol.patience", max(self.patience, self.tick), loads)
        return [*super().rhythms(loads), asking]

    def commission(self, site: Site, channel: Channel) -> dict[str, Any]:
        return super().commission(site, channel) | {
            "start_request_us": self.start_request,
            "stop_request_us": self.stop_request,
            "patience_us": max(self.patience, self.tick),
            "packet_us": self.packet,
            "min_packet_us": self.min_packet,
        }

    def agent(self, load: Load, port: Port, setup: Setup) -> object:
        return PemAgent(load, port, setup)

    def controller(self) -> Controller | None:
        return PemController
