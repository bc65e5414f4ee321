"""Compiles a toy package with Loadweave's build, and tries to leave something stale in it."""

import re
import runpy
import shutil
import sysconfig
from pathlib import Path

import pytest

TOY = runpy.run_path(str(Path(__file__).resolve().parents[1] / "tests" / "building" / "toy.py"))
PLAIN, contents = TOY["PLAIN"], TOY["contents"]
SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
COMPILED = PLAIN | {f"toy/des/user{SUFFIX}", f"toy/des/kernel/twin{SUFFIX}"}
BOTH = {"user.py", "twin.pyx"}


@pytest.fixture
def toy(tmp_path):
    return TOY["Toy"](tmp_path)


@pytest.fixture(scope="module")
def first_build(tmp_path_factory):
    toy = TOY["Toy"](tmp_path_factory.mktemp("first"))
    assert rebuilt(toy) == BOTH
    return toy.root / "build"


@pytest.fixture
def built(toy, first_build):
    shutil.copytree(first_build, toy.root / "build")
    return toy


def rebuilt(toy, *arguments, **variables):
    printed = toy.python("-m", "building", *arguments, **variables)
    return {Path(path).name for path in re.findall(r"^compiling (\S+)", printed, re.M)}


def value(toy, expression, tree="build/compiled"):
    imports = "import toy; from toy.des import user; from toy.des.kernel import twin"
    code = f"{imports}; print({expression})"
    return toy.python("-P", "-c", code, PYTHONPATH=str(toy.root / tree)).strip()


def files(toy):
    tree = toy.root / "build" / "compiled"
    found = (path for path in tree.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {str(path.relative_to(tree)) for path in found}


class TestTheTree:
    def test_is_whole_and_takes_the_twin(self, built):
        assert files(built) == COMPILED
        assert value(built, "twin.half(8), type(user.same).__name__") == (
            "4 cython_function_or_method"
        )

    def test_is_not_rebuilt_for_a_new_time_or_a_plain_module(self, built):
        (built.root / "des/user.py").touch()
        built.write("app/__init__.py", "x = 1")
        assert rebuilt(built) == set()
        assert value(built, "toy.x") == "1"

    def test_shows_an_edit_that_keeps_time_and_size(self, built):
        built.edit("des/kernel/twin.pyx", "// 2", "// 4")
        assert rebuilt(built) == {"twin.pyx"}
        assert value(built, "twin.half(8)") == "2"

    def test_keeps_no_bytecode_of_an_edited_module(self, built):
        value(built, "toy")
        bytecode = built.root / "build/compiled/toy/__pycache__"
        assert list(bytecode.iterdir())
        built.write("app/__init__.py", "x = 1")
        rebuilt(built)
        assert not list(bytecode.iterdir())

    def test_follows_declarations_to_the_modules_that_use_them(self, built):
        built.edit("des/kernel/twin.pxd", "ctypedef int", "ctypedef double")
        assert rebuilt(built) == BOTH
        assert value(built, "user.same(1)") == "1.0"
        built.edit("des/user.pxd", "(number n)", "(int n)")
        assert rebuilt(built) == {"user.py"}

    def test_follows_what_is_included(self, built):
        built.write("des/kernel/part.pxi", "PART = 1\n")
        built.edit("des/kernel/twin.pyx", "cpdef", 'include "part.pxi"\ncpdef')
        rebuilt(built)
        built.edit("des/kernel/part.pxi", "1", "2")
        rebuilt(built)
        assert value(built, "twin.PART") == "2"

    @pytest.mark.parametrize(
        ("old", "new"), [('"binding": True', '"binding": False'), ('"-O2"', '"-O0", "-w"')]
    )
    def test_follows_directives_and_flags(self, built, old, new):
        built.edit("building/toolchain.py", old, new)
        assert rebuilt(built) == BOTH

    def test_follows_the_flags_of_the_environment(self, built):
        assert rebuilt(built, CFLAGS="-DOTHER") == BOTH

    def test_follows_the_version_of_cython(self, built):
        code = "import Cython, building.__main__ as b; Cython.__version__ += '.1'; b.main()"
        assert built.python("-c", code).count("compiling") == 2

    def test_loses_what_is_deleted_or_no_longer_compiled(self, built):
        value(built, "toy")
        (built.root / "des/user.pxd").unlink()
        shutil.rmtree(built.root / "des/kernel")
        assert rebuilt(built) == set()
        assert files(built) == {name for name in PLAIN if "kernel" not in name}
        assert not (built.root / "build/compiled/toy/des/kernel").exists()

    def test_can_have_a_compiled_package(self, built):
        built.write("des/kernel/__init__.pxd", "")
        assert rebuilt(built) >= {"__init__.py"}
        assert value(built, "toy.des.kernel.__file__").endswith(SUFFIX)

    def test_is_gone_after_a_failure_until_that_is_mended(self, built):
        built.edit("des/user.py", "return n", "return unknown")
        with pytest.raises(ChildProcessError, match=r"Cython refused toy/des/user\.py"):
            rebuilt(built)
        assert files(built) == set()
        built.edit("des/user.py", "return unknown", "return n")
        assert rebuilt(built) == set()
        assert files(built) == COMPILED


class TestAWheel:
    def test_from_an_sdist_is_compiled_and_a_later_plain_one_is_plain(self, toy, tmp_path):
        sdist, printed = toy.package("sdist")
        assert "compiling" not in printed
        shutil.unpack_archive(sdist, tmp_path)
        toy.root = tmp_path / "toy-1"

        wheel, _ = toy.package("wheel", LOADWEAVE_PURE="0")
        assert "-cp3" in wheel.name and not wheel.name.endswith("-any.whl")
        assert contents(wheel) == COMPILED
        shutil.unpack_archive(wheel, toy.root / "installed", "zip")
        assert value(toy, "twin.half(8)", "installed") == "4"

        wheel, _ = toy.package("wheel", LOADWEAVE_PURE="1")
        assert (wheel.name, contents(wheel)) == ("toy-1-py3-none-any.whl", PLAIN)

    def test_has_no_compiled_module_if_one_fails(self, toy):
        toy.edit("des/user.pxd", "cpdef", 'cdef extern from "absent.h":\n    pass\ncpdef')
        wheel, printed = toy.package("wheel")
        assert (wheel.name, contents(wheel)) == ("toy-1-py3-none-any.whl", PLAIN)
        assert "stays plain Python" in printed
