import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from .pairs import examples, twins

compiled, plain = twins("des.kernel.chords")

EDGE = 0.5 + 1e-6


def thousandths(low, high):
    """Coarse enough that no curve runs flat within a rounding error of the edge."""
    return st.integers(1000 * low, 1000 * high).map(lambda count: count / 1000)


@st.composite
def pieces(draw):
    """a, b, c, k, the second exponential, first and length. Each lasts two time constants."""
    unit_us = draw(st.sampled_from([1, 1e6, 3.6e9]))
    a, b, c, d = (draw(thousandths(-most, most)) for most in (1, 1, 2, 1))
    k, slow, first, length = (draw(thousandths(0, 1)) for _ in range(4))
    return a, b / unit_us, c, k / unit_us, d, slow / unit_us, first * unit_us, length * unit_us


@pytest.mark.parametrize("rows", [4, 6])
@pytest.mark.parametrize("order", "CF")
@examples(100)
@given(st.lists(pieces(), max_size=8))
def test_the_same_strays_but_for_the_last_digits(rows, order, drawn):
    table = np.array(np.reshape(drawn, (-1, 8)).T, order=order)
    table.flags.writeable = False
    arguments = table[:rows], table[6], table[7], EDGE
    ours, theirs = compiled.strays(*arguments), plain.strays(*arguments)
    assert ours.shape == theirs.shape == (3, len(drawn))
    np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)
