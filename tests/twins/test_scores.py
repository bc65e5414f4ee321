import sys
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadweave.protocols.priority.theory import MUST_RUN

from .pairs import exactly, examples, twins

compiled, plain = twins("protocols.priority.scores")

LOADS = 600
RATED_KW = [Random(node).uniform(0.1, 9) for node in range(LOADS)]
DIGITS = 20 if sys.version_info < (3, 12) else 6
"""From Python 3.12 on, `sum` makes up for its rounding, and C does not."""
NODES = st.integers(0, 8) | st.integers(0, LOADS - 1)
TAGS = st.sampled_from([0, 1, 127])
SCORES = st.sampled_from([0, 1, MUST_RUN]) | st.integers(0, MUST_RUN)
HEAR = st.tuples(st.just("hear_pair"), NODES, TAGS, SCORES)
OTHER = st.one_of(
    st.tuples(st.just("clear")),
    st.tuples(st.just("__getitem__"), TAGS),
    st.tuples(st.just("__setitem__"), TAGS, st.dictionaries(NODES, SCORES, max_size=4)),
)
STEPS = st.lists(st.tuples(st.lists(HEAR, max_size=10), OTHER), max_size=6).map(
    lambda turns: [step for heard, other in turns for step in (*heard, other)]
)


def reading(module, scores):
    return (
        *(len(scores), bool(scores), list(scores), list(scores.keys())),
        *(exactly(scores.copy()), exactly(dict(scores)), [scores[node] for node in scores]),
        exactly(list(module.ascending(scores))),
        round(module.power_of(scores, RATED_KW), DIGITS),
    )


def story(module, steps):
    scores, seen = module.Scores(), []
    for name, *arguments in steps:
        getattr(scores, name)(*(dict(a) if isinstance(a, dict) else a for a in arguments))
        seen.append([(tag, reading(module, own)) for tag, own in scores.items()])
    return seen


@examples(150)
@given(STEPS)
def test_any_scores_in_any_rounds(steps):
    assert story(compiled, steps) == story(plain, steps)


@pytest.mark.parametrize("top", [3, MUST_RUN])
def test_large_rounds_that_use_each_others_buffers(top):
    draws, ours, theirs = Random(top), compiled.Scores(), plain.Scores()
    for tag, count in enumerate([2000, 5, 700, 0, 64, 1, 2000]):
        for _ in range(count):
            heard = draws.randrange(LOADS), tag, draws.randint(0, top)
            ours.hear_pair(*heard)
            theirs.hear_pair(*heard)
        assert reading(compiled, ours[tag]) == reading(plain, theirs[tag])
        ours.clear()
        theirs.clear()


@examples(50)
@given(st.dictionaries(NODES, SCORES))
def test_the_functions_also_take_a_dictionary(scores):
    assert reading(compiled, scores) == reading(plain, scores)


@pytest.mark.parametrize("module", [compiled, plain], ids=["compiled", "plain"])
def test_an_order_that_was_begun_outlasts_its_round(module):
    scores = module.Scores()
    for node in range(3):
        scores.hear_pair(node, 0, 9 - node)
    order = iter(module.ascending(scores[0]))
    scores.clear()
    for node in range(LOADS):
        scores.hear_pair(node, 1, 0)
    assert list(order) == [(7, 2), (8, 1), (9, 0)]
    with pytest.raises(IndexError):
        module.power_of(scores[1], RATED_KW[:-1])


@pytest.mark.parametrize(("node", "score"), [(-1, 0), (2**31, 0), (0, -1), (0, 2**31)])
def test_a_rank_that_does_not_fit_its_buffer_is_refused(node, score):
    """No message that fits its declaration has one."""
    scores = compiled.Scores()
    with pytest.raises(ValueError, match="cannot have the score"):
        scores.hear_pair(node, 0, score)
    assert not scores[0]
