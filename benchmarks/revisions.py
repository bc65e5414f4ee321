"""Unpacks an earlier revision from git, and tells which build of Loadweave a process has."""

import io
import subprocess
import sys
import tarfile
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("scenarios", "protocols", "metrics", "loads", "channels", "des")


def unpack(revision: str, folder: Path) -> None:
    """Lay the revision out under its installed names, so that `folder` can go on `sys.path`."""
    command = ["git", "-C", str(ROOT), "archive", "--end-of-options", revision, "app", *FOLDERS]
    try:
        done = subprocess.run(command, capture_output=True)
    except FileNotFoundError:
        sys.exit(f"git is needed to unpack revision {revision}, and was not found")
    if done.returncode:
        sys.exit(
            f"cannot unpack revision {revision}: {done.stderr.decode(errors='replace').strip()}\n"
            "It must be in this clone. A shallow one needs `git fetch --unshallow`."
        )
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        for member in archive:
            if content := archive.extractfile(member):
                path = folder / "loadweave" / member.name.removeprefix("app/")
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content.read())


def is_compiled() -> bool:
    try:
        return bool(import_module("loadweave.des.kernel").COMPILED)
    except ModuleNotFoundError as error:
        if error.name != "loadweave.des.kernel":
            raise
        return False


def build_in_use() -> str:
    home = Path(str(import_module("loadweave").__file__)).parent
    return f"{'compiled' if is_compiled() else 'plain Python'}, from {home}"
