"""How long `loadweave explain` takes for a day of 50 loads, by the wall clock and with imports."""

import subprocess
import sys
import tempfile
import time

LIMIT_S = 10
OUTAGE = 'channel.outages=[{at="16h",duration="30min"}]'
CASES = {
    "an outage": [OUTAGE],
    "10 % loss": ["channel.loss=0.1"],
    "loss, delay and an outage": ["channel.loss=0.05", "channel.latency=200ms", OUTAGE],
    "reliable, in bursts": ["protocol.delivery=reliable", "channel.loss=0.3", "channel.burst=5min"],
    "g3-plc": ["channel.profile=g3-plc"],
    "field": ["conditions=field"],
}


def seconds(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "loadweave", *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    missed = False
    print(f"{'':<28}{'run, s':>8}{'folder, s':>11}{'scenario, s':>13}")
    for name, changes in CASES.items():
        scenario = ["peak-shaving", *(word for change in changes for word in ("--set", change))]
        with tempfile.TemporaryDirectory() as folder:
            seconds("run", *scenario, "--out", folder)
            times_s = seconds("explain", folder), seconds("explain", *scenario)
        print(f"{name:<28}{seconds('run', *scenario):>8.1f}{times_s[0]:>11.1f}{times_s[1]:>13.1f}")
        missed |= max(times_s) > LIMIT_S
    sys.exit(missed)
