"""A script means to us what it means to OpenDSS, but can neither write a file nor run a program."""

import numpy as np
import pytest

from loadweave import InputError
from loadweave.loads.grid.feeder.engine import Engine, borrowed, vocabulary
from loadweave.scenarios.readers.opendss import files, rules
from loadweave.scenarios.readers.opendss.scripts import read_script

HEAD = "Clear\nNew Circuit.c BasekV=0.4\nNew Line.l Bus1=sourcebus Bus2=b Length=0.1\n"
HEAD += "New Load.a Bus1=b kV=0.4 kW=3\n"
DATA = {
    "one.csv": "0.5\n0.25\n1\n",
    "titled.csv": "hour,p,q\r\n1, 0.5, 0.1\r\n2,0.25,0.2\r\n4,1,0.3\r\n",
    "three.csv": "1,0.5,0.1\n2,0.25,0.2\n4,1,0.3\n",
    "sub dir/more.dss": "Load.a.kW=8\nNew LoadShape.s npts=3 mult=(file=../one.csv)",
    "sub dir/next.dss": "Load.a.kW=9",
}


@pytest.fixture
def script(tmp_path):
    (tmp_path / "sub dir").mkdir()
    for name, text in DATA.items():
        (tmp_path / name).write_bytes(text.encode())
    np.array([0.5, 0.25, 1, 2], "<f4").tofile(tmp_path / "one.sng")
    np.array([1, 0.5, 3, 0.25], "<f8").tofile(tmp_path / "one.dbl")

    def read(text, head=HEAD, encoding="utf-8"):
        (path := tmp_path / "Master.dss").write_bytes((head + text).encode(encoding))
        return read_script(str(path))

    return read


@pytest.fixture(scope="module")
def native():
    return Engine().context


def answer(context, question):
    context.Text.Command = f"? {question}"
    return context.Text.Result


@pytest.mark.parametrize(
    "text, questions",
    [
        ("new object=LOAD.b 1 b.2 .23 7 ! kW=9\n~ pf=.9 // kW=9", "load.b.kw load.b.kvar"),
        (
            "New Load.b kw = (8 2 /), kv='0.4',bus=b\nmore vmin=.7\n~ vmax=1.2",
            "load.b.kw load.b.vminpu",
        ),
        ("/* Load.a.kW=5\nLoad.a.kW=6 */\n\tedit\tload.a\tpf=0.8", "load.a.kw load.a.pf"),
        ("Load.a.kW=5 pf=0.8\nSelect Line.l\n~ length=2", "load.a.kvar line.l.length"),
        ("var @p=4 @q=(1 2 +)\nEdit Load.a kW=@p kvar=@q", "load.a.kw load.a.kvar"),
        ("BatchEdit Load..* kW=6\nDisable Line.l", "load.a.kw line.l.enabled"),
        ('Redirect "sub dir/more.dss"', "load.a.kw loadshape.s.mult"),
        ("Compile (sub dir/more.dss)\nRedirect next.dss", "load.a.kw"),
        ("New LoadShape.s npts=2 mult=(file=one.csv) action=normalize", "loadshape.s.mult"),
        ("New LoadShape.s npts=9 mult=[file=one.csv]", "loadshape.s.mult loadshape.s.npts"),
        ("New LoadShape.s npts=3 mult=(file=titled.csv, col=3, header=yes)", "loadshape.s.mult"),
        ("New LoadShape.s npts=4 mult=(sngfile=one.sng) qmult=(dbl=one.dbl)", "loadshape.s.qmult"),
        ("New LoadShape.s npts=3 interval=1\n~ csv=one.csv", "loadshape.s.mult"),
        (
            "New LoadShape.s npts=3 interval=0 csvfile=three.csv",
            "loadshape.s.hour loadshape.s.mult",
        ),
        ("New LoadShape.s npts=3 pqcsvfile=three.csv", "loadshape.s.mult loadshape.s.qmult"),
        ("New LoadShape.s npts=2 interval=0 dblfile=one.dbl", "loadshape.s.hour loadshape.s.mult"),
        ("New LoadShape.s npts=3 stddev=1 one.csv", "loadshape.s.mult"),
        ("New TShape.t npts=4 sngfile=one.sng", "tshape.t.temp"),
        ("New XYCurve.c npts=3 csvfile=three.csv", "xycurve.c.xarray xycurve.c.yarray"),
        ("New Spectrum.s numharm=3 csvfile=three.csv", "spectrum.s.harmonic spectrum.s.angle"),
    ],
)
def test_a_script_builds_what_opendss_builds_from_it(script, native, text, questions):
    read = script(text)
    native.Text.Command = f'redirect "{read.files[0]}"'
    with borrowed() as engine:
        engine.load(read)
        for question in questions.split():
            assert answer(engine.context, question) == answer(native, question) != ""
    assert read.warnings == [] and not any("file" in c.text for c in read.commands)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_script_from_windows(script, encoding):
    text = "! 20 °C\r\nRedirect [sub dir\\more]\r\nBusCoords three.csv\r\n"
    read = script(text, encoding=encoding)
    assert read.commands[-2].text == 'edit "load.a" kw=8' and read.coordinates["4"] == (1, 0.3)
    assert read.commands[-2].place == "sub dir/more.dss, line 1"


WRITERS = [
    "Show Voltages LN Nodes",
    "sh taps",
    "Export Voltages {folder}/one.csv",
    "exp summary",
    "Plot Circuit",
    "Save Circuit Dir={folder}/saved",
    "Dump Load.a debug",
    "Set TraceControl=yes Log=yes Recorder=yes QueryLog=yes DemandInterval=yes Editor=touch",
    "Solve Mode=harmonics",
    "New LoadShape.s npts=1 mult=[1] Action=DblSave",
    "New LoadShape.s npts=1 mult=[1]\nNew Fuse.f Line.l\nSelect LoadShape.s\n~ act=sng",
    "New LoadShape.s npts=1 mult=[1]\nBatchEdit LoadShape.s ac=d",
    "New TShape.s npts=1 temp=[1] minterval=1 DblSave",
    "New EnergyMeter.m Line.l 1 zonedump",
    "New Generator.g Bus1=b kV=0.4 kW=1 DebugTrace=true",
    "var @verb=Export\n@verb Voltages",
]


@pytest.mark.parametrize("redirected", [False, True])
@pytest.mark.parametrize("text", WRITERS)
def test_what_would_write_is_skipped_with_a_note(script, tmp_path, text, redirected):
    (tmp_path / "inner.dss").write_text(text.format(folder=tmp_path) + "\nSolve")
    read = script("Redirect inner.dss" if redirected else (tmp_path / "inner.dss").read_text())

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    before = contents()
    with borrowed() as engine:
        home, engine.context.DataPath = engine.context.DataPath, str(tmp_path)
        try:
            engine.load(read)
        finally:
            engine.context.DataPath = home
    assert contents() == before
    [note] = read.warnings
    assert "skipped" in note and f"({'inner' if redirected else 'Master'}.dss, line " in note


@pytest.mark.parametrize(
    "text, cause",
    [
        ("DOScmd echo hello", "doscmd runs a program"),
        ("\t dos echo", "doscmd runs a program"),
        ("'DOScmd' echo", "doscmd runs a program"),
        ("FileEdit one.csv", "fileedit runs a program"),
        ("New Generator.g Bus1=b UserModel=model", "usermodel loads a program"),
        ("New Generator.g Bus1=b UserData=x model", "shaftmodel loads a program"),
        ("New Storage.s Bus1=b dynad=model", "dynadll loads a program"),
        ("PVSystem.p.userm=model", "usermodel loads a program"),
        ("Reduce", "reduce is not among the commands that are passed on"),
        ("Redirekt x", "no command 'redirekt'; did you mean 'redirect'"),
        ("New Lode.x", "no class 'lode'"),
        ("Edit Load.a kwatts=3", "no load property 'kwatts'"),
        ("Edit Load.a like=a 5", "belongs to no load property"),
        ("Edit Load.a kW=@lastfile", "no variable"),
        ("Set VoltageBases=(file=one.csv)", "cannot be a value of set"),
        ("Redirect master.dss", "no file .*'Master.dss' differs only in case"),
        ("Redirect 'SUB DIR/more.dss'", "'sub dir' differs only in case"),
        ("BusCoords tree.csv", "did you mean 'three.csv'"),
        ("Redirect Master.dss", "redirects to itself"),
        ("Redirect", "must be followed by a name"),
        ("New LoadShape.s mult=(file=titled.csv)", "titled.csv, line 1: .* no number in column 1"),
        ("New LoadShape.s mult=(file=one.csv col=0)", "counts from 1"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(script, tmp_path, text, cause):
    with pytest.raises(InputError, match=f"^Master.dss, line 5: .*{cause}"):
        script(text)
    (tmp_path / "inner.dss").write_text(text)
    with pytest.raises(InputError, match=f"^inner.dss, line 1: .*{cause}"):
        script("Redirect inner.dss")


def test_the_engines_own_error_names_the_line(script):
    with borrowed() as engine:
        with pytest.raises(InputError, match=r"^Master.dss, line 6: OpenDSS says: .*nosuch"):
            engine.load(script("\nNew Line.m Bus1=b Bus2=c LineCode=nosuch"))
        with pytest.raises(InputError, match="has no 'New Circuit'"):
            engine.load(script("! Nothing", head=""))


def test_files_that_name_each_other_many_times_end(script, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_READS", 200)
    for level in range(30):
        (tmp_path / f"{level}.dss").write_text(f"Redirect {level + 1}.dss\n" * 2 * (level < 29))
    with pytest.raises(InputError, match="over the limit"):
        script("Redirect 0.dss")


def test_an_edit_to_any_file_is_seen(script, tmp_path):
    first = script("New LoadShape.s mult=(file=one.csv)")
    (tmp_path / "one.csv").write_text("7\n")
    second = read_script(first.files[0])
    assert second.digest != first.digest and second.commands[-1].text.endswith("npts=1 mult=[7.0]")


def test_the_lists_know_each_word_of_this_engine_that_touches_a_file():
    """A new version of the engine that adds one fails here."""
    words = vocabulary()
    listed = rules.PLAIN_COMMANDS | rules.SKIPPED_COMMANDS | rules.PROGRAM_COMMANDS
    assert listed <= set(words.commands) and set(words.options) >= rules.OPTIONS
    for kind, names in words.properties.items():
        for name in names:
            if "file" in name:
                assert name in rules.CURVE_FILES and kind in rules.CURVE_COLUMNS
            if name.endswith(("dll", "model")) and name != "model":
                assert name in rules.PROGRAM_PROPERTIES or name in ("earthmodel", "controlmodel")
        if "action" in names:
            assert kind in {*rules.WRITES_BY_ACTION, "fuse", "recloser", "relay", "swtcontrol"}
