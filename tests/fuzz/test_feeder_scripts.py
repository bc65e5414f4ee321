"""Damaged OpenDSS scripts: each gives finite figures or is refused, and none writes a file."""

import json
import re
from contextlib import suppress
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

import loadweave
from loadweave import InputError

SCRIPT = """Clear
New Circuit.c BasekV=11 pu=1.02
New Transformer.t Phases=3 Buses=[sourcebus a] Conns=[delta wye] kVs=[11 0.4] kVAs=[99 99]
New RegControl.r Transformer=t Winding=2 VReg=115 PTRatio=2
New LineCode.k nphases=3 R1=0.3 X1=(8 100 /) Units=km
New Line.l Bus1=a Bus2=b LineCode=k
~ Length=0.1 Units=km
New LoadShape.s npts=3 interval=8 mult=(file=shape.csv col=2)
New Load.x Bus1=b.1 Phases=1 kV=0.23 kW=3 Daily=s
New Load.y Bus1=b.2.3 Phases=1 Conn=delta kV=0.4 kW=3
New Capacitor.c Bus1=b kV=0.4 kvar=5
New CapControl.c Element=Line.l Terminal=2 Capacitor=c Type=voltage PTRatio=1 On=200 Off=260
New Fuse.f MonitoredObj=Line.l MonitoredTerm=1 RatedCurrent=200
New XYCurve.e npts=2 xarray=[0 1] yarray=[0.9 1]
New TShape.t npts=2 interval=12 temp=[20 40]
New PVSystem.p Bus1=b.3 Phases=1 kV=0.23 kVA=4 Pmpp=4 EffCurve=e Daily=s TDaily=t
New Storage.s Bus1=b Phases=3 kV=0.4 kWrated=2 kWhrated=9 State=discharging
New EnergyMeter.m Line.l 1
Set VoltageBases=[11 0.4]
CalcVoltageBases
BusCoords shape.csv
Solve
"""
WORDS = [
    *("", "0", "1", "-1", "4", "1e400", "nan", "٣", '"', "'", "(", "]", "=", ",", "!", "/*", "@x"),
    *("\n", "\n~ ", "\nShow ", "\nExport ", "\nClear\n", "\nvar @x=", "\nRedirect ", "\nDisable "),
    *("a", "b.4", "b.0", "s", "Line.l", "Load.x", "Load..*", "shape.csv", "Master.dss", "yes"),
    *("action", "dblsave", "debugtrace", "csvfile", "sngfile", "file", "like", "enabled", "no"),
]


@st.composite
def damaged_scripts(draw):
    pieces = re.split(r"([ =\n])", SCRIPT)
    for _ in range(draw(st.integers(0, 3))):
        pieces[draw(st.integers(0, len(pieces) - 1))] = draw(st.sampled_from(WORDS))
    return "".join(pieces)


def test_a_damaged_script_is_solved_or_refused(tmp_path, monkeypatch, street, fuzz):
    monkeypatch.chdir(tmp_path)
    Path("shape.csv").write_text("a,1,1\nb,0.5,2\nc,0.7,3\n")

    def run(script):
        Path("Master.dss").write_text(script, "utf-8")
        result = loadweave.run(street, {"duration": "3min", "feeder.file": "Master.dss"})
        json.dumps(result.summary, allow_nan=False)

    run(SCRIPT)

    @fuzz(400)
    @given(damaged_scripts())
    def check(script):
        with suppress(InputError):
            run(script)
        assert {path.name for path in tmp_path.iterdir()} == {"shape.csv", "Master.dss"}
