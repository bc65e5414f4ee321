"""A package of a few lines in Loadweave's layout, with Loadweave's own build."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import mkdtemp

ROOT = Path(__file__).resolve().parents[2]
FILES = {
    "setup.cfg": """
[metadata]
name = toy
version = 1
[options]
package_dir =
    toy = app
    toy.des = des
[options.package_data]
* = *.toml
""",
    "app/__init__.py": "",
    "app/data/table.toml": "",
    "des/__init__.py": "",
    "des/kernel/__init__.py": "",
    "des/kernel/twin.py": "def half(n):\n    return 'plain'\n",
    "des/kernel/twin.pxd": "ctypedef int number\ncpdef half(number n)\n",
    "des/kernel/twin.pyx": "cpdef half(number n):\n    return n // 2\n",
    "des/user.py": "def same(n):\n    return n\n",
    "des/user.pxd": "from toy.des.kernel.twin cimport number\ncpdef same(number n)\n",
}


class Toy:
    def __init__(self, folder: Path) -> None:
        self.root = folder / "a checkout"
        shutil.copytree(ROOT / "building", self.root / "building")
        for name in ("setup.py", "MANIFEST.in"):
            shutil.copy(ROOT / name, self.root)
        for name, text in FILES.items():
            self.write(name, text)

    def write(self, name: str, text: str) -> None:
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text, "utf-8")

    def edit(self, name: str, old: str, new: str) -> None:
        """The file keeps its time, so only its content tells of the edit."""
        path = self.root / name
        before, text = path.stat(), path.read_text("utf-8")
        assert old in text
        path.write_text(text.replace(old, new), "utf-8")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def python(self, *arguments: str, **variables: str) -> str:
        """What it printed, on both streams. A failure raises that as a `ChildProcessError`."""
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=self.root,
            env=os.environ | {"LOADWEAVE_PURE": "", "PYTHONDONTWRITEBYTECODE": ""} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        if done.returncode:
            raise ChildProcessError(done.stdout)
        return done.stdout

    def package(self, kind: str, **variables: str) -> tuple[Path, str]:
        """A wheel, editable or sdist, made as pip would make it; and what was printed."""
        folder = mkdtemp(dir=self.root.parent)
        code = f"from setuptools import build_meta; build_meta.build_{kind}({folder!r})"
        printed = self.python("-P", "-c", code, **variables)
        (made,) = Path(folder).iterdir()
        return made, printed


def contents(wheel: Path) -> set[str]:
    with zipfile.ZipFile(wheel) as archive:
        return {name for name in archive.namelist() if ".dist-info/" not in name}


PLAIN = {
    "toy/" + name.removeprefix("app/") for name in FILES if name.endswith((".py", "table.toml"))
}
