"""Times sweeps, and watches the coordinator's memory. The exit status is 1 if a limit is passed.

    python benchmarks/sweeps.py workers [SEEDS]    two workers against one
    python benchmarks/sweeps.py memory [RUNS]      the coordinator over many tiny runs
    python benchmarks/sweeps.py table [SEEDS]      Table II of the priority paper

Times are by the wall clock, so they need two idle cores.
"""

import resource
import sys
import time

from loadweave.studies.study import Study, load_study
from loadweave.studies.sweep import swept

LEAST_SPEED_UP = 1.7
MOST_GROWTH_MB = 10
MOST_TABLE_SECONDS = 600


def timed(study: Study, jobs: int) -> tuple[float, list[dict]]:
    began = time.perf_counter()
    with swept(study, jobs=jobs) as done:
        seconds = time.perf_counter() - began
        return seconds, done.means()


def workers(seeds: int = 100) -> bool:
    study = load_study("peak-shaving", runs=seeds)
    (one_s, one), (two_s, two) = timed(study, 1), timed(study, 2)
    print(f"One worker {one_s:.1f} s, two {two_s:.1f} s; equal results: {one == two}")
    print(f"Speed-up {one_s / two_s:.2f}, limit {LEAST_SPEED_UP}")
    return one == two and one_s / two_s >= LEAST_SPEED_UP


def memory(runs: int = 100_000) -> bool:
    tiny = {"duration": "1min", "fleet.homes.count": 1, "protocol.name": "thermostat"}
    peaks_mb = []

    def watch(done: int) -> None:
        if done in (runs // 10, runs):
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            peaks_mb.append(peak / (1e6 if sys.platform == "darwin" else 1e3))
            print(f"Peak memory after {done:,} runs: {peaks_mb[-1]:.1f} MB")

    with swept(load_study("peak-shaving", runs=runs, overrides=tiny), jobs=2, progress=watch):
        growth_mb = peaks_mb[-1] - peaks_mb[0]
    print(f"Growth {growth_mb:.1f} MB, limit {MOST_GROWTH_MB}")
    return growth_mb <= MOST_GROWTH_MB


def table(seeds: int = 1000) -> bool:
    """The thermostats' runs are the baseline, which the two scores share."""
    study = load_study("peak-shaving", {"protocol.score": ["temperature", "on-time"]}, seeds)
    seconds, (by_temperature, by_on_time) = timed(study, 2)
    print(f"{'':20}{'Peak, kW':>10}{'Error, °C':>11}{'Switches/h':>12}")
    for name, means, side in (
        ("Thermostats", by_temperature, "baseline_"),
        ("Temperature score", by_temperature, ""),
        ("On-time score", by_on_time, ""),
    ):
        peak, error, wear = (
            means[side + key] for key in ("peak_kw", "temp_error_c", "switches_per_hour")
        )
        print(f"{name:20}{peak:10.1f}{error:11.3f}{wear:12.2f}")
    whole_s = seconds * 1000 / seeds
    print(f"{seconds:.1f} s, or {whole_s:.0f} s for 1,000 seeds; limit {MOST_TABLE_SECONDS}")
    return whole_s <= MOST_TABLE_SECONDS and not by_temperature["failed"] + by_on_time["failed"]


if __name__ == "__main__":
    benchmarks = {benchmark.__name__: benchmark for benchmark in (workers, memory, table)}
    if len(sys.argv) < 2 or sys.argv[1] not in benchmarks:
        sys.exit(__doc__)
    sys.exit(not benchmarks[sys.argv[1]](*map(int, sys.argv[2:3])))
