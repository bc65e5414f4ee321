"""A step is a method's name and its argument. Logs are read from the front, by `at`."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from .pairs import exactly, examples, outcome, twins

compiled, plain = twins("des.kernel.logs")

INTS = st.integers(-(2**63), 2**63 - 1) | st.sampled_from([-1, 0, -(2**63), 2**63 - 1])
PAYLOADS = st.binary(max_size=20) | st.sampled_from([b"", b"\0", bytes(range(256)) * 20])
ENDS = st.none() | st.integers(-12, 12)
SLICES = st.builds(slice, ENDS, ENDS, st.sampled_from([None, 2, 3, -1]))


def step(name, argument):
    return st.tuples(st.just(name), argument)


def rows(values, *widths):
    return [step(f"add{width}", st.tuples(*[values] * width)) for width in widths]


CLEAR, DOUBLE = step("clear", st.none()), step("double", st.none())
STEPS = {
    "IntLog": st.one_of(
        *(step("append", INTS), *rows(INTS, 2, 3, 4), CLEAR, DOUBLE),
        step("extend", st.lists(INTS, max_size=5) | st.just(range(600))),
        step("join", st.lists(INTS, max_size=5)),
        step(
            "load", st.lists(INTS, max_size=9).map(lambda values: np.array(values, np.int64)[::2])
        ),
    ),
    "FloatLog": st.one_of(
        *rows(st.floats(), 2, 8), CLEAR, step("load", st.lists(st.floats()).map(np.array))
    ),
    "BytesLog": st.one_of(
        step("append", PAYLOADS), step("join", st.lists(PAYLOADS, max_size=4)), CLEAR, DOUBLE
    ),
}


def take(log, name, argument):
    if name == "clear":
        log.clear()
    elif name == "double":
        log.extend(log if len(log) < 1000 else type(log)())
    elif name == "join":
        other = type(log)()
        for value in argument:
            other.append(value)
        log.extend(other)
    else:
        getattr(log, name)(argument)


def bulk(log):
    array = log.sizes() if hasattr(log, "sizes") else log.array()
    joined = log.joined() if hasattr(log, "joined") else None
    return len(log), bool(log), array.dtype, array.shape, array.tobytes(), joined


def readings(log, places):
    ends = [0, 1, len(log) // 2, max(len(log) - 1, 0), len(log), len(log) + 1]
    found = [outcome(log.__getitem__, place) for place in (places, -1, -len(log) - 1, *ends)]
    found += [outcome(log.at, place) for place in ends]
    return found, exactly(log[:]), exactly(list(log))


@pytest.mark.parametrize("kind", STEPS)
@examples(100)
@given(data=st.data(), places=SLICES)
def test_any_steps_leave_the_same_log(kind, data, places):
    ours, theirs = getattr(compiled, kind)(), getattr(plain, kind)()
    assert bulk(ours) == bulk(theirs)
    for name, argument in data.draw(st.lists(STEPS[kind], min_size=3, max_size=15)):
        take(ours, name, argument)
        take(theirs, name, argument)
        assert bulk(ours) == bulk(theirs)
    assert readings(ours, places) == readings(theirs, places)
    for again in (copy.copy(ours), pickle.loads(pickle.dumps(ours))):
        assert bulk(again) == bulk(theirs)


@pytest.mark.parametrize(
    ("kind", "name", "argument"),
    [
        ("IntLog", "append", -1),
        ("IntLog", "add3", (1, 2, 3)),
        ("FloatLog", "add8", (0.5, *range(7))),
        ("BytesLog", "append", b"x"),
    ],
)
def test_a_log_grows_again_after_it_was_cleared_at_any_size(kind, name, argument):
    ours, theirs = getattr(compiled, kind)(), getattr(plain, kind)()
    for count in (1, 5000, 3, 0, 0, 511, 512, 513, 2):
        for log in (ours, theirs):
            log.clear()
            for _ in range(count):
                take(log, name, argument)
        assert bulk(ours) == bulk(theirs)


@pytest.mark.parametrize("module", [compiled, plain], ids=["compiled", "plain"])
@pytest.mark.parametrize("kind", ["IntLog", "FloatLog"])
def test_an_array_is_a_copy_that_may_be_changed(module, kind):
    log = getattr(module, kind)()
    log.add2((1, 2))
    array = log.array()
    array[0] = 7
    assert log == [1, 2]
    assert log != [7, 2]
    log.clear()
    for _ in range(1000):
        log.add2((3, 4))
    assert array.tolist() == [7, 2]


@pytest.mark.parametrize("kind", STEPS)
def test_a_buffer_is_never_read_before_its_start(kind):
    log = getattr(compiled, kind)()
    take(log, *(("append", b"one") if kind == "BytesLog" else ("add2", (1, 2))))
    with pytest.raises(IndexError):
        log.at(-3)
