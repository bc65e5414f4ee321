"""The `[protocol]` table of direct control."""

from typing import Any, Final, Self

from pydantic import model_validator

from loadweave.channels.port import Port
from loadweave.channels.settings import Channel
from loadweave.des.purpose import Purpose
from loadweave.des.settings import Period
from loadweave.des.units import MINUTE
from loadweave.loads.device import Load
from loadweave.loads.site import Site
from loadweave.protocols.base import (
    Controller,
    Rhythm,
    Setup,
    stamp_slack_us,
)
from loadweave.protocols.direct.device import DirectAgent
from loadweave.protocols.direct.messages import MESSAGES
from loadweave.protocols.timing import Spreading, slot_us

_REPORT_BYTES: Final = 48


def _do_nothing(port: Port, setup: Setup) -> None:
    """Sits in the seat until someone takes it."""


class Direct(Spreading):
    """Loads report, and take switch, offset and packet commands from a controller of your own."""

    name = "direct"
    messages = MESSAGES
    summary_keys = ()

    report: Period = MINUTE

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        self._check_spread("report", self.report)
        return self

    def rhythms(self, loads: int) -> list[Rhythm]:
        return [Rhythm("protocol.report", self.report, loads)]

    def commission(self, site: Site, channel: Channel) -> dict[str, Any]:
        groups = {
            group.name: {
                "unit": group.unit,
                "margin": group.limits.margin,
                "min_on_us": group.limits.min_on_us,
                "min_off_us": group.limits.min_off_us,
            }
            for group in site.groups
        }
        slack = {"stamp_slack_us": stamp_slack_us(site)} if site.clock_error_us else {}
        turns = self._turns(channel, len(site.rated_kw), self.report, False, _REPORT_BYTES)
        spread = {"spread_us": turns.spread_us, "pace_us": turns.pace_us} if turns.spread_us else {}
        return {"report_us": self.report, "groups": groups, **slack, **spread}

    def agent(self, load: Load, port: Port, setup: Setup) -> object:
        terms = setup.terms
        slot = slot_us(load.node, len(setup.loads), terms.get("spread_us", 0))
        return DirectAgent(load, port, terms["report_us"], terms.get("stamp_slack_us", 0), slot)

    def controller(self) -> Controller | None:
        return _do_nothing

    def declared_purpose(self, terms: dict[str, Any]) -> Purpose:
        """Only your controller knows what it is for."""
        return Purpose(lowers=())
