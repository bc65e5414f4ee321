import pytest

import loadweave
from loadweave.loads.grid.feeder.engine import Engine

STREET = """
New Circuit.street BasekV=0.4 pu=1 R1=0 X1=1e-6 R0=0 X0=1e-6
New LineCode.cable nphases=3 R1=0.3 X1=0.08 R0=0.3 X0=0.08 C1=0 C0=0 Units=km NormAmps=200
New Line.first Bus1=sourcebus Bus2=near LineCode=cable Length=100 Units=m
New Line.second Bus1=near Bus2=far LineCode=cable Length=0.2 Units=km
New Line.spur Bus1=far.2 Bus2=shed.2 Phases=1 R1=0.5 X1=0.1 R0=0.5 X0=0.1 Length=0.05 Units=km
New Load.n1 Bus1=near.1 Phases=1 kV=0.23 kW=2 PF=1 VMinpu=0.5 VMaxpu=2
New Load.n2 Bus1=near.2 Phases=1 kV=0.23 kW=2 PF=1 VMinpu=0.5 VMaxpu=2
New Load.f1 Bus1=far.1 Phases=1 kV=0.23 kW=2 PF=1 VMinpu=0.5 VMaxpu=2
New Load.f3 Bus1=far.3 Phases=1 kV=0.23 kW=2 PF=1 VMinpu=0.5 VMaxpu=2
Set VoltageBases=[0.4]
CalcVoltageBases
"""


@pytest.fixture
def write(tmp_path):
    """A master file: a street of four load points, or another script, and further commands."""

    def written(more="", script=STREET, name="Master.dss"):
        (path := tmp_path / name).write_text(f"{script}\n{more}\n")
        return path

    return written


@pytest.fixture
def run_on():
    """Ten minutes of a fleet that never starts, unless the changes say otherwise."""

    def run(master, changes=None, **options):
        scenario = {
            "duration": "10min",
            "series_step": "1min",
            "weather": {"temperature": 15},
            "fleet": {"homes": {"kind": "air-conditioner", "initial": 20, "initial_on": 0}},
            "feeder": {"file": master},
        }
        return loadweave.run(scenario, changes, **options)

    return run


@pytest.fixture
def busy():
    """Changes that give eight homes which cycle."""
    fleet = {"homes": {"kind": "air-conditioner", "count": 8, "band": 0.3}}
    return {"fleet": fleet, "weather.temperature": 35, "duration": "1h"}


@pytest.fixture(scope="session")
def opendss():
    """Runs commands in an engine of its own, and gives its circuit."""
    context = Engine().context

    def run(*commands):
        for command in commands:
            context.Text.Command = command
        return context.ActiveCircuit

    return run
