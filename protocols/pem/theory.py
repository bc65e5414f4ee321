"""How often a load asks, as a pure function."""

from math import inf


def mean_wait_us(y: float, on: bool, start_request_us: int, stop_request_us: int) -> float:
    """The mean time to a load's next request, at the output y.

    An idle load asks to start at the rate (1 − y) / y / m_on, and a running one asks to stop at
    y / (1 − y) / m_off. So each m is the mean wait in the middle of the band.
    """
    left = 1 - y if on else y
    if left >= 1:
        return inf
    return (stop_request_us if on else start_request_us) * max(left, 0) / (1 - left)
