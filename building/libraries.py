"""Compiles the modules in parallel. Each library is kept under a hash of all that went into it."""

import hashlib
import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from building import toolchain
from building.dependencies import dependencies
from building.layout import Files, compiled_modules, cython_files
from building.mirror import mirror
from building.toolchain import Compiler


def libraries(root: Path, work: Path, more_flags: Sequence[str] = ()) -> Files:
    """Those of all modules, or a `BuildError`. What `work` holds from before is not built again."""
    compiler = Compiler(more_flags)
    modules = compiled_modules(root)
    # Cython cannot follow the package mapping, so it reads a copy under the installed names.
    sources, store = work.resolve() / "sources", work.resolve() / "libraries"
    originals = cython_files(root)
    mirror(originals, sources)
    files = {path: sources / path for path in originals}  # No edit reaches these during the build.
    store.mkdir(exist_ok=True)
    tools = toolchain.cython_identity() + compiler.identity
    stored = {name: store / f"{name}-{_hash(modules[name], files, tools)}" for name in modules}

    def build(name: str) -> None:
        print(f"compiling {modules[name].as_posix()}\n", end="", flush=True)
        with TemporaryDirectory() as folder:
            c_file = Path(folder, "module.c")
            toolchain.cythonize(modules[name], sources, c_file)
            library = compiler.build(name, c_file, [sources, sources / modules[name].parent])
            # In two steps, so that an interrupted copy cannot pass for a library.
            Path(shutil.copy(library, store / f"{name}.part")).replace(stored[name])

    missing = [name for name in modules if not stored[name].exists()]
    # The longest go first, so that the cores end together.
    missing.sort(key=lambda name: -(sources / modules[name]).stat().st_size)
    with ThreadPoolExecutor(toolchain.cores()) as pool:
        list(pool.map(build, missing))  # A failure cancels those that have not begun.
    for outdated in set(store.iterdir()) - set(stored.values()):
        outdated.unlink()
    return {modules[name].with_suffix(compiler.suffix): stored[name] for name in modules}


def _hash(source: Path, files: Files, tools: str) -> str:
    digest = hashlib.sha256(tools.encode())
    for path in sorted(dependencies(source, files)):
        digest.update(bytes(path) + hashlib.sha256(files[path].read_bytes()).digest())
    return digest.hexdigest()[:20]
