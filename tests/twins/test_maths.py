from math import inf, isfinite, nan, nextafter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from .pairs import examples, outcome, twins

compiled, plain = twins("des.kernel.maths")

LIMIT = 9e18
"""From here on, the compiled `floor` and `ceil` refuse what Python would make a long integer of."""
EDGES = [0.0, 5e-324, 0.5, 1.0, 709.782712893384, 745.2, 2.0**31, 2.0**52, 2.0**62, LIMIT, inf, nan]
NEAR_EDGES = [
    sign * near
    for edge in EDGES
    for near in (nextafter(edge, 0), edge, nextafter(edge, inf))
    for sign in (1, -1)
]
NAMES = [name for name in plain.__all__ if name != "COMPILED"]


def check(name, x):
    too_long = name in ("floor", "ceil") and isfinite(x) and abs(x) >= LIMIT
    expected = OverflowError if too_long else outcome(getattr(plain, name), x)
    assert outcome(getattr(compiled, name), x) == expected, x


@pytest.mark.parametrize("name", NAMES)
def test_the_same_bits_or_the_same_error_at_each_edge(name):
    for x in NEAR_EDGES:
        check(name, x)


@pytest.mark.parametrize("name", NAMES)
@examples(300)
@given(st.floats() | st.floats(-750, 750) | st.integers(-(2**53), 2**53))
def test_the_same_bits_or_the_same_error(name, x):
    check(name, x)


def test_each_knows_its_build():
    assert (compiled.COMPILED, plain.COMPILED) == (True, False)
