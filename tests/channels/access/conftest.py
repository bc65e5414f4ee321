import numpy as np
import pytest

from loadweave import CONTROLLER


@pytest.fixture
def rounds(carry):
    """Each load sends one message a round, at an even draw over a window.

    Gives the findings, and each copy with the first fate that it met.
    """

    def run(channel, loads, window_s, count, size=20, to=CONTROLLER):
        draws = np.random.default_rng(1)
        times = 100 * np.arange(count)[:, None] + window_s * draws.random((count, loads))
        sends = sorted((time, node, to, size) for (_, node), time in np.ndenumerate(times))
        found, copies = carry(sends, channel, loads, end_s=100 * count, fold_every=2000)
        return found, copies.sort_values("at").drop_duplicates(["sent", "sender", "receiver"])

    return run
