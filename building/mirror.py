"""Makes a folder hold exactly the given files, and touches none that is already right."""

import shutil
from pathlib import Path

from building.layout import Files


def mirror(files: Files, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    _drop_others(folder, {folder / path for file in files for path in (file, *file.parents)})
    for path, source in files.items():
        copy = folder / path
        if not copy.exists() or copy.read_bytes() != source.read_bytes():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.unlink(missing_ok=True)  # Writing into a loaded library would crash its process.
            shutil.copyfile(source, copy)
            # Python would trust these after an edit of equal length within the same second.
            for bytecode in copy.parent.glob(f"__pycache__/{copy.stem}.*"):
                bytecode.unlink()


def _drop_others(folder: Path, kept: set[Path]) -> None:
    for path in list(folder.iterdir()):
        if path in kept:
            if path.is_dir():
                _drop_others(path, kept)
        elif not path.is_dir():
            path.unlink()
        elif path.name != "__pycache__":
            shutil.rmtree(path)
