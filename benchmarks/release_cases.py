"""The runs that release.py times. The older side takes one to four seconds for most of them."""

from dataclasses import dataclass
from pathlib import Path

from revisions import ROOT
from scaling import LOSSY, ROUGH, Keys
from workload import LOSS, write_inputs


@dataclass(frozen=True)
class Case:
    scenario: str
    loads: int
    hours: float
    keys: Keys
    target: float | None = None
    """How many times as fast as the release the compiled build must be."""
    large: bool = False
    """It gets one turn, and may take no more memory than in the release."""
    corrected: str = ""
    """The row of docs/upgrading.md by which its digest differs from the release's."""

    def arguments(self, folder: Path, brief: bool) -> tuple[str | Keys, Keys]:
        """Those of `loadweave.run`. A brief run serves to complete the imports."""
        loads, hours = (10, 0.25) if brief else (self.loads, self.hours)
        keys = {"duration": f"{round(hours * 3600)}s", "warmup": "0s", "baseline": False}
        if self.scenario == "yardstick":
            from with_loadweave import scenario  # It imports Loadweave, as only a worker may.

            write_inputs(folder, loads)
            return scenario(folder, loads, LOSS), keys
        return self.scenario, keys | {"fleet.homes.count": loads} | self.keys


THERMOSTAT: Keys = {"protocol.name": "thermostat"}
NOON: Keys = {"start": "2020-08-14T12:00:00-07:00"}
QUOTA: Keys = {
    "plugins": [str(ROOT / "tests" / "promises" / "runs" / "quota.py")],
    "protocol.name": "pinned-quota",
    "protocol.cap_kw": 1700,
}
FIELD: Keys = {"conditions": "field", "protocol.delivery": "reliable"}
PROFILES = "Every run on a link profile but `udp`"

RELEASED = {
    "priority": Case("peak-shaving", 500, 72, LOSSY, target=4),
    "reliable-jitter": Case("peak-shaving", 500, 6, NOON | ROUGH, target=4),
    "thermostats": Case("peak-shaving", 10_000, 6, NOON | THERMOSTAT, target=4),
    "packetized": Case("packetized", 500, 3, LOSSY, target=3),
    "on-count": Case("on-count", 500, 6, LOSSY, target=3),
    "distributed": Case(
        "peak-shaving", 100, 48, NOON | LOSSY | {"protocol.topology": "distributed"}
    ),
    "desync": Case("desync", 7000, 12, LOSSY),
    "plug-in": Case("peak-shaving", 500, 72, NOON | LOSSY | QUOTA),
    "large-fleet": Case("peak-shaving", 100_000, 24, THERMOSTAT, target=4, large=True),
}
"""The default beside the release."""
COMPARABLE = RELEASED | {
    "yardstick-50": Case("yardstick", 50, 24, {}),
    "yardstick-500": Case("yardstick", 500, 24, {}),
    "g3-plc": Case(
        "peak-shaving", 50, 48, NOON | {"channel.profile": "g3-plc"}, corrected=PROFILES
    ),
    "6lowpan": Case(
        "peak-shaving", 50, 48, NOON | {"channel.profile": "6lowpan"}, corrected=PROFILES
    ),
}
"""All that the release can run."""
CASES = COMPARABLE | {
    "field": Case("peak-shaving", 50, 8, NOON | FIELD),
    "measured-homes": Case(
        "peak-shaving", 3000, 24, THERMOSTAT | {"fleet.homes.preset": "measured"}
    ),
}
