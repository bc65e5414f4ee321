"""Compiles the modules in parallel. Each library is kept under a hash of all that went into it."""

import hashlib
import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from building import toolchain
from building.layout import Files, compiled_modules, cython_files
from building.mirror import mirror
from building.toolchain import BuildError, Compiler


def libraries(root: Path, work: Path, more_flags: Sequence[str] = ()) -> Files:
    """Those of all modules, or a `BuildError`. What `work` holds from before is not built again."""
    compiler = Compiler(more_flags)
    modules = compiled_modules(root)
    # Cython cannot follow the package mapping, so it reads a copy under the installed names.
    sources, store = work.resolve() / "sources", work.resolve() / "libraries"
    mirror(cython_files(root), sources)
    store.mkdir(exist_ok=True)
    hashes = _hashes(modules, sources, compiler)
    stored = {name: store / f"{name}-{hashes[name]}" for name in modules}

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


def _hashes(modules: dict[str, Path], sources: Path, compiler: Compiler) -> dict[str, str]:
    try:
        from Cython.Build.Dependencies import DependencyTree
        from Cython.Compiler.Main import Context
        from Cython.Compiler.Version import version  # type: ignore[attr-defined]
    except ImportError as error:
        raise BuildError("Cython is not installed") from error

    context = Context([str(sources)], {}, language_level=3)
    tree = DependencyTree(context, quiet=True)
    # Cython does not follow one header to the next, so each counts for every module.
    headers = sorted(sources.rglob("*.h"))
    shared = repr((version, toolchain.DIRECTIVES, compiler.identity))
    hashes = {}
    for name, source in modules.items():
        read = tree.all_dependencies(str(sources / source))
        digest = hashlib.sha256(shared.encode())
        for path in (*sorted(map(Path, read)), *headers):
            digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
        hashes[name] = digest.hexdigest()[:20]
    return hashes
