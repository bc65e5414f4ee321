import gc
import weakref
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadweave.des.units import FOREVER

from .pairs import examples, outcome, twins

compiled, plain = twins("des.kernel.heap")

TIMES = st.integers(0, 4) | st.sampled_from([-1, 2**31, 2**32, 2**53 + 1, FOREVER, FOREVER + 1])
PHASES = st.integers(0, 7) | st.sampled_from([-1, -(2**15), 2**15 - 1])
STEPS = st.tuples(st.sampled_from(["push", "push", "pop_before"]), TIMES, PHASES)


class Event:
    pass


def story(module, steps):
    """All that can be seen of a heap after each step, and while it is then emptied."""
    heap, seen = module.Heap(), []
    for event, (deed, *when) in enumerate([*steps, *[("pop_before", 2**63 - 1, 0)] * len(steps)]):
        answer = heap.push(*when, event) if deed == "push" else heap.pop_before(*when)
        seen.append((answer, len(heap), bool(heap), heap.time, heap.ticket, outcome(heap.first)))
    return seen


@examples(200)
@given(st.lists(STEPS, min_size=1, max_size=60))
def test_any_pushes_and_pops(steps):
    assert story(compiled, steps) == story(plain, steps)


@pytest.mark.parametrize("times", [3, 10_000])
def test_a_deep_heap_that_swells_and_shrinks(times):
    draws = Random(times)
    steps = [
        ("push" if draws.random() < share else "pop_before", draws.randrange(times), phase % 7)
        for share in (0.9, 0.2, 0.5, 0.9)
        for phase in range(1500)
    ]
    assert story(compiled, steps) == story(plain, steps)


@pytest.mark.parametrize("module", [compiled, plain], ids=["compiled", "plain"])
def test_an_event_is_held_until_it_is_popped_or_the_heap_is_garbage(module):
    heap, events = module.Heap(), [Event(), Event()]
    for time, event in enumerate(events):
        event.heap = heap
        heap.push(time, 0, event)
    first, second = map(weakref.ref, events)
    del events, event
    assert heap.pop_before(1, 0) is first()
    assert first() is None
    assert second() is not None
    del heap
    gc.collect()
    assert second() is None


def test_a_heap_that_is_large_enough_to_fetch_ahead():
    """Its events are of every size, down to an object without fields."""
    draws = Random(1)
    events = [draws.choice([object(), n, [n], "x" * n, 0.5 * n]) for n in range(6000)]
    entries = [(draws.randrange(500), draws.randrange(7), event) for event in events]

    def emptied(heap):
        for entry in entries:
            heap.push(*entry)
        return [id(heap.pop_before(FOREVER, 0)) for _ in entries]

    assert emptied(compiled.Heap()) == emptied(plain.Heap())
