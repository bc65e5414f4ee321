"""What the build does where it compiles nothing. The rest is in .ci/test_building.py."""

import pytest

from .toy import PLAIN, Toy, contents

NO_COMPILER = {"CC": "/nonexistent"}


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)


def test_the_wheel_is_plain_and_says_so_and_takes_nothing_from_an_earlier_build(toy):
    toy.write("build/lib/toy/des/user.so", "")
    toy.write("build/lib/toy/deleted.py", "")
    wheel, printed = toy.package("wheel", **NO_COMPILER)
    assert wheel.name == "toy-1-py3-none-any.whl"
    assert contents(wheel) == PLAIN
    assert "stays plain Python" in printed
    assert "compiling" not in printed


@pytest.mark.parametrize(("pure", "fault"), [("0", "forbids plain"), ("yes", "is 'yes'")])
def test_the_fallback_can_be_forbidden_and_no_other_value_is_guessed_at(toy, pure, fault):
    with pytest.raises(ChildProcessError, match=fault):
        toy.package("wheel", LOADWEAVE_PURE=pure, **NO_COMPILER)


def test_an_editable_install_is_plain_whatever_is_asked(toy):
    wheel, printed = toy.package("editable", LOADWEAVE_PURE="0")
    assert wheel.name.endswith("-py3-none-any.whl")
    assert "compiling" not in printed
    assert [path for path in toy.root.rglob("*") if path.suffix in (".so", ".pyd", ".c")] == []
