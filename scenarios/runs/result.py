"""The result of one run, in memory and on disk."""

from __future__ import annotations

import json
import os
from dataclasses import asdict
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.findings import Chart, Findings, Line, Summary
from loadweave.des.series import Floats
from loadweave.des.units import SECOND, format_duration
from loadweave.metrics.groups import OF_EACH_GROUP, group_key, groups_in
from loadweave.metrics.requests import events, tracking
from loadweave.metrics.version import FIRST, installed_version
from loadweave.scenarios.runs.saving import write_files

if TYPE_CHECKING:
    import pandas as pd

    from loadweave.loads.site import Site
    from loadweave.scenarios.schema.scenario import Scenario

FORMAT: Final = 1
FILES: Final = ("scenario.toml", "series.csv", "report.html", "result.json", "summary.json")


class Result:
    """What `loadweave.run` and `loadweave.load_result` return."""

    def __init__(
        self,
        found: Findings,
        about: dict[str, str],
        verdicts: list[Summary],
        scenario_toml: str,
        version: str | None = None,
    ) -> None:
        self.summary: Summary = found.summary
        """One flat dictionary, the same as `--json` prints."""
        self.warnings: list[str] = found.warnings
        self.requirements: list[Summary] = verdicts
        """For each entry of `[require]`: the `requirement`, its key's `value`, and `met`."""
        self._version = version
        self._found, self._about, self._scenario_toml = found, about, scenario_toml

    @classmethod
    def of(cls, scenario: Scenario, site: Site, found: Findings, verdicts: list[Summary]) -> Result:
        groups: list[Any] = [*site.groups, *site.arrays]
        about = {
            "name": scenario.name,
            "description": scenario.description,
            "protocol": scenario.protocol.name,
            "fleet": ", ".join(f"{g.name}: {len(g.nodes):,} × {g.kind}" for g in groups),
            **_about_homes(scenario),
            "weather": site.weather.source,
            **({"prices": site.prices.source} if site.prices.source else {}),
            **({"events": _about_events(found)} if scenario.events else {}),
            **(
                {"signal": scenario.target.source, "score": tracking.KIND}
                if scenario.target
                else {}
            ),
            "channel": _in_words(scenario.channel.model_dump()) or "perfect",
            **_imperfections(scenario),
            "start": scenario.start.isoformat(),
            "duration": format_duration(scenario.duration),
            "seed": str(scenario.seed),
        }
        found.series = {"time_s": site.span.times() / SECOND, **found.series}
        return cls(found, about, verdicts, scenario.toml())

    @property
    def passed(self) -> bool:
        """Whether every requirement is met."""
        return all(verdict["met"] for verdict in self.requirements)

    @property
    def version(self) -> str:
        """Of the Loadweave that made the run."""
        return self._version or installed_version()

    @property
    def groups(self) -> pd.DataFrame:
        """A row for each group of the fleet: its energy, comfort, switching and worst load."""
        import pandas as pd

        names = groups_in(self.summary)
        columns = {f: [self.summary[group_key(name, f)] for name in names] for f in OF_EACH_GROUP}
        return pd.DataFrame(columns, pd.Index(names, name="group"))

    @property
    def events(self) -> pd.DataFrame:
        """A row for each of `[[events]]`: what was asked, shed and paid back, and the comfort."""
        import pandas as pd

        rows = self.event_rows
        return pd.DataFrame(rows, columns=None if rows else ["event"]).set_index("event")

    @property
    def event_rows(self) -> list[Summary]:
        """The same, as plain values."""
        return self._found.tables.get(events.TABLE, [])

    @property
    def labels(self) -> dict[str, str]:
        """Names for people, of the protocol's own main figures."""
        return self._found.labels

    @property
    def files(self) -> dict[str, str]:
        """Further texts that the run made, such as fitted models, by their file names."""
        return self._found.files

    @cached_property
    def series(self) -> pd.DataFrame:
        """A row for each step, under the local time at which it begins."""
        import pandas as pd

        since_us = np.rint(self._found.series["time_s"] * SECOND).astype("timedelta64[us]")
        start = pd.Timestamp(datetime.fromisoformat(self._about["start"]))
        return pd.DataFrame(self._found.series, pd.Index(start + pd.Index(since_us), name="time"))

    def save(self, folder: str | os.PathLike[str], force: bool = False) -> None:
        """Write the summary, series, resolved scenario and report; all of them or none."""
        from loadweave.metrics.reports.report import run_report

        details = {
            "format": FORMAT,
            "version": self.version,
            "about": self._about,
            "warnings": self.warnings,
            "requirements": self.requirements,
            "labels": self._found.labels,
            "files": list(self._found.files),
            "tables": self._found.tables,
            "charts": [asdict(chart) for chart in self._found.charts],
        }
        contents = (
            self._scenario_toml,
            self.series.to_csv(lineterminator="\n"),
            run_report(
                self._found, self._about, self.requirements, self._scenario_toml, self.version
            ),
            json.dumps(details) + "\n",
            json.dumps(self.summary, indent=2) + "\n",
        )
        write_files(
            Path(folder), self._found.files | dict(zip(FILES, contents, strict=True)), force
        )

    def __repr__(self) -> str:
        return f"<Result of {self._about['name']!r}: peak {self.summary['peak_kw']:.1f} kW>"


def _about_homes(scenario: Scenario) -> dict[str, str]:
    """Which groups rest on fitted or synthetic inputs."""
    fitted = "fitted to single appliances and a simulated house; some spreads are assumed"
    notes = (
        ("measured preset", scenario.measured_groups, fitted),
        ("hot water", scenario.random_draws, "synthetic draws"),
    )
    return {title: f"{', '.join(names)}: {words}" for title, names, words in notes if names}


def _about_events(found: Findings) -> str:
    rows = found.tables[events.TABLE]
    return events.in_words(rows[0]) if len(rows) == 1 else f"{len(rows):,}, each in a table below"


def _imperfections(scenario: Scenario) -> dict[str, str]:
    """Only those that the scenario has."""
    tables = scenario.model_dump(include={"clocks", "assumed"}, exclude_none=True)
    tables["sensor noise"] = {
        n: getattr(g, "sensor_noise", None) for n, g in scenario.fleet.items()
    }
    return {name: words for name, keys in tables.items() if (words := _in_words(keys))}


def _in_words(table: dict[str, Any], prefix: str = "") -> str:
    return ", ".join(
        _in_words(value, f"{prefix}{key}.")
        if key in ("channel", "up", "down")
        else f"{prefix}{key} = {value}"
        for key, value in table.items()
        if value and value != "0s"
    )


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open a folder that `Result.save` or `--out` wrote."""
    path = Path(folder)
    if missing := [name for name in FILES if name != "report.html" and not (path / name).is_file()]:
        raise InputError(f"{path} holds no whole result: {missing[-1]} is missing")
    try:
        details = json.loads((path / "result.json").read_bytes())
        if details["format"] > FORMAT:
            raise ValueError(f"it has format {details['format']}, which needs a newer Loadweave")
        found = Findings(
            json.loads((path / "summary.json").read_bytes()),
            _read_series(path / "series.csv"),
            details["tables"],
            [_read_chart(chart) for chart in details["charts"]],
            details["warnings"],
            details["labels"],
            {
                Path(name).name: (path / Path(name).name).read_text("utf-8")
                for name in details["files"]
            },
        )
        scenario_toml = (path / "scenario.toml").read_text(encoding="utf-8")
        version = str(details.get("version", FIRST))
        return Result(found, details["about"], details["requirements"], scenario_toml, version)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"the result in {path} cannot be read: {error}") from None


def _read_series(path: Path) -> dict[str, Floats]:
    import pandas as pd

    # Python's own parser gives back the very floats that were written; that of pandas may not.
    rows = pd.read_csv(path, index_col="time", dtype=str)
    return {name: np.fromiter(map(float, rows[name]), float) for name in rows.columns}


def _read_chart(chart: dict[str, Any]) -> Chart:
    lines = [Line(**line) for line in chart.pop("lines")]
    return Chart(lines=lines, **chart)
