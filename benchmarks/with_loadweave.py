"""The yardstick in Loadweave, with all its meters and without a baseline."""

from pathlib import Path
from typing import Any

import workload as w

import loadweave


def scenario(folder: Path, count: int, loss: float) -> dict[str, Any]:
    homes = {
        "kind": "air-conditioner",
        "file": folder / w.FLEET_FILE,
        "cop": w.COP,
        "rated_kw": w.RATED_KW,
        "gain_kw": w.GAIN_KW,
        "sample": f"{w.ROUND_S}s",
    }
    return {
        "start": w.START,
        "baseline": False,
        "weather": {"file": folder / w.WEATHER_FILE},
        "fleet": {"homes": homes},
        "protocol": {"name": "priority", "cap": w.CAP_KW_PER_LOAD * count, "min_on": "0s"},
        "channel": {"loss": loss, "latency": f"{w.LATENCY_S}s"},
    }


def run(folder: Path, count: int, loss: float) -> w.Work:
    summary = loadweave.run(scenario(folder, count, loss)).summary
    # The last threshold is due just as the day ends.
    delivered = summary["copies_delivered"] + summary["copies_in_flight"]
    return w.Work(summary["energy_kwh"], summary["peak_kw"], summary["messages_sent"], delivered)
