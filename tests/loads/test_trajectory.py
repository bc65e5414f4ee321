"""The search for a piece's first zero, against a fine grid and Brent's method."""

from math import exp, inf, log

import numpy as np
import pytest
from scipy.optimize import brentq

from loadweave.des.units import HOUR
from loadweave.loads.trajectory import first_zero


def by_brute_force(a, b, c, k, first, last, extra, extra_k):
    def curve(t):
        return a + b * t + c * np.exp(-k * t) + extra * np.exp(-extra_k * t)

    grid = np.linspace(first, last, 4000)
    reached = np.flatnonzero(curve(grid) >= 0)
    if not len(reached):
        return inf
    return first if reached[0] == 0 else brentq(curve, *grid[reached[0] - 1 : reached[0] + 1])


@pytest.mark.parametrize("narrowed", [False, True])
def test_the_first_zero_of_a_random_piece(narrowed):
    draws, found, expected = np.random.default_rng(4), [], []
    for _ in range(400):
        k, extra_k = 10 ** draws.uniform(-0.5, 1, 2) / HOUR
        b, c, extra = draws.normal() / HOUR, 3 * draws.normal(), narrowed * 3 * draws.random()
        a = -c - extra - draws.random()
        arguments = a, b, c, k, draws.uniform(0, 0.1) * HOUR, 3 * HOUR, extra, extra_k
        found.append(first_zero(*arguments))
        expected.append(by_brute_force(*arguments))
    assert 50 < np.isfinite(expected).sum() < 350
    assert found == pytest.approx(expected, abs=1, rel=0)


@pytest.mark.parametrize("height", [1e-9, -1e-9])
def test_a_curve_that_grazes_zero_is_told_from_one_that_just_misses(height):
    """With t in hours, height + 2 − t − exp(1 − t) is nearly a parabola at its top, t = 1."""
    found = first_zero(2 + height, -1 / HOUR, -exp(1), 1 / HOUR, 0, 2 * HOUR)
    expected = (1 - (2 * height) ** 0.5) * HOUR if height > 0 else inf
    assert found == pytest.approx(expected, abs=100)


def test_both_ends_of_the_search_count():
    assert first_zero(0.0, -1.0, 0.0, 0.0, 0, 0) == 0
    assert first_zero(-8.0, 1.0, 0.0, 0.0, 0, 8) == 8
    assert first_zero(-8.0, 1.0, 0.0, 0.0, 0, 7) == inf
    assert first_zero(-8.0, 0.0, 0.0, 0.0, 0, HOUR) == inf
    assert first_zero(1.0, 0.0, -2.0, 1 / HOUR, 0, HOUR) == pytest.approx(log(2) * HOUR, abs=1)
