"""Reads a synthetic year of one-minute weather, 525,600 rows, in six forms, and a recording.

The time is in processor seconds, without imports. The exit status is 1 if the limit is passed.
"""

import gzip
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from loadweave.scenarios.readers.packets.log import read_log
from loadweave.scenarios.readers.series import read_series

MOST_SECONDS = 3
RECORDING = "Recording, wrapping"


def write_files(folder: Path) -> dict[str, Path]:
    times = pd.date_range("2021-01-01", periods=525_600, freq="min")
    wave = np.cos(np.pi * (times.hour + times.minute / 60 - 12) / 12).to_numpy()
    noise = np.random.default_rng(1).random((2, len(times)))
    sun, air = (900 * wave.clip(0) * noise[0]).round(3), (15 + 8 * wave + noise[1]).round(3)
    iso = pd.Series(np.datetime_as_string(times.to_numpy(), "m"))
    day, month, clock = iso.str[8:10], iso.str[5:7], iso.str[11:]
    tables = {
        "ISO 8601 with offsets": {"time": iso + "-07:00", "temperature_c": air, "ghi_w_m2": sun},
        "MIDC": {
            "DATE (MM/DD/YYYY)": month + "/" + day + "/2021",
            "MST": clock,
            "Global PSP [W/m^2]": sun,
            "Global PSP (Accumulated) [kWhr/m^2]": (sun.cumsum() / 60_000).round(4),
            "Temperature @ 2m [deg C]": air,
            "Temperature @ 50m [deg C]": (air - 1).round(3),
            "Temperature @ 80m [deg C]": (air - 2).round(3),
        },
        "Semicolons, decimal commas": {
            "Zeit (UTC+1)": day + "." + month + ".2021 " + clock,
            "Temperatur (°C)": air,
            "Globalstrahlung (W/m²)": sun,
        },
    }
    paths = {name: folder / f"{number}.csv" for number, name in enumerate(tables)}
    for name, columns in tables.items():
        style = {"sep": ";", "decimal": ","} if name.startswith("Semicolons") else {}
        pd.DataFrame(columns).to_csv(paths[name], index=False, **style)
    paths["MIDC, gzip"] = folder / "packed.gz"
    paths["MIDC, gzip"].write_bytes(gzip.compress(paths["MIDC"].read_bytes(), 1))
    records = pd.DataFrame(tables["ISO 8601 with offsets"])
    paths["JSON records"], paths["JSON arrays"] = folder / "records.json", folder / "arrays.json"
    records.to_json(paths["JSON records"], orient="records")
    paths["JSON arrays"].write_text(json.dumps({"minutely": records.to_dict("list")}), "utf-8")
    log = pd.DataFrame({"time": iso, "device": "n1", "fcnt": np.arange(len(iso)) % 2**16})
    paths[RECORDING] = folder / "log.csv"
    log[(noise[0] > 0.1) | (log.index % 525_599 == 0)].to_csv(paths[RECORDING], index=False)
    return paths


def read(name: str, path: Path) -> bool:
    """Whether all of it was found."""
    if name == RECORDING:
        return len(read_log(path).received) == 525_600
    return [len(series.values) for series in read_series(path).series.values()] == [525_600] * 2


if __name__ == "__main__":
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        for name, path in write_files(Path(folder)).items():
            began = time.process_time()
            is_whole = read(name, path)
            seconds = time.process_time() - began
            print(f"{name:28}{seconds:8.2f} s   limit {MOST_SECONDS}")
            passed &= seconds <= MOST_SECONDS and is_whole
    sys.exit(not passed)
